"""How far ahead each run forecasts better than a flat line, and so which run to use for what.

A mean over all steps hides that a run may be good for the next period and useless for the fourth.
"""

from dataclasses import dataclass
from typing import Literal

from netspread.answer.verdict import Answer
from netspread.results.dataset import Run, as_number

Standing = Literal["better", "no_better", "untested"]


@dataclass(frozen=True)
class Skill:
    """A run's WIS relative to the flat line's, by the steps that the backtest scored. No single step is tested."""

    errors: dict[int, float]

    def at(self, step: int) -> Standing:
        if step not in self.errors:
            return "untested"
        return "better" if self.errors[step] < 1 else "no_better"

    def steps(self, standing: Standing, horizon: int | None = None) -> list[int]:
        """Those of the horizon with this standing, or else those of the backtest."""
        last = horizon or max(self.errors, default=0)
        return [step for step in range(1, last + 1) if self.at(step) == standing]

    @property
    def up_to(self) -> int:
        """The last step before the first at which the run is not known to be better; 0 if that is step 1."""
        step = 0
        while self.at(step + 1) == "better":
            step += 1
        return step


def skill(answer: Answer, run: Run, scope: str = "units") -> Skill:
    """`scope` is units, group or total. A run that is not ranked there has no tested step."""
    rows = (row for row in answer.results.rows("backtest") if row["kind"] == "run" and row["scope"] == scope)
    own = [row for row in rows if Run.of(row) == run and row["step"] != "all" and row["ranked"] and row["n"]]
    return Skill({int(row["step"]): as_number(row["relative_wis"]) for row in own})


@dataclass(frozen=True)
class Uses:
    """`limits` is the best run on the held-out periods, if there are any.

    `ahead` has the backtest's steps by what to use at them: the `outlook`'s run where it beats the flat line, else
    the best run that does, and else None, for the flat line itself. That is for the units: at the steps
    `not_for_total`, the run to use is no better than the flat line for their total.
    """

    limits: Run | None
    outlook: Run
    ahead: dict[Run | None, list[int]]
    not_for_total: list[int]

    @property
    def tests_disagree(self) -> bool:
        return self.limits not in (None, self.outlook)


def uses(answer: Answer, outlook: Run | None = None) -> Uses | None:
    """None unless the backtest ranks a run. `outlook` is the outlook's run; by default the backtest's best."""
    if not answer.backtest.best:
        return None
    outlook = outlook or answer.backtest.best
    skills = {run: skill(answer, run) for run in answer.backtest.runs}
    ahead: dict[Run | None, list[int]] = {}
    for step in skills[answer.backtest.best].errors:
        better = {run: own.errors[step] for run, own in skills.items() if own.at(step) == "better"}
        best = outlook if outlook in better else min(better, key=better.__getitem__, default=None)
        ahead.setdefault(best, []).append(step)
    totals = {run: skill(answer, run, "total") for run in ahead if run}
    not_for_total = sorted(step for run, own in totals.items() for step in ahead[run] if own.at(step) == "no_better")
    return Uses(next(iter(answer.results.scores), None), outlook, ahead, not_for_total)
