"""One run's forecasts: held out, and past the end of the data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from netspread.answer.steps_ahead import skill
from netspread.arrays import Array
from netspread.report import wording
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, INK, ORANGE, RED, Chart
from netspread.report.figures.figure_data import RunData

_MOST_UNITS, _FEW_PERIODS = 6, 4
_BANDS = ((0.025, 0.975, "#D3E8F6", "95%"), (0.1, 0.9, "#A6D1EE", "80%"), (0.25, 0.75, "#6FB7E3", "50%"))
_ALARM: dict[str, Any] = {"marker": "^", "color": RED, "markersize": 6, "linestyle": ""}


def forecasts(view: RunData) -> Chart | None:
    data, table = view.data, view.results.tables.get("forecasts", {})
    if not table or not np.isfinite(table["mean"]).any():
        return None
    grids = data.grids(table, [name for name in table if name.startswith("q0") or name in ("mean", "observed")])
    periods = np.flatnonzero(np.isfinite(grids["mean"]).any(axis=1))
    start, stop, panel = int(periods[0]), int(periods[-1]) + 1, data.panel
    if data.individuals:
        return _individual_forecasts(grids["mean"], grids["observed"])
    if panel.n_units > _MOST_UNITS and stop - start < _FEW_PERIODS:
        figure, (axes,) = canvas.sheet(legend_rows=1)
        order = np.argsort(grids["mean"][stop - 1], kind="stable")[: np.isfinite(grids["mean"][stop - 1]).sum()]
        entries = _draw_forecast(axes, 1, {name: grid[stop - 1, order] for name, grid in grids.items()})
        axes.set(xlabel="units, in order of their forecast mean", ylabel="cases", xlim=(0, len(order) + 1))
        caption = f"Every unit's forecast for {panel.calendar.label(stop - 1)}, made from the periods before."
        if (top := axes.get_ylim()[1]) > 30:
            axes.set_yscale("symlog", linthresh=2)
            axes.set_ylim(-0.2, top)
            axes.yaxis.set_major_formatter("{x:,.0f}")
            caption += " The axis is logarithmic above 2."
    else:
        units = _chosen(view, np.argsort(-np.nansum(grids["observed"], axis=0), kind="stable"))
        figure, panels = _unit_sheet(view, units)
        for axes, unit in zip(panels, units, strict=True):
            entries = _draw_forecast(axes, start, {name: grid[start:stop, unit] for name, grid in grids.items()})
            canvas.time_axis(axes, panel.calendar, start, stop, 7 if len(units) == 1 else 4)
        caption = "Each held-out period, forecast from the periods before it"
        caption += "." if len(units) == panel.n_units else f", for the {len(units)} units with most cases then."
    canvas.legend(figure, entries, 7)
    alarms, cells = np.sum(grids["observed"] > grids["q0.99"]), np.isfinite(grids["observed"] + grids["mean"]).sum()
    caption += f" An alarm is a count above the 99% limit: {alarms} of all {cells:,} held-out counts."
    return Chart(figure, "Forecasts, one step ahead", caption)


def horizon(view: RunData) -> Chart | None:
    table, data = view.results.tables.get("horizon", {}), view.data
    if not table or not np.isfinite(table["value"]).any() or data.individuals:
        return None
    panel, steps, levels = data.panel, int(table["horizon"].max()), table["output_type_id"].astype(float)
    end, start = panel.n_periods, max(panel.n_periods - max(4 * steps, 12), 0)
    units = _chosen(view, np.lexsort((-data.cases, -np.nansum(panel.counts[start:], axis=0))))
    figure, panels = _unit_sheet(view, units)
    own = skill(data.answer, view.results.run)
    for axes, unit in zip(panels, units, strict=True):
        for step in own.steps("no_better", steps):
            axes.axvspan(end + step - 1.5, end + step - 0.5, fill=False, hatch="///", color=GREY, linewidth=0, zorder=3)
        here, quantiles = table["location"] == panel.units[unit], {}
        for level in np.unique(levels):
            rows = here & (levels == level)
            quantiles[f"q{level:g}"] = table["value"][rows][np.argsort(table["horizon"][rows])]
        bands = _draw_bands(axes, end, quantiles)
        (median,) = axes.plot(*_steps(end, quantiles["q0.5"]), color=BLUE)
        (dots,) = axes.plot(range(start, end), panel.counts[start:, unit], "o-", color=INK, markersize=3, linewidth=0.6)
        canvas.time_axis(axes, panel.calendar, start, end + steps, 7 if len(units) == 1 else 4)
        canvas.count_axis(axes)
    canvas.legend(figure, [(dots, "observed"), (median, "median"), *bands])
    caption = f"Quantiles of simulated paths for the {wording.counted(steps, 'period')} after the last count"
    caption += "." if len(units) == panel.n_units else f", for the {len(units)} units with most recent cases."
    caption += " Hatched: no better than a flat line in the backtest." * bool(own.steps("no_better", steps))
    return Chart(figure, "Past the end of the data", caption)


def score_regression(*views: RunData) -> Chart | None:
    """DSS = (log σ² + ((y - μ) / σ)²) / 2 against log σ: at least log σ, and 0.5 + log σ on average if calibrated."""
    tests = views[0].data.results.rows_by_run("calibration")
    drawn = []
    for view in views:
        table, own = view.results.tables.get("scores", {}), tests.get(view.results.run)
        if table and own and np.isfinite(own[0]["slope"]):
            usable = np.isfinite(table["dss"]) & (table["sd"] > 0)
            drawn.append((view, own[0], np.log(table["sd"][usable]), table["dss"][usable]))
    if not drawn:
        return None
    figure, panels = canvas.sheet(len(drawn), 1 if canvas.is_narrow() else 2, gaps=(0.75, 0.85), legend_rows=1)
    top = max(max(np.quantile(y, 0.99), x.max() + 8) for *_, x, y in drawn)
    for axes, (view, test, x, y) in zip(panels, drawn, strict=True):
        ends = np.array([x.min(), x.max()])
        axes.plot(x[y <= top], y[y <= top], ".", color=BLUE, markersize=7 if len(x) < 500 else 4, alpha=0.5, mew=0)
        axes.plot(x[y > top], np.full(np.sum(y > top), top), "^", color=BLUE, markersize=4)
        lines = axes.plot(ends, test["intercept"] + test["slope"] * ends, color=ORANGE, linewidth=1.8)
        lines += axes.plot(ends, 0.5 + ends, color=INK, linestyle="--")
        lines += axes.plot(ends, ends, color=INK, linestyle=":")
        axes.set(xlabel="log of the forecast's standard deviation", ylabel="Dawid-Sebastiani score")
        # Three decimals, as Schrödle et al. give.
        p = wording.p_equals(test["p_value"]) if test["p_value"] < 0.1 else f"p = {wording.fixed(test['p_value'], 3)}"
        result = f"intercept {wording.fixed(test['intercept'], 2)}, slope {wording.fixed(test['slope'], 2)}, {p}"
        axes.text(0.02, 0.99, result, va="top", transform=axes.transAxes)
        axes.set_title(canvas.short(view.label, 40) if len(views) > 1 else "")
    low, high = min(axes.get_ylim()[0] for axes in panels), max(axes.get_ylim()[1] for axes in panels)
    for axes in panels:
        axes.set_ylim(low, high + 0.08 * (high - low))
    names = ("least squares", "calibrated: intercept 0.5, slope 1", "least possible score")
    canvas.legend(figure, list(zip(lines, names, strict=True)))
    caption = (
        "Each dot is a forecast. If forecasts claim the right uncertainty, the fitted line agrees with the dashed one "
        "on average, though a few large scores can tilt it. p is from this regression's Wald test of intercept 0.5 and "
        "slope 1; with small counts it rejects too often, so the report judges calibration by another test."
    )
    caption += " Triangles are scores above the edge." * any((y > top).any() for *_, y in drawn)
    return Chart(figure, "Score regression", caption)


def _individual_forecasts(mean: Array, observed: Array) -> Chart | None:
    """Quantiles of a count of 0 or 1 say nothing, so the risks are set against how often they came true."""
    known = np.isfinite(mean + observed)
    if not known.any():
        return None
    order = np.argsort(mean[known], kind="stable")
    risk, infected, x = mean[known][order], observed[known][order], np.arange(1, len(order) + 1)
    figure, (axes,) = canvas.sheet(legend_rows=1)
    (marks,) = axes.plot(x, infected, "|", color=INK, markersize=6, alpha=0.5)
    (line,) = axes.plot(x, risk, color=BLUE)
    groups = np.array_split(x - 1, np.clip(len(x) // 25, 1, 10))
    (shares,) = axes.plot([x[g].mean() for g in groups], [infected[g].mean() for g in groups], "o", color=ORANGE)
    axes.set(xlabel="held-out forecasts, in order of their risk", ylabel="probability", xlim=(0, len(x) + 1))
    canvas.legend(figure, [(line, "forecast risk"), (marks, "infected (1) or not (0)"), (shares, "share infected")])
    caption = (
        "Each individual's risk in each held-out period, forecast from the periods before. Dots are the shares "
        "infected in equal groups; they follow the line if the risks are right."
    )
    return Chart(figure, "Forecasts, one step ahead", caption)


def _chosen(view: RunData, first_to_last: Array) -> Array:
    return view.data.shown if len(first_to_last) == len(view.data.shown) <= _MOST_UNITS else first_to_last[:_MOST_UNITS]


def _unit_sheet(view: RunData, units: Array) -> tuple[Figure, list[Axes]]:
    height = 2.4 if len(units) == 1 else 1.3
    figure, panels = canvas.sheet(len(units), 2, height, left=0.7, bottom=0.4, gaps=(0.6, 0.6), legend_rows=1)
    for axes, unit in zip(panels, units, strict=True):
        axes.set_title(canvas.short(view.data.names[unit], 40) if len(units) > 1 else "")
    panels[0].set_ylabel("cases")
    return figure, panels


def _steps(start: int, values: Array) -> tuple[Array, Array]:
    return start - 0.5 + np.arange(len(values) + 1).repeat(2)[1:-1], values.repeat(2)


def _draw_bands(axes: Axes, start: int, quantiles: dict[str, Array]) -> list[tuple[Any, str]]:
    entries = []
    for low, high, colour, name in _BANDS:
        x, lower = _steps(start, quantiles[f"q{low}"])
        entries.append((axes.fill_between(x, lower, quantiles[f"q{high}"].repeat(2), color=colour, linewidth=0), name))
    return entries[::-1]


def _draw_forecast(axes: Axes, start: int, series: dict[str, Array]) -> list[tuple[Any, str]]:
    observed = series["observed"]
    x, alarm = start + np.arange(len(observed)), observed > series["q0.99"]
    bands = _draw_bands(axes, start, series)
    (limit,) = axes.plot(*_steps(start, series["q0.99"]), color=GREY, linewidth=0.8)
    (mean,) = axes.plot(*_steps(start, series["mean"]), color=BLUE, linewidth=1.1)
    (dots,) = axes.plot(x[~alarm], observed[~alarm], "o", color=INK, markersize=3, markeredgewidth=0)
    axes.plot(x[alarm], observed[alarm], **_ALARM)
    canvas.count_axis(axes)
    return [(dots, "observed"), (Line2D([], [], **_ALARM), "alarm"), (mean, "mean"), *bands, (limit, "99% limit")]
