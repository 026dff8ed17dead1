"""point_si with notification and removal, against the exact likelihood of four farms and simulated outbreaks."""

import itertools
import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import ROOT, column, make_model, network, panel_of, stored
from scipy import linalg, stats

from netspread.config.registry import model_spec
from netspread.config.sources import DataSpec
from netspread.data.calendar import Calendar
from netspread.data.load import load
from netspread.data.panel import Column
from netspread.errors import InputError
from netspread.models.forecasting import rolling_forecasts
from netspread.models.point_si.notification.changes import Changes
from netspread.models.point_si.notification.model import OutbreakPosterior, States
from netspread.models.point_si.notification.outbreak import Outbreak
from netspread.models.point_si.notification.rates import Rates

NAN, INF = np.nan, np.inf
EXAMPLE = ROOT / "examples" / "farms"
SIMULATION = runpy.run_path(str(EXAMPLE / "simulate.py"))
KEYS = {"family": "point_si", "notified": "notified", "removed": "culled"}
LOPSIDED = {"expression": "source.size * exp(-distance / range)", "estimate": {"range": 1.0}}
PLACES, SIZES, HERD = np.array([0, 0.9, 0.4, 2.0]), np.array([3, 0.5, 1, 2.0]), np.array([0, 1, 3, 2.0])


def farms(notified, culled, periods, step, **columns):
    columns = {name: Column(np.array([values], dtype=float)) for name, values in columns.items()}
    columns |= {"notified": Column(np.array([notified], float)), "culled": Column(np.array([culled], float))}
    counts = np.array(notified) // step == np.arange(periods)[:, None]
    return panel_of(counts, columns=columns, calendar=Calendar(step=step))


def four(notified=(5, 9, NAN, NAN), culled=(8, NAN, 7, NAN), periods=3, scheme=LOPSIDED, **keys):
    """One farm is notified and culled, one notified, one culled without signs, and one at risk."""
    panel = farms(notified, culled, periods, 4, x=PLACES, y=np.zeros(4), size=SIZES, herd=HERD)
    keys = KEYS | {"delay": {"mean": 4, "shape": 2, "log_sd": 0.4}, "draws": 20} | keys
    return make_model(panel, scheme, {"weights": 0.25}, **keys)


def exact(size=1024):
    """A delay of shape 2 is two exponential stages, so the unseen farms form a Markov chain over (healthy, 1, 2).

    Its forward equations give the likelihood without any infection time. The parameters are quasi-random draws from
    their priors. Gives their posterior weights, their values, and for each the probabilities of some events.
    """
    normal = stats.norm(0, 1 / HERD.std())
    priors = [stats.gamma(0.5, 0, 2 / 4), stats.gamma(0.5, 0, 20 / 4), stats.truncnorm(-2, INF, 1, 0.5), normal, normal]
    priors += [stats.uniform(), stats.lognorm(0.4, 0, 4)]
    drawn = [prior.ppf(u) for prior, u in zip(priors, stats.qmc.Sobol(7, seed=0).random(size).T, strict=True)]
    background, spread, reach, by_target, by_source, lowered, delay = (x[:, None] for x in drawn)
    kernel = SIZES[:, None] * np.exp(-np.abs(PLACES - PLACES[:, None]) / reach[..., None]) * (1 - np.eye(4))
    kernel *= 4 / kernel.sum(axis=(1, 2), keepdims=True)
    susceptibility, infectivity = np.exp(by_target * (HERD - 1.5)), np.exp(by_source * (HERD - 1.5))

    def generator(unseen, notified):
        """Notifications leave the chain, since none may happen between the known ones."""
        states = list(itertools.product(range(3), repeat=len(unseen)))
        result = np.zeros((size, len(states), len(states)))
        for k, state in enumerate(states):
            level = np.zeros((size, 4))
            level[:, unseen], level[:, notified] = np.array(state) > 0, lowered
            force = susceptibility * (background + spread * np.einsum("sj,sji->si", level * infectivity, kernel))
            for place, (farm, stage) in enumerate(zip(unseen, state, strict=True)):
                rate = 2 / delay[:, 0] if stage else force[:, farm]
                result[:, k, k] -= rate
                if stage < 2:
                    result[:, k, k + 3 ** (len(unseen) - 1 - place)] = rate
        return result

    def after(days, chances, unseen, notified):
        moved = chances.reshape(*chances.shape[:2], -1) @ linalg.expm(days * generator(unseen, notified))
        return moved.reshape(chances.shape)

    # The first infection is at any time before day 5.5: the integral of exp(Q u) over u is the inverse of -Q.
    first = np.zeros((size, 81, 1))
    first[:, [27, 9, 3, 1], 0] = susceptibility / susceptibility.sum(axis=1, keepdims=True)
    chances = np.linalg.solve(-generator([0, 1, 2, 3], []).mT, first).reshape(size, 1, 3, 3, 3, 3)[:, :, 2]
    chances = after(2, chances, [1, 2, 3], [0])[:, 0].transpose(0, 2, 1, 3)  # the culled farm's last state comes first
    chances = after(1, after(1, chances, [1, 3], [0]), [1, 3], [])[:, :, 2]
    now = after(2.5, chances, [3], [1])
    later = after(3.5, after(0.5, now, [3], [1]), [3], [])  # the second farm is culled after the only lag seen
    total = now.sum(axis=(1, 2))
    events = {
        "when removed": now[:, 1:].sum(axis=(1, 2)) / total,
        "undetected": now[..., 1:].sum(axis=(1, 2)) / total,
        "infected next": 1 - later[..., 0].sum(axis=1) / total,
        "notified next": 1 - later.sum(axis=(1, 2)) / total,
    }
    likelihood = total * (2 / delay[:, 0]) ** 2
    return likelihood / likelihood.sum(), [*np.log(drawn[:2]), *drawn[2:]], events


