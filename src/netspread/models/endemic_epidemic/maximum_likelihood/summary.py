"""A maximum-likelihood fit as tables, with each part's share of the cases and the tokens that tell nested models."""

from dataclasses import replace
from typing import Any

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.models.endemic_epidemic.combinations import Feature
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.endemic_epidemic.lagged_counts import FREE_SCALE_PRECISION
from netspread.models.endemic_epidemic.maximum_likelihood.curves import Curves
from netspread.models.endemic_epidemic.maximum_likelihood.estimate import Estimate
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.predictors import SIZE
from netspread.models.endemic_epidemic.strata.series import StratifiedSeries, shared_shock
from netspread.models.endemic_epidemic.strata.transmission import transmission_table
from netspread.models.endemic_epidemic.summary import (
    coefficient_rows,
    describe_transmission,
    network_share,
    random_effects_table,
    variance_rows,
)
from netspread.models.estimates import wald_limits
from netspread.models.interface import ESTIMATE_COLUMNS, Summary
from netspread.models.tables import cell_columns
from netspread.numerics.newton import damped_inverse

_NEGLIGIBLE = 1e-4  # a share, or its change as a predictor moves by 1


def summarise(model: CountModel, fit: Estimate) -> Summary:
    observations, structure, penalty = model.observations, model.structure, model.penalty
    layout, parameter_scale = structure.layout, model.parameter_scale(fit.periods)
    n_parameters = int((~layout.absent & ~layout.random).sum()) - len(structure.free_lag_indices)
    statistics: dict[str, Any] = {"n_obs": fit.n_obs, "n_parameters": n_parameters}
    se, log_determinant = np.full(len(parameter_scale), np.nan), np.nan
    if fit.converged:
        inverse = damped_inverse(fit.information.without(layout.absent), parameter_scale)[0]
        se = np.where(fit.undetermined, np.nan, np.sqrt(inverse.blocks().diagonal()))
        log_determinant = inverse.log_determinant
        for indices in structure.free_lag_indices:
            variance = se[indices] ** 2 - fit.parameters[indices] ** 2 / FREE_SCALE_PRECISION
            se[indices] = np.sqrt(variance.clip(0)) if np.isfinite(variance).sum() > 1 else np.nan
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
            "terms": tokens(model),
        }
    with np.errstate(all="ignore"):
        rows = [*coefficient_rows(structure, fit.parameters, se), *variance_rows(penalty, fit.variances)]
        fitted = _fitted_values(model, fit.parameters, fit.periods)
        described, tables = (
            describe_transmission(observations, fit.parameters, fit.periods) if fit.converged else ({}, {})
        )
        if fit.converged:
            tables["shares"] = shares_table(model, fit)
            described |= network_share(tables["shares"])
    tables |= random_effects_table(structure, penalty, fit.parameters)
    if layout.by_period and fit.converged:
        tables["period_effects"] = _period_effects(structure, fit, se)
    if structure.spec.zero and fit.converged:
        tables["extra_zeros"] = _extra_zeros(observations, fit)
    with np.errstate(all="ignore"):
        if structure.smooths and fit.converged:
            tables |= Curves(model, fit).tables()
        summary = Summary(statistics | described, table_from_rows(ESTIMATE_COLUMNS, rows), fitted, tables)
        series = structure.series
        return _with_strata(summary, model, series, fit) if isinstance(series, StratifiedSeries) else summary


def _with_strata(summary: Summary, model: CountModel, series: StratifiedSeries, fit: Estimate) -> Summary:
    statistics, tables = summary.statistics | {"likelihood": "totals" if series.is_summed else "strata"}, {}
    if series.mixing and not series.is_summed:
        variance = shared_shock(model.observations, fit.parameters, fit.periods).variance if fit.converged else 0.0
        statistics["shared_shock_sd"] = variance**0.5
    if model.structure.spec.ar and fit.converged:
        covariance, held = fit.covariance(model.structure.layout.absent, model.parameter_scale(fit.periods))
        tables["transmission"] = transmission_table(
            model.observations, series, fit.parameters, fit.periods, covariance, held
        )
    return replace(summary, statistics=statistics, tables=summary.tables | tables)


def _extra_zeros(observations: Observations, fit: Estimate) -> Table:
    structure, used = observations.structure, observations.used[: fit.periods]
    zero = structure.zero_probability(structure.layout.coefficients(fit.parameters), range(fit.periods))
    return cell_columns(structure.panel, *np.nonzero(used)) | {"probability": (used * zero)[used]}


def _period_effects(structure: MeanStructure, fit: Estimate, errors: Array) -> Table:
    indices = structure.layout.period_indices[structure.first_period : fit.periods]
    times = structure.panel.calendar.labels(structure.first_period, fit.periods)
    part, estimates = structure.spec.period_part, fit.parameters
    rows = [(part, t, estimates[p], *wald_limits(estimates[p], errors[p])) for t, p in zip(times, indices, strict=True)]
    return table_from_rows(["part", "time", "estimate", "lower", "upper"], rows)


