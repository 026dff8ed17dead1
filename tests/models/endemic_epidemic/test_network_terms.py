"""Several networks in one model, and the parts' shares of the cases."""

from dataclasses import replace

import numpy as np
import pytest
from epidemics import assert_recovered, by_unit, epidemic, one_way_links, weekly
from helpers import column, lattice, make_model, network, summary_of

from netspread.errors import InputError
from netspread.evaluation.comparison import likelihood_ratios
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.start import starting_values

T, N = 300, 12
RNG = np.random.default_rng(5)
NEAR, TRADE, IDLE = lattice(3, 4), one_way_links(N, 1, 0.2), one_way_links(N, 2, 0.2)
CHANGING = TRADE * RNG.uniform(0, 2, (T + 1, N, N))
PLACES = {"x": by_unit(RNG.uniform(0, 3, N)), "y": by_unit(RNG.uniform(0, 3, N))}
COUNTS = epidemic(T, N, own=0.2, rate=1, w=0.08 * NEAR + 0.12 * TRADE, size=8)
BASE = {"distribution": "negbin", "ar": "1", "endemic": "1"}
BOTH = {"near": "near", "trade": "trade"}
POWER = {"expression": "trade ** p", "estimate": {"p": 0.7}}


def panel(counts=COUNTS, **more):
    networks = {"near": NEAR, "trade": TRADE, "idle": IDLE, "changing": CHANGING} | more
    return replace(weekly(counts, **PLACES), networks={name: network(w) for name, w in networks.items()})


def model_of(scheme=None, data=None, **keys):
    return make_model(data or panel(), scheme, **BASE | keys)


def shares(summary, name="estimate"):
    return dict(zip(summary.tables["shares"]["part"].tolist(), summary.tables["shares"][name].tolist(), strict=True))


@pytest.mark.parametrize("scheme", ["trade", "changing", POWER])
def test_one_named_term_is_the_plain_key(scheme):
    models = model_of(scheme, network="1"), model_of(networks={"a": {"weights": scheme}})
    plain, named = (summary_of(model) for model in models)
    renamed = {"rho": "rho.a", "network.intercept": "network.a.intercept", "weights.p": "weights.a.p"}
    assert column(named) == {renamed.get(name, name): value for name, value in column(plain).items()}
    np.testing.assert_equal(named.statistics, plain.statistics)
    np.testing.assert_equal(named.fitted["network.a"], plain.fitted["network"])
    for table in ("links", "weights_by_distance"):
        assert set(named.tables[table].pop("part")) == {"network.a"}
        np.testing.assert_equal(named.tables[table], plain.tables[table])


@pytest.mark.parametrize("keys", [{}, {"lags": {"weights": [2, 1]}}, {"missing_lags": "fill"}])
def test_two_fixed_terms_are_one_with_an_estimated_mixture(keys):
    counts = COUNTS.copy()
    counts[100:105, 3] = np.nan
    mixture = {"expression": "near + share * changing", "estimate": {"share": 1}}
    one = model_of(mixture, panel(counts), network="1", **keys)
    two = model_of("near", panel(counts), network="1", networks={"trade": "changing"}, **keys)
    first, second = (summary_of(model) for model in (one, two))
    assert column(second)["rho.trade"] == pytest.approx(column(first)["rho"] * column(first)["weights.share"], rel=1e-4)
    for name in ("loglik", "n_obs", "spectral_radius", "stationary_mean", "network_share"):
        assert second.statistics[name] == pytest.approx(first.statistics[name], rel=1e-4)
    for name in ("reproduction_number", "stationary_mean"):
        assert second.tables["units"][name] == pytest.approx(first.tables["units"][name], rel=1e-4)
    assert shares(second, "upper")["ar"] == pytest.approx(shares(first, "upper")["ar"], rel=1e-4)
    expected, fit = one.forecast(one.fit(T), T).mean, two.fit(T)
    assert two.forecast(fit, T).mean == pytest.approx(expected, rel=1e-4)
    paths = two.simulate(fit, range(T, T + 1), 40_000, np.random.default_rng(1), uncertainty=False)
    assert paths[:, 0].mean(axis=0) == pytest.approx(expected, rel=0.02)


def test_derivatives_with_one_parameter_name_in_several_terms():
    kernel = {"expression": "distance ** -p * (1 + q * near)", "estimate": {"p": 1, "q": 2}, "scale": "source"}
    changing = {"expression": "changing ** p", "estimate": {"p": 0.5}}
    networks = {"a": {"weights": kernel, "formula": "season(1)"}, "b": {"weights": changing, "link": "identity"}}
    model = model_of(POWER, network="1", networks=networks, lags={"kind": "geometric", "max": 3})
    likelihood, x = Likelihood(model.count_model.observations, 30), starting_values(model.count_model.observations, 30)
    assert {"weights.p", "weights.a.p", "weights.a.q", "weights.b.p"} <= set(model.count_model.structure.layout.names)
    at, step = likelihood(x), 1e-6
    for k, direction in enumerate(np.eye(len(x))):
        above, below = likelihood(x + step * direction), likelihood(x - step * direction)
        assert at.gradient[k] == pytest.approx((above.value - below.value) / (2 * step), rel=1e-6, abs=1e-5)
        change = (below.gradient - above.gradient) / (2 * step)
        assert at.information @ direction == pytest.approx(change, rel=1e-6, abs=1e-5)


