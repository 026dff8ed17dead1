"""The keys `only` and `groups`, which choose and group the units by their columns."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.config.tables import Condition
from netspread.data.formats.text import clean, fold, shown
from netspread.data.panel import Column, Network, Panel, Versions
from netspread.data.sparse import SparseRows
from netspread.data.tables.ids import loose
from netspread.data.tables.selection import TRUTH_AS_NUMBER
from netspread.errors import InputError, listing, suggestion

_ID = "unit"


def unit_values(panel: Panel, name: str) -> list[str]:
    """A column of the units as text, "" where it is missing. `unit` gives the ids."""
    by_unit = {own: column for own, column in panel.columns.items() if column.first is None}
    found = by_unit.get(name) or next((column for own, column in by_unit.items() if fold(own) == fold(name)), None)
    if found is None and fold(name) == _ID:
        return list(panel.units)
    if found is None:
        raise InputError(f"'{name}' is no column of the units table; {suggestion(name, [*by_unit, _ID])}")
    values = found.values[0].tolist()
    return values if found.is_text else [f"{value:.15g}".replace("nan", "") for value in values]


def matching_units(panel: Panel, conditions: Mapping[str, Condition]) -> Array:
    """Whether each unit meets all conditions. As in `where`, case, spaces and leading zeros do not count."""
    kept = np.ones(panel.n_units, bool)
    for name, condition in conditions.items():
        texts = unit_values(panel, name)
        keys, is_negated = np.array([loose(text) for text in texts]), isinstance(condition, dict)
        listed = np.zeros(panel.n_units, bool)
        for value in map(clean, condition["not"] if isinstance(condition, dict) else condition):
            found = np.isin(keys, [loose(value), TRUTH_AS_NUMBER.get(value, loose(value))])
            if not found.any() and (value or not is_negated):
                raise InputError(f"no unit has {shown(value)} in '{name}'; {suggestion(value, sorted(set(texts)))}")
            listed |= found
        kept &= listed != is_negated
    if not kept.any():
        raise InputError(f"no unit is left by the conditions on {listing(conditions)}")
    return kept


def group_names(panel: Panel, column: str) -> tuple[str, ...]:
    names = unit_values(panel, column)
    if lacking := [unit for unit, name in zip(panel.units, names, strict=True) if not name]:
        raise InputError(f"'{column}' is empty for {listing(lacking)}; give each unit a group, or use 'only'")
    spellings: dict[str, str] = {}
    for name in names:
        if (first := spellings.setdefault(loose(name), name)) != name:
            raise InputError(f"'{column}' holds both {shown(first)} and {shown(name)}; spell each group in one way")
    return tuple(names)


def narrowed(panel: Panel, kept: Array, notes: list[str]) -> Panel:
    """The panel of the units that are marked in `kept`, with the links among them."""
    units = tuple(unit for unit, is_kept in zip(panel.units, kept, strict=True) if is_kept)
    counts = panel.counts[:, kept]
    if np.isnan(counts).all():
        raise InputError(f"every count of {listing(units)} is missing")
    note = f"'only' kept {len(units):,} of {panel.n_units:,} units"
    if not kept.all():
        left_out = listing(np.array(panel.units)[~kept])
        note += f", with {np.nansum(counts):,.0f} of {np.nansum(panel.counts):,.0f} cases; it left out {left_out}"
    notes.append(note)

    def column_of(column: Column) -> Column:
        return column if column.values.shape[1] == 1 else replace(column, values=column.values[:, kept])

    if strata := panel.strata:
        population = None if strata.population is None else strata.population[kept]
        strata = replace(strata, counts=strata.counts[:, kept], population=population)
    versions = panel.versions and _versions_of(panel.versions, kept)
    return replace(
        panel,
        counts=counts,
        units=units,
        columns={name: column_of(column) for name, column in panel.columns.items()},
        population=column_of(panel.population),
        networks={name: _links_among(name, network, kept) for name, network in panel.networks.items()},
        shapes={unit: panel.shapes[unit] for unit in units if unit in panel.shapes},
        strata=strata,
        versions=versions,
        ledger=panel.ledger and panel.ledger.narrowed(panel.counts, kept),
        before_netting=None if panel.before_netting is None else panel.before_netting[:, kept],
    )


def _versions_of(versions: Versions, kept: Array) -> Versions:
    own, position = kept[versions.unit], np.cumsum(kept) - 1
    day, period, count = versions.day[own], versions.period[own], versions.count[own]
    return replace(versions, day=day, period=period, unit=position[versions.unit[own]], count=count)


def _links_among(name: str, network: Network, kept: Array) -> Network:
    inside, position = kept[network.source] & kept[network.target], np.cumsum(kept) - 1
    if not inside.any():
        raise InputError(f"no link of the network '{name}' is left; keep more units, or remove the network")
    notes = network.notes
    if crossing := int((kept[network.source] != kept[network.target]).sum()):
        notes += (
            f"'only' kept {inside.sum():,} links of '{name}', and cut {crossing:,} with units that it left out; "
            "models take cases from there for local ones",
        )
    values = network.values.columns(inside) if isinstance(network.values, SparseRows) else network.values[:, inside]
    return Network(position[network.source[inside]], position[network.target[inside]], values, network.first, notes)
