"""A network that changes gives the same results whether it is held as whole rows or as single cells."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import network, panel_of, stored
from saved_files import grid, read

import netspread
from netspread.config.weights import WeightScheme
from netspread.data import sparse
from netspread.data.panel import Column
from netspread.data.sparse import SparseRows
from netspread.errors import InputError
from netspread.weights.weights import Weights

PERIODS, UNITS = 40, 12
SPREAD = {"family": "endemic_epidemic", "ar": "1", "network": "1", "endemic": "1"}
POWER = {"expression": "trade ** power", "estimate": {"power": 1}, "scale": "mean"}


@pytest.fixture(autouse=True)
def small_arrays_stay_sparse(monkeypatch):
    monkeypatch.setattr(sparse, "_SMALL_ARRAY", 0)
    monkeypatch.setattr(sparse, "_FULL_SHARE", 2)


def both_forms():
    rng = np.random.default_rng(1)
    shape = (PERIODS + 3, UNITS, UNITS)
    trade, visits = (rng.integers(1, 6, shape) * (rng.random(shape) < share) for share in (0.06, 0.3))
    trade[7] = 0
    counts = np.full((PERIODS, UNITS), 3.0)
    for t in range(1, PERIODS):
        counts[t] = rng.poisson(2 + 0.3 * counts[t - 1] + 0.15 * counts[t - 1] @ trade[t])
    columns = {name: Column(rng.uniform(1, 9, (1, UNITS))) for name in "xy"}
    columns |= {"herds": Column(rng.uniform(1, 2, (PERIODS + 4, UNITS)), -1), "rain": Column(rng.random((50, 1)), 0)}
    networks = {
        "trade": network(trade),
        "visits": replace(network(visits), first=1),
        "ring": network(np.eye(UNITS, k=1)),
    }
    whole = panel_of(counts, networks=networks, columns=columns, population=Column(np.full((1, UNITS), 5000.0)))
    cells = stored(replace(networks["trade"], values=SparseRows.of(networks["trade"].values)))
    return whole, replace(whole, networks=networks | {"trade": cells})


@pytest.mark.parametrize("scale", ["none", "mean", "source", "target"])
@pytest.mark.parametrize(
    "scheme",
    [
        {"expression": "sqrt(trade)", "diagonal": True},
        {"expression": "trade > 2", "within": True},
        {"expression": "trade / source.herds * target.x * source.rain"},
        {"expression": "trade * visits + ring * trade"},
        {"expression": "trade + a * ring + visits", "estimate": {"a": 0.5}},
        {"expression": "trade ** a * exp(-distance / b) / order(visits)", "estimate": {"a": 0.7, "b": 3}},
        {"expression": "1 + trade"},
    ],
)
def test_weights_and_their_derivatives(scheme, scale):
    whole, cells = (Weights(WeightScheme(**scheme, scale=scale), panel) for panel in both_forms())
    assert (cells.at().value.ndim == 1) == (scheme["expression"] != "1 + trade")
    np.testing.assert_array_equal([whole.source, whole.target], [cells.source, cells.target])
    np.testing.assert_array_equal(whole.within, cells.within)
    one, other = ([j.value, *j.first.values(), *j.second.values()] for j in (w.at(None, True) for w in (whole, cells)))
    state = whole.panel.counts[2:9]
    for a, b in zip(one, other, strict=True):
        assert cells.rows(b, 1, PERIODS) == pytest.approx(whole.rows(a, 1, PERIODS))
        assert cells.mean(b) == pytest.approx(whole.mean(a))
        for periods in (range(3, 10), range(7, 8), range(8, 9)):
            assert cells.received_in(periods, state, b) == pytest.approx(whole.received_in(periods, state, a))


def test_a_faulty_weight_is_named_alike():
    messages = []
    for panel in both_forms():
        with pytest.raises(InputError) as caught:
            Weights(WeightScheme(expression="trade * (source.x - 3)"), panel)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def alike(one, other):
    if "source" in one:  # rounding decides the order of links that tie
        one, other = (table.sort_values(["source", "target", "weight"], ignore_index=True) for table in (one, other))
    pd.testing.assert_frame_equal(one, other, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "weights"),
    [
        (SPREAD, POWER),
        (SPREAD | {"network": "1 + rain", "networks": {"near": {"weights": "ring"}}}, "trade"),
        (SPREAD | {"missing_lags": "fill"}, {"expression": "trade", "scale": "source"}),
        ({"family": "latent_ar", "predictor": "1", "ar": True, "network": True}, "sqrt(trade)"),
        ({"family": "tsir", "network": True, "reporting_rate": 1, "births": "herds", "transmission": "1"}, POWER),
        ({"family": "sir", "network": True, "background": True, "infectious_period": 2}, "trade"),
    ],
)
def test_fits_and_forecasts(model, weights):
    panels = both_forms()
    if model["family"] == "endemic_epidemic":
        panels[0].counts[5, 2] = np.nan
    whole, cells = (netspread.fit(panel, model, weights, leave_out=32 * (model["family"] == "sir")) for panel in panels)
    alike(whole.estimates, cells.estimates)
    numbers = {name: value for name, value in whole.statistics.items() if isinstance(value, float)}
    assert {name: cells.statistics[name] for name in numbers} == pytest.approx(numbers, rel=1e-4, nan_ok=True)
    for name, table in whole.details.items():
        alike(table, cells.details[name])
    if model["family"] == "endemic_epidemic":
        alike(whole.forecast(2).scores, cells.forecast(2).scores)
        alike(whole.horizon(2), cells.horizon(2))


def test_the_test_against_placebos():
    alike(*(netspread.evidence(panel, SPREAD, POWER, placebos=19) for panel in both_forms()))


def test_memory_follows_the_movements_and_not_periods_times_links():
    rng, units, periods, moves = np.random.default_rng(2), 300, 1500, 60_000
    rows = np.column_stack([rng.integers(1, periods + 1, moves), rng.integers(0, units, (moves, 2))])
    files = {"n.csv": "time,source,target\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows)}
    counts = (grid(range(units), [1]) + "".join(f"{t},0,1\n" for t in range(2, periods + 1)), {"absent": "zero"})
    tracemalloc.start()
    try:
        panel = read(counts, files, networks={"n": {"file": "n.csv", "layout": "records", "per_period": True}})
        weights = Weights(WeightScheme(expression="n", diagonal=True), panel)
        received = weights.received_in(range(periods), np.ones((periods, units)), weights.at().value)
        assert tracemalloc.get_traced_memory()[1] < 100_000_000
    finally:
        tracemalloc.stop()
    assert periods * len(weights.source) > 60_000_000
    np.testing.assert_array_equal(received.sum(axis=1), np.bincount(rows[:, 0] - 1))
