"""How often the tests reject at 5%, by simulation.

    PYTHONPATH=tests python tests/evaluation/levels.py

prints the figures for the calibration tests in docs/validation/forecasts.md.
"""

import numpy as np
from scipy import signal

from netspread.distributions.observation import Bernoulli, with_size
from netspread.distributions.predictive import Predictive
from netspread.evaluation.calibration import TEST_COLUMNS, calibration_tests, score_regression
from netspread.evaluation.paired_tests import over_periods
from netspread.evaluation.scores import score_table
from netspread.report.calibration import calibration_p_value

LEVEL = 0.05
BURN_IN = 60
# The range of the means, and the size.
FORECASTS = {
    "very sparse": (0.001, 0.02, 1.0),
    "sparse": (0.01, 0.5, 1.0),
    "moderate": (1, 20, 3.0),
    "large": (500, 5000, 20.0),
    "mostly near 0": (1e-6, 10, 1.0),
    "heavy-tailed": (1, 20, 0.2),
    "0 or 1": (0.01, 0.5, None),
}


def autoregressive(rng, shape, autocorrelation):
    noise = rng.normal(size=(shape[0] + BURN_IN, shape[1]))
    return signal.lfilter([np.sqrt(1 - autocorrelation**2)], [1, -autocorrelation], noise, axis=0)[BURN_IN:]


def differences(periods, worlds):
    """Score differences (periods, worlds) by kind. Their mean is 0, but for the shifted ones."""
    rng, shape = np.random.default_rng(periods), (periods, worlds)
    angle = 2 * np.pi * (np.arange(periods)[:, None] + rng.uniform(0, 156, worlds))
    return {
        "independent": rng.normal(size=shape),
        **{f"AR(1) {value}": autoregressive(rng, shape, value) for value in (0.3, 0.6, 0.8)},
        "AR(1) 0.8 plus as much noise": autoregressive(rng, shape, 0.8) + rng.normal(size=shape),
        "season of 12 periods plus noise": np.sin(angle / 12) + rng.normal(size=shape),
        "season of 52 periods plus noise": np.sin(angle / 52) + rng.normal(size=shape),
        "t on 2 degrees of freedom": rng.standard_t(2, shape),
        "AR(1) 0.6, a few epidemic weeks dominate": autoregressive(rng, shape, 0.6) * np.exp(3 * np.sin(angle / 52)),
        **{f"shifted by {shift} se": rng.normal(size=shape) + shift / np.sqrt(periods) for shift in (3, 5)},
    }


def rejected_by_period(series):
    return np.mean(over_periods(series, np.ones(len(series))).p_value < LEVEL)


def calibration_rows(kind, cells, worlds, factor=1.0):
    """A row of calibration.csv for each world, whose counts have `factor` times the forecasts' means."""
    rng = np.random.default_rng(cells)
    lowest, highest, size = FORECASTS[kind]
    mean = np.tile(np.geomspace(lowest, highest, cells), worlds)
    observation = Bernoulli() if size is None else with_size(size)
    observed = observation.draw(rng, factor * mean)
    scores = score_table(Predictive.single(mean, observation), observed)
    tables = ({name: values[k : k + cells] for name, values in scores.items()} for k in range(0, len(mean), cells))
    rows = [score_regression(table["dss"], table["sd"]) | calibration_tests(table) for table in tables]
    return [row | {"report": calibration_p_value(row)} for row in rows]


def rejected(rows, column):
    return np.mean([row[column] < LEVEL for row in rows])


def print_row(name, shares):
    print(f"| {name} |", *(f"{100 * share:.1f} |" for share in shares), flush=True)


def main():
    columns = ["report", *(name for name in TEST_COLUMNS if name.endswith("p_value")), "p_value"]
    for kind in FORECASTS:
        for cells in (20, 300):
            rows = calibration_rows(kind, cells, 2000)
            print_row(f"{kind} | {cells}", [rejected(rows, name) for name in columns])


if __name__ == "__main__":
    main()
