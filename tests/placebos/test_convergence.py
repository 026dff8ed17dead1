"""The fits of the controls on counts that are hard for them, and what is said when one fails. All are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import EXTERNAL, needs_external, network
from scipy import optimize, stats
from study import MODEL, SCHEMES
from worlds import draw_world

import netspread
from netspread.config.registry import model_spec
from netspread.config.sources import DataSpec
from netspread.config.weights import WeightScheme
from netspread.data.calendar import Calendar
from netspread.data.load import load
from netspread.data.panel import Column
from netspread.numerics import newton
from netspread.placebos import evidence, gravity, null_model, power, rates, tables
from netspread.placebos.null_spec import null_spec
from netspread.placebos.rates import Counts, Rates, maximise
from netspread.weights.weights import Weights

TRADE = draw_world("trade", "large", 1, units=20, periods=60)


def test_a_step_does_not_strand_a_count_at_a_mean_of_zero(monkeypatch):
    """The terms explain nearly all, so a step sets the levels to 0. But some cases come when all terms are 0."""
    rng = np.random.default_rng(1)
    terms, endemic = rng.gamma(0.5, 40, (2, 200, 8)), np.ones((200, 8))
    terms[:, 0] = 0
    counts = 1.0 * rng.poisson(terms[0] * rng.gamma(4, 1 / 4, (200, 8)))
    counts[0, 0] = 1

    def loss(x):
        mean = endemic * x[2:] ** 2 + np.tensordot(x[:2] ** 2, terms, 1) + 1e-12
        return -stats.nbinom(4, 4 / (4 + mean)).logpmf(counts).sum()

    monkeypatch.setattr(rates, "_MAX_STEPS", 20)
    found = maximise(Rates(Counts(counts, np.full(8, 4.0)), endemic, terms, np.full(2, 0.2), np.full(8, 12.0)))
    peer = optimize.minimize(loss, np.ones(10))
    assert found.converged
    assert loss(np.sqrt(np.append(found.rates, found.levels))) == pytest.approx(peer.fun, abs=0.01)


def out_of_step(periods=416, n=140):
    """A grid whose counts have a cycle of 53.8 weeks."""
    rng, x, y = np.random.default_rng(1), np.arange(n) % 12, np.arange(n) // 12
    w, population = 1.0 * (abs(x[:, None] - x) + abs(y[:, None] - y) == 1), rng.uniform(5e4, 3e5, n)
    counts = [np.zeros(n)]
    for t in range(1, periods):
        endemic = population / 2e5 * np.exp(1.5 * np.cos(2 * np.pi * t / 53.8) - 0.5)
        counts.append(rng.negative_binomial(4, 4 / (4 + 0.4 * counts[-1] + 0.2 * counts[-1] / w.sum(1) @ w + endemic)))
    panel = netspread.Panel(1.0 * np.array(counts), tuple(map(str, range(n))), Calendar(frequency=52))
    return replace(panel, population=Column(population[None]), networks={"grid": network(w)})


def test_with_a_season_out_of_step_each_fit_of_the_controls_is_a_maximum(monkeypatch):
    found = []
    monkeypatch.setattr(null_model, "maximise", lambda start: found.append(maximise(start)) or found[-1])
    model = MODEL | {"endemic": "1 + season(1)"}
    rows = netspread.evidence(out_of_step(), model, {"expression": "grid", "scale": "source"}, 19)
    assert rows.p_value[0] == 0.05 and all(fit.converged for fit in found)

    at, k = found[-1], len(found[-1].rates)
    y, size, cases = at.counts.counts, at.counts.size, at.counts.counts.sum()
    unit = np.append(cases / at.terms.sum(axis=(1, 2)), y.sum(axis=0) / at.endemic.sum(axis=0))

    def loss(shares):
        values = unit * shares
        mean = values[k:] * at.endemic + np.tensordot(values[:k], at.terms, 1)
        slope = y / mean - (y + size) / (mean + size)
        gradient = np.append(np.tensordot(at.terms, slope, 2), (at.endemic * slope).sum(axis=0))
        return np.sum((y + size) * np.log1p(mean / size) - y * np.log(mean)), -unit * gradient

    start, bounds = np.full(len(unit), 0.1), [(1e-9, None)] * len(unit)
    peer = optimize.minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-12})
    assert at.loglik == pytest.approx(-peer.fun, abs=0.01)


@needs_external
def test_more_controls_fit_better_on_covid_in_spain():
    folder = EXTERNAL / "outbreaks/spain_covid"
    files = {"counts": "counts.csv", "units": "units.csv", "networks": {"mobility": "mobility.csv"}}
    panel = load(DataSpec.model_validate(files | {"population": "population", "start": "2020-07-06"}), folder)
    rows = netspread.evidence(panel, MODEL | {"endemic": "1"}, {"expression": "mobility", "scale": "mean"}, 19)
    assert rows.controls_gain[1] > rows.controls_gain[0] > 100
    assert rows.gain[1] < 2


@pytest.mark.parametrize("seed", range(3))
def test_more_controls_fit_no_worse_even_where_nearness_adds_nothing(seed):
    panel = draw_world("unequal_sizes", "large", seed, units=20, periods=60)
    rows = netspread.evidence(panel, MODEL, SCHEMES["trade"], 19)
    assert rows.controls_gain[1] >= rows.controls_gain[0] - 0.01


def says_so(rows, what):
    assert rows[["gain", "p_value", "p_adjusted", "controls_gain"]].isna().all(axis=None)
    assert (rows.code == "not_converged").all() and rows.note.str.contains(what).all()


def findings():
    rows = netspread.evidence(TRADE, MODEL, SCHEMES["trade"], 19)
    return rows[rows.question.isin(["links", "beyond_distance"])]


@pytest.mark.parametrize(
    ("module", "limit"), [(rates, "_MAX_STEPS"), (null_model, "_MOST_ROUNDS"), (newton, "MAX_EVALUATIONS")]
)
def test_a_loop_that_runs_out_gives_no_number(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 0 if module is newton else 1)
    says_so(findings(), "the test's model")


def test_controls_that_did_not_converge_give_no_number(monkeypatch):
    monkeypatch.setattr(null_model, "maximise", lambda start: replace(maximise(start), converged=len(start.rates) == 1))
    says_so(findings(), "the controls did not")


@pytest.mark.parametrize(("good", "what"), [(0, "the scheme's rate"), (2, "a placebo")])
def test_a_gain_that_did_not_converge_gives_no_number(monkeypatch, good, what):
    outcomes = iter([True] * good)
    monkeypatch.setattr(evidence, "maximise", lambda *at: replace(maximise(*at), converged=next(outcomes, False)))
    says_so(findings(), what)


def test_more_controls_that_fit_worse_give_no_number(monkeypatch):
    def wrongly_sure(start):
        return replace(start, converged=True) if len(start.rates) > 20 else maximise(start)

    monkeypatch.setattr(null_model, "maximise", wrongly_sure)
    rows = findings()
    assert rows.p_value[0] == 0.05
    says_so(rows[1:], "worse than that with fewer")


def test_expected_weights_that_did_not_converge_give_no_number(monkeypatch):
    monkeypatch.setattr(gravity, "_KERNEL_ROUNDS", 1)
    says_so(findings()[1:], "expected weights")


def power_rows():
    scheme = WeightScheme.model_validate(SCHEMES["trade"])
    trial = evidence.PlaceboTest(null_spec(model_spec(MODEL), scheme, 52, 60), Weights(scheme, TRADE))
    simulations = power.power(trial, 19, 1, worlds=1, only=["links"])
    return tables.power_table([tables.Tested("model", "trade", "", [], simulations)])


@pytest.mark.parametrize(("module", "limit"), [(power, "_CALIBRATION_ROUNDS"), (newton, "MAX_EVALUATIONS")])
def test_no_power_is_given_from_a_world_that_could_not_be_made(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 0)
    table = power_rows()
    assert np.isnan([table[column] for column in ("found", "found_adjusted", "carried")]).all()
    assert set(table["code"]) == {"not_converged"} and all(table["note"])


def test_power_counts_the_worlds_whose_test_failed(monkeypatch):
    monkeypatch.setattr(rates, "_MAX_STEPS", 1)
    table = power_rows()
    assert (table["untested"].tolist(), table["found"].tolist()) == ([1] * 3, [0] * 3)
