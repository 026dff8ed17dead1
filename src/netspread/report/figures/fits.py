"""One run's fit."""

import math
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netspread.arrays import Array, Table
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SKY, Chart
from netspread.report.figures.figure_data import FigureData, RunData, total
from netspread.report.wording import part_name

_MOST_DOTS = 20_000
_SMOOTH = "The red curve is a local linear smooth over time, which stays near zero if no trend is missed."
_PART_COLOURS = {"endemic": "#BBBBBB", "ar": SKY, "network": ORANGE}
_TERM_COLOURS = (GREEN, PINK, BLUE, RED, "#F0E442", "#555555")
_LEGEND_CHARACTERS = 100
_KEY_CHARACTERS = 8  # the room of a legend's key and gap


def part_colours(names: Iterable[str]) -> dict[str, str]:
    """Further parts take their colours in alphabetical order, so that a run's figures agree."""
    names = set(names)
    others = sorted(names - set(_PART_COLOURS))
    usual = {name: colour for name, colour in _PART_COLOURS.items() if name in names}
    return usual | dict(zip(others, cycle(_TERM_COLOURS)))


def part_label(name: str) -> str:
    """`network.trade` reads "through trade"."""
    kind, _, term = name.partition(".")
    return f"through {canvas.short(term, 20)}" if kind == "network" and term else part_name(name)


def term_colours(view: RunData, table: Table) -> dict[str, str]:
    """The colour of each network term in a table's column `part`; none if the run has no named terms."""
    terms = table["part"].tolist() if "part" in table else []
    shared = view.results.details.get("shares", {}).get("part", np.zeros(0)).tolist()
    return {name: colour for name, colour in part_colours([*terms, *shared]).items() if name in terms}


