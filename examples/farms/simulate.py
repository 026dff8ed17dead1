"""Simulates an outbreak among farms, and writes the files of this example. No farm or case in them is real.

It shares no code with the model, so that recovering its parameters is a test of it. Times are in days.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

FIRST_DAY = np.datetime64("2024-03-04")  # a Monday
TRUTH = {
    "background": 0.0004,
    "theta": 0.028,
    "weights.range": 0.7,  # kilometres
    "susceptibility.cattle": 0.8,
    "infectivity.log(animals)": 0.5,
    "notified_infectivity": 0.3,
    "delay": 7.0,
}
DELAY_SHAPE = 4
FARMS_PER_SQUARE_KM = 0.5
CULLED_NEIGHBOUR_KM = 0.6


@dataclass(frozen=True)
class Outbreak:
    """Times by farm, infinite for what never happens."""

    farms: pd.DataFrame
    infected: np.ndarray
    notified: np.ndarray
    removed: np.ndarray


def simulate(seed, n_farms=150, days=35, truth=TRUTH, by_week=(1,)):
    """One event at a time. A notified farm is culled 1 to 5 days later, and its closest neighbours with it.

    `by_week` multiplies all rates of infection; its last value lasts.
    """
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, np.sqrt(n_farms / FARMS_PER_SQUARE_KM), (2, n_farms)).round(2)
    cattle, animals = rng.integers(2, size=n_farms), rng.lognormal(5, 0.8, n_farms).round()
    susceptibility = np.exp(truth["susceptibility.cattle"] * (cattle - cattle.mean()))
    infectivity = np.exp(truth["infectivity.log(animals)"] * (np.log(animals) - np.log(animals).mean()))
    distance = np.hypot(x - x[:, None], y - y[:, None])
    contact = truth["theta"] * infectivity[:, None] / (truth["weights.range"] ** 2 + distance**2)

    infected, notified, removed = np.full((3, n_farms), np.inf)
    now, farm = 0.0, rng.choice(n_farms, p=susceptibility / susceptibility.sum())
    while now < days:
        if farm is not None:
            infected[farm] = now
            notified[farm] = now + rng.gamma(DELAY_SHAPE, truth["delay"] / DELAY_SHAPE)
        for found in np.flatnonzero(notified == now):
            if removed[found] < now:  # culled before it showed signs
                notified[found] = np.inf
            else:
                near = distance[found] < CULLED_NEIGHBOUR_KM
                removed[near] = np.minimum(removed[near], now + rng.integers(1, 6))
        level = np.where(now < notified, 1, truth["notified_infectivity"]) * (infected <= now) * (now < removed)
        rates = susceptibility * (truth["background"] + level @ contact) * np.isinf(infected) * (now < removed)
        rates *= by_week[min(int(now // 7), len(by_week) - 1)]
        changes = np.concatenate([notified, removed, 7 * np.arange(len(by_week)), [days]])
        change = changes[changes > now].min()
        infection = now + rng.exponential(1 / rates.sum()) if rates.any() else np.inf
        now, farm = (infection, rng.choice(n_farms, p=rates / rates.sum())) if infection < change else (change, None)
    notified[notified > days], removed[removed > days] = np.inf, np.inf
    units = [f"F{k + 1:03}" for k in range(n_farms)]
    farms = pd.DataFrame({"unit": units, "x": x, "y": y, "cattle": cattle, "animals": animals.astype(int)})
    return Outbreak(farms, infected, notified, removed)


def dates(times):
    return [str(FIRST_DAY + int(time)) if np.isfinite(time) else "" for time in times]


def write(outbreak, folder):
    farms = outbreak.farms.assign(notified=dates(outbreak.notified), culled=dates(outbreak.removed))
    farms.to_csv(folder / "farms_simulated.csv", index=False)
    farms.loc[farms.notified != "", ["unit", "notified"]].to_csv(folder / "cases_simulated.csv", index=False)


if __name__ == "__main__":
    write(simulate(seed=9), Path(__file__).parent)
