"""From the numbers in a counts file to new cases by period. Arrays are (periods, units, strata), NaN for missing."""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array, carried_forward
from netspread.config.sources import DataSpec
from netspread.data.calendar import Calendar
from netspread.data.counts.corrections import (
    CORRECTIONS,
    netted,
    new_cases,
    restarts,
    starts_with_backlog,
)
from netspread.data.counts.placement import Placement, absent_means
from netspread.data.ledger import Entry, changed, summed
from netspread.data.tables.similar import nearly_equal_pairs
from netspread.data.time.periods import cut_short, regroup, shifted
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing


@dataclass(frozen=True)
class Tally:
    """Applies `absent`, `rolling`, `recode`, `cumulative`, `negative` and `aggregate` to the file of this `name`.

    If there are `entries`, each step adds those of the ledger, without their rows.
    """

    placed: Placement
    spec: DataSpec
    name: str
    notes: list[str]
    entries: list[Entry] | None = None

    def cases(self, values: Array, has_row: Array) -> tuple[Array, Calendar]:
        """From the file's `values` by part of a unit."""
        reported, calendar = self.reported(values, has_row)
        return self.settled(reported), calendar

    def reported(self, values: Array, has_row: Array) -> tuple[Array, Calendar]:
        """The same before `negative: net`, which changes earlier counts."""
        filled, is_placeholder = self._filled(values, has_row)
        values = self.placed.parts.summed(filled)
        if self.entries is not None and self.placed.parts.are_merged:
            self.entries.extend(summed("merged", "recode", filled[~is_placeholder], self._counted(values)))
        if self.spec.counts.cumulative:
            values = self._entered("differenced", "cumulative", values, self._differenced(values))
        return self._whole_periods(self._entered("corrections", "negative", values, self._corrected(values)))

    def settled(self, reported: Array) -> Array:
        if self.spec.counts.negative != "net":
            return reported
        return self._entered("corrections", "negative", reported, self._netted(reported))

    @property
    def calendar(self) -> Calendar:
        """That of the values, before `aggregate` is applied."""
        return self.placed.coarse if self.spec.counts.layout == "cases" else self.placed.fine

    def _entered(self, step: str, key: str, before: Array, after: Array) -> Array:
        if self.entries is not None and after is not before:
            self.entries.append(changed(step, key, before, after))
        return after

    def _counted(self, values: Array, periods: Array | slice = slice(None)) -> Array:
        """Those of the periods, without the zeros that stand in for overlapping sums."""
        is_used = self.placed.is_used
        return values[periods] if is_used is None else values[periods][is_used[periods]]

    def _filled(self, values: Array, has_row: Array) -> tuple[Array, Array]:
        """Also marks the zeros that only hold the place of a part or a period that is counted elsewhere."""
        placed, meaning = self.placed, absent_means(self.spec)
        replaced = placed.parts.replaced(has_row & ~np.isnan(values))
        if placed.is_used is not None:
            replaced = replaced | ~placed.is_used[:, None, None]
            if self.entries is not None:
                is_overlapping = has_row & ~placed.is_used[:, None, None]
                self.entries.append(-Entry.of("overlapping", "rolling", values[is_overlapping]))
        absent = ~has_row & ~replaced
        if (shown := absent[placed.lead :]).any():
            what = f"{self.name}: {shown.sum():,} of {shown.size:,} times and units have no row"
            if meaning is None:
                raise InputError(
                    Issue(
                        f"{what}, first {self._first(shown, placed.parts.names)}; "
                        f"add the rows{ADVICE}, or say what they mean with 'absent: zero' or 'absent: missing'",
                        "absent_rows",
                        *self._respellings(has_row),
                        Remedy("absent", ("zero", "missing")),
                    )
                )
            self.notes.append(f"{what}; they are read as {meaning}")
        step, filling = "zeros", np.array(0.0 if meaning == "zero" else np.nan)
        if meaning == "zero" and self.spec.counts.cumulative:
            step, filling = "unchanged", np.nan_to_num(carried_forward(np.where(has_row, values, np.nan)))
        filled = np.where(replaced, 0.0, np.where(absent, filling, values))
        if self.entries is not None and meaning == "zero":
            self.entries.append(Entry.of(step, "absent", filled[absent]))
        return filled, replaced

    def _respellings(self, has_row: Array) -> list[Remedy]:
        """For names that are nearly the same, and never both have a row."""
        names, present = self.placed.parts.names, np.asarray(has_row.any(axis=2)).T
        rows = {name: own for name, own in zip(names, present, strict=True) if name in self.placed.units}
        pairs = nearly_equal_pairs({name: int(own.sum()) for name, own in rows.items()})
        new = {rare: usual for rare, usual in pairs if not (rows[rare] & rows[usual]).any()}
        return [Remedy("recode", (new,), of_dataset=True)] if new else []

    def _first(self, marked: Array, units: tuple[str, ...]) -> str:
        period, unit, stratum = np.unravel_index(marked.argmax(), marked.shape)
        within = f", stratum '{self.placed.strata[stratum]}'" if self.placed.strata else ""
        return f"unit '{units[unit]}'{within} at time {self.calendar.label(int(period))}"

    def _differenced(self, totals: Array) -> Array:
        fine, lead = self.placed.fine, self.placed.lead
        cases = new_cases(totals, self.placed.coarse.locate(fine, np.arange(len(totals)) - lead))
        if again := [fine.label(period - lead) for period in restarts(totals).tolist() if period >= lead]:
            self.notes.append(f"{self.name}: the running totals start again from 0 at {listing(again)}")
        first = int((~np.isnan(totals)).any(axis=(1, 2)).argmax())
        if starts_with_backlog(cases[first:]):
            cases[first], read_as = np.nan, "hold earlier cases too, so that period's counts are missing"
        else:
            read_as = "are read as that period's cases"
        those = f"; those of {fine.label(first - lead)} {read_as}" if first >= lead else ""
        self.notes.append(f"{self.name}: the running totals were differenced{those}")
        return cases[lead:]

    def _corrected(self, values: Array) -> Array:
        negative, choice = values < 0, self.spec.counts.negative
        if not negative.any():
            return values
        size = f"{negative.sum():,} downward corrections of {-values[negative].sum():,.0f} cases in all"
        if choice == "error":
            what = "running totals" if self.spec.counts.cumulative else "sums of the reports"
            raise InputError(
                Issue(
                    f"{self.name}: the {what} have {size}, "
                    f"first for {self._first(negative, self.placed.units)}{ADVICE}; "
                    "set 'negative' to net (totals stay right), zero or missing",
                    "falling_totals",
                    CORRECTIONS,
                )
            )
        done = "taken from the cases before them" if choice == "net" else f"read as {choice}"
        self.notes.append(f"{self.name}: {size} were {done}")
        return values if choice == "net" else np.where(negative, 0.0 if choice == "zero" else np.nan, values)

    def _netted(self, values: Array) -> Array:
        result = netted(values)
        if changed := np.count_nonzero(np.nan_to_num(result - values)):
            self.notes.append(f"{self.name}: 'negative: net' changed {changed:,} counts")
        if lost := np.nansum(result - values):
            self.notes.append(f"{self.name}: corrections of {lost:,.0f} cases found no cases to be taken from")
        return result

    def _whole_periods(self, values: Array) -> tuple[Array, Calendar]:
        """Sum a table to the coarse calendar, and deal with a first or last period that is only partly covered."""
        if self.spec.aggregate is None:
            return values, self.calendar
        fine, coarse, span = self.placed.fine, self.placed.coarse, self.placed.span
        name, cases = self.name, self.spec.counts.layout == "cases"
        last = int(coarse.locate(fine, np.array([span - 1]))[0])
        ends = (("start", 0, fine.label(0)), ("end", last, fine.label(span - 1)))
        dropped = []
        for short, (key, period, label) in zip(cut_short(fine, span, coarse), ends, strict=True):
            # The dates of cases do not tell when recording began or ended.
            unknown = cases and getattr(self.spec, key) is None
            if short and unknown:
                self.notes.append(
                    Issue(
                        f"{name}: the cases {key} on {label}, so {coarse.label(period)} may be incomplete and too low; "
                        f"set '{key}' to the {key} of recording",
                        "incomplete_period",
                    )
                )
            elif short:
                self.notes.append(
                    Issue(
                        f"{name}: left out {coarse.label(period)}, which is incomplete as the data {key} at {label}",
                        "incomplete_period",
                    )
                )
            dropped.append(int(short and not unknown))
        if cases:
            result, first = values[dropped[0] : last + 1 - dropped[1]], dropped[0]
        else:
            result, first = regroup(values, fine, coarse, True, name)
        if not len(result):
            raise InputError(
                f"aggregate: {name} covers no whole period; choose a shorter one, or widen 'start' and 'end'"
            )
        calendar = shifted(coarse, first)
        if self.entries is not None:
            is_whole = self.is_in(calendar, len(result))
            self.entries.append(-Entry.of("incomplete", "aggregate", self._counted(values, ~is_whole)))
            self.entries.extend(summed("aggregated", "aggregate", self._counted(values, is_whole), result))
        return result, calendar

    def is_in(self, calendar: Calendar, periods: int) -> Array:
        """Whether each period of the values, from `start` on, is part of the first periods of that calendar."""
        owner = calendar.locate(self.calendar, np.arange(self.placed.shape[0] - self.placed.lead))
        return np.asarray((owner >= 0) & (owner < periods))
