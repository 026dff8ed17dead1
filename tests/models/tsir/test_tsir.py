"""The TSIR family against simulations with known truth, and against its formulas written out."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import column, make_model, mean_scores, network, panel_of, stored, summary_of
from scipy import stats

from netspread.cli import main
from netspread.config.sources import DataSpec
from netspread.data.calendar import Calendar
from netspread.data.load import load
from netspread.data.panel import Column
from netspread.errors import InputError
from netspread.models.forecasting import rolling_forecasts
from netspread.models.tsir.config import TSIR
from netspread.stand_ins import tsir as stand_in

GRAVITY = {"expression": stand_in.GRAVITY, "estimate": {"decay": 1.5}}
CONFIG = """
datasets:
  towns_simulated:
    counts: counts.csv
    units: units.csv
    covariates: births.csv
    population: population
    frequency: 26
    weights: {near: 1 / distance}
    models: {m: {family: tsir, network: true}}
"""


@cache
def towns():
    data = stand_in.simulate(1)
    x, y = data.places.T
    columns = {"x": Column(x[None]), "y": Column(y[None]), "births": Column(1.0 * data.births, 0)}
    population = Column(data.population[None])
    return data, panel_of(data.counts, calendar=Calendar(26), columns=columns, population=population)


def tsir(panel=None, scheme=GRAVITY, **keys):
    keys = {"distribution": "negbin", "network": bool(scheme), "transmission": "unit + season(1)"} | keys
    return make_model(panel or towns()[1], scheme, family="tsir", **keys)


def test_recovers_the_simulated_towns_from_under_reported_counts():
    data, _ = towns()
    summary = summary_of(tsir())
    estimate, lower, upper = (column(summary, name) for name in ("estimate", "lower", "upper"))
    truths = {"transmission.cos1": 0.25, "coupling": 0.05, "weights.decay": 1.0}
    for name, truth in truths.items():
        assert lower[name] < truth < upper[name], name
    # In this one epidemic even the infections themselves put alpha 2.6 standard errors below the truth.
    infections = np.diff(data.births.cumsum(axis=0) - data.susceptible, axis=0, prepend=np.nan)
    complete = summary_of(tsir(replace(towns()[1], counts=infections), reporting_rate=1))
    assert estimate["alpha"] == pytest.approx(column(complete)["alpha"], abs=0.002)
    # They also put the background 1.5 standard errors above it.
    assert column(complete, "lower")["background"] < 0.3 < column(complete, "upper")["background"]
    assert abs(estimate["background"] - column(complete)["background"]) < column(summary, "se")["background"]
    assert estimate["alpha"] == pytest.approx(0.97, abs=0.01)
    assert np.exp(estimate["transmission.intercept"]) == pytest.approx(30, rel=0.15)
    assert summary.tables["reporting"]["reporting_rate"] == pytest.approx(data.reporting_rate, rel=0.05)
    assert summary.tables["compartments"]["susceptible"] == pytest.approx(data.susceptible.sum(axis=1), rel=0.1)
    season = summary.tables["seasonality"]
    assert season["factor"] == pytest.approx(np.exp(0.25 * np.cos(2 * np.pi * season["t"] / 26)), rel=0.03)
    assert set(season["unit"]) == {"all"}
    parts = sum(summary.fitted[name] for name in ("ar", "network", "endemic"))
    np.testing.assert_allclose(parts, summary.fitted["mean"])
    assert summary.tables["links"]["cases"].sum() == pytest.approx(np.nansum(summary.fitted["network"]))


def test_mean_likelihood_and_errors_follow_the_formulas_on_a_directed_ring():
    _, panel = towns()
    ring = np.roll(np.eye(12), 1, axis=1) * np.arange(1, 13)[:, None]
    panel = replace(panel, networks={"ring": network(ring)})
    model = tsir(panel, "ring", distribution="poisson", transmission="1", reporting_rate=1, susceptible=0.9)
    summary = summary_of(model, 60)
    counts, size = panel.counts[:60], panel.population.values
    surplus = np.cumsum(panel.columns["births"].values[:60] - counts, axis=0)
    share = (0.9 + (surplus - surplus.mean(axis=0)) / size)[:-1]

    def mean(log_beta, alpha, background, coupling):
        before = counts[:-1]
        return np.exp(log_beta) * share * (before + coupling * before @ ring + background) ** alpha

    names = ["transmission.intercept", "alpha", "background", "coupling"]
    best = np.array([column(summary)[name] for name in names])
    np.testing.assert_allclose(summary.fitted["mean"][1:], mean(*best))
    assert summary.statistics["loglik"] == pytest.approx(stats.poisson.logpmf(counts[1:], mean(*best)).sum())
    slopes = np.array([(mean(*best + step) - mean(*best - step)).ravel() / 2e-7 for step in 1e-7 * np.eye(4)])
    errors = np.sqrt(np.linalg.inv(slopes / mean(*best).ravel() @ slopes.T).diagonal())
    assert [column(summary, "se")[name] for name in names] == pytest.approx(errors, rel=1e-3)
    assert np.abs(slopes @ (counts[1:] / mean(*best) - 1).ravel() * errors).max() < 0.02


def test_recovers_the_power_of_the_sources_infections():
    """Equal towns on a ring share one mean of susceptibles, as the model assumes; their seasons keep them apart."""
    rng, roads = np.random.default_rng(5), np.roll(np.eye(3), 1, axis=1)
    people, counts = np.full(3, 5e5), [np.array([900, 100, 30])]
    left, births = people / 20, people * 0.0007
    for t in range(1, 400):
        infectives = counts[-1] + 5 * counts[-1] ** 0.6 @ roads + 0.5
        beta = 20 * np.exp(0.5 * np.cos(2 * np.pi * (t / 26 + np.arange(3) / 3)))
        counts.append(rng.poisson(beta * left / people * infectives**0.95))
        left = left + births - counts[-1]
    panel = panel_of(counts, calendar=Calendar(26), population=Column(people[None]), networks={"roads": network(roads)})
    keys = {"distribution": "poisson", "births": "0.0007 * population", "reporting_rate": 1}
    keys["transmission"] = "unit:season(1)"
    summary = summary_of(tsir(panel, "roads", source_power="estimate", **keys))
    estimate, se = column(summary), column(summary, "se")
    for name, truth in {"source_power": 0.6, "coupling": 5, "alpha": 0.95}.items():
        assert abs(estimate[name] - truth) < 3 * se[name] < truth, name
    assert summary.tables["links"]["cases"].sum() == pytest.approx(np.nansum(summary.fitted["network"]))
    fixed = summary_of(tsir(panel, "roads", source_power=estimate["source_power"], **keys))
    assert fixed.statistics["loglik"] == pytest.approx(summary.statistics["loglik"], abs=1e-3)


def test_no_step_from_the_estimate_raises_the_negative_binomial_likelihood():
    model = tsir(transmission="season(1)", source_power="estimate")
    fit = model.fit(60)

    def loglik(values):
        moved = replace(fit, mle=replace(fit.mle, values=values))
        return sum(model.forecast(moved, t).log_pmf(model.panel.counts[t]).sum() for t in range(1, 60))

    assert loglik(fit.mle.values) == pytest.approx(fit.mle.loglik)
    steps = 0.003 * np.eye(len(fit.mle.values))
    assert max(loglik(fit.mle.values + step) for step in (*steps, *-steps)) < fit.mle.loglik + 1e-5


def test_a_trend_in_transmission_is_less_sure_where_the_rates_could_take_it_up():
    counts = np.random.default_rng(0).binomial(towns()[0].counts, 0.3 / towns()[0].reporting_rate)
    panel = replace(towns()[1], counts=1.0 * counts)
    given, estimated = (
        column(summary_of(tsir(panel, None, transmission="t + season(1)", reporting_rate=rate), 130), "se")
        for rate in (0.3, "estimate")
    )
    assert estimated["transmission.t"] > 1.5 * given["transmission.t"]


def test_rates_that_are_estimated_from_two_years_get_a_warning():
    for rate, expected in (("estimate", True), (0.6, False)):
        warnings = tsir(scheme=None, reporting_rate=rate).fit(52).warnings
        assert any("births renew the susceptibles only" in text for text in warnings) == expected


def test_follows_a_drifting_reporting_rate():
    data, panel = towns()
    thinning = np.linspace(1, 0.5, panel.n_periods)[:, None]
    thinned = replace(panel, counts=1.0 * np.random.default_rng(0).binomial(data.counts, thinning))
    rates = tsir(thinned, None, reporting_span=200).fit(panel.n_periods).reconstruction.rates
    assert rates[:, :3] == pytest.approx((data.reporting_rate * thinning)[:, :3], rel=0.15)


@pytest.mark.parametrize("refit", ["every", "once"])
def test_later_counts_and_births_cannot_change_a_forecast(refit):
    _, panel = towns()
    counts, births = panel.counts.copy(), panel.columns["births"].values.copy()
    counts[202:], births[202:] = 3 * counts[202:] + 7, 0
    changed = replace(panel, counts=counts, columns=panel.columns | {"births": Column(births, 0)})
    a, b = (rolling_forecasts(tsir(p, reporting_span=80), range(202, 204), refit) for p in (panel, changed))
    early = a.period <= 202
    np.testing.assert_array_equal(a.predictive.means[early], b.predictive.means[early])
    np.testing.assert_array_equal(a.predictive.observation.size[early], b.predictive.observation.size[early])
    assert (a.predictive.mean != b.predictive.mean)[~early].all()


def test_forecasts_better_than_a_model_without_susceptibles():
    _, panel = towns()
    rival = make_model(panel, distribution="negbin", ar="1 + season(1)", endemic="1")
    ours, theirs = (mean_scores(panel, rolling_forecasts(m, range(364, 416), "once")) for m in (tsir(), rival))
    assert ours["logs"] < theirs["logs"]


def test_the_first_simulated_step_is_the_forecast():
    model = tsir()
    fit = stored(model.fit(300))
    paths = model.simulate(fit, range(310, 313), 4000, np.random.default_rng(0), uncertainty=False)
    forecast = model.forecast(fit, 310)
    assert (np.abs(paths[:, 0].mean(axis=0) - forecast.mean) < 4 * np.sqrt(forecast.variance / 4000)).all()
    assert paths[:, 0].var(axis=0).sum() == pytest.approx(forecast.variance.sum(), rel=0.1)


def test_long_simulations_keep_the_cases_that_births_allow():
    model = tsir()
    paths = model.simulate(model.fit(416), range(1, 416), 5, np.random.default_rng(0))
    assert paths.sum(axis=(1, 2)) == pytest.approx(np.full(5, model.panel.counts.sum()), rel=0.1)


def test_gaps_and_a_unit_without_cases_are_named():
    counts = towns()[1].counts.copy()
    counts[50, 2], counts[:, 11] = np.nan, 0
    model = tsir(replace(towns()[1], counts=counts))
    fit = model.fit(200)
    assert fit.converged
    assert any("1 missing counts" in text for text in fit.warnings)
    assert any("reporting rate of their own: u011" in text for text in fit.warnings)
    assert np.argwhere(np.isnan(model.summarise(fit).fitted["mean"][1:])).tolist() == [[49, 2], [50, 2]]
    assert np.flatnonzero(np.isnan(model.forecast(fit, 51).mean)).tolist() == [2]


def test_missing_inputs_say_what_to_add():
    _, panel = towns()
    with pytest.raises(InputError, match="add a column 'births'"):
        tsir(replace(panel, columns={}), None)
    with pytest.raises(InputError, match="name it under the dataset's 'population'"):
        tsir(replace(panel, population=Column(np.ones((1, 1)))), None)
    with pytest.raises(InputError, match="needs the numeric columns x and y"):
        tsir(replace(panel, columns={"births": panel.columns["births"]}))
    with pytest.raises(InputError, match="is negative for unit 'u000'"):
        tsir(births="-births")
    with pytest.raises(InputError, match="is 0 throughout"):
        tsir(births="0").check(400)
    tsir().check(400, horizon=1)
    with pytest.raises(InputError, match=r"births.*future values"):
        tsir().check(400, horizon=2)


def test_the_default_formula_is_the_documented_one():
    assert TSIR().transmission == TSIR(transmission="unit + season(2)").transmission


def test_the_simulated_files_hold_the_simulated_towns(tmp_path):
    stand_in.write(tmp_path, 1)
    spec = DataSpec(counts="counts.csv", units="units.csv", covariates="births.csv", population="population")
    panel, (data, _) = load(spec, tmp_path), towns()
    np.testing.assert_array_equal(panel.counts, data.counts)
    np.testing.assert_array_equal(panel.columns["births"].values, data.births)


@pytest.mark.parametrize(
    ("file", "old", "new", "advice"),
    [
        ("births.csv", "births", "born", "add a column 'births'"),
        ("units.csv", "x,y", "east,north", "needs the numeric columns x and y"),
    ],
)
def test_check_stops_without_births_or_coordinates(tmp_path, monkeypatch, capsys, file, old, new, advice):
    stand_in.write(tmp_path, 1)
    (tmp_path / "config.yaml").write_text(CONFIG)
    monkeypatch.chdir(tmp_path)
    assert main(["check"]) == 0
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    assert main(["check"]) == 1
    assert advice in capsys.readouterr().err
