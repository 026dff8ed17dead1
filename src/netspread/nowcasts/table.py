"""The rows of nowcast.csv. Every sum is taken draw by draw."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from netspread.arrays import Array, Table
from netspread.config.nowcast import Nowcast
from netspread.data.calendar import iso_dates
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.errors import InputError
from netspread.nowcasts.draws import final_counts, released_periods
from netspread.results.nowcast_tables import CUT_OFF, ESTIMATED, FEW_RELEASES, LEVELS, NO_COUNT, SKIPPED


def check_nowcast(panel: Panel, settings: Nowcast) -> None:
    if settings.window > (periods := released_periods(panel)):
        raise InputError(f"window: {settings.window} is more than the {periods} periods that have counts")


def nowcast_table(panel: Panel, settings: Nowcast, seed: int) -> Table:
    check_nowcast(panel, settings)
    assert panel.versions is not None
    final, scopes = final_counts(panel, settings.back + settings.window - 1, seed), Scopes(panel)
    start, stop = final.periods.start, final.periods.stop
    reported = scopes.sum(window_sums(panel.counts[start:stop], settings.window))
    if final.draws is None:
        draws, status = np.full((1, *reported.shape), np.nan), FEW_RELEASES
    else:
        draws, status = scopes.sum(window_sums(final.draws, settings.window)), CUT_OFF if final.cut_off else ESTIMATED
    is_late = scopes.sum(final.is_late * np.ones(panel.n_units)) > 0
    quantiles = np.quantile(draws, LEVELS, axis=0, method="inverted_cdf")
    columns = {
        "as_of": np.array(iso_dates(panel.versions.day[-1:])),
        "time": np.array(panel.calendar.labels(stop - len(reported), stop))[:, None],
        **scopes.columns(),
        "reported": reported,
        "mean": draws.mean(axis=0),
        **{f"q{level:g}": values for level, values in zip(LEVELS, quantiles, strict=True)},
        "back": np.arange(len(reported))[::-1, None],
        "window": np.array(settings.window),
        "status": np.where(np.isnan(reported), NO_COUNT, np.where(is_late, SKIPPED, status)),
    }
    return {name: np.broadcast_to(values, reported.shape).ravel() for name, values in columns.items()}


def window_sums(counts: Array, window: int) -> Array:
    """From (..., periods, units), for each period that has a whole window behind it."""
    return np.asarray(sliding_window_view(counts, window, axis=-2).sum(axis=-1))
