"""Tell tables of counts from those of links, and from those that describe units."""

import re
from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from pathlib import Path

import numpy as np

from netspread.config.filenames import in_order
from netspread.data.formats.text import fold
from netspread.data.tables.ids import loose
from netspread.data.tables.stacking import FILE_NAME, own_parts, weeks_in_names
from netspread.drafting import words
from netspread.drafting.columns import Column, distinct_rows, overlap, row_groups, share_in, timestamp
from netspread.drafting.opening import TableFile, open_table
from netspread.drafting.timing import Timing, find_timing, numbered_headers, parts_of_years, time_headers

MATCHING = 0.5


@dataclass(eq=False)
class FileProfile:
    """A table, with what its columns may be."""

    file: TableFile
    is_last_resort: bool = False

    @cached_property
    def periods_across(self) -> list[Column]:
        if self.timing.roles.keys() == {"year"}:
            return parts_of_years(self.file)
        return [] if self.timing.roles else time_headers(self.file) or numbered_headers(self.file)

    @cached_property
    def timing(self) -> Timing:
        return find_timing(self.file)

    @cached_property
    def rest(self) -> list[Column]:
        spent = {*self.timing.spent, *self.periods_across}
        return [column for column in self.file.columns if column not in spent]

    @cached_property
    def labels(self) -> list[Column]:
        return [column for column in self.rest if column.may_be_ids and column not in self._places_across]

    @cached_property
    def _places_across(self) -> list[Column]:
        """Numbers under a header such as North Region are no ids, if there is one row for each time."""
        if not self.timing.roles or distinct_rows(self.timing.key) < len(self.file.table):
            return []
        named = [column for column in self.rest if column.is_whole and words.UNIT.are_in(column.header)]
        return [column for column in named if not (words.UNIT | words.IDENTIFIER).make_up(column.header)]

    @cached_property
    def amounts(self) -> list[Column]:
        """The columns of numbers that have no other evident meaning."""
        return [
            column
            for column in self.rest
            if column.is_numeric
            and not (column in self.labels or column.is_population or column.is_coordinate)
            and not (words.STRATUM.are_in(column.header) and not words.COUNT.are_in(column.header))
            and not (column.is_unique and not column.header)
        ]

    @cached_property
    def named_counts(self) -> list[Column]:
        kinds = (words.COUNT, words.OUTCOME)
        named = [column for column in self.amounts if any(kind.are_in(column.header) for kind in kinds)]
        return [column for column in named if not words.NO_COUNT.are_in(column.header)]

    @cached_property
    def ends(self) -> tuple[list[Column], list[Column]]:
        """The columns whose headers say that they are sources, and targets."""
        ids = [column for column in self.rest if column.is_whole or not column.is_numeric]
        sources = [column for column in ids if words.SOURCE.are_in(column.header)]
        return sources, [column for column in ids if words.TARGET.are_in(column.header) and column not in sources]

    @property
    def has_named_ends(self) -> bool:
        """A table of counts can have a source too, and a forecast's target."""
        pairs = [(source, target) for source in self.ends[0] for target in self.ends[1]]
        return any(source.ids & target.ids or not self.timing.roles for source, target in pairs)

    @property
    def is_matrix(self) -> bool:
        first, *others = self.file.columns
        headers = {loose(column.header) for column in others}
        is_square = len(others) > 1 and len(first.cells) <= 2 * len(others)
        return is_square and share_in(headers, first.ids) > MATCHING and fold(first.header) != "time"

    @property
    def has_two_ends(self) -> bool:
        return any(a.varies and overlap(a.ids, b.ids) >= MATCHING for a, b in combinations(self.labels, 2))

    @property
    def is_line_list(self) -> bool:
        """Cases come when they will, whereas a table has as many rows for one time as for the next."""
        if not self.timing.roles:
            return False
        if self.is_last_resort:
            return not self.amounts and bool(self.labels) and not any(each.is_population for each in self.rest)
        rows = np.bincount(row_groups(self.timing.key))
        if self.timing.is_by_day and np.ptp(self.timing.days) >= 2 * len(rows):
            return True
        return bool(np.ptp(rows)) and np.bincount(rows).max() <= 0.8 * len(rows)

    @property
    def ids(self) -> list[Set[str]]:
        """Each set that may be the units of this table."""
        found: list[Set[str]] = [column.ids for column in self.labels if column.is_unique]
        if self.has_named_ends:
            return [self.ends[0][0].ids | self.ends[1][0].ids]
        return [self.file.columns[0].ids] if self.is_matrix else found

    @property
    def likelihood_of_counts(self) -> int:
        """2 for a table that says so, 1 for one that may hold counts, and 0 for any other."""
        if self.has_named_ends or self.is_matrix or not (self.timing.roles or self.periods_across):
            return 0
        if words.POPULATION.are_in(self.file.stem) and not self.named_counts:
            return 0
        whole = [column for column in self.periods_across or self.amounts if column.is_whole]
        is_wide = len(whole) > 2 and len(whole) > 0.9 * len(self.periods_across or self.rest)
        is_named = any(words.COUNT.are_in(column.header) for column in self.named_counts)
        if is_named or self.file.is_pivot or (whole and words.COUNT.are_in(self.file.stem)):
            return 2
        if self.is_line_list and not self.amounts and not any(column.is_population for column in self.rest):
            return 2
        return int(is_wide or bool(whole or self.named_counts) or self.is_line_list)


