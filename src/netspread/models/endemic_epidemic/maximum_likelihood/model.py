"""The families `endemic_epidemic` and `stratified`: a count model at its maximum-likelihood estimate."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from netspread.arrays import Array
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError
from netspread.models.endemic_epidemic.branching import DRAWS, LinearMean, Uncertainty, usable_fit, with_vanished_parts
from netspread.models.endemic_epidemic.config import EndemicEpidemic
from netspread.models.endemic_epidemic.count_model import CountModel, EndemicEpidemicModel
from netspread.models.endemic_epidemic.dependence import block_jackknife
from netspread.models.endemic_epidemic.forecast import one_step
from netspread.models.endemic_epidemic.maximum_likelihood.change_point import ChangeSearch
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.maximum_likelihood.fitting import maximum_likelihood
from netspread.models.endemic_epidemic.maximum_likelihood.summary import summarise
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.moments import (
    checked_for_moments,
    predictive_moments,
    require_closed_form,
    stationary_moments,
)
from netspread.models.endemic_epidemic.parts import mean_parts
from netspread.models.endemic_epidemic.period_effect import PeriodEffect, without_effects_from
from netspread.models.endemic_epidemic.simulation import PARAMETER_DRAWS, simulate
from netspread.models.endemic_epidemic.strata.config import Stratified
from netspread.models.endemic_epidemic.strata.series import shared_shock
from netspread.models.endemic_epidemic.summary import with_dependence
from netspread.models.estimates import normal_draws
from netspread.models.interface import Summary
from netspread.models.moments import MomentTables
from netspread.models.parts import MeanParts
from netspread.models.weight_limits import keeps_sign
from netspread.numerics.jackknife import Jackknife

# Terms in past counts make each parameter draw dear. Fewer will do if each has its mirror image about the estimate.
_FEWEST_PAIRS, _MOST_PAIRS = 10, 100
_PATHS_FOR_EACH_PAIR = 80


class MaximumLikelihoodModel(EndemicEpidemicModel[Estimate]):
    _last_fitted: tuple[Estimate, CountModel] | None = None

    def check(self, periods: int, horizon: int = 0) -> None:
        super().check(periods, horizon)
        if self._moments_ahead:
            checked_for_moments(self.at(periods).structure, self._moments_ahead)
        if search := self._change_search(periods):
            search.check()

    def fit(self, periods: int, start: Estimate | None = None) -> Estimate:
        search = self._change_search(periods)
        return search.fit(start) if search else maximum_likelihood(self.at(periods), periods, start)

    def summarise(self, fit: Estimate) -> Summary:
        model = self._chosen(fit).filled(fit.parameters, fit.periods)
        summary = summarise(model, fit)
        if fit.converged:
            covariance = self._covariance(fit)
            jackknife = block_jackknife(self.fitted(fit), fit.parameters, fit.periods, covariance)
            summary = with_dependence(summary, model, fit.parameters, fit.periods, jackknife, covariance)
        if self._moments_ahead:
            summary = self._with_moments(summary, fit)
        search = self._change_search(fit.periods)
        return search.added_to(summary, model, fit) if search else summary

    def fitted(self, fit: Estimate) -> CountModel:
        """The model that forecasts: with this fit's knots and change point, its fills, and the shock of its strata."""
        if self._last_fitted is None or self._last_fitted[0] is not fit:
            model = self._chosen(fit).filled(fit.parameters, fit.periods)
            if fit.converged and (variance := shared_shock(model.observations, fit.parameters, fit.periods).variance):
                structure = copy(model.structure)
                structure.series = structure.series.with_shock(variance)
                model = model.with_structure(structure)
            self._last_fitted = fit, model
        return self._last_fitted[1]

    def forecast(self, fit: Estimate, period: int) -> Predictive:
        return self._forecast(fit, period, by_series=False)

    def forecast_strata(self, fit: Estimate, period: int) -> Predictive | None:
        follows_strata = isinstance(self.spec, Stratified) and not self.count_model.structure.series.is_summed
        return self._forecast(fit, period, by_series=True) if follows_strata else None

    def simulate(
        self,
        fit: Estimate,
        periods: range,
        draws: int,
        rng: np.random.Generator,
        uncertainty: bool = True,
        risks: Array | None = None,
    ) -> Array:
        model = self._chosen(fit)
        if not (aligned := fit.aligned_to(model.structure.layout, len(model.penalty.start))):
            raise InputError("the model has other parameters on these data than it had when it was fitted; refit it")
        fit, model = aligned, self.fitted(aligned)
        effect, is_certain = _period_effect(model, fit), not uncertainty or not fit.converged
        # Parameter draws hold the last period's effect, with its ties to the others, only if that period was fitted.
        is_drawn = not is_certain and periods.start == fit.periods
        last = effect.filtered(model.observations, fit.parameters, periods.start) if effect and not is_drawn else None
        if is_certain:
            return simulate(model, fit.parameters[None], periods, draws, rng, None, effect, last, risks)
        return simulate(
            model, _parameter_draws(model, fit, draws, rng), periods, draws, rng, fit.parameters, effect, last, risks
        )

    def simulate_risks(
        self, fit: Estimate, periods: range, draws: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        risks = np.zeros((draws, len(periods), self.panel.n_units))
        return self.simulate(fit, periods, draws, rng, risks=risks), risks

    def mean_parts(self, fit: Estimate) -> Iterator[MeanParts]:
        yield mean_parts(self._chosen(fit).filled(fit.parameters, fit.periods), fit.parameters, fit.periods)

    def jackknife(self, fit: Estimate) -> Jackknife:
        """Errors that allow for dependence between units and over time."""
        return block_jackknife(self.fitted(fit), fit.parameters, fit.periods, self._covariance(fit))

    def branching(self, fit: Estimate, horizon: int) -> LinearMean:
        model, rng = self.fitted(fit := usable_fit(self, fit)), np.random.default_rng(self.problem.seed)
        covariance, held = fit.covariance(model.structure.layout.absent, model.parameter_scale(fit.periods))
        draws = normal_draws(0 * fit.parameters, lambda noise: ~held * covariance.root_times(noise), DRAWS, rng)
        errors = with_vanished_parts(
            model, fit.parameters, Uncertainty(self.jackknife(fit), draws, fit.variances, held), rng
        )
        return LinearMean(model, fit.parameters, errors, horizon, _period_effect(model, fit))

    def predictive_moments(self, fit: Estimate, periods: range) -> MomentTables:
        return predictive_moments(self._with_closed_form(fit), fit.parameters, periods)

    def stationary_moments(self, fit: Estimate) -> MomentTables:
        return stationary_moments(self._with_closed_form(fit), fit.parameters)

    def _covariance(self, fit: Estimate) -> Callable[[Array], Array]:
        model = self.fitted(fit)
        covariance, held = fit.covariance(model.structure.layout.absent, model.parameter_scale(fit.periods))
        return lambda score: ~held * (covariance @ (~held * score))

    def _chosen(self, fit: Estimate) -> CountModel:
        return self.at(fit.periods, fit.change.period)

    def _change_search(self, periods: int) -> ChangeSearch | None:
        part = self.spec.change_part
        return ChangeSearch(partial(self.at, periods), part, periods) if part else None

    def _forecast(self, fit: Estimate, period: int, by_series: bool) -> Predictive:
        model, parameters, state = self.fitted(fit), fit.parameters, None
        if effect := _period_effect(model, fit):
            state = effect.after(effect.filtered(model.observations, parameters, period))
            parameters = without_effects_from(model.structure, parameters, period)
        return one_step(model, parameters[None], period, state, by_series)

    @property
    def _moments_ahead(self) -> range:
        steps = self.spec.moments if isinstance(self.spec, EndemicEpidemic) else None
        return range(self.panel.n_periods, self.panel.n_periods + (steps or 0))

    def _with_closed_form(self, fit: Estimate) -> MeanStructure:
        require_closed_form(structure := self._chosen(fit).structure)
        if not fit.converged:
            raise InputError("the fit did not converge, so it has no moments")
        return structure

    def _with_moments(self, summary: Summary, fit: Estimate) -> Summary:
        """What only the estimates rule out does not stop a study: the reason stands in place of the tables."""
        tables, statistics = dict(summary.tables), dict(summary.statistics)
        for name, compute in {
            "moments": lambda: self.predictive_moments(fit, self._moments_ahead),
            "stationary_moments": lambda: self.stationary_moments(fit),
        }.items():
            try:
                found = compute()
                tables |= {name: found.units, f"{name}_total": found.total}
            except InputError as error:
                statistics[f"why_no_{name}"] = str(error)
        return replace(summary, statistics=statistics, tables=tables)


def _period_effect(model: CountModel, fit: Estimate) -> PeriodEffect | None:
    if not (part := model.structure.layout.period_predictor):
        return None
    sd = float(model.penalty.roots(fit.variances)[-1][0, 0])
    return PeriodEffect(part, sd, model.penalty.autocorrelation(fit.variances))


def _parameter_draws(model: CountModel, fit: Estimate, paths: int, rng: np.random.Generator) -> Array:
    """From the normal approximation around the estimate, (draws, parameters)."""
    structure, estimate = model.structure, fit.parameters
    covariance, held = fit.covariance(structure.layout.absent, model.parameter_scale(fit.periods))
    is_mirrored = bool(structure.reading_counts) and paths >= 2 * _FEWEST_PAIRS
    pairs = min(max(paths // _PATHS_FOR_EACH_PAIR, _FEWEST_PAIRS), _MOST_PAIRS)
    count = pairs if is_mirrored else min(paths, PARAMETER_DRAWS)
    drawn = normal_draws(estimate, lambda noise: ~held * covariance.root_times(noise), count, rng)
    if is_mirrored:
        drawn = np.vstack([drawn, 2 * estimate - drawn])
    for term in structure.lagged.terms.values():
        # A range that has crossed 0 would make the weights grow with distance.
        indices = structure.weight_indices[term.own][keeps_sign(term.weights)]
        drawn[:, indices] = np.copysign(drawn[:, indices], estimate[indices])
    drawn = np.maximum(drawn, structure.lowest)
    if structure.series.mixing and structure.series.mixing.is_free:
        # Entries of a free matrix are normal on their own scale, since the log of one near 0 has a huge error.
        indices = structure.mixing_indices
        drawn[:, indices] = estimate[indices] + np.log(np.maximum(1 + drawn[:, indices] - estimate[indices], 1e-10))
    return np.asarray(drawn)
