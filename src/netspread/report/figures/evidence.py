"""Each scheme's gain among the gains of its placebo networks."""

import numpy as np
from matplotlib.lines import Line2D

from netspread.report import wording
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, RED, Chart
from netspread.report.figures.figure_data import FigureData

_MOST_SCHEMES = 12
_TITLES = {"links": "Better than placebos?", "beyond_distance": "Beyond nearness?", "arrival": "Order of arrival?"}
_TICKS = np.array([0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000])


def placebos(data: FigureData) -> Chart | None:
    tested = data.answer.evidence.tested
    if not (schemes := tested[:_MOST_SCHEMES]):
        return None
    gains: dict[tuple[str, str], list[float]] = {}
    for row in data.results.rows("placebos"):
        gains.setdefault((row["weights"], row["question"]), []).append(row["gain"])
    questions = [question for question in _TITLES if any((each.name, question) in gains for each in schemes)]
    if not questions:
        return None
    labels = [canvas.short(data.results.scheme_title(each.name), 26) for each in schemes]
    is_crowded = len(questions) > 2
    height = max(0.42 * len(schemes), 0.7)
    figure, panels = canvas.sheet(
        len(questions), max(len(questions), 2), height, left=canvas.margin_for(labels), gaps=(0.3, 0), legend_rows=1
    )
    for axes, question in zip(panels, questions, strict=True):
        canvas.row_axis(axes, labels, named=axes is panels[0])
        largest = 4.0
        for place, scheme in enumerate(schemes):
            text = "no placebo test"
            if drawn := gains.get((scheme.name, question)):
                row = scheme.questions[question]
                jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(drawn))
                axes.plot(np.sqrt(drawn), place + jitter, ".", color=GREY, alpha=0.55, markersize=5, mew=0)
                colour = BLUE if scheme.passes(question) else RED
                axes.plot(np.sqrt(row["gain"]), place, "D" if colour == BLUE else "X", color=colour, markersize=8)
                floor = data.answer.evidence.floor(row)
                axes.vlines(np.sqrt(floor), place - 0.42, place + 0.42, color="black", linewidth=1, linestyle="--")
                largest = max(largest, row["gain"], floor, *drawn)
                text = wording.p_equals(row["p_adjusted"])
            axes.text(0.99, place, text, ha="right", va="center", size=8.5, transform=axes.get_yaxis_transform())
        end = np.sqrt(largest)
        # Ticks that would crowd near 0 are left out.
        ticks = _TICKS[(1.2 * largest >= _TICKS) & ((_TICKS == 0) | (np.sqrt(_TICKS) > end / (3 if is_crowded else 5)))]
        axes.set_xticks(np.sqrt(ticks), [f"{tick:,}" for tick in ticks])
        axes.set(
            xlim=(-0.06 * end, (1.8 if is_crowded else 1.42) * end),
            title=_TITLES[question],
            xlabel="gain in log-likelihood",
        )
    marks = (("D", BLUE, "real network, passes"), ("X", RED, "real network, does not"), (".", GREY, "placebo"))
    keys = [(Line2D([], [], marker=m, color=c, linestyle=""), label) for m, c, label in marks]
    canvas.legend(figure, [*keys, (Line2D([], [], color="black", linewidth=1, linestyle="--"), "floor")])
    caption = (
        "A placebo has the real weights on other pairs of units, and each unit's totals; beyond nearness its "
        "links are as long, too. To pass, a network must lie to the right of nearly all its placebos and of the floor, "
        "below which a gain is within chance by the likelihood ratio. Nearness counts only after the first test. "
        "The p-values allow for the schemes tried, and the axis is on a square-root scale."
    )
    if len(schemes) < len(tested):
        caption += f" Of {len(tested)} schemes, the strongest {len(schemes)} are shown."
    return Chart(figure, "The real network among its placebos", caption)
