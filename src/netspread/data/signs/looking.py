"""Look at the counts as they were read, whatever keys made them."""

from collections.abc import Iterator

from netspread.data.signs import places, releases, series, times, totals, zeros
from netspread.data.signs.seen import Seen
from netspread.data.tables.files import Files
from netspread.errors import Issue


def look_again(seen: Seen, files: Files) -> None:
    files.warnings.extend(warning.prefixed(seen.table.name) for warning in _warnings(seen))
    notes = (*places.similar_names(seen), *places.vanishing_units(seen))
    files.notes.extend(note.prefixed(seen.table.name) for note in notes)


def _warnings(seen: Seen) -> Iterator[Issue]:
    """Where one misreading gives several signs, only that which names its cause is looked for."""
    yield from times.utc_days(seen)
    yield from times.weeks_as_months(seen)
    if seen.reading.releases and seen.source.layout != "cases":
        yield from list(releases.period_ends(seen)) or (*releases.falling(seen), *releases.misdated(seen))
    if seen.placed.records.count is not None:
        yield from list(series.running_totals(seen)) or series.moving_sums(seen)
    yield from series.codes_as_counts(seen)
    yield from places.times_as_units(seen)
    yield from totals.sums_of_others(seen)
    yield from places.unknown_places(seen)
    yield from places.rows_without_counts(seen)
    yield from places.two_parents(seen)
    yield from list(zeros.wrapped_weeks(seen)) or list(zeros.empty_week_53(seen)) or zeros.sudden_zeros(seen)
