"""The look that all figures share. Layout is by fixed margins: measuring text would double the drawing time."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.report.figures.fonts import USUAL
from netspread.report.figures.png import png_of
from netspread.report.wording import short

# Okabe and Ito's colours, which stay apart under all common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, SKY, PINK = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
INK, GREY, PALE = "#222222", "#888888", "#DDDDDD"
COLOURS = (BLUE, ORANGE, GREEN, PINK, RED, SKY, INK)
MARKERS = "os^DvPX"
_DASHES = ("-", "--", ":", "-.")
DPI = 110
_HEADER, _LEGEND_ROW, _CHARACTER = 0.62, 0.24, 0.074
_KEY = 0.55  # the room of a legend's key and gap
_USUAL_WIDTH, _LEAST_SCALE, _LEAST_PANEL = 8.0, 0.75, 1.35
_MILLIMETRES = 25.4
_SIMULATED = "SIMULATED DATA"

Format = Literal["png", "pdf", "svg"]
_UNWANTED_METADATA = {"pdf": ["Creator", "Producer", "CreationDate"], "svg": ["Creator", "Date"]}


@dataclass(frozen=True)
class Page:
    """Layouts are in inches of a page `width` wide, which is printed at `scale` times that size, type included."""

    families: tuple[str, ...] = (USUAL,)
    width: float = _USUAL_WIDTH
    scale: float = 1.0

    @classmethod
    def of(cls, families: Sequence[str], millimetres: float | None) -> "Page":
        """A page shrinks until its tick labels have 6.75 points. Below that it gets narrower instead."""
        inches = _USUAL_WIDTH if millimetres is None else millimetres / _MILLIMETRES
        scale = max(inches / _USUAL_WIDTH, _LEAST_SCALE)
        return cls(tuple(families), inches / scale, scale)


_PAGE: ContextVar[Page] = ContextVar("page")


def page() -> Page:
    return _PAGE.get(Page())


@dataclass(frozen=True)
class Chart:
    figure: Figure
    title: str
    caption: str
    simulated: bool = False
    page: Page = field(default_factory=page)


@contextmanager
def style(own: Page | None = None) -> Iterator[None]:
    """Figures are both laid out and written under this."""
    own = own or Page()
    if _PAGE.get(None) == own:
        yield
        return
    settings: dict[Any, Any] = {
        "text.parse_math": False,
        "text.usetex": False,
        "text.hinting": "no_hinting",  # it takes a fifth of the drawing time, and PDF and SVG have none either
        "font.family": list(own.families),
        "axes.titlelocation": "left",
        "axes.titley": 1.0,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-5, 8),
        "axes.formatter.use_mathtext": False,
        "legend.frameon": False,
        "pdf.fonttype": 42,  # journals refuse Type 3
        "svg.fonttype": "none",
        "svg.hashsalt": "netspread",  # or ids would be random
    }
    points = {"font.size": 9.5, "axes.titlesize": 9.5, "axes.titlepad": 4, "axes.labelpad": 4, "lines.linewidth": 1.3}
    points |= dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 9)
    points |= {f"{axis}tick.major.{length}": 3.5 for axis in "xy" for length in ("size", "pad")}
    settings |= {key: own.scale * size for key, size in points.items()}
    token = _PAGE.set(own)
    try:
        with rc_context(settings), warnings.catch_warnings():
            # The page says once which font is missing.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            yield
    finally:
        _PAGE.reset(token)


def row_label(name: object, most: int) -> str:
    """Short enough to leave room for a panel beside it."""
    return short(name, min(most, int(0.5 * page().width / _CHARACTER) - 4))


def margin_for(labels: Sequence[str]) -> float:
    return 0.3 + _CHARACTER * max(map(len, labels), default=0)


def sheet(
    panels: int = 1,
    columns: int = 1,
    height: float = 2.4,
    *,
    left: float = 0.8,
    right: float = 0.3,
    bottom: float = 0.55,
    gaps: tuple[float, float] = (0.75, 0.65),
    legend_rows: int = 0,
) -> tuple[Figure, list[Axes]]:
    """Panels of `height` inches, row by row, under room for the heading and the legend.

    A narrow page may have fewer columns than were asked for.
    """
    columns = min(columns, panels)
    if (fitting := fitting_columns(columns, left, right, gaps[0])) < columns:
        columns, gaps = fitting, (gaps[0], gaps[1] or 0.8)
    rows = [(min(columns, panels - first), columns, height) for first in range(0, panels, columns)]
    return ragged_sheet(rows, left=left, right=right, bottom=bottom, gaps=gaps, legend_rows=legend_rows)


def ragged_sheet(
    rows: Sequence[tuple[int, int, float]],
    *,
    left: float,
    right: float,
    bottom: float,
    gaps: tuple[float, float],
    legend_rows: int,
) -> tuple[Figure, list[Axes]]:
    """Each row has its own number of panels, number of columns and height."""
    full, scale = page().width, page().scale
    y = sum(height + gaps[1] for *_, height in rows) - gaps[1] + bottom
    total = y + _HEADER + 0.22 + legend_rows * _LEGEND_ROW
    figure = Figure((full * scale, total * scale), dpi=DPI / scale, facecolor="white")
    for panels, columns, height in rows:
        width = (full - left - right - (columns - 1) * gaps[0]) / columns
        for x in left + np.arange(panels) * (width + gaps[0]):
            axes = figure.add_axes((x / full, (y - height) / total, width / full, height / total))
            axes.xaxis.set_major_locator(MaxNLocator(min(max(int(width * 1.6), 3), 7), steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_locator(MaxNLocator(5 if height > 1.45 else 4, steps=[1, 2, 5, 10]))
        y -= height + gaps[1]
    return figure, list(figure.axes)


def fitting_columns(wanted: int, left: float, right: float, gap: float) -> int:
    room = int((page().width - left - right + gap) / (_LEAST_PANEL + gap))
    return min(wanted, max(room, 1)) if is_narrow() else wanted


def line_look(k: int) -> dict[str, Any]:
    """Lines differ in their dashes too, for print without colour."""
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}


def is_narrow() -> bool:
    return round(page().width, 6) < _USUAL_WIDTH


def is_leftmost(axes: Axes) -> bool:
    return bool(axes.get_position().x0 == axes.figure.axes[0].get_position().x0)


def is_lowest(axes: Axes) -> bool:
    own = axes.get_position()
    return not any(box.x0 == own.x0 and box.y0 < own.y0 for box in (other.get_position() for other in axes.figure.axes))


def legend(figure: Figure, entries: Sequence[tuple[Any, str]], columns: int = 6) -> None:
    handles, labels = [handle for handle, _ in entries], [label for _, label in entries]
    if is_narrow():
        fitting = min(max(int((page().width - 0.15) / (_KEY + _CHARACTER * max(map(len, labels)))), 1), columns)
        add_room(figure, _LEGEND_ROW * (math.ceil(len(labels) / fitting) - math.ceil(len(labels) / columns)))
        columns = fitting
    lowest = max(axes.get_position(original=True).y1 for axes in figure.axes) * figure.get_figheight()
    rows = math.ceil(len(labels) / columns)
    # Anchored in inches from below, so that it stays with the panels when the heading's room changes.
    corner = (0.15 * page().scale, lowest + (0.28 + rows * _LEGEND_ROW) * page().scale)
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": corner, "bbox_transform": figure.dpi_scale_trans}
    figure.legend(handles, labels, ncols=columns, borderaxespad=0, columnspacing=1.4, **place)


def add_room(figure: Figure, inches: float) -> None:
    """At the top, or take it away there."""
    if inches:
        before = figure.get_figheight()
        figure.set_figheight(before + inches * page().scale)
        ratio = before / figure.get_figheight()
        for axes in figure.axes:
            box = axes.get_position(original=True)
            axes.set_position((box.x0, box.y0 * ratio, box.width, box.height * ratio))


def headed(chart: Chart, subtitle: str, simulated: bool, heading: bool = True) -> Chart:
    """With the title and `subtitle` drawn in, unless `heading` is off. Simulated data say so in either case."""
    figure, full, scale = chart.figure, chart.page.width, chart.page.scale
    lines: list[tuple[str, float, str, str]] = []
    if heading:
        lines += [(line, 11.5, "bold", INK) for line in textwrap.wrap(chart.title, int(9 * (full - 0.3)))]
        lines.append((short(subtitle, int(13.2 * (full - 0.4))), 9, "normal", "#555555"))
    beside_title = heading and not is_narrow()
    if simulated and not beside_title:
        lines.insert(0, (_SIMULATED, 9.5, "bold", RED))
    add_room(figure, 0.21 * (len(lines) - 2) - 0.1 * (not heading))
    inch, first = scale / figure.get_figheight(), 0.27 if heading else 0.18
    for row, (text, size, weight, colour) in enumerate(lines):
        figure.text(0.2 / full, 1 - (first + 0.21 * row) * inch, text, size=size * scale, weight=weight, color=colour)
    if simulated and beside_title:
        figure.text(1 - 0.2 / full, 1 - first * inch, _SIMULATED, weight="bold", color=RED, ha="right")
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if not axis.get_label_text()):
        axis.set_label_coords(0, 0)  # or every tick would be measured, to place a label that is not there
    return replace(chart, caption="Simulated data. " * simulated + chart.caption, simulated=simulated)


def as_bytes(chart: Chart, file_format: Format, *, for_journal: bool = True) -> bytes:
    """The same chart gives the same bytes: no date, version or random id is written.

    A PDF that is not `for_journal` has Type 3 fonts, which are quicker to embed.
    """
    title, buffer = chart.title + " (simulated data)" * chart.simulated, io.BytesIO()
    with style(chart.page), rc_context({} if for_journal else {"pdf.fonttype": 3}):
        if file_format == "png":
            raster: Any = FigureCanvasAgg(chart.figure)
            raster.draw()
            return png_of(np.asarray(raster.buffer_rgba()), chart.figure.dpi, title)
        metadata = dict.fromkeys(_UNWANTED_METADATA[file_format]) | {"Title": title}
        chart.figure.savefig(buffer, format=file_format, metadata=metadata, dpi=300)
    return buffer.getvalue()


def time_axis(axes: Axes, calendar: Calendar, start: int, stop: int, most: int = 7) -> None:
    """Label the periods start, ..., stop - 1: by year where there are several, and otherwise by their own names."""
    if is_narrow():
        most = min(most, max(int(1.5 * axes.get_position().width * page().width), 3))
    labels = calendar.labels(start - 1, stop)
    marks = list(enumerate(labels[1:], start))
    years = [(t, label[:4]) for t, label in marks if calendar.has_dates and label[:4] != labels[t - start][:4]]
    if len(years) >= (3 if most > 4 else 2):
        marks = years[:: math.ceil(len(years) / most)]
    else:
        step = math.ceil(len(marks) / (most if len(labels[-1]) <= 5 else max(most * 5 // 6, 2)))
        if years:
            # A whole fraction of a year, counted from New Year.
            step = next((k for k in range(step, 2 * step) if calendar.frequency % k == 0), step)
        marks = marks[(years[0][0] - start) % step if years else 0 :: step]
    axes.set_xticks([t for t, _ in marks], [label for _, label in marks])
    axes.set_xlim(start - 0.5, stop - 0.5)


def count_axis(axes: Axes, ticks: int = 5) -> None:
    top = max(axes.get_ylim()[1], 1.0)
    axes.set_ylim(-0.03 * top, top)
    axes.yaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=True))


def row_axis(axes: Axes, labels: Sequence[str], named: bool = True) -> None:
    """One row for each label, from the top down."""
    named = is_leftmost(axes) if is_narrow() else named
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.set_yticks(range(len(labels)) if named else [], labels if named else [])
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    for row in range(0, len(labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#F4F4F4", linewidth=0, zorder=0)


def plain_ticks(axis: Axis) -> None:
    """For logarithmic axes, whose usual labels are mathtext."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def view_of(centres: Array, lower: Array, upper: Array) -> tuple[float, float]:
    """Limits that show every centre, zero, and the intervals except any that would dwarf the rest."""
    centres = np.append(centres[np.isfinite(centres)], 0.0)
    widths = (upper - lower)[np.isfinite(lower) & np.isfinite(upper)]
    reach = 3 * max(np.ptp(centres), np.quantile(widths, 0.5, method="lower") if len(widths) > 1 else 0.0) or 1.0
    ends = np.concatenate([centres, lower, upper])
    ends = ends[(ends >= centres.min() - reach) & (ends <= centres.max() + reach)]
    pad = 0.06 * (np.ptp(ends) or 1.0)
    return ends.min() - pad, ends.max() + pad


def intervals(axes: Axes, rows: Array, centres: Array, lower: Array, upper: Array, colour: Any) -> None:
    """Horizontal bars, cut at the edge of the view."""
    view = view_of(centres, lower, upper)
    axes.hlines(rows, np.clip(lower, *view), np.clip(upper, *view), colors=colour, linewidth=1.3)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_xlim(*view)
