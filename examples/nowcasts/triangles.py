"""Simulated reporting triangles. `python triangles.py` prints how often the nowcasts' intervals cover."""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd

import netspread
from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.panel import Panel, Versions

_FIRST_DAY = 19_359  # a Monday
_WEEKDAYS = np.array([1.0, 1.2, 1.2, 1.1, 1.0, 0.5, 0.1])


@dataclass(frozen=True)
class World:
    """Each period, a share of the cases that are still out is reported: the `hazard`, times the shocks with these sds.

    A share of the cases is `withdrawn` in the two periods after their first.
    """

    cases: float = 100
    units: int = 12
    hazard: float = 0.45
    is_daily: bool = False
    periods: int = 40
    own_shocks: float = 0
    shared_shocks: float = 0
    drift: float = 0
    withdrawn: float = 0


WORLDS = {
    "steady": World(),
    "sparse": World(cases=0.7, units=60),
    "one series": World(units=1),
    "eight releases": World(periods=8, hazard=0.7),
    "shocks by unit": World(own_shocks=0.4),
    "shared shocks": World(shared_shocks=0.3),
    "drifting delays": World(drift=0.08),
    "downward corrections": World(hazard=1, withdrawn=0.1),
    "daily, with weekends": World(cases=40, units=6, hazard=0.2, is_daily=True, periods=120, shared_shocks=0.15),
    "never revised": World(hazard=1),
}


def simulated(world: World, seed: int) -> tuple[Panel, Array]:
    """The counts with a release at the end of each period, and the final counts (periods, units)."""
    rng, periods = np.random.default_rng(seed), world.periods + (seed % 7) * world.is_daily
    time, step = np.arange(periods)[:, None], 1 if world.is_daily else 7
    wave = np.exp(np.sin(2 * np.pi * (time * step / 200 + rng.random())))
    sizes = world.cases * rng.lognormal(-0.3, 0.8, world.units)
    final = rng.poisson(sizes * wave * rng.gamma(30, 1 / 30, (periods, world.units)))
    wrong = rng.poisson(world.withdrawn * final)
    waiting, before, changes = final.copy(), np.full(final.shape, -1), []
    for now, drift in enumerate(rng.normal(0, world.drift, periods).cumsum()):
        pace = np.exp(drift + rng.normal(0, world.shared_shocks) + rng.normal(0, world.own_shocks, world.units))
        hazard = 1 - (1 - world.hazard) ** (pace * (_WEEKDAYS[now % 7] if world.is_daily else 1))
        waiting -= rng.binomial(waiting * (time <= now), hazard)
        wrong -= rng.binomial(wrong, 0.6 * (time == now - 1) + (time == now - 2))
        counts = np.where(time <= now, final - waiting + wrong, -1)
        period, unit = np.nonzero(counts != before)
        changes.append(
            (np.full(len(unit), _FIRST_DAY + (now + 1) * step - 1), period, unit, 1.0 * counts[period, unit])
        )
        before = counts
    names, versions = (
        tuple(f"u{k:02}" for k in range(world.units)),
        Versions(*map(np.hstack, zip(*changes, strict=True))),
    )
    calendar = Calendar(365 // step, _FIRST_DAY, "day", step)
    groups = tuple(f"g{k % 3}" for k in range(world.units)) if world.units > 1 else ()
    return Panel(1.0 * before, names, calendar, versions=versions, groups=groups), final


def coverage(world: World, seeds: range) -> pd.DataFrame:
    """By scope, of the last three weeks or of the sums of seven days up to the last three days."""
    tables, window = [], 7 if world.is_daily else 1
    for seed in seeds:
        panel, final = simulated(world, seed)
        table = netspread.nowcast(panel, back=3, window=window)
        units = pd.DataFrame(final).rolling(window).sum().tail(3)
        sums = [units.T.groupby(np.array(panel.groups)).sum().T, units.sum(axis=1)] if panel.groups else []
        tables.append(table.assign(final=pd.concat([units, *sums], axis=1).to_numpy().ravel()))
    rows = pd.concat(tables, ignore_index=True)
    rows["50%"] = rows["final"].between(rows["q0.25"], rows["q0.75"])
    rows["95%"] = rows["final"].between(rows["q0.025"], rows["q0.975"])
    rows["width"] = rows["q0.975"] - rows["q0.025"]
    return rows.groupby("scope", sort=False)[["50%", "95%", "width", "mean", "final"]].mean()


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 40)
    print(pd.concat({name: coverage(world, seeds) for name, world in WORLDS.items()}).round(2).to_string())
