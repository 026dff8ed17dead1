"""The last counts against a normal year."""

import numpy as np

from netspread.answer.alarms import unusual
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, INK, PALE, RED, Chart
from netspread.report.figures.figure_data import FigureData
from netspread.results.alarm_tables import JUDGED

_MOST_UNITS = 4
_HALF_A_CASE = 0.5


def alarms(data: FigureData) -> Chart | None:
    found = unusual(data.results)
    if not found or not found.time:
        return None
    rows = [row for row in data.results.rows("alarms") if row["scope"] in ("units", "total")]
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    periods = data.periods(table["time"])
    times, series = np.unique(periods), np.count_nonzero(periods == periods[0])
    grid = {name: values.reshape(-1, series) for name, values in table.items()}
    n, judged = data.panel.n_units, grid["status"] == JUDGED
    # A standing alarm comes first, then the most alarms, then the most cases.
    now = np.flatnonzero(judged.any(axis=1))[-1]
    keys = np.nansum(grid["observed"], axis=0), grid["alarm"].sum(axis=0), grid["alarm"][now]
    units = [k for k in np.lexsort(keys)[::-1] if k < n and judged[:, k].any()][:_MOST_UNITS]

    shown = [n, *units] if found.total else units
    figure, panels = canvas.sheet(len(shown) + (n > 1), 2, 1.4, left=0.7, bottom=0.4, gaps=(0.6, 0.6), legend_rows=1)
    by_series = list(panels)
    if n > 1:
        tally = by_series.pop(1 if found.total else 0)
        tally.bar(times, grid["alarm"][:, :n].sum(axis=1), color=RED)
        tally.plot(times, found.level * judged[:, :n].sum(axis=1), color=INK, linestyle=":")
        tally.set_title("Units with an alarm; dotted: by chance")
    for axes, k in zip(by_series, shown, strict=True):
        observed, alarm = grid["observed"][:, k], grid["alarm"][:, k]
        entries = [
            (axes.bar(times, np.where(alarm, np.nan, observed), color=PALE, edgecolor=GREY, linewidth=0.3), "cases"),
            (axes.bar(times, np.where(alarm, observed, np.nan), color=RED), "with an alarm"),
            (axes.plot(times, grid["expected"][:, k], color=BLUE)[0], "normal year"),
            (axes.plot(times, grid["upper"][:, k], "--", color=INK, linewidth=0.9, drawstyle="steps-mid")[0], "limit"),
        ]
        if (is_nowcast := np.abs(grid["estimated"] - grid["observed"]) >= _HALF_A_CASE).any():
            nowcast = np.where(is_nowcast[:, k], grid["estimated"][:, k], np.nan)
            entries.append((axes.plot(times, nowcast, "o", color=INK, markersize=2.5)[0], "nowcast"))
        axes.set_title("All units" if k == n else canvas.short(data.names[k], 40))
    for axes in panels:
        canvas.count_axis(axes, 4)
        canvas.time_axis(axes, data.panel.calendar, int(times[0]), int(times[-1]) + 1, 4)
    panels[0].set_ylabel("cases")
    canvas.legend(figure, entries)
    caption = "Each period is judged from the years before it, without the last half-year."
    if n > len(units):
        caption += " The units shown have an alarm that stands, or else had most alarms."
    return Chart(figure, "Counts against a normal year", caption)
