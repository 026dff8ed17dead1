"""A scheme's variants: their weights, and that each is tested as it would be on its own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import EXTERNAL, lattice, needs_external, network, panel_of
from study import MODEL
from worlds import draw_world

import netspread
from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.data import sparse
from netspread.data.panel import Column
from netspread.data.sparse import SparseRows
from netspread.placebos import variants as module
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.null_spec import null_spec
from netspread.placebos.variants import variant_findings, variants
from netspread.weights.weights import Weights

RNG = np.random.default_rng(1)
TRADE = RNG.integers(1, 9, (12, 8, 8)) * (RNG.random((12, 8, 8)) < 0.4) * 1.0
HERDS = RNG.uniform(1, 5, 8)
COLUMNS = {"source.of herds": Column(HERDS[None]), **{name: Column(RNG.uniform(0, 9, (1, 8))) for name in "xy"}}
WORLD = draw_world("trade", "large", 1, units=20, periods=60)


def variants_of(scheme, trade):
    panel = panel_of(np.ones((12, 8)), networks={"trade": trade}, columns=COLUMNS)
    return dict(variants(Weights(WeightScheme.model_validate(scheme), panel)))


def trial_of(panel, scheme, model=MODEL):
    scheme = WeightScheme.model_validate(scheme)
    spec = null_spec(model_spec(model), scheme, panel.calendar.frequency, panel.n_periods)
    return PlaceboTest(spec, Weights(scheme, panel))


def shares(w, axis):
    return w / np.maximum(w.sum(axis=axis, keepdims=True), 1e-300)


@pytest.mark.parametrize("form", ["static", "changing", "changing and sparse"])
@pytest.mark.parametrize("own", [{}, {"diagonal": True}, {"within": True}, {"estimate": {"power": 2}}])
def test_each_changes_one_thing(form, own, monkeypatch):
    trade = network(TRADE[5] if form == "static" else TRADE)
    if form == "changing and sparse":
        monkeypatch.setattr(sparse, "_SMALL_ARRAY", 0)
        monkeypatch.setattr(sparse, "_FULL_SHARE", 2)
        trade = replace(trade, values=SparseRows.of(trade.values))
    expression = f"trade ** {'power' if 'estimate' in own else 2} / target.`source.of herds`"
    found = variants_of({"expression": expression, "scale": "source", **own}, trade)
    w = TRADE[5] ** 2 / HERDS * (1 if "diagonal" in own else 1 - np.eye(8))
    expected = {
        "scale_target": shares(w, 0),
        "scale_mean": w,
        "sqrt": shares(np.sqrt(w), 1),
        "presence": shares(1.0 * (w > 0), 1),
        "reversed": shares(w.T, 1),
    }
    assert list(found) == list(expected)
    for name, weights in found.items():
        matrix = weights.matrix(weights.rows(weights.at().value, 5, 6)[0])
        np.testing.assert_allclose(matrix / matrix.sum(), expected[name] / expected[name].sum(), err_msg=name)


@pytest.mark.parametrize(
    ("scheme", "names"),
    [
        ("trade", ["scale_source", "scale_target"]),
        ({"expression": "trade", "scale": "source"}, ["scale_target", "scale_mean"]),
        ({"expression": "exp(-distance / r)", "estimate": {"r": 0.1}}, ["scale_source", "scale_target", "sqrt"]),
    ],
)
def test_those_that_equal_the_scheme_are_left_out(scheme, names):
    assert list(variants_of(scheme, network(lattice(2, 4)))) == names


def test_a_flat_variant_is_left_out():
    all_but_one = RNG.uniform(1, 9, (20, 20))
    all_but_one[0, 1] = 0
    trial = trial_of(replace(WORLD, networks={"trade": network(all_but_one)}), "trade")
    assert set(dict(variants(trial.weights))) - set(variant_findings(trial, 19, 1)) == {"presence"}


def test_each_is_tested_as_it_would_be_alone_and_beside_the_other_named_terms():
    scheme, trade = {"expression": "trade", "scale": "source"}, WORLD.networks["trade"]
    turned = np.zeros((20, 20))
    turned[trade.target, trade.source] = trade.values[0]
    panel = replace(WORLD, networks=WORLD.networks | {"turned": network(turned)})
    others = {"other": {"weights": "movements * (trade > 0)"}}
    found = variant_findings(
        trial_of(panel, scheme, MODEL | {"networks": others | {"own": {"weights": scheme}}}), 19, 1
    )
    for name, expression in {"sqrt": "sqrt(trade)", "reversed": "turned"}.items():
        alone = trial_of(panel, scheme | {"expression": expression}, MODEL | {"networks": others}).findings(19, 1)[0]
        assert (found[name].gain, found[name].p_value) == pytest.approx((alone.gain, alone.p_value))
        assert found[name].placebo_gains == pytest.approx(alone.placebo_gains)
    assert found["sqrt"].p_value == 1 / 20


def test_large_tests_are_repeated_only_when_asked_for(monkeypatch):
    monkeypatch.setattr(module, "LARGEST_UNASKED", WORLD.counts.size)
    trial = trial_of(WORLD, "adjacency")
    ((name, skipped),) = variant_findings(trial, 19, 1).items()
    assert (name, skipped.code, np.isnan(skipped.p_value)) == ("", "too_large", True)
    assert "scale_source" in variant_findings(trial, 19, 1, at_any_size=True)


@needs_external
def test_the_scale_decides_for_commuting_and_us_influenza():
    counts, units, flows = (
        pd.read_csv(EXTERNAL / f"flu_us_states/{name}.csv") for name in ("counts", "units", "flows")
    )
    panel = netspread.panel_from_frames(counts, units, {"flows": flows}, population="population")
    found = variant_findings(trial_of(panel, {"expression": "flows", "scale": "source"}), 39, 1)
    assert found["reversed"].p_value < 0.05 < found["scale_mean"].p_value
    assert found["reversed"].gain > 2 * found["scale_target"].gain
