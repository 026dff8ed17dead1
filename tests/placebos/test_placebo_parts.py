"""The parts of the test, each against a direct calculation. All data are simulated."""

import numpy as np
import pytest
from scipy import optimize, stats
from worlds import draw_world

from netspread.config.weights import WeightScheme
from netspread.placebos.gravity import Expected, balance
from netspread.placebos.groups import alike
from netspread.placebos.nearness import Nearness
from netspread.placebos.pairs import Pairs
from netspread.placebos.rates import Counts, Quadratic, Rates, maximise
from netspread.placebos.shuffle import Candidate, Shuffler
from netspread.placebos.tables import holm
from netspread.placebos.tuning import parameter_choices
from netspread.weights.weights import Weights

WORLD = draw_world("common_rise", "sparse", 1, periods=12)
USUAL = WORLD.population.values[0]
NEARNESS = Nearness.of(WORLD)


@pytest.mark.parametrize(("level", "size"), [(0.1, 2.0), (300, 5.0), (3, np.inf)])
def test_rates_reach_the_maximum_that_a_general_optimiser_finds(level, size):
    rng = np.random.default_rng(1)
    terms, endemic = rng.gamma(1, level, (4, 60, 8)), rng.gamma(9, level / 9, (60, 8))
    mean = endemic * np.linspace(0, 1, 8) + 0.5 * terms[0] + 0.2 * terms[1]
    counts = 1.0 * rng.poisson(mean * (rng.gamma(size, 1 / size, mean.shape) if np.isfinite(size) else 1))

    def loss(x):
        mean = endemic * x[4:] + np.tensordot(x[:4], terms, 1) + 1e-12
        law = stats.nbinom(size, size / (size + mean)) if np.isfinite(size) else stats.poisson(mean)
        return -law.logpmf(counts).sum()

    start = Rates(Counts(counts, np.full(8, size)), endemic, terms, np.ones(4), np.ones(8))
    found, peer = maximise(start), optimize.minimize(loss, np.ones(12), bounds=[(0, None)] * 12)
    assert loss(np.append(found.rates, found.levels)) == pytest.approx(peer.fun, abs=0.01)
    assert found.loglik - start.loglik == pytest.approx(loss(np.ones(12)) - peer.fun, abs=0.01)
    assert min(found.rates.min(), found.levels.min()) >= 0


def test_a_gravity_law_is_its_own_expectation():
    push, pull = np.random.default_rng(1).lognormal(0, 1, (2, WORLD.n_units))
    source, target = np.nonzero(1 - np.eye(WORLD.n_units))
    weights = push[source] * pull[target] * NEARNESS.between(source, target) ** -1.5
    expected = Expected.of(Pairs(source, target, WORLD.n_units), weights, NEARNESS)
    assert (expected.at(source, target), expected.converged) == (pytest.approx(weights, rel=0.02), True)


def placebos_of(name, nearness=None):
    network, rng = WORLD.networks[name], np.random.default_rng(1)
    candidate = Candidate(Pairs(network.source, network.target, WORLD.n_units), network.values, USUAL, nearness)
    shuffler = Shuffler([candidate], nearness, rng)
    return candidate, [shuffler.draw(rng) for _ in range(20)]


@pytest.mark.parametrize("nearness", [None, NEARNESS])
def test_a_placebo_keeps_each_units_totals_but_not_the_weights(nearness):
    candidate, draws = placebos_of("trade", nearness)
    usual = np.diag(USUAL)
    real, placebo = candidate.real(usual), candidate.placebo(draws[0], usual)
    assert placebo.sum(axis=0) == pytest.approx(real.sum(axis=0))
    assert placebo.sum(axis=1) == pytest.approx(real.sum(axis=1), rel=0.05)
    assert not placebo.diagonal().any()
    assert np.abs(placebo - real).sum() > 0.4 * real.sum()


def test_a_placebo_keeps_the_totals_of_each_period():
    candidate, draws = placebos_of("monthly")
    usual = np.tile(USUAL, (WORLD.n_periods, 1))
    real, placebo = candidate.real(usual), candidate.placebo(draws[0], usual)
    assert np.ptp(real, axis=0).any()
    assert placebo[placebo > 0] == pytest.approx(real[placebo > 0])
    assert placebo.sum() > 0.9 * real.sum()
    assert candidate.control(usual) == pytest.approx(real)


