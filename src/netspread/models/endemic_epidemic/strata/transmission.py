"""Who infects whom: the cases that one case in a source stratum causes in a target stratum of its own unit."""

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.strata.series import StratifiedSeries
from netspread.models.estimates import wald_limits
from netspread.models.interface import ESTIMATE_COLUMNS
from netspread.numerics.bordered import Inverse


def transmission_table(
    observations: Observations, series: StratifiedSeries, parameters: Array, stop: int, covariance: Inverse, held: Array
) -> Table:
    """Averaged over units and periods. `share` is the source's part of what the target caught in its unit."""
    structure, layout = observations.structure, observations.structure.layout
    periods = range(structure.first_period, stop)
    rate = structure.own_lag_rate(structure.rates(layout.coefficients(parameters), periods), periods)
    lagged = structure.lagged_counts(parameters, periods, "ar").reshape(len(periods), *series.population.shape)
    stratum = np.repeat(np.arange(series.n_strata), layout.n_units)
    rows = []
    for h, weights in enumerate(series.matrix.by_source(parameters[structure.mixing_indices], 0)):
        source_cases = series.repeated(lagged[:, h])
        for g, target in enumerate(series.names):
            cells = observations.used[periods.start : stop] & (stratum == g) & series.repeated(series.population[h] > 0)
            own_rate = np.where(cells, rate, 0.0)
            caused = own_rate * weights.value
            slopes = {series.matrix.predictors[key]: own_rate * slope for key, slope in weights.first.items()}
            log_gradient = layout.gradient_of_sum({"ar": caused} | slopes, periods) / caused.sum()
            if np.abs(log_gradient[held]).max(initial=0) > 0.5:
                log_gradient *= np.nan
            log_gradient *= ~held
            estimate = caused.sum() / max(cells.sum(), 1)
            if series.matrix.is_free and not (cells * source_cases).any():
                estimate = np.nan  # without a case in the source, the entry is still at its starting value
            se = estimate * np.sqrt(log_gradient @ (covariance @ log_gradient))
            # Many entries lie near 0, where an interval on the log scale has no useful upper limit.
            limits = np.maximum(wald_limits(estimate, se), 0)
            rows.append((series.names[h], target, estimate, se, *limits, np.sum(caused * source_cases)))
    table = table_from_rows(["source", "target", *ESTIMATE_COLUMNS[1:], "cases"], rows)
    by_source = table["cases"].reshape(series.n_strata, -1)
    return table | {"share": (by_source / by_source.sum(axis=0)).ravel()}
