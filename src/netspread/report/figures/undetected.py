"""Where infections may lie hidden, in an outbreak with notifications."""

import numpy as np
from matplotlib.lines import Line2D

from netspread.report.figures import canvas
from netspread.report.figures.canvas import GREY, RED, Chart
from netspread.report.figures.figure_data import RunData
from netspread.report.figures.maps import Layer

_MARKS = {"notified": ("x", RED, "notified"), "removed": ("+", GREY, "removed without notification")}
_MOST_NAMED = 5


def undetected(view: RunData) -> Chart | None:
    table, data = view.results.details.get("undetected"), view.data
    if not table or not data.geography or not (at_risk := table["state"] == "at risk").any():
        return None
    risk = table["probability"]
    figure = data.geography.draw([Layer("", data.by_unit(table["unit"], risk))])
    positions, entries = data.units(table["unit"]), []
    for state, (marker, colour, label) in _MARKS.items():
        if (marked := table["state"] == state).any():
            x, y = data.geography.centres[positions[marked]].T
            figure.axes[0].plot(x, y, marker, color=colour, markersize=4, markeredgewidth=1)
            entries.append((Line2D([], [], marker=marker, color=colour, linestyle=""), label))
    canvas.legend(figure, entries)
    highest = np.argsort(-risk)[: min(_MOST_NAMED, at_risk.sum())]
    named = ", ".join(f"{canvas.short(data.names[positions[k]])} ({risk[k]:.2g})" for k in highest)
    caption = (
        "The probability that a unit is infected, but not yet notified, at the end of the last fitted period. "
        f"It sums to {np.nansum(risk):.1f} over the {at_risk.sum():,} units at risk, and is highest for {named}."
    )
    return Chart(figure, "Risk of undetected infection", caption)