def legend_shape(labels: Sequence[str]) -> tuple[int, int]:
    """The rows and columns in which these labels fit the width of a figure."""
    if sum(len(label) + _KEY_CHARACTERS for label in labels) <= _LEGEND_CHARACTERS:
        return 1, len(labels)
    columns = max(_LEGEND_CHARACTERS // (max(map(len, labels)) + _KEY_CHARACTERS), 1)
    return math.ceil(len(labels) / columns), columns


def stack(axes: Axes, parts: dict[str, Array]) -> list[tuple[Any, str]]:
    """Series over all periods on top of each other, endemic lowest; what is negative hangs below zero."""
    colours = part_colours(parts)
    names = list(colours)
    length = len(parts[names[0]])
    x, above, below, entries = np.arange(length + 1).repeat(2)[1:-1] - 0.5, np.zeros(length), np.zeros(length), []
    for name in names:
        values = parts[name]
        base = np.where(values < 0, below, above)
        area = axes.fill_between(x, base.repeat(2), (base + values).repeat(2), color=colours[name], linewidth=0)
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
        entries.append((area, part_label(name)))
    return entries


def fit(view: RunData) -> Chart | None:
    if not view.fitted:
        return None
    panel = view.data.panel
    legend_rows, legend_columns = _fit_legend_shape(view)
    figure, (axes,) = canvas.sheet(bottom=0.4, legend_rows=legend_rows)
    canvas.legend(figure, _draw_fit(view, axes, slice(None), 7), legend_columns)
    axes.set_ylabel("cases")
    caption = "Observed counts and the fitted mean" + (", split into its parts" if view.parts else "")
    caption += ", summed over units." if panel.n_units > 1 else "."
    return Chart(figure, "Observed and fitted", caption + " The fit has seen these counts.")


def fits_overlaid(*views: RunData) -> Chart | None:
    if not (fitted := [view for view in views if view.fitted]):
        return None
    panel = fitted[0].data.panel
    # The sums must be over the same cells.
    common = np.all([np.isfinite(view.fitted["mean"]) for view in fitted], axis=0)
    labels = ["observed", *(canvas.short(view.label, 44) for view in fitted)]
    legend_rows, legend_columns = legend_shape(labels)
    figure, (axes,) = canvas.sheet(bottom=0.4, legend_rows=legend_rows)
    observed = total(np.where(common, panel.counts, np.nan))
    handles = axes.plot(observed, "o", color=INK, markersize=2.2, markeredgewidth=0, zorder=3)
    for k, view in enumerate(fitted):
        handles += axes.plot(total(np.where(common, view.fitted["mean"], np.nan)), **canvas.line_look(k), linewidth=1)
    canvas.time_axis(axes, panel.calendar, max(view.span[0] for view in fitted), min(view.span[1] for view in fitted))
    canvas.count_axis(axes)
    axes.set_ylabel("cases")
    canvas.legend(figure, list(zip(handles, labels, strict=True)), legend_columns)
    caption = "Observed counts and each run's fitted mean" + (", summed over units." if panel.n_units > 1 else ".")
    if any(view.data.results.is_latent(view.results.run) for view in fitted):
        caption += " A latent model's mean has seen the count of its own period, so a closer fit is no better forecast."
    return Chart(figure, "Observed and fitted", caption)


def unit_sheet(data: FigureData, legend_rows: int = 0) -> tuple[Figure, dict[int, Axes]]:
    """A panel with its name for each unit that is shown, by the unit's position."""
    columns = 2 if len(data.shown) <= 4 else 3
    figure, panels = canvas.sheet(
        len(data.shown), columns, 1.05, left=0.6, bottom=0.4, gaps=(0.5, 0.36), legend_rows=legend_rows
    )
    for axes, unit in zip(panels, data.shown, strict=True):
        axes.set_title(canvas.short(data.names[unit], 20 if canvas.is_narrow() else 26))
    return figure, dict(zip(data.shown.tolist(), panels, strict=True))


def share_time_axis(panels: Iterable[Axes]) -> None:
    for axes in panels:
        if not canvas.is_lowest(axes):
            axes.set_xticks([])


def which_units(data: FigureData) -> str:
    return "each unit" if len(data.shown) == data.panel.n_units else f"the {len(data.shown)} units with most cases"


def fit_by_unit(view: RunData) -> Chart | None:
    data = view.data
    if not view.fitted or data.panel.n_units == 1 or data.individuals:
        return None
    legend_rows, legend_columns = _fit_legend_shape(view)
    figure, panels = unit_sheet(data, legend_rows)
    for unit, axes in panels.items():
        entries = _draw_fit(view, axes, slice(unit, unit + 1), 3)
    share_time_axis(panels.values())
    canvas.legend(figure, entries, legend_columns)
    caption = f"The counts and the fitted mean of {which_units(data)}. Every panel has its own scale."
    return Chart(figure, "Observed and fitted, by unit", caption)


def residuals_by_unit(view: RunData) -> Chart | None:
    data, values = view.data, view.fitted.get("residual")
    if values is None or data.panel.n_units == 1 or not np.isfinite(shown := values[:, data.shown]).any():
        return None
    figure, panels = unit_sheet(data)
    low, high = np.quantile(np.append(shown[np.isfinite(shown)], [-1, 1]), [0, 1])
    for unit, axes in panels.items():
        axes.plot(values[:, unit], ".", color=BLUE, markersize=4, alpha=0.6, mew=0)
        axes.plot(smooth(values[:, [unit]]), color=RED)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylim(1.1 * low, 1.1 * high)
        canvas.time_axis(axes, data.panel.calendar, *view.span, 3)
    share_time_axis(panels.values())
    return Chart(figure, "Residuals, by unit", f"Pearson residuals of {which_units(data)}, on one scale. {_SMOOTH}")


def smooth(values: Array) -> Array:
    """Local linear regression on time of (periods, n) with gaps, pooled over units; NaN where a period has no value.

    At t it is a of the line a + b (s - t) that minimises Σ K(s - t) (value - line)², with a Gaussian kernel K whose
    standard deviation is a tenth of the periods with values, and at least one.
    """
    known = np.isfinite(values)
    counts, sums = known.sum(axis=1), np.where(known, values, 0).sum(axis=1)
    bandwidth = max(np.count_nonzero(counts) / 10, 1)
    offsets = np.arange(1 - len(counts), len(counts)) / bandwidth
    kernel = np.exp(-(offsets**2) / 2)
    s0, s1, s2 = (np.correlate(kernel * offsets**power, counts, "valid")[::-1] for power in range(3))
    t0, t1 = (np.correlate(kernel * offsets**power, sums, "valid")[::-1] for power in range(2))
    determinant = s0 * s2 - s1**2
    return (s2 * t0 - s1 * t1) / np.where((counts > 0) & (determinant > 1e-9 * s0**2), determinant, np.nan)


def residuals(view: RunData) -> Chart | None:
    values = view.fitted.get("residual")
    if values is None or not np.isfinite(values).any():
        return None
    panel, (start, stop) = view.data.panel, view.span
    values = np.where(np.isfinite(values), values, np.nan)[start:stop]
    figure, (left, right) = canvas.sheet(2, 1 if canvas.is_narrow() else 2, 2.0)
    period, unit = np.nonzero(np.isfinite(values))
    residual = values[period, unit]
    if len(residual) > _MOST_DOTS:
        # Dots that would fall on the same pixel are drawn once.
        pixels = np.round(300 * (residual - residual.min()) / (np.ptp(residual) or 1)) + 301 * period
        keep = np.unique(pixels, return_index=True)[1]
        period, residual = period[keep], residual[keep]
    left.plot(start + period, residual, ".", color=BLUE, markersize=5 if len(period) < 2000 else 3, alpha=0.6, mew=0)
    left.plot(np.arange(start, stop), smooth(values), color=RED)
    canvas.time_axis(left, panel.calendar, start, stop, 4)
    left.set_title("Pearson residuals")
    correlation, pairs = autocorrelation(values, min((stop - start) // 2, 26))
    lags, limit = np.arange(1, len(correlation) + 1), 1.96 * np.sqrt(pairs) / np.isfinite(values).sum()
    right.fill_between((lags[:, None] + [-0.5, 0.5]).ravel(), -limit.repeat(2), limit.repeat(2), color="#E8E8E8")
    right.vlines(lags, 0, correlation, color=BLUE, linewidth=2.5)
    right.set(title="their autocorrelation", xlabel="lag", xticks=lags[:: len(lags) // 6 + 1])
    for axes in (left, right):
        axes.axhline(0, color=GREY, linewidth=0.8)
    caption = (
        "Residuals, and their correlation with the same unit's earlier ones. Bars well above the grey band "
        "(95% under independence) show dependence over time that the model misses. " + _SMOOTH
    )
    return Chart(figure, "Residuals", caption)


def autocorrelation(values: Array, lags: int) -> tuple[Array, Array]:
    """Of (periods, n) with gaps, pooled over units, at the lags 1, ..., `lags`; and the number of pairs behind each."""
    known = np.isfinite(values)
    centred = np.where(known, values - values[known].mean(), 0.0)
    products = np.array([np.sum(centred[lag:] * centred[:-lag]) for lag in range(1, lags + 1)])
    pairs = np.array([np.sum(known[lag:] & known[:-lag]) for lag in range(1, lags + 1)])
    return products / (np.sum(centred**2) or 1.0), pairs


def _fit_legend_shape(view: RunData) -> tuple[int, int]:
    has_line = not view.parts or any((grid < 0).any() for grid in view.parts.values())
    return legend_shape(["observed", *map(part_label, view.parts), *["fitted mean"] * has_line])


def _draw_fit(view: RunData, axes: Axes, units: slice, ticks: int) -> list[tuple[Any, str]]:
    panel, mean = view.data.panel, view.fitted["mean"][:, units]
    parts = view.parts or {"fitted mean": view.fitted["mean"]}
    series = {name: total(grid[:, units]) for name, grid in parts.items()}
    entries = stack(axes, series if view.parts else {"ar": series["fitted mean"]})
    if not view.parts:
        entries = [(entries[0][0], "fitted mean")]
    negative = any((values < 0).any() for values in series.values())
    if negative:
        entries.append((axes.plot(total(mean), color=BLUE, linewidth=0.8, drawstyle="steps-mid")[0], "fitted mean"))
    observed = total(np.where(np.isfinite(mean), panel.counts[:, units], np.nan))
    size = 3.0 if panel.n_periods < 12 * ticks else 2.2 if ticks > 3 else 1.6
    (dots,) = axes.plot(observed, "o", color=INK, markersize=size, markeredgewidth=0)
    canvas.time_axis(axes, panel.calendar, *view.span, ticks)
    if not negative:
        canvas.count_axis(axes, 5 if ticks > 3 else 3)
    return [(dots, "observed"), *entries]
