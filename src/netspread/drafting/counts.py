"""The keys of a table of counts: its layout, and which column is which."""

import re
from collections.abc import Sequence, Set

import numpy as np

from netspread.config.quoting import flow
from netspread.data.counts.delays import delay_of
from netspread.data.formats.text import fold
from netspread.data.formats.timestamps import month_number, week_number
from netspread.data.tables.ids import loose
from netspread.drafting import words
from netspread.drafting.columns import Column, distinct_rows, is_age_group, is_year, overlap, share_in, timestamp
from netspread.drafting.settings import Settings, choices
from netspread.drafting.sorting import MATCHING, FileProfile
from netspread.drafting.timing import Timing, set_times
from netspread.errors import listing

# With fewer columns than this, their headers may as well be diseases or groups of people.
_SURELY_PLACES = 10
# The share of the names of places that may hold such a word by chance.
_CHANCE_WORDS = 0.02
_ALL_BUT_SLIPS = 0.9
_MOST_SUMS = 12
_FEWEST_WEEKS = 8
_WEEKS_IN_TWO_YEARS = 104


def draft_counts(dataset: Settings, profile: FileProfile, known: Sequence[Set[str]]) -> Set[str]:
    """`known` are the sets of ids in the other files. Returns the ids of the counts' units."""
    keys = dataset.below("counts")
    keys.add(profile.file.keys)
    if profile.periods_across:
        positions = [profile.file.columns.index(column) for column in profile.periods_across]
        _set_period(dataset, profile, Timing({"time": Column("", "", profile.file.table.headers(positions))}), 1)
        if profile.timing.roles:
            set_times(keys, profile.timing, profile.file)
        elif all(week_number(column.header) for column in profile.periods_across):
            dataset.set("frequency", 52, "the periods are weeks")
        return _periods_across(keys, profile, known)
    set_times(keys, profile.timing, profile.file)
    _set_calendar(dataset, profile)
    has_delays = _delays_across(keys, profile)
    if not has_delays and (across := _units_across(keys, profile, known)):
        _set_period(dataset, profile, profile.timing, len(across))
        return across
    unit = _unit(keys, profile, known)
    if not has_delays:
        _count(keys, profile, unit)
    for column in profile.rest:
        if column.tells_kinds and column.varies and column is not unit and column not in profile.amounts:
            ask_where(keys, profile, column)
    _set_period(dataset, profile, profile.timing, len(unit.ids) if unit else 1)
    return unit.ids if unit else frozenset()


def ask_where(keys: Settings, profile: FileProfile, column: Column) -> None:
    kept = np.ones(len(column.cells), bool)
    for other in profile.file.columns:
        if isinstance(value := keys.below("where").value(other.name), str):
            kept &= other.cells.index == other.cells.texts.index(value)
    commonest = column.cells.texts[np.bincount(column.cells.index[kept]).argmax()]
    found = choices(text or None for text in sorted(column.cells.texts))
    question = f"Which rows are to be counted? Give one value, or a list of those that belong together. Found: {found}"
    named = keys.below("columns").value("count")
    counted = profile.periods_across or [each for each in profile.rest if each.name == named]
    if counted or keys.value("layout") == "cases":
        numbers = np.sum([each.amounts for each in counted], axis=0) if counted else 1
        cases = np.bincount(column.cells.index, kept * numbers)
        sums = (
            f"{flow(text or None)} has {own:,.0f}" for text, own in sorted(zip(column.cells.texts, cases, strict=True))
        )
        question += f". The cases of all other values are dropped: {listing(sums, _MOST_SUMS)}"
    keys.below("where").ask(column.name, question, commonest)