def test_posterior_and_risks_agree_with_the_exact_markov_chain():
    weight, drawn, events = exact()
    model = four(susceptibility="herd", infectivity="herd", draws=300)
    fit = stored(model.fit(3))
    summary = model.summarise(fit)
    sampled = [*np.log(fit.draws.T[:2]), *fit.draws.T[2:]]
    for name, values, draws, size in zip(column(summary), drawn, sampled, fit.effective_size, strict=False):
        mean = weight @ values
        exact_sd = np.sqrt(weight @ (values - mean) ** 2)
        assert abs(draws.mean() - mean) < 4 * exact_sd * np.sqrt(1 / size + weight @ weight), name
        assert draws.std() == pytest.approx(exact_sd, rel=0.2), name
    table = summary.tables["undetected"]
    assert table["state"].tolist() == ["notified", "notified", "removed", "at risk"]
    ours = {
        "when removed": table["infected_when_removed"],
        "undetected": table["probability"],
        "infected next": summary.tables["risk"]["probability"],
        "notified next": model.forecast(fit, 3).mean,
    }
    for name, values in ours.items():
        assert values[np.isfinite(values)] == pytest.approx([weight @ events[name]], abs=0.06), name
    paths = model.simulate(fit, range(3, 4), 4000, np.random.default_rng(0))
    assert paths.mean(axis=0)[0] == pytest.approx([0, 0, 0, weight @ events["notified next"]], abs=0.08)


def log_likelihood(outbreak, rates, row, times):
    """Unit by unit and without the delays, from the rate of infection between any two events."""

    def force(moment):
        level = np.where(moment < outbreak.hidden_until, 1, rates.notified_infectivity[row] * (moment < outbreak.gone))
        return rates.outside[row] + (level * (times < moment)) @ rates.between[row]

    ends = np.minimum(times, outbreak.hidden_until)
    events = np.unique([ends, outbreak.hidden_until, outbreak.gone])
    spans = itertools.pairwise(events[events >= times.min()])
    hazard = sum((b - a) * force((a + b) / 2) @ (ends >= b) for a, b in spans)
    return sum(np.log(force(time)[unit]) for unit, time in enumerate(times) if time < INF) - hazard


def test_changes_of_times_gain_what_the_whole_likelihood_gains():
    rng, sets, n = np.random.default_rng(0), 12, 7
    outbreak = Outbreak(np.array([5, 9, 9, INF, INF, INF, INF]), np.array([8, INF, 11, 7, 1, INF, INF]), 12)
    between = rng.exponential(0.1, (sets, n, n)) * (1 - np.eye(n))
    rates = Rates(rng.exponential(0.05, (sets, n)), between, rng.random(sets), np.ones(sets), 2)
    escaped = ~outbreak.is_notified & (rng.random((2, sets, n)) < 0.5)
    times, proposed = np.where(escaped, INF, outbreak.hidden_until - rng.gamma(2, 2, escaped.shape))
    changes = Changes.of(outbreak, rates, times, np.tile(np.arange(n), (sets, 1)), proposed)
    threshold = rng.normal(0, 0.5, (sets, n))
    alone, taken = changes.each_alone(), changes.taken_in_turn(threshold)

    def gain(row, old, unit):
        new = np.where(np.arange(n) == unit, proposed[row], old)
        return log_likelihood(outbreak, rates, row, new) - log_likelihood(outbreak, rates, row, old)

    for row, unit in np.ndindex(sets, n):
        assert alone[row, unit] == pytest.approx(gain(row, times[row], unit), abs=1e-9)
        so_far = np.where(taken[row] & (np.arange(n) < unit), proposed[row], times[row])
        assert taken[row, unit] == (gain(row, so_far, unit) > threshold[row, unit])
    assert (taken != (alone > threshold)).any()


