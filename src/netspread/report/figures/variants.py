"""Each scheme's gain beside the gains of its variants."""

from matplotlib.lines import Line2D

from netspread.answer.links import is_tested, passes
from netspread.report import wording
from netspread.report.evidence_tables import VARIANT_TITLES
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, GREY, RED, Chart
from netspread.report.figures.figure_data import FigureData
from netspread.results.dataset import Row

_MOST_SCHEMES = 6
_AS_GIVEN = "as given"
_MARKS = {True: ("D", BLUE, "p ≤ 0.05"), False: ("X", RED, "p > 0.05")}


def variants(data: FigureData) -> Chart | None:
    by_scheme: dict[str, dict[str, Row]] = {}
    for row in data.results.rows("variants"):
        if row["variant"]:
            by_scheme.setdefault(row["weights"], {})[VARIANT_TITLES[row["variant"]]] = row
    varied = [scheme for scheme in data.answer.evidence.tested if scheme.name in by_scheme]
    if not (schemes := varied[:_MOST_SCHEMES]):
        return None
    tests = [{_AS_GIVEN: scheme.links} | by_scheme[scheme.name] for scheme in schemes]
    labels = [label for label in (_AS_GIVEN, *VARIANT_TITLES.values()) if any(label in own for own in tests)]
    largest = max(4.0, *(row["gain"] for own in tests for row in own.values() if is_tested(row)))
    figure, panels = canvas.sheet(
        len(schemes), 2, 0.22 * len(labels), left=canvas.margin_for(labels), gaps=(0.3, 0.6), legend_rows=1
    )
    for k, (axes, scheme, own) in enumerate(zip(panels, schemes, tests, strict=True)):
        canvas.row_axis(axes, labels, named=k % 2 == 0)
        axes.axvline(scheme.links["gain"], color=GREY, linewidth=0.8, linestyle=":")
        for place, label in enumerate(labels):
            text = "no test" if label in own else ""
            if label in own and is_tested(row := own[label]):
                marker, colour, _ = _MARKS[passes(row, "p_value")]
                axes.plot(row["gain"], place, marker, color=colour, markersize=7)
                text = wording.p_equals(row["p_value"])
            axes.text(0.99, place, text, ha="right", va="center", size=8.5, transform=axes.get_yaxis_transform())
        axes.set(xlim=(-0.06 * largest, 1.42 * largest), title=canvas.short(data.results.scheme_title(scheme.name), 40))
        axes.set_xlabel("gain in log-likelihood" * (k >= len(schemes) - 2))
    canvas.legend(figure, [(Line2D([], [], marker=m, color=c, linestyle=""), text) for m, c, text in _MARKS.values()])
    caption = (
        "The test of the links, repeated with one thing changed in the scheme. The dotted line is the scheme's own "
        "gain, and a row is empty where the variant equals the scheme or is flat. The p-values do not allow for the "
        "schemes or variants tried, so a variant that passes is no evidence for a scheme that does not."
    )
    if len(schemes) < len(varied):
        caption += f" Of {len(varied)} schemes, the strongest {len(schemes)} are shown."
    return Chart(figure, "Would another choice have changed it?", caption)
