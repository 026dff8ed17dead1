"""Several network terms in one latent model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from epidemics import by_time
from helpers import column, network, panel_of, summary_of
from latent_helpers import directed_weights, latent, latent_path, simulated_panel
from scipy import stats

from netspread.data.panel import Column
from netspread.errors import InputError
from netspread.models.latent_ar.expectation_propagation import approximate
from netspread.models.latent_ar.gaussian import FieldPrior

POWER = {"expression": "trade ** power", "estimate": {"power": 1}, "scale": "mean"}


def shares(summary):
    table = summary.tables["shares"]
    return dict(zip(table["part"].tolist(), table["estimate"].tolist(), strict=True))


def small_panel(known=9):
    """Nine periods, with the static network `trade`, and `moves` and the covariate `rain` for `known` periods."""
    rng, panel = np.random.default_rng(2), simulated_panel(7, 9)
    moves = network([directed_weights(7, rng, 0.3) + np.diag(rng.random(7)) for _ in range(known)])
    columns = {"rain": by_time(rng.normal(3, 2, (known, 7)))}
    return replace(panel, networks={**panel.networks, "moves": moves}, columns=columns)


@pytest.mark.parametrize("scheme", ["trade", POWER])
def test_one_named_term_equals_the_network_key(scheme):
    panel = simulated_panel(8, 15)
    plain, named = latent(panel, scheme), latent(panel, networks={"cattle": {"weights": scheme}})
    fits = [model.fit(15) for model in (plain, named)]
    a, b = plain.summarise(fits[0]), named.summarise(fits[1])
    names = {"rho": "rho.cattle", "weights.power": "weights.cattle.power"}
    assert column(b) == pytest.approx({names.get(name, name): value for name, value in column(a).items()})
    assert b.statistics == pytest.approx(a.statistics)
    assert shares(b)["network.cattle"] == pytest.approx(shares(a)["network"])
    assert named.forecast(fits[1], 15).mean == pytest.approx(plain.forecast(fits[0], 15).mean)


@pytest.mark.parametrize(
    ("scheme", "networks"),
    [
        (POWER, {"b": {"weights": POWER | {"expression": "moves ** power"}, "formula": "1 + rain"}}),
        (None, {"a": {"weights": "trade", "formula": "0 + lag(rain, 2)"}}),
        (None, {"a": {"weights": "trade"}, "b": {"weights": {"expression": "moves", "within": True}}}),
    ],
)
def test_the_gradient_of_the_evidence(scheme, networks):
    model = latent(small_panel(), scheme, networks=networks)
    field, (counts, used) = model.field(9), model.observations(8, 9)

    def at(point):
        hyper = model.hyper.at(point)
        result = approximate(FieldPrior(field, hyper.values), counts, used, tolerance=1e-13)
        return result.log_evidence + hyper.log_prior, hyper.gradient(result.gradient())

    point = model.hyper.start + 0.1
    numeric = [(at(point + step)[0] - at(point - step)[0]) / 2e-4 for step in 1e-4 * np.eye(len(point))]
    assert at(point)[1] == pytest.approx(numeric, rel=1e-3, abs=1e-3)


@cache
def three_routes():
    """`near` has the rate 0.25, `trade` a rate that rises with the target's herds, and `idle` none."""
    rng, n = np.random.default_rng(1), 25
    w = {name: directed_weights(n, rng, 0.08) for name in ("near", "trade", "idle")}
    herds = rng.lognormal(3, 1, n)
    parts = {
        "ar": 0.3 * np.eye(n),
        "network": 0.25 * w["near"],
        "network.trade": (-0.1 + 0.1 * np.log(herds)) * w["trade"],
    }
    z = latent_path(sum(parts.values()), 0.5, 160, rng)
    panel = panel_of(
        rng.poisson(np.exp(2 + z)),
        networks={name: network(matrix) for name, matrix in w.items()},
        columns={"herds": Column(herds[None]), "x": Column(rng.random((1, n))), "y": Column(rng.random((1, n)))},
    )
    terms = {"trade": {"weights": "trade", "formula": "1 + log(herds)"}, "idle": {"weights": "idle"}}
    model = latent(panel, "near", networks=terms)
    fit = model.fit(160)
    return model, fit, model.summarise(fit), w, parts, z


def estimated_spread():
    model, _, summary, w, _, _ = three_routes()
    at, herds = column(summary), model.panel.columns["herds"].window(0, 1)
    trade = at["network.trade.intercept"] + at["network.trade.log(herds)"] * np.log(herds)
    return at["lambda"] * np.eye(25) + at["rho"] * w["near"] + trade * w["trade"] + at["rho.idle"] * w["idle"]


