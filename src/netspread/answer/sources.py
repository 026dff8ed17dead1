"""Where the cases came from and who is next, each by the run that is best at it."""

from dataclasses import dataclass

from netspread.answer.verdict import Answer
from netspread.results.dataset import Row, Run

# With fewer first cases, or fewer units that were spared, a backtest of who is next tells next to nothing.
FEWEST_OUTCOMES = 10


def without_shown_spread(answer: Answer, run: Run) -> list[str]:
    """The run's schemes along which spread was not shown, be it that they were not tested."""
    schemes = answer.evidence.schemes
    return [name for name in answer.results.networks(run) if not (name in schemes and schemes[name].shows_spread)]


@dataclass(frozen=True)
class Sources:
    """A run's rows of sources.csv. `groups` and `units` have those that exported most first."""

    run: Run
    total: Row
    groups: list[Row]
    units: list[Row]


def sources(answer: Answer) -> Sources | None:
    by_run = answer.results.rows_by_run("sources")
    run = next((run for run in (*answer.runs.with_supported_links, *answer.runs.by_all_steps) if run in by_run), None)
    if not run:
        return None
    rows = sorted(by_run[run], key=lambda row: (-row["exported"], -row["imported"]))
    total, groups, units = ([row for row in rows if row["scope"] == scope] for scope in ("total", "group", "units"))
    return Sources(run, total[0], groups, units) if total and total[0]["cases"] else None


@dataclass(frozen=True)
class FirstCases:
    """`units` has each one's rows of next.csv, the likeliest unit first.

    `score` is the run's row of next_backtest.csv for the last step that both have, if that has enough outcomes.
    """

    run: Run
    units: dict[str, list[Row]]
    score: Row | None


def first_cases(answer: Answer) -> FirstCases | None:
    """By the run with the least Brier score in the backtest, or else by one whose links are supported."""
    results = answer.results
    by_run, scored = results.rows_by_run("next"), results.rows_by_run("next_backtest")
    runs = [run for run in (*answer.runs.with_supported_links, *answer.runs.by_all_steps) if run in by_run]
    if not runs or results.info["units"] == 1:
        return None
    steps = max(row["step"] for row in by_run[runs[0]])
    scores = {
        run: row
        for run in runs
        for row in scored.get(run, ())
        if row["step"] <= steps and min(row["first_cases"], row["n"] - row["first_cases"]) >= FEWEST_OUTCOMES
    }
    # Only those that forecast at the same origins can be compared.
    most = max(((row["step"], row["n"]) for row in scores.values()), default=None)
    complete = {run: row["brier"] for run, row in scores.items() if (row["step"], row["n"]) == most}
    run = min(complete, key=complete.__getitem__, default=runs[0])
    units: dict[str, list[Row]] = {}
    for row in by_run[run]:
        units.setdefault(row["unit"], []).append(row)
    return FirstCases(run, units, scores.get(run))
