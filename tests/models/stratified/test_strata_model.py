"""The stratified family against the plain one, the lecture's formula written out, and simulated truth."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import EXTERNAL, bundled, column, lattice, make_model, needs_external, network, panel_of, summary_of
from scipy import linalg, optimize, stats
from studies import write_study

from netspread.cli import main
from netspread.config.sources import DataSpec
from netspread.config.weights import WeightScheme
from netspread.data.load import load
from netspread.data.panel import Column, Strata
from netspread.evaluation.comparison import likelihood_ratios
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.forecasting import rolling_forecasts
from netspread.models.interface import Problem, build_model
from netspread.placebos.null_spec import null_spec

NAMES = ("a", "b", "c")
RATES = np.array([[0.40, 0.15, 0.05], [0.05, 0.30, 0.20], [0.10, 0.05, 0.25]])  # [source, target]
CONTACTS = np.array([[5.0, 2, 1], [1, 4, 2], [0.7, 1.5, 2]])
LINKS = lattice(2, 3) * np.triu(np.ones((6, 6)) * 0.7) + lattice(2, 3) * 0.2
PEOPLE = np.random.default_rng(0).uniform(50, 300, (6, 3))
ENDEMIC = "0 + stratum + stratum:season(1, period=12)"
SINES = np.array([0.8, 0.0, -0.5])
POWER_LAW = {"expression": "order(adjacency) ** -decay", "estimate": {"decay": 2}, "scale": "source"}


def lecture_mean(t, last, rates):
    """Arrays are (areas, strata)."""
    neighbours = 0.1 * (last.sum(axis=1) @ LINKS)[:, None] * PEOPLE / PEOPLE.sum(axis=1, keepdims=True)
    return PEOPLE * ((last / PEOPLE) @ rates) + neighbours + PEOPLE * 0.02 * np.exp(SINES * np.sin(np.pi * t / 6))


def simulated(periods, rates=RATES, size=None, summed=False):
    rng, counts = np.random.default_rng(1), np.full((periods, 6, 3), 5.0)
    for t in range(1, periods):
        mean = lecture_mean(t, counts[t - 1], rates)
        counts[t] = rng.poisson(mean * (rng.gamma(size, 1 / size, (6, 1 if summed else 3)) if size else 1))
    return with_strata(counts)


def with_strata(counts, totals=None):
    totals = counts.sum(axis=2) if totals is None else totals
    return panel_of(totals, networks={"adjacency": network(LINKS)}, strata=Strata(NAMES, counts, PEOPLE, CONTACTS))


def stratified(panel, scheme="adjacency", **keys):
    return make_model(panel, scheme, family="stratified", **{"ar": "1", "network": "1", "endemic": ENDEMIC} | keys)


def assert_recovers(summary, truth):
    for name, value in truth.items():
        assert column(summary)[name] == pytest.approx(value, abs=3.3 * column(summary, "se")[name]), name


def test_a_named_network_whose_rate_differs_by_stratum_stays_a_control_in_the_test_against_placebos():
    panel = simulated(40)
    model = stratified(panel, networks={"far": {"weights": "1", "formula": "stratum"}})
    null = build_model(null_spec(model.spec, WeightScheme(expression="adjacency"), 1, 40), Problem(panel))
    assert "network.far.intercept" in null.fit(40).names


@pytest.mark.parametrize("across_areas", ["population", "contacts"])
def test_a_network_at_lag_0_is_recovered_and_forecast_as_the_simulated_process_goes_on(across_areas):
    chain, rng = np.eye(6, k=1), np.random.default_rng(1)
    by_contacts = np.broadcast_to(CONTACTS / CONTACTS.sum(axis=1, keepdims=True), (6, 3, 3))
    by_population = np.repeat((PEOPLE / PEOPLE.sum(axis=1, keepdims=True))[:, None], 3, axis=1)
    reach = by_contacts if across_areas == "contacts" else by_population  # [area, source, target]

    def following(last):
        """Arrays are (paths, areas, strata)."""
        new = np.zeros(last.shape)
        for i in range(6):
            arriving = new[:, i - 1] @ reach[i] if i else 0
            new[:, i] = rng.poisson(0.02 * PEOPLE[i] + 0.2 * last[:, i] + 0.7 * arriving)
        return new

    counts = np.full((400, 6, 3), 5.0)
    for t in range(1, 400):
        counts[t] = following(counts[t - 1 : t])
    keys = {"network": {"lag": 0}, "endemic": "1", "transmission": "separate", "across_areas": across_areas}
    keys |= {"power": 1} if across_areas == "contacts" else {}
    model = stratified(replace(with_strata(counts), networks={"adjacency": network(chain)}), **keys)
    summary = model.summarise(fit := model.fit(399))
    assert_recovers(summary, {"lambda": 0.2, "rho": 0.7})
    assert summary.tables["units"]["reproduction_number"] == pytest.approx([0.9] * 5 + [0.2], abs=0.03)
    truth, paths = following(np.tile(counts[398], (20_000, 1, 1))), model.simulate(fit, range(399, 400), 10_000, rng)
    totals, strata = model.forecast(fit, 399), model.forecast_strata(fit, 399)
    by_series = truth.swapaxes(1, 2).reshape(-1, 18)
    for forecast, drawn in ((totals, truth.sum(axis=2)), (totals, paths[:, 0]), (strata, by_series)):
        assert forecast.mean == pytest.approx(drawn.mean(axis=0), rel=0.05)
        assert forecast.variance == pytest.approx(drawn.var(axis=0), rel=0.1)


def test_a_named_network_with_the_identity_link_recovers_its_rate():
    panel = simulated(400)
    keys = {"network": None, "networks": {"near": {"weights": "adjacency", "link": "identity"}}}
    named, plain = stratified(panel, None, **keys), stratified(panel)
    summary, expected = named.summarise(fit := named.fit(400)), summary_of(plain)
    assert_recovers(summary, {"rho.near": 0.1})
    assert column(summary, "se")["rho.near"] == pytest.approx(column(expected, "se")["rho"], rel=1e-3)
    assert summary.statistics["spectral_radius"] == pytest.approx(expected.statistics["spectral_radius"], rel=1e-4)
    paths = named.simulate(fit, range(399, 400), 4000, np.random.default_rng(1))[:, 0]
    truth = lecture_mean(399, panel.strata.counts[398], RATES).sum(axis=1)
    assert paths.mean(axis=0) == pytest.approx(truth, rel=0.04)


@pytest.mark.parametrize(
    "keys",
    [
        {"ar": "1", "endemic": "0 + unit + t", "transmission": "homogeneous"},
        {"distribution": "negbin", "ar": "1", "network": "log(population)", "endemic": "1 + season(1)"},
        {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1", "lags": {"kind": "geometric"}},
        {"ar": {"random": "iid"}, "endemic": {"formula": "1 + season(1)", "random": "icar"}, "likelihood": "totals"},
    ],
)
def test_one_stratum_is_the_plain_model(keys):
    panel = bundled("measles", "population")
    counts = panel.counts.copy()
    counts[40, 7], counts[5] = np.nan, counts[5] + 1
    panel = replace(panel, counts=counts, strata=Strata(("all",), counts[..., None], panel.population.values.T))
    scheme = POWER_LAW if "network" in keys else None
    plain = make_model(panel, scheme, **{k: v for k, v in keys.items() if k not in ("transmission", "likelihood")})
    ours = make_model(panel, scheme, family="stratified", **keys)
    fits = {model: model.fit(100) for model in (ours, plain)}
    assert all(fit.converged for fit in fits.values())
    found, expected = (model.summarise(fit) for model, fit in fits.items())
    for name in ("n_obs", "n_parameters", "loglik"):
        assert found.statistics[name] == pytest.approx(expected.statistics[name], abs=1e-2)
    for name in ("estimate", "se"):
        assert column(found, name) == pytest.approx(column(expected, name), rel=2e-3, abs=1e-3, nan_ok=True)
    assert found.statistics.get("network_share") == pytest.approx(expected.statistics.get("network_share"), abs=1e-3)
    for name in ("estimate", "lower", "upper"):
        assert found.tables["shares"][name] == pytest.approx(expected.tables["shares"][name], abs=1e-3)
    np.testing.assert_allclose(found.fitted["residual"], expected.fitted["residual"], rtol=2e-3, atol=1e-3)
    for period in (41, 100):
        found, expected = (model.forecast(fit, period) for model, fit in fits.items())
        np.testing.assert_allclose([found.mean, found.variance], [expected.mean, expected.variance], rtol=2e-3)


def test_one_stratum_without_overdispersion_is_reported_as_in_the_plain_model():
    counts = 1.0 * np.random.default_rng(1).binomial(10, 0.4, (60, 4))
    panel = replace(panel_of(counts), strata=Strata(("all",), counts[..., None], np.ones((4, 1))))
    keys = {"distribution": "negbin", "ar": "1", "endemic": "1"}
    found, expected = (
        summary_of(make_model(panel, family=name, **keys)) for name in ("stratified", "endemic_epidemic")
    )
    assert column(found, "estimate")["size"] == column(expected, "estimate")["size"] == np.inf
    assert found.statistics == expected.statistics | {"likelihood": "strata"}


def test_the_spectral_radius_is_that_of_the_lectures_mean():
    model = stratified(simulated(200), distribution="negbin")
    summary = summary_of(model)
    estimate = column(summary, "estimate")
    rates = np.exp([[estimate[f"transmission.{source}.to.{target}"] for target in NAMES] for source in NAMES])
    people = model.panel.strata.population
    within = np.einsum("ij,hg,ig,jh->jhig", np.eye(6), rates, people, 1 / people)
    between = np.einsum("ji,h,ig->jhig", estimate["rho"] * LINKS, np.ones(3), people / people.sum(1, keepdims=True))
    radius = np.abs(np.linalg.eigvals((within + between).reshape(18, 18))).max()
    assert summary.statistics["spectral_radius"] == pytest.approx(radius, rel=1e-8)


def test_fits_to_strata_are_nested_only_in_fits_to_the_same_counts():
    panel = simulated(60)
    models = {
        "poisson": stratified(panel),
        "negbin": stratified(panel, distribution="negbin"),
        "totals": stratified(panel, distribution="negbin", likelihood="totals", transmission="separate"),
        "plain": make_model(panel, endemic="1", ar="1"),
    }
    fits = {(name,): summary_of(model).statistics | {"converged": True} for name, model in models.items()}
    tests = likelihood_ratios(fits, ["model"])
    assert [tests[name].tolist() for name in ("model", "null_model", "df")] == [["negbin"], ["poisson"], [1]]


@pytest.mark.parametrize("likelihood", ["strata", "totals"])
def test_the_likelihood_is_the_lectures_formula(likelihood):
    panel = simulated(20)
    model = stratified(panel, distribution="negbin", likelihood=likelihood)
    truth = {"network.intercept": np.log(0.1), "size": np.log(4)}
    for g, name in enumerate(NAMES):
        truth |= {f"endemic.stratum[{name}]": np.log(0.02), f"endemic.stratum[{name}]:sin1_period12": SINES[g]}
        truth |= {f"transmission.{source}.to.{name}": np.log(RATES[h, g]) for h, source in enumerate(NAMES)}
    parameters = np.array([truth.get(name, 0.0) for name in model.count_model.structure.layout.names])
    y = panel.strata.counts
    mean, y = np.array([lecture_mean(t, y[t - 1], RATES) for t in range(1, 20)]), y[1:]
    if likelihood == "totals":
        mean, y = mean.sum(axis=2), y.sum(axis=2)
    expected, found = stats.nbinom(4, 4 / (4 + mean)).logpmf(y).sum(), Likelihood(model.count_model.observations, 20)
    assert found(parameters).value == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "keys",
    [
        {"dispersion": "stratum", "ar": "1 + unit + x", "lags": {"kind": "poisson", "max": 3}},
        {"dispersion": "unit", "likelihood": "totals", "transmission": "contacts", "ar": "stratum * x"},
        {"likelihood": "totals", "endemic": {"formula": "log(population)", "random": "icar+iid"}},
    ],
)
def test_gradient_and_information_are_the_slopes_of_the_likelihood(keys):
    rng, counts = np.random.default_rng(2), simulated(15).strata.counts
    counts[6, 2, 1] = np.nan
    panel = replace(with_strata(counts), columns={"x": Column(rng.normal(size=(15, 6)), 0)})
    model = stratified(panel, POWER_LAW, distribution="negbin", **keys)
    likelihood, size = (
        Likelihood(model.count_model.observations, 15),
        len(model.count_model.parameter_scale(model.panel.n_periods)),
    )
    parameters = rng.normal(-0.5, 0.2, size)
    at = likelihood(parameters)
    for direction in rng.normal(size=(3, size)):
        up, down = likelihood(parameters + 1e-5 * direction), likelihood(parameters - 1e-5 * direction)
        assert at.gradient @ direction == pytest.approx((up.value - down.value) / 2e-5, rel=1e-5)
        assert at.information @ direction == pytest.approx((down.gradient - up.gradient) / 2e-5, rel=1e-5, abs=1e-5)


def test_who_infects_whom_and_each_season_are_recovered_from_simulated_counts():
    panel = simulated(600, size=10)
    summary = summary_of(stratified(panel, distribution="negbin"))
    assert_recovers(summary, {"rho": 0.1, "size": 10})
    table, seasons = summary.tables["transmission"], summary.tables["seasonality"]
    caused = RATES * (PEOPLE[:, None] / PEOPLE[..., None]).mean(axis=0)
    assert list(zip(table["source"], table["target"], strict=True)) == [(h, g) for h in NAMES for g in NAMES]
    assert (np.abs(table["estimate"] - caused.ravel()) < 3.3 * table["se"]).all()
    entries = [column(summary, "se")[f"transmission.{h}.to.{g}"] for h in NAMES for g in NAMES]
    assert table["se"] == pytest.approx(table["estimate"] * entries)
    assert table["se"].max() < 0.03
    assert table["cases"].sum() == pytest.approx(np.nansum(summary.fitted["ar"]))
    flows = np.einsum("tih,hg,ig->hg", panel.strata.counts[:-1] / PEOPLE, RATES, PEOPLE)
    assert table["share"] == pytest.approx((flows / flows.sum(axis=0)).ravel(), abs=0.06)
    for name, sine in zip(NAMES, SINES, strict=True):
        expected = np.exp(sine * np.sin(np.pi * np.arange(12) / 6))
        assert seasons["factor"][seasons["unit"] == name] == pytest.approx(expected, rel=0.15)


def test_a_matrix_with_zeros_reaches_the_maximum_that_a_bounded_optimiser_finds():
    panel = simulated(60, RATES * np.eye(3))
    model = stratified(panel, None, network=None, endemic="0 + stratum")
    fit, y, best = model.fit(60), panel.strata.counts, 0.0
    for g in range(3):
        design = (np.dstack([y[:-1] / PEOPLE, np.full((59, 6), 0.01)]) * PEOPLE[:, [g]]).reshape(-1, 4)

        def loss(x, design=design, seen=y[1:, :, g].ravel()):  # noqa: B008
            return -stats.poisson.logpmf(seen, design @ x).sum(), (1 - seen / (design @ x)) @ design

        best -= optimize.minimize(loss, np.ones(4), jac=True, bounds=[(1e-12, None)] * 4, tol=1e-14).fun
    assert fit.converged
    assert fit.loglik == pytest.approx(best, abs=1e-4)
    assert "estimated as 0" in fit.warnings[0]
    assert model.simulate(fit, range(60, 70), 200, np.random.default_rng(1)).max() < 3 * panel.counts.max()


def test_a_stratum_without_cases_changes_no_forecast_and_infects_no_one_that_we_know_of():
    counts = simulated(41).strata.counts * [1, 0, 1]
    keys = {"distribution": "negbin", "dispersion": "stratum", "network": None}
    model = stratified(with_strata(counts), None, **keys)
    fit, table = model.fit(40), summary_of(model, 40).tables["transmission"]
    two = stratified(replace(model.panel, strata=Strata(("a", "c"), counts[..., ::2], PEOPLE[:, ::2])), None, **keys)
    assert model.forecast(fit, 40).mean == pytest.approx(two.forecast(two.fit(40), 40).mean, rel=1e-3)
    assert np.isnan(table["estimate"]).tolist() == (table["source"] == "b").tolist()


def test_the_power_of_a_contact_matrix_is_recovered():
    activity = CONTACTS.sum(axis=1, keepdims=True)
    rates = 0.5 * (activity / activity.mean() * linalg.fractional_matrix_power(CONTACTS / activity, 0.5)).T
    panel = simulated(400, rates.real)
    summary = summary_of(stratified(panel, transmission="contacts"))
    assert_recovers(summary, {"contacts.power": 0.5, "lambda": 0.5, "rho": 0.1})
    assert column(summary, "se")["contacts.power"] < 0.1
    fixed = [
        summary_of(stratified(panel, transmission="contacts", power=p)).statistics["loglik"] for p in (1, 1 + 1e-9)
    ]
    assert fixed[0] == pytest.approx(fixed[1], abs=1e-5)
    assert fixed[0] < summary.statistics["loglik"] - 5


def test_the_summed_form_recovers_the_matrix_from_areas_of_different_make_up():
    summary = summary_of(stratified(simulated(2500, size=30, summed=True), distribution="negbin", likelihood="totals"))
    assert summary.statistics["n_obs"] == 2499 * 6
    assert_recovers(summary, {"rho": 0.1, "size": 30, "transmission.a.to.a": np.log(0.4)})
    assert column(summary, "se")["transmission.a.to.a"] < 0.3


def test_area_totals_alone_give_each_stratums_endemic_rate():
    rng, totals, rates = np.random.default_rng(3), np.full((400, 6), 10.0), np.array([0.05, 0.01, 0.02])
    for t in range(1, 400):
        totals[t] = rng.poisson(0.4 * totals[t - 1] + PEOPLE @ rates)
    panel = with_strata(np.full((400, 6, 3), np.nan), totals)
    model = stratified(panel, None, network=None, endemic="0 + stratum", transmission="homogeneous")
    summary = summary_of(model)
    assert_recovers(
        summary, {"lambda": 0.4} | {f"endemic.stratum[{n}]": np.log(r) for n, r in zip(NAMES, rates, strict=True)}
    )
    assert max(column(summary, "se").values()) < 0.15
    paths = model.simulate(model.fit(400), range(400, 420), 500, rng)
    assert paths[:, -1].mean(axis=0) == pytest.approx(PEOPLE @ rates / 0.6, rel=0.05)


@pytest.mark.parametrize("keys", [{"dispersion": "stratum"}, {"likelihood": "totals", "transmission": "homogeneous"}])
def test_forecasts_and_paths_of_totals_agree(keys):
    panel = simulated(200, size=4)
    model = stratified(panel, distribution="negbin", **keys)
    fit = model.fit(199)
    forecast, paths = (
        model.forecast(fit, 199),
        model.simulate(fit, range(199, 201), 40_000, np.random.default_rng(1), False),
    )
    assert paths[:, 0].mean(axis=0) == pytest.approx(forecast.mean, rel=0.01)
    assert paths[:, 0].var(axis=0) == pytest.approx(forecast.variance, rel=0.04)
    for level in (0.05, 0.5, 0.95):
        limit = forecast.quantile(level)
        assert (paths[:, 0] <= limit).mean(axis=0) == pytest.approx(forecast.cdf(limit), abs=0.015)
    # The mean is linear in the counts, so the mean two periods ahead is the forecast from the expected counts.
    counts = np.concatenate([panel.strata.counts, panel.strata.counts[:1]])
    counts[199] = (
        sum(model.count_model.structure.given_past(fit.parameters, range(199, 200)).parts.values()).reshape(3, 6).T
    )
    later = stratified(with_strata(counts), distribution="negbin", **keys).forecast(fit, 200)
    assert paths[:, 1].mean(axis=0) == pytest.approx(later.mean, rel=0.01)


def test_forecasts_do_not_see_their_period_and_a_gap_costs_only_the_cells_behind_it():
    counts = simulated(60).strata.counts
    counts[57, 0, 1] = np.nan
    changed = counts.copy()
    changed[59] += 50
    first, second = (rolling_forecasts(stratified(with_strata(y)), range(57, 60)) for y in (counts, changed))
    assert not first.failed
    assert first.predictive.mean == pytest.approx(second.predictive.mean, rel=1e-12)
    assert first.unit[first.period == 58].tolist() == [2, 4, 5]
    model = stratified(with_strata(counts))
    assert np.isfinite(model.simulate(model.fit(58), range(58, 60), 5, np.random.default_rng(1))).all()


@pytest.mark.parametrize(
    ("strata", "keys", "message"),
    [
        (None, {}, "add 'strata: {population"),
        ({"population": None}, {}, "add 'strata: {population"),
        ({"contacts": None}, {"transmission": "contacts"}, "add 'strata: {contacts"),
        ({"counts": np.full((20, 6, 3), np.nan)}, {}, "area totals cannot tell"),
        ({"counts": np.full((20, 6, 3), np.nan)}, {"likelihood": "strata"}, "needs a stratum column"),
        ({"population": PEOPLE * [1, 0, 1]}, {}, "stratum 'b' of unit 'u000' .* has cases"),
        ({}, {"ar": "stratum"}, "already has a rate for each stratum"),
        ({}, {"likelihood": "totals", "distribution": "negbin", "dispersion": "stratum"}, "no size for each stratum"),
    ],
)
def test_what_is_lacking_is_named(strata, keys, message):
    panel = simulated(20)
    panel = replace(panel, strata=None if strata is None else replace(panel.strata, **strata))
    with pytest.raises(ValueError, match=message):
        stratified(panel, **keys).check(20)


@needs_external
def test_norovirus_spreads_within_age_groups_more_than_contacts_say():
    groups = {"file": "strata.csv", "columns": {"group": "group6"}}
    strata = {"population": "population_strata.csv", "contacts": "contacts_reciprocal.csv", "groups": groups}
    spec = DataSpec.model_validate({"counts": "counts.csv", "strata": strata, "start": "2011-W27", "end": "2015-W26"})
    keys = {"distribution": "negbin", "ar": "stratum", "endemic": "unit + stratum + stratum:season(1)"}
    model = make_model(load(spec, EXTERNAL / "noro_berlin"), family="stratified", transmission="contacts", **keys)
    summary = summary_of(model)
    assert 0 < column(summary, "lower")["contacts.power"] < column(summary, "upper")["contacts.power"] < 1


def test_check_stops_without_the_population_of_the_strata(tmp_path, monkeypatch, capsys):
    config = "datasets: {farms: {counts: farms.csv, models: {m: {family: stratified, endemic: '1'}}}}"
    monkeypatch.chdir(write_study(tmp_path, config))
    assert main(["check"]) == 1
    assert "add 'strata: {population: FILE}'" in capsys.readouterr().err