def _periods_across(keys: Settings, profile: FileProfile, known: Sequence[Set[str]]) -> Set[str]:
    if all(len(column.header) <= 2 and column.header.isdigit() for column in profile.periods_across):
        keys.ask("layout", "Write wide if the numbers in the headers are periods, and not ages or the like", "wide")
    else:
        keys.set("layout", "wide", "the headers are times")
    columns, first = keys.below("columns"), profile.file.columns[0]
    if profile.rest == [first] and not first.header and not (first.tells_kinds or any(map(is_age_group, first.values))):
        columns.set("unit", first.name)
        return first.ids
    unit = _unit(keys, profile, known)
    if unit is None and profile.rest:
        unit = profile.rest[0]
        columns.set("unit", unit.name, "a wide table needs one, although these rows may be no places")
        if unit.varies:
            ask_where(keys, profile, unit)
    ids = np.ravel(columns.value("unit")).tolist()
    others = [column for column in profile.rest if column.name not in ids]
    for column in others:
        tells_apart = unit is not None and len(ids) == 1 and column in profile.labels and not unit.determines(column)
        if column.varies and (tells_apart or column.tells_kinds):
            ask_where(keys, profile, column)
    names = [column.header for column in others if not keys.below("where").get(column.name)]
    if names and (chosen := keys.below("columns").get("unit")) and chosen.is_open:
        headers = choices(column.header for column in profile.rest)
        keys.ask("exclude", f"List those of these columns that are neither the unit nor under where: {headers}", names)
    elif names:
        keys.set("exclude", names, "columns that are no periods")
    return unit.ids if unit else frozenset()


def _units_across(keys: Settings, profile: FileProfile, known: Sequence[Set[str]]) -> Set[str]:
    """The headers, if there is a column for each unit."""
    columns = [column for column in profile.rest if column.header and (column.is_numeric or not column.values)]
    headers = [column.header for column in columns]
    ids = set(map(loose, headers))
    is_known = len(columns) > 1 and any(share_in(ids, others) > MATCHING for others in known)
    if not is_known and not profile.file.is_pivot:
        has_unit = any(column.varies and not column.is_unique for column in profile.labels if column not in columns)
        rows = distinct_rows(profile.file.columns) if len(profile.file.names) == 1 else len(profile.file.table)
        is_one_a_time = distinct_rows(profile.timing.key) * len(profile.file.names) >= _ALL_BUT_SLIPS * rows
        are_measures = bool(profile.named_counts) and len(columns) < _SURELY_PLACES
        if len(profile.amounts) < 2 or are_measures or has_unit or not is_one_a_time:
            return frozenset()
    kinds = (words.DISEASE, words.COUNT, words.OUTCOME, words.STRATUM, words.SEX, words.NO_COUNT)
    others = [header for header in headers if any(kind.are_in(header) for kind in kinds)]
    are_others = len(others) > _CHANCE_WORDS * len(headers) or any(map(words.COUNT.make_up, others))
    are_ages = 2 * sum(map(is_age_group, headers)) > len(headers)
    if not is_known and 2 * sum(map(_is_period, headers)) > len(headers):
        question = (
            "Both the rows and the headers look like times. If so, save the table with a row for each period, and "
            f"start again. Write wide if these are places: {choices(headers)}"
        )
        keys.ask("layout", question, "wide")
    elif is_known:
        keys.set("layout", "wide", "the headers are the units of another file")
    elif (profile.file.is_pivot or len(columns) >= _SURELY_PLACES) and not (are_others or are_ages):
        keys.set("layout", "wide", "a column for each unit")
    else:
        question = (
            f"Are these columns places? Found: {choices(headers)}. If so, write wide. If they are diseases or the "
            "like, write long, and name one with 'columns: {count: HEADER}'"
        )
        keys.ask("layout", question, "wide")
    if remarks := [column.header for column in profile.file.columns if column not in (*columns, *profile.timing.key)]:
        keys.set("exclude", remarks, "columns that hold no counts")
    return ids


def _delays_across(keys: Settings, profile: FileProfile) -> bool:
    """Headers that count up from 0, over cells that end in the empty corner of a triangle or name delays."""
    columns = [column for column in profile.rest if delay_of(column.header) is not None and column.is_whole]
    delays = sorted(delay_of(column.header) or 0 for column in columns)
    if len(delays) < 2 or delays[0] > 1 or delays != list(range(delays[0], delays[0] + len(delays))):
        return False
    has_corner = columns[-1].cells.is_empty.sum() > columns[0].cells.is_empty.sum()
    if not has_corner and not all(words.DELAY.are_in(column.header) for column in columns):
        return False
    question = (
        f"Do these columns hold the cases that were reported after that many periods? Found: {_sums(columns)}. If so, "
        "write delays, which adds them up. Otherwise write long, and name one with 'columns: {count: HEADER}'"
    )
    keys.ask("layout", question, "delays")
    if others := [column.header for column in profile.amounts if column not in columns]:
        keys.set("exclude", others, "numbers that belong to no delay")
    return True


