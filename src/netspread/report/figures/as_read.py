"""The picture of `netspread check --plot`: the counts as they were read, before any model."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from netspread.data.panel import Panel
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, ORANGE, Chart, Page
from netspread.report.figures.fonts import fonts_for

_MOST_PANELS, _COLUMNS = 12, 3


def picture_of(panel: Panel, name: str, simulated: bool) -> bytes:
    """A PNG: the total, the largest units, and a row for each unit if that is not all of them."""
    cases = np.nansum(panel.counts, axis=0)
    order = np.argsort(-cases, kind="stable")
    shown = order[: _MOST_PANELS if panel.n_units > 1 else 0].tolist()
    has_rows = panel.n_units > _MOST_PANELS
    with canvas.style(Page(fonts_for([name, *(panel.units[k] for k in shown)]).families)):
        columns = min(_COLUMNS, len(shown)) or 1
        rows = [(1, 1, 1.9), *((len(shown[k:][:columns]), columns, 0.95) for k in range(0, len(shown), columns))]
        figure, (top, *panels) = canvas.ragged_sheet(
            rows + [(1, 1, 4.0)] * has_rows, left=0.8, right=0.35, bottom=0.4, gaps=(0.65, 0.6), legend_rows=0
        )
        _series(top, panel, list(range(panel.n_units)), "all units" if shown else panel.units[0], 7)
        for axes, unit in zip(panels, shown, strict=False):
            _series(axes, panel, [unit], canvas.short(panel.units[unit], 18), 2)
        if has_rows:
            _rows(panels[-1], panel, order.tolist())
        gaps = "; orange marks missing counts" * bool(np.isnan(panel.counts).any())
        subtitle = f"cases in each of {panel.n_periods:,} periods; each panel has its own scale{gaps}"
        chart = Chart(figure, f"{canvas.short(name, 30)}: the counts as read", subtitle)
        return canvas.as_bytes(canvas.headed(chart, subtitle, simulated), "png")


def _series(axes: Axes, panel: Panel, units: list[int], name: str, labels: int) -> None:
    counts, edges = panel.counts[:, units], np.arange(panel.n_periods + 1) - 0.5
    # The outline keeps a lone period in sight when there are more periods than pixels.
    axes.stairs(np.nansum(counts, axis=1), edges, fill=True, facecolor=BLUE, edgecolor=BLUE, linewidth=0.3)
    canvas.count_axis(axes, 5 if len(units) > 1 else 2)
    if (missing := np.isnan(counts).mean(axis=1)).any():
        share = axes.stairs(missing, edges, fill=True, color=ORANGE, alpha=0.5, linewidth=0, zorder=2)
        share.set_transform(axes.get_xaxis_transform())
    axes.set_title(f"{name}: {np.nansum(counts):,.0f}")
    canvas.time_axis(axes, panel.calendar, 0, panel.n_periods, labels)


def _rows(axes: Axes, panel: Panel, order: list[int]) -> None:
    counts = panel.counts[:, order].T
    shade = np.sqrt(counts / np.maximum(np.nan_to_num(counts).max(axis=1, keepdims=True), 1))
    colours = colormaps["Blues"].with_extremes(bad=ORANGE)
    extent = (-0.5, panel.n_periods - 0.5, panel.n_units + 0.5, 0.5)
    axes.imshow(shade, aspect="auto", cmap=colours, vmin=0, vmax=1, extent=extent, interpolation_stage="rgba")
    axes.set_title(f"a row for each of the {panel.n_units:,} units, darkest at its own peak")
    axes.set_ylabel("rank by cases")
    axes.spines[:].set(visible=True, color=GREY)
    canvas.time_axis(axes, panel.calendar, 0, panel.n_periods)
