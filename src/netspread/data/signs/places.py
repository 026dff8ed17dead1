"""Units that are no places, or two places, or one place under two names."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import month_of, tick_of, year_and_week
from netspread.data.counts.placement import absent_means
from netspread.data.formats.text import shown
from netspread.data.signs.seen import FALSE_ALARMS, Seen
from netspread.data.tables.footnotes import is_prose
from netspread.data.tables.ids import loose, recode_remedy
from netspread.data.tables.similar import nearly_equal_pairs
from netspread.data.tables.table import TableCells
from netspread.errors import ADVICE, Issue, Remedy, listing

_EXPECTED_CASES = 10
_MOST_RECORDS = 50_000
_FEWEST_PERIODS = 4
_SMALLEST_POPULATION = 100
# No number tells a place from the lack of one, so this sign rests on words, in lower case and without accents.
_NO_PLACE = re.compile(
    r"\b(unknown|unk|unassigned|unallocated|unspecified|undetermined|unidentified|missing"
    r"|not (known|stated|specified|reported|assigned|recorded|available|given)|no (data|information|fixed abode)"
    r"|unbekannt\w*|ohne (angabe|zuordnung)|keine angabe|nicht (bekannt|erhoben|ermittelbar|zugeordnet|zuordenbar)"
    r"|inconnue?s?|indeterminee?|non (renseigne|precise|attribue|localise)e?"
    r"|sconosciut[oa]|ignot[oa]|non (not|specificat|definit|indicat)[oa]|in fase di definizione"
    r"|desconocid[oa]s?|no (consta|especificad[oa])|sin (especificar|asignar|datos?|informacion)"
    r"|ignorad[oa]|desconhecid[oa]|nao (informad|identificad)[oa]|em branco|onbekend\w*|niet (bekend|vermeld))\b"
    r"|\b(abroad|out of (state|country|jurisdiction)|non.?residents?|pending|not (identified|determined|allocated)"
    r"|ausland|ohne \w*zuordnung|nicht (angegeben|ermittelt|ubermittelt)|etranger|hors (region|departement|france)"
    r"|non (determine|connu|affecte|communique)e?|estero|fuori (regione|provincia)|non (disponibile|attribuit[oa])"
    r"|extranjero|sin (determinar|identificar|provincia|municipio|clasificar)|no (asignad|identificad)[oa]"
    r"|buitenland)\b"
    r"|^(\?+|-+|n/a|k\. ?a\.)$"
)
_CALLED_A_TIME = re.compile(
    r"(iso|epi|mmwr|calendar|kalender|melde)?[ _-]?"
    r"(year|jahr|annee|anno|ano|jaar|week|wk|kw|woche|semaine|settimana|semana|month|monat|mois|mese|mes|maand)"
    r"([ _-]?(no|nr|number)\.?)?|no\.|nr\.?|#|unnamed: ?\d+|\.\.\.\d+"
)

# These are also the codes of places, so they count only where the numbers fit.
_MAY_NAME_A_TIME = re.compile(r"se|s|w|n|x|v1|no|n°|id|index|row|rang|sett\.?|(sem|semana|semaine)\.?( epi.*)?")


def plain_name(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold().replace("_", " "))
    return "".join(char for char in letters if not unicodedata.combining(char))


def unknown_places(seen: Seen) -> Iterator[Issue]:
    units, listed = seen.counts.units, set(map(loose, seen.listed))
    called = {unit: shown(unit) for unit in units if _NO_PLACE.search(plain_name(unit))} or _named_beside(seen)
    names = [unit for unit in called if loose(unit) not in listed]
    if names and len(names) < len(units):
        yield Issue(
            f"{listing(called[name] for name in names)} is fitted as a unit, but by its name holds the cases "
            f"without a known place{ADVICE}; list it under 'exclude', or in the units table if it is a place",
            "unknown_place",
            Remedy("exclude", (names,)),
        )


def _named_beside(seen: Seen) -> dict[str, str]:
    """The codes of units that another column, which has a name for each, calls unknown."""
    codes = seen.placed.records.unit
    if codes is None or not all(any(map(str.isdigit, text)) for text in codes.texts):
        return {}
    sample = _sample(len(codes))
    own = codes.take(sample)
    for _, names in seen.unused_columns(sample):
        if len(own.texts) / 2 < len(names.texts) <= len(own.texts):
            pairs = np.divmod(np.unique(own.index * len(names.texts) + names.index), len(names.texts))
            name_of = {own.texts[code]: names.texts[name] for code, name in zip(*pairs, strict=True)}
            found = {code: name for code, name in name_of.items() if _NO_PLACE.search(plain_name(name))}
            if found and len(pairs[0]) == len(own.texts):
                return {code: f"{shown(code)} ({name})" for code, name in found.items()}
    return {}


def _sample(records: int) -> Array:
    if records <= _MOST_RECORDS:
        return np.arange(records)
    return np.random.default_rng(0).integers(records, size=_MOST_RECORDS)


def rows_without_counts(seen: Seen) -> Iterator[Issue]:
    """Headings and notes among the units of a wide table. Where blanks may be zeros, only sentences are suspected."""
    records = seen.placed.records
    if records.unit is None or records.count is None or len(records.columns) < 2 or seen.header("unit") is None:
        return
    if "" not in records.count.texts or records.delay is not None:
        return
    is_empty, listed = records.count.is_empty, set(map(loose, seen.listed))
    is_blank = np.bincount(records.unit.index, ~is_empty) == 0
    has_other_blanks = (is_empty & ~is_blank[records.unit.index]).any()
    blank = [text for text, own in zip(records.unit.texts, is_blank, strict=True) if own and loose(text) not in listed]
    if names := [name for name in blank if is_prose(name) or not has_other_blanks]:
        yield Issue(
            f"{listing(map(shown, names))} is fitted as a unit, but stands alone in its row, as a heading or note does"
            f"{ADVICE}; list it under 'exclude', or in the units table if it is a place",
            "unknown_place",
            Remedy("exclude", (names,)),
        )


def times_as_units(seen: Seen) -> Iterator[Issue]:
    """Columns of a wide table that hold each period's week, month or year, the row's number, or a population.

    A count meets a given number in at most one period of five, unless it is always about 0 or 1. So the numbers
    decide alone once there are enough periods, and before that together with the header.
    """
    placed = seen.placed
    if len(placed.records) <= len(seen.table) or placed.parts.are_merged or len(placed.units) < 2:
        return
    periods = np.flatnonzero(seen.has_row.any(axis=(1, 2)))
    values = seen.stated[periods, :, 0]
    steps = np.diff(values, axis=0)
    fits = ((steps == 1).all(axis=0) | (steps == -1).all(axis=0)) & (not seen.source.cumulative)
    for numbers in _parts_of_dates(seen, periods):
        fits |= (values == numbers[:, None]).all(axis=0)
    # A Poisson count with the mean m meets one number with a chance of at most 1 / sqrt(2 pi m).
    repeated = np.where((steps == 0).all(axis=0), np.maximum(values[0], 0), 0)
    is_fixed = len(steps) * np.log1p(2 * np.pi * repeated) / 2 > np.log(len(placed.units) / FALSE_ALARMS)
    is_fixed &= (repeated >= _SMALLEST_POPULATION) & (not seen.source.cumulative) & (2 * is_fixed.sum() < len(is_fixed))
    is_sure = 0.2 ** (len(periods) - 1) * len(placed.units) < 20 * FALSE_ALARMS
    listed, names = set(map(loose, seen.listed)), []
    for k, name in enumerate(placed.units):
        is_named = bool(_CALLED_A_TIME.fullmatch(plain_name(name)))
        rises = is_named and len(periods) >= _FEWEST_PERIODS and (steps[:, k] >= 0).mean() >= 0.9
        is_likely = is_sure or (len(periods) >= _FEWEST_PERIODS and _MAY_NAME_A_TIME.fullmatch(plain_name(name)))
        is_time = rises or (fits[k] and (is_named or (is_likely and values[:, k].max() > 2)))
        if loose(name) not in listed and (is_time or is_fixed[k]):
            names.append(name)
    if names and len(names) < len(placed.units):
        yield Issue(
            f"the column {listing(map(shown, names))} is read as a unit, but its numbers name the period or the row, "
            f"or never change{ADVICE}; list it under 'exclude'",
            "time_as_unit",
            Remedy("exclude", (names,)),
        )


def _parts_of_dates(seen: Seen, periods: Array) -> Iterator[Array]:
    if seen.placed.fine.has_dates:
        for days in seen.placed.fine.days(periods):
            yield from (month_of(days) // 12, month_of(days) % 12 + 1)
            for rule in ("iso", "mmwr"):
                year, week = year_and_week(tick_of(days, rule), rule)
                yield from (year, week, 100 * year + week)


def two_parents(seen: Seen) -> Iterator[Issue]:
    """Most names lie in one value of another column, as counties do in states, and a few in two at the same time."""
    records, unit = seen.placed.records, seen.header("unit")
    are_summed = seen.is_line_list or seen.source.duplicates == "sum"
    if records.unit is None or unit is None or not (are_summed or records.stratum):
        return
    sample = _sample(len(records))
    names, periods = records.unit.take(sample), seen.period_of(sample)
    columns = dict(seen.unused_columns(sample)) if are_summed else {}
    if records.stratum and (stratum := seen.header("stratum")):
        columns[stratum] = records.stratum.take(sample)
    for header, parents in columns.items():
        # A table has a row whether or not there is a case, so that chance plays little part in it.
        if shared := _in_two(names, parents, periods, 10 * FALSE_ALARMS if seen.is_line_list else 0.1):
            name, own = next(iter(shared.items()))
            more = f", and so do {listing(map(shown, list(shared)[1:]))}" if len(shared) > 1 else ""
            joined = {"unit": [header, unit]} | ({"stratum": None} if header == seen.header("stratum") else {})
            yield Issue(
                f"most units lie in one {shown(header)}, but {shown(name)} lies in {listing(map(shown, own))}{more}, "
                "so places of the same name may be added up"
                f"{ADVICE}; tell them apart with 'columns: {{unit: [{header}, {unit}]}}'",
                "two_parents",
                Remedy("columns", (joined,)),
            )
            return


def _in_two(names: TableCells, parents: TableCells, periods: Array, chance: float) -> dict[str, list[str]]:
    """The names with several parents, if the others keep to one more strictly than they would by that `chance`."""
    n, m = len(names.texts), len(parents.texts)
    if not 2 <= m <= n or "" in parents.texts:
        return {}
    pairs, pair_of, rows = np.unique(names.index * m + parents.index, return_inverse=True, return_counts=True)
    name, parent = np.divmod(pairs, m)
    is_single = np.bincount(name)[name] == 1
    if is_single.all() or 2 * is_single.sum() <= n or len(np.unique(parent[is_single])) < 2:
        return {}
    log_shares = np.log(np.bincount(parents.index) / len(parents))
    if np.logaddexp.reduce(rows[is_single, None] * log_shares, axis=1).sum() > np.log(chance):
        return {}
    first, last = np.full(len(pairs), periods.max()), np.full(len(pairs), periods.min())
    np.minimum.at(first, pair_of, periods)
    np.maximum.at(last, pair_of, periods)
    shared = {}
    for k in np.unique(name[~is_single]).tolist():
        # One row may be a slip, and a unit that moves to another parent is still one.
        own = np.flatnonzero((name == k) & (rows > 1))
        if len(own) > 1 and np.sort(first[own])[1] <= np.sort(last[own])[-2]:
            shared[names.texts[k]] = [parents.texts[each] for each in parent[own]]
    return shared


def similar_names(seen: Seen) -> Iterator[Issue]:
    units = seen.placed.units
    rows = np.bincount(seen.placed.parts.unit[seen.part], minlength=len(units))
    if pairs := list(nearly_equal_pairs(dict(zip(units, rows.tolist(), strict=True)))):
        named = listing((f"'{rare}' and '{usual}'" for rare, usual in pairs), 4)
        yield Issue(
            f"these units have nearly the same name: {named}"
            + ADVICE
            + '; if they are one, set \'recode: {{"{}": "{}"}}\''.format(*pairs[0]),
            "similar_names",
            recode_remedy(*pairs),
        )


def vanishing_units(seen: Seen) -> Iterator[Issue]:
    """Units with a count in nearly every period, and then in none, although their share would have given cases."""
    if (seen.source.cumulative and absent_means(seen.spec) == "zero") or seen.has_row.all():
        return
    parts, units, calendar = seen.placed.parts, seen.placed.units, seen.reading.tally.calendar
    cases, known = parts.summed(np.nan_to_num(seen.stated)).sum(axis=2), parts.summed(1 * seen.has_row).any(axis=2)
    overall, n = cases.sum(axis=1), len(cases)
    first, last = np.argmax(known, axis=0), n - 1 - np.argmax(np.flip(known, axis=0), axis=0)
    steady = (known.sum(axis=0) >= np.maximum(0.8 * (last - first + 1), 3)) & ((first > 1) | (last < n - 2))
    stop, begin = [], []
    for k in np.flatnonzero(steady).tolist():
        share = cases[:, k].sum() / max(overall[first[k] : last[k] + 1].sum(), 1)
        if last[k] < n - 2 and share * overall[last[k] + 1 :].sum() >= _EXPECTED_CASES:
            stop.append(k)
        if first[k] > 1 and share * overall[: first[k]].sum() >= _EXPECTED_CASES:
            begin.append(k)
    if seen.is_line_list:  # in which outbreaks end
        stop = [k for k in stop if np.isin(first[begin] - last[k], (0, 1)).any()]
    if stop:
        stops = listing(f"'{units[k]}' after {calendar.label(int(last[k]))}" for k in stop)
        begins = listing(f"'{units[k]}' at {calendar.label(int(first[k]))}" for k in begin)
        yield Issue(
            f"the rows stop for good for {stops}"
            + f", and begin for {begins}" * bool(begin)
            + f"{ADVICE}; if a unit was merged or renamed, say so in 'recode'",
            "rows_stop",
            recode_remedy(),
        )
