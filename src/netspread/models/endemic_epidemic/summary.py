"""The tables that follow from a value of the parameters, however that was inferred."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.errors import Issue
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.endemic_epidemic.dependence import has_shocks, has_shocks_beside_trend
from netspread.models.endemic_epidemic.mean import LARGEST_LOG_SIZE, MeanStructure
from netspread.models.endemic_epidemic.next_generation import NextGeneration, NextGenerationOfStrata
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.predictors import SIZE
from netspread.models.endemic_epidemic.random_effects import Penalty
from netspread.models.estimates import Row, robust_errors, wald_row, with_robust
from netspread.models.interface import Summary
from netspread.models.network_terms import is_network
from netspread.models.weight_limits import with_possible_limits
from netspread.numerics.jackknife import Jackknife

_SHOCKS_FOUND = (
    "the counts have shocks that units share or that last, which the model lacks; the robust intervals allow for their "
    "noise, but lasting shocks also make the epidemic rates too high"
)
SHOCKS = Issue(f"{_SHOCKS_FOUND}; compare with period_effect: ar1 in endemic", "unmodelled_shocks")
_SHOCKS_HIDDEN = (
    "one under-reported series cannot tell lasting shocks from spread; if it has any, lambda is too high, and even its "
    "robust interval covers too seldom"
)


def single_rates(structure: MeanStructure) -> dict[str, tuple[int, bool]]:
    """lambda and each rho where they are single numbers: the parameter's index, and whether it is their logarithm."""
    result = {}
    names = {"ar": "lambda"} | {part: f"rho{term.suffix}" for part, term in structure.lagged.terms.items()}
    for part, name in names.items():
        indices = np.setdiff1d(structure.layout.indices_of(part), structure.layout.period_indices)
        if len(indices) == 1 and structure.layout.names[indices[0]] == f"{part}.intercept":
            result[name] = int(indices[0]), structure.parts[part].link == "log"
    return result


def reported_parameters(structure: MeanStructure) -> list[tuple[str, int, bool]]:
    """The rows of estimates.csv: name, index in the parameter vector, and whether that holds the logarithm."""
    layout = structure.layout
    order = list(layout.bases)
    indices = sorted(
        np.flatnonzero(~layout.absent & ~layout.random), key=lambda p: order.index(layout.effects[p].predictor)
    )
    positive = set(structure.distribution_parameters) - ({SIZE} if structure.spec.has_size_formula else set())
    predictors = [layout.effects[p].predictor for p in indices]
    logged = [
        (name in positive or name.startswith(("lags.", "contacts."))) and structure.lowest[p] < 0
        for name, p in zip(predictors, indices, strict=True)
    ]
    rates = [(name, index, log) for name, (index, log) in single_rates(structure).items()]
    return rates + [(layout.names[p], int(p), log) for p, log in zip(indices, logged, strict=True)]


def coefficient_rows(structure: MeanStructure, parameters: Array, errors: Array) -> list[Row]:
    # A size at the Poisson limit is infinite.
    rows = []
    for name, index, logged in reported_parameters(structure):
        value = np.inf if logged and parameters[index] >= LARGEST_LOG_SIZE else parameters[index]
        row = wald_row(name, value, errors[index], "log" if logged else "identity")
        is_share = any(index in indices for indices in structure.free_lag_indices)
        rows.append((*row[:3], np.maximum(row[3], 0), np.minimum(row[4], 1)) if is_share else row)
    for term in structure.lagged.terms.values():
        rows = with_possible_limits(rows, term.names, term.weights)
    return rows


def with_dependence(
    summary: Summary,
    model: CountModel,
    parameters: Array,
    stop: int,
    jackknife: Jackknife,
    covariance: Callable[[Array], Array] | None = None,
) -> Summary:
    """With the robust columns, and a warning where they may not be enough.

    Given the fit's `covariance`, it also looks for shocks that a trend has taken up.
    """
    with np.errstate(all="ignore"):
        rows = coefficient_rows(model.structure, parameters, robust_errors(jackknife))
    warnings = _of_shocks(model, parameters, stop, covariance)
    return replace(summary, estimates=with_robust(summary.estimates, rows), warnings=warnings)


