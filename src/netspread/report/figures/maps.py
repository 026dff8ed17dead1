"""Values by unit, drawn on outlines or on points."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.report.figures.canvas import GREY, INK, PALE, is_narrow, margin_for, page, sheet, short

_MOST_CONTAINERS = 20
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True)
class Layer:
    """One map. `scale` is `linear` from zero, `root`, `share` (0 to 1) or `signed` (about zero)."""

    title: str
    values: Array
    scale: str = "linear"


@dataclass(frozen=True)
class Geography:
    """`centres` is (n, 2), NaN where unknown; `outlines` is empty where units are only points."""

    centres: Array
    outlines: dict[int, Path]
    corners: Array
    aspect: float

    def sheet(self, panels: int, bottom: float = 0.65, tallest: float = 3.8) -> tuple[Figure, list[Axes]]:
        columns = 1 if is_narrow() else 2 if panels == 4 else min(panels, 3)
        width, height = self.corners[1] - self.corners[0]
        inches = float(np.clip((page().width / columns - 0.3) * self.aspect * height / width, 1.2, tallest))
        figure, maps = sheet(panels, columns, inches, left=0.2, right=0.2, bottom=bottom, gaps=(0.2, 0.95))
        for axes in maps:
            axes.set_axis_off()
            axes.set(xlim=self.corners[:, 0], ylim=self.corners[:, 1], aspect=self.aspect)
        return figure, maps

    def draw_ground(self, axes: Axes) -> None:
        if self.outlines:
            axes.add_collection(self._areas(facecolors="#F4F4F4", edgecolors="#BBBBBB"), autolim=False)
        else:
            axes.scatter(self.centres[:, 0], self.centres[:, 1], s=self._dot_size() / 2, color=PALE, linewidths=0)

    def name_units(self, axes: Axes, names: dict[int, str]) -> None:
        """In two columns beside the map, each tied to its unit by a line: on it, a town's name would hide others."""
        placed = sorted((k for k in names if np.isfinite(self.centres[k]).all()), key=lambda k: self.centres[k, 0])
        labels = {k: short(names[k], 18 if is_narrow() else 28) for k in placed}
        room, box = margin_for(list(labels.values())) / page().width - 0.04, axes.get_position(original=True)
        axes.set_position((room, box.y0, 1 - 2 * room, box.height))
        half = len(placed) // 2
        for side, edge, align in ((placed[:half], 0.0, "right"), (placed[half:], 1.0, "left")):
            for row, k in enumerate(sorted(side, key=lambda k: self.centres[k, 1])):
                line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "relpos": (1 - edge, 0.5), "shrinkB": 0}
                look: dict[str, Any] = {"ha": align, "va": "center", "size": 9 * page().scale, "arrowprops": line}
                place = (edge, (row + 0.5) / len(side))
                axes.annotate(labels[k], tuple(self.centres[k]), place, textcoords="axes fraction", **look)
        axes.plot(*self.centres[placed].T, "o", color=INK, markersize=2.5)

    def draw(self, layers: list[Layer]) -> Figure:
        figure, maps = self.sheet(len(layers))
        for axes, layer in zip(maps, layers, strict=True):
            colours = colormaps["RdBu_r" if layer.scale == "signed" else "YlGnBu"].with_extremes(bad=PALE)
            norm = _norm(layer)
            if self.outlines:
                drawn = self._areas(edgecolors=GREY, cmap=colours, norm=norm, array=layer.values[list(self.outlines)])
                axes.add_collection(drawn, autolim=False)
            else:
                # Where dots overlap, the largest value lies on top.
                order = np.argsort(np.nan_to_num(np.abs(layer.values), nan=-1), kind="stable")
                places, size = self._dots(axes)
                x, y = places[order].T
                drawn = axes.scatter(x, y, size, layer.values[order], cmap=colours, norm=norm, plotnonfinite=True)
                drawn.set(edgecolor=GREY, linewidth=0.3)
            axes.set_title(short(layer.title, 32), loc="center")
            box, inch = axes.get_position(original=True), page().scale / figure.get_figheight()
            width = min(0.75 * box.width, 0.35)
            bar = figure.add_axes((box.x0 + (box.width - width) / 2, box.y0 - 0.22 * inch, width, 0.1 * inch))
            ticks = MaxNLocator(4, steps=[1, 2, 5, 10])
            figure.colorbar(drawn, cax=bar, orientation="horizontal", ticks=ticks, format="%g")
        return figure

    def _areas(self, **look: object) -> PathCollection:
        areas = PathCollection(list(self.outlines.values()), linewidths=0.3)
        areas.set(**look)
        return areas

    def _dots(self, axes: Axes) -> tuple[Array, float]:
        """Places and size. Units at one place, such as a household, get smaller dots in a spiral around it."""
        seen: Counter[tuple[float, ...]] = Counter()
        turn = np.zeros(len(self.centres))
        for k, place in enumerate(map(tuple, self.centres.tolist())):
            turn[k] = seen[place]
            seen[place] += 1
        if not turn.any():
            return self.centres, self._dot_size()
        axes.apply_aspect()
        size, points = self._dot_size() / 2.5, 72 * np.array(axes.bbox.size) / axes.figure.dpi
        spiral = 0.75 * np.sqrt(size * (turn + 0.5 * (turn > 0))) * np.exp(1j * _GOLDEN_ANGLE * turn)
        return self.centres + np.column_stack([spiral.real, spiral.imag]) * np.ptp(self.corners, axis=0) / points, size

    def _dot_size(self) -> float:
        return float(np.clip(9000 / len(self.centres), 6, 90)) * page().scale ** 2


