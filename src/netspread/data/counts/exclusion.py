"""The key `exclude`: units, strata, and the columns and the rows of totals in a wide table."""

from collections.abc import Collection

import numpy as np

from netspread.arrays import Array
from netspread.data.formats.text import shown
from netspread.data.tables.ids import loose
from netspread.data.tables.recoding import Recoding
from netspread.data.tables.table import Table, TableCells
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing

_NO_EXCLUDE = Remedy("exclude", (None,))


def excluded_columns(table: Table, exclude: list[str], recoding: Recoding) -> list[int]:
    """Set aside the columns that `exclude` names."""
    names = set(map(loose, exclude))
    positions = [k for k in table.rest() if loose(table.header[k]) in names]
    for k in positions:
        table.claim(f"excluded {k}", k)
        recoding.name(table.header[k])  # so that `recode` does not miss this id
    if positions:
        headers = listing(shown(table.header[k]) for k in positions)
        table.notes.append(f"{table.name}: 'exclude' left out the column{'s' * (len(positions) > 1)} {headers}")
    return positions


def is_excluded(
    ids: dict[str, TableCells | None], exclude: list[str], columns: Collection[int], table: Table, recoding: Recoding
) -> Array:
    """Of each record, whose time, unit and stratum are in `ids`. A unit goes by its name before or after recoding."""
    names = {loose(name): name for name in exclude if name}
    # Beside a column, only a word such as Total names a row too. A number may be any unit's code.
    met = {loose(table.header[k]) for k in columns}
    names = {key: name for key, name in names.items() if not (key in met and key.isdigit())}
    kinds = [(role, cells) for role, cells in ids.items() if cells is not None]
    if names.keys() - met and len(kinds) == 1 and not any(loose(text) in names for text in kinds[0][1].texts):
        table.need("unit", ", or remove 'exclude'", _NO_EXCLUDE)
    if unit := ids["unit"]:
        kinds.append(("unit", recoding.cells(unit)))
    dropped = np.zeros(len(kinds[0][1]), bool)
    found: dict[str, dict[str, str]] = {role: {} for role in ids}
    for role, cells in kinds:
        keys = [None if role == "time" and any(map(str.isdigit, text)) else loose(text) for text in cells.texts]
        is_named = np.array([key in names for key in keys])
        found[role] |= {key: text for key, text in zip(keys, cells.texts, strict=True) if key and key in names}
        dropped |= is_named[cells.index]
    _refuse_doubtful(found, names, met, table, has_strata=ids["stratum"] is not None)
    if dropped.all():
        _refuse_nothing_left(ids["stratum"], found["stratum"], table)
    for role, own in found.items():
        if own:
            table.notes.append(f"{table.name}: 'exclude' left out the {role} {listing(map(shown, own.values()))}")
    return dropped


def _refuse_doubtful(
    found: dict[str, dict[str, str]], names: dict[str, str], columns: set[str], table: Table, has_strata: bool
) -> None:
    if unknown := [name for key, name in names.items() if key not in columns.union(*found.values())]:
        what = "units or strata" if has_strata else "units"
        raise InputError(f"{table.name}: 'exclude' names {what} that are not there: {listing(unknown)}; remove them")
    for key in sorted(found["unit"].keys() & found["stratum"].keys()):
        choices = " or ".join(
            f"'where: {{{table.header[position]}: {{not: {shown(found[role][key])}}}}}'"
            for role in ("stratum", "unit")
            if (position := table.find(role)) is not None
        )
        text = (
            f"{table.name}: 'exclude' names {shown(names[key])}, which is both a unit and a stratum; take it out of "
            f"that list, and say which is meant{ADVICE} with {choices}"
        )
        filters = tuple({table.header_of(role): {"not": found[role][key]}} for role in ("stratum", "unit"))
        raise InputError(Issue(text, None, Remedy("where", filters, instead_of=("exclude", [names[key]]))))


def _refuse_nothing_left(stratum: TableCells | None, excluded: dict[str, str], table: Table) -> None:
    if stratum is None or len(excluded) < len(set(map(loose, stratum.texts))):
        raise InputError(f"{table.name}: 'exclude' leaves no unit; shorten the list")
    if len(excluded) > 1:
        raise InputError(f"{table.name}: 'exclude' leaves no stratum; shorten the list")
    finding = f"{table.name}: {shown(stratum.texts[0])} is the only stratum, so nothing is counted twice"
    raise InputError(Issue(f"{finding}; remove it from 'exclude'", None, _NO_EXCLUDE))