def at_parameters(model, periods, *values):
    """A fit whose draws are all these values. Its states are not theirs, so use it for other periods only."""
    draws = np.tile(values, (20, 4, 1))
    return OutbreakPosterior(periods, True, (), draws, *[np.zeros(0)] * 6)


def test_paths_follow_infectivity_and_culling_down_a_chain():
    """a -> b -> c, with exponential delays of mean 2. a is notified half a day before the end and culled 3 days on."""
    chain = np.zeros((4, 4))
    chain[1, 2] = chain[2, 3] = 1
    panel = replace(farms([0, 5, NAN, NAN], [3, NAN, NAN, NAN], 6, 1), networks={"chain": network(chain)})
    model = make_model(panel, "chain", **KEYS, delay={"mean": 2, "shape": 1})
    sets, times = np.array([[1e-9, 0.25, 0.4, 2]]), np.array([[0, 5, INF, INF]])
    states = States(model.outbreak, sets, times, model.outbreak.removal_curve())
    infected, notified = model._paths(states, np.zeros(20_000, int), 1000, np.random.default_rng(0))
    rate, lowered = 0.5, 0.4 * 0.5
    first = 1 - np.exp(-lowered * 2.5)
    second = 1 - np.exp(-lowered * 3) / (1 + rate * 2)
    assert (infected[:, 2:] < 1000).mean(axis=0) == pytest.approx([first, first * second], abs=0.012)
    assert (notified[:, 2] - infected[:, 2])[infected[:, 2] < 1000].mean() == pytest.approx(2, rel=0.05)


def test_the_removal_curve_counts_farms_that_still_wait():
    outbreak = Outbreak(np.array([1, 1, 7, 2, INF]), np.array([3, 5, INF, INF, 4]), 10)
    np.testing.assert_allclose(outbreak.removal_curve(), [[2, 4], [3 / 4, 3 / 8]])


def simulated(seed, n_farms, truth, **keys):
    outbreak = SIMULATION["simulate"](seed, n_farms, 35, SIMULATION["TRUTH"] | truth)
    days = (np.where(np.isinf(times), NAN, np.floor(times)) for times in (outbreak.notified, outbreak.removed))
    panel = farms(*days, 5, 7, **outbreak.farms.drop(columns="unit"))
    return outbreak, make_model(panel, "1 / (0.49 + distance ** 2)", **KEYS, susceptibility="cattle", **keys)


def test_recovers_a_simulated_outbreak_and_finds_its_hidden_cases():
    outbreak, model = simulated(9, 150, {}, delay={"mean": 7, "log_sd": 0}, notified_infectivity=0.3, draws=80)
    summary = model.summarise(model.fit(5))
    lower, upper = column(summary, "lower"), column(summary, "upper")
    for name in ("theta", "susceptibility.cattle"):
        assert lower[name] < SIMULATION["TRUTH"][name] < upper[name], name
    assert lower["spread"] > 0.05 and "delay" not in lower and "notified_infectivity" not in lower
    assert not summary.warnings
    risk = summary.tables["undetected"]["probability"]
    hidden, healthy = (risk[np.isfinite(risk) & (np.isinf(outbreak.infected) == kind)] for kind in (False, True))
    assert lower["undetected"] <= len(hidden) <= upper["undetected"] and hidden.mean() > healthy.mean() > 0
    assert np.nansum(risk) == pytest.approx(column(summary)["undetected"], rel=0.15)
    assert np.nansum(summary.fitted["mean"]) == pytest.approx(model.panel.counts[model.first_period :].sum(), rel=0.25)


def test_risks_that_rest_on_an_open_delay_say_so():
    _, model = simulated(9, 150, {}, delay={"mean": 7, "log_sd": 0.6}, notified_infectivity=0.3, draws=20)
    assert [warning.code for warning in model.summarise(model.fit(5)).warnings] == ["uncertain_delay"]


