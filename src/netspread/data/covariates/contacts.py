"""A contact matrix: c[a, b] is the mean number of contacts that one member of stratum a has with members of b."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from netspread.arrays import Array
from netspread.config.geography import NetworkSource
from netspread.config.sources import ContactsSource
from netspread.data.counts.marks import without_marks
from netspread.data.networks.links import LINK_ROLES, read_links
from netspread.data.tables.files import Files
from netspread.data.tables.numbers import is_missing, is_number
from netspread.data.tables.recoding import Recoding
from netspread.data.tables.table import first_repeat
from netspread.errors import ADVICE, InputError, Issue, Remedy


def read_contacts(
    source: ContactsSource, strata: Sequence[str], groups: Array | None, population: Array | None, files: Files
) -> Array:
    """The matrix between the strata, or between their sorted `groups`, for which the file may give either."""
    merged = list(strata) if groups is None else np.unique(groups).tolist()
    names = list(dict.fromkeys([*strata, *merged]))
    matrix = _read_pairs(source, names, files)
    fine, indices = matrix[: len(strata), : len(strata)], [names.index(name) for name in merged]
    result = matrix[np.ix_(indices, indices)]
    if groups is not None and np.isfinite(fine).sum() > np.isfinite(result).sum():
        _require_pairs(fine, strata, source)
        if population is None:
            raise InputError(f"{source.file}: merging its strata into groups needs 'strata: {{population: FILE}}'")
        member = 1.0 * (groups[:, None] == np.array(merged))
        people = member * population.sum(axis=0)[:, None]
        result = (people / np.maximum(people.sum(axis=0), 1e-300)).T @ fine @ member
        files.notes.append(f"{source.file}: contacts were averaged over each group's strata, by population")
    _require_pairs(result, merged, source)
    if not result.any(axis=1).all():
        raise InputError(f"{source.file}: stratum '{merged[result.any(axis=1).argmin()]}' has no contacts; add some")
    return np.asarray(result)


def _read_pairs(source: ContactsSource, names: Sequence[str], files: Files) -> Array:
    table = files.table(source, LINK_ROLES)
    as_network = NetworkSource(**dict(source), unknown_units="ignore")
    of_strata = copy(files)
    of_strata.recoding, of_strata.warnings = Recoding(), []  # both are about units
    links = read_links(table, as_network, names, of_strata)
    if not links.has_values:
        table.need("value")
    if links.is_matrix:
        # A network's matrix may leave its diagonal or its zeros out; here that would hide the strongest contacts.
        cells = without_marks(table.block(table.rest()), table, source)
        cells.refuse(is_missing(cells, table) | ~is_number(cells), "value is {}; give a number, with 0 for no contact")
    pair = links.source * len(names) + links.target
    if repeat := first_repeat(pair):
        finding = f"{links.place(repeat[0])}: the same source and target as {links.place(repeat[1])}"
        text = f"{finding}; remove one{ADVICE}, or set 'duplicates: drop' if it is a copy"
        raise InputError(Issue(text, "repeated_link", Remedy("duplicates", ("drop",))))
    matrix = np.full((len(names), len(names)), np.nan)
    matrix.flat[pair] = links.values
    return matrix


def _require_pairs(matrix: Array, names: Sequence[str], source: ContactsSource) -> None:
    if np.isnan(matrix).any():
        a, b = np.argwhere(np.isnan(matrix))[0]
        raise InputError(
            f"{source.file}: no value from stratum '{names[a]}' to '{names[b]}'; "
            "check their spelling, or add the pair, with 0 for no contact"
        )
