"""Other people's quantile forecasts, from tables in hubverse's layout onto the cells of a backtest."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from netspread.arrays import Array
from netspread.backtesting.hub_dates import DATE_ROLES, offsets, one_offset, round_days, target_periods
from netspread.backtesting.locations import location_codes
from netspread.backtesting.tables import Cells
from netspread.config.backtest import HubKeys
from netspread.config.tables import TableSource
from netspread.data.scopes import TOTAL, Scopes
from netspread.data.tables.files import Files
from netspread.data.tables.ids import loose
from netspread.data.tables.numbers import is_missing, read_numbers
from netspread.data.tables.table import Table, TableCells, first_repeat
from netspread.errors import InputError, Issue, listing, suggestion
from netspread.models.paths import HUB_LEVELS

_ROLES = ("model_id", "target", "location", *DATE_ROLES)
_ROLES_OF_OUTPUT = ("output_type", "output_type_id", "value")
_SUBMISSION = re.compile(r"(?:\d{4}-\d\d-\d\d-)?(.+?)(?:\.gz)?(?:\.csv|\.parquet)?(?:\.gz)?", re.IGNORECASE)
# Quantiles may cross by this much, as they do when they are rounded.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class _Rows:
    """One file's quantiles of one target. `period` is the one that is forecast."""

    file: str
    model: Array
    horizon: Array
    round_day: Array | None
    period: Array
    location: TableCells
    level: Array
    value: Array


def read_others(cells: Cells, keys: HubKeys, names: Iterable[str], files: Files) -> tuple[dict[str, Array], list[str]]:
    """Quantiles (origins, steps, series, levels) by model, with NaN where there are none; and notes on the reading."""
    if not cells.panel.calendar.has_dates:
        raise InputError("hubverse files are matched by date, and the times of the counts are plain numbers")
    targets: set[str] = set()
    tables = (files.table(TableSource(file=name), (*_ROLES, *_ROLES_OF_OUTPUT)) for name in names)
    read = [rows for table in tables if (rows := _read(table, cells, keys.target, targets))]
    if keys.target is None and len(targets) > 1:
        raise InputError(
            f"the files have quantiles of several targets; set 'target' to one of {listing(sorted(targets))}"
        )
    if not read:
        hint = f" of the target '{keys.target}'; {suggestion(keys.target, sorted(targets))}" if keys.target else ""
        raise InputError(f"the files have no quantile forecasts with a horizon{hint}")
    first_horizon = _first_unknown_horizon(read, cells) if keys.first_horizon is None else keys.first_horizon
    series = _series_by_code(cells, keys, {text for rows in read for text in rows.location.texts})
    quantiles: dict[str, Array] = {}
    for rows in read:
        _place(rows, cells, first_horizon, series, quantiles)
    notes = [f"others: the hub's horizon {first_horizon} is step 1"]
    if unknown := sorted({text for rows in read for text in rows.location.texts if loose(text) not in series}):
        notes.append(
            Issue(
                f"others: left out locations that are no unit: {listing(unknown)}; 'total' names the units' sum",
                "forecasts_left_out",
            )
        )
    return _complete(quantiles, cells, notes), notes


def _read(table: Table, cells: Cells, target: str | None, targets: set[str]) -> _Rows | None:
    """`targets` gains those that the table has quantiles of."""
    kind, horizon, named = table.need("output_type"), table.need("horizon"), table.get("target")
    kept = (np.array(kind.texts) == "quantile")[kind.index] & ~is_missing(horizon, table)[horizon.index]
    if named is not None:
        targets.update(named.take(np.flatnonzero(kept)).texts)
        if target is not None:
            kept &= (np.array(named.texts) == target)[named.index]
    if not kept.any():
        return None
    table.keep_rows(kept, "target")

    def numbers(role: str, whole: bool = False) -> Array:
        column = table.need(role)
        values = read_numbers(column, table, role, whole)
        column.refuse(~np.isfinite(values), f"{role} is {{}}; give a number")
        column.refuse((values < 0) & (role != "horizon"), f"{role} is {{}}; it cannot be negative")
        return np.asarray(values[column.index])

    horizons = numbers("horizon", whole=True).astype(int)
    models = table.get("model_id")
    file_name = _SUBMISSION.fullmatch(PurePath(table.name).name)
    return _Rows(
        table.name,
        np.array(models.texts)[models.index] if models else np.full(len(table), file_name[1] if file_name else "other"),
        horizons,
        round_days(table),
        target_periods(table, horizons, cells.panel.calendar),
        table.need("location"),
        numbers("output_type_id"),
        numbers("value"),
    )