def geography_of(panel: Panel) -> Geography | None:
    if panel.n_units < 2:
        return None
    centres, degrees = np.full((panel.n_units, 2), np.nan), False
    for names in (("lon", "lat"), ("x", "y")):
        columns = [panel.columns.get(name) for name in names]
        if all(c is not None and not c.is_text and c.values.shape[1] == panel.n_units for c in columns):
            centres, degrees = np.column_stack([c.values[0] for c in columns if c]), names[0] == "lon"
            break
    if degrees and _span(centres[:, 0] % 360) < _span(centres[:, 0]) - 90:  # the places lie around longitude 180
        centres[:, 0] %= 360
    shapes = {k: panel.shapes[unit] for k, unit in enumerate(panel.units) if unit in panel.shapes}
    points = centres[np.isfinite(centres).all(axis=1)]
    if shapes:
        from shapely import Polygon

        # The coordinate columns need not be in the map's projection.
        centres = np.full_like(centres, np.nan)
        for k, rings in shapes.items():
            centres[k] = Polygon(max(rings, key=lambda ring: abs(_area(ring)))).centroid.coords[0]
        points = np.concatenate([ring for rings in shapes.values() for ring in rings])
    if not len(points) or not np.ptp(points, axis=0).any():
        return None
    low, high = points.min(axis=0), points.max(axis=0)
    pad = (0.01 if shapes else 0.04) * (high - low).max()
    degrees = degrees and np.abs(points[:, 1]).max() <= 90
    aspect = 1 / max(np.cos(np.radians((low[1] + high[1]) / 2)), 0.1) if degrees else 1.0
    outlines = {k: _outline(rings) for k, rings in shapes.items()}
    return Geography(centres, outlines, np.array([low - pad, high + pad]), aspect)


def _span(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def _area(ring: Array) -> float:
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _outline(rings: list[Array]) -> Path:
    """A hole stays empty only if it winds against the ring around it, which files do not promise."""
    paths: list[Path] = []
    for ring in sorted(rings, key=lambda ring: -abs(_area(ring))):
        depth = sum(path.contains_point(tuple(ring[0])) for path in paths[:_MOST_CONTAINERS])
        wound = ring if (_area(ring) > 0) == (depth % 2 == 0) else ring[::-1]
        paths.append(Path(np.vstack([wound, wound[:1]]), closed=True))
    return Path.make_compound_path(*paths)


def _norm(layer: Layer) -> Normalize:
    top = np.abs(layer.values[np.isfinite(layer.values)]).max(initial=0) or 1.0
    if layer.scale == "root":
        return PowerNorm(0.5, 0, top)
    return Normalize(-top if layer.scale == "signed" else 0, 1 if layer.scale == "share" else top)
