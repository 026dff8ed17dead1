"""The curves that one run estimated."""

import math

import numpy as np
from matplotlib.collections import LineCollection

from netspread.report import wording
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, COLOURS, GREY, SKY, Chart
from netspread.report.figures.scene import RunScene

_MOST_PANELS = 9
_FAINTEST = 1e-4


def seasonality(view: RunScene) -> Chart | None:
    if not (table := view.results.details.get("seasonality")):
        return None
    parts, groups = (list(dict.fromkeys(table[name].tolist())) for name in ("part", "unit"))
    named = 1 < len(groups) <= len(COLOURS)
    figure, panels = canvas.sheet(len(parts), 3, 1.7, gaps=(0.55, 0.8), legend_rows=named * math.ceil(len(groups) / 4))
    entries = {}
    for axes, part in zip(panels, parts, strict=True):
        curves = {}
        for group in groups:
            rows = (table["part"] == part) & (table["unit"] == group)
            if rows.any():
                curves[group] = np.column_stack([table["t"][rows], table["factor"][rows]])
        if named:
            for group, curve in curves.items():
                (entries[group],) = axes.plot(*curve.T, color=COLOURS[groups.index(group)])
        else:
            axes.add_collection(LineCollection(list(curves.values()), colors=BLUE, alpha=max(len(curves) ** -0.5, 0.2)))
            axes.autoscale_view()
        axes.axhline(1, color=GREY, linewidth=0.8)
        axes.set(title=wording.part_name(part), xlabel="period of the cycle")
    panels[0].set_ylabel("factor")
    if named:
        canvas.legend(figure, [(line, canvas.short(group, 18)) for group, line in entries.items()], 4)
    start = view.scene.panel.calendar.label(0)
    caption = f"The factor by which the season multiplies each part, over one cycle. Period 0 is {start}."
    return Chart(figure, "Seasonality", caption + " Each line is a unit or stratum." * (len(groups) > 1))


def spectral_radius(view: RunScene) -> Chart | None:
    table = view.results.details.get("spectral_radius")
    if not table or np.allclose(table["spectral_radius"], table["spectral_radius"][0], equal_nan=True):
        return None
    periods = view.scene.periods(table["time"])
    figure, (axes,) = canvas.sheet(height=1.7, bottom=0.4)
    axes.plot(periods, table["spectral_radius"], color=BLUE)
    axes.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
    axes.set_ylim(bottom=0)
    canvas.time_axis(axes, view.scene.panel.calendar, periods.min(), periods.max() + 1)
    caption = "The largest eigenvalue of the epidemic parts, a reproduction number. Above 1, outbreaks grow."
    return Chart(figure, "Spectral radius over time", caption)


def weights_by_distance(view: RunScene) -> Chart | None:
    table = view.results.details.get("weights_by_distance")
    if not table or len(table["mean"]) < 2 or np.allclose(table["mean"], table["mean"][0], atol=0):
        return None
    # A Gaussian kernel falls by hundreds of decades, which would hide the distances that matter.
    felt = np.flatnonzero(table["mean"] >= _FAINTEST * table["mean"].max())
    shown = max(felt.max(initial=0) + 1, 2)
    cut, table = shown < len(table["mean"]), {name: values[:shown] for name, values in table.items()}
    figure, (axes,) = canvas.sheet(height=1.9, left=0.9)
    axes.fill_between(table["distance"], table["lower"], table["upper"], color=SKY, alpha=0.35, linewidth=0)
    axes.plot(table["distance"], table["mean"], "o-", color=BLUE, markersize=3)
    axes.set(xlabel="distance", ylabel="weight")
    if table["mean"].max() > 100 * table["mean"].min() > 0:
        axes.set_yscale("log")
        axes.set_ylim(max(table["mean"].min(), _FAINTEST * table["mean"].max()) / 3, 3 * table["mean"].max())
        canvas.plain_ticks(axes.yaxis)
    caption = "The mean weight of linked pairs at each distance. The band holds 90% of those pairs' weights."
    caption += " Further out, weights are below a ten-thousandth of the largest." * bool(cut)
    return Chart(figure, "Weights against distance", caption)


def lags(view: RunScene) -> Chart | None:
    table = view.results.details.get("lags")
    if not table or len(table["lag"]) < 2:
        return None
    figure, (axes,) = canvas.sheet(height=1.5)
    axes.bar(table["lag"], table["weight"], 0.7, color=BLUE)
    axes.set(xlabel="periods ago", ylabel="weight", xticks=table["lag"][:: len(table["lag"]) // 15 + 1])
    return Chart(figure, "Distributed lags", "How much the cases of each earlier period count towards new ones.")


def marginals(view: RunScene) -> Chart | None:
    if not (table := view.results.details.get("marginals")):
        return None
    names = sorted(dict.fromkeys(table["parameter"].tolist()), key=lambda name: "." in name and "weights" not in name)
    shown = names[:_MOST_PANELS]
    figure, panels = canvas.sheet(len(shown), 2 if len(shown) == 4 else 3, 1.0, left=0.35, bottom=0.4, gaps=(0.4, 0.6))
    for axes, name in zip(panels, shown, strict=True):
        rows = table["parameter"] == name
        axes.fill_between(table["x"][rows], table["density"][rows], facecolor="#D3E8F6", edgecolor=BLUE)
        axes.set(title=canvas.short(wording.parameter_name(name), 28), yticks=[], ylim=(0, None))
        axes.spines["left"].set_visible(False)
        if np.abs(table["x"][rows]).max() < 0.1:
            axes.locator_params("x", nbins=2, steps=[1, 2, 3, 5, 10])  # long labels, so fewer of them
    caption = "The posterior density of each parameter"
    caption += "." if names == shown else f", for {len(shown)} of {len(names)}."
    return Chart(figure, "Posterior marginals", caption)


def compartments(view: RunScene) -> Chart | None:
    if not (table := view.results.details.get("compartments")):
        return None
    names = [name for name, values in table.items() if values.dtype.kind in "fi" and name != "time"][:_MOST_PANELS]
    periods = view.scene.periods(table["time"])
    figure, panels = canvas.sheet(len(names), 2 if len(names) == 4 else 3, 1.5, left=0.9, bottom=0.4)
    for axes, name in zip(panels, names, strict=True):
        axes.plot(periods, table[name], color=BLUE)
        axes.set_title(canvas.short(name))
        canvas.time_axis(axes, view.scene.panel.calendar, periods.min(), periods.max() + 1, 7 if len(names) == 1 else 3)
    return Chart(figure, "Compartments", "The fitted number in each compartment, each on its own scale.")
