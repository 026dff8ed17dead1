"""The cases that a standstill averts, which leaves a fifth of every link: 20 units on a random network with hubs.

The truth is the expected number under the true parameters and the true shocks so far.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

import netspread
from levels.judging import covers, weekly
from levels.suite import LASTING_SHOCKS, NO_SHOCKS, Interval, Outcomes, Ratio, Rng, Shocks, autoregressive, cell
from netspread.arrays import Array

UNITS, WEEKS, AHEAD, BACK, BURN_IN = 20, 104, 6, 26, 20
OWN, RHO, SIZE, LEFT = 0.35, 0.25, 8, 0.2
MODEL = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "network": "1", "endemic": "1 + season(1)"}
WEIGHTS = {"expression": "links", "scale": "none"}
SHOCK_PATHS, SEIR_PATHS = 1000, 40


def random_links(rng: Rng) -> Array:
    """A unit sends 1 on average."""
    links = (rng.random((UNITS, UNITS)) < 0.15) * rng.lognormal(0, 1, (UNITS, UNITS)) * (1 - np.eye(UNITS))
    return np.asarray(links * UNITS / links.sum())


@dataclass(frozen=True)
class World:
    """Shocks multiply the endemic part, or the whole mean if they act `on_all`. `logs` are theirs, by week."""

    links: Array
    endemic: Array
    shocks: Shocks
    logs: Array
    on_all: bool

    @classmethod
    def drawn(cls, rng: Rng, shocks: Shocks, level: Array | float = 2.0, on_all: bool = False) -> "World":
        season = np.exp(0.5 * np.sin(2 * np.pi * np.arange(WEEKS + AHEAD) / 52))[:, None]
        logs = shocks.sd * autoregressive(rng, (WEEKS, 1), shocks.autocorrelation)
        return cls(random_links(rng), level * season, shocks, logs, on_all)

    def mean(self, week: int, log_shock: Array, last: Array, brought: Array) -> Array:
        shock = np.exp(log_shock - self.shocks.sd**2 / 2)
        return np.asarray(shock * self.endemic[week] + (shock if self.on_all else 1) * (OWN * last + RHO * brought))

    def counts(self, rng: Rng) -> Array:
        counts = [np.zeros(UNITS)]
        for week in [0] * BURN_IN + list(range(WEEKS)):
            log_shock = self.logs[week] * (len(counts) > BURN_IN)
            mean = self.mean(week, log_shock, counts[-1], counts[-1] @ self.links)
            counts.append(1.0 * rng.negative_binomial(SIZE, SIZE / (SIZE + mean)))
        return np.array(counts[-WEEKS:])

    def averted_ahead(self, rng: Rng, last: Array) -> Array:
        """By unit. Only the shocks are simulated, each path with its mirror image."""
        (sd, memory), factors = self.shocks, np.array([1, LEFT])[:, None, None]
        cases, logs, averted = np.tile(last, (2, 1, 1)), self.logs[-1], np.zeros(UNITS)
        for week in range(WEEKS, WEEKS + AHEAD):
            noise = rng.standard_normal((SHOCK_PATHS // 2, 1))
            logs = memory * logs + sd * np.sqrt(1 - memory**2) * np.vstack([noise, -noise])
            cases = self.mean(week, logs, cases, factors * (cases @ self.links))
            averted += (cases[0] - cases[1]).mean(axis=0)
        return averted

    def averted_in_the_past(self, counts: Array) -> Array:
        remaining, averted = counts[-BACK - 1], np.zeros(UNITS)
        for week in range(WEEKS - BACK, WEEKS):
            last, log_shock = counts[week - 1], self.logs[week]
            cut = self.mean(week, log_shock, remaining, LEFT * remaining @ self.links)
            remaining = counts[week] * cut / self.mean(week, log_shock, last, last @ self.links)
            averted += counts[week] - remaining
        return averted

    def best_five(self, last: Array, chosen: list[int]) -> Ratio:
        """What the chosen units avert, against the best of all sets of five. Future shocks are left at their mean."""
        sets = np.array([chosen, *combinations(range(UNITS), 5)])
        kept = np.ones((len(sets) + 1, UNITS))
        np.put_along_axis(kept[:-1], sets, 0, axis=1)
        cases, totals, (sd, memory) = np.tile(last, (len(kept), 1)), np.zeros(len(kept)), self.shocks
        for step in range(1, AHEAD + 1):
            log_shock = memory**step * self.logs[-1] + sd**2 * (1 - memory ** (2 * step)) / 2
            cases = self.mean(WEEKS + step - 1, log_shock, cases, kept * ((kept * cases) @ self.links))
            totals += cases.sum(axis=1)
        return Ratio((totals[-1] - totals[0]) / (totals[-1] - totals.min()), 1)


def covered(table: pd.DataFrame, truth: Array | float, scope: str = "total") -> Interval:
    """Units that no link reaches avert exactly 0, and do not count."""
    rows = table[table["scope"] == scope]
    if scope == "units":
        rows, truth = rows[np.asarray(truth) > 1e-9], np.asarray(truth)[np.asarray(truth) > 1e-9]
    warned = bool({"shared_shocks", "undetermined"} & set(rows["caution"].iloc[0].split()))
    return Interval(covers(rows, truth if scope == "units" else np.sum(truth)), warned)


def judged(rng: Rng, world: World, model: dict[str, object], levers: bool = False) -> Outcomes:
    counts = world.counts(rng)
    fitted = netspread.fit(weekly(counts, world.links), model, WEIGHTS)
    ahead, past = fitted.scenario({"links": LEFT}, AHEAD), fitted.scenario({"links": LEFT, "from": WEEKS - BACK})
    true_ahead, true_past = world.averted_ahead(rng, counts[-1]), world.averted_in_the_past(counts)
    found: Outcomes = {
        "ahead": covered(ahead, true_ahead),
        "ahead, by unit": covered(ahead, true_ahead, "units"),
        "past": covered(past, true_past),
        "size, past": Ratio(past["averted"].iloc[-1], true_past.sum()),
    }
    if levers:
        chosen = [int(unit[1:]) for unit in fitted.levers(AHEAD).dropna()["unit"]]
        found["best 5"] = world.best_five(counts[-1], chosen)
    return found


@cell()
def averted(rng: Rng, shocks: Shocks) -> Outcomes:
    """104 weeks with 5 cases a count, 6 weeks ahead and 26 back. Shocks act on the endemic part."""
    return judged(rng, World.drawn(rng, shocks), MODEL, levers=True)


@cell(conditions=(LASTING_SHOCKS,))
def averted_all(rng: Rng, shocks: Shocks) -> Outcomes:
    """Shocks act on the whole mean."""
    return judged(rng, World.drawn(rng, shocks, on_all=True), MODEL)


@cell()
def averted_sparse(rng: Rng, shocks: Shocks) -> Outcomes:
    """Under half a case a count, with endemic levels that differ by unit and are fitted as random intercepts."""
    world = World.drawn(rng, shocks, 0.12 * rng.lognormal(0, 0.7, UNITS))
    return judged(rng, world, MODEL | {"endemic": {"formula": MODEL["endemic"], "random": "iid"}})


@dataclass(frozen=True)
class Herds:
    """SEIR herds of 2,000 in daily steps, with R = 1.5: latent for 3 days and infectious for 4.

    Infected animals move by the daily rates `moves`, so one that is not sold spreads at home. With `visits`, it
    infects an animal there instead, and stays. `background` is the daily number of infections from outside in a herd.
    """

    moves: Array
    background: float
    visits: bool

    def run(self, rng: Rng, state: Array, weeks: int, left: Array | float = 1.0) -> tuple[Array, Array]:
        """The weekly onsets and the last state (S, E, I), for several paths."""
        (susceptible, latent, infectious), onsets = state, np.zeros((weeks, *state.shape[1:]))
        sold = self.moves.sum(axis=1)
        for day in range(7 * weeks):
            infected = rng.binomial(susceptible, -np.expm1(-(1.5 / 4 * infectious + self.background) / 2000))
            ill, recovered = rng.binomial(latent, 1 / 3), rng.binomial(infectious, 1 / 4)
            carriers = np.array([latent + infected - ill, infectious + ill - recovered])
            leaving = rng.binomial(carriers, left * sold)
            arriving = rng.poisson(leaving @ (self.moves / np.maximum(sold, 1e-300)[:, None]))
            susceptible, (latent, infectious) = susceptible - infected, carriers - leaving + arriving
            if self.visits:
                caught = rng.binomial(susceptible, -np.expm1(-arriving[1] / 2000))
                susceptible, latent, infectious = susceptible - caught, carriers[0] + caught, carriers[1]
            onsets[day // 7] += ill
        return onsets, np.array([susceptible, latent, infectious])

    def share_averted(self, rng: Rng, state: Array, weeks: int) -> float:
        left = np.repeat([1, LEFT], SEIR_PATHS)[:, None]
        cases = self.run(rng, np.repeat(state, len(left), axis=1), weeks, left)[0].sum(axis=(0, 2))
        return float(1 - cases[SEIR_PATHS:].sum() / max(cases[:SEIR_PATHS].sum(), 1))


def outbreak(rng: Rng, background: float, first_cases: int, visits: bool = False) -> Outcomes:
    """A standstill from week 10, judged then for 6 weeks ahead, and in week 40 for the whole outbreak."""
    links, state = random_links(rng), np.zeros((3, 1, UNITS), int)
    herds = Herds(0.02 * links, background, visits)
    state[0], state[2, 0, links.sum(axis=1).argmax()] = 2000, first_cases
    early, state = herds.run(rng, state, 10)
    counts = np.vstack([early, herds.run(rng, state, 30)[0]])[:, 0]
    found: Outcomes = {}
    for claim, known, keys, weeks in (("ahead", 10, {}, AHEAD), ("past", 40, {"from": 10}, 30)):
        fitted = netspread.fit(weekly(counts[:known], links), MODEL | {"endemic": "1"}, WEIGHTS)
        if fitted.converged and counts[9].any() and counts[10:].any():
            total = fitted.scenario({"links": LEFT} | keys, AHEAD).iloc[-1]
            found[f"share said, {claim}"] = Ratio(total["averted"] / total["baseline"], 1)
            found[f"true share, {claim}"] = Ratio(herds.share_averted(rng, state, weeks), 1)
    return found


@cell(conditions=(NO_SHOCKS,))
def averted_seir(rng: Rng, _: Shocks) -> Outcomes:
    """An outbreak starts in the herd that sells most."""
    return outbreak(rng, 0.0, 20)


@cell(conditions=(NO_SHOCKS,))
def averted_seir_seeded(rng: Rng, _: Shocks) -> Outcomes:
    """Every herd also gets a case from outside in about five weeks."""
    return outbreak(rng, 0.03, 0)


@cell(conditions=(NO_SHOCKS,))
def averted_seir_visits(rng: Rng, _: Shocks) -> Outcomes:
    """As `averted_seir`, but links are visits, which take no infected animal out of its herd."""
    return outbreak(rng, 0.0, 20, visits=True)
