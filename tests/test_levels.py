"""The suite of coverage and levels: its bookkeeping, and its quickest cells on a few seeded worlds."""

import numpy as np
import pytest
from levels.suite import LASTING_SHOCKS, NO_SHOCKS, Cell, Finding, Interval, Ratio, all_cells

# A cell, its worlds, and under which shocks; then the range in which the first figure of each claim must lie.
QUICK = [
    ("latent", 8, NO_SHOCKS, {"`lambda`, `sd`": (0.8, 1), "next count": (0.88, 0.99)}),
    ("plain", 12, NO_SHOCKS, {"rates": (0.85, 1), "terms": (0.85, 1), "next count": (0.9, 0.99)}),
    ("season", 8, LASTING_SHOCKS, {"found": (0, 0.13)}),
    ("stratified", 15, NO_SHOCKS, {"`rho`": (0.85, 1), "next total": (0.9, 0.99)}),
    ("averted", 6, LASTING_SHOCKS, {"ahead, by unit": (0.8, 1), "past": (0.8, 1), "best 5": (0.9, 1)}),
    ("tsir", 4, NO_SHOCKS, {"`background`": (0.75, 1), "next count": (0.9, 0.99)}),
    ("point_si", 1, NO_SHOCKS, {"parameters": (0.6, 1)}),
    ("sir", 2, NO_SHOCKS, {"`R0`": (1, 1)}),
    ("preset", 1, NO_SHOCKS, {"8 weeks, units": (0.75, 1), "120 weeks, units": (0.75, 1)}),
    ("backtest", 12, LASTING_SHOCKS, {"better": (0, 0.1)}),
]


@pytest.mark.parametrize(("name", "worlds", "shocks", "ranges"), QUICK, ids=[case[0] for case in QUICK])
def test_a_cell_keeps_its_levels(name, worlds, shocks, ranges):
    found = all_cells()[name].run(shocks, worlds, seed=1)
    for claim, (low, high) in ranges.items():
        assert low <= found[claim][0] <= high, claim


def test_rows_average_each_claim_over_the_worlds_that_judge_it():
    turns = iter(range(4))

    def world(rng, shocks):
        k = next(turns)
        always = {"test": Finding(k == 0, k > 0, k < 2), "bias": Ratio(k, 1, k == 3), "band": Interval(k / 4, k == 0)}
        return always | ({"size": Interval(k == 3)} if k > 1 else {})

    assert Cell("made", world, (LASTING_SHOCKS,), 4).rows(4, seed=1) == [
        "| `made`, 4 worlds | test |  | 25/75 (50; 0/100) |",
        "|  | bias |  | ×1.50±0.56 (25; ×1.00±0.47) |",
        "|  | band |  | 38 (25; 50) |",
        "|  | size |  | 50 |",
    ]


def test_shocks_have_the_mean_1_and_last():
    factor = LASTING_SHOCKS.factor(np.random.default_rng(1), 20_000)[:, 0]
    logs = np.log(factor)
    assert (factor.mean(), logs.std(), np.corrcoef(logs[1:], logs[:-1])[0, 1]) == pytest.approx((1, 0.3, 0.8), abs=0.02)
