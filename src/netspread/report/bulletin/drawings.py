"""The bulletin's chart and map, as coordinates. templates/bulletin.html draws them, and so escapes every name."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from netspread.answer.alarms import unusual
from netspread.answer.nowcast import standing
from netspread.answer.steps_ahead import skill
from netspread.report.bulletin.parts import Findings, mark_from
from netspread.report.bulletin.series import Series
from netspread.report.wording import fixed
from netspread.results.dataset import Row, Run, as_number

# The chart's box, and the edges of its panel.
_WIDTH, _HEIGHT, _RIGHT, _TOP, _BOTTOM = 400, 165, 396, 8, 145
_CHARACTER = 7.5
_PERIODS_SHOWN, _PERIODS_MAPPED, _ROOM_FOR_THREE = 26, 4, 10
_BAR = 0.85  # of its period's width
# A range may reach this multiple of the highest count or median before it is cut off.
_HEADROOM = 2.5
_PALEST, _DARKEST = np.array([247, 249, 251]), np.array([66, 126, 180])
_NO_COUNT = "#bbb"
KINDS = {
    "reported": "reported",
    "partial": "some units missing",
    "nowcast": "with late reports",
    "forecast": "forecast",
    "doubtful": "forecast, not to rely on",
}


def chart(found: Findings) -> dict[str, Any] | None:
    """The total: bars for its counts, and a range with a median for each nowcast and forecast."""
    if not (series := found.series):
        return None
    estimates = _estimates(found, series)
    start = max(series.latest + 1 - _PERIODS_SHOWN, 0)
    stop = max([len(series.counts), *(period + 1 for period in estimates)])
    totals = np.nansum(series.counts, axis=1)
    highest = max([1, *totals[start:], *(row["q0.5"] for _, row in estimates.values())])
    reach = max([highest, *(min(row["q0.975"], _HEADROOM * highest) for _, row in estimates.values())])
    ticks = _ticks(reach)
    left = 8 + _CHARACTER * len(fixed(ticks[-1]))
    width = (_RIGHT - left) / (stop - start)

    def x(period: float) -> float:
        return round(left + (period - start) * width, 1)

    def y(cases: float) -> float:
        return round(float(_BOTTOM - min(cases / ticks[-1], 1) * (_BOTTOM - _TOP)), 1)

    bars: list[Row] = [
        {"kind": "partial" if np.isnan(series.counts[t]).any() else "reported", "x": x(t), "top": y(totals[t])}
        for t in range(start, len(series.counts))
        if np.isfinite(series.counts[t]).any()
    ]
    ranges: list[Row] = [
        {"kind": kind, "x": x(t), "top": y(row["q0.975"]), "middle": y(row["q0.5"]), "bottom": y(row["q0.025"])}
        for t, (kind, row) in estimates.items()
        if t >= start
    ]
    kinds = {each["kind"] for each in bars + ranges}
    return {
        "size": (_WIDTH, _HEIGHT),
        "panel": {"left": left, "right": _RIGHT, "bottom": _BOTTOM},
        "width": round(_BAR * width, 2),
        "bars": bars,
        "ranges": ranges,
        "levels": [(y(tick), fixed(tick)) for tick in ticks],
        "times": _time_labels(series, start, stop, x),
        "key": {kind: label for kind, label in KINDS.items() if kind in kinds},
        "is_cut": any(row["q0.975"] > ticks[-1] for _, row in estimates.values()),
    }


def _estimates(found: Findings, series: Series) -> dict[int, tuple[str, Row]]:
    """The kind and the quantiles of the total, by period. A nowcast of several periods' sum fits no single bar."""
    estimates: dict[int, tuple[str, Row]] = {}
    if (late := standing(found.answer.results)) and late.is_made and late.window == 1:
        revised = (row for row in late.whole if not row["q0.025"] == row["reported"] == row["q0.975"])
        estimates |= {series.times.index(row["time"]): ("nowcast", row) for row in revised}
    if (outlook := found.listed("outlook")) and outlook.get("sums") and not found.explodes(run := Run(*outlook["run"])):
        total = outlook["sums"][0]
        own = skill(found.answer, run, total["scope"])
        for step, row in enumerate(total["steps"], 1):
            estimates[series.times.index(row["time"])] = ("doubtful" if mark_from(own, step) else "forecast", row)
    return {t: each for t, each in estimates.items() if math.isfinite(as_number(each[1]["q0.975"]))}


def _ticks(reach: float) -> list[int]:
    """From 0 to at least `reach`, in at most four round steps."""
    power = 10 ** max(math.floor(math.log10(reach / 4)), 0)
    step = next(factor * power for factor in (1, 2, 5, 10) if 4 * factor * power >= reach)
    return [k * step for k in range(math.ceil(reach / step) + 1)]


def _time_labels(series: Series, start: int, stop: int, x: Callable[[float], float]) -> list[tuple[float, str, str]]:
    """The first period, the middle one and the last: each one's place, the side that lies there, and its name."""
    sides = {stop - 1: "end", start: "start"}
    if stop - start >= _ROOM_FOR_THREE:
        sides[(start + stop - 1) // 2] = "middle"
    return [(x(period + _BAR / 2), side, series.times[period]) for period, side in sides.items()]


def case_map(found: Findings) -> dict[str, Any] | None:
    """Recent cases by unit, with the units that are listed as unusual outlined."""
    if not (series := found.series) or not series.map:
        return None
    # The shortest of these spans that has a case, as an empty map says nothing.
    starts = (max(series.latest + 1 - span, 0) for span in (_PERIODS_MAPPED, _PERIODS_SHOWN))
    start = next((start for start in starts if np.nansum(series.counts[start:])), 0)
    recent = series.counts[start : series.latest + 1]
    cases, flagged = np.nansum(recent, axis=0), _unusual_units(found, series)
    units = [
        {
            "name": series.names[k],
            "outline": series.map["outlines"].get(str(k)),
            "centre": centre,
            "fill": _NO_COUNT if np.isnan(recent[:, k]).all() else _shade(cases[k] / max(cases.max(), 1)),
            "is_unusual": k in flagged,
        }
        # Where units overlap, the one with most cases lies on top.
        for k in np.argsort(cases, kind="stable").tolist()
        if (centre := series.map["centres"][k])
    ]
    return {
        "size": series.map["size"],
        "radius": round(float(np.clip(300 / math.sqrt(len(series.ids)), 7, 30))),
        "units": units,
        "span": f"{series.times[start]} to {series.times[series.latest]}",
        "most": fixed(max(cases.max(), 1)),
        "ramp": ", ".join(_shade(share) for share in np.linspace(0, 1, 11)),
        "has_unusual": any(unit["is_unusual"] for unit in units),
        "no_count": _NO_COUNT if any(unit["fill"] == _NO_COUNT for unit in units) else "",
    }


def _unusual_units(found: Findings, series: Series) -> set[int]:
    if own := unusual(found.answer.results):
        return {series.ids.index(row["unit"]) for row in own.alarms.get("units", [])}
    return {row["unit"][0] for row in above["rows"]} if (above := found.listed("alarms")) else set()


def _shade(share: float) -> str:
    """On a root scale, like the report's map of units."""
    return "#{:02x}{:02x}{:02x}".format(*np.round(_PALEST + (_DARKEST - _PALEST) * math.sqrt(share)).astype(int))
