"""Cells, their outcomes, and the rows that they give."""

import pkgutil
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array

Rng = np.random.Generator
LEVEL = 0.05
WORLDS = 200
HEADER = "| cell | claim | under the model | under shocks |\n|---|---|---|---|"


class Shocks(NamedTuple):
    """What all units share, and the fitted model lacks."""

    sd: float
    autocorrelation: float

    def factor(self, rng: Rng, periods: int) -> Array:
        """(periods, 1), with the mean 1. Its logarithm is a stationary AR(1) series."""
        return np.exp(self.sd * autoregressive(rng, (periods, 1), self.autocorrelation) - self.sd**2 / 2)


NO_SHOCKS, LASTING_SHOCKS = Shocks(0.0, 0.0), Shocks(0.3, 0.8)


def autoregressive(rng: Rng, shape: tuple[int, int], autocorrelation: float) -> Array:
    """Independent stationary AR(1) columns of variance 1."""
    series = rng.standard_normal(shape)
    for t in range(1, shape[0]):
        series[t] = autocorrelation * series[t - 1] + np.sqrt(1 - autocorrelation**2) * series[t]
    return series


class Interval(NamedTuple):
    """The share of a world's 95% intervals that `covered`, and whether the result `warned` against trusting them."""

    covered: float
    warned: float = 0.0


class Finding(NamedTuple):
    """Whether a test at 5% found what is not there (`false`), and, in a twin world, what is (`power`)."""

    false: float
    power: float
    warned: float = 0.0


class Ratio(NamedTuple):
    """For a bias: the sum over the worlds of what was `estimated`, over the sum of what is `true`."""

    estimated: float
    true: float
    warned: float = 0.0


Outcome = Interval | Finding | Ratio
# By claim. A world leaves out a claim that it cannot judge, such as the size of a change that was not found.
Outcomes = dict[str, Outcome]
World = Callable[[Rng, Shocks], Outcomes]


@dataclass(frozen=True)
class Cell:
    name: str
    world: World
    conditions: tuple[Shocks, ...]
    worlds: int

    def run(self, shocks: Shocks, worlds: int, seed: int) -> Outcomes:
        """The mean outcome of each claim."""
        return {claim: _mean(own) for claim, own in self.outcomes(shocks, worlds, seed).items()}

    def outcomes(self, shocks: Shocks, worlds: int, seed: int) -> dict[str, list[Outcome]]:
        """Of each claim, world by world. A world is the same whatever else is run."""
        found: dict[str, list[Outcome]] = {}
        for k in range(worlds):
            rng = np.random.default_rng([seed, zlib.crc32(self.name.encode()), k])
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                for claim, outcome in self.world(rng, shocks).items():
                    found.setdefault(claim, []).append(outcome)
        return found

    def rows(self, worlds: int, seed: int) -> list[str]:
        columns = [
            self.outcomes(each, worlds, seed) if each in self.conditions else {} for each in (NO_SHOCKS, LASTING_SHOCKS)
        ]
        claims = dict.fromkeys(claim for column in columns for claim in column)
        name = f"`{self.name}`" + f", {worlds} worlds" * (worlds != WORLDS)
        return [
            f"| {'' if k else name} | {claim} | {' | '.join(_text(c.get(claim)) for c in columns)} |"
            for k, claim in enumerate(claims)
        ]


def _mean(outcomes: list[Outcome]) -> Outcome:
    return type(outcomes[0])(*np.array(outcomes, dtype=float).mean(axis=0))


def _figure(outcomes: list[Outcome]) -> str:
    mean = _mean(outcomes)
    if isinstance(mean, Ratio):
        if not mean.true:
            return "?"
        ratio = mean.estimated / mean.true
        estimated, true, _ = np.array(outcomes, dtype=float).T
        error = np.linalg.norm(estimated - ratio * true) / abs(true.sum())
        return f"×{ratio:.2f}" + f"±{error:.2f}" * (len(outcomes) > 1)
    return f"{100 * mean[0]:.0f}" + ("" if isinstance(mean, Interval) else f"/{100 * mean[1]:.0f}")


def _text(outcomes: list[Outcome] | None) -> str:
    """`84 (82; 91)`: 84 in all worlds, of which 82% warned, and 91 in the others."""
    if not outcomes:
        return ""
    if (warned := _mean(outcomes).warned) < 0.005:
        return _figure(outcomes)
    unwarned = [each for each in outcomes if not each.warned]
    return f"{_figure(outcomes)} ({100 * warned:.0f}" + (f"; {_figure(unwarned)})" if unwarned else ")")


_CELLS: dict[str, Cell] = {}


def cell(
    conditions: tuple[Shocks, ...] = (NO_SHOCKS, LASTING_SHOCKS), worlds: int = WORLDS
) -> Callable[[World], World]:
    """The function's name is the cell's, and its docstring describes the world."""

    def register(world: World) -> World:
        assert world.__name__ not in _CELLS, f"two cells are called {world.__name__}"
        _CELLS[world.__name__] = Cell(world.__name__, world, conditions, worlds)
        return world

    return register


def all_cells() -> dict[str, Cell]:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{module.name}")
    return dict(sorted(_CELLS.items(), key=lambda item: item[1].world.__module__))
