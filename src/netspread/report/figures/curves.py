"""The curves that one run estimated."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from netspread.arrays import Table
from netspread.report import wording
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, COLOURS, GREY, Chart
from netspread.report.figures.figure_data import RunData
from netspread.report.figures.fits import legend_shape, part_label, term_colours
from netspread.report.figures.order import natural_order

_MOST_PANELS = 9
_FAINTEST = 1e-4


def seasonality(view: RunData) -> Chart | None:
    if not (table := view.results.details.get("seasonality")):
        return None
    parts, groups = (list(dict.fromkeys(table[name].tolist())) for name in ("part", "unit"))
    groups = [groups[k] for k in natural_order(groups)]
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
        axes.set(title=part_label(part), xlabel="period of the cycle")
    panels[0].set_ylabel("factor")
    if named:
        canvas.legend(figure, [(line, canvas.short(group, 18)) for group, line in entries.items()], 4)
    start = view.data.panel.calendar.label(0)
    caption = f"The factor by which the season multiplies each part, over one cycle. Period 0 is {start}."
    return Chart(figure, "Seasonality", caption + " Each line is a unit or stratum." * (len(groups) > 1))


def spectral_radius(view: RunData) -> Chart | None:
    table = view.results.details.get("spectral_radius")
    if not table or np.allclose(table["spectral_radius"], table["spectral_radius"][0], equal_nan=True):
        return None
    periods = view.data.periods(table["time"])
    figure, (axes,) = canvas.sheet(height=1.7, bottom=0.4)
    axes.plot(periods, table["spectral_radius"], color=BLUE)
    axes.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
    axes.set_ylim(bottom=0)
    canvas.time_axis(axes, view.data.panel.calendar, periods.min(), periods.max() + 1)
    caption = "The largest eigenvalue of the epidemic parts, a reproduction number. Above 1, outbreaks grow."
    return Chart(figure, "Spectral radius over time", caption)


def weights_by_distance(view: RunData) -> Chart | None:
    if not (table := view.results.details.get("weights_by_distance")):
        return None
    colours = term_colours(view, table)
    by_part = {part: {name: values[table["part"] == part] for name, values in table.items()} for part in colours}
    curves = {
        part: own
        for part, own in (by_part or {"": table}).items()
        if len(own["mean"]) > 1 and not np.allclose(own["mean"], own["mean"][0], atol=0)
    }
    if not curves:
        return None
    # Each term has a panel of its own, since weights come in any units.
    figure, panels = canvas.sheet(len(curves), 2, 1.9, left=0.9, gaps=(0.9, 0.8))
    cut = False
    for axes, (part, own) in zip(panels, curves.items(), strict=True):
        cut |= _draw_weights(axes, own, colours.get(part, BLUE))
        axes.set_title(part_label(part))
    caption = "The mean weight of linked pairs at each distance. The band holds 90% of those pairs' weights."
    caption += " Further out, weights are below a ten-thousandth of the largest." * cut
    return Chart(figure, "Weights against distance", caption)


def _draw_weights(axes: Axes, table: Table, colour: str) -> bool:
    """Says whether far distances were left out."""
    # A Gaussian kernel falls by hundreds of decades, which would hide the distances that matter.
    felt = np.flatnonzero(table["mean"] >= _FAINTEST * table["mean"].max())
    shown = max(felt.max(initial=0) + 1, 2)
    distance, mean, lower, upper = (table[name][:shown] for name in ("distance", "mean", "lower", "upper"))
    axes.fill_between(distance, lower, upper, color=colour, alpha=0.2, linewidth=0)
    axes.plot(distance, mean, "o-", color=colour, markersize=3)
    axes.set(xlabel="distance", ylabel="weight")
    if mean.max() > 100 * mean.min() > 0:
        axes.set_yscale("log")
        axes.set_ylim(max(mean.min(), _FAINTEST * mean.max()) / 3, 3 * mean.max())
        canvas.plain_ticks(axes.yaxis)
    return bool(shown < len(table["mean"]))


def lags(view: RunData) -> Chart | None:
    table = view.results.details.get("lags")
    if not table or len(table["lag"]) < 2:
        return None
    figure, (axes,) = canvas.sheet(height=1.5)
    axes.bar(table["lag"], table["weight"], 0.7, color=BLUE)
    axes.set(xlabel="periods ago", ylabel="weight", xticks=table["lag"][:: len(table["lag"]) // 15 + 1])
    return Chart(figure, "Distributed lags", "How much the cases of each earlier period count towards new ones.")


def marginals(*views: RunData) -> Chart | None:
    data = views[0].data
    tables = [(view, table) for view in views if (table := view.results.details.get("marginals"))]
    names = sorted(dict.fromkeys(name for _, table in tables for name in table["parameter"].tolist()), key=_is_minor)
    names = [name for name in data.parameters if name in names] if data.parameters else names
    if not (shown := names[:_MOST_PANELS]):
        return None
    overlaid = len(views) > 1
    labels = [canvas.short(view.label, 44) for view, _ in tables]
    legend_rows, legend_columns = legend_shape(labels)
    columns, height = 2 if len(shown) == 4 else 3, 1.7 if len(shown) <= 2 else 1.0
    figure, panels = canvas.sheet(
        len(shown), columns, height, left=0.35, bottom=0.4, gaps=(0.4, 0.6), legend_rows=legend_rows * overlaid
    )
    latent = all(data.results.is_latent(view.results.run) for view, _ in tables)
    for axes, name in zip(panels, shown, strict=True):
        for k, (_, table) in enumerate(tables):
            x, density = (table[column][table["parameter"] == name] for column in ("x", "density"))
            if overlaid:
                axes.plot(x, density, **canvas.line_look(k))
            else:
                axes.fill_between(x, density, facecolor="#D3E8F6", edgecolor=BLUE)
        axes.set(title=canvas.short(wording.parameter_name(name, latent), 28), yticks=[], ylim=(0, None))
        axes.spines["left"].set_visible(False)
        if np.abs(axes.dataLim.intervalx).max() < 0.1:
            axes.locator_params("x", nbins=2, steps=[1, 2, 3, 5, 10])  # long labels, so fewer of them
    if overlaid:
        entries = [(Line2D([], [], **canvas.line_look(k)), label) for k, label in enumerate(labels)]
        canvas.legend(figure, entries, legend_columns)
    caption = "The posterior density of each parameter" + " in each run" * overlaid
    caption += "." if names == shown else f", for {len(shown)} of {len(names)}."
    return Chart(figure, "Posterior marginals", caption)


def _is_minor(parameter: str) -> bool:
    return "." in parameter and "weights" not in parameter and not parameter.startswith("rho.")


def compartments(view: RunData) -> Chart | None:
    if not (table := view.results.details.get("compartments")):
        return None
    names = [name for name, values in table.items() if values.dtype.kind in "fi" and name != "time"][:_MOST_PANELS]
    periods = view.data.periods(table["time"])
    figure, panels = canvas.sheet(len(names), 2 if len(names) == 4 else 3, 1.5, left=0.9, bottom=0.4)
    for axes, name in zip(panels, names, strict=True):
        axes.plot(periods, table[name], color=BLUE)
        axes.set_title(canvas.short(name))
        canvas.time_axis(axes, view.data.panel.calendar, periods.min(), periods.max() + 1, 7 if len(names) == 1 else 3)
    return Chart(figure, "Compartments", "The fitted number in each compartment, each on its own scale.")
