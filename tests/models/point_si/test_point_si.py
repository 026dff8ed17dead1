"""The point-level SI family against direct integration, the exact Markov chain, and a simulation with known truth."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import ROOT, column, make_model, mean_scores, network, panel_of, stored
from scipy import stats
from studies import write_study

from netspread.cli import main
from netspread.config.sources import DataSpec
from netspread.config.weights import WeightScheme
from netspread.data.load import load
from netspread.data.panel import Column
from netspread.errors import InputError
from netspread.models.forecasting import rolling_forecasts
from netspread.models.point_si.kernel import Kernel
from netspread.weights.weights import Weights

NAN = np.nan
KERNEL = {"expression": "exp(-distance / range)", "estimate": {"range": 1.5}}
LOPSIDED = {"expression": "source.size * exp(-distance / range)", "estimate": {"range": 1.0}}
PLACES, SIZES, LENGTHS = np.array([0, 0.4, 1.5, 2.0]), np.array([3, 0.5, 1, 2.0]), np.array([1, 0.5, 1.5])
STATES = np.array(list(itertools.product([0, 1], repeat=4)))
SURVEYS = {
    "complete": [[1, 0, 0, 0], [0, 1, 1, 0]],
    "all at once": [[0, 0, 0, 0], [1, 1, 1, 1]],
    "with gaps": [[NAN, 0, 0, NAN], [1, 1, NAN, NAN]],
}


def four(counts, draws=1000, **keys):
    columns = {"x": PLACES, "y": np.zeros(4), "size": SIZES}
    columns = {name: Column(values[None]) for name, values in columns.items()} | {"days": Column(LENGTHS[:, None], 0)}
    panel = panel_of(counts, columns=columns)
    return make_model(panel, LOPSIDED, {"weights": 0.25}, family="point_si", duration="days", draws=draws, **keys)


def evolve(chances, background, spread, reach, length):
    """The forward equation over the 16 states of four individuals, in 2^16 steps; one row for each parameter set."""
    weights = SIZES[:, None] * np.exp(-np.abs(PLACES - PLACES[:, None]) / reach[:, None, None]) * (1 - np.eye(4))
    weights *= 4 / weights.sum(axis=(1, 2), keepdims=True)
    hazards = (background[:, None, None] + spread[:, None, None] * (STATES @ weights)) * (1 - STATES)
    fastest = hazards.sum(axis=2).max(axis=1)
    step = np.zeros((len(chances), 16, 16))
    for unit in range(4):
        step[:, np.arange(16), np.arange(16) | 8 >> unit] += hazards[:, :, unit]
    step = (step - np.eye(16) * step.sum(axis=2, keepdims=True)) * length / 2**16
    assert fastest.max() * length < 2**16 / 10
    step = np.eye(16) + step + step @ step / 2
    for _ in range(16):
        step = step @ step
    return (chances[:, None] @ step)[:, 0]


def filtered(counts, *parameters):
    """The chance of the surveys together with each state at the last one."""
    chances = np.tile(np.eye(16)[0], (len(parameters[0]), 1))
    for row, found, length in zip(counts, np.nancumsum(counts, axis=0), LENGTHS, strict=False):
        chances = evolve(chances, *parameters, length) * ((found == STATES) | np.isnan(row)).all(axis=1)
    return chances


@pytest.mark.parametrize("case", SURVEYS)
def test_posterior_and_forecast_agree_with_direct_integration(case):
    counts = np.array(SURVEYS[case], dtype=float)
    axes = np.geomspace(0.002, 12, 22), np.geomspace(0.01, 200, 22), np.arange(0.05, 3, 0.1)
    grid = [values.ravel() for values in np.meshgrid(*axes)]
    period = LENGTHS[:2].mean()
    prior = grid[0] * np.exp(-grid[0] * period) * grid[1] * np.exp(-grid[1] * period / 10)
    joint = filtered(counts, *grid) * (prior * stats.norm.pdf(grid[2], 1, 0.5))[:, None]
    joint /= joint.sum()
    posterior = joint.sum(axis=1)

    model = four(counts)
    fit = model.fit(2)
    assert fit.converged
    for values, draws, size in zip(grid, fit.draws.T, fit.effective_size, strict=True):
        mean = posterior @ values
        sd = np.sqrt(posterior @ (values - mean) ** 2)
        assert abs(draws.mean() - mean) < 4 * sd / np.sqrt(size)
        assert draws.std() == pytest.approx(sd, rel=0.15)
    risk = np.where(np.nansum(counts, axis=0), np.nan, evolve(joint, *grid, LENGTHS[2]).sum(axis=0) @ STATES)
    np.testing.assert_allclose(model.forecast(fit, 2).mean, risk, atol=0.02)


@pytest.mark.parametrize("first", [[1, 0, 0, 0], [1, NAN, 0, NAN]])
def test_risks_and_paths_at_given_parameters_follow_the_exact_chain(first):
    counts, parameters = np.array([first], dtype=float), np.array([[0.05], [0.9], [0.8]])
    model = four(counts, draws=20, risk_within=[3, 2])
    fit = model.fit(1)
    fit = replace(fit, draws=np.broadcast_to(parameters[:, 0], fit.draws.shape))
    now = filtered(counts, *parameters)
    second = evolve(now / now.sum(), *parameters, LENGTHS[1])
    exact = np.vstack([second, evolve(second, *parameters, LENGTHS[2])]) @ STATES
    # Where a survey was missed, the 200 imputed states limit the precision.
    tolerance = 0.1 if np.isnan(counts).any() else 0.025
    np.testing.assert_allclose(model.forecast(fit, 1).mean, [NAN, *exact[0, 1:]], atol=tolerance)
    risk = model.summarise(fit).tables["risk"]
    # No duration is given for the third period ahead, so it is as long as the second.
    third = evolve(second, *parameters, 2 * LENGTHS[2]) @ STATES
    assert list(risk) == ["unit", "probability", "within_2", "within_3"]
    np.testing.assert_allclose(risk["within_2"], [NAN, *exact[1, 1:]], atol=tolerance)
    np.testing.assert_allclose(risk["within_3"], [NAN, *third[0, 1:]], atol=tolerance)
    paths = model.simulate(fit, range(1, 3), 10_000, np.random.default_rng(0))
    assert paths.sum(axis=1).max() == 1 and not paths[:, :, 0].any()
    np.testing.assert_allclose(paths.cumsum(axis=1).mean(axis=0)[:, 1:], exact[:, 1:], atol=tolerance)


@cache
def field():
    """Plants at random places, infected one by one with background 0.01, theta 0.12 and range 0.8."""
    rng = np.random.default_rng(3)
    x, y = rng.uniform(0, 18, (2, 300))
    rates = 0.12 * np.exp(-np.hypot(x - x[:, None], y - y[:, None]) / 0.8)
    times, now = np.full(300, np.inf), 0.0
    while now < 10:
        hazards = np.isinf(times) * (0.01 + np.isfinite(times) @ rates)
        now += rng.exponential(1 / hazards.sum())
        times[rng.choice(300, p=hazards / hazards.sum())] = now
    counts = np.floor(times) == np.arange(10)[:, None]
    return panel_of(counts, columns={"x": Column(x[None]), "y": Column(y[None])})


@cache
def field_fit():
    model = make_model(field(), KERNEL, family="point_si")
    return model, stored(model.fit(8))


def test_recovers_background_and_kernel():
    model, fit = field_fit()
    summary = model.summarise(fit)
    assert fit.converged and summary.statistics["max_r_hat"] < 1.05
    lower, upper = column(summary, "lower"), column(summary, "upper")
    for name, truth in {"background": 0.01, "theta": 0.12, "weights.range": 0.8}.items():
        assert truth / 5 < lower[name] < truth < upper[name] < 5 * truth, name
    risk = summary.tables["risk"]["probability"]
    np.testing.assert_array_equal(np.isnan(risk), field().counts[:8].any(axis=0))
    np.testing.assert_array_equal(risk, model.forecast(fit, 8).mean)
    np.testing.assert_allclose(summary.fitted["network"] + summary.fitted["endemic"], summary.fitted["mean"])
    assert np.nansum(summary.fitted["mean"]) == pytest.approx(field().counts[:8].sum(), rel=0.1)


def test_an_earlier_fit_forecasts_better_than_the_background_alone():
    model, fit = field_fit()
    ours = rolling_forecasts(model, range(8, 10), "once", fit)
    theirs = rolling_forecasts(make_model(field(), family="point_si", network=False, draws=100), range(8, 10), "once")
    np.testing.assert_array_equal(ours.unit, theirs.unit)
    assert not field().counts.cumsum(axis=0)[ours.period - 1, ours.unit].any()
    assert ours.predictive.variance == pytest.approx(ours.predictive.mean * (1 - ours.predictive.mean))
    assert mean_scores(field(), ours)["logs"] < mean_scores(field(), theirs)["logs"]


def test_the_background_alone_has_the_posterior_of_censored_exponentials():
    model = make_model(panel_of([[1] * 30 + [0] * 10]), family="point_si", network=False)
    fit = model.fit(1)
    rate = np.linspace(0.01, 6, 2000)
    density = (1 - np.exp(-rate)) ** 30 * np.exp(-11 * rate)
    assert column(model.summarise(fit)) == {"background": pytest.approx(np.average(rate, weights=density), rel=0.025)}


def test_without_any_infection_only_the_background_is_learnt():
    fit = four([[0, 0, 0, 0]], draws=200).fit(1)
    assert fit.draws[..., :2].mean(axis=(0, 1)) == pytest.approx([1 / 5, 10], rel=0.15)


def test_later_counts_cannot_change_a_forecast():
    futures = [[0, 0, 0, 0], [0, 0, 1, 1]], [[0, 1, NAN, 0], [0, 0, 0, 0]]
    a, b = (rolling_forecasts(four([[1, 0, NAN, 0], *rest], draws=20), [1]) for rest in futures)
    assert a.unit.tolist() == [1, 2, 3]
    np.testing.assert_array_equal(a.predictive.means, b.predictive.means)


def test_short_chains_are_marked_and_still_summarised():
    model = four(SURVEYS["complete"], draws=20)
    fit = model.fit(2)
    assert not fit.converged and "raise draws" in fit.warnings[0]
    assert model.summarise(fit).statistics["min_effective_size"] < 100


@pytest.mark.parametrize("scale", ["none", "mean", "source"])
@pytest.mark.parametrize(
    "expression", ["exp(-distance**2 / a)", "(source.household == target.household) + a * (distance < 30) * target.x"]
)
def test_classes_of_links_give_the_schemes_own_weights(expression, scale):
    counts = {"file": "children.csv", "layout": "cases", "columns": {"time": "prodromes"}}
    panel = load(DataSpec(counts=counts, units="children.csv", aggregate="week"), ROOT / "data" / "hagelloch")
    weights = Weights(WeightScheme(expression=expression, estimate={"a": 40}, scale=scale), panel)
    kernel = Kernel(weights, panel.n_units)
    values, factor = kernel.at(np.array([[900.0]]))
    np.testing.assert_allclose(
        values[0, kernel.classes] * kernel.multiples / factor, weights.matrix(weights.at([900.0]).value[0])
    )


def scattered_model(expression, **start):
    x, y, size = np.random.default_rng(0).uniform(1, 30, (3, 1, 500))
    panel = panel_of(np.arange(500)[None] < 20, columns={"x": Column(x), "y": Column(y), "size": Column(size)})
    return make_model(panel, {"expression": expression, "estimate": start}, family="point_si", draws=20)


def test_scattered_units_have_few_classes_and_nearly_their_own_weights():
    model = scattered_model("source.size * exp(-distance / range) / target.size", range=1)
    kernel, exact = model.kernel, model.weights.matrix(model.weights.at([4.0]).value[0])
    values, factor = kernel.at(np.array([[4.0]]))
    assert kernel.n_classes < 3000
    np.testing.assert_allclose(values[0, kernel.classes] * kernel.multiples / factor, exact, rtol=0.025)
    sources, targets = np.arange(100), np.arange(100, 500)
    received = kernel.tally(sources, targets, by_target=True) @ values[0] / factor
    np.testing.assert_allclose(received, exact[:100, 100:].sum(axis=0), rtol=0.002)


def test_a_kernel_that_is_too_steep_is_not_rounded_or_is_reported():
    assert scattered_model("1 / (0.01 + (distance - peak) ** 2)", peak=20).kernel.n_classes > 100_000
    model = scattered_model("1 / (width ** 2 + (distance - peak) ** 2)", peak=20, width=50)
    fit = model.fit(1)
    assert model.kernel.n_classes < 3000
    assert "rounded_kernel" not in [warning.code for warning in model.summarise(fit).warnings]
    steep = replace(fit, draws=np.tile([0.01, 0.01, 20, 0.1], (20, 4, 1)))
    assert [warning.code for warning in model.summarise(steep).warnings] == ["rounded_kernel"]


def test_missing_inputs_say_what_to_add():
    with pytest.raises(InputError, match="unit 'u001' at time 0 has a count of 2"):
        four([[0, 2, 0, 0]])
    with pytest.raises(InputError, match="unit 'u000' at time 1 is counted a second time"):
        four([[1, 0, 0, 0], [1, 0, 0, 0]])
    with pytest.raises(InputError, match="no infection to fit"):
        four(SURVEYS["all at once"]).check(1)
    with pytest.raises(InputError, match=r"duration.*future values"):
        four(SURVEYS["complete"]).check(2, horizon=2)
    with pytest.raises(InputError, match="needs the numeric columns x and y"):
        make_model(panel_of(np.eye(3)), KERNEL, family="point_si")
    with pytest.raises(InputError, match="needs a scheme under the dataset's 'weights'"):
        make_model(panel_of(np.eye(3)), family="point_si")
    with pytest.raises(InputError, match="constant in time"):
        make_model(panel_of(np.eye(3), networks={"met": network(np.ones((3, 3, 3)))}), "met", family="point_si")


def test_check_stops_without_coordinates(tmp_path, monkeypatch, capsys):
    config = "datasets: {plants: {counts: plants.csv, weights: {near: 1 / distance}, models: {m: {family: point_si}}}}"
    monkeypatch.chdir(write_study(tmp_path, config))
    (tmp_path / "plants.csv").write_text("time,unit,count\n1,a,1\n1,b,0\n2,a,0\n2,b,1\n")
    assert main(["check"]) == 1
    assert "needs the numeric columns x and y" in capsys.readouterr().err


def test_risks_that_rest_on_the_priors_or_on_changing_rates_say_so():
    def warnings(cases, n):
        period = np.searchsorted(np.cumsum(cases), np.arange(n), "right")
        model = make_model(
            panel_of(period == np.arange(len(cases))[:, None]), family="point_si", network=False, draws=50
        )
        return {warning.code: warning for warning in model.summarise(model.fit(len(cases))).warnings}

    assert not warnings([20, 18, 16, 15], 200)
    # The posterior is gamma with the shape 2, of which the prior gave 1.
    assert list(warnings([1], 200)) == ["vague_priors"]
    assert "at time 3, where there were 3;" in warnings([20, 18, 16, 3], 200)["unmodelled_shocks"]
    assert "at time 1, where there were 40;" in warnings([14, 40, 12, 17], 200)["unmodelled_shocks"]
