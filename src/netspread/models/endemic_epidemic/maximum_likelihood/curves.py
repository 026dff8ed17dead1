"""Smooth terms and the reproduction number over time, with pointwise 95% bands given the estimated smoothness.

Where units share shocks, the periods say less than the likelihood assumes. The variance of a curve over time is
therefore multiplied by c >= 1: the sum of the periods' squared scores for its rate, over their expected information.
For a season, c also allows for shocks that last. A pointwise band leaves 0 somewhere far more often than 5%, so a
season's is extended to 0 unless the whole curve differs from it.
"""

import numpy as np
from scipy.special import chdtrc

from netspread.arrays import Array, Table, table_from_rows
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.endemic_epidemic.dependence import curve_dispersions, factor_scores, is_over_time
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.estimates import wald_limits
from netspread.numerics.newton import damped_inverse
from netspread.terms.smooth import smooth_table

_LEVEL = 0.05
_LARGEST_SE = 10.0  # of the logarithm of a reproduction number that the data determine


def _could_be_flat(statistics: Array, correlations: Array) -> bool:
    """By Hotelling's bound for the largest of normal `statistics`, which have these `correlations` with the next."""
    square, length = np.nanmax(statistics**2, initial=0), np.nansum(np.arccos(correlations.clip(-1, 1)))
    return bool(chdtrc(1, square) + length / np.pi * np.exp(-square / 2) > _LEVEL)


class Curves:
    def __init__(self, model: CountModel, fit: Estimate) -> None:
        self._model, self._fit = model, fit
        self._structure = structure = model.structure
        self._periods = range(structure.first_period, fit.periods)
        self._coefficients = structure.layout.coefficients(fit.parameters)
        # Undetermined parameters stay free, since their sum may be determined, as that of a level and a step.
        self._held = structure.layout.absent | (fit.parameters <= structure.lowest)
        self._covariance = damped_inverse(fit.information.without(self._held), model.parameter_scale(fit.periods))[0]

    def tables(self) -> dict[str, Table]:
        """The smooth terms, and the reproduction number if an epidemic rate has a smooth trend."""
        structure, curves, shared = self._structure, [], self._covariance.blocks().shared
        lasting = curve_dispersions(self._model, self._fit.parameters, self._fit.periods)
        for part, smooth in structure.smooths:
            indices = [structure.layout.names.index(f"{part}.{regressor.name}") for regressor in smooth.regressors]
            estimate = smooth.on_grid @ self._fit.parameters[indices]
            covariance = smooth.on_grid @ shared[np.ix_(indices, indices)]
            variance = np.sum(covariance * smooth.on_grid, axis=1)
            beside = np.sum(covariance[1:] * smooth.on_grid[:-1], axis=1) / np.sqrt(variance[1:] * variance[:-1])
            if is_over_time(structure, part, smooth):
                variance *= max(self._dispersion([part]), lasting.get((part, smooth.name), 1.0))
            limits = wald_limits(0, np.nan if self._fit.undetermined[indices].any() else 1)
            lower, upper = estimate + limits[:, None] * np.sqrt(variance)
            if (part, smooth.name) in lasting and _could_be_flat(estimate / np.sqrt(variance), beside):
                lower, upper = np.minimum(lower, 0), np.maximum(upper, 0)
            curves.append((part, smooth, estimate, lower, upper))
        tables = smooth_table(curves, structure.panel.calendar)
        if any(smooth.is_trend and part in structure.lagged.parts for part, smooth in structure.smooths):
            tables["reproduction_number"] = self.reproduction_numbers()
        return tables

    def reproduction_numbers(self) -> Table:
        """The cases that follow from one case in each period, averaged over the series: by `ar`, and `all` routes."""
        lagged = self._structure.lagged
        routes = {"ar": ["ar"]} if "ar" in lagged.parts else {}
        routes |= {"all": lagged.parts} if lagged.terms else {}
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
        structure, layout, periods = self._structure, self._structure.layout, self._periods
        one_case, rates = np.ones((periods.stop, layout.n_series)), structure.rates(self._coefficients, periods)
        weighted_counts = structure.lagged.at(
            structure.weight_parameters(self._fit.parameters), one_case, periods, True
        )
        caused = structure.differentiated({part: rates[part] for part in parts}, weighted_counts, periods, None)
        cases, slopes = structure.expectation(caused, self._coefficients, periods)
        totals, variances = cases.sum(axis=1), []
        for step in range(len(periods)):
            own = {name: slope[step : step + 1] for name, slope in slopes.items()}
            gradient = ~self._held * layout.gradient_of_sum(own, periods[step : step + 1]) / totals[step]
            variances.append(gradient @ (self._covariance @ gradient))
        return totals / layout.n_series, np.array(variances)

    def _dispersion(self, parts: list[str]) -> float:
        """c, for a factor on these parts of the mean."""
        scores, information = factor_scores(self._model, self._fit.parameters, self._fit.periods, parts)
        return float(np.fmax(np.sum(scores.sum(axis=1) ** 2) / information, 1.0))
