"""How far ahead the runs beat a flat line, and which to use for what, in words and a table."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from netspread.answer.steps_ahead import Skill, Standing, Uses, skill
from netspread.answer.verdict import Answer
from netspread.report.tables import TextTable, tabulate
from netspread.report.wording import fixed, joined
from netspread.results.dataset import Run

_MARKS: dict[Standing, str] = {"better": "", "no_better": " †", "untested": " ‡"}
_MEANINGS: dict[Standing, str] = {
    "no_better": "No better than a flat line in the backtest.",
    "untested": "Not tested by the backtest.",
}
_MOST_STEPS = 8


def steps_text(steps: Sequence[int]) -> str:
    """As "step 2" or "steps 1, 2 and 5 to 8"."""
    parts = []
    for _, pairs in groupby(enumerate(steps), lambda pair: pair[1] - pair[0]):
        running = [str(step) for _, step in pairs]
        parts += [f"{running[0]} to {running[-1]}"] if len(running) > 2 else running
    return f"step{'s' * (len(steps) > 1)} {joined(parts, len(parts))}"


def when_better(own: Skill) -> str:
    """What follows "beats a flat line"."""
    better = own.steps("better")
    if not better:
        return "at no step"
    return f"up to step {own.up_to}" if len(better) == own.up_to else f"at {steps_text(better)}"


def errors_by_step(own: Skill) -> str:
    errors = [fixed(error, 2) for error in own.errors.values()]
    return (
        joined(errors, _MOST_STEPS) if len(errors) <= _MOST_STEPS else f"{errors[0]} at first and {errors[-1]} at last"
    )


def mark(own: Skill, *steps: int) -> str:
    """To follow a forecast for these steps, or for their sum. Without a backtest, the whole outlook has a warning."""
    standings = {own.at(step) for step in steps if own.errors}
    return next((_MARKS[standing] for standing in _MEANINGS if standing in standings), "")


def marks_note(texts: Sequence[str]) -> str:
    """The meaning of the marks that end any of these texts."""
    used = (standing for standing in _MEANINGS if any(text.endswith(_MARKS[standing]) for text in texts))
    return "".join(f"{_MARKS[standing]}\N{NO-BREAK SPACE}{_MEANINGS[standing]}" for standing in used)


def outlook_limits(own: Skill, horizon: int, of: str = "") -> Iterator[str]:
    """Sentences on the steps of an outlook that are not to be relied on. `of` names a sum, such as "the total"."""
    if worse := own.steps("no_better", horizon):
        yield (
            f"In the backtest, it forecast {of or 'the units'} no better than a flat line at {steps_text(worse)}: "
            "there the last count is as good a guide."
        )
    if own.errors and not of and (untested := own.steps("untested", horizon)):
        yield f"The backtest did not test {steps_text(untested)}."


def uses_text(found: Uses, name: Callable[[Run], str]) -> str:
    sentences = []
    if found.limits and found.tests_disagree:
        sentences.append(
            "The held-out periods and the backtest prefer different runs. For the limit of the next count, use "
            f"{name(found.limits)}, the best on the held-out periods. For the outlook, follow the backtest."
        )
    for run, steps in found.ahead.items():
        if run is None:
            sentences.append(f"At {steps_text(steps)} ahead, no run beats a flat line: use the last count.")
        else:
            why = "" if run == found.outlook else f", which beats a flat line there as {name(found.outlook)} does not"
            sentences.append(f"At {steps_text(steps)} ahead, use {name(run)}{why}.")
    if found.not_for_total:
        sentences.append(f"For the total, the last count is as good at {steps_text(found.not_for_total)}.")
    return " ".join(sentences)


def skill_tables(answer: Answer) -> list[TextTable]:
    skills = {run: own for run in answer.backtest.runs if (own := skill(answer, run)).errors}
    steps = sorted({step for own in skills.values() for step in own.errors})

    def error(step: int) -> Callable[[Run], str]:
        return lambda run: fixed(skills[run].errors.get(step), 2)

    columns = {"run": answer.results.label, "beats a flat line": lambda run: when_better(skills[run])}
    columns |= {f"step {step}": error(step) for step in dict.fromkeys([*steps[: _MOST_STEPS - 1], *steps[-1:]])}
    note = "The units' WIS over that of a flat line: below 1 is better. A value near 1 could fall either way by chance."
    return tabulate("How far ahead does each run help?", skills, columns, note, names=2)
