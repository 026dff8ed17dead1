"""What scenarios and levers say: the run to quote, those that fit alike, and the evidence for their networks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from netspread.answer.links import LinkEvidence
from netspread.answer.verdict import Answer
from netspread.placebos.findings import LEVEL
from netspread.results.dataset import DatasetResults, Row, Run

Evidence = Literal["spread_shown", "spread_not_shown", "not_tested", "no_network"]
# In AIC, DIC or WAIC: beyond this a run has much less support. A rule of thumb.
_CLEARLY_WORSE = 10.0


def evidence_for(evidence: LinkEvidence, schemes: Sequence[str]) -> Evidence:
    """The weakest among these schemes."""
    if not schemes:
        return "no_network"
    tested = {scheme.name: scheme for scheme in evidence.tested}
    if any(name in tested and not tested[name].shows_spread for name in schemes):
        return "spread_not_shown"
    return "spread_shown" if set(schemes) <= set(tested) else "not_tested"


@dataclass(frozen=True)
class Effect:
    """One scenario's row of measures.csv, and its rows of scenarios.csv.

    `totals` has the run to quote first, and then those that fit alike or better. The other rows are the first run's.
    """

    measure: Row
    totals: list[Row]
    groups: list[Row]
    by_time: list[Row]

    @property
    def name(self) -> str:
        return str(self.measure["scenario"])

    @property
    def total(self) -> Row:
        return self.totals[0]


@dataclass(frozen=True)
class Levers:
    """The quoted run's rows of levers.csv, and of lever_sets.csv by choice.

    `totals` has the whole best set of that run and of those that fit alike, and `agreed` the units in all these sets.
    """

    units: list[Row]
    sets: dict[str, list[Row]]
    totals: list[Row]
    agreed: list[str]

    @property
    def total(self) -> Row:
        return self.totals[0]


def effects(answer: Answer) -> list[Effect]:
    """Of the scenarios that some run has answered."""
    results, found = answer.results, []
    whole = "total" if results.info["units"] > 1 else "units"
    for measure in results.rows("measures"):
        rows = _of(results, "scenarios", measure)
        if totals := _quoted_and_alike(answer, [row for row in rows if row["scope"] == whole]):
            run = Run.of(totals[0])
            groups = [row for row in rows if row["scope"] == "group" and Run.of(row) == run]
            steps = [x for x in _of(results, "scenarios_by_time", measure) if x["scope"] == whole and Run.of(x) == run]
            found.append(Effect(measure, totals, sorted(groups, key=lambda row: -abs(row["averted"])), steps))
    return found


def levers(answer: Answer) -> Levers | None:
    by_run = answer.results.rows_by_run("lever_sets")
    best = {run: [row for row in rows if row["choice"] == "best"] for run, rows in by_run.items()}
    if not (totals := _quoted_and_alike(answer, [rows[-1] for rows in best.values()])):
        return None
    run = Run.of(totals[0])
    sets: dict[str, list[Row]] = {}
    for row in by_run[run]:
        sets.setdefault(row["choice"], []).append(row)
    others = [{row["unit"] for row in best[Run.of(total)]} for total in totals]
    agreed = [row["unit"] for row in best[run] if all(row["unit"] in units for units in others)]
    return Levers(answer.results.rows_by_run("levers")[run], sets, totals, agreed)


def unanswered(results: DatasetResults) -> dict[tuple[Run, str], list[str]]:
    """The scenarios by run and reason; the levers have an empty name."""
    found: dict[tuple[Run, str], list[str]] = {}
    for row in results.rows("unanswered"):
        found.setdefault((Run.of(row), row["reason"]), []).append(row["scenario"])
    return found


def _of(results: DatasetResults, table: str, measure: Row) -> list[Row]:
    return [row for row in results.rows(table) if row["scenario"] == measure["scenario"]]


def _quoted_and_alike(answer: Answer, rows: list[Row]) -> list[Row]:
    """Of one row for each run. Networks that have shown spread go first, then the better run.

    Among those that fit alike, one that leaves no shared shocks unexplained is quoted, as these can pass for spread.
    """
    place = {run: k for k, run in enumerate(answer.runs.by_all_steps)}
    rows = sorted(rows, key=lambda row: (row["evidence"] != "spread_shown", place.get(Run.of(row), len(place))))
    rows = [row for row in rows if row is rows[0] or not _is_clearly_worse(answer, Run.of(row), Run.of(rows[0]))]
    return sorted(rows, key=lambda row: (row["evidence"] != "spread_shown", "shared_shocks" in row["caution"].split()))


def _is_clearly_worse(answer: Answer, run: Run, other: Run) -> bool:
    """A run that cannot be compared is not."""
    values = answer.ranking.values
    if run not in values or other not in values:
        return False
    if answer.ranking.in_sample:
        return values[run] - values[other] > _CLEARLY_WORSE
    difference = answer.results.difference(run, other)
    return difference.value > 0 and difference.p_value <= LEVEL
