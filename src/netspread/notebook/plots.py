"""A fit or a forecast on matplotlib axes, from the library's objects or from the tables of a study."""

import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.errors import InputError, listing
from netspread.library import Fitted, Forecast
from netspread.notebook.datasets import chosen
from netspread.notebook.timeline import axis_positions
from netspread.report.figures.canvas import BLUE, GREY, INK, RED
from netspread.report.figures.fits import part_colours, part_label

_INTERVALS = {95: ("q0.025", "q0.975"), 80: ("q0.1", "q0.9"), 50: ("q0.25", "q0.75")}
_QUANTILES = ("q0.5", *(name for ends in _INTERVALS.values() for name in ends))
_HORIZON = ("time", "location", "output_type_id", "value")
_MOST_TICKS = 6
_LEAST_PAST, _PAST_PER_STEP = 12, 4  # periods shown before a forecast


def plot_fit(fit: Fitted | pd.DataFrame, unit: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The counts, and the fitted mean split into its parts: of one unit, or else summed over all.

    `fit` is a `Fitted` or a run's table `fitted`.
    """
    table = _table(fit, "fitted", ("time", "unit", "observed", "mean"))
    position = axis_positions(table["time"])
    parts = [name for name in table if str(name).partition(".")[0] in ("endemic", "ar", "network")]
    title = f"all {table['unit'].nunique()} units"
    if unit is not None or table["unit"].nunique() == 1:
        title, table = _of_unit(table, unit)
    else:
        # The two sums must be over the same cells.
        table = table[table["observed"].notna()]
    series = _on_axis(table.groupby("time")[["observed", "mean", *parts]].sum(min_count=1), position)

    ax = ax or _new_axes()
    is_split = len(parts) > 1 and np.allclose(series[parts].sum(axis=1, skipna=False), series["mean"], equal_nan=True)
    if is_split and not (series[parts] < 0).any(axis=None):
        below = series["mean"] * 0
        for name, colour in part_colours(parts).items():
            _band(ax, below, below + series[name], color=colour, label=part_label(name))
            below = below + series[name]
    ax.plot(*_steps(series["mean"]), color=BLUE, linewidth=0.8, label="fitted mean")
    _dots(ax, series["observed"])
    return _finished(ax, position, f"Fit, {title}", table)


def plot_forecast(
    forecast: Forecast | pd.DataFrame, unit: str | None = None, *, past: Panel | None = None, ax: Axes | None = None
) -> Axes:
    """One unit's forecast: its median and central 50, 80 and 95% intervals, after the last counts of `past`.

    `forecast` is a `Forecast`, a run's table `forecasts`, or a horizon. Quantiles cannot be summed over units.
    """
    if isinstance(forecast, pd.DataFrame) and "output_type_id" in forecast:
        kind, table = "Forecast past the end of the data", _wide(_table(forecast, "horizon", _HORIZON))
    else:
        table = _table(forecast, "forecasts", ("time", "unit", "observed", "q0.99", *_QUANTILES))
        is_in_sample = isinstance(forecast, Forecast) and forecast.in_sample
        kind = "In-sample predictions" if is_in_sample else "Forecasts one step ahead"
    unit, rows = _of_unit(table, unit)
    before = pd.Series(dtype=float) if past is None else _counts_before(past, unit, axis_positions(table["time"]))
    position = axis_positions([*before.index, *table["time"]])
    series = _on_axis(rows.set_index("time"), position)

    ax = ax or _new_axes()
    for level, (lower, upper) in _INTERVALS.items():
        # Opaque, since translucent bands would add up to darker shades than the legend's.
        shade = 1 - (1.15 - level / 100) * (1 - np.array(to_rgb(BLUE)))
        _band(ax, series[lower], series[upper], color=shade, label=f"{level}% interval")
    ax.plot(*_steps(series["q0.5"]), color=BLUE, label="median")
    counts = _on_axis(before, position)
    if "observed" in series:
        ax.plot(*_steps(series["q0.99"]), color=GREY, linewidth=0.8, label="99% limit")
        alarms = series["observed"][series["observed"] > series["q0.99"]]
        ax.plot(alarms.index, alarms, "^", color=RED, markersize=8, label="alarm")
        counts = counts.fillna(series["observed"])
    if counts.notna().any():
        _dots(ax, counts)
    return _finished(ax, position, f"{kind}, {unit}", table)


def _table(given: Any, name: str, columns: Collection[str]) -> pd.DataFrame:
    table = getattr(given, name, None) if isinstance(given, Fitted | Forecast) else given
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"a {type(given).__name__} has no table '{name}' to draw")
    if absent := [column for column in columns if column not in table]:
        raise InputError(f"this is not a table '{name}': it lacks {listing(absent)}")
    if table.empty:
        raise InputError(f"the table '{name}' has no rows, as when the fit did not converge")
    labels = [column for column in ("time", "unit", "location", "output_type_id") if column in columns]
    if table.duplicated(labels).any():
        raise InputError(f"the table '{name}' has several rows for a time and unit; draw one run or stratum at a time")
    if isinstance(given, Fitted | Forecast) and not given.converged:
        warnings.warn("this is drawn from a fit that did not converge", stacklevel=3)
    return table.astype(dict.fromkeys(labels, str))


def _wide(horizon: pd.DataFrame) -> pd.DataFrame:
    """With a column for each quantile, as one-step forecasts have."""
    horizon = horizon.assign(unit=horizon["location"], level="q" + horizon["output_type_id"])
    if absent := sorted(set(_QUANTILES) - set(horizon["level"])):
        raise InputError(f"the horizon lacks the quantiles {listing(absent, 7)}")
    rows = ["time", "unit", *["data"] * ("data" in horizon)]
    return horizon.pivot(index=rows, columns="level", values="value").reset_index()


def _of_unit(table: pd.DataFrame, unit: str | None) -> tuple[str, pd.DataFrame]:
    unit = chosen("unit", None if unit is None else str(unit), list(table["unit"].unique()))
    return unit, table[table["unit"] == unit]


def _counts_before(past: Panel, unit: str, forecast: dict[str, int]) -> pd.Series:
    if not isinstance(past, Panel):
        raise InputError("past: give a Panel, as load_dataset or panel_from_frames makes it")
    column, first = past.units.index(chosen("past", unit, past.units)), next(iter(forecast))
    labels = past.calendar.labels(0, past.n_periods + 1)
    if first not in labels:
        raise InputError(f"past: its counts, {labels[0]} to {labels[-2]}, do not lead up to the forecast of {first}")
    stop = labels.index(first)
    start = max(stop - max(_LEAST_PAST, min(_PAST_PER_STEP * len(forecast), past.calendar.frequency // 2)), 0)
    return pd.Series(past.counts[start:stop, column], labels[start:stop])


def _on_axis(by_time: Any, position: dict[str, int]) -> Any:
    """A frame or series with a row for every period, empty where it had none."""
    return by_time.rename(index=position).reindex(range(max(position.values()) + 1))


def _new_axes() -> Axes:
    return pyplot.subplots(figsize=(8, 3.4), layout="constrained")[1]


def _steps(values: pd.Series) -> tuple[Array, Array]:
    """Each period's value across its whole width, so that a single period shows too."""
    return (values.index.to_numpy()[:, None] + [-0.5, 0.5]).ravel(), values.to_numpy(float).repeat(2)


def _band(ax: Axes, lower: pd.Series, upper: pd.Series, **style: Any) -> None:
    ax.fill_between(*_steps(lower), _steps(upper)[1], linewidth=0, **style)


def _dots(ax: Axes, counts: pd.Series) -> None:
    ax.plot(counts.index, counts, "o", color=INK, markersize=3, markeredgewidth=0, label="observed")


def _finished(ax: Axes, position: dict[str, int], title: str, table: pd.DataFrame) -> Axes:
    step = max(position.values()) // _MOST_TICKS + 1
    marks = {x: label for label, x in position.items() if x % step == 0}
    ax.set_xticks(list(marks), list(marks.values()))
    ax.set_ylim(top=max(ax.get_ylim()[1], 1))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set_ylabel("cases")
    is_simulated = "data" in table and (table["data"] == "simulated").any()
    ax.set_title(title + " (simulated data)" * bool(is_simulated), loc="left", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return ax
