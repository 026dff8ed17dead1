"""The term changepoint(t): a step in a linear predictor from a period τ on, which is kept only if the data show one.

For a given τ the model is an ordinary one. With D(τ) twice its gain in log-likelihood over the model without a step,

    statistic = max D(τ) / c
    95% interval: from the first to the last τ whose D(τ) / c is within 7.35 of the maximum

c >= 1 is how much more the periods' scores for the step vary than the model says, as when units share shocks.
step_chance.py gives c and the p-value.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netspread.arrays import Array, table_from_rows
from netspread.errors import InputError
from netspread.models.endemic_epidemic.count_model import STEP, CountModel
from netspread.models.endemic_epidemic.dependence import time_columns
from netspread.models.endemic_epidemic.maximum_likelihood.curves import Curves
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import ChangePoint, Estimate
from netspread.models.endemic_epidemic.maximum_likelihood.fitting import maximum_likelihood
from netspread.models.endemic_epidemic.maximum_likelihood.step_chance import StepChance
from netspread.models.endemic_epidemic.random_effects import at_variances
from netspread.models.endemic_epidemic.search import Explored
from netspread.models.endemic_epidemic.start import starting_values
from netspread.models.interface import Summary
from netspread.numerics.newton import Maximum

LEVEL = 0.05
# The limit of the likelihood ratio for a change's time has the distribution function (1 - exp(-x / 2))².
_INTERVAL_DROP = -2 * np.log(1 - np.sqrt(1 - LEVEL))
_SHORTEST_SEGMENT = 4  # periods
_GRID = 8
_DIFFERENCE = 1e-3
_COLUMNS = ["part", "found", "time", "lower", "upper", "statistic", "p_value", "dispersion"]


class ChangeSearch:
    """For a step in the predictor `part`, in the first `periods` periods. `model_at` takes a τ, or None."""

    def __init__(self, model_at: Callable[[int | None], CountModel], part: str, periods: int) -> None:
        self._model_at, self._part, self._periods = model_at, part, periods
        self._null = model_at(None)
        self._step_name = f"{part}.{STEP}"
        self._first = self._null.structure.first_period
        self._candidates = range(self._first + _SHORTEST_SEGMENT, periods - _SHORTEST_SEGMENT + 1)

    def check(self) -> None:
        if not self._candidates:
            raise InputError(f"changepoint(t) needs {2 * _SHORTEST_SEGMENT} fitted periods beside the lags")

    def fit(self, start: Estimate | None) -> Estimate:
        periods, candidates = self._periods, self._candidates
        null = maximum_likelihood(self._null, periods, start if start and start.change.period is None else None)
        if not null.converged or not candidates:
            return null
        profile, best, parameters, chance, converged = self._profile(null)
        if not converged:
            warning = f"the fit did not converge for every time of change that was tried in {self._part}"
            return replace(null, converged=False, warnings=(*null.warnings, warning))
        gains = 2 * np.maximum(profile - null.loglik, 0) / chance.dispersion
        statistic = float(gains.max())
        p_value = chance.p_value(statistic * chance.dispersion)
        test = statistic, p_value, chance.dispersion
        if not p_value <= LEVEL:
            warning = f"no change point was found in {self._part}, so the fit is that without one"
            return replace(null, warnings=(*null.warnings, warning), change=ChangePoint(None, (), *test))
        model, none = self._model_at(best), np.zeros(len(parameters), dtype=bool)
        warm = replace(null, parameters=parameters, undetermined=none, names=tuple(model.structure.layout.names))
        estimate = maximum_likelihood(model, periods, replace(warm, explored=Explored()))
        limits = tuple(candidates[k] for k in np.flatnonzero(gains >= statistic - _INTERVAL_DROP)[[0, -1]])
        warnings = tuple(warning.replace(STEP, "changepoint(t)") for warning in estimate.warnings)
        if estimate.undetermined[model.structure.layout.names.index(self._step_name)]:
            warnings += (f"the step in {self._part} has no finite size, as when a rate is 0 on one side of the change",)
        return replace(estimate, warnings=warnings, change=ChangePoint(best, limits, *test))

    def _profile(self, null: Estimate) -> tuple[Array, int, Array, StepChance, bool]:
        """The profile log-likelihood; the best τ, with its parameters and its chance; and whether all fits converged.

        Variances and fills are the `null`'s. Moving the step of one fit gives a lower bound for every τ.
        Fits are made on a grid, and then wherever the highest of these bounds has its maximum or an end of its
        interval.
        """
        candidates = self._candidates
        profile, fits = np.full(len(candidates), -np.inf), dict[int, tuple[float, Array]]()
        past = self._null.filled(null.parameters, null.periods).structure.past
        everywhere = self._model_at(self._null.structure.panel.n_periods).with_past(past)
        index = everywhere.structure.layout.names.index(self._step_name)

        def by_period(parameters: Array, step: float) -> Array:
            """The log-likelihood of each period, with this step in force."""
            parameters = np.where(np.arange(len(parameters)) == index, step, parameters)
            with np.errstate(all="ignore"):
                counts, given = everywhere.in_likelihood(parameters, null.periods)
                return np.asarray(given.log_probability(counts).sum(axis=1))

        def chance_at(k: int) -> StepChance:
            parameters, is_after = fits[k][1], np.arange(self._first, null.periods) >= candidates[k]
            down, at, up = (
                np.where(is_after, by_period(parameters, shift), by_period(parameters, parameters[index] + shift))
                for shift in (-_DIFFERENCE, 0.0, _DIFFERENCE)
            )
            scores, information = (up - down) / (2 * _DIFFERENCE), np.sum(2 * at - up - down) / _DIFFERENCE**2
            tried = range(candidates.start - self._first, candidates.stop - self._first)
            return StepChance(scores, information, time_columns(self._null, null.periods), tried, tried[k])

        wanted = np.linspace(0, len(candidates) - 1, _GRID).round().astype(int).tolist()
        converged = True
        while converged and not set(wanted) <= set(fits):
            for k in sorted(set(wanted) - set(fits)):
                maximum = self._climb(candidates[k], null, past, index)
                value, parameters = fits[k] = maximum.at.value, maximum.parameters
                converged &= maximum.converged
                lost = np.cumsum(by_period(parameters, parameters[index]) - by_period(parameters, 0.0))
                lost = lost[np.array(candidates) - 1 - self._first]
                profile = np.fmax(profile, value + lost - lost[k])
            best = max(fits, key=lambda each: fits[each][0])
            chance = chance_at(best)
            inside = np.flatnonzero(profile >= profile.max() - chance.dispersion * _INTERVAL_DROP / 2)
            wanted = [int(profile.argmax()), max(inside[0] - 1, 0), min(inside[-1] + 1, len(candidates) - 1)]
        return profile, candidates[best], fits[best][1], chance, converged

    def _climb(self, change: int, null: Estimate, past: Array, index: int) -> Maximum:
        model, periods = self._model_at(change), null.periods
        likelihood, start = model.with_past(past).likelihood(periods), np.insert(null.parameters, index, 0.0)
        if null.undetermined.any():
            start = starting_values(likelihood.observations, periods)
        objective = at_variances(likelihood, model.penalty, null.variances)
        maximum = likelihood.maximum(objective, start, model.parameter_scale(periods))
        if maximum.converged:
            return maximum
        # The family's own fit has further starts, and a barrier for means of 0.
        whole = maximum_likelihood(model, periods)
        return Maximum(whole.parameters, objective(whole.parameters), whole.converged)

    def added_to(self, summary: Summary, model: CountModel, fit: Estimate) -> Summary:
        """The summary of the `model` that was chosen, with what is known of the change."""
        change, label = fit.change, model.structure.panel.calendar.label
        times = ["", "", ""] if change.period is None else [label(period) for period in (change.period, *change.limits)]
        row = (self._part, change.period is not None, *times, change.statistic, change.p_value, change.dispersion)
        tables = {"changepoint": table_from_rows(_COLUMNS, [row])}
        if fit.converged and self._part in model.structure.lagged.parts:
            with np.errstate(all="ignore"):
                tables["reproduction_number"] = Curves(model, fit).reproduction_numbers()
        statistics, names = dict(summary.statistics), summary.estimates["parameter"]
        if change.period is not None:
            # The search for τ gains more than one parameter would, so neither the AIC nor a χ² test applies.
            statistics |= {"aic": None, "terms": None, "n_parameters": statistics["n_parameters"] + 1}
            statistics.pop("residual_df", None)
        estimates = summary.estimates | {
            "parameter": np.where(names == self._step_name, f"{self._part}.changepoint(t)", names)
        }
        return replace(summary, statistics=statistics, estimates=estimates, tables=summary.tables | tables)
