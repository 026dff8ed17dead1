"""The data and models that are timed."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import movements
import numpy as np
from scipy import sparse

import netspread
from netspread.arrays import Array
from netspread.config.family import ModelSpec
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.sources import DataSpec
from netspread.config.weights import WeightScheme
from netspread.data.calendar import Calendar
from netspread.data.load import load
from netspread.data.panel import Network, Panel
from netspread.outlook.recipe import Recipe

BUNDLED = Path(__file__).resolve().parents[1] / "data"
ADJACENCY = {"adjacency": {"file": "adjacency.csv", "directed": False}}
BY_SOURCE = WeightScheme(expression="adjacency", scale="source")
LATENT = {"family": "latent_ar", "ar": True, "network": True}
NEGBIN = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1"}


@dataclass(frozen=True)
class Work:
    """A fit with its summary, or if `origins` is given, a refit and a forecast for each of those.

    With `placebos`, the tests against that many placebo networks instead,
    and with `variants` those of the scheme's variants too. With `ahead`, also the sources, and the outlook
    and first cases for so many periods.
    """

    panel: Panel
    scheme: WeightScheme
    spec: ModelSpec
    origins: range | None = None
    placebos: int = 0
    variants: bool = False
    ahead: int = 0


def influenza(kind: str) -> Work:
    panel = _read(BUNDLED / "influenza", population="population_share", frequency=52, networks=ADJACENCY)
    if kind == "latent":
        return Work(panel, BY_SOURCE, model_spec(LATENT | {"predictor": "1 + season(1)"}))
    random = "correlated" if kind == "random" else None
    endemic = {"formula": "1 + I((t - 208) / 100) + season(3)", "random": random}
    spec = model_spec(NEGBIN | {"network": {"random": random}, "endemic": endemic})
    return Work(panel, BY_SOURCE, spec, range(312, 416) if kind == "rolling" else None)


def influenza_evidence(estimated: bool) -> Work:
    shapes = {"file": "map.geojson", "coordinates": "planar"}
    panel = _read(BUNDLED / "influenza", population="population_share", frequency=52, networks=ADJACENCY, map=shapes)
    power_law = WeightScheme(expression="order(adjacency) ** -decay", estimate={"decay": 2}, scale="source")
    return replace(influenza("fixed"), panel=panel, scheme=power_law if estimated else BY_SOURCE, placebos=199)


def influenza_outlook() -> Work:
    return replace(influenza("fixed"), ahead=4)


def influenza_variants() -> Work:
    return replace(influenza_evidence(False), variants=True)


def movement_evidence(kind: str, *sizes: int) -> Work:
    """`kind` is a function of movements.py."""
    spec = model_spec(NEGBIN | {"network": "1", "endemic": "1 + season(1)"})
    scheme = WeightScheme(expression="movements", scale="source")
    return Work(getattr(movements, kind)(*sizes), scheme, spec, placebos=199)


def swiss(folder: str, links: str) -> Work:
    """Coxiellosis in 184 districts, 2009-2013, with their adjacency or with simulated links between half the pairs."""
    panel = _read(Path(folder), population="farms", networks=ADJACENCY).head(5)
    if links == "adjacency":
        return Work(panel, WeightScheme(expression="adjacency"), model_spec(LATENT))
    rng, n = np.random.default_rng(1), panel.n_units
    w = (rng.random((n, n)) < 0.5) * rng.lognormal(0, 1, (n, n)) * (1 - np.eye(n))
    panel = replace(panel, networks={"trade": _network(sparse.csr_array(w))})
    return Work(panel, WeightScheme(expression="trade", scale="target"), model_spec(LATENT))


def measles_towns(folder: str) -> Work:
    counts = {"file": "counts_wide.csv", "layout": "wide"}
    panel = _read(Path(folder), counts=counts, population="population", frequency=52)
    scheme = WeightScheme(expression="distance ** -decay", estimate={"decay": 2}, scale="source")
    return Work(panel, scheme, model_spec(NEGBIN | {"network": "1", "endemic": "0 + unit + t + season(1)"}))


@dataclass(frozen=True)
class Decision:
    """A scenario, or without one the ranking of all units, from a fit that is not timed."""

    fitted: "netspread.Fitted"  # quoted, so that other cases do not count the memory of pandas
    scenario: dict[str, Any] | None
    periods: int = 8


def decision(question: str, towns: str | None = None) -> Decision:
    """On influenza, or on the towns in that folder. The question is `ahead`, `past` (all periods) or `levers`."""
    work = measles_towns(towns) if towns else influenza("fixed")
    recipe = Recipe(work.spec, work.scheme, Prior(), 1)
    model, zone = recipe.on(work.panel), {"units": work.panel.units[:20], "outgoing": 0, "own": 0.5}
    scenarios = {"ahead": zone, "past": zone | {"from": work.panel.calendar.label(0)}, "levers": None}
    return Decision(netspread.Fitted(model, model.fit(work.panel.n_periods), recipe), scenarios[question])


def simulated_epidemic(units: int, periods: int) -> Work:
    """Negative binomial counts on a grid, with random intercepts in all three parts."""
    rng, grid = np.random.default_rng(1), _grid(units)
    own, rate, endemic = np.exp(rng.normal([[-1.1], [-1.8], [0]], [[0.2], [0.3], [0.6]], (3, units)))
    counts = np.zeros((periods, units))
    for t in range(1, periods):
        received = (counts[t - 1] / grid.sum(axis=1)) @ grid
        mean = own * counts[t - 1] + rate * received + endemic * np.exp(0.8 * np.sin(2 * np.pi * t / 52))
        counts[t] = rng.negative_binomial(3, 3 / (3 + mean))
    parts = {name: {"random": "iid"} for name in ("ar", "network")}
    spec = model_spec(NEGBIN | parts | {"endemic": {"formula": "1 + t + season(1)", "random": "iid"}})
    return Work(_panel(counts, grid), BY_SOURCE, spec)


def simulated_latent(units: int, periods: int) -> Work:
    """Poisson counts on a grid, with lambda 0.4, rho 0.3 and sd 0.6."""
    rng, grid = np.random.default_rng(1), _grid(units)
    z = rng.normal(0, 0.6, (periods, units))
    for t in range(1, periods):
        z[t] += 0.4 * z[t - 1] + 0.3 * (z[t - 1] / grid.sum(axis=1)) @ grid
    return Work(_panel(1.0 * rng.poisson(np.exp(z)), grid), BY_SOURCE, model_spec(LATENT))


def communes() -> Work:
    """526 of 2,000 scattered units are infected in 20 periods. The summary holds the forecast of the next."""
    from levels import individuals  # here, so that other cases do not count the memory of pandas

    truth = {"background": 0.001, "theta": 0.02, "weights.range": 1.5}
    panel = individuals.scattered_units(np.random.default_rng(1), 2000, truth, np.ones(20))
    return Work(panel, WeightScheme.model_validate(individuals.KERNEL), model_spec({"family": "point_si"}))


def _read(folder: Path, **keys: Any) -> Panel:
    return load(DataSpec.model_validate({"counts": "counts.csv", "units": "units.csv"} | keys), folder)


def _grid(units: int) -> sparse.csr_array:
    """The adjacency of a nearly square grid, filled row by row."""
    width, unit = round(units**0.5), np.arange(units)
    beside, below = unit[:-1][unit[1:] % width > 0], unit[:-width]
    pairs = np.append(beside, below), np.append(beside + 1, below + width)
    one_way = sparse.csr_array((np.ones(len(pairs[0])), pairs), (units, units))
    return one_way + one_way.T


def _network(matrix: sparse.csr_array) -> Network:
    links = matrix.sorted_indices().tocoo()
    return Network(links.row.astype(int), links.col.astype(int), links.data[None])


def _panel(counts: Array, grid: sparse.csr_array) -> Panel:
    units = tuple(f"r{k:05}" for k in range(counts.shape[1]))
    return Panel(counts, units, Calendar(frequency=52), networks={"adjacency": _network(grid)})
