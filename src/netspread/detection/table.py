"""Each count against its normal year, as the rows of alarms.csv.

p = P(normal count ≥ count), with the `support` of the period before.
Where the final count is known only by draws, p is the mean over these.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.stats import false_discovery_control

from netspread.arrays import Array, Table
from netspread.config.alarms import Alarms
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.detection.baseline import normal_year
from netspread.detection.linked import Score, limit_in_cases, rounded
from netspread.detection.sums import linked_members, linked_names, members_by_scope
from netspread.detection.support import LINKED_WEIGHT, WEIGHT, tested
from netspread.detection.tails import NormalCount
from netspread.detection.years import Years
from netspread.errors import listing
from netspread.models.interface import Problem
from netspread.results.alarm_tables import JUDGED, LINKED, NO_COUNT, SHORT_HISTORY

_LEAST_KNOWN = 0.5  # of the periods that a baseline has to span
_TINY = 1e-12


class _Cells(NamedTuple):
    """Arrays (periods, series). `mean` and `upper` are NaN where the history is too short."""

    observed: Array
    estimated: Array
    mean: Array
    upper: Array
    p_value: Array
    swing: Array
    members: Array
    linked_with: Array


def alarm_table(panel: Panel, settings: Alarms, final_counts: Array | None = None) -> Table:
    """`final_counts` are joint draws (draws, last periods, units) of what incomplete counts will come to."""
    judge = _Judge(panel, settings, final_counts)
    first = max(panel.n_periods - settings.periods, 0)
    start, batches = panel.n_periods, list[_Cells]()
    # Further back than `periods` for as long as an alarm of the first row may have stood.
    while start > first or (start > 0 and _may_be_older(_joined(batches), first - start, settings.level)):
        batch = judge.years.batch(start - 1)
        batches.insert(0, judge.cells(range(batch.start, start)))
        start = batch.start
    cells = _joined(batches)
    began = start + _beginnings(cells.p_value, settings.level)[first - start :]
    cells = _Cells(*(each[first - start :] for each in cells))

    periods, labels = np.arange(first, panel.n_periods), np.array(panel.calendar.labels(0, panel.n_periods))
    alarm, q_value = cells.p_value <= settings.level, _q_values(cells.p_value, judge.scope)
    columns = {
        "time": labels[periods, None],
        "scope": judge.scope,
        "unit": judge.unit,
        "observed": cells.observed,
        "expected": cells.mean,
        "upper": cells.upper,
        "excess": cells.estimated - cells.mean,
        "p_value": cells.p_value,
        "q_value": q_value,
        "alarm": alarm,
        "since": np.where(alarm, labels[np.where(alarm, began, 0)], ""),
        "duration": np.where(alarm, periods[:, None] - began + 1, 0),
        "discovery": q_value <= settings.fdr,
        "estimated": cells.estimated,
        "members": cells.members.astype(int),
        "linked_with": np.where(alarm, cells.linked_with, "").astype(str),
        "level": np.array(settings.level),
        "status": np.select([np.isnan(cells.mean), np.isnan(cells.p_value)], [SHORT_HISTORY, NO_COUNT], JUDGED),
        "swing": cells.swing,
    }
    return {name: np.broadcast_to(values, alarm.shape).ravel() for name, values in columns.items()}


def too_short(panel: Panel, settings: Alarms) -> str | None:
    """What the history lacks, in words, if some counts cannot be judged."""
    years, first = Years.of(panel.calendar, settings.years), max(panel.n_periods - settings.periods, 0)
    known, needed = np.isfinite(panel.counts), years.least + years.left_out
    need = f"{years.least} past periods, at least half of them with a count, and then the {years.left_out} left out"
    if panel.n_periods <= needed:
        return f"the history is too short: {panel.n_periods} periods, where a normal year needs {need}"
    is_short = np.zeros(known.shape, bool)
    for batch in {years.batch(period) for period in range(first, panel.n_periods)}:
        rows = slice(max(batch.start, first), batch.stop)
        is_short[rows] = known[rows] & ~_has_history(known[years.past(batch)], years)
    if not is_short.any():
        return None
    units = "all units" if is_short.any(axis=0).all() else listing(np.array(panel.units)[is_short.any(axis=0)])
    last = panel.calendar.label(int(np.flatnonzero(is_short.any(axis=1))[-1]))
    return f"the history of {units} is too short for some counts up to {last}; a normal year needs {need}"


class _Judge:
    def __init__(self, panel: Panel, settings: Alarms, final_counts: Array | None) -> None:
        self.panel, self.final_counts = panel, final_counts
        self.weights = Problem(panel).weights_for(settings.weights) if settings.weights else None
        self.years, self.level = Years.of(panel.calendar, settings.years), settings.level
        scopes, linked = Scopes(panel), list(panel.units) if self.weights else []
        self.members = members_by_scope(scopes, panel.n_units)
        self.scope = np.array([*scopes.scope, *[LINKED] * len(linked)])
        self.unit = np.array([*scopes.unit, *linked])

    def cells(self, batch: range) -> _Cells:
        """Of periods that share a baseline. The period before them is judged too, for its support."""
        past, judged = self.years.past(batch), range(max(batch.start - 1, 0), batch.stop)
        counts = self.panel.counts[[*past, *judged]]
        draws = [self._draws(period) for period in judged]
        units, normal = self._compared(counts, np.ones_like(counts), np.isfinite(counts), draws, past, judged)
        sums = [self._summed(own, counts, normal.mean, draws, past, judged) for own in self.members.values()]
        if self.weights:
            last = max(batch.start, 1)
            last_year = range(max(last - self.years.periods(1), 0) + 1, last + 1)
            sums.append(self._linked(linked_members(self.weights, last_year), counts, normal, draws, past, judged))
        return _Cells(*(np.hstack(each)[-len(batch) :] for each in zip(units, *sums, strict=True)))

    def _draws(self, period: int) -> Array:
        """(draws, units). A count that is taken as final is its own single draw."""
        count, back = self.panel.counts[period], self.panel.n_periods - period
        if self.final_counts is None or back > self.final_counts.shape[1]:
            return np.asarray(count[None])
        drawn = self.final_counts[:, -back]
        return np.where(np.isnan(drawn).any(axis=0) | np.isnan(count), count, drawn.round())

    def _summed(
        self, members: csr_array, counts: Array, unit_means: Array, draws: list[Array], past: range, judged: range
    ) -> _Cells:
        """A sum is of the members that have a count and a baseline. It is fitted as a series of its own."""
        members, wanted = _with_baseline(members, unit_means)
        known, means = np.isfinite(counts), np.nan_to_num(unit_means, nan=1.0)
        counted, share = known @ members, ((known * means) @ members) / (means @ members)

        def total(values: Array, rows: Array) -> Array:
            return np.where(rows > 0, np.nan_to_num(values) @ members, np.nan)

        sums = [total(own, row) for own, row in zip(draws, counted[len(past) :], strict=True)]
        return self._compared(total(counts, counted), share, counted, sums, past, judged, wanted)[0]

    def _linked(
        self, ties: csr_array, counts: Array, normal: NormalCount, draws: list[Array], past: range, judged: range
    ) -> _Cells:
        """The p-value is that of the score, and the other columns are in cases."""
        members, wanted = _with_baseline(ties, normal.mean)
        split, means, variances = len(past), np.nan_to_num(normal.mean, nan=1), np.nan_to_num(normal.variance, nan=1)
        usual = slice(max(split, 1))
        score = Score.of(members, means[usual].mean(axis=0), variances[usual].mean(axis=0))
        known = np.isfinite(counts)
        counted, share = known @ members, score.weighted(known * means) / score.weighted(means)
        history = np.where(counted > 0, rounded(score.weighted(counts)), np.nan)
        is_counted = np.where(counted[split:] > 0, 1, np.nan)
        scores = [rounded(score.weighted(own)) * row for own, row in zip(draws, is_counted, strict=True)]
        cells = self._compared(history, share, counted, scores, past, judged, wanted, LINKED_WEIGHT)[0]

        estimated, expected = np.nan_to_num([own.mean(axis=0) for own in draws]), (known * means)[split:]
        # A set without a count shows what all its members expect, and one without a case weighs these.
        expected_sum = np.where(counted[split:] > 0, expected @ members, means[split:] @ members)
        spread = estimated + _TINY * expected + _TINY**2
        weight_of_case = score.weighted(spread) / (spread @ members)
        return cells._replace(
            observed=np.nan_to_num(counts[split:]) @ members * is_counted,
            estimated=estimated @ members * is_counted,
            mean=np.where(np.isnan(cells.mean), np.nan, expected_sum),
            upper=limit_in_cases(cells.upper, weight_of_case),
            linked_with=np.broadcast_to(np.array(linked_names(ties, self.panel.units), object), cells.mean.shape),
        )

    def _compared(
        self,
        counts: Array,
        share: Array,
        members: Array,
        draws: list[Array],
        past: range,
        judged: range,
        wanted: Array | bool = True,
        support: float = WEIGHT,
    ) -> tuple[_Cells, NormalCount]:
        """Also the distributions of all rows of `counts`, which are the past periods and then the judged ones."""
        split = len(past)
        able = wanted & _has_history(np.isfinite(counts[:split]), self.years)
        whole = np.full((len(NormalCount._fields), *counts.shape), np.nan)
        upper, p_value, swing = np.full((3, *counts[split:].shape), np.nan)
        if able.any():
            earlier, normal, swing[:, able] = normal_year(
                counts[:split, able], share[:, able], self.years, past, judged
            )
            whole[..., able] = np.concatenate([earlier, normal], axis=1)
            support = support if self.years.has_short_periods else 0.0
            upper[:, able], p_value[:, able] = tested(normal, [own[:, able] for own in draws], support, self.level)
        estimated, normal = np.array([own.mean(axis=0) for own in draws]), NormalCount(*whole)
        mean, unnamed = normal.mean[split:], np.full(upper.shape, "", object)
        return _Cells(counts[split:], estimated, mean, upper, p_value, swing, members[split:], unnamed), normal


def _with_baseline(members: csr_array, unit_means: Array) -> tuple[csr_array, Array]:
    """The members that have a baseline, and which sums have any. The others are not judged, and show all counts."""
    has_baseline = np.isfinite(unit_means[0])
    is_empty = has_baseline @ members == 0
    members = csr_array(members.multiply(has_baseline[:, None]) + members.multiply(is_empty))
    members.eliminate_zeros()
    return members, ~is_empty


def _has_history(known: Array, years: Years) -> Array:
    span = (known.cumsum(axis=0) > 0).sum(axis=0)
    return np.asarray((span >= years.least) & (known.sum(axis=0) >= _LEAST_KNOWN * years.least))


def _joined(batches: list[_Cells]) -> _Cells:
    return _Cells(*map(np.vstack, zip(*batches, strict=True)))


def _may_be_older(cells: _Cells, row: int, level: float) -> bool:
    """Whether an alarm in this row, or a later one, has stood since the first of these periods."""
    is_unbroken = ~np.logical_or.accumulate((cells.p_value > level) | np.isnan(cells.mean), axis=0)
    return bool((is_unbroken & (cells.p_value <= level))[row:].any())


def _beginnings(p_values: Array, level: float) -> Array:
    """The row in which each standing alarm began, or -1. A period without a count does not end it."""
    began, rows = np.full(p_values.shape[1], -1), []
    for row, p_value in enumerate(p_values):
        began = np.select([p_value > level, (p_value <= level) & (began < 0)], [-1, row], began)
        rows.append(began)
    return np.array(rows)


def _q_values(p_values: Array, scope: Array) -> Array:
    """Benjamini and Hochberg's, within each period and scope."""
    q_values = np.full(p_values.shape, np.nan)
    for in_scope in (scope == name for name in np.unique(scope)):
        for p_value, q_value in zip(p_values, q_values, strict=True):
            if (own := in_scope & np.isfinite(p_value)).any():
                q_value[own] = false_discovery_control(p_value[own])
    return q_values
