"""Starting values, and the checks of a design that fall out of finding them."""

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError, listing
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.layout import Information
from netspread.models.endemic_epidemic.mean import MeanStructure, part_means
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.predictors import SIZE, ZERO
from netspread.numerics.bordered import Inverse
from netspread.terms.variables import rows

_SHARES = {"ar": 0.4, "network": 0.2, "endemic": 0.4}
_NEARLY_POISSON = 40.0  # a log size
_FEW_EXTRA_ZEROS = -2.0  # a logit


def starting_values(observations: Observations, stop: int, own: Array | None = None) -> Array:
    """Least squares towards the typical rates. `own` takes the place of those of the weights and lags."""
    structure = observations.structure
    layout, mixing = structure.layout, structure.series.mixing
    inverse, scale, used = _gram(observations, stop)
    score, periods = layout.no_score(), slice(structure.first_period, stop)
    given = _given_values(structure, own)
    for name, rate in _typical_rates(observations, stop, given).items():
        if name == "ar" and mixing and mixing.is_free:
            given[structure.mixing_indices] += np.log(rate[0])
        else:
            target = np.log(rate) if structure.parts[name].link == "log" else np.median(rate)
            layout.add_score(score, name, used * target, periods)
    if structure.spec.zero:
        layout.add_score(score, ZERO, used * _FEW_EXTRA_ZEROS, periods)
    if mixing and not structure.spec.has_size_formula:
        given[_sizes_without_cases(observations, stop)] = _NEARLY_POISSON
    return np.asarray(given + scale * (inverse @ (scale * layout.gradient(score))))


def check_design(observations: Observations, stop: int) -> None:
    structure, periods = observations.structure, observations.periods
    if (tied := _gram(observations, stop)[0].blocks().diagonal() > 1e8).any():
        names = listing(structure.layout.names[index] for index in np.flatnonzero(tied))
        hint = "; an estimated matrix already has a rate for each stratum" * bool(tied[structure.mixing_indices].any())
        raise InputError(f"these terms are collinear, so drop one of them: {names}{hint}")
    parts = _means_at_rate_one(observations, periods.stop, _given_values(structure))
    possible = structure.series.as_observed(np.sum(list(parts.values()), axis=0)) > 0
    for row, column in np.argwhere((observations.counts[periods.start :] > 0) & ~possible)[:1]:
        cell = structure.series.observed_name(periods[row], column)
        cause = "the offset is 0" if "endemic" in structure.parts else "there is no endemic part"
        raise InputError(f"{cell} has cases, but its mean must be 0: {cause}, and no earlier case reaches it")


def _given_values(structure: MeanStructure, own: Array | None = None) -> Array:
    """The parameters with the starts of the weights, lags and mixing, and 0 elsewhere."""
    parameters = np.zeros(len(structure.layout.effects))
    parameters[structure.weight_indices] = structure.lagged.start if own is None else own
    if structure.series.mixing:
        parameters[structure.mixing_indices] = structure.series.mixing.start
    return parameters


def _gram(observations: Observations, stop: int) -> tuple[Inverse, Array, Array]:
    """The inverse of the fixed regressors' Gram matrix scaled to a unit diagonal, that scale, and the cells used."""
    structure, layout = observations.structure, observations.structure.layout
    periods = slice(structure.first_period, stop)
    used, products = 1.0 * observations.used[periods], Information(layout)
    for predictor in layout.bases:
        products.add(predictor, predictor, used, periods)
    if (mixing := structure.series.mixing) and mixing.is_free:
        products.add("ar", mixing.predictors[0], used, periods)
    gram = products.matrix()
    skipped = layout.random | (layout.shrinkage > 0) | (gram.diagonal() <= 0)
    scale = np.where(skipped, 0.0, 1 / np.sqrt(np.where(skipped, 1.0, gram.diagonal())))
    return Inverse(gram.scaled(scale).plus_diagonal(np.where(skipped, 1.0, 1e-12))), scale, used


def _means_at_rate_one(observations: Observations, stop: int, parameters: Array) -> dict[str, Array]:
    """offset × weighted counts of each part, in the cells used."""
    first = observations.structure.first_period
    weighted_counts, used = observations.weighted_counts(parameters, stop, False), observations.used[first:stop]
    rates = {name: used * rows(offset, first, stop) for name, offset in observations.structure.offsets.items()}
    return part_means(rates, {name: Jet(jet.value[: len(used)]) for name, jet in weighted_counts.items()})


def _typical_rates(observations: Observations, stop: int, parameters: Array) -> dict[str, Array]:
    """Rates (m,) at which each part explains a share of the cases."""
    structure, result = observations.structure, {}
    cases = observations.cases_by_series(stop) + 0.5
    terms = structure.lagged.terms
    shares = {name: _SHARES["network"] / len(terms) if name in terms else _SHARES[name] for name in structure.parts}
    for name, mean in _means_at_rate_one(observations, stop, parameters).items():
        share = shares[name] / sum(shares.values())
        totals = mean.sum(axis=0)
        rate = np.full(len(cases), share * cases.sum() / (totals.sum() if totals.sum() > 1e-250 else 1.0))
        if name == "endemic":
            rate = np.where(totals > 0, share * cases / np.where(totals > 0, totals, 1), rate)
        result[name] = rate
    return result


def _sizes_without_cases(observations: Observations, stop: int) -> Array:
    """A stratum's would sink to 0 and leave its mean free, which would spoil the forecast of its unit's total."""
    layout = observations.structure.layout
    indices, score = layout.indices_of(SIZE), layout.no_score()
    if len(indices):
        score[layout.bases[SIZE].span] = observations.cases_by_series(stop)
    return np.asarray(indices[layout.gradient(score)[indices] == 0])


def scale_with_log_links(structure: MeanStructure) -> Array:
    """How far the log of a part moves for a unit change of each parameter, whatever units the weights are in."""
    result = structure.layout.parameter_scale.copy()
    for term in structure.lagged.terms.values():
        if not term.names:
            continue
        jet = term.weights.unscaled(derivatives=True)
        for index, slope in jet.first.items():
            change = max(np.abs(slope).sum(), 1e-300)
            # A kernel's range must not be stepped over, though the weights change little at first.
            curvature = np.abs(jet.second.get((index, index), 0.0)).sum() / change
            relative = max(change / max(jet.value.sum(), 1e-300), 2 * curvature)
            result[structure.weight_indices[term.own][index]] = relative if 1e-100 < relative < np.inf else 1.0
    return result


def with_identity_links(observations: Observations, stop: int, parameter_scale: Array) -> Array:
    """`parameter_scale` with the coefficients of identity links measured against their part's typical rate."""
    structure, result = observations.structure, parameter_scale.copy()
    rates = _typical_rates(observations, stop, _given_values(structure))
    for name in structure.identity_parts:
        result[structure.layout.indices_of(name)] /= np.median(rates[name])
    return result
