"""The term changepoint(t): a step in a linear predictor from a period τ on, which is kept only if the data show one.

For a given τ the model is an ordinary one. With D(τ) twice its gain in log-likelihood over the model without a step,

    statistic = max D(τ) / c,     p-value = the number of τ tried × P(χ²(1) > statistic)
    95% interval: from the first to the last τ whose D(τ) / c is within 7.35 of the maximum

c >= 1 is how much more the periods' scores for the step vary than the model says, as when units share shocks.
Shocks can last, so c includes the scores' autocovariances up to the lag sqrt(periods) / 2.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import chdtrc

from netspread.arrays import Array, table_from_rows
from netspread.data.panel import Column
from netspread.errors import InputError
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.maximum_likelihood.model import MaximumLikelihoodModel
from netspread.models.endemic_epidemic.maximum_likelihood.rebuilt import RebuiltModel
from netspread.models.endemic_epidemic.maximum_likelihood.under_reporting import likelihood_of
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.random_effects import at_variances
from netspread.models.endemic_epidemic.search import Explored
from netspread.models.endemic_epidemic.start import starting_values
from netspread.models.endemic_epidemic.zero_inflation import log_inflation
from netspread.models.interface import Fit, Problem, Summary
from netspread.numerics.newton import Maximum, maximise

LEVEL = 0.05
# The limit of the likelihood ratio for a change's time has the distribution function (1 - exp(-x / 2))².
_INTERVAL_DROP = -2 * np.log(1 - np.sqrt(1 - LEVEL))
_SHORTEST_SEGMENT = 4  # periods
_GRID = 8
_DIFFERENCE = 1e-3
_COLUMNS = ["part", "found", "time", "lower", "upper", "statistic", "p_value", "dispersion"]
_TIME = "_change_time"
# The intercept is the level from τ on, which forecasts need, and which stays determined if the rate was 0 before.
_STEP = f"I(-(t < {_TIME}))"


@dataclass(frozen=True)
class ChangeFit(Fit):
    """`change` is the first period after the step, with its interval in `limits`, or None if there is no step.

    `dispersion` is c.
    """

    estimate: Estimate
    change: int | None = None
    limits: tuple[int, ...] = ()
    statistic: float = np.nan
    p_value: float = np.nan
    dispersion: float = np.nan


class ChangePointModel(RebuiltModel[ChangeFit]):
    def __init__(self, kind: type[MaximumLikelihoodModel], spec: EndemicEpidemicKeys, problem: Problem) -> None:
        super().__init__(problem)
        self._kind, self._spec, self._part = kind, spec, str(spec.change_part)
        self._step_name = f"{self._part}.{_STEP}"
        self._at = lru_cache(maxsize=4)(self._built)
        self.first_period = self._at(None, self.panel.n_periods).first_period

    def _built(self, change: int | None, periods: int) -> MaximumLikelihoodModel:
        if change is None:
            return self._kind(self._spec.with_step(None), self.problem, fitted=periods)
        panel = replace(self.panel, columns=self.panel.columns | {_TIME: Column(np.full((1, 1), float(change)))})
        return self._kind(self._spec.with_step(_STEP), replace(self.problem, panel=panel), fitted=periods)

    def _candidates(self, periods: int) -> range:
        return range(self.first_period + _SHORTEST_SEGMENT, periods - _SHORTEST_SEGMENT + 1)

    def check(self, periods: int, horizon: int = 0) -> None:
        self._at(None, periods).check(periods, horizon)
        if not self._candidates(periods):
            raise InputError(f"changepoint(t) needs {2 * _SHORTEST_SEGMENT} fitted periods beside the lags")

    def fit(self, periods: int, start: ChangeFit | None = None) -> ChangeFit:
        null = self._at(None, periods).fit(periods, start.estimate if start and start.change is None else None)
        if not null.converged or not (candidates := self._candidates(periods)):
            return ChangeFit(periods, null.converged, null.warnings, null)
        profile, best, parameters, dispersion, converged = self._profile(null, candidates)
        if not converged:
            warning = f"the fit did not converge for every time of change that was tried in {self._part}"
            return ChangeFit(periods, False, (*null.warnings, warning), null)
        gains = 2 * np.maximum(profile - null.loglik, 0) / dispersion
        statistic = float(gains.max())
        p_value = min(len(candidates) * float(chdtrc(1, statistic)), 1.0)
        test = statistic, p_value, dispersion
        if not p_value <= LEVEL:
            warning = f"no change point was found in {self._part}, so the fit is that without one"
            return ChangeFit(periods, True, (*null.warnings, warning), null, None, (), *test)
        model, none = self._at(best, periods), np.zeros(len(parameters), dtype=bool)
        warm = replace(null, parameters=parameters, undetermined=none, names=tuple(model.structure.layout.names))
        estimate = model.fit(periods, replace(warm, explored=Explored()))
        limits = tuple(candidates[k] for k in np.flatnonzero(gains >= statistic - _INTERVAL_DROP)[[0, -1]])
        warnings = tuple(warning.replace(_STEP, "changepoint(t)") for warning in estimate.warnings)
        if estimate.undetermined[model.structure.layout.names.index(self._step_name)]:
            warnings += (f"the step in {self._part} has no finite size, as when a rate is 0 on one side of the change",)
        return ChangeFit(periods, estimate.converged, warnings, estimate, best, limits, *test)

    def _profile(self, null: Estimate, candidates: range) -> tuple[Array, int, Array, float, bool]:
        """The profile log-likelihood; the best τ, with its parameters; c; and whether all the fits converged.

        Variances and fills are the `null`'s. Moving the step of one fit gives a lower bound for every τ.
        Fits are made on a grid, and then wherever the highest of these bounds has its maximum or an end of its
        interval.
        """
        profile, fits = np.full(len(candidates), -np.inf), dict[int, tuple[float, Array]]()
        past = self._at(None, null.periods).structure_at(null).past
        everywhere = self._built(self.panel.n_periods, null.periods).observations.with_past(past)
        place = everywhere.structure.layout.names.index(self._step_name)

        def by_period(parameters: Array, step: float) -> Array:
            return _loglik_by_period(everywhere, np.where(np.arange(len(parameters)) == place, step, parameters), null)

        def dispersion_at(k: int) -> float:
            parameters, is_after = fits[k][1], np.arange(self.first_period, null.periods) >= candidates[k]
            down, at, up = (
                np.where(is_after, by_period(parameters, shift), by_period(parameters, parameters[place] + shift))
                for shift in (-_DIFFERENCE, 0.0, _DIFFERENCE)
            )
            variance, information = _long_run_variance((up - down) / 2), np.sum(2 * at - up - down)
            return float(np.fmax(variance / information, 1.0)) if information > 0 else 1.0

        wanted = np.linspace(0, len(candidates) - 1, _GRID).round().astype(int).tolist()
        converged = True
        while converged and not set(wanted) <= set(fits):
            for k in sorted(set(wanted) - set(fits)):
                maximum = self._climb(candidates[k], null, past, place)
                value, parameters = fits[k] = maximum.at.value, maximum.parameters
                converged &= maximum.converged
                lost = np.cumsum(by_period(parameters, parameters[place]) - by_period(parameters, 0.0))
                lost = lost[np.array(candidates) - 1 - self.first_period]
                profile = np.fmax(profile, value + lost - lost[k])
            best = max(fits, key=lambda each: fits[each][0])
            dispersion = dispersion_at(best)
            inside = np.flatnonzero(profile >= profile.max() - dispersion * _INTERVAL_DROP / 2)
            wanted = [int(profile.argmax()), max(inside[0] - 1, 0), min(inside[-1] + 1, len(candidates) - 1)]
        return profile, candidates[best], fits[best][1], dispersion, converged

    def _climb(self, change: int, null: Estimate, past: Array, place: int) -> Maximum:
        model = self._built(change, null.periods)
        observations, structure = model.observations.with_past(past), model.structure
        likelihood = likelihood_of(observations, null.periods)
        start = np.insert(null.parameters, place, 0.0)
        if null.undetermined.any():
            start = starting_values(observations, null.periods)
        objective = at_variances(likelihood, model.penalty, null.variances)
        sensitivity, absent = model.fitter.sensitivity_at(null.periods), structure.layout.absent
        maximum = maximise(objective, start, sensitivity, absent, likelihood.noise, lowest=structure.lowest)
        if maximum.converged:
            return maximum
        # The family's own fit has further starts, and a barrier for means of 0.
        whole = model.fit(null.periods)
        return Maximum(whole.parameters, objective(whole.parameters), whole.converged)

    def summarise(self, fit: ChangeFit) -> Summary:
        model, label = self._at(fit.change, fit.periods), self.panel.calendar.label
        summary = model.summarise(fit.estimate)
        times = ["", "", ""] if fit.change is None else [label(period) for period in (fit.change, *fit.limits)]
        row = (self._part, fit.change is not None, *times, fit.statistic, fit.p_value, fit.dispersion)
        tables = {"changepoint": table_from_rows(_COLUMNS, [row])}
        if fit.converged and self._part in model.structure.exposure.parts:
            tables["reproduction_number"] = model.reproduction_numbers(fit.estimate)
        statistics, names = dict(summary.statistics), summary.estimates["parameter"]
        if fit.change is not None:
            # The search for τ gains more than one parameter would, so neither the AIC nor a χ² test applies.
            statistics |= {"aic": None, "terms": None, "n_parameters": statistics["n_parameters"] + 1}
            statistics.pop("residual_df", None)
        estimates = summary.estimates | {
            "parameter": np.where(names == self._step_name, f"{self._part}.changepoint(t)", names)
        }
        return Summary(statistics, estimates, summary.fitted, summary.tables | tables)

    def ordinary(self, fit: ChangeFit) -> tuple[MaximumLikelihoodModel, Estimate]:
        return self._at(fit.change, fit.periods), fit.estimate


def _long_run_variance(scores: Array) -> float:
    """Of their sum, with Bartlett's weights on the products of neighbours, and at least that without them."""
    lags = np.arange(1, int(np.sqrt(len(scores)) / 2) + 1)
    products = np.array([scores[lag:] @ scores[:-lag] for lag in lags])
    return float(scores @ scores + max(2 * (1 - lags / (len(lags) + 1)) @ products, 0.0))


def _loglik_by_period(observations: Observations, parameters: Array, fit: Fit) -> Array:
    structure, periods = observations.structure, range(observations.structure.first_period, fit.periods)
    series, coefficients = structure.series, structure.layout.coefficients(parameters)
    counts, used = observations.counts[periods.start : periods.stop], observations.used[periods.start : periods.stop]
    with np.errstate(all="ignore"):
        mean = series.as_observed(used * np.sum(list(structure.part_means(parameters, periods).values()), axis=0))
        cells = structure.given_past(coefficients, periods).log_probability(counts, mean)
        if structure.spec.zero:
            cells += log_inflation(counts, cells, structure.zero_logit(coefficients, periods))
    return np.asarray(cells.sum(axis=1))
