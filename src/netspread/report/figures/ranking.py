"""How the runs compare: scores and calibration."""

import numpy as np
from matplotlib.lines import Line2D

from netspread.answer.contrasts import LEVEL
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, COLOURS, GREY, INK, MARKERS, ORANGE, SKY, Chart
from netspread.report.figures.figure_data import FigureData

_MOST_ROWS = 50
# A run that scores this many times worse than the first would squeeze all the others into one point.
_OFF_SCALE = 10
_SCORES = {"logs": "log score", "rps": "ranked probability score"}


def ranking(data: FigureData) -> Chart | None:
    results, ranked = data.results, data.answer.ranking
    in_sample, runs = ranked.in_sample, data.among(ranked.runs)
    if len(runs) < 2:
        return None
    runs = runs[:_MOST_ROWS] + [run for run in runs[_MOST_ROWS:] if not results.has_network(run)][:5]
    labels = [canvas.row_label(results.label(run), 40) for run in runs]
    measures = {ranked.measure: ranked.measure.upper()} if in_sample else _SCORES
    figure, panels = canvas.sheet(
        len(measures), 2, max(0.19 * len(runs), 0.9), left=canvas.margin_for(labels), gaps=(0.3, 0), legend_rows=1
    )
    rows, network = np.arange(len(runs)), np.array([results.has_network(run) for run in runs])
    colours = np.where(network, BLUE, ORANGE)
    for axes, (measure, name) in zip(panels, measures.items(), strict=True):
        if in_sample:
            gaps = np.array([ranked.values[run] - ranked.values[runs[0]] for run in runs])
            reach, filled = np.zeros(len(runs)), np.ones(len(runs), bool)
        else:
            pairs = [results.difference(run, runs[0], measure) for run in runs]
            gaps, reach = np.array([p.value for p in pairs]), np.array([p.margin for p in pairs])
            filled = np.array([p.p_value < LEVEL for p in pairs])
            for row in np.flatnonzero(gaps > _OFF_SCALE * results.scores[runs[0]][measure]).tolist():
                text, place = f"off the scale: {gaps[row]:.2g} →", axes.get_yaxis_transform()
                axes.text(0.99, row, text, color=colours[row], ha="right", va="center", transform=place)
                gaps[row] = np.nan
        gaps[~np.isfinite(gaps)] = np.nan
        canvas.row_axis(axes, labels, named=axes is panels[0])
        canvas.intervals(axes, rows, gaps, gaps - reach, gaps + reach, colours.tolist())
        for marker, colour, kind in (("o", BLUE, network), ("s", ORANGE, ~network)):
            faces = np.where(filled[kind], colour, "white").tolist()
            axes.scatter(gaps[kind], rows[kind], 26, marker=marker, facecolors=faces, edgecolors=colour, zorder=3)
        axes.set_title(name)
        axes.set_xlabel("worse than the first run by")
    kinds = [(BLUE, "o", "with a network", network.any()), (ORANGE, "s", "no network", not network.all())]
    entries = [(Line2D([], [], color=c, marker=m, linestyle=""), name) for c, m, name, used in kinds if used]
    if in_sample:
        caption = "Each run's criterion minus the lowest. This measures the fit to the counts, not forecasts."
    else:
        hollow = Line2D([], [], color=GREY, marker="o", markerfacecolor="white", linestyle="")
        entries.append((hollow, "hollow: not distinguishable from the first run"))
        caption = (
            "Mean score minus that of the run with the best log score, with its 95% interval. Filled marks differ "
            "from that run at the 5% level, without allowance for the number of comparisons."
        )
    if len(runs) < len(ranked.runs):
        caption += f" Of {len(ranked.runs)} runs, {len(runs)} are shown."
    canvas.legend(figure, entries)
    return Chart(figure, "Ranking, in-sample" if in_sample else "Ranking of the forecasts", caption)


def scores_by_count(data: FigureData) -> Chart | None:
    by_run = data.results.rows_by_run("scores_by_count")
    runs = [run for run in data.compared if run in by_run]
    if not runs:
        return None
    groups = [row["observed"] for row in by_run[runs[0]]]
    sizes = np.array([row["n"] for row in by_run[runs[0]]])
    scores = np.array([[row["logs"] for row in by_run[run]] for run in runs], dtype=float)
    scores[~np.isfinite(scores)] = np.nan
    slanted = sum(map(len, groups)) > 24
    bottom = 0.45 + 0.7 * canvas.margin_for(groups) if slanted else 0.55
    figure, panels = canvas.sheet(min(len(runs), 2), 2, bottom=bottom, legend_rows=(len(runs) + 1) // 2)
    entries = []
    for k, run in enumerate(runs):
        x = np.arange(len(groups)) + 0.1 * (k - (len(runs) - 1) / 2)
        for axes, values in zip(panels, (scores[k], (scores[k] - scores[0]) * sizes / sizes.sum()), strict=False):
            (line,) = axes.plot(x, values, MARKERS[k % len(MARKERS)], color=COLOURS[k % len(COLOURS)], markersize=4.5)
        entries.append((line, canvas.short(data.results.label(run), 42)))
    for axes, title in zip(panels, ("mean log score", "contribution to the gap to the best run"), strict=False):
        axes.set_xticks(range(len(groups)), groups, rotation=45 * slanted, ha="right" if slanted else "center")
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set(title=title, xlabel="observed count", xlim=(-0.5, len(groups) - 0.5))
    canvas.legend(figure, entries, 2)
    caption = "The log score of the forecasts, split by the count that was then observed."
    if len(runs) > 1:
        caption += " On the right, a run's marks add up to its gap to the best run; above zero it loses."
    return Chart(figure, "Scores by observed count", caption)


def pit(data: FigureData) -> Chart | None:
    by_run = data.results.rows_by_run("pit")
    runs = [run for run in data.compared if run in by_run]
    if not runs:
        return None
    figure, panels = canvas.sheet(len(runs), 2 if len(runs) == 4 else 3, 1.4, left=0.55, bottom=0.4, gaps=(0.5, 0.6))
    top = np.nanmax([1.5, *(row["height"] for run in runs for row in by_run[run])])
    for axes, run in zip(panels, runs, strict=True):
        rows = by_run[run]
        axes.stairs([row["height"] for row in rows], [0, *(row["upper"] for row in rows)], fill=True, color=SKY)
        axes.axhline(1, color=INK, linewidth=0.9, linestyle="--")
        axes.set(
            xlim=(0, 1),
            ylim=(0, 1.05 * top),
            title=canvas.short(data.results.label(run), 22 if canvas.is_narrow() else 31),
        )
    caption = (
        "Where the observed counts fell in their forecast distributions (non-randomised PIT). Flat is well "
        "calibrated; a U means forecasts that are too sure, a hump too wide, and a slope biased."
    )
    return Chart(figure, "Calibration of the forecasts", caption)