def _sums(columns: Sequence[Column]) -> str:
    return listing((f"{flow(column.name)} ({column.amounts.sum():,.0f} in all)" for column in columns), _MOST_SUMS)


def _is_period(header: str) -> bool:
    is_part = re.fullmatch(r"(?i)((k?w|wk|week|q) ?_?)?\d\d?", header) or month_number(header)
    return bool(is_part or is_year(header) or ((found := timestamp(header)) and found.kind != "integer"))


def _unit(keys: Settings, profile: FileProfile, known: Sequence[Set[str]]) -> Column | None:
    columns = keys.below("columns")
    labels = [each for each in profile.labels if not words.STRATUM.are_in(each.header)]
    labels = [each for each in labels if not each.tells_kinds]
    named = [each for each in labels if words.UNIT.are_in(each.header)]
    # A line list's serial numbers can match units that are numbered.
    matching = [each for each in labels if each in named or not (each.is_numeric and each.is_unique)]
    shares = {each: max((_fit(each, others) for others in known), default=0.0) for each in matching}
    matching = sorted((each for each in matching if shares[each] >= MATCHING), key=lambda each: -shares[each])
    varying = [each for each in matching if each.varies] or [each for each in named if each.varies]
    if not varying:
        is_free = [each for each in labels if each.varies and (profile.periods_across or not each.is_unique)]
        if unnamed := [each for each in is_free if not any(time.determines(each) for time in profile.timing.key)]:
            _ask_unit(columns, unnamed)
            return unnamed[0]
        varying = [each for each in matching or named if not each.is_numeric or fold(each.header) == "unit"][:1]
    if not varying:
        columns.set("unit", None, "no column names places, so the counts are one series")
        return None
    finest = max(varying, key=lambda each: len(each.ids))
    is_table = bool(profile.periods_across) or not profile.is_line_list
    if not all(finest.mirrors(each) or (is_table and finest.determines(each)) for each in varying):
        _ask_unit(columns, sorted(varying, key=lambda each: -len(each.ids)))
    else:
        columns.set("unit", finest.name, "its ids are those of another file" if finest in matching else "")
    return finest


def _fit(column: Column, others: Set[str]) -> float:
    return share_in(column.ids, others) if len(others) < 3 else overlap(column.ids, others)


def _ask_unit(columns: Settings, candidates: list[Column]) -> None:
    found = "; ".join(
        f"{flow(each.name)} ({len(each.ids):,} values: {choices(each.values[:3])})" for each in candidates
    )
    question = f"Which column names the places? Write null for one series, or a list to join columns. Found: {found}"
    are_parts = all(words.UNIT.are_in(each.header) for each in candidates)
    is_joined = are_parts and not all(map(candidates[0].determines, candidates))
    columns.ask("unit", question, [each.name for each in candidates] if is_joined else candidates[0].name)


def _count(keys: Settings, profile: FileProfile, unit: Column | None) -> None:
    columns = keys.below("columns")
    amounts = [column for column in profile.amounts if column is not unit]
    whole = [column for column in amounts if column.is_whole and not words.NO_COUNT.are_in(column.header)]
    named = [column for column in profile.named_counts if column is not unit]
    named += [column for column in whole if words.AMOUNT.make_up(column.header) and column not in named]
    named += [column for column in whole if _is_total_of_period(column) and column not in named]
    candidates = named + [column for column in whole if column not in named]
    is_line_list = profile.is_line_list and not named
    if is_line_list:
        amounts = [column for column in profile.rest if column is not unit and _may_count_cases(column)]
    worded = [column for column in profile.rest if not column.is_numeric]
    if is_line_list and not amounts and not any(words.COUNT.make_up(each.header) for each in worded):
        _set_line_list(keys, profile)
        return
    is_only = len(named) == 1 and (len(candidates) == 1 or fold(named[0].header) == "count")
    if is_only and _is_plain_count(named[0], profile):
        columns.set("count", named[0].name, "the only column of counts")
    else:
        candidates = candidates or amounts or [column for column in profile.rest if column is not unit]
        names: list[str | None] = [column.name for column in candidates]
        each_a_case = ". Write null if each row is one case" if is_line_list else ""
        question = f"Which column holds the numbers of cases, not rates? Found: {choices(names)}{each_a_case}"
        if len(summed := [column for column in candidates if column.is_whole]) > 1:
            question += f". Only one is read, and the rest dropped: {_sums(summed)}"
        columns.ask("count", question, None if is_line_list or not names else names[0])
    if is_line_list or _may_be_notifications(profile, unit):
        question = (
            "The rows come at uneven times. Write cases if they are notifications, to be added up, and a time without "
            "a row had no case. Write long if each row is the whole count of its time and unit"
        )
        keys.ask("layout", question, "cases")
    running = [each.name for each in candidates if words.RUNNING.are_in(each.header) and not _is_total_of_period(each)]
    if running and not is_line_list:
        question = f"By its header, {choices(running)} may be a running total. Write true for one, false for new cases"
        keys.ask("cumulative", question, None)


