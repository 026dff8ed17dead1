"""An endemic-epidemic fit as tables."""

import itertools
import re
from typing import Any

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.models.endemic_epidemic.estimate import POISSON_LOG_SIZE, Estimate
from netspread.models.endemic_epidemic.likelihood import Observations
from netspread.models.endemic_epidemic.nesting import tokens
from netspread.models.endemic_epidemic.random_effects import Penalty
from netspread.models.endemic_epidemic.shares import expected_cases, network_share, shares_table
from netspread.models.endemic_epidemic.spread import Spread
from netspread.models.endemic_epidemic.structure import SIZE, Structure
from netspread.models.interface import ESTIMATE_COLUMNS, Summary
from netspread.numerics.newton import damped_inverse

_Z = 1.959963984540054
Row = tuple[str, float, float, float, float]


def summarise(observations: Observations, penalty: Penalty, fit: Estimate, reach: Array) -> Summary:
    structure, layout = observations.structure, observations.structure.layout
    n_parameters = int((~layout.absent & ~layout.random).sum())
    statistics: dict[str, Any] = {"n_obs": fit.n_obs, "n_parameters": n_parameters}
    se, log_determinant = np.full(len(reach), np.nan), np.nan
    if fit.converged:
        inverse = damped_inverse(fit.information.without(layout.absent), reach)[0]
        se = np.where(fit.undetermined, np.nan, np.sqrt(inverse.blocks().diagonal()))
        log_determinant = inverse.log_determinant
    if penalty.groups:
        precision, prior_log_determinant = penalty.precision(fit.spread)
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
        rows = [*_coefficient_rows(structure, fit.parameters, se), *variance_rows(penalty, fit.spread)]
        fitted = fitted_values(observations, fit.parameters, fit.periods)
        described, tables = describe_spread(observations, fit.parameters, fit.periods) if fit.converged else ({}, {})
        if fit.converged:
            tables["shares"] = _shares(observations, fit, reach)
            described |= network_share(tables["shares"])
    tables |= random_effects_table(structure, penalty, fit.parameters)
    return Summary(statistics | described, table_from_rows(ESTIMATE_COLUMNS, rows), fitted, tables)


def _shares(observations: Observations, fit: Estimate, reach: Array) -> Table:
    structure = observations.structure
    held = fit.undetermined | structure.layout.absent
    covariance = damped_inverse(fit.information.without(held), reach)[0]
    cases = expected_cases(observations, fit.parameters, fit.periods)
    return shares_table(
        cases, covariance, held, reach, fit.parameters <= structure.lowest, bool(structure.identity_parts)
    )


def single_rates(structure: Structure) -> dict[str, tuple[int, bool]]:
    """lambda and each rho where they are single numbers: the parameter's place, and whether it is their logarithm."""
    result = {}
    names = {"ar": "lambda"} | {part: f"rho{term.suffix}" for part, term in structure.drivers.terms.items()}
    for part, name in names.items():
        places = structure.layout.in_channel(part)
        if len(places) == 1 and structure.layout.names[places[0]] == f"{part}.intercept":
            result[name] = int(places[0]), structure.parts[part].link == "log"
    return result


def reported_parameters(structure: Structure) -> list[tuple[str, int, bool]]:
    """The rows of estimates.csv: name, place in the parameter vector, and whether that holds the logarithm."""
    layout = structure.layout
    order = list(layout.bases)
    places = sorted(
        np.flatnonzero(~layout.absent & ~layout.random), key=lambda p: order.index(layout.effects[p].channel)
    )
    logged = [layout.effects[p].channel == SIZE or layout.effects[p].channel.startswith("lags.") for p in places]
    rates = [(name, place, log) for name, (place, log) in single_rates(structure).items()]
    return rates + [(layout.names[p], int(p), log) for p, log in zip(places, logged, strict=True)]


def _coefficient_rows(structure: Structure, parameters: Array, errors: Array) -> list[Row]:
    rows: list[Row] = []
    for name, place, logged in reported_parameters(structure):
        x, se = parameters[place], errors[place]
        if not logged:
            rows.append((name, x, se, x - _Z * se, x + _Z * se))
        else:
            value = np.inf if x >= POISSON_LOG_SIZE else np.exp(x)
            rows.append((name, value, value * se, np.exp(x - _Z * se), np.exp(x + _Z * se)))
    return rows