def test_known_rates_with_one_that_is_zero():
    summary = summary_of(model_of(networks=BOTH | {"idle": {"weights": "idle", "link": "identity"}}))
    assert_recovered(summary, {"lambda": 0.2, "rho.near": 0.08, "rho.trade": 0.12, "rho.idle": 0.0})
    links = summary.tables["links"]
    assert links["share"].sum() == pytest.approx(1)
    for part in ("network.near", "network.trade"):
        assert links["cases"][links["part"] == part].sum() == pytest.approx(np.nansum(summary.fitted[part]))
        assert shares(summary)[part] == pytest.approx(
            np.nansum(summary.fitted[part]) / np.nansum(summary.fitted["mean"])
        )


def test_a_term_estimated_as_zero_is_named_and_leaves_the_others_alone():
    counts = epidemic(T, N, endemic=8, own=0.2, rate=1, w=0.08 * NEAR - 0.02 * IDLE, size=8)
    model = model_of(data=panel(counts), networks={"near": "near", "idle": "idle"})
    fit, alone = model.fit(T), summary_of(model_of("near", panel(counts), network="1"))
    summary = model.summarise(fit)
    assert fit.warnings == ("the network.idle part is estimated as 0, so its parameters have no standard errors",)
    assert np.isnan(shares(summary, "upper")["network.idle"])
    assert shares(summary, "upper")["network.near"] == pytest.approx(shares(alone, "upper")["network"], rel=1e-4)


def test_intervals_of_shares_cover_the_truth():
    covered = []
    for seed in range(100):
        counts = epidemic(80, N, own=0.2, rate=1, w=0.08 * NEAR + 0.12 * TRADE, size=8, seed=seed)
        summary, past = summary_of(model_of(data=panel(counts), networks=BOTH)), counts[:-1]
        cases = np.array([0.2 * past.sum(), 0.08 * (past @ NEAR).sum(), 0.12 * (past @ TRADE).sum(), 2 * past.size])
        table, truth = summary.tables["shares"], cases / cases.sum()
        covered.append((table["lower"] < truth) & (truth < table["upper"]))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.035)


def test_no_network_share_without_a_network():
    summary = summary_of(model_of())
    assert "network_share" not in summary.statistics
    assert list(shares(summary)) == ["ar", "endemic"]


def test_nesting_goes_by_the_weights_and_not_by_the_names():
    models = {
        "both": model_of(networks=BOTH),
        "plain": model_of("near", network="1"),
        "renamed": model_of(networks={"other": "trade"}),
        "namesake": model_of(networks={"near": "idle"}),
    }
    fits = {(name,): summary_of(model).statistics | {"converged": True} for name, model in models.items()}
    table = likelihood_ratios(fits, ["model"])
    assert set(zip(table["model"], table["null_model"], strict=True)) == {("both", "plain"), ("both", "renamed")}


def test_within_in_a_named_term():
    data, within = panel(own=TRADE + np.diag(np.linspace(0.5, 2, N))), {"expression": "own", "within": True}
    plain = summary_of(model_of(within, data, network="1", networks={"near": "near"}))
    named = summary_of(model_of("near", data, network="1", networks={"own": {"weights": within}}))
    for name in ("loglik", "spectral_radius"):
        assert named.statistics[name] == pytest.approx(plain.statistics[name])
    with pytest.raises(InputError, match=r"network and networks\.own have within: true"):
        model_of(within, data, network="1", networks={"own": {"weights": within}})


def test_sparse_and_dense_terms_add_up():
    n = 260
    ring, everyone = np.roll(np.eye(n), 1, axis=1), (1 - np.eye(n)) / (n - 1)
    data = weekly(epidemic(40, n, own=0.2, rate=1, w=0.2 * ring + 0.3 * everyone), ring)
    summary = summary_of(model_of(data=data, networks={"ring": "trade", "all": {"weights": f"1 / {n - 1}"}}))
    value = column(summary)
    assert summary.statistics["spectral_radius"] == pytest.approx(
        value["lambda"] + value["rho.ring"] + value["rho.all"]
    )


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("trad", "networks.a: .*'trad'"),
        ({"weights": "trade", "formula": "rain"}, "networks.a: unknown column 'rain'"),
        ("changing", "networks.a: 'changing' changes over time"),
    ],
)
def test_errors_name_the_term(term, message):
    with pytest.raises(InputError, match=message):
        model_of(networks={"a": term}).check(T, horizon=2)