def test_each_terms_rate_is_recovered():
    summary = three_routes()[2]
    truth = {"lambda": 0.3, "rho": 0.25, "network.trade.intercept": -0.1, "network.trade.log(herds)": 0.1}
    for name, value in (truth | {"rho.idle": 0, "sd": 0.5}).items():
        assert column(summary)[name] == pytest.approx(value, abs=3 * column(summary, "se")[name]), name
    assert max(column(summary, "se")[name] for name in ("rho", "rho.idle", "network.trade.log(herds)")) < 0.03
    assert summary.statistics["spectral_radius"] == pytest.approx(np.abs(np.linalg.eigvals(estimated_spread())).max())
    assert summary.statistics["probability_stationary"] > 0.95


def test_the_shares_are_those_of_the_true_process():
    model, _, summary, _, parts, z = three_routes()
    pushes = {name: np.maximum(z[:-1] @ np.maximum(part, 0), 0) for name, part in parts.items()}
    total, counts = sum(pushes.values()) + 1e-12, model.panel.counts
    truth = {name: (counts[1:] * -np.expm1(-total) * p / total).sum() / counts.sum() for name, p in pushes.items()}
    found = shares(summary)
    assert found == pytest.approx(truth | {"network.idle": 0, "endemic": 1 - sum(truth.values())}, abs=0.015)
    assert found["network.idle"] < 0.01
    assert found["network.trade"] == pytest.approx(truth["network.trade"], rel=0.25)
    assert sum(found.values()) == pytest.approx(1)
    assert summary.statistics["network_share"] == pytest.approx(1 - found["ar"] - found["endemic"])


def test_shares_without_a_network_and_without_a_latent_state():
    summary = summary_of(latent(small_panel()))
    assert list(shares(summary)) == ["ar", "endemic"]
    assert "network_share" not in summary.statistics
    assert "shares" not in summary_of(latent(small_panel(), ar=False)).tables


def test_paths_spread_along_all_terms():
    """A regression of the second step's log counts on the first's shows the spread matrix."""
    model, fit, *_ = three_routes()
    paths = model.simulate(fit, range(160, 162), 20_000, np.random.default_rng(1))
    assert paths[:, 0].mean(axis=0) == pytest.approx(model.forecast(fit, 160).mean, rel=0.04)
    first = np.log(paths[:, 0] + 0.5)
    slopes = np.linalg.lstsq(first - first.mean(axis=0), np.log(paths[:, 1] + 0.5))[0]
    assert stats.pearsonr(slopes.ravel(), estimated_spread().ravel())[0] > 0.97


def test_weights_by_distance_name_their_part():
    model, _, summary, w, *_ = three_routes()
    table = summary.tables["weights_by_distance"]
    for part, name in (("network", "near"), ("network.trade", "trade"), ("network.idle", "idle")):
        assert table["links"][table["part"] == part].sum() == np.count_nonzero(w[name])
    assert "part" not in summary_of(latent(model.panel, "near"), 6).tables["weights_by_distance"]


def test_the_units_of_a_covariate_do_not_matter():
    a, b = (
        summary_of(latent(small_panel(), networks={"a": {"weights": "trade", "formula": formula}}))
        for formula in ("1 + rain", "1 + I(1000 * rain + 50)")
    )
    assert a.statistics == pytest.approx(b.statistics, rel=1e-5)


@pytest.mark.parametrize("term", [{"weights": "moves"}, {"weights": "trade", "formula": "1 + rain"}])
def test_a_horizon_needs_each_terms_future(term):
    model = latent(small_panel(known=11), ar=False, networks={"b": term})
    model.check(9, 2)
    assert np.isfinite(model.simulate(model.fit(9), range(9, 11), 20, np.random.default_rng(1))).all()
    with pytest.raises(InputError, match=r"^networks\.b: "):
        model.check(9, 3)


WITHIN = {"weights": {"expression": "moves", "within": True}}


@pytest.mark.parametrize(
    ("networks", "message"),
    [
        ({"a": {"weights": "tarde"}}, r"^networks\.a: .*tarde"),
        ({"a": {"weights": "trade", "formula": "1 + rian"}}, r"^networks\.a: .*did you mean 'rain'"),
        ({"a": {"weights": "trade", "formula": "0 + unit"}}, r"^networks\.a: .*terms by unit"),
        ({"a": {"weights": "trade", "formula": "1 + rain + I(2 * rain)"}}, r"^networks\.a: .*collinear"),
        ({"a": {"weights": "trade", "formula": "1 + log(rain - 3)"}}, r"^networks\.a: .*not finite"),
        ({"a": WITHIN, "b": WITHIN}, r"networks\.a and networks\.b have within: true"),
        ({f"n{k}": {"weights": "trade"} for k in range(11)}, "13 hyperparameters, and the limit is 12"),
    ],
)
def test_faults_are_named(networks, message):
    with pytest.raises(InputError, match=message):
        latent(small_panel(), networks=networks)
