"""Starting values, and checks that the data can bear the model."""

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError, listing
from netspread.models.endemic_epidemic import start as plain_start
from netspread.models.endemic_epidemic.config import EndemicEpidemic, Part
from netspread.models.endemic_epidemic.likelihood import Observations
from netspread.models.endemic_epidemic.structure import SIZE, Structure
from netspread.models.interface import Problem
from netspread.models.stratified.likelihood import StratifiedCounts
from netspread.models.stratified.structure import StratifiedStructure
from netspread.numerics.bordered import Inverse

_POISSON_LOG_SIZE = 40.0


def _neutral(structure: StratifiedStructure) -> Array:
    parameters = np.zeros(len(structure.layout.effects))
    parameters[structure.driver_places] = structure.drivers.start
    parameters[structure.mixing_places] = structure.mixing.start()
    return parameters


def _least_squares(data: StratifiedCounts, periods: range, pairs: list[tuple[str, str]]) -> tuple[Inverse, Array]:
    """The inverse of the fixed regressors' correlation matrix over these pairs of channels, and their scales."""
    layout, stacked = data.structure.layout, data.structure.stacked_rows(periods)
    used = 1.0 * data.used_strata(periods).reshape(-1, layout.n_units)
    products = np.zeros((layout.n_bases, layout.n_bases, layout.n_units))
    for first, second in pairs:
        layout.add_information(products, first, second, used, stacked)
    gram = layout.information(products)
    active = (gram.diagonal() > 0) & ~layout.random
    scale = active / np.sqrt(gram.diagonal() + ~active)
    return Inverse(gram.scaled(scale).plus_diagonal(1e-12 + ~active)), scale


def check_design(data: StratifiedCounts, stop: int) -> None:
    structure, periods = data.structure, range(data.structure.first, stop)
    pairs = [(name, name) for name in structure.layout.bases]
    if structure.mixing.free:
        pairs.append(("ar", structure.mixing.channels[0]))
    tied = _least_squares(data, periods, pairs)[0].blocks().diagonal() > 1e8
    if tied.any():
        names = [structure.layout.names[place] for place in np.flatnonzero(tied)]
        hint = (
            "; an estimated matrix already has a rate for each stratum" if tied[structure.mixing_places].any() else ""
        )
        raise InputError(f"these terms are collinear, so drop one of them: {listing(names)}{hint}")
    mean = structure.observed_as(np.sum(list(structure.part_means(_neutral(structure), data.periods).values()), axis=0))
    for row, stratum, unit in np.argwhere((data.counts[structure.first :] > 0) & ~(mean > 0))[:1]:
        where = structure.panel.cell_name(data.periods[row], unit)
        where = where if structure.summed else f"stratum '{structure.cells.names[stratum]}' of {where}"
        cause = "check its population and offset" if "endemic" in structure.parts else "add an endemic part"
        raise InputError(f"{where} has cases, but its mean must be 0; {cause}")


def starting_values(data: StratifiedCounts, stop: int, own: Array | None = None) -> Array:
    """Rates at which the parts share the cases evenly, with the endemic one as near each cell's level as it can be.

    `own` takes the place of the drivers' starting values.
    """
    structure, layout, periods = data.structure, data.structure.layout, range(data.structure.first, stop)
    parameters, used = _neutral(structure), data.used_strata(periods)
    if own is not None:
        parameters[structure.driver_places] = own
    cases = (data.counts[:stop].sum(axis=0) + 0.5) / len(structure.parts)
    score = np.zeros((layout.n_bases, layout.n_units))
    for name, mean in structure.part_means(parameters, periods).items():
        exposure = structure.observed_as(np.where(used, mean, 0).sum(axis=0))
        level = np.full(cases.shape, np.log(cases.sum() / (exposure.sum() or 1.0)))
        if name == "endemic":
            level[exposure > 0] = np.log(cases[exposure > 0] / exposure[exposure > 0])
        if name == "ar" and structure.mixing.free:
            parameters[structure.mixing_places] += level[0, 0]
        else:
            layout.add_score(score, name, (used * level).reshape(-1, layout.n_units), structure.stacked_rows(periods))
    parameters[_sizes_without_cases(data, periods)] = _POISSON_LOG_SIZE
    inverse, scale = _least_squares(data, periods, [(name, name) for name in structure.parts])
    return np.asarray(parameters + scale * (inverse @ (scale * layout.gradient(score))))


def _sizes_without_cases(data: StratifiedCounts, periods: range) -> Array:
    """Such a size would sink to 0 and leave its mean free, which would spoil the forecast of the area's total."""
    structure, layout = data.structure, data.structure.layout
    places, score = layout.in_channel(SIZE).astype(int), np.zeros((layout.n_bases, layout.n_units))
    if len(places):
        cases = data.counts[periods.start : periods.stop] * data.used_strata(periods)
        layout.add_score(score, SIZE, cases.reshape(-1, layout.n_units), structure.stacked_rows(periods))
    return np.asarray(places[layout.gradient(score)[places] == 0])


def reach(structure: StratifiedStructure) -> Array:
    """How far a predictor moves with each parameter. The weights' parameters act as in a model of area totals."""
    result, weights = structure.layout.reach.copy(), structure.drivers.weights
    if weights and weights.names:
        spec = EndemicEpidemic(network=Part(), lags=structure.spec.lags)
        areas = Structure(spec, Problem(structure.panel, weights), structure.stop)
        result[structure.driver_places] = plain_start.reach(Observations(areas))[areas.driver_places]
    return result
