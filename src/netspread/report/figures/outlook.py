"""The units that are next, and the reproduction number without imports."""

import numpy as np

from netspread.answer.sources import first_cases, without_shown_spread
from netspread.report import wording
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, INK, Chart
from netspread.report.figures.figure_data import FigureData, RunData
from netspread.report.figures.maps import Layer
from netspread.results.dataset import Run

_MOST_PANELS = 4
# Single periods with few cases give ratios that would flatten all others.
_SHOWN_SHARE = 0.95


def next_map(data: FigureData) -> Chart | None:
    if not data.geography or not (found := first_cases(data.answer)):
        return None
    names, rows = np.array(list(found.units)), list(found.units.values())
    layers = [
        Layer(f"by {rows[0][step]['time']}", data.by_unit(names, np.array([own[step]["probability"] for own in rows])))
        for step in sorted({0, len(rows[0]) - 1})
    ]
    caption = (
        f"The probability of a case, from {wording.quoted(data.results.label(found.run))}. Grey units had a recent "
        f"case, or no counts.{' Each map has its own scale.' * (len(layers) > 1)}{_doubt(data, found.run)}"
    )
    return Chart(data.geography.draw(layers), "Who is next", caption)


def local_reproduction(view: RunData) -> Chart | None:
    data, table = view.data, view.results.details.get("local_reproduction")
    if not table or data.individuals:
        return None
    scope = "group" if (table["scope"] == "group").any() else "units"
    table = {name: values[table["scope"] == scope] for name, values in table.items()}
    names, series = np.unique(table["unit"], return_inverse=True)
    busiest = np.argsort(-np.bincount(series, table["cases"]), kind="stable")[:_MOST_PANELS]
    figure, panels = canvas.sheet(len(busiest), 2, 1.4, left=0.7, bottom=0.4, gaps=(0.6, 0.6), legend_rows=1)
    periods, titles = data.periods(table["time"]), data.names[data.units(names)] if scope == "units" else names
    for axes, k in zip(panels, busiest, strict=True):
        own, fitted = series == k, np.full(data.panel.n_periods, np.nan)
        fitted[periods[own]] = table["fitted"][own]
        (dots,) = axes.plot(periods[own], table["estimate"][own], ".", color=INK, markersize=3, alpha=0.6)
        (line,) = axes.plot(fitted, color=BLUE)
        axes.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
        axes.set_ylim(0, 1.2 * max(1, np.nanmax(fitted), np.quantile(table["estimate"][own], _SHOWN_SHARE)))
        axes.set_title(canvas.short(titles[k], 40))
        canvas.time_axis(axes, data.panel.calendar, int(periods.min()), int(periods.max()) + 1, 4)
    panels[0].set_ylabel("R without imports")
    canvas.legend(figure, [(dots, "from the period's count"), (line, "fitted")])
    caption = (
        f"The cases that arose within each of the busiest {'groups' if scope == 'group' else 'units'}, for each "
        "earlier case there. Above 1, cases would grow without imports. The highest dots are cut off."
    ) + _doubt(data, view.results.run)
    return Chart(figure, "Reproduction number without imports", caption)


def _doubt(data: FigureData, run: Run) -> str:
    names = [wording.quoted(data.results.scheme_title(name)) for name in without_shown_spread(data.answer, run)]
    return f" Spread along {wording.joined(names)} is not shown." if names else ""
