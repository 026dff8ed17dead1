"""The counts that forecasts are scored against."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array
from netspread.backtesting.origins import Origin
from netspread.data.panel import Column, Panel
from netspread.data.revisions.factors import settled_periods
from netspread.data.scopes import Scopes
from netspread.data.tables.ids import loose
from netspread.errors import InputError, listing

# A count that will change by less than this share is near enough to score a forecast, which errs by more.
_NEARLY_FINAL = 0.1


class Scored(NamedTuple):
    """The `final` counts, with what a reader of the scores has to know about incomplete ones."""

    final: Column
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def scored_counts(panel: Panel, truth: Panel | None, origins: Sequence[Origin], steps: int, nowcast: bool) -> Scored:
    """With `nowcast`, the latest counts are left out while they are incomplete, unless no others are forecast."""
    final = final_counts(panel, truth)
    if truth or (end := settled_periods(panel, _NEARLY_FINAL)) >= min(panel.n_periods, origins[-1].period + steps):
        return Scored(final)
    finding = f"the counts from {panel.calendar.label(end)} on are not yet final"
    if nowcast and end > origins[0].period:
        return Scored(Column(panel.counts[:end], 0), notes=(f"{finding}, and are not scored",))
    remedy = "set 'start' earlier" if nowcast else "set 'nowcast' to leave them out"
    return Scored(
        final, warnings=(f"{finding}, yet are scored as if they were; {remedy}, or give later ones as 'truth'",)
    )


def final_counts(panel: Panel, truth: Panel | None) -> Column:
    """On the panel's periods and units; they may reach past its end."""
    if truth is None:
        return Column(panel.counts, 0)
    own, other = panel.calendar, truth.calendar
    periods = np.arange(truth.n_periods)
    first = int(own.locate(other, periods[:1])[0])
    if own.has_dates != other.has_dates or not np.array_equal(own.days(first + periods), other.days(periods)):
        raise InputError(
            f"truth: its periods ({listing(other.labels(0, 2))}, ...) are not those of the counts "
            f"({listing(own.labels(0, 2))}, ...)"
        )
    position = {loose(unit): k for k, unit in enumerate(truth.units)} | {unit: k for k, unit in enumerate(truth.units)}
    found = [position.get(unit, position.get(loose(unit))) for unit in panel.units]
    if lacking := [unit for unit, k in zip(panel.units, found, strict=True) if k is None]:
        raise InputError(f"truth: it has no counts of {listing(lacking)}")
    return Column(truth.counts[:, np.array(found)], first)


def observed_at(final: Column, scopes: Scopes, origins: Sequence[Origin], steps: int) -> Array:
    """(origins, steps, series). A sum is missing if one of its units is."""
    observed = scopes.sum(np.array([final.window(origin.period, origin.period + steps) for origin in origins]))
    if np.isnan(observed).all():
        raise InputError(
            "none of the periods that would be forecast has a count to score against; set 'start' earlier, give later "
            "counts as 'truth', or, if as_of marks no releases, set 'columns: {as_of: null}' for the counts"
        )
    return observed
