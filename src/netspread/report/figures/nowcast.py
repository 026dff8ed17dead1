"""The last counts as reported, and what they will come to."""

from typing import Any

import numpy as np

from netspread.answer.nowcast import standing
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, PALE, Chart
from netspread.report.figures.figure_data import FigureData

_MOST_PANELS = 4
_FEWEST_PERIODS = 20
_BANDS = {"95%": ("q0.025", "q0.975", 0.2), "50%": ("q0.25", "q0.75", 0.4)}


def nowcast(data: FigureData) -> Chart | None:
    if not (found := standing(data.results)) or not found.is_made:
        return None
    panel, rows = data.panel, data.results.rows("nowcast")
    has_total = found.whole[0]["scope"] == "total"
    series = [("All units", found.whole, panel.counts.sum(axis=1))] if has_total and found.headline else []
    for unit in [row["unit"] for row in found.latest["units"]][: _MOST_PANELS - len(series)]:
        own, k = [row for row in rows if (row["scope"], row["unit"]) == ("units", unit)], panel.units.index(unit)
        series.append((canvas.short(data.names[k], 40), own, panel.counts[:, k]))
    if not series:
        return None

    periods = data.periods(np.array([row["time"] for row in found.whole]))
    end = int(periods[-1]) + 1
    shown = np.arange(max(end - max(2 * len(periods), _FEWEST_PERIODS), found.window - 1), end)
    # Each period's band is as wide as its bar.
    edges = np.add.outer(periods, [-0.5, 0.5]).ravel()
    figure, panels = canvas.sheet(len(series), 2, 1.5, left=0.7, bottom=0.4, gaps=(0.6, 0.6), legend_rows=1)
    for axes, (title, own, counts) in zip(panels, series, strict=True):
        reported = np.convolve(counts, np.ones(found.window))[shown]
        bars = axes.bar(shown, reported, color=PALE, edgecolor=GREY, linewidth=0.3)
        entries: list[tuple[Any, str]] = [(bars, "reported so far")]
        steps = {name: np.repeat([row[name] for row in own], 2) for name in own[0]}
        for label, (lower, upper, alpha) in _BANDS.items():
            band = axes.fill_between(edges, steps[lower], steps[upper], color=BLUE, alpha=alpha, linewidth=0)
            entries.append((band, f"{label} interval"))
        entries.append((axes.plot(periods, steps["q0.5"][::2], ".-", color=BLUE, markersize=4)[0], "nowcast"))
        axes.set_title(title)
        canvas.count_axis(axes, 4)
        canvas.time_axis(axes, panel.calendar, int(shown[0]), end, 4)
    panels[0].set_ylabel("cases" if found.window == 1 else f"cases in {found.window} periods")
    canvas.legend(figure, entries)
    caption = f"As of {found.as_of}. A fall in the last bars may only be cases that are not yet reported."
    caption += " The units shown have the highest nowcast." * (panel.n_units > len(series) - has_total)
    return Chart(figure, "Nowcast", caption)
