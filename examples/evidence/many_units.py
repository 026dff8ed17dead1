"""Does the method for many units hold? It is forced on simulated worlds that are small enough to repeat."""

import argparse
from functools import partial
from unittest.mock import patch

import pandas as pd
from shared_risks import TRUTHS, Truth, draw_risk_world
from study import FEWEST_PLACEBOS, trial
from worlds import draw_world

from netspread.data.panel import Panel
from netspread.placebos import pairs
from netspread.placebos.findings import LEVEL

UNITS, PERIODS = 600, 40


def weather(network: str, counts: str, seed: int, units: int, periods: int) -> Panel:
    with patch.dict(TRUTHS, weather=Truth("weather", network=network)):
        return draw_risk_world("weather", counts, seed, units, periods)


# For each truth and the network that is tested: a world from its size of counts, a seed, its units and its periods.
WORLDS = {
    ("common_rise", "movements"): partial(draw_world, "common_rise"),
    ("unequal_sizes", "monthly"): partial(draw_world, "unequal_sizes"),
    ("gaussian", "adjacency"): partial(draw_world, "gaussian"),
    ("regional_weather", "movements"): partial(weather, "movements"),
    ("regional_weather", "adjacency"): partial(weather, "adjacency"),
    ("movements", "movements"): partial(draw_world, "movements"),
}


def passes(panel: Panel, weights: str, seed: int) -> dict[str, bool]:
    with patch.object(pairs, "MOST_UNITS_WITH_ALL_PAIRS", 0):
        found = trial(panel, weights).findings(FEWEST_PLACEBOS, seed, LEVEL, ["links", "beyond_distance", "timing"])
    tested = all(each.was_tested for each in found)
    return {"tested": tested} | {each.question: each.p_value <= LEVEL for each in found}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", type=int, default=30, help="for each row, half with sparse counts and half large")
    worlds = parser.parse_args().worlds
    for (truth, weights), draw in WORLDS.items():
        panels = (draw(("sparse", "large")[seed % 2], seed, UNITS, PERIODS) for seed in range(worlds))
        totals = pd.DataFrame(passes(panel, weights, seed) for seed, panel in enumerate(panels)).sum().to_dict()
        print(f"{truth}, {weights}: of {worlds} simulated worlds, {totals}", flush=True)


if __name__ == "__main__":
    main()
