"""A simulated stand-in for the Coxiellosis data of Schrödle, Held and Rue, drawn from their model PM 7.

    count[t, i] ~ Poisson(herds[i] * exp(alpha + z[t, i]))
    z[t, i] = lambda * z[t - 1, i] + rho * sum_j w[j, i] * z[t - 1, j] + noise,   z[0] = noise

It shares no code with the models, so that recovering its parameters is a test of them.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.data.formats.save import csv_text, save_text
from netspread.data.panel import Column, Network, Panel
from netspread.stand_ins.cattle_trade import draw_herds, draw_trade
from netspread.stand_ins.regions import Regions, draw_regions

# From the paper.
N_REGIONS = 185
YEARS = range(2004, 2010)
CASES_A_YEAR = 47
LAMBDA, RHO = 0.78, 0.0048
# Not published. Fits to later Swiss notifications give about this value.
NOISE_SD = 1.0

UNITS = tuple(f"R{k + 1:03}" for k in range(N_REGIONS))


@dataclass(frozen=True)
class StandIn:
    """`trade` is [source, target], with trade within regions on the diagonal; `latent` and `counts` are (years, n)."""

    seed: int
    regions: Regions
    herds: Array
    cattle: Array
    trade: Array
    alpha: float
    latent: Array
    counts: Array

    def unit_columns(self) -> dict[str, Array]:
        x, y = self.regions.centres.T
        return {"x": x, "y": y, "herds": self.herds, "cattle": self.cattle, "herd_size": self.cattle / self.herds}

    def truth(self) -> dict[str, Any]:
        return {
            "simulated": True,
            "description": "Simulated from model PM 7 of Schrödle, Held and Rue. These are not the authors' data.",
            "seed": self.seed,
            "weights": {"expression": "trade / source.cattle * source.herd_size", "scale": "mean"},
            "lambda": LAMBDA,
            "rho": RHO,
            "sd": NOISE_SD,
            "alpha": self.alpha,
            "expected_cases_a_year": CASES_A_YEAR,
        }

    def panel(self) -> Panel:
        """What reading the files gives, without the map and with the years numbered from 0."""
        adjacency = np.zeros((N_REGIONS, N_REGIONS))
        adjacency[tuple(self.regions.neighbours.T)] = 1
        columns = {name: Column(values[None].astype(float)) for name, values in self.unit_columns().items()}
        networks = {"adjacency": _network(adjacency + adjacency.T), "trade": _network(self.trade)}
        return Panel(self.counts.astype(float), UNITS, columns=columns, population=columns["herds"], networks=networks)


def simulate(seed: int) -> StandIn:
    map_rng, herd_rng, trade_rng, noise_rng, count_rng = np.random.default_rng(seed).spawn(5)
    regions = draw_regions(N_REGIONS, map_rng)
    herds, cattle = draw_herds(N_REGIONS, herd_rng)
    trade = draw_trade(cattle, regions.distances(), trade_rng)

    # Trade per head of cattle times the herd size is trade per herd.
    weights = trade / herds[:, None]
    np.fill_diagonal(weights, 0)
    weights /= weights[weights > 0].mean()
    latent = noise_rng.normal(0, NOISE_SD, (len(YEARS), N_REGIONS))
    for t in range(1, len(YEARS)):
        latent[t] += LAMBDA * latent[t - 1] + RHO * latent[t - 1] @ weights

    # The process is not stationary, so its level varies widely between draws; the intercept takes that up.
    risk = herds * np.exp(latent)
    alpha = float(np.log(CASES_A_YEAR * len(YEARS) / risk.sum()))
    return StandIn(seed, regions, herds, cattle, trade, alpha, latent, count_rng.poisson(np.exp(alpha) * risk))


def write(folder: Path, seed: int) -> None:
    """Write counts.csv, units.csv, adjacency.csv, trade.csv, map.geojson and truth.json."""
    data, units = simulate(seed), np.array(UNITS)
    year, unit = np.indices(data.counts.shape).reshape(2, -1)
    left, right = data.regions.neighbours.T
    source, target = np.nonzero(data.trade)
    features = [
        {
            "type": "Feature",
            "properties": {"unit": name},
            "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]},
        }
        for name, ring in zip(UNITS, data.regions.outlines, strict=True)
    ]
    texts = {
        "counts.csv": csv_text({"time": YEARS.start + year, "unit": units[unit], "count": data.counts.ravel()}),
        "units.csv": csv_text({"unit": units, **data.unit_columns()}),
        "adjacency.csv": csv_text({"source": units[left], "target": units[right]}),
        "trade.csv": csv_text({"source": units[source], "target": units[target], "value": data.trade[source, target]}),
        "map.geojson": json.dumps({"type": "FeatureCollection", "name": "simulated", "features": features}) + "\n",
        "truth.json": json.dumps(data.truth(), indent=2) + "\n",
    }
    for name, text in texts.items():
        save_text(folder / name, text)


def _network(matrix: Array) -> Network:
    source, target = np.nonzero(matrix)
    return Network(source, target, matrix[None, source, target].astype(float))