def _fitted_values(model: CountModel, parameters: Array, stop: int) -> dict[str, Array]:
    """By unit, where all its strata were fitted."""
    structure, series, first = model.structure, model.structure.series, model.structure.first_period
    given = model.given_past(parameters, range(first, stop))
    parts = {name: series.totals(part) for name, part in given.parts.items()}
    units = replace(given, parts=parts, distribution=series.distribution_of_totals(given.distribution, given.mean))
    columns = {name: (1 - units.zero_probability) * mean for name, mean in {"mean": units.mean, **parts}.items()}
    sd = np.sqrt(np.maximum(units.variance, 1e-300))
    columns["residual"] = (structure.panel.counts[first:stop] - columns["mean"]) / sd
    complete = series.totals(~model.observations.used[:stop]) == 0
    return {name: np.where(complete, np.pad(values, ((first, 0), (0, 0))), np.nan) for name, values in columns.items()}


def shares_table(model: CountModel, fit: Estimate) -> Table:
    """Each part's share of the expected cases, with 95% intervals by the delta method.

    These are cut at 0 and 1, unless the identity link lets a part be negative. A share has no interval if it is
    estimated as 0, or if it moves with a parameter that the data leave open, other than by putting it at its bound.
    """
    structure, parameter_scale = model.structure, model.parameter_scale(fit.periods)
    covariance, held = fit.covariance(structure.layout.absent, parameter_scale)
    cases, bound = model.likelihood(fit.periods).expected_cases(fit.parameters), fit.parameters <= structure.lowest
    whole = sum(total for total, _ in cases.values()) or np.nan
    whole_gradient = np.sum([gradient for _, gradient in cases.values()], axis=0)
    result = []
    for name, (total, gradient) in cases.items():
        share = total / whole
        slope = (gradient - share * whole_gradient) / whole
        free = np.where(held, 0.0, slope)
        limits = wald_limits(share, np.sqrt(free @ (covariance @ free)))
        vanished = abs(share) < _NEGLIGIBLE and gradient[held].any() and np.ptp(limits) < _NEGLIGIBLE
        if vanished or np.abs(slope / parameter_scale)[held & ~bound].max(initial=0) > _NEGLIGIBLE:
            limits *= np.nan
        result.append((name, share, *(limits if structure.identity_parts else limits.clip(0, 1))))
    return table_from_rows(["part", "estimate", "lower", "upper"], result)


def tokens(model: CountModel) -> list[str]:
    """One model is nested in another if its tokens are a subset of the other's."""
    structure = model.structure
    spec, labels, result = structure.spec, _labels(structure), set[str]()
    for effect in (*structure.layout.shared, *structure.layout.local):
        predictor = labels.get(effect.predictor, effect.predictor)
        result.add(f"{predictor}.{effect.regressor.name}")
        if effect.predictor == SIZE:
            result.add(f"{SIZE}.intercept")
        if effect.regressor.units is not None:
            result.add(f"{predictor}.unit:{effect.regressor.name}")
    for name, part in structure.parts.items():
        label = labels.get(name, name)
        result.add(f"{label} offset {part.offset}")
        if part.formula != ((),):
            result.add(f"{label} link {part.link}")
        if name != "endemic":
            result.add(f"{label} lags {structure.lagged.lags[name].given!r}")
        if name in structure.lagged.terms and (mixing := structure.series.mixing) and mixing.crosses_areas:
            result.add(f"{label} contacts {mixing.label}")
        elif name in structure.lagged.terms and structure.series.mixing:
            result.add(f"{label} by population")
    if Feature.OTHER_DISTRIBUTION in structure.features:
        result.add(f"distribution {spec.distribution}")
    result = {model.reporting.label + token for token in result}
    if spec.ar:
        within = structure.lagged.within
        result.add(f"ar within {within.scheme.expression if within else None}")
    if mixing := structure.series.mixing:
        kind = f"{'totals' if structure.series.is_summed else 'strata'} {mixing.label if spec.ar else ''}"
        result = {f"{kind}: {token}" for token in result}
    return sorted(result)


def _labels(structure: MeanStructure) -> dict[str, str]:
    """A network term and its parameters go by their weights, whatever the term is called."""
    labels: dict[str, str] = {}
    for part, term in structure.lagged.terms.items():
        scheme = term.weights.scheme
        label = f"network[{scheme.expression} {scheme.scale} {scheme.diagonal}]"
        while label in labels.values():
            label += "'"
        labels[part] = label
        labels |= {name: f"{label} weights.{own}" for name, own in zip(term.names, term.weights.names, strict=True)}
    return labels
