"""The simulated stand-in with relative trade against NUTS; `tests/reference/make_stand_in_nuts.py` makes the reference.

The tolerances of estimates and of the total are those of test_latent_exact.py.
"""

import json
from functools import cache

import numpy as np
import pytest
from helpers import ROOT, column
from latent_helpers import latent

from netspread.evaluation.limits import forecast_table
from netspread.stand_ins.coxiellosis import UNITS, simulate

EXACT = json.loads((ROOT / "tests/reference/stand_in_nuts.json").read_text())
HUB = UNITS.index(EXACT["hub"])


@cache
def fitted():
    model = latent(simulate(1).panel(), {"expression": "trade / source.cattle", "scale": "mean"})
    fit = model.fit(5)
    return column(model.summarise(fit)), model.forecast(fit, 5)


def test_the_estimates_are_the_samplers():
    for name, exact in EXACT["parameters"].items():
        assert fitted()[0][name] == pytest.approx(exact["mean"], abs=0.1 * exact["sd"] + 2 * exact["mcse_mean"]), name


def test_the_other_units_have_the_samplers_total():
    exact = EXACT["total_of_the_others"]
    total = np.delete(fitted()[1].mean, HUB).sum()
    assert total == pytest.approx(exact["mean"], abs=0.01 * exact["mean"] + 2 * exact["mcse_mean"])


def test_the_hub_is_marked_and_its_tail_is_not_cut():
    forecast = fitted()[1]
    assert forecast_table(forecast, np.zeros(len(UNITS)))["heavy_tail"][HUB]
    exact = EXACT["hub_cdf"]["100"]
    assert 1 - forecast.cdf(np.full(len(UNITS), 100.0))[HUB] > 1 - exact["mean"] - 2 * exact["mcse_mean"] > 0
