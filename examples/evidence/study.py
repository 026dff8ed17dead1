"""Does the test against placebo networks hold? How often it credits a network, where the truth is known.

`worlds` are simulated, with 50 units × 156 periods, or 150 × 6 for a rare disease. `risks` are of the first size, and
try `timing`. `outbreaks` have 100 units. `shuffled` are real counts with a network that means nothing, because its
unit names are shuffled. Finished cells are kept in results/cells, so that a stopped study carries on; delete results/
to start afresh.
"""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from outbreaks import STARS, arrival_worlds
from shared_risks import TRUTHS, draw_risk_world
from tqdm import tqdm
from worlds import KERNELS, MEAN_COUNTS, NO_SPREAD, draw_world

from netspread.config.registry import model_spec
from netspread.config.sources import DataSpec
from netspread.config.weights import WeightScheme
from netspread.data.formats.save import save_text
from netspread.data.load import load
from netspread.data.panel import Network, Panel
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.findings import LEVEL, THROUGH_CONTROLS
from netspread.placebos.null_spec import null_spec
from netspread.weights.weights import Weights

BUNDLED = Path(__file__).resolve().parents[2] / "data"
MODEL = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1 + t + season(1)"}
SCHEMES: dict[str, dict[str, Any]] = {
    **{name: {"expression": name, "scale": "source"} for name in ("trade", "movements", "monthly", "adjacency")},
    "trade_power": {"expression": "trade ** power", "estimate": {"power": 1}, "scale": "source"},
}
STAR_SCHEMES = {name: {"expression": name, "scale": "mean"} for name in STARS}
PLACEBOS = 99
FEWEST_PLACEBOS = 19


@dataclass(frozen=True)
class Cell:
    """One row of a table: a scheme, and a way to make a panel from a seed."""

    table: str
    truth: str
    counts: str
    weights: str
    panel: Callable[[int], Panel]

    def outcomes(self, seed: int) -> dict[str, bool]:
        if self.table == "simulated_outbreaks":
            return arrival_credits(self.panel(seed), self.weights, seed)
        if self.table == "simulated_risks":
            return spread_claims(self.panel(seed), self.weights, seed)
        return dict(zip(THROUGH_CONTROLS, credited(self.panel(seed), self.weights, seed), strict=True))


def trial(panel: Panel, weights: str) -> PlaceboTest:
    scheme = WeightScheme.model_validate((SCHEMES | STAR_SCHEMES)[weights])
    model = MODEL if panel.n_periods >= panel.calendar.frequency else MODEL | {"endemic": "1"}
    spec = null_spec(model_spec(model), scheme, panel.calendar.frequency, panel.n_periods)
    return PlaceboTest(spec, Weights(scheme, panel))


def credited(panel: Panel, weights: str, seed: int, placebos: int = PLACEBOS) -> tuple[bool, bool]:
    """Whether `links` and whether `beyond_distance` has a p-value of at most 5%."""
    links, beyond = trial(panel, weights).findings(placebos, seed, LEVEL, only=THROUGH_CONTROLS)
    return links.p_value <= LEVEL, beyond.p_value <= LEVEL


def spread_claims(panel: Panel, weights: str, seed: int) -> dict[str, bool]:
    """Spread is claimed where `timing` and `links` pass. The second is slow, and only asked after a pass."""
    tests = trial(panel, weights)
    (timing,) = tests.findings(0, seed, only=["timing"])
    leads = timing.p_value <= LEVEL
    spread = leads and tests.findings(FEWEST_PLACEBOS, seed, LEVEL, only=["links"])[0].p_value <= LEVEL
    return {"tested": timing.was_tested, "timing": leads, "spread": spread}


def arrival_credits(panel: Panel, weights: str, seed: int) -> dict[str, bool]:
    found = trial(panel, weights).findings(PLACEBOS, seed, LEVEL, only=["arrival"])
    tested, passed = any(each.was_tested for each in found), any(each.p_value <= LEVEL for each in found)
    return {"asked": bool(found), "tested": tested, "arrival": passed}


