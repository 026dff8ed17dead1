"""The page's table of calibration."""

from collections.abc import Callable

from netspread.report.results import DatasetResults, Run
from netspread.report.tables import TextTable, tabulate
from netspread.report.wording import fixed, p_value, percent


def calibration_tables(results: DatasetResults) -> list[TextTable]:
    tests = {run: rows[0] for run, rows in results.rows_by_run("calibration").items()}

    def coverage(level: int) -> Callable[[Run], str]:
        return lambda run: percent(results.scores[run].get(f"coverage_{level}"))

    return tabulate(
        "Coverage and the score regression",
        results.scores,
        {
            "run": results.label,
            **{f"within {level}%": coverage(level) for level in (90, 95, 99)},
            "alarms": lambda run: fixed(results.scores[run].get("alarms")),
            "intercept": lambda run: fixed(tests.get(run, {}).get("intercept"), 2),
            "slope": lambda run: fixed(tests.get(run, {}).get("slope"), 2),
            "p": lambda run: p_value(tests.get(run, {}).get("p_value")),
        },
        "The share of counts at or below each upper limit; with small counts it exceeds the level even for perfect "
        "forecasts. Calibrated forecasts have intercept 0.5 and slope 1, and a small p speaks against that.",
        shown=5,
    )
