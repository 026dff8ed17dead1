"""Where to act: the expected cases that are averted over the horizon if all links of some units are cut.

A case is averted if its chain of sources uses a cut link. So a unit adds less to a larger set than to a smaller one,
and adding the best unit each time gives at least 1 - 1/e of what the best set averts (Nemhauser, Wolsey and Fisher).
"""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

from netspread.arrays import Array, Table, ratio
from netspread.data.narrowing import unit_values
from netspread.data.panel import Panel
from netspread.models.branching import ENDEMIC, Branching, CannotAnswer, Parts
from netspread.scenarios.cut import network_parts
from netspread.scenarios.effects import Outcome, by_unit
from netspread.scenarios.limits import cautions, limits
from netspread.scenarios.recursion import Arm, mean_of, total

_ESTIMATE, _ALL = slice(1), slice(None)
_CHUNK_CELLS = 500_000
# Further down the ranking, the limits come from `_first_order`.
EXACT_LIMITS = 20
_ROUNDING = 1e-11  # a share of the cases
_CANDIDATES = 32
_RANDOM_SETS = 1000


class Isolation:
    """Cutting units off over the periods of `span`, under one fit."""

    def __init__(self, branching: Branching, panel: Panel, span: range) -> None:
        self.branching, self.panel, self.span = branching, panel, span
        self.networks = network_parts(branching)
        if not self.networks:
            raise CannotAnswer("the model has no network to cut")
        self._m = branching.counts.shape[1]

    def averted(self, sets: Array, versions: slice = _ESTIMATE) -> Array:
        """(versions, sets), for masks (sets, n) of the units that are cut off."""
        count = len(range(self.branching.n_versions)[versions])
        steps = [self.branching.at(period, versions) for period in self.span]

        def cases(kept: Array) -> Array:
            """A series that is cut off sends nothing, and has the cases that it would have without any network."""
            arm = Arm(self.branching, self.span.start, (count, len(kept)))
            arm.past = arm.past * kept[:, None]
            linked = sum(arm.advance(partial(_kept, parts, kept)).sum(axis=-1) for parts in steps)
            return np.asarray(linked + alone @ (1 - kept.T))

        arm = Arm(self.branching, self.span.start, (count, 1))
        alone = sum(arm.advance(partial(self._without_networks, parts))[:, 0] for parts in steps)
        kept = 1.0 - np.tile(sets, self._m // self.panel.n_units)
        baseline = cases(np.ones((1, self._m)))
        averted = baseline - np.hstack([cases(chunk) for chunk in _chunks(kept, count * self._m)])
        return np.where(averted > _ROUNDING * baseline, averted, 0.0)

    def first_order(self) -> Array:
        """(versions, n): the cases on each unit's links, with their descendants, by one pass forwards and one back.

        That counts a chain once for each of the unit's links in it, so it serves only for relative errors. The links
        are the estimate's, scaled to give each version's cases. There must be no network at lag 0.
        """
        branching, lags, m = self.branching, self.branching.lags, self._m
        arm, pasts = Arm(branching, self.span.start, (branching.n_versions, 1)), []
        for period in self.span:
            pasts.append(arm.past)
            arm.advance(partial(mean_of, branching.at(period, _ALL)))
        # What a case in each period adds to the span's cases, with the lags before the span in front.
        worth, flows = np.ones((branching.n_versions, lags + len(self.span), m)), np.zeros((branching.n_versions, m))
        for step, period in reversed(list(enumerate(self.span))):
            past, fitted, now = pasts[step], branching.at(period, _ESTIMATE), worth[:, lags + step]
            own, unscaled = branching.at(period, _ALL)(past), fitted(past.swapaxes(0, 1))
            own.pop(ENDEMIC, None)
            scaled = {name: now * ratio(own[name][:, 0], unscaled[name][0], 1.0) for name in own}
            flows += sum(now * own[name][:, 0] for name in self.networks)
            for lag, sources in product(range(lags), _chunks(np.arange(m), lags * m)):
                one_case = np.zeros((1, len(sources), lags, m))
                one_case[0, np.arange(len(sources)), lag, sources] = 1
                caused = fitted(one_case)
                onward = {name: scaled[name] @ caused[name][0].T for name in scaled}
                worth[:, step + lag, sources] += total(onward)
                flows[:, sources] += past[:, 0, lag, sources] * sum(onward[name] for name in self.networks)
        return by_unit(flows, self.panel)

    def best_set(self, alone: Array, size: int) -> list[int]:
        """In the order of choice, while a unit adds anything. Gains only fall, so only the largest are renewed."""
        gains, chosen, so_far = alone.copy(), [int(alone.argmax())], alone.max()
        while len(chosen) < size:
            gains[chosen], is_new = -np.inf, np.zeros(len(gains), bool)
            while not is_new[best := int(gains.argmax())]:
                stale = np.argsort(-gains, kind="stable")
                stale = stale[~is_new[stale] & np.isfinite(gains[stale])][:_CANDIDATES]
                sets = self.masks([[*chosen, unit] for unit in stale])
                gains[stale], is_new[stale] = self.averted(sets)[0] - so_far, True
            if gains[best] <= _ROUNDING * so_far:
                break
            chosen.append(best)
            so_far += gains[best]
        return chosen

    def masks(self, sets: Sequence[Sequence[int] | Array]) -> Array:
        result = np.zeros((len(sets), self.panel.n_units), bool)
        for row, units in zip(result, sets, strict=True):
            row[units] = True
        return result

    def expected(self) -> Array:
        """The cases in each period without any cut."""
        arm = Arm(self.branching, self.span.start, (1, 1))
        return np.array([arm.advance(partial(mean_of, self.branching.at(t, _ESTIMATE))).sum() for t in self.span])

    def _without_networks(self, parts: Parts, past: Array, present: Array | None) -> Array:
        own = {name: part for name, part in parts(past, present).items() if name not in self.networks}
        return total(own) if own else np.zeros((*past.shape[:2], self._m))


def _kept(parts: Parts, kept: Array, past: Array, present: Array | None) -> Array:
    return np.asarray(kept * mean_of(parts, past, present))


def _chunks(rows: Array, cells_each: int) -> list[Array]:
    return np.array_split(rows, min(-(-len(rows) * cells_each // _CHUNK_CELLS), len(rows)))


@np.errstate(over="ignore", invalid="ignore")
def ranking(branching: Branching, panel: Panel, horizon: int, best: int, seed: int) -> Outcome:
    """Rows of levers.csv and of lever_sets.csv."""
    n = panel.n_units
    isolation = Isolation(branching, panel, range(panel.n_periods, panel.n_periods + horizon))
    if not np.isfinite(expected := isolation.expected()).all():
        raise CannotAnswer("its expected cases grow beyond any number over the horizon")
    averted = isolation.averted(np.eye(n, dtype=bool))[0]
    order, exact = np.argsort(-averted, kind="stable"), n if branching.generations > 1 else EXACT_LIMITS
    versions = np.zeros((branching.n_versions, n))
    if n > exact:
        flows = isolation.first_order()
        versions = averted * ratio(flows, flows[0], 1.0)
    versions[:, order[:exact]] = isolation.averted(isolation.masks(list(order[:exact, None])), _ALL)
    lower, upper = limits(versions, branching, isolation.networks)
    chosen, place = isolation.best_set(averted, min(best, n)), np.full(n, np.nan)
    place[chosen] = 1 + np.arange(len(chosen))
    units = {"unit": np.array(panel.units), "averted": averted, "lower": lower, "upper": upper}
    units |= {"rank": 1 + np.argsort(order), "order_in_best_set": place}
    sets = _sets(isolation, chosen, expected.sum(), np.random.default_rng(seed))
    names = unit_values(panel, "name") if "name" in panel.columns else panel.units
    name_of = {unit: name or unit for unit, name in zip(panel.units, names, strict=True)}
    units = {column: values[order] for column, values in units.items()}
    units, sets = (own | {"name": np.array([name_of.get(x, "") for x in own["unit"]])} for own in (units, sets))
    return Outcome((units, sets), isolation.networks, cautions(branching, isolation.networks, expected))


def _sets(isolation: Isolation, best: list[int], baseline: float, rng: np.random.Generator) -> Table:
    """The best set as it grows, and the usual choices. Cases are those of as many last periods as lie ahead."""
    branching, panel, sizes = isolation.branching, isolation.panel, np.arange(1, len(best) + 1)
    cases = by_unit(branching.filled, panel)
    orders = {
        "best": np.array(best),
        "most_cases": np.lexsort((-cases.sum(axis=0), -cases[-len(isolation.span) :].sum(axis=0))),
        "most_trade": np.argsort(-branching.traffic(), kind="stable"),
    }
    averted = isolation.averted(isolation.masks([own[:size] for own in orders.values() for size in sizes]), _ALL)
    lower, upper = limits(averted, branching, isolation.networks)
    # Runs along one shuffle hold each unit equally often, so that a rare hub weighs what it should.
    shuffled = np.tile(rng.permutation(panel.n_units), 2)
    starts = range(min(panel.n_units, max(_RANDOM_SETS // len(best), 1)))
    at_random = isolation.averted(isolation.masks([shuffled[k : k + size] for k in starts for size in sizes]))
    none = np.full(len(best), np.nan)
    return {
        "choice": np.repeat([*orders, "random"], len(best)),
        "size": np.tile(sizes, len(orders) + 1),
        "unit": np.array([*(panel.units[own[k]] for own in orders.values() for k in sizes - 1), *[""] * len(best)]),
        "baseline": np.full(len(best) * (len(orders) + 1), baseline),
        "averted": np.append(averted[0], at_random.reshape(-1, len(best)).mean(axis=0)),
        "lower": np.append(lower, none),
        "upper": np.append(upper, none),
    }
