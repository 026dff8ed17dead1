"""What the page says about calibration."""

import math
from collections.abc import Callable

from netspread.report.tables import TextTable, tabulate
from netspread.report.wording import fixed, p_value, percent
from netspread.results.dataset import DatasetResults, Row, Run, as_number

# A z this skewed rests on a case or two, and its normal p-value can be far too small.
_MOST_SKEWNESS = 2.0
_INDEPENDENT = "It takes the units of one period as independent, so a shock that they share makes p too small."
_DEPENDENT = "p allows for shocks that units share and that last."
_BOUND_NOTE = "So few cases were expected that p is the cautious bound 1 / z²."


def calibration_p_value(test: Row) -> float:
    """Of the log score's pooled z, in a row of calibration.csv. Chebyshev's bound stands in where z is not normal.

    The test by period allows for shared shocks, but alone it would take a run of zeros for a sure sign.
    """
    p = as_number(test.get("logs_pooled_p_value"))
    if _too_skewed(test):
        p = max(abs(as_number(test["logs_pooled_z"])), 1.0) ** -2
    return max(p, _by_period(test))  # max keeps its first where the second is NaN


def calibration_tables(results: DatasetResults) -> list[TextTable]:
    tests = {run: rows[0] for run, rows in results.rows_by_run("calibration").items()}

    def share(column: str) -> Callable[[Run], str]:
        return lambda run: percent(results.scores[run].get(column))

    def p_cell(run: Run) -> str:
        test = tests.get(run, {})
        return p_value(calibration_p_value(test)) + "*" * _too_skewed(test)

    return tabulate(
        "Coverage and the calibration test",
        results.scores,
        {
            "run": results.label,
            **{f"in the central {level}%": share(f"central_{level}") for level in (50, 80, 95)},
            **{f"at or below the {level}% limit": share(f"coverage_{level}") for level in (90, 95, 99)},
            "alarms": lambda run: fixed(results.scores[run].get("alarms")),
            "z": lambda run: fixed(tests.get(run, {}).get("logs_pooled_z"), 2),
            "p": p_cell,
        },
        "The share of counts in each central interval, ends included, and at or below each upper limit. With small "
        "counts both exceed their level even for perfect forecasts. "
        "The test (Wei and Held's, pooled) sets the total log score against what the forecasts expect of "
        "it, and a small p speaks against calibration. z above 0: the counts surprised more than expected; below 0: "
        "less. "
        + (_INDEPENDENT if any(math.isnan(_by_period(test)) for test in tests.values()) else _DEPENDENT)
        + f" * {_BOUND_NOTE}" * any(map(_too_skewed, tests.values())),
        shown=5,
    )


def _by_period(test: Row) -> float:
    return as_number(test.get("logs_p_value_by_period"))


def _too_skewed(test: Row) -> bool:
    return as_number(test.get("logs_pooled_skewness")) > _MOST_SKEWNESS
