"""The backtest in words and tables."""

import math
from collections.abc import Callable

from netspread.answer.backtest import overall
from netspread.answer.contrasts import Contrast, is_under_a_year, other_differences
from netspread.answer.steps_ahead import skill, uses
from netspread.answer.verdict import Answer
from netspread.report import wording
from netspread.report.steps_ahead import errors_by_step, skill_tables, uses_text, when_better
from netspread.report.tables import TextTable, tabulate
from netspread.results.dataset import DatasetResults, Row, Run


def forecaster(results: DatasetResults, row: Row) -> str:
    return results.label(Run.of(row)) if row["kind"] == "run" else str(row["model"])


def by_step(results: DatasetResults, row: Row) -> list[Row]:
    """The rows of single steps that belong to one for all steps."""
    keys = ("kind", *Run._fields, "scope")
    return [own for own in results.rows("backtest") if own["step"] != "all" and all(own[k] == row[k] for k in keys)]


def backtest_headline(answer: Answer) -> str:
    """Empty unless the backtest ranks a run."""
    rows, best = answer.backtest.runs, answer.backtest.best
    if not best:
        return ""
    name = wording.quoted(answer.results.label(best))
    error = f"{wording.fixed(rows[best]['relative_wis'], 2)} times the error of a flat line"
    if rows[best]["relative_wis"] < 1:
        text = f"In the backtest, {name} {'forecasts best, with' if len(rows) > 1 else 'has'} {error}."
        if skill(answer, best).steps("no_better"):
            text += f" It {_only_at_some_steps(answer, best)}"
        return " ".join(filter(None, [text, backtest_doubt(answer)]))
    wins = {run: len(skill(answer, run).steps("better")) for run in rows}
    if wins[helpful := max(wins, key=wins.__getitem__)]:
        name = wording.quoted(answer.results.label(helpful))
        return f"In the backtest, {name} {_only_at_some_steps(answer, helpful)} Over all steps together, no run does."
    return f"In the backtest, no run beats a flat line: {name} comes closest, with {error}."


def _only_at_some_steps(answer: Answer, run: Run) -> str:
    own = skill(answer, run)
    return f"beats a flat line only {when_better(own)}: by step, it has {errors_by_step(own)} times the line's error."


def backtest_doubt(answer: Answer) -> str:
    """Empty if the best run's lead is beyond chance, over a year or more."""
    results, flat, runner_up = answer.results, answer.backtest.against_flat_line, answer.backtest.against_runner_up
    if not flat or math.isnan(flat.gain):
        return ""
    if math.isnan(flat.p_value):
        return "There are too few origins to test the differences, which could be chance."
    rivals = ["a flat line"] if flat.gain > 0 and not flat.wins else []
    if runner_up and not runner_up.wins:
        rivals.append(wording.quoted(results.label(runner_up.other)))
    if rivals:
        return f"The best run's lead over {' and over '.join(rivals)} could be chance."
    is_short = is_under_a_year(results, len(results.backtest["origins"]))
    return "The origins span less than a year, so the order may not hold in other seasons." * is_short


def _chance(pair: Contrast) -> str:
    if math.isnan(pair.p_value):
        return "The difference is not tested."
    return (
        f"The difference {'is unlikely to' if pair.clear else 'could'} be chance ({wording.p_equals(pair.adjusted)})."
    )


def backtest_findings(answer: Answer, outlook: Run | None = None) -> list[tuple[str, str]]:
    """Pairs of a topic and its sentences: which run to use, how far it can be trusted, and what a network adds."""
    results, rows, best = answer.results, answer.backtest.runs, answer.backtest.best
    if not results.backtest:
        return []
    if not best:
        return [("Backtest", "No run made enough forecasts to be ranked.")]
    origins = wording.counted(len(results.backtest["origins"]), "origin")
    text = (
        f"Over {origins} and {wording.counted(results.backtest['steps'], 'step')}, the 95% intervals of "
        f"{wording.quoted(results.label(best))} held {wording.percent(rows[best]['coverage_95'], 0)} of the counts. "
        "The error is the weighted interval score."
    )
    findings = [("Backtest", text)]
    if (found := uses(answer, outlook)) and found.ahead:
        findings.insert(0, ("Which run for what", uses_text(found, lambda run: wording.quoted(results.label(run)))))
    if pair := answer.backtest.network_pair:
        errors = [
            f"{wording.fixed(rows[run]['relative_wis'], 2)} for {wording.quoted(results.label(run))}"
            for run in (pair.run, pair.other)
        ]
        text = f"The error relative to a flat line is {errors[0]}, and {errors[1]}, which has no network."
        text += f" {_chance(pair)}"
        if differences := other_differences(results, pair.run, pair.other):
            text += f" The two runs also differ in {wording.differences(differences)}."
        findings.append(("A network in the backtest", text))
    return findings