def variance_rows(penalty: Penalty, spread: Array) -> list[Row]:
    values: dict[str, float] = {}
    for group, root in zip(penalty.groups, penalty.roots(spread), strict=True):
        covariance = root @ root.T
        sd = np.sqrt(covariance.diagonal())
        values |= {f"{channel}.sd_{group.kind}": sd[k] for k, channel in enumerate(group.channels)}
        for (a, first), (b, second) in itertools.combinations(enumerate(group.channels), 2):
            values[f"correlation.{first}.{second}"] = covariance[a, b] / sd[a] / sd[b]
    return [(name, value, np.nan, np.nan, np.nan) for name, value in values.items()]


def fitted_values(observations: Observations, parameters: Array, stop: int) -> dict[str, Array]:
    structure = observations.structure
    parts = structure.part_means(parameters, range(structure.first, stop))
    mean = np.sum(list(parts.values()), axis=0)
    variance = mean + mean**2 / structure.sizes(structure.layout.coefficients(parameters))
    residual = (observations.counts[structure.first : stop] - mean) / np.sqrt(np.maximum(variance, 1e-300))
    return {
        name: np.where(observations.used[:stop], np.pad(values, ((structure.first, 0), (0, 0))), np.nan)
        for name, values in {"mean": mean, **parts, "residual": residual}.items()
    }


def describe_spread(
    observations: Observations, parameters: Array, stop: int
) -> tuple[dict[str, Any], dict[str, Table]]:
    structure, panel = observations.structure, observations.structure.panel
    periods = range(structure.first, stop)
    spread = Spread(structure, parameters, periods)
    radius, stationary = spread.spectral_radius(), spread.stationary_mean()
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
            "reproduction_number": spread.reproduction_numbers(),
        },
        **spread.link_tables(observations.used[periods.start : stop]),
        **_seasonality(structure, parameters),
    }
    if structure.spec.lags:
        weights = structure.drivers.lag_weights(parameters[structure.driver_places]).value
        tables["lags"] = {"lag": np.arange(1, len(weights) + 1), "weight": weights}
    return statistics, tables


def _seasonality(structure: Structure, parameters: Array) -> dict[str, Table]:
    """The factor by which the harmonics alone multiply each part, over the longest cycle among them."""
    layout, rows = structure.layout, []
    coefficients = layout.coefficients(parameters)
    for name, part in structure.parts.items():
        harmonics = {
            position: match
            for key, position in layout.bases[name].position.items()
            if (match := re.fullmatch(r"(sin|cos)(\d+)(?:_period([\d.]+))?", key))
        }
        if not harmonics or part.link != "log":
            continue
        cycles = {position: float(m[3] or structure.panel.calendar.frequency) for position, m in harmonics.items()}
        t = np.arange(np.ceil(max(cycles.values())))[:, None]
        waves = [
            getattr(np, m[1])(2 * np.pi * int(m[2]) * t / cycles[p]) * coefficients[p] for p, m in harmonics.items()
        ]
        factor = np.exp(np.sum(waves, axis=0))
        curves = (
            {"all": factor[:, 0]}
            if np.allclose(factor, factor[:, :1])
            else dict(zip(structure.panel.units, factor.T, strict=True))
        )
        rows += [(name, unit, k, value) for unit, curve in curves.items() for k, value in enumerate(curve)]
    return {"seasonality": table_from_rows(["part", "unit", "t", "factor"], rows)} if rows else {}


def random_effects_table(structure: Structure, penalty: Penalty, parameters: Array) -> dict[str, Table]:
    rows = []
    for group in penalty.groups:
        for channel, places in zip(group.channels, group.places.T, strict=True):
            alone = np.zeros_like(parameters)
            alone[places] = parameters[places]
            effect = structure.layout.coefficients(alone)[structure.layout.bases[channel].position[""]]
            rows += [(channel, group.kind, *pair) for pair in zip(structure.panel.units, effect, strict=True)]
    return {"random_effects": table_from_rows(["part", "kind", "unit", "estimate"], rows)} if rows else {}
