"""The endemic-epidemic members of `preset: forecast`, written for the frequency, length and size of the data.

docs/methods/preset.md gives the model, and docs/validation/forecasts.md the data on which these constants were chosen.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel

USUAL = "usual count"  # the name of a column that the preset adds to the data
DAILY = 300  # periods a year, from which they are taken as days

_WEEKS = 52
_DEPLETION_SCALE = 3  # times the decaying sum of a unit that has its usual count in every period
_LAG_WEEKS = 3
_FEWEST_LAGS = 3
_MOST_LAGS = 14
_PERIODS_FOR_EACH_LAG = 5
# Prior sds of the shrunk terms.
_OWN_SEASON_SD = 0.2
_ENDEMIC_SEASON_SD = 1
_DEPLETION_SDS = {10: 1, 52: 0.5}  # by the half-life in weeks: of this wave, and of earlier seasons
_SIZE_SLOPE_SD = 0.5
_WEEKDAY_SD = 0.5
# An intercept that cannot run off to infinity, as that of a part which is 0 would.
_LEVEL = "0 + shrunk(1, 3)"
_PRIOR_CASES = 10  # the weight of the average unit in a unit's usual count, where there is no population
_LONGEST_WITH_PERIOD_EFFECT = 1000
_FEWEST_UNITS = 3  # for effects by unit, and for one that units share
_FEWEST_CASES = 20  # a period, from which fewer units than that can show a swing
_LEAST_AUTOCORRELATION = 0.5  # of their totals; below it, a period effect would only stand in for the noise
_LARGE = 20_000  # counts, above which two members do the work of four

Keys = dict[str, Any]


@dataclass(frozen=True)
class Recipe:
    """All that is taken from the data. `usual` is each unit's average count, if all have the same incidence."""

    usual: Array
    periods: int
    is_long: bool
    has_swings: bool

    @classmethod
    def of(cls, panel: Panel, periods: int) -> "Recipe":
        """From the counts of the first `periods` periods alone."""
        counts = panel.counts[:periods]
        cases, seen = np.nansum(counts, axis=0), np.isfinite(counts).sum(axis=0)
        average = max(cases.sum(), 1) / max(seen.sum(), 1)
        is_long = panel.n_periods > _LONGEST_WITH_PERIOD_EFFECT
        if (population := populations(panel, periods)) is not None:
            usual = average * population / population.mean()
        else:
            usual = (cases + _PRIOR_CASES) / (seen + _PRIOR_CASES / average)
        has_swings = usual.sum() >= _FEWEST_CASES and _autocorrelation(counts.sum(axis=1)) > _LEAST_AUTOCORRELATION
        return cls(usual, periods, is_long, bool(has_swings))

    def members(self, panel: Panel, network: bool) -> dict[str, Keys]:
        """They disagree on whether a shared swing lasts, and on whether units differ for good."""
        many, is_long = panel.n_units >= _FEWEST_UNITS, self.is_long
        variants: list[tuple[str | None, bool]] = [("iid", False), ("ar1", True), ("iid", True), ("ar1", False)]
        if is_long or not many:
            variants = [(None, many), ("ar1", False)] if self.has_swings and not is_long else [(None, many)]
        elif self.periods * panel.n_units > _LARGE:
            variants = variants[:2]
        members = {
            (effect or "steady") + "_by_unit" * by_unit: self._member(panel, effect, by_unit, network)
            for effect, by_unit in variants
        }
        return members if many and not is_long else members | {"constant": self._constant(panel, network)}

    def _constant(self, panel: Panel, network: bool) -> Keys:
        """With the season in the endemic part alone, as suits a disease that is not passed on."""
        harmonics = min(2, panel.calendar.frequency // 4)
        season = [f"shrunk(season({harmonics}), {_ENDEMIC_SEASON_SD / harmonics})"] if harmonics else []
        keys = self._member(panel, None, panel.n_units >= _FEWEST_UNITS, False)
        keys["endemic"]["formula"] = " + ".join([_LEVEL, *season, *_weekdays(panel)])
        return keys | {"ar": _LEVEL, "network": "1" if network else None, "size": _LEVEL}

    def _member(self, panel: Panel, period_effect: str | None, by_unit: bool, network: bool) -> Keys:
        frequency = panel.calendar.frequency
        own, endemic = [], []
        if frequency >= 4:
            own += [f"shrunk(season(1), {_OWN_SEASON_SD})"]
            own += [f"shrunk({_depletion(weeks * frequency / _WEEKS)}, {sd})" for weeks, sd in _DEPLETION_SDS.items()]
            endemic += [f"shrunk(season(1), {_ENDEMIC_SEASON_SD})"]
        own += _weekdays(panel)
        endemic += _weekdays(panel)
        random = "iid" if by_unit else None
        lags = longest_lag(frequency, self.periods)
        return {
            "family": "endemic_epidemic",
            "distribution": "negbin",
            "missing_lags": "fill",
            "search": False,
            "fill_rounds": 1,
            "joint_mode": period_effect is not None,
            "ar": {"formula": " + ".join([_LEVEL, *own]), "period_effect": period_effect, "random": random},
            "network": {"formula": " + ".join(["1", *own]), "random": random} if network else None,
            "endemic": {"formula": " + ".join([_LEVEL, *endemic]), "offset": f"`{USUAL}`", "random": random},
            "size": f"{_LEVEL} + shrunk(log1p(lag(count, 1)), {_SIZE_SLOPE_SD})",
            "lags": {"kind": "geometric", "max": lags} if lags > 1 else None,
        }


def populations(panel: Panel, periods: int) -> Array | None:
    """Each unit's average over these periods, unless they say nothing about how units differ."""
    known = np.nan_to_num(panel.population.window(0, periods))
    population = np.broadcast_to(known.sum(axis=0) / np.maximum((known > 0).sum(axis=0), 1), panel.n_units)
    return population if (population > 0).all() and np.ptp(population) > 0 else None


def longest_lag(frequency: int, periods: int) -> int:
    wanted = min(max(round(_LAG_WEEKS * frequency / _WEEKS), _FEWEST_LAGS), _MOST_LAGS)
    return max(min(wanted, periods // _PERIODS_FOR_EACH_LAG), 1)


def _autocorrelation(totals: Array) -> float:
    """At lag 1, on the log scale. Missing periods count as average."""
    logs = np.log1p(totals)
    if not np.isfinite(logs).any():
        return 0.0
    centred = np.nan_to_num(logs - np.nanmean(logs))
    return float(centred[1:] @ centred[:-1] / max(centred @ centred, 1e-12))


def _depletion(half_life: float) -> str:
    scale = _DEPLETION_SCALE / (1 - 0.5 ** (1 / half_life))
    return f"log1p(decaying_sum(count, {half_life:.3g}) / ({scale:.3g} * `{USUAL}`))"


def _weekdays(panel: Panel) -> list[str]:
    return [f"shrunk(season(3, period=7), {_WEEKDAY_SD})"] if panel.calendar.frequency >= DAILY else []
