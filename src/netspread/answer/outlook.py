"""What the outlook rests on, and its numbers for the total and the groups."""

from dataclasses import dataclass
from typing import Literal

from netspread.answer.verdict import Answer
from netspread.results.dataset import Row, Run, RunResults, rows_of

# The better of two runs may well lose in this many periods running: by a sign test, fewer than 5 can show nothing.
FEWEST_PERIODS = 5


@dataclass(frozen=True)
class OutlookChoice:
    """The `run` was chosen over others by its forecasts at so many origins or held-out `periods`, by its fit,
    or for being the preset.

    `linked` is the best run with a network, if this one has none.
    """

    run: Run
    basis: Literal["backtest", "holdout", "fit", "preset", "only_run"]
    periods: int
    linked: Run | None
    spread_is_shown: bool

    @property
    def rests_on_little(self) -> bool:
        return self.basis in ("backtest", "holdout") and self.periods < FEWEST_PERIODS

    @property
    def ignores_spread(self) -> bool:
        """It has no network, although spread was shown or the run with one lost on too little."""
        return self.linked is not None and (self.rests_on_little or self.spread_is_shown)


def outlook_choice(answer: Answer, run: Run) -> OutlookChoice:
    results = answer.results
    linked = None if results.has_network(run) else next(filter(results.has_network, answer.runs.for_outlook), None)
    linked = linked and next(iter(answer.runs.with_supported_links), linked)
    if len(results.converged) == 1:
        return OutlookChoice(run, "only_run", 0, linked, answer.spread)
    if run in answer.backtest.runs:
        return OutlookChoice(run, "backtest", len(results.backtest["origins"]), linked, answer.spread)
    if run in answer.runs.presets:
        return OutlookChoice(run, "preset", 0, linked, answer.spread)
    if run in results.scores:
        return OutlookChoice(run, "holdout", results.info["holdout"], linked, answer.spread)
    return OutlookChoice(run, "fit", 0, linked, answer.spread)


@dataclass(frozen=True)
class Sum:
    """The rows of outlook.csv for the total or a group: one for each step, and that of all steps together."""

    scope: str
    name: str
    steps: list[Row]
    whole: Row


def outlook_sums(own: RunResults) -> list[Sum]:
    """The total, and then the groups with most cases ahead first. A single unit is its own total."""
    if not (table := own.tables.get("outlook")):
        return []
    is_sum = table["scope"] != "units"
    series: dict[tuple[str, str], list[Row]] = {}
    for row in rows_of({name: values[is_sum | ~is_sum.any()] for name, values in table.items()}):
        series.setdefault((row["scope"], row["unit"]), []).append(row)
    sums = [Sum(*key, rows[:-1], rows[-1]) for key, rows in series.items()]
    return sorted(sums, key=lambda each: (each.scope == "group", -each.whole["q0.5"]))
