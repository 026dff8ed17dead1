"""Smooth terms and the reproduction number over time, with pointwise 95% bands given the estimated smoothness.

Where units share shocks, the periods say less than the likelihood assumes. The variance of a curve over time is
therefore multiplied by c >= 1: the sum of the periods' squared scores for its rate, over their expected information.
"""

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.predictors import ZERO
from netspread.models.estimates import wald_limits
from netspread.numerics.newton import damped_inverse
from netspread.terms.smooth import smooth_table

_LARGEST_SE = 10.0  # of the logarithm of a reproduction number that the data determine


class Curves:
    def __init__(self, observations: Observations, fit: Estimate, sensitivity: Array) -> None:
        self._observations, self._fit = observations, fit
        self._structure = structure = observations.structure
        self._periods = range(structure.first_period, fit.periods)
        self._coefficients = structure.layout.coefficients(fit.parameters)
        self._presence = structure.presence(self._coefficients, self._periods)
        # Undetermined parameters stay free, since their sum may be determined, as that of a level and a step.
        self._held = structure.layout.absent | (fit.parameters <= structure.lowest)
        self._covariance = damped_inverse(fit.information.without(self._held), sensitivity)[0]

    def smooths(self) -> dict[str, Table]:
        structure, curves, shared = self._structure, [], self._covariance.blocks().shared
        for part, smooth in structure.smooths:
            places = [structure.layout.names.index(f"{part}.{regressor.name}") for regressor in smooth.regressors]
            estimate = smooth.on_grid @ self._fit.parameters[places]
            variance = np.sum(smooth.on_grid @ shared[np.ix_(places, places)] * smooth.on_grid, axis=1)
            n_periods, n_series = smooth.regressors[0].basis.shape
            if part in structure.parts and n_periods > 1 and n_series == 1:  # the same curve over time in all units
                variance *= self._dispersion([part])
            limits = wald_limits(0, np.nan if self._fit.undetermined[places].any() else 1)
            lower, upper = estimate + limits[:, None] * np.sqrt(variance)
            curves.append((part, smooth, estimate, lower, upper))
        return smooth_table(curves, structure.panel.calendar)

    def reproduction_numbers(self) -> Table:
        """The cases that follow from one case in each period, averaged over the series: by `ar`, and `all` routes."""
        exposure = self._structure.exposure
        routes = {"ar": ["ar"]} if "ar" in exposure.parts else {}
        routes |= {"all": exposure.parts} if exposure.terms else {}
        times = self._structure.panel.calendar.labels(self._periods.start, self._periods.stop)
        rows = []
        for route, parts in routes.items():
            numbers, log_variances = self._caused_by_one(parts)
            errors = np.sqrt(self._dispersion(parts) * log_variances)
            for time, number, se in zip(times, numbers, np.where(errors < _LARGEST_SE, errors, np.nan), strict=True):
                factors = 1 + wald_limits(0, se) if self._structure.identity_parts else np.exp(wald_limits(0, se))
                rows.append((route, time, number, *np.sort(number * factors)))
        return table_from_rows(["part", "time", "estimate", "lower", "upper"], rows)

    def _caused_by_one(self, parts: list[str]) -> tuple[Array, Array]:
        """Through these parts in each period, with the variance of its logarithm by the delta method."""
        structure, layout, periods, presence = self._structure, self._structure.layout, self._periods, self._presence
        one_case, rates = np.ones((periods.stop, layout.n_series)), structure.rates(self._coefficients, periods)
        exposures = structure.exposure.at(structure.exposure_parameters(self._fit.parameters), one_case, periods, True)
        caused = structure.differentiated({part: rates[part] for part in parts}, exposures, periods, None)
        slopes = {name: np.broadcast_to(presence * slope, caused.value.shape) for name, slope in caused.first.items()}
        if structure.spec.zero:
            slopes[ZERO] = -presence * (1 - presence) * caused.value
        totals, variances = (presence * caused.value).sum(axis=1), []
        for step, period in enumerate(periods):
            score = layout.no_score()
            for name, slope in slopes.items():
                layout.add_score(score, name, slope[step : step + 1], slice(period, period + 1))
            gradient = ~self._held * layout.gradient(score) / totals[step]
            variances.append(gradient @ (self._covariance @ gradient))
        return totals / layout.n_series, np.array(variances)

    def _dispersion(self, parts: list[str]) -> float:
        """c, for a factor on these parts of the mean."""
        structure, periods, presence = self._structure, self._periods, self._presence
        counts = self._observations.counts[periods.start : periods.stop]
        used = self._observations.used[periods.start : periods.stop]
        means = structure.part_means(self._fit.parameters, periods)
        whole = structure.series.as_observed(used * sum(means.values()))
        own = structure.series.as_observed(used * sum(means[name] for name in parts))
        variance = structure.given_past(self._coefficients, periods).variance(whole) + (1 - presence) * whole**2
        weight = own / np.maximum(variance, 1e-300)
        scores, information = (weight * (counts - presence * whole)).sum(axis=1), np.sum(weight * presence * own)
        return float(np.fmax(scores @ scores / information, 1.0))
