"""Weight expressions against dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from epidemics import by_time, by_unit, one_way_links, weekly
from helpers import lattice, network

from netspread.config.weights import WeightScheme
from netspread.errors import InputError
from netspread.weights.summary import network_summary, weights_by_distance
from netspread.weights.weights import Weights

# u000 -> u001 -> u002 -> u000 and u000 -> u002; u000 trades with itself; u003 is an island.
TRADE = np.array([[5.0, 4, 1, 0], [0, 0, 9, 0], [16, 0, 0, 0], [0, 0, 0, 0]])
OFF = 1 - np.eye(4)
BETWEEN, HERDS, X, Y = TRADE * OFF, np.array([1.0, 2, 4, 8]), np.array([0.0, 3, 0, 6]), np.array([0.0, 4, 1, 8])
LINKED, DISTANCE = 1.0 * (BETWEEN > 0), np.hypot(X - X[:, None], Y - Y[:, None])
ORDER = np.array([[0, 1, 1, 0], [2, 0, 1, 0], [1, 2, 0, 0], [0, 0, 0, 0]])
PANEL = weekly(np.ones((3, 4)), TRADE, herds=by_unit(HERDS), x=by_unit(X), y=by_unit(Y), zone=by_unit(list("aabb")))


def weights_of(expression, panel=PANEL, **keys):
    return Weights(WeightScheme(expression=expression, **keys), panel)


def matrix_of(expression, panel=PANEL, **keys):
    weights = weights_of(expression, panel, **keys)
    return weights.matrix(weights.at().value[0])


def power(values, exponent):
    return np.where(values > 0, np.where(values > 0, values, 1.0) ** exponent, 0)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("trade", BETWEEN),
        ("1", OFF),
        ("sqrt(trade)", BETWEEN**0.5),
        ("log1p(trade)", np.log1p(BETWEEN)),
        ("log(trade + 1)", np.log1p(BETWEEN)),
        ("exp(-trade)", np.exp(-BETWEEN) * OFF),
        ("trade ** 0", LINKED),
        ("trade ** -2", power(BETWEEN, -2)),
        ("(trade * source.herds) ** -1", power(BETWEEN * HERDS[:, None], -1)),
        ("(trade > 0) * log(trade)", np.log(np.maximum(BETWEEN, 1))),
        ("trade == 0", OFF - LINKED),
        ("2 < trade <= 9", (BETWEEN > 2) & (BETWEEN <= 9)),
        ("trade / source.herds * target.herds ** 2", BETWEEN / HERDS[:, None] * HERDS**2),
        ("distance", DISTANCE),
        ("distance ** -2", power(DISTANCE, -2)),
        ("(distance < 5.5) / distance", power(DISTANCE * (DISTANCE < 5.5), -1)),
        ("order(trade) ** -2", power(ORDER, -2)),
        ("order(trade) ** 0", ORDER > 0),
        ("order(trade) == 2", ORDER == 2),
        ("exp(-order(trade))", np.exp(-ORDER) * (ORDER > 0)),
        ("source.zone == target.zone", np.kron(np.eye(2), OFF[:2, :2])),
        ("trade * (target.zone != 'a')", BETWEEN * [0, 0, 1, 1]),
    ],
)
def test_expression(expression, expected):
    assert matrix_of(expression) == pytest.approx(1.0 * expected)


@pytest.mark.parametrize("exponent", [-1.5, 0, 0.5])
def test_absent_links_stay_zero_under_an_estimated_power(exponent):
    weights = weights_of("trade ** lambda + 0 * distance", estimate={"lambda": 1})
    jet = weights.at(np.array([exponent]), derivatives=True)
    assert weights.matrix(jet.value[0]) == pytest.approx(power(BETWEEN, exponent))
    assert weights.matrix(jet.first[0][0]) == pytest.approx(power(BETWEEN, exponent) * np.log(np.maximum(BETWEEN, 1)))


def test_a_kernel_keeps_the_pairs_that_underflow_at_its_start():
    weights = weights_of("exp(-(distance / r) ** 2)", estimate={"r": 0.1})
    assert weights.matrix(weights.at(np.array([5.0])).value[0]) == pytest.approx(np.exp(-((DISTANCE / 5) ** 2)) * OFF)


@pytest.mark.parametrize(
    ("scale", "divisor"),
    [("none", 1), ("mean", 7.5), ("source", np.array([[5], [9], [16], [1]])), ("target", np.array([16, 4, 10, 1]))],
)
def test_scales_leave_an_island_at_zero(scale, divisor):
    assert matrix_of("trade", scale=scale) == pytest.approx(BETWEEN / divisor)
    assert weights_of("trade", scale=scale).notes == ["units without links keep zero weights: u003"]


def test_diagonal_and_within():
    assert matrix_of("trade", diagonal=True) == pytest.approx(TRADE)
    assert weights_of("trade", within=True).within.tolist() == [[5, 0, 0, 0]]
    assert weights_of("trade + 1", within=True, scale="mean").within[0] == pytest.approx(np.array([6, 1, 1, 1]) / 2.25)


def test_great_circles():
    panel = weekly(np.ones((3, 3)), lon=by_unit([179.5, -179.5, 0]), lat=by_unit([0.0, 0, 90]))
    assert matrix_of("distance", panel)[0] == pytest.approx([0, 111.195, 10007.56], rel=1e-5)


def test_a_column_by_time_makes_weights_change():
    herds = HERDS * np.arange(1, 4)[:, None]
    weights = weights_of("trade * source.herds", weekly(np.ones((3, 4)), TRADE, herds=by_time(herds)))
    state = np.arange(8.0).reshape(2, 4)
    assert weights.received(state, weights.rows(weights.at().value, 1, 3)) == pytest.approx(state * herds[1:] @ BETWEEN)


def test_a_large_sparse_network_stays_sparse():
    w = one_way_links(400, density=0.01)
    weights = weights_of("trade ** 2 / source.herds", weekly(np.ones((3, 400)), w, herds=by_unit(np.full(400, 2.0))))
    state = np.random.default_rng(1).random((3, 400))
    assert len(weights.source) == np.count_nonzero(w)
    assert weights.received(state, weights.at().value) == pytest.approx(state @ w**2 / 2)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("trade * (trade - 2)", "is -1 from 'u000' to 'u002'"),
        ("log(trade)", "is -inf from 'u000' to 'u003'"),
        ("trade / (source.herds - 2)", r"is -4 from 'u000' to 'u001' \(3 such weights"),
        ("order(trade)", "is inf from 'u000' to 'u003'"),
        ("trade > 100", "is 0 for every pair"),
        ("trad", "did you mean 'trade'"),
        ("herds", "write source.herds or target.herds"),
        ("source.herd", "did you mean 'herds'"),
        ("source.zone", "holds text"),
        ("source.zone == 1", "compares text with a number"),
        ("order(distance)", "takes the name of a network"),
        ("sqr(trade)", "did you mean 'sqrt'"),
        ("log(trade, 2)", r"write it as log\(x\)"),
    ],
)
def test_faults_are_named(expression, message):
    with pytest.raises(InputError, match=message):
        weights_of(expression)


def test_too_many_pairs_are_refused_at_once():
    with pytest.raises(InputError, match="needs 100,000,000 weights"):
        weights_of("1", weekly(np.ones((2, 10_000))))


def test_summaries():
    expected = {"pairs": 12, "zeros": 8, "min": 1, "q1": 3.25, "median": 6.5, "mean": 7.5, "q3": 10.75, "max": 16}
    assert network_summary(network(TRADE), 4) == expected
    x, y = np.divmod(np.arange(30.0), 6)
    panel = replace(weekly(np.ones((2, 30)), lattice(5, 6)), columns={"x": by_unit(x), "y": by_unit(y)})
    weights = weights_of("2 * distance", panel)
    table = weights_by_distance(weights, weights.at().value[0])["weights_by_distance"]
    assert table["links"].sum() == 30 * 29
    assert table["mean"] == pytest.approx(2 * table["distance"])
