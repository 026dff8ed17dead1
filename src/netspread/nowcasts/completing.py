"""The data from which forecasts and alarms start: as known on a day, and with the last counts as they will be."""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array, ratio
from netspread.data.calendar import iso_dates
from netspread.data.panel import Panel
from netspread.errors import InputError
from netspread.nowcasts.draws import check_releases, final_counts

# The counts of so many last days are completed, and of at least so many periods.
_DAYS, _FEWEST_PERIODS = 84, 12
_DRAWS = 500


def as_released(panel: Panel, day: int) -> Panel:
    """All that a nowcast reads, as it was known at the end of that day."""
    check_releases(panel)
    assert panel.versions is not None
    counts = panel.versions.counts_on(day, panel.counts.shape)
    known = Panel(counts, panel.units, panel.calendar, versions=panel.versions.until(day), groups=panel.groups)
    if not known.n_reported:
        raise InputError(f"no count was out on {iso_dates(np.array([day]))[0]}")
    return replace(known, counts=counts[: known.n_reported])


def completed(panel: Panel, seed: int) -> Panel:
    """With the nowcast's means as the last counts, and its draws as `final_counts`; unchanged if there is none."""
    if panel.versions is None or not len(panel.versions.day):
        return panel
    periods = round(_DAYS / panel.calendar.length) if panel.calendar.has_dates else 0
    final = final_counts(panel, max(periods, _FEWEST_PERIODS), seed, _DRAWS)
    if final.draws is None:
        return panel
    draws = np.pad(final.draws, ((0, 0), (0, panel.n_periods - final.periods.stop), (0, 0)), constant_values=np.nan)
    return replace(with_last_counts(panel, _whole_cases(draws.mean(axis=0))), final_counts=draws)


def _whole_cases(means: Array) -> Array:
    """By largest remainders, so that a period keeps its total where many units each expect under half a case."""
    remainders = np.nan_to_num(means % 1)
    rank = np.argsort(np.argsort(-remainders, axis=1, kind="stable"), axis=1)
    return np.asarray(np.floor(means) + (rank < remainders.sum(axis=1, keepdims=True).round()))


def with_last_counts(panel: Panel, last: Array) -> Panel:
    """They are taken as final. The strata of a unit share a change as they share all its cases."""
    counts, strata = np.concatenate([panel.counts[: -len(last)], last]), panel.strata
    if strata:
        cases = np.nansum(strata.counts, axis=0)
        change = np.nan_to_num(counts - panel.counts)[..., None] * ratio(cases, cases.sum(axis=1, keepdims=True))
        strata = replace(strata, counts=np.maximum(strata.counts + change.round(), 0))
    return replace(panel, counts=counts, strata=strata, versions=None, revisions=None, final_counts=None)
