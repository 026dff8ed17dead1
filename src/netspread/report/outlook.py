"""The outlook's total and groups, and what to hold against it, in words and tables."""

from collections.abc import Callable, Iterator, Mapping

from netspread.answer.outlook import OutlookChoice
from netspread.answer.steps_ahead import Skill
from netspread.report.steps_ahead import mark, marks_note
from netspread.report.tables import TextTable, tabulate
from netspread.report.wording import MISSING, chance, counted, fixed, percent, quoted
from netspread.results.dataset import Row, Run

SUMS = {"total": "the total", "group": "the groups"}
_LEAST_BY_COUNTING = 0.01


def choice_warnings(choice: OutlookChoice, label: Callable[[Run], str]) -> Iterator[str]:
    """Sentences that can follow the name of the outlook's run."""
    if choice.rests_on_little:
        noun, advice = {
            "backtest": ("origin", "Start the backtest earlier."),
            "holdout": ("held-out period", "Raise holdout, or set backtest."),
        }[choice.basis]
        yield f"It was chosen on only {counted(choice.periods, noun)}, so it may have won by chance. {advice}"
    if choice.linked and choice.ignores_spread:
        although = ", although spread was shown" * choice.spread_is_shown
        yield (
            f"It has no network, so no case in it passes from one unit to another{although}. "
            f"Compare the outlook of {quoted(label(choice.linked))}."
        )


def narrow_sums_warning(row: Row) -> str:
    """From a row of backtest.csv."""
    return (
        f"In the backtest, the 95% intervals of {SUMS[row['scope']]} held only {percent(row['coverage_95'], 0)} of "
        "the counts: do not rely on them, nor on their probabilities."
    )


def sum_tables(sums: list[Row], threshold: float | None, skills: Mapping[str, Skill]) -> list[TextTable]:
    """`sums` are the fields of each `Sum`, and `skills` the run's by scope."""
    if not sums:
        return []
    steps = sums[0]["steps"]
    first, is_single = steps[0]["time"], sums[0]["scope"] == "units"

    def forecast(row: Row, scope: str, last: int) -> str:
        limits = (fixed(row[level]) for level in ("q0.5", "q0.025", "q0.975"))
        return "{} ({} to {})".format(*limits) + mark(skills[scope], *range(1, last + 1))

    def whole(each: Row) -> str:
        return forecast(each["whole"], each["scope"], len(steps)) if steps[1:] else MISSING

    columns: dict[str, Callable[[Row], str]] = {
        "units": lambda each: "all" if each["scope"] == "total" else each["name"],
        "last count": lambda each: fixed(each["steps"][0]["last"]),
        first: lambda each: forecast(each["steps"][0], each["scope"], 1),
        "chance of a rise": lambda each: chance(each["steps"][0]["p_rise"], _LEAST_BY_COUNTING),
        f"chance of more than {threshold or 0:,g}": lambda each: chance(
            each["steps"][0]["p_above"], _LEAST_BY_COUNTING
        ),
        f"sum of {counted(len(steps), 'period')}": whole,
    }
    note = f"Medians, with 95% intervals, from joint paths. The chances are for {first}."
    if marks := marks_note([cell(each) for each in sums for cell in (columns[first], whole)]):
        note += marks + " A sum is marked if one of its steps is." * bool(steps[1:])
    return tabulate(
        "Forecast in all" if is_single or not sums[1:] else "Forecast in all and by group", sums, columns, note
    )