@dataclass
class Sorted:
    counts: list[FileProfile] = field(default_factory=list)
    others: list[FileProfile] = field(default_factory=list)


def sort_tables(tables: list[TableFile], root: Path) -> Sorted:
    profiles = [FileProfile(file) for file in _stacked(tables, root)]
    likely = [profile for profile in profiles if profile.likelihood_of_counts]
    if not likely:
        # Cases may also come evenly. Then only the lack of any counts shows that the rows are cases.
        profiles = [FileProfile(profile.file, is_last_resort=True) for profile in profiles]
        likely = [profile for profile in profiles if profile.likelihood_of_counts]
    # Movements between units have dates and numbers too.
    likely = [profile for profile in likely if not profile.has_two_ends] or likely
    highest = max((profile.likelihood_of_counts for profile in likely), default=0)
    counts = [profile for profile in likely if profile.likelihood_of_counts == highest]
    return Sorted(counts, [profile for profile in profiles if profile not in counts])


def _stacked(tables: list[TableFile], root: Path) -> list[TableFile]:
    """Files with the same headers whose names differ only in a year, or in a number and in their times, as one."""
    groups: dict[tuple[str, frozenset[str]], list[TableFile]] = defaultdict(list)
    for file in tables:
        across = time_headers(file)
        headers = frozenset(fold(column.header) for column in file.columns if column not in across)
        groups[re.sub(r"\d+", "0", file.names[0]), headers].append(file)
    result = []
    for files in groups.values():
        names = in_order(file.names[0] for file in files)
        if len(files) > 1 and _follow_each_other(files):
            files = [open_table(names, root)]
        elif len(files) > 2 and _are_periods(files):
            files = [open_table(names, root, {"time": FILE_NAME}, "week" if weeks_in_names(names) else None)]
        result += files
    return result


def _are_periods(files: list[TableFile]) -> bool:
    """Whether only their names hold times, as with a report for each week."""
    if any(find_timing(file).roles or time_headers(file) for file in files):
        return False
    names = [file.names[0] for file in files]
    found = [timestamp(part) for part in weeks_in_names(names) or own_parts(names)]
    return all(each and each.kind != "integer" for each in found)


def _follow_each_other(files: list[TableFile]) -> bool:
    timings = [find_timing(file) for file in files]
    if not all(timing.roles or time_headers(file) for timing, file in zip(timings, files, strict=True)):
        return False
    if len({tuple(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", file.names[0])) for file in files}) == len(files):
        return True
    times = [set(zip(*(np.array(c.cells.texts)[c.cells.index] for c in each.key), strict=True)) for each in timings]
    return all(times) and sum(map(len, times)) == len(set().union(*times))