def _is_total_of_period(column: Column) -> bool:
    """As week_total, which is no running total."""
    period = words.WEEK | words.MONTH | words.QUARTER | words.DAY
    return (period | words.SUM).make_up(column.header) and not any(
        kind.make_up(column.header) for kind in (period, words.SUM)
    )


def _may_count_cases(column: Column) -> bool:
    is_age = words.STRATUM.are_in(column.header) and not any(map(str.isdigit, column.header))
    is_id = column.is_serial or (column.may_be_ids and words.IDENTIFIER.are_in(column.header))
    return column.is_numeric and not (is_age or is_id or column.is_coordinate)


def _is_plain_count(column: Column, profile: FileProfile) -> bool:
    """A column such as 'measure' may say that the values are rates."""
    says_rate = any(words.NO_COUNT.are_in(each.cells.texts[0]) for each in profile.labels if not each.varies)
    is_plain = words.PLAIN_COUNT.make_up(column.header) or _is_total_of_period(column)
    return is_plain and not (says_rate and words.AMOUNT.are_in(column.header))


def _set_line_list(keys: Settings, profile: FileProfile) -> None:
    keys.below("columns").set("count", None)
    rows = len(profile.file.table)
    serial = [each for each in profile.labels if words.IDENTIFIER.are_in(each.header) and 2 * len(each.ids) > rows]
    serial = [each for each in serial if not words.UNIT.are_in(each.header)]
    if serial and len(profile.file.names) == 1 and not any(each.is_unique for each in serial):
        question = (
            f"{rows - len(serial[0].ids):,} rows have no {flow(serial[0].name)} of their own. Write cases if each row "
            "is a case all the same; otherwise remove the repeats from the file first"
        )
        keys.ask("layout", question, "cases")
    elif profile.is_last_resort:
        keys.ask("layout", "No column holds counts. Write cases if each row is one case", "cases")
    else:
        keys.set("layout", "cases", "no column holds counts, so each row is one case")


def _may_be_notifications(profile: FileProfile, unit: Column | None) -> bool:
    if not profile.timing.is_by_day:
        return False
    key = [*profile.timing.key, unit] if unit else profile.timing.key
    if profile.is_line_list and distinct_rows(key) < len(profile.file.table):
        return True
    return bool(distinct_rows(key) < 0.3 * np.ptp(profile.timing.days) * (len(unit.ids) if unit else 1))


def _set_calendar(dataset: Settings, profile: FileProfile) -> None:
    timing = profile.timing
    if timing.weeks == "mmwr":
        dataset.set("weeks", "mmwr", "by these weeks the file's dates and week numbers agree")
    for role, frequency in (("week", 52), ("month", 12), ("quarter", 4)):
        if timing.roles.keys() == {role} and len(profile.file.names) == 1:
            dataset.set("frequency", frequency, f"the periods are {role}s, without a year")


def _set_period(dataset: Settings, profile: FileProfile, timing: Timing, n_units: int) -> None:
    days = timing.days
    if not len(days):
        return
    weeks = np.ptp(days) / 7
    if dataset.below("counts").value("layout") == "cases":
        is_rare = weeks > _WEEKS_IN_TWO_YEARS and len(profile.file.table) < 0.1 * weeks * n_units
        by_months = is_rare or (not timing.is_by_day and (np.diff(days) >= 28).all())
        why = "weeks would be mostly empty" if by_months else "cases are added up by this period"
        dataset.set("aggregate", "month" if by_months else "week", f"{why}; also day, week, month, quarter or year")
    elif timing.is_by_day and weeks >= _FEWEST_WEEKS:
        dataset.set("aggregate", "week", "daily counts vary with the weekday; remove this line to keep the days")
