"""The backtest: skill and coverage by step, and past forecasts over what happened."""

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from netspread.arrays import Array, Table
from netspread.errors import listing
from netspread.report.backtest import by_step, forecaster
from netspread.report.figures import canvas
from netspread.report.figures.canvas import GREY, INK, RED, Chart
from netspread.report.figures.figure_data import FigureData, RunData

_MOST_FORECASTERS, _MOST_PANELS, _MOST_FANS = 6, 6, 13
# Column, title, and the value to meet.
_PANELS = (
    ("relative_wis", "WIS relative to the flat line", 1.0),
    ("relative_wis_log", "the same on log(x + 1)", 1.0),
    ("coverage_50", "counts in the 50% interval", 0.5),
    ("coverage_95", "counts in the 95% interval", 0.95),
)
_BANDS = (("q0.025", "q0.975", "#D3E8F6", "95%"), ("q0.25", "q0.75", "#6FB7E3", "50%"))
# The axis ends at so many times the largest count, or one exploding forecast would flatten all else.
_HEADROOM = 2.5
_EXPLOSION: dict[str, Any] = {"marker": "v", "color": INK, "linestyle": "", "markersize": 6}


def backtest_skill(data: FigureData) -> Chart | None:
    results = data.results
    ranked = [row for row in data.answer.backtest.ranked if row["kind"] != "baseline"]
    if not ranked:
        return None
    best_runs = [row for row in ranked if row["kind"] == "run"][: _MOST_FORECASTERS // 2]
    chosen = [*best_runs, *(row for row in ranked if row not in best_runs)][:_MOST_FORECASTERS]
    shown = [row for row in ranked if row in chosen]
    figure, panels = canvas.sheet(4, 2, 1.6, gaps=(0.75, 0.6), legend_rows=math.ceil(len(shown) / 3))
    entries = []
    for row, colour, marker in zip(shown, cycle(canvas.COLOURS), cycle(canvas.MARKERS)):
        rows = by_step(results, row)
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4}
        style["linestyle"] = "-" if row["kind"] == "run" else ":"
        for axes, (column, _, _) in zip(panels, _PANELS, strict=True):
            axes.plot(range(1, len(rows) + 1), [own[column] for own in rows], **style)
        entries.append((Line2D([], [], **style), canvas.short(forecaster(results, row))))
    for axes, (column, title, aim) in zip(panels, _PANELS, strict=True):
        axes.axhline(aim, color=GREY, linewidth=0.8, linestyle="--")
        axes.set_title(title)
        axes.set_xlim(0.5, results.backtest["steps"] + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        if column.startswith("coverage"):
            axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
            axes.set_xlabel("step")
    canvas.legend(figure, entries, 3)
    caption = (
        "Above, lower is better, and the dashed line is the flat-line baseline. Below, it is what the intervals "
        "promise; with small counts they hold more, as they end on whole numbers."
    )
    if len(shown) < len(ranked):
        caption += f" {len(shown)} of the {len(ranked)} ranked forecasters are shown."
    return Chart(figure, "Skill and coverage by step", caption)


def past_forecasts(view: RunData) -> Chart | None:
    data, table = view.data, view.results.tables.get("backtest")
    rows = data.results.rows("backtest_counts")
    if not table or not rows or data.individuals:
        return None
    panel, facts = data.panel, data.results.backtest
    counts = np.array([row["observed"] for row in rows]).reshape(-1, panel.n_units)
    labels = panel.calendar.labels(0, panel.n_periods + len(counts) + facts["steps"])
    start = labels.index(rows[0]["time"])
    series = [("total", "total", "all units", counts.sum(axis=1))] if panel.n_units > 1 else []
    exploded = data.exploded(view.results.run)
    is_exploding = np.isin(panel.units, [unit for units in exploded.values() for unit in units])
    for unit in np.lexsort((-np.nansum(counts, axis=0), ~is_exploding))[: _MOST_PANELS - len(series)]:
        series.append(("units", panel.units[unit], data.names[unit], counts[:, unit]))
    every = max(facts["steps"], math.ceil(len(facts["origins"]) / _MOST_FANS))
    origins = {label: labels.index(label) for label in [*facts["origins"][::every], *exploded]}

    height = 2.4 if len(series) == 1 else 1.4
    figure, panels = canvas.sheet(len(series), 2, height, left=0.8, bottom=0.4, gaps=(0.7, 0.6), legend_rows=1)
    for axes, (scope, name, title, observed) in zip(panels, series, strict=True):
        own = (table["scope"] == scope) & (table["unit"] == name)
        for label, period in origins.items():
            _draw_fan(axes, period, table, own & (table["origin"] == label))
        for label in (label for label, units in exploded.items() if scope == "units" and name in units):
            axes.plot(origins[label], 1, **_EXPLOSION, transform=axes.get_xaxis_transform(), clip_on=False)
        (dots,) = axes.plot(start + np.arange(len(observed)), observed, "o-", color=INK, markersize=2, linewidth=0.6)
        axes.set_ylim(top=min(axes.get_ylim()[1], _HEADROOM * np.nanmax(observed, initial=2)))
        axes.set_title(canvas.short(title, 40) if len(series) > 1 else "")
        canvas.time_axis(axes, panel.calendar, start, start + len(observed), 7 if len(series) == 1 else 4)
        canvas.count_axis(axes)
    panels[0].set_ylabel("cases")
    bands = [(Patch(color=colour), name) for _, _, colour, name in _BANDS[::-1]]
    marks = [(Line2D([], [], **_EXPLOSION), "paths explode")] if exploded else []
    canvas.legend(figure, [(dots, "final counts"), (Line2D([], [], color=RED), "median"), *bands, *marks], 5)
    caption = (
        f"Forecasts from {len(origins)} of the {len(facts['origins'])} origins, each made from what was known then"
    )
    caption += "." if len(series) >= panel.n_units else ", for the total and the units with most cases."
    if exploded:
        caption += f" Units whose paths explode come first, with a mark at these origins: {listing(exploded)}."
    return Chart(figure, "Past forecasts and what happened", f"{caption} Bands are cut off far above the counts.")


def _draw_fan(axes: Axes, origin: int, table: Table, rows: Array) -> None:
    x = origin + table["step"][rows] - 1
    # A single step has no width of its own.
    x, repeats = (x + np.array([-0.4, 0.4]), 2) if len(x) == 1 else (x, 1)
    for lower, upper, colour, _ in _BANDS:
        low, high = (table[name][rows].repeat(repeats) for name in (lower, upper))
        axes.fill_between(x, low, high, color=colour, linewidth=0)
    axes.plot(x, table["q0.5"][rows].repeat(repeats), color=RED, linewidth=1.2)