def _first_unknown_horizon(read: list[_Rows], cells: Cells) -> int:
    """Where horizon 0 is the round's own period, it is that. Elsewhere the last release before each round decides."""
    calendar, advice = cells.panel.calendar, "the horizon of the first period whose count the forecasters did not know"
    dated = [(rows, rows.round_day) for rows in read if rows.round_day is not None]
    shown = {k: rows.file for rows, days in dated for k in offsets(days, rows.horizon, rows.period, calendar)}
    if not (offset := one_offset(shown)):
        if not any((rows.horizon == 0).any() for rows in read):
            raise InputError(f"the files have no horizon 0; set 'first_horizon' to {advice}")
        return 0
    rounds = np.unique(np.concatenate([days for _, days in dated]))
    found = {
        origin.period - period - offset
        for day, period in zip(rounds.tolist(), calendar.period_of(rounds).tolist(), strict=True)
        for origin in cells.origins
        if origin.release is not None and 0 <= day - origin.release < calendar.length
    }
    if len(found) != 1:
        raise InputError(
            f"the files' horizon 0 lies {offset:+d} periods from the round's date, and the counts' releases do not "
            f"say what the forecasters knew; set 'first_horizon' to {advice}"
        )
    return found.pop()


def _series_by_code(cells: Cells, keys: HubKeys, locations: set[str]) -> dict[str, int]:
    panel, found = cells.panel, set(map(loose, locations))
    series = {loose(code): k for k, code in enumerate(location_codes(panel, keys.location))}
    if keys.total is not None:
        if panel.n_units == 1 or loose(keys.total) in series:
            raise InputError(f"total: '{keys.total}' must stand for the sum of several units, and be none of them")
        if loose(keys.total) not in found:
            raise InputError(f"total: the files have no location '{keys.total}'")
        if lacking := sorted(text for text in locations if loose(text) not in {*series, loose(keys.total)}):
            raise InputError(
                f"total: the hub's '{keys.total}' is not the sum of these units, which lack its locations "
                f"{listing(lacking)}; add them, set 'location' to the column with the hub's codes, or remove 'total'"
            )
        series[loose(keys.total)] = Scopes(panel).slices[TOTAL].start
    if found.isdisjoint(series):
        raise InputError(
            f"none of the files' locations ({listing(sorted(locations))}) is a unit; set 'location' to the column of "
            "the units table that holds these codes"
        )
    return series


def _place(rows: _Rows, cells: Cells, first_horizon: int, by_code: dict[str, int], into: dict[str, Array]) -> None:
    step = rows.horizon - first_horizon
    origin = _positions(rows.period - step, [each.period for each in cells.origins])
    series = np.array([by_code.get(loose(text), -1) for text in rows.location.texts])[rows.location.index]
    level = _positions(rows.level.round(6), HUB_LEVELS)
    is_inside = (origin >= 0) & (step >= 0) & (step < cells.steps) & (series >= 0) & (level >= 0)
    shape = (len(cells.origins), cells.steps, len(Scopes(cells.panel)), len(HUB_LEVELS))
    for model in np.unique(rows.model).tolist():
        quantiles = into[model] if model in into else into.setdefault(model, np.full(shape, np.nan))
        own = np.flatnonzero(is_inside & (rows.model == model))
        indices = np.ravel_multi_index((origin[own], step[own], series[own], level[own]), shape)
        repeats = [*np.flatnonzero(~np.isnan(quantiles.flat[indices])), *(first_repeat(indices) or ())[:1]]
        if repeats:
            raise InputError(
                f"{rows.location.place(int(own[repeats[0]]))}: {model} has a second value for this date, horizon, "
                "location and level; leave out copies, and files with further tasks such as age groups"
            )
        quantiles.flat[indices] = rows.value[own]


def _positions(values: Array, ordered: Iterable[float]) -> Array:
    """In a rising list, or -1."""
    known = np.array(list(ordered))
    found = np.minimum(np.searchsorted(known, values), len(known) - 1)
    return np.where(known[found] == values, found, -1)


def _complete(quantiles: dict[str, Array], cells: Cells, notes: list[str]) -> dict[str, Array]:
    """Only the forecasts that have all of the hub's levels, as scores on other levels cannot be compared."""
    for model, own in quantiles.items():
        lacking = np.isnan(own).sum(axis=-1)
        if partial := np.count_nonzero(lacking % len(HUB_LEVELS)):
            notes.append(
                Issue(
                    f"others: left out {partial:,} forecasts of {model} that lack some of the 23 levels",
                    "forecasts_left_out",
                )
            )
        own[lacking > 0] = np.nan
        if (crossing := np.asarray((np.diff(own) < -_ROUNDING * (1 + own[..., 1:])).any(axis=-1))).any():
            where = {name: column[0] for name, column in cells.columns(crossing).items()}
            raise InputError(
                f"the quantiles of {model} fall as the level rises, first for '{where['unit']}' at {where['time']} "
                f"from the origin {where['origin']}; correct that file, or leave it out"
            )
    if all(np.isnan(own).all() for own in quantiles.values()):
        first, last = (cells.panel.calendar.label(cells.origins[k].period) for k in (0, -1))
        raise InputError(
            f"the files have no forecast with all 23 levels from the origins {first} to {last}; "
            "check 'start', 'end' and 'first_horizon'"
        )
    return quantiles
