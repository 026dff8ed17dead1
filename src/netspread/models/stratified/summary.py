"""A stratified fit as tables."""

import re
from typing import Any, cast

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.random_effects import Penalty
from netspread.models.endemic_epidemic.shares import network_share, shares_table
from netspread.models.endemic_epidemic.structure import Structure
from netspread.models.endemic_epidemic.summary import random_effects_table, reported_parameters, variance_rows
from netspread.models.interface import ESTIMATE_COLUMNS, Problem, Summary
from netspread.models.stratified.estimate import StratifiedFit
from netspread.models.stratified.likelihood import StratifiedCounts, StratifiedLikelihood
from netspread.models.stratified.mixing import POWER
from netspread.models.stratified.structure import StratifiedStructure
from netspread.numerics.bordered import Inverse
from netspread.numerics.newton import damped_inverse

_HARMONIC = re.compile(r"(?:sin|cos)\d+(?:_period([\d.]+))?(?:\|.*)?")
_INTERVAL = 1.959963984540054 * np.array([-1, 1])


def summarise(data: StratifiedCounts, penalty: Penalty, fit: StratifiedFit, reach: Array) -> Summary:
    structure, layout = data.structure, data.structure.layout
    n_parameters = int((~layout.absent & ~layout.random).sum())
    statistics: dict[str, Any] = {
        "n_obs": fit.n_obs,
        "n_parameters": n_parameters,
        "likelihood": "totals" if structure.summed else "strata",
        "loglik": fit.loglik,
        "aic": None if penalty.groups else 2 * (n_parameters - fit.loglik),
    }
    # These two functions of the plain model read only the layout, the parts, the drivers and the units.
    plain = cast(Structure, structure)
    tables, se = random_effects_table(plain, penalty, fit.parameters), np.full(len(reach), np.nan)
    with np.errstate(all="ignore"):
        if fit.converged:
            covariance = damped_inverse(fit.information, reach)[0]
            se = np.where(fit.held, np.nan, np.sqrt(covariance.blocks().diagonal()))
            tables |= _transmission(data, fit, covariance) | _seasonality(structure, fit.parameters)
            cases = StratifiedLikelihood(data, fit.periods).expected_cases(fit.parameters)
            tables["shares"] = shares_table(cases, covariance, fit.held, reach, structure.lowest >= fit.parameters)
            statistics |= network_share(tables["shares"])
        rows = [
            (name, *_wald(fit.parameters[place], se[place], logged or name == POWER))
            for name, place, logged in reported_parameters(plain)
            if not layout.absent[place]
        ]
        estimates = table_from_rows(ESTIMATE_COLUMNS, [*rows, *variance_rows(penalty, fit.spread)])
        return Summary(statistics, estimates, _fitted(data, fit), tables)


def _wald(x: float, se: float, logged: bool) -> tuple[float, ...]:
    limits = x + se * _INTERVAL
    return (np.exp(x), np.exp(x) * se, *np.exp(limits)) if logged else (x, se, *limits)


def _fitted(data: StratifiedCounts, fit: StratifiedFit) -> dict[str, Array]:
    """Area totals, where every stratum was fitted."""
    structure, first = data.structure, data.structure.first
    parts = structure.part_means(fit.parameters, range(first, fit.periods))
    by_stratum = np.sum(list(parts.values()), axis=0)
    columns = {name: values.sum(axis=1) for name, values in {"mean": by_stratum, **parts}.items()}
    mean = columns["mean"]
    size = structure.total_size(by_stratum, structure.sizes(structure.layout.coefficients(fit.parameters)))
    columns["residual"] = (structure.panel.counts[first : fit.periods] - mean) / np.sqrt(
        mean * (1 + mean / size) + 1e-300
    )
    complete = data.used[: fit.periods].all(axis=1)
    return {name: np.where(complete, np.pad(values, ((first, 0), (0, 0))), np.nan) for name, values in columns.items()}


