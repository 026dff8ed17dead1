"""What the scenarios avert, and where to act. Each figure says in itself whether spread was shown."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from netspread.answer import scenarios as found
from netspread.arrays import Array
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, INK, ORANGE, Chart
from netspread.report.figures.figure_data import FigureData
from netspread.report.figures.maps import Layer
from netspread.report.scenarios import CHOICES, EVIDENCE, condition, share
from netspread.results.dataset import Row, Run

_MOST_PANELS, _MOST_ROWS = 6, 30
_IF_THE_ROUTE = "if the network were the route"


def _is_conditional(row: Row) -> bool:
    return row["evidence"] in ("spread_not_shown", "not_tested")


def _standing(row: Row) -> str:
    return EVIDENCE[row["evidence"]] + f": {_IF_THE_ROUTE}" * _is_conditional(row)


def _column(rows: list[Row], name: str) -> Array:
    return np.array([row[name] for row in rows])


def scenarios(data: FigureData) -> Chart | None:
    effects = found.effects(data.answer)
    each = max(_MOST_ROWS // max(len(effects), 1), 1)
    if not (rows := [row for effect in effects for row in effect.totals[:each]]):
        return None
    labels = [canvas.row_label(f"{row['scenario']}: {data.results.label(Run.of(row))}", 44) for row in rows]
    standings = list(dict.fromkeys(map(_standing, rows)))
    figure, (axes,) = canvas.sheet(
        height=0.26 * len(rows) + 0.2, left=canvas.margin_for(labels), legend_rows=len(standings)
    )
    centres, lower, upper = (np.array([share(row, name) for row in rows]) for name in ("averted", "lower", "upper"))
    colours = [ORANGE if _is_conditional(row) else BLUE for row in rows]
    canvas.intervals(axes, np.arange(len(rows)), centres, lower, upper, colours)
    entries = []
    for k, standing in enumerate(standings):
        own = np.flatnonzero([_standing(row) == standing for row in rows])
        colour, face = (ORANGE, "white") if _is_conditional(rows[own[0]]) else (BLUE, BLUE)
        (dots,) = axes.plot(centres[own], own, canvas.MARKERS[k], color=colour, markerfacecolor=face)
        entries.append((dots, standing))
    canvas.legend(figure, entries, 1)
    canvas.row_axis(axes, labels)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    axes.set_xlabel("share of the cases averted")
    caption = "Each scenario's first run is the one quoted; the others are not clearly worse. Bars are 95% intervals."
    return Chart(figure, "What each scenario averts", caption)


def scenarios_by_time(data: FigureData) -> Chart | None:
    if not (effects := [effect for effect in found.effects(data.answer) if len(effect.by_time) > 1]):
        return None
    figure, panels = canvas.sheet(min(len(effects), _MOST_PANELS), 2, 1.6, gaps=(0.7, 0.9), legend_rows=1)
    for axes, effect in zip(panels, effects, strict=False):
        rows, panel = effect.by_time, data.panel
        start = panel.n_periods - len(rows) * effect.measure["past"]
        periods, baseline = start + np.arange(len(rows)), _column(rows, "baseline")
        band = (np.maximum(baseline - _column(rows, name), 0) for name in ("upper", "lower"))
        axes.fill_between(periods, *band, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(periods, baseline, color=INK, linestyle="--", linewidth=1)
        axes.plot(periods, _column(rows, "cases"), color=BLUE)
        axes.set_title(canvas.short(effect.name, 40))
        axes.set_xlabel(_standing(effect.total), size=8.5 * canvas.page().scale)
        canvas.time_axis(axes, panel.calendar, start, start + len(rows), 7 if len(panels) == 1 else 4)
        canvas.count_axis(axes)
    entries = [(Line2D([], [], color=INK, linestyle="--"), "without"), (Line2D([], [], color=BLUE), "with the measure")]
    canvas.legend(figure, [*entries, (Patch(color=BLUE, alpha=0.2, linewidth=0), "95% interval of the difference")])
    caption = (
        "The cases of all units, by each scenario's quoted run: expected ones ahead, and counted ones in the past."
    )
    more = f" The first {len(panels)} of {len(effects)} are shown." * (len(panels) < len(effects))
    return Chart(figure, "Cases with and without each measure", caption + more)


def lever_sets(data: FigureData) -> Chart | None:
    if not (levers := found.levers(data.answer)):
        return None
    figure, (axes,) = canvas.sheet(height=2.2, legend_rows=1)
    entries = []
    for k, (choice, rows) in enumerate(levers.sets.items()):
        sizes, averted, lower, upper = (np.append(0, _column(rows, x)) for x in ("size", "averted", "lower", "upper"))
        look: dict[str, Any] = canvas.line_look(k) | ({"color": GREY} if choice == "random" else {})
        (line,) = axes.plot(sizes, averted, marker=canvas.MARKERS[k], markersize=4, **look)
        entries.append((line, CHOICES[choice]))
        if choice == "best":
            axes.fill_between(sizes, lower, upper, color=look["color"], alpha=0.15, linewidth=0)
    canvas.legend(figure, entries)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="units cut off", ylabel="cases averted", title=_standing(levers.total), ylim=(0, None))
    caption = (
        f"{condition(data.results, levers.total)} these cases would be averted over the horizon if all links of so "
        "many units were cut. The band is the best set's 95% interval. Most cases are those of as many last periods as "
        "lie ahead, and most trade is the weight of a unit's links before scaling."
    )
    return Chart(figure, "Where to act", caption)


def levers(data: FigureData) -> Chart | None:
    if not (ranked := found.levers(data.answer)) or not data.geography:
        return None
    values = data.by_unit(_column(ranked.units, "unit"), _column(ranked.units, "averted"))
    figure = data.geography.draw([Layer(EVIDENCE[ranked.total["evidence"]], values)])
    caption = f"{condition(data.results, ranked.total)} cutting off a unit would avert these cases, in all units."
    title = "Cases averted by cutting off each unit" + f", {_IF_THE_ROUTE}" * _is_conditional(ranked.total)
    return Chart(figure, title, caption)
