"""Counts that were published again and again, each time under a later `as_of`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from netspread.arrays import Array
from netspread.config.sources import CountsSource
from netspread.data.counts.placement import Placement
from netspread.data.counts.repeats import holds_days, repeats_among
from netspread.data.counts.tally import Tally
from netspread.data.formats.timestamps import parse
from netspread.data.panel import Versions
from netspread.data.tables.table import Table
from netspread.data.time.columns import date_order
from netspread.data.time.zones import local_days
from netspread.errors import InputError, Remedy

_MOST_CELLS_TIMES_RELEASES = 500_000_000
_MOST_RELEASE_WEEKDAYS = 2


@dataclass(frozen=True)
class Releases:
    """Each release's day in order of time, counted from 1970-01-01, and each record's release.

    Records that `are_increments` add to those of earlier releases, and others replace them.
    """

    days: Array
    of_record: Array
    are_increments: bool = False
    ends_with_report: bool = False

    def latest(self, cell: Array) -> Array:
        """Whether no later release replaces the record."""
        if self.are_increments:
            return np.ones(len(cell), bool)
        last = np.zeros(cell.max() + 1, np.int64)
        np.maximum.at(last, cell, self.of_record)
        return np.asarray(self.of_record == last[cell])

    def versions(self, numbers: Array, tally: Tally, table: Table) -> Versions:
        """The changes from each release to the next; none if they are too many."""
        said = f"{table.name}: of {len(self.days):,} releases under as_of, the latest value of each count is used"
        if self.are_increments:
            said = f"{table.name}: each count is the sum of its reports, which came in {len(self.days):,} releases"
        if len(self.days) * np.prod(tally.placed.shape) > _MOST_CELLS_TIMES_RELEASES:
            table.notes.append(f"{said}; the earlier ones are too many to keep")
            return Versions(*np.zeros((4, 0), int))
        table.notes.append(said)
        changes, before = [], np.array(np.nan)
        for day, counts in zip(self.days, self._counts_after_each(numbers, tally), strict=True):
            period, unit = np.nonzero((counts != before) & ~(np.isnan(counts) & np.isnan(before)))
            changes.append((np.full(len(period), day), period, unit, counts[period, unit]))
            before = counts
        day, period, unit, count = map(np.concatenate, zip(*changes, strict=True))
        return Versions(day, period, unit, count, self.ends_with_report)

    def _counts_after_each(self, numbers: Array, tally: Tally) -> Iterator[Array]:
        placed, source = tally.placed, tally.spec.counts
        # A fault that a later release has mended stops nothing.
        absent = source.absent or ("zero" if self.are_increments else "missing")
        lenient = {"absent": absent, "negative": source.negative.replace("error", "missing")}
        spec = tally.spec.model_copy(update={"counts": source.model_copy(update=lenient)})
        values, has_row = np.zeros(placed.shape), np.zeros(placed.shape, bool)
        order = np.argsort(self.of_record, kind="stable")
        ends = np.searchsorted(self.of_record[order], np.arange(1, len(self.days)))
        for day, records in zip(self.days, np.split(order, ends), strict=True):
            cell, index = np.unique(placed.cell[records], return_inverse=True)
            earlier = values.flat[cell] if self.are_increments else 0.0
            values.flat[cell], has_row.flat[cell] = earlier + np.bincount(index, numbers[records]), True
            # What lies after the last row so far is unknown, whatever `absent` says.
            is_later = ~np.logical_or.accumulate(has_row[::-1].any(axis=(1, 2), keepdims=True))[::-1]
            if source.layout == "cases":
                is_later = (placed.coarse.days(np.arange(len(values)))[0] > day)[:, None, None]
            stated = np.where(is_later, np.nan, values)
            yield replace(tally, spec=spec, notes=[], entries=None).cases(stated, has_row | is_later)[0].sum(axis=2)


def read_releases(table: Table, placed: Placement, source: CountsSource) -> Releases | None:
    if source.layout == "cases" and not source.has_report_dates:
        return None
    if placed.records.delay is not None:
        periods, of_record = np.unique(placed.period + placed.records.delay, return_inverse=True)
        return Releases(placed.fine.days(periods)[1], of_record, are_increments=True)
    if source.increments:
        dated = tuple({"as_of": table.header[k]} for k in table.rest() if holds_days(table.column(k)))
        table.need("as_of", ", or remove 'increments'", Remedy("columns", dated))
    if (column := table.get("as_of")) is None:
        return None
    as_of = column.take(placed.records.row)
    is_needed = table.is_mapped("as_of") or source.increments or repeats_among(placed.cell)
    form: str | None = table.source.time_format
    if is_needed and form is None:
        # The file's own times may be what tells day from month.
        texts = [*as_of.texts, *placed.records.time.texts]
        form = date_order(replace(as_of, texts=texts), [k for k, text in enumerate(texts) if not parse(text, None)])
    timestamps = [parse(text, None) or parse(text, form) for text in as_of.texts]
    unread = [not timestamp or timestamp.kind != "date" for timestamp in timestamps]
    if any(unread) and not is_needed:
        return None
    as_of.refuse(unread, "as_of is {}; write the day of the release as 2024-01-31, or set 'columns: {as_of: null}'")
    # Within a day, the numbers in the text order the times of day.
    numbers = [list(map(int, re.findall(r"[0-9]+", text))) for text in as_of.texts]
    days = local_days(as_of.texts, np.array([timestamp.value for timestamp in timestamps if timestamp]), table)
    if source.layout == "cases":
        return _of_cases(days[as_of.index], table, placed)
    keys = list(zip(days.tolist(), numbers, strict=True))
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return Releases(days[order], np.argsort(order)[as_of.index], source.are_increments)


def _of_cases(reported: Array, table: Table, placed: Placement) -> Releases:
    """Each day on which cases of a line list were `reported` is a release."""
    if not placed.coarse.has_dates:
        raise InputError(f"{table.name}: report dates need dated cases; give dates as times, or remove 'columns.as_of'")
    days, sizes = np.unique(reported, return_counts=True)
    if sizes[-1] == sizes.max() and placed.period.min() in placed.period[reported == days[-1]]:
        raise InputError(
            f"{table.name}: the last day under as_of has the most cases, and some of the first period, as a copy of "
            "the whole line list would. Name the day on which each case was reported, or keep one copy with 'where' "
            "and remove 'columns.as_of'"
        )
    starts = placed.coarse.days(np.arange(placed.shape[0]))[0]
    if early := np.count_nonzero(reported < starts[placed.period]):
        table.notes.append(f"{table.name}: {early:,} rows were reported before their period, and count from its start")
    return Releases(days, np.searchsorted(days, reported), are_increments=True)


def with_quiet_periods(placed: Placement, releases: Releases, has_end: bool) -> tuple[Placement, Releases]:
    """For a line list with report dates, whose last periods may have no case only because none is reported yet."""
    if not has_end and _runs_to_last_report(placed, releases):
        span = int(placed.fine.period_of(releases.days[-1:])[0]) + 1
        periods = int(placed.coarse.locate(placed.fine, np.array([span - 1]))[0]) + 1
        if periods > placed.shape[0]:
            placed = replace(placed, span=span, shape=(periods, *placed.shape[1:]))
    days, starts = releases.days, placed.coarse.days(np.arange(placed.shape[0]))[0]
    # Where reports come in on any day, a period is known from its first day, even if to have no case yet.
    if len(np.unique(days % 7)) > _MOST_RELEASE_WEEKDAYS:
        days = np.union1d(days, starts[(starts > days[0]) & (has_end | (starts < days[-1]))])
    of_record = np.searchsorted(days, releases.days)[releases.of_record]
    ends_with_report = not (has_end and days[-1] in starts)
    return placed, replace(releases, days=days, of_record=of_record, ends_with_report=ends_with_report)


def _runs_to_last_report(placed: Placement, releases: Releases) -> bool:
    """Whether its latest case has been as old before. A list cut at a date of onset falls ever more behind."""
    latest = np.zeros(len(releases.days), int)
    np.maximum.at(latest, releases.of_record, placed.period)
    latest, period_of = np.maximum.accumulate(latest), placed.coarse.period_of
    lags = period_of(releases.days[1:]) - latest[:-1]
    return bool(period_of(releases.days[-1:])[0] - latest[-1] <= lags[latest[:-1] < latest[-1]].max(initial=0))