def _of_shocks(
    model: CountModel, parameters: Array, stop: int, covariance: Callable[[Array], Array] | None
) -> tuple[str, ...]:
    is_filtered = model.structure.spec.is_under_reported
    if has_shocks(model, parameters, stop) or (
        covariance and has_shocks_beside_trend(model, parameters, stop, covariance)
    ):
        # The filter for unreported cases takes no period effect.
        return (SHOCKS.worded(_SHOCKS_FOUND) if is_filtered else SHOCKS,)
    return (SHOCKS.worded(_SHOCKS_HIDDEN),) if is_filtered and model.structure.panel.n_units == 1 else ()


def variance_rows(penalty: Penalty, variances: Array) -> list[Row]:
    values: dict[str, float] = {}
    for group, root in zip(penalty.groups, penalty.roots(variances), strict=True):
        covariance = root @ root.T
        sd = np.sqrt(covariance.diagonal())
        name = f"{group.term.name}.sd" if group.is_smooth else f"sd_{group.term.name}"
        values |= {f"{predictor}.{name}": sd[k] for k, predictor in enumerate(group.predictors)}
        if group.is_autoregressive:
            values[f"{group.predictors[0]}.autocorrelation_period"] = penalty.autocorrelation(variances)
        for (a, first), (b, second) in itertools.combinations(enumerate(group.predictors), 2):
            values[f"correlation.{first}.{second}"] = covariance[a, b] / sd[a] / sd[b]
    return [(name, value, np.nan, np.nan, np.nan) for name, value in values.items()]


def network_share(shares: Table) -> dict[str, float]:
    """The statistic of all network parts together, if there are any."""
    own = [is_network(part) for part in shares["part"].tolist()]
    return {"network_share": float(shares["estimate"][own].sum())} if any(own) else {}


def describe_transmission(
    observations: Observations, parameters: Array, stop: int
) -> tuple[dict[str, Any], dict[str, Table]]:
    structure, panel = observations.structure, observations.structure.panel
    periods = range(structure.first_period, stop)
    matrices = (NextGenerationOfStrata if structure.series.mixing else NextGeneration)(structure, parameters, periods)
    radius, stationary = matrices.spectral_radius(), matrices.stationary_mean() * structure.spec.reporting
    if set(structure.reading_counts) - {SIZE}:  # the mean is then not linear in past counts
        stationary = np.full(len(stationary), np.nan)
    statistics = {
        "spectral_radius": radius.max(),
        "spectral_radius_range": [radius.min(), radius.max()],
        "stationary_mean": stationary.sum(),
    }
    tables: dict[str, Table] = {
        "spectral_radius": {"time": np.array(panel.calendar.labels(periods.start, stop)), "spectral_radius": radius},
        "units": {
            "unit": np.array(panel.units),
            "stationary_mean": stationary,
            "reproduction_number": matrices.reproduction_numbers(),
        },
        **matrices.link_tables(observations.used[periods.start : stop]),
        **_seasonality(structure, parameters),
    }
    return statistics, tables | _lag_tables(structure, parameters[structure.weight_indices])


def _lag_tables(structure: MeanStructure, own: Array) -> dict[str, Table]:
    lagged, tables = structure.lagged, {}
    if structure.spec.lags:
        tables["lags"] = {"lag": np.array(lagged.common_lags.lags), "weight": lagged.common_lags.at(own).value}
    if any(lags is not lagged.common_lags for lags in lagged.distinct_lags):
        rows = [(part, *row) for part, u in lagged.lags.items() for row in zip(u.lags, u.at(own).value, strict=True)]
        tables["lags_by_part"] = table_from_rows(["part", "lag", "weight"], rows)
    return tables


def _seasonality(structure: MeanStructure, parameters: Array) -> dict[str, Table]:
    layout, coefficients = structure.layout, structure.layout.coefficients(parameters)
    return structure.series.seasonality(
        {
            name: {key: coefficients[position] for key, position in layout.bases[name].position.items()}
            for name, part in structure.parts.items()
            if part.link == "log"
        }
    )


def random_effects_table(structure: MeanStructure, penalty: Penalty, parameters: Array) -> dict[str, Table]:
    rows = []
    for group in penalty.groups[: -1 if structure.layout.by_period else None]:
        if group.is_smooth:
            continue
        for predictor, indices in zip(group.predictors, group.indices.T, strict=True):
            alone = np.zeros_like(parameters)
            alone[indices] = parameters[indices]
            position = structure.layout.bases[predictor].position[""]
            effect = structure.layout.coefficients(alone)[position, : structure.panel.n_units]
            rows += [(predictor, group.term.name, *pair) for pair in zip(structure.panel.units, effect, strict=True)]
    return {"random_effects": table_from_rows(["part", "kind", "unit", "estimate"], rows)} if rows else {}