@cache
def real_panel(folder: Path) -> Panel:
    keys: dict[str, Any] = {"counts": "counts.csv", "units": "units.csv", "frequency": 52, "population": "population"}
    if folder.name == "influenza":
        keys |= {"population": "population_share", "map": {"file": "map.geojson", "coordinates": "planar"}}
    keys["networks"] = {"adjacency": {"file": "adjacency.csv", "directed": False}}
    return load(DataSpec.model_validate(keys), folder)


def shuffled(folder: Path, seed: int) -> Panel:
    panel = real_panel(folder)
    real, names = panel.networks["adjacency"], np.random.default_rng(seed).permutation(panel.n_units)
    source, target = names[real.source], names[real.target]
    order = np.lexsort((target, source))
    return replace(panel, networks={"adjacency": Network(source[order], target[order], real.values[:, order])})


def cells(us_states: Path | None) -> Iterator[Cell]:
    for counts in MEAN_COUNTS:
        # Every truth meets the dense and the sparse network; the other three kinds take turns.
        for truth, third in zip((*NO_SPREAD, *KERNELS), ("movements", "monthly", "trade_power") * 2, strict=True):
            for weights in ("trade", "adjacency", third):
                yield Cell("simulated_worlds", truth, counts, weights, partial(draw_world, truth, counts))
        for weights in SCHEMES:
            truth = weights.removesuffix("_power")
            yield Cell("simulated_worlds", truth, counts, weights, partial(draw_world, truth, counts))
    for weights in ("trade", "adjacency"):
        for truth in ("common_rise", "unequal_sizes", "exponential", weights):
            yield Cell("simulated_worlds", truth, "rare", weights, partial(draw_world, truth, "rare"))
    for name, world in TRUTHS.items():
        for counts in MEAN_COUNTS:
            yield Cell("simulated_risks", name, counts, world.network, partial(draw_risk_world, name, counts))
    yield from (Cell("simulated_outbreaks", *world) for world in arrival_worlds())
    for folder in filter(None, (BUNDLED / "measles", BUNDLED / "influenza", us_states)):
        yield Cell("shuffled_networks", "shuffled", folder.name, "adjacency", partial(shuffled, folder))


def count_credits(cell: Cell, trials: int, results: Path) -> pd.DataFrame:
    path = results / "cells" / f"{cell.table}-{cell.truth}-{cell.counts}-{cell.weights}-{trials}.csv"
    if not path.exists():
        totals = pd.DataFrame([cell.outcomes(seed) for seed in range(1, trials + 1)]).sum().to_dict()
        row = {"truth": cell.truth, "counts": cell.counts, "weights": cell.weights, "trials": trials}
        save_text(path, pd.DataFrame([row | totals]).to_csv(index=False))
    return pd.read_csv(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", type=int, default=200, help="simulated worlds in each cell (default: %(default)s)")
    parser.add_argument("--shuffles", type=int, default=100, help="shuffles of each network (default: %(default)s)")
    parser.add_argument("--us-states", type=Path, metavar="DIR", help="further counts.csv, units.csv and adjacency.csv")
    tables = list(dict.fromkeys(cell.table for cell in cells(None)))
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables, help="those to make (default: all)")
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--results", type=Path, default=Path(__file__).parent / "results", help="the output folder")
    options = parser.parse_args()
    if min(options.worlds, options.shuffles, options.cores) < 1:
        parser.error("--worlds, --shuffles and --cores must be 1 or more")
    for table in options.tables:
        trials = options.shuffles if table == "shuffled_networks" else options.worlds
        own = [cell for cell in cells(options.us_states) if cell.table == table]
        with ProcessPoolExecutor(options.cores) as pool:
            rows = pool.map(partial(count_credits, trials=trials, results=options.results), own)
            frame = pd.concat(tqdm(rows, total=len(own), unit="cell"))
        save_text(options.results / f"{table}.csv", frame.to_csv(index=False))
        print(f"\n{table.replace('_', ' ')}: how often the network is credited\n{frame.to_string(index=False)}")


if __name__ == "__main__":
    main()
