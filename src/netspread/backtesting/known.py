"""The data as they were known at an origin. A model is built on these alone, so nothing later can reach it."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.backtesting.origins import Origin
from netspread.config.backtest import Schedule
from netspread.data.counts.corrections import netted
from netspread.data.formats.text import fold
from netspread.data.panel import Column, Network, Panel
from netspread.data.sparse import SparseRows
from netspread.errors import InputError, listing, suggestion

POPULATION = "population"


def known_counts(panel: Panel, origin: Origin) -> Array:
    """Those before the origin, up to the last period that has any."""
    if panel.versions is not None and origin.release is not None:
        counts = panel.versions.counts_on(origin.release, (min(origin.period, panel.n_periods), panel.n_units))
    elif panel.before_netting is not None:
        counts = netted(panel.before_netting[: origin.period]).sum(axis=2)
    else:
        counts = panel.counts[: origin.period].copy()
    return counts[: np.flatnonzero(~np.isnan(counts).all(axis=1)).max(initial=-1) + 1]


def known_panel(panel: Panel, origin: Origin, schedule: Schedule) -> Panel:
    """Covariates and networks reach to the last step; from the origin on they stand still, unless known ahead."""
    counts, stop = known_counts(panel, origin), origin.period + schedule.steps
    if not len(counts):
        raise InputError("no count was known yet")
    ahead = _known_ahead(panel, schedule.known_ahead)

    def known_until(name: str) -> int:
        return stop if fold(name) in ahead else origin.period

    strata = panel.strata and replace(panel.strata, counts=panel.strata.counts[: len(counts)].copy())
    if strata and _is_revised(panel):
        strata = replace(strata, counts=np.full(strata.counts.shape, np.nan))
    return Panel(
        counts,
        panel.units,
        panel.calendar,
        {name: _held_column(column, known_until(name), stop) for name, column in panel.columns.items()},
        _held_column(panel.population, known_until(POPULATION), stop),
        {name: _held_network(network, known_until(name), stop) for name, network in panel.networks.items()},
        strata=strata,
        versions=panel.versions.until(origin.release) if panel.versions and origin.release is not None else None,
        groups=panel.groups,
    )


def check_known_ahead(panel: Panel, schedule: Schedule) -> None:
    changing = _changing(panel)
    for name in schedule.known_ahead:
        if fold(name) not in map(fold, changing):
            raise InputError(
                f"known_ahead: '{name}' is no covariate or network that changes over time; {suggestion(name, changing)}"
            )


def assumptions(panel: Panel, schedule: Schedule) -> list[str]:
    """What a reader of the scores has to know about the data behind them."""
    if panel.versions is not None:
        notes = ["each forecast uses the counts as they were released at its origin"]
    else:
        notes = ["the counts have no releases under as_of; if they were revised later, these scores may be too good"]
    ahead = _known_ahead(panel, schedule.known_ahead)
    if held := [name for name in _changing(panel) if fold(name) not in ahead]:
        notes.append(f"kept at their last value before each origin, as they are not in known_ahead: {listing(held)}")
    if schedule.known_ahead:
        notes.append(f"taken as known in advance: {listing(schedule.known_ahead)}")
    if panel.strata and _is_revised(panel):
        notes.append("earlier versions of the counts are kept as sums over strata, so models see only those sums")
    return notes


def _is_revised(panel: Panel) -> bool:
    return panel.versions is not None or panel.before_netting is not None


def _changing(panel: Panel) -> list[str]:
    inputs: list[tuple[str, Column | Network]] = [*panel.columns.items(), *panel.networks.items()]
    names = [name for name, item in (*inputs, (POPULATION, panel.population)) if item.first is not None]
    return list({fold(name): name for name in names}.values())


def _known_ahead(panel: Panel, names: Collection[str]) -> set[str]:
    """The population is a copy of one of the columns, and is known ahead with it."""
    ahead = set(map(fold, names))
    for name, column in panel.columns.items():
        if fold(name) in ahead and not column.is_text and np.array_equal(column.values, panel.population.values, True):
            ahead.add(POPULATION)
    return ahead


def _held_column(column: Column, known_until: int, stop: int) -> Column:
    """Each unit's last value before `known_until` stands for the periods from there to `stop`."""
    if column.first is None:
        return column
    first = min(column.first, known_until - 1)
    known = column.window(first, known_until)
    is_given = known != "" if column.is_text else ~np.isnan(known)
    last = np.take_along_axis(known, len(known) - 1 - is_given[::-1].argmax(axis=0)[None], axis=0)
    return Column(np.concatenate([known, last.repeat(stop - known_until, axis=0)]), first)


def _held_network(network: Network, known_until: int, stop: int) -> Network:
    """The same for links, without those that first appear later."""
    if network.first is None:
        return network
    rows = int(np.clip(known_until - network.first, 0, len(network.values)))
    held = stop - known_until if rows == known_until - network.first and rows else 0
    values: Array | SparseRows
    if isinstance(network.values, SparseRows):
        known, last = network.values.rows(0, rows), network.values.rows(rows - 1, rows)
        values = SparseRows(
            np.concatenate([known.row, np.arange(rows, rows + held).repeat(len(last.row))]),
            np.concatenate([known.column, np.tile(last.column, held)]),
            np.concatenate([known.value, np.tile(last.value, held)]),
            (rows + held, known.shape[1]),
        )
        seen = np.bincount(known.nonzero().column, minlength=known.shape[1]) > 0
        values = values.columns(seen)
    else:
        values = network.values[np.minimum(np.arange(rows + held), rows - 1)]
        seen = np.asarray(values.any(axis=0))
        values = values[:, seen]
    return Network(network.source[seen], network.target[seen], values, network.first)
