"""Curves with 95% bands: the reproduction number, smooth terms and effects by period; and a change point."""

import numpy as np

from netspread.arrays import Table
from netspread.report import wording
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, INK, ORANGE, RED, Chart
from netspread.report.figures.figure_data import RunData, total
from netspread.report.figures.fits import part_label

_MOST_PANELS = 8
_SCALE = "Bands are pointwise 95% intervals. Under the usual log link, 0.7 doubles the rate and −0.7 halves it."
_ROUTES = {"all": (BLUE, "in any unit"), "ar": (ORANGE, "in the same unit")}


def reproduction_number(view: RunData) -> Chart | None:
    if not (table := view.results.details.get("reproduction_number")):
        return None
    periods, calendar = view.data.periods(table["time"]), view.data.panel.calendar
    routes = [route for route in _ROUTES if route in table["part"]]
    figure, (axes,) = canvas.sheet(height=2.0, bottom=0.4, legend_rows=len(routes) - 1)
    entries = []
    for route in routes:
        colour, label = _ROUTES[route]
        rows = table["part"] == route
        axes.fill_between(periods[rows], table["lower"][rows], table["upper"][rows], color=colour, alpha=0.2, lw=0)
        (line,) = axes.plot(periods[rows], table["estimate"][rows], color=colour)
        entries.append((line, label))
    if len(routes) > 1:
        canvas.legend(figure, entries)
    axes.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
    # Where cases are few the band is wide, and would flatten the curve.
    axes.set_ylim(0, min(axes.get_ylim()[1], 3 * np.nanmax(table["estimate"], initial=1)))
    canvas.time_axis(axes, calendar, periods.min(), periods.max() + 1)
    last = np.flatnonzero(table["part"] == routes[0])[-1]
    latest = wording.interval({name: float(table[name][last]) for name in ("estimate", "lower", "upper")})
    caption = (
        "The cases that follow from one case, averaged over the units, with a pointwise 95% band. Above 1, outbreaks "
        f"grow. In {table['time'][last]}, the last fitted period, it is {latest}. The band takes the curve's "
        "smoothness, or the time of its step, as known. A lasting shock to the background can pass for a change."
    )
    return Chart(figure, "Reproduction number over time", caption)


def changepoint(view: RunData) -> Chart | None:
    table, data = view.results.details.get("changepoint"), view.data
    if not table or not table["found"][0]:
        return None
    names = [str(table[name][0]) for name in ("time", "lower", "upper")]
    change, first, last = data.periods(np.array(names))
    figure, (axes,) = canvas.sheet(height=1.7, bottom=0.4)
    axes.axvspan(first - 1, last, color=RED, alpha=0.15, linewidth=0)
    axes.axvline(change - 0.5, color=RED)
    axes.plot(total(data.panel.counts), "o-", color=INK, markersize=2, linewidth=0.6)
    axes.set_ylabel("cases")
    canvas.time_axis(axes, data.panel.calendar, 0, data.panel.n_periods)
    canvas.count_axis(axes)
    caption = (
        f"The part {wording.quoted(part_label(table['part'][0]))} changes from {names[0]} on (95% interval {names[1]} "
        f"to {names[2]}; {wording.p_equals(float(table['p_value'][0]))}). Dots are the cases of all units."
    )
    return Chart(figure, "Change point", caption)


def smooths(view: RunData) -> Chart | None:
    caption = f"What each smooth term adds to its part's predictor. {_SCALE}"
    return _curves(view, view.results.details.get("smooths"), "Smooth terms", caption)


def period_effects(view: RunData) -> Chart | None:
    caption = f"What all units have in common in each period, beyond the formula. {_SCALE}"
    return _curves(view, view.results.details.get("period_effects"), "Period effects", caption)


def _curves(view: RunData, table: Table | None, title: str, caption: str) -> Chart | None:
    """A panel for each part and term. A curve runs over time where its rows have one, and otherwise over `x`."""
    if not table:
        return None
    terms = table.get("term", np.full(len(table["part"]), ""))
    curves = list(dict.fromkeys(zip(table["part"].tolist(), terms.tolist(), strict=True)))
    figure, panels = canvas.sheet(min(len(curves), _MOST_PANELS), 2, 1.7, bottom=0.4)
    for axes, (part, term) in zip(panels, curves, strict=False):
        own = {name: values[(table["part"] == part) & (terms == term)] for name, values in table.items()}
        over_time = bool(own["time"][0])
        x = view.data.periods(own["time"]) if over_time else own["x"]
        axes.fill_between(x, own["lower"], own["upper"], color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(x, own["estimate"], color=BLUE)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_title(canvas.short(": ".join(filter(None, (part_label(part), term))), 44))
        if over_time:
            canvas.time_axis(axes, view.data.panel.calendar, x.min(), x.max() + 1, 7 if len(panels) == 1 else 4)
    if len(panels) < len(curves):
        caption += f" The first {len(panels)} of {len(curves)} are shown."
    return Chart(figure, title, caption)