def _transmission(data: StratifiedCounts, fit: StratifiedFit, covariance: Inverse) -> dict[str, Table]:
    """The cases that one case in the source causes in the target within its area, averaged over areas and periods.

    `share` is the chance that a case which the target caught within its area came from this source.
    """
    structure, layout, names = data.structure, data.structure.layout, data.structure.cells.names
    if "ar" not in structure.parts:
        return {}
    periods = range(structure.first, fit.periods)
    rate = structure.rates(layout.coefficients(fit.parameters), periods, True)["ar"]
    used, lagged = data.used_strata(periods), structure.lagged(fit.parameters, periods).value
    rows = []
    for h, weights in enumerate(structure.mixing_weights(fit.parameters, True)):
        peopled = used & (structure.cells.population[h] > 0)
        caused = (rate * weights).linear(lambda values, where=peopled: np.where(where, values, 0.0))  # type: ignore[misc]
        cases = (caused.value * lagged[:, [h]]).sum(axis=(0, 2))
        for g, target in enumerate(names):
            total = caused.value[:, g].sum()
            slopes = _gradient(structure, caused, g, periods) / total
            if np.abs(slopes[fit.held]).max(initial=0) > 0.5:
                slopes = slopes * np.nan
            slopes = slopes * ~fit.held
            mean = total / max(peopled[:, g].sum(), 1)
            if structure.mixing.free and not (peopled[:, g] * lagged[:, h]).any():
                mean = np.nan  # without a case in the source, the entry is still at its starting value
            se = mean * np.sqrt(slopes @ (covariance @ slopes))
            # Many entries lie near 0, where an interval on the log scale has no useful upper limit.
            rows.append((names[h], target, mean, se, *np.maximum(mean + se * _INTERVAL, 0), cases[g]))
    table = table_from_rows(["source", "target", *ESTIMATE_COLUMNS[1:], "cases"], rows)
    by_source = table["cases"].reshape(len(names), -1)
    return {"transmission": table | {"share": (by_source / by_source.sum(axis=0)).ravel()}}


def _gradient(structure: StratifiedStructure, jet: Jet, stratum: int, periods: range) -> Array:
    """Of the sum of one stratum's values, by the parameters."""
    layout, own = structure.layout, np.arange(structure.n_strata)[:, None] == stratum
    score = np.zeros((layout.n_bases, layout.n_units))
    for a, change in jet.first.items():
        values = (change * own).reshape(-1, layout.n_units)
        layout.add_score(score, structure.channels[a], values, structure.stacked_rows(periods))
    return layout.gradient(score)


def _seasonality(structure: StratifiedStructure, parameters: Array) -> dict[str, Table]:
    """The factor of the harmonics over their longest cycle in each stratum; a geometric mean if areas differ."""
    matches = [_HARMONIC.fullmatch(effect.regressor.basis_key) for effect in structure.layout.effects]
    cycles: dict[str, float] = {}
    for effect, match in zip(structure.layout.effects, matches, strict=True):
        if match:
            cycle = float(match[1] or structure.panel.calendar.frequency)
            cycles[effect.channel] = max(cycles.get(effect.channel, 0), cycle)
    if not cycles:
        return {}
    longest = int(np.ceil(max(cycles.values())))
    if longest > structure.stop:
        structure = StratifiedStructure(structure.spec, Problem(structure.panel, structure.drivers.weights), longest)
    coefficients = structure.layout.coefficients(parameters * [match is not None for match in matches])
    rows = []
    for part, cycle in cycles.items():
        factors = np.exp(structure.predictor(part, coefficients, range(int(np.ceil(cycle)))).mean(axis=2))
        for name, curve in zip(structure.cells.names, factors.T, strict=True):
            rows += [(part, name, t, factor) for t, factor in enumerate(curve)]
    return {"seasonality": table_from_rows(["part", "unit", "t", "factor"], rows)}