def test_without_spread_the_background_takes_the_cases():
    _, model = simulated(1, 80, {"theta": 0, "background": 0.012}, delay={"mean": 7, "log_sd": 0}, draws=80)
    summary = model.summarise(model.fit(5))
    assert column(summary, "lower")["spread"] < 0.01
    assert column(summary, "lower")["background"] < 0.012 < column(summary, "upper")["background"]
    assert np.nansum(summary.fitted["endemic"]) > np.nansum(summary.fitted["network"])


def test_later_notifications_and_removals_cannot_change_a_forecast():
    futures = ([5, 9, NAN, NAN], [8, NAN, 7, NAN]), ([5, NAN, NAN, 8], [11, 8, 7, 9])
    a, b = (four(*future) for future in futures)
    fit = a.fit(2)
    assert not fit.converged and "raise draws" in fit.warnings[0] and "forecasts remove none" in fit.warnings[1]
    one, other = rolling_forecasts(a, [2], known=fit), rolling_forecasts(b, [2])
    assert one.unit.tolist() == [1, 3]
    np.testing.assert_array_equal(one.predictive.means, other.predictive.means)
    paths = [model.simulate(fit, range(2, 5), 50, np.random.default_rng(0), uncertainty=False) for model in (a, b)]
    np.testing.assert_array_equal(*paths)
    assert paths[0].sum(axis=1).max() == 1 and not paths[0][:, :, [0, 2]].any()


def test_an_earlier_fit_takes_in_later_notifications():
    """With the background alone and known parameters, the chance of a notification has a closed form."""
    model = four(periods=30, scheme=None, network=False, delay={"mean": 4, "shape": 1})
    forecast = model.forecast(at_parameters(model, 2, 0.05, 0, 1, 4), 30).mean
    # Long after the start, a farm not yet notified is in the slower of its two stages, and leaves at that rate.
    np.testing.assert_allclose(forecast, [NAN, NAN, NAN, 1 - np.exp(-0.05 * 4)], rtol=0.15)


@cache
def example():
    counts = {"file": "cases_simulated.csv", "layout": "cases", "columns": {"time": "notified"}}
    spec = DataSpec(counts=counts, units="farms_simulated.csv", aggregate="week", start="2024-03-04", end="2024-04-07")
    return load(spec, EXAMPLE)


def test_the_examples_dates_are_the_simulated_days():
    truth, outbreak = SIMULATION["simulate"](9), make_model(example(), "1", **KEYS, delay=7).outbreak
    np.testing.assert_array_equal(outbreak.notified, np.floor(truth.notified) + 0.5)
    np.testing.assert_array_equal(outbreak.removed, np.floor(truth.removed) + 0.5)


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"notified": "found"}, "notified: there is no column 'found'"),
        ({"notified": "culled"}, "the counts must be the notifications"),
        ({"removed": "cattle"}, "'cattle' of unit 'F001'.*is no date"),
        ({"duration": "7"}, "time is counted in days"),
        ({"susceptibility": "t"}, "susceptibility: 't' changes over time"),
        ({"infectivity": "unit"}, "remove 'unit'"),
        ({"infectivity": "cattle + I(2 * cattle)"}, "cannot be told apart"),
        ({"infectivity": "log(cattle)"}, "missing or not finite"),
        ({"susceptibility": "I(culled == '')"}, "would show forecasts the future"),
    ],
)
def test_unusable_inputs_are_named(keys, advice):
    with pytest.raises(InputError, match=advice):
        make_model(example(), "1", **KEYS | {"delay": 7} | keys)


def test_impossible_times_are_named():
    with pytest.raises(InputError, match="'u001' is removed before it is notified"):
        four(culled=(8, 8, 7, NAN))
    with pytest.raises(InputError, match="'u000' is notified before the first period"):
        four(notified=(-1, 9, NAN, NAN))
    with pytest.raises(InputError, match=r"5\.3 is no whole day"):
        four(notified=(5.3, 9, NAN, NAN))
    with pytest.raises(InputError, match="no infection to fit"):
        four().check(1)


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"susceptibility": "cattle"}, "susceptibility needs 'notified'"),
        ({"notified": "found"}, "notified needs 'delay'"),
        ({"notified": "found", "delay": 7, "network": False, "notified_infectivity": 0}, "needs network: true"),
        ({"notified": "found", "delay": 7, "notified_infectivity": 2}, "a number from 0 to 1"),
    ],
)
def test_keys_that_would_do_nothing_are_refused(keys, advice):
    with pytest.raises(ValueError, match=advice):
        model_spec({"family": "point_si", **keys})
