"""Is one forecast better than another, and are forecasts calibrated?"""

import numpy as np
from scipy import special

import netspread
from levels.judging import weekly
from levels.suite import LEVEL, NO_SHOCKS, Finding, Outcomes, Rng, Shocks, autoregressive, cell
from netspread.backtesting.origins import origins_of
from netspread.backtesting.tables import Cells, Forecaster, Ranking
from netspread.backtesting.truth import final_counts, observed_at
from netspread.config.backtest import Schedule
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.evaluation.paired_tests import over_periods
from netspread.models.paths import HUB_LEVELS
from netspread.report.calibration import calibration_p_value

TRAINING, SIZE, SHIFT = 104, 20, 5.0
# Each of the first two knows one of two equally strong drivers, so neither is better.
FORMULAS = {"first": "1 + a", "second": "1 + b", "both": "1 + a + b"}


def driven(rng: Rng, shocks: Shocks, periods: int) -> Panel:
    """4 units, with two drivers of autocorrelation 0.9 that all share."""
    drivers = autoregressive(rng, (periods, 2), 0.9)
    mean = np.exp(3 + 0.4 * drivers.sum(axis=1, keepdims=True)) * shocks.factor(rng, periods) * np.ones(4)
    return weekly(rng.negative_binomial(SIZE, SIZE / (SIZE + mean)), a=drivers[:, :1], b=drivers[:, 1:])


def fitted(panel: Panel, name: str, left_out: int, distribution: str = "negbin") -> netspread.Fitted:
    model = {"family": "endemic_epidemic", "distribution": distribution, "endemic": FORMULAS[name]}
    return netspread.fit(panel, model, leave_out=left_out)


def better(pairs: list[tuple[str, str, float]]) -> Finding:
    """From the better and the worse forecaster of each pair, with their p-value."""
    wins = {(name, other) for name, other, p_value in pairs if p_value < LEVEL}
    return Finding(bool(wins & {("first", "second"), ("second", "first")}), ("both", "first") in wins)


@cell()
def holdout(rng: Rng, shocks: Shocks) -> Outcomes:
    """26 weeks are held out. The forecasts that are not calibrated are Poisson."""
    panel = driven(rng, shocks, TRAINING + 26)
    forecasts = {name: fitted(panel, name, 26).forecast(26, "once") for name in FORMULAS}
    forecasts["narrow"] = fitted(panel, "both", 26, "poisson").forecast(26, "once")
    tables = netspread.compare(forecasts)
    tests = tables["comparisons"].query("score == 'logs'")[["model", "other_model", "p_value_by_period"]]
    rejected = {row["model"]: calibration_p_value(row) < LEVEL for row in tables["calibration"].to_dict("records")}
    return {
        "better": better(list(tests.itertuples(index=False))),
        "not calibrated": Finding(rejected["both"], rejected["narrow"]),
    }


@cell()
def backtest(rng: Rng, shocks: Shocks) -> Outcomes:
    """52 origins with 4 overlapping steps. Made-up quantiles go straight to the ranking, as fits would take long."""
    panel, steps = driven(rng, shocks, 60), np.arange(4)
    origins = origins_of(panel, Schedule(steps=len(steps), start=4, end=55))
    periods = np.array([origin.period for origin in origins])[:, None] + steps
    a, b = (panel.columns[name].values[periods][..., None] for name in "ab")
    observed = observed_at(final_counts(panel, None), Scopes(panel), origins, len(steps))
    level = np.array([1, 1, 1, 1, 4])[:, None] * np.exp(3)  # of the units and their total
    quantiles = {
        Forecaster("run", name): level * np.exp(0.4 * known + sd * special.ndtri(HUB_LEVELS))
        for name, known, sd in (("first", a, 0.5), ("second", b, 0.5), ("both", a + b, 0.35))
    }
    tests = Ranking(Cells(panel, origins, len(steps)), observed, quantiles).comparisons()
    return {"better": better(list(zip(tests["model"], tests["other_model"], tests["p_value"], strict=True)))}


@cell(conditions=(NO_SHOCKS,), worlds=2000)
def differences(rng: Rng, shocks: Shocks) -> Outcomes:
    """Made-up differences of scores, straight to the test. The twin is independent, and shifted by 5 errors."""
    outcomes: Outcomes = {}
    for periods in (13, 52):
        noise, lasting = rng.standard_normal(periods), autoregressive(rng, (periods, 1), 0.8)[:, 0]
        season = np.sin(2 * np.pi * (np.arange(periods) / 52 + rng.random()))
        kinds = {"AR(1) 0.8": lasting, "with noise": lasting + noise, "seasonal": season + noise}
        series = np.column_stack([*kinds.values(), noise + SHIFT / np.sqrt(periods)])
        *false, power = over_periods(series, np.ones(periods)).p_value < LEVEL
        outcomes |= {f"{periods} weeks, {kind}": Finding(own, power) for kind, own in zip(kinds, false, strict=True)}
    return outcomes
