"""Which runs the alarms, the outlook and the links of a report come from."""

import math

from netspread.answer.ranking import backtest_runs, rank
from netspread.report.contrasts import is_idle
from netspread.report.links import LinkEvidence
from netspread.results.dataset import DatasetResults, Run, as_number


def for_limits(results: DatasetResults) -> list[Run]:
    """Best first, by forecasts one step ahead."""
    first_steps = (row for row in results.rows("backtest") if (row["scope"], row["step"]) == ("units", "1"))
    error = {Run.of(row): as_number(row["relative_wis"]) for row in first_steps if row["kind"] == "run"}
    return list(results.scores) or sorted(backtest_runs(results), key=lambda run: error.get(run, math.inf))


def for_outlook(results: DatasetResults) -> list[Run]:
    """Best first, by the backtest, then by the held-out periods, and only then by fit."""
    return list(dict.fromkeys([*backtest_runs(results), *rank(results).runs, *results.converged]))


def supported_parts(results: DatasetResults, run: Run) -> dict[str, str]:
    """The network parts of a run's mean whose links have passed the placebo test, each with its scheme."""
    passed = {scheme.name for scheme in LinkEvidence(results).tested if scheme.passed}
    return {part: scheme for part, scheme in results.network_parts(run).items() if scheme in passed}


def for_links(results: DatasetResults) -> list[Run]:
    """The runs with a scheme whose links matter: first those that passed both questions, and then the better run."""
    passed = {scheme.name: scheme.passed for scheme in LinkEvidence(results).tested}
    schemes = {run: supported_parts(results, run).values() for run in for_outlook(results) if not is_idle(results, run)}
    return sorted((run for run in schemes if schemes[run]), key=lambda run: -max(passed[name] for name in schemes[run]))
