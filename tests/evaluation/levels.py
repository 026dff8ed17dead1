"""How often the tests reject at 5%, by simulation.

    PYTHONPATH=tests python tests/evaluation/levels.py

prints the tables of docs/validation/forecasts.md.
"""

import numpy as np
from helpers import make_model, network, panel_of
from scipy import signal

from netspread.data.calendar import Calendar
from netspread.data.panel import Column
from netspread.distributions.observation import Bernoulli, with_size
from netspread.distributions.predictive import Predictive
from netspread.evaluation.calibration import TEST_COLUMNS, calibration_tests, score_regression
from netspread.evaluation.paired_tests import over_periods
from netspread.evaluation.scores import score_table
from netspread.models.forecasting import rolling_forecasts
from netspread.report.calibration import calibration_p_value

LEVEL = 0.05
BURN_IN = 60
TRAINING = 104
PERIODS = (8, 13, 26, 52, 104, 200)
ROLLING_PERIODS = PERIODS[:-1]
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


def two_networks(rng, periods):
    """Models that each know one of two equally strong networks: steps of 1 and of 5 around a ring of 13 units."""
    rings = [np.roll(np.eye(13), step, axis=1) + np.roll(np.eye(13), -step, axis=1) for step in (1, 5)]
    counts = np.ones((periods, 13))
    for t in range(1, periods):
        endemic = np.exp(1.5 * np.sin(2 * np.pi * t / 52))
        counts[t] = with_size(3.0).draw(rng, endemic + 0.3 * counts[t - 1] + 0.12 * counts[t - 1] @ sum(rings))
    parts = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1 + season(1)"}
    panels = [panel_of(counts, calendar=Calendar(52), networks={"ring": network(ring)}) for ring in rings]
    return [make_model(panel, "ring", **parts) for panel in panels]


def two_covariates(rng, periods):
    """Models of a single series that each know one of its two equally strong drivers, both AR(1) 0.9."""
    drivers = autoregressive(rng, (periods, 2), 0.9)
    counts = with_size(20.0).draw(rng, np.exp(3 + 0.4 * drivers.sum(axis=1, keepdims=True)))
    panels = [panel_of(counts, columns={"driver": Column(drivers[:, [k]])}) for k in range(2)]
    return [make_model(panel, distribution="negbin", endemic="1 + driver") for panel in panels]


def rolling_differences(rivals, periods, worlds):
    """The differences (periods, worlds) of two rivals' total log scores, with a refit every 13 periods."""
    rng = np.random.default_rng(1)

    def totals(model):
        forecasts = rolling_forecasts(model, range(TRAINING, TRAINING + periods), 13)
        observed = model.panel.counts[forecasts.period, forecasts.unit]
        return np.bincount(forecasts.period - TRAINING, -forecasts.predictive.log_pmf(observed))

    return np.column_stack([np.subtract(*map(totals, rivals(rng, TRAINING + periods))) for _ in range(worlds)])


def print_row(name, shares):
    print(f"| {name} |", *(f"{100 * share:.1f} |" for share in shares), flush=True)


def main():
    by_length = [differences(periods, 10_000) for periods in PERIODS]
    for kind in by_length[0]:
        print_row(kind, [rejected_by_period(series[kind]) for series in by_length])
    columns = ["report", *(name for name in TEST_COLUMNS if name.endswith("p_value")), "p_value"]
    for kind in FORECASTS:
        for cells in (20, 300):
            rows = calibration_rows(kind, cells, 2000)
            print_row(f"{kind} | {cells}", [rejected(rows, name) for name in columns])
    for rivals in (two_networks, two_covariates):
        series = rolling_differences(rivals, max(ROLLING_PERIODS), 400)
        print_row(rivals.__name__, [rejected_by_period(series[:periods]) for periods in ROLLING_PERIODS])


if __name__ == "__main__":
    main()
