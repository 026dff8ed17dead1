"""The data themselves."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import PowerNorm
from matplotlib.ticker import MaxNLocator

from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, ORANGE, Chart
from netspread.report.figures.figure_data import FigureData, total
from netspread.report.figures.fits import share_time_axis, unit_sheet, which_units
from netspread.report.figures.maps import Layer

_MOST_NAMED, _MOST_ROWS = 20, 200


def counts(data: FigureData) -> Chart:
    panel, holdout = data.panel, data.results.info.get("holdout") or 0
    by_unit = panel.n_units > 1 and not data.individuals
    complete = panel.n_units <= data.most_units
    shown = data.shown if complete else data.busiest[:_MOST_ROWS]
    names = [canvas.short(data.names[k], 20) for k in shown] if by_unit and len(shown) <= _MOST_NAMED else []
    left, height = max(canvas.margin_for(names), 0.8), max(2.0, 0.14 * len(names))
    figure, panels = canvas.sheet(
        1 + by_unit, 1, height, left=left, right=0.9 if by_unit else 0.3, bottom=0.4, gaps=(0, 0.45)
    )
    edges = np.arange(panel.n_periods + 1) - 0.5
    panels[0].stairs(total(panel.counts), edges, fill=True, color=BLUE)
    panels[0].set_ylabel("cases")
    canvas.count_axis(panels[0])
    caption = "Cases in each period" + (", summed over units." if panel.n_units > 1 else ".")
    if holdout:
        panels[0].axvspan(edges[-1 - holdout], edges[-1], color=ORANGE, alpha=0.2, linewidth=0, zorder=0)
        panels[0].set_title("held out", loc="right", color="#8A5F00")
        caption += " The shaded periods are held out and forecast."
    if by_unit:
        image = panels[1].imshow(
            panel.counts[:, shown].T,
            aspect="auto",
            interpolation="nearest" if panel.n_periods < 600 else "antialiased",
            cmap=colormaps["Blues"].with_extremes(bad=GREY),
            norm=PowerNorm(0.5, 0, max(np.nan_to_num(panel.counts).max(), 1)),
        )
        panels[1].set_yticks(range(len(names)), names)
        panels[1].set_ylabel("" if names else f"{len(shown)} units")
        bar = panels[1].inset_axes((1.015, 0, 0.018, 1))
        figure.colorbar(image, cax=bar, ticks=MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
        caption += f" Below, a row for each unit{'' if complete else ', most cases first'}; grey cells are missing."
    for axes in panels:
        canvas.time_axis(axes, panel.calendar, 0, panel.n_periods)
    return Chart(figure, "The counts", caption)


def count_map(data: FigureData) -> Chart | None:
    if not data.geography:
        return None
    panel = data.panel
    layers = [Layer("cases", data.cases, "root")]
    caption = "All cases of each unit, on a square-root colour scale."
    population = np.broadcast_to(panel.population.window(0, panel.n_periods), panel.counts.shape)
    known = np.isfinite(population) & np.isfinite(panel.counts)
    person_periods = np.where(known, population, 0).sum(axis=0)
    size = person_periods / np.maximum(known.sum(axis=0), 1)
    if np.ptp(size[size > 0] if size.any() else size) > 0 and data.cases.any():
        rate = data.cases / np.where(person_periods > 0, person_periods, np.nan)
        layers.append(Layer("relative to population", rate * person_periods.sum() / data.cases.sum(), "root"))
        caption += " On the right, cases per head of population, as a multiple of the overall rate."
    return Chart(data.geography.draw(layers), "Where the cases were", caption)


def counts_by_unit(data: FigureData) -> Chart:
    panel = data.panel
    figure, panels = unit_sheet(data)
    top = np.nan_to_num(panel.counts[:, data.shown]).max()
    for unit, axes in panels.items():
        axes.stairs(panel.counts[:, unit], np.arange(panel.n_periods + 1) - 0.5, fill=True, color=BLUE)
        axes.set_ylim(0, 1.05 * max(top, 1))
        canvas.count_axis(axes, 3)
        canvas.time_axis(axes, panel.calendar, 0, panel.n_periods, 3)
    share_time_axis(panels.values())
    return Chart(figure, "The counts, by unit", f"The cases of {which_units(data)} in each period, on one scale.")


def unit_map(data: FigureData) -> Chart | None:
    if not (geography := data.geography):
        return None
    figure, (axes,) = geography.sheet(1, bottom=0.15, tallest=2.4 if canvas.is_narrow() else 5.6)
    geography.draw_ground(axes)
    geography.name_units(axes, {unit: str(data.names[unit]) for unit in data.shown.tolist()})
    return Chart(figure, "The units", f"The map, with the name of {which_units(data).replace('the', 'each of the')}.")