@pytest.mark.parametrize(("nearness", "as_long"), [(None, False), (NEARNESS, True)])
def test_placebos_of_borders_are_mutual_and_as_long_only_if_asked(nearness, as_long):
    candidate, draws = placebos_of("adjacency", nearness)
    real = candidate.links
    for moved in draws:
        linked = moved.dense(np.ones(len(real.source)))
        assert linked.sum() == len(real.source)
        assert (linked == linked.T).all()
    length = np.mean([NEARNESS.between(moved.source, moved.target) for moved in draws])
    assert bool(length == pytest.approx(NEARNESS.between(real.source, real.target).mean(), rel=0.1)) == as_long


def test_the_choices_of_a_parameter_surround_its_start():
    scheme = WeightScheme(expression="exp(-distance / range)", estimate={"range": 0.1}, scale="source")
    ranges = np.ravel(parameter_choices(Weights(scheme, WORLD)))
    assert ranges[0] == 0.1
    assert ranges.min() < 0.03 < 0.3 < ranges.max()


def test_holm():
    assert holm(np.array([0.04, 0.01, 0.03, 0.9])) == pytest.approx([0.09, 0.04, 0.09, 0.9])


@pytest.mark.parametrize("in_last_period", [0, 1])
def test_periods_with_one_link_or_none_can_be_balanced_on_their_own(monkeypatch, in_last_period):
    network, rng = WORLD.networks["monthly"], np.random.default_rng(1)
    links, values = Pairs(network.source, network.target, WORLD.n_units), network.values.copy()
    values[-1] = np.arange(values.shape[1]) < in_last_period
    together = Candidate(links, values, USUAL, None)
    draws = [links, Shuffler([together], None, rng).draw(rng)]
    expected = [together.placebo(moved, WORLD.counts) for moved in draws]
    assert expected[0] == pytest.approx(together.real(WORLD.counts))
    monkeypatch.setattr("netspread.placebos.shuffle._BATCH", 0)
    apart = Candidate(links, values, USUAL, None)
    assert np.array([apart.placebo(moved, WORLD.counts) for moved in draws]) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("nearness", [None, NEARNESS])
def test_a_changing_placebo_is_each_periods_matrix_balanced_on_its_own(nearness):
    candidate, (moved, *_) = placebos_of("monthly", nearness)
    links, expected, values = candidate.links, candidate.expected, WORLD.networks["monthly"].values
    placebo = candidate.placebo(moved, WORLD.counts)
    for period, flows in enumerate(values / values.max() * USUAL[links.source]):
        taken_along = flows / expected.at(links.source, links.target)
        matrix = moved.dense(taken_along * expected.at(moved.source, moved.target))
        push, pull = balance(matrix, *links.totals(flows))
        assert placebo[period] == pytest.approx((WORLD.counts[period] / USUAL * push) @ matrix * pull)


def test_groups_do_not_depend_on_how_many_members_are_halved_together(monkeypatch):
    features = np.random.default_rng(1).normal(size=(3, 1001)).round(1)
    together = alike(features)
    monkeypatch.setattr("netspread.placebos.groups._BLOCK", 40)
    assert np.array_equal(alike(features), together)
    assert set(np.bincount(together)) == {15, 16}


def test_a_further_term_borders_the_quadratic():
    rng = np.random.default_rng(1)
    endemic, *terms = rng.gamma(2, size=(4, 30, 8))
    counts = Counts(1.0 * rng.poisson(endemic + terms[0]), np.full(8, 3.0))
    at = Rates(counts, endemic, np.array(terms[:1]), np.ones(1), np.ones(8))
    null = Quadratic.of(at)
    for term in terms[1:]:
        bordered, whole = null.with_term(null.further(term)), Quadratic.of(at.with_term(term))
        assert np.hstack(bordered.step()) == pytest.approx(np.hstack(whole.step()))
        assert maximise(bordered.at, bordered).loglik == pytest.approx(maximise(whole.at).loglik)
