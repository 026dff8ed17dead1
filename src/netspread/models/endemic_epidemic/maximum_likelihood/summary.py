"""A maximum-likelihood fit as tables."""

from typing import Any

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.models.endemic_epidemic.lags import FREE_SCALE_PRECISION
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.maximum_likelihood.nesting import tokens
from netspread.models.endemic_epidemic.maximum_likelihood.shares import expected_cases, shares_table
from netspread.models.endemic_epidemic.mean import LARGEST_LOG_SIZE, MeanStructure
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.random_effects import Penalty
from netspread.models.endemic_epidemic.summary import (
    describe_transmission,
    network_share,
    random_effects_table,
    reported_parameters,
    variance_rows,
)
from netspread.models.estimates import Row, wald_limits, wald_row
from netspread.models.interface import ESTIMATE_COLUMNS, Summary
from netspread.models.tables import cell_columns
from netspread.models.weight_limits import with_possible_limits
from netspread.numerics.newton import damped_inverse


def summarise(observations: Observations, penalty: Penalty, fit: Estimate, sensitivity: Array) -> Summary:
    structure, layout = observations.structure, observations.structure.layout
    n_parameters = int((~layout.absent & ~layout.random).sum()) - len(structure.free_lag_places)
    statistics: dict[str, Any] = {"n_obs": fit.n_obs, "n_parameters": n_parameters}
    se, log_determinant = np.full(len(sensitivity), np.nan), np.nan
    if fit.converged:
        inverse = damped_inverse(fit.information.without(layout.absent), sensitivity)[0]
        se = np.where(fit.undetermined, np.nan, np.sqrt(inverse.blocks().diagonal()))
        log_determinant = inverse.log_determinant
        for places in structure.free_lag_places:
            variance = se[places] ** 2 - fit.parameters[places] ** 2 / FREE_SCALE_PRECISION
            se[places] = np.sqrt(variance.clip(0)) if np.isfinite(variance).sum() > 1 else np.nan
    if penalty.applies:
        precision, prior_log_determinant = penalty.precision(fit.variances)
        roughness = float(fit.parameters @ (precision @ fit.parameters))
        statistics |= {
            "loglik": fit.loglik + roughness / 2,
            "penalised_loglik": fit.loglik,
            "marginal_loglik": (prior_log_determinant - roughness - log_determinant) / 2,
            "aic": None,
        }
    else:
        statistics |= {
            "loglik": fit.loglik,
            "aic": 2 * (n_parameters - fit.loglik),
            "residual_df": fit.n_obs - n_parameters,
            "terms": tokens(structure),
        }
    with np.errstate(all="ignore"):
        rows = [*_coefficient_rows(structure, fit.parameters, se), *variance_rows(penalty, fit.variances)]
        fitted = _fitted_values(observations, fit.parameters, fit.periods)
        described, tables = (
            describe_transmission(observations, fit.parameters, fit.periods) if fit.converged else ({}, {})
        )
        if fit.converged:
            tables["shares"] = _shares(observations, fit, sensitivity)
            described |= network_share(tables["shares"])
    tables |= random_effects_table(structure, penalty, fit.parameters)
    if layout.by_period and fit.converged:
        tables["period_effects"] = _period_effects(structure, fit, se)
    if structure.spec.zero and fit.converged:
        tables["extra_zeros"] = _extra_zeros(observations, fit)
    return Summary(statistics | described, table_from_rows(ESTIMATE_COLUMNS, rows), fitted, tables)


def _extra_zeros(observations: Observations, fit: Estimate) -> Table:
    structure, used = observations.structure, observations.used[: fit.periods]
    presence = structure.presence(structure.layout.coefficients(fit.parameters), range(fit.periods))
    return cell_columns(structure.panel, *np.nonzero(used)) | {"probability": (used * (1 - presence))[used]}


def _period_effects(structure: MeanStructure, fit: Estimate, errors: Array) -> Table:
    places = structure.layout.period_places[structure.first_period : fit.periods]
    times = structure.panel.calendar.labels(structure.first_period, fit.periods)
    part, estimates = structure.spec.period_part, fit.parameters
    rows = [(part, t, estimates[p], *wald_limits(estimates[p], errors[p])) for t, p in zip(times, places, strict=True)]
    return table_from_rows(["part", "time", "estimate", "lower", "upper"], rows)


def _shares(observations: Observations, fit: Estimate, sensitivity: Array) -> Table:
    structure = observations.structure
    covariance, held = fit.covariance(structure.layout.absent, sensitivity)
    cases = expected_cases(observations, fit.parameters, fit.periods)
    return shares_table(
        cases, covariance, held, sensitivity, fit.parameters <= structure.lowest, bool(structure.identity_parts)
    )


def _coefficient_rows(structure: MeanStructure, parameters: Array, errors: Array) -> list[Row]:
    # A size at the Poisson limit is infinite.
    rows = []
    for name, place, logged in reported_parameters(structure):
        value = np.inf if logged and parameters[place] >= LARGEST_LOG_SIZE else parameters[place]
        row = wald_row(name, value, errors[place], "log" if logged else "identity")
        is_share = any(place in places for places in structure.free_lag_places)
        rows.append((*row[:3], np.maximum(row[3], 0), np.minimum(row[4], 1)) if is_share else row)
    for term in structure.exposure.terms.values():
        rows = with_possible_limits(rows, term.names, term.weights)
    return rows


def _fitted_values(observations: Observations, parameters: Array, stop: int) -> dict[str, Array]:
    """By unit, where all its strata were fitted."""
    structure = observations.structure
    series = structure.series
    first = structure.first_period
    parts = structure.part_means(parameters, range(first, stop))
    mean = np.sum(list(parts.values()), axis=0)
    presence = structure.presence(structure.layout.coefficients(parameters), range(first, stop))
    columns = {name: series.totals(presence * values) for name, values in {"mean": mean, **parts}.items()}
    observation = structure.given_past(structure.layout.coefficients(parameters), range(first, stop))
    observation = series.distribution_of_totals(observation, mean)
    mean = series.totals(mean)
    variance = presence * (observation.variance(mean) + (1 - presence) * mean**2)
    columns["residual"] = (structure.panel.counts[first:stop] - columns["mean"]) / np.sqrt(np.maximum(variance, 1e-300))
    complete = series.totals(~observations.used[:stop]) == 0
    return {name: np.where(complete, np.pad(values, ((first, 0), (0, 0))), np.nan) for name, values in columns.items()}