def backtest_notes(results: DatasetResults) -> list[str]:
    if not (facts := results.backtest):
        return []
    origins = facts["origins"]
    span = f"{wording.counted(len(origins), 'origin')}, {origins[0]} to {origins[-1]}"
    return [
        f"Forecasts of {wording.counted(facts['steps'], 'step')} from {span}.",
        *(f"Warning: {text}." for text in facts["warnings"]),
        *(f"{text[0].upper()}{text[1:]}." for text in facts["notes"]),
    ]


def _first_case_tables(results: DatasetResults) -> list[TextTable]:
    def cell(name: str, digits: int) -> Callable[[Row], str]:
        return lambda row: wording.fixed(row[name], digits)

    names = {"step": "within periods", "n": "forecasts", "first_cases": "first cases", "expected": "expected"}
    scores = {
        "auc": "AUC",
        "auc_distance": "AUC of distance",
        "brier": "Brier",
        "brier_constant": "Brier of a constant",
    }
    columns = {"run": lambda row: results.label(Run.of(row))}
    columns |= {title: cell(name, 0) for name, title in names.items()}
    columns |= {title: cell(name, 3) for name, title in scores.items()}
    note = (
        "For units without a recent case. The AUC is how often one that had a case was ranked above one that had "
        "none: 0.5 is chance. The Brier score is the mean squared error, and the constant is the best in hindsight."
    )
    rows = sorted(results.rows("next_backtest"), key=lambda row: (row["step"], row["brier"]))
    return tabulate("Forecasts of who is next", rows, columns, note, shown=0)


def backtest_tables(answer: Answer) -> list[TextTable]:
    results = answer.results

    def cell(name: str, show: Callable[..., str], digits: int) -> Callable[[Row], str]:
        return lambda row: show(row[name], digits)

    columns = {
        "forecaster": lambda row: forecaster(results, row) + ("" if row["ranked"] else " (not ranked)"),
        "relative WIS": cell("relative_wis", wording.fixed, 2),
        "on log(x + 1)": cell("relative_wis_log", wording.fixed, 2),
        "WIS": cell("wis", wording.number, 3),
        "width": cell("dispersion", wording.number, 3),
        "too high": cell("overprediction", wording.number, 3),
        "too low": cell("underprediction", wording.number, 3),
        "in 50%": cell("coverage_50", wording.percent, 0),
        "in 95%": cell("coverage_95", wording.percent, 0),
        "forecasts": cell("n", wording.fixed, 0),
    }
    note = (
        "The weighted interval score (WIS) is the sum of the intervals' width and of penalties for forecasts that were "
        "too high or too low. Relative WIS divides it by that of a flat line on the same counts: below 1 is better. "
        "Differences are not tested, and one season can mislead."
    )
    of_totals = "From the sums of joint paths. Intervals are too narrow if a model misses what the units share."
    warnings = [(run, text) for run, texts in results.backtest.get("fit_warnings", {}).items() for text in texts]
    return [
        *skill_tables(answer),
        *tabulate("Forecasts of the units, all steps", overall(results), columns, note),
        *tabulate("Forecasts of the groups, all steps", overall(results, "group"), columns),
        *tabulate("Forecasts of their total, all steps", overall(results, "total"), columns, of_totals),
        *_first_case_tables(results),
        *tabulate(
            "Warnings of the backtest's fits",
            warnings,
            {"run": lambda pair: pair[0], "warning": lambda pair: pair[1]},
            names=2,
            shown=0,
        ),
    ]
