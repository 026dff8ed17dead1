"""Starting values, and the checks of a design that fall out of finding them."""

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError, listing
from netspread.models.design import rows
from netspread.models.endemic_epidemic.likelihood import Observations
from netspread.numerics.bordered import Inverse

_SHARES = {"ar": 0.4, "network": 0.2, "endemic": 0.4}


def _gram(observations: Observations, stop: int) -> tuple[Inverse, Array, Array]:
    """The inverse of the fixed regressors' Gram matrix scaled to a unit diagonal, that scale, and the cells used."""
    structure, layout = observations.structure, observations.structure.layout
    periods = slice(structure.first, stop)
    used = 1.0 * observations.used[periods]
    total = np.zeros((layout.n_bases, layout.n_bases, layout.n_units))
    for channel in layout.bases:
        layout.add_information(total, channel, channel, used, periods)
    gram = layout.information(total)
    skipped = layout.random | (gram.diagonal() <= 0)
    scale = np.where(skipped, 0.0, 1 / np.sqrt(np.where(skipped, 1.0, gram.diagonal())))
    return Inverse(gram.scaled(scale).plus_diagonal(np.where(skipped, 1.0, 1e-12))), scale, used


def check_design(observations: Observations, stop: int) -> None:
    structure = observations.structure
    inflation = _gram(observations, stop)[0].blocks().diagonal()
    if (inflation > 1e8).any():
        names = [structure.layout.names[place] for place in np.flatnonzero(inflation > 1e8)]
        raise InputError(f"these terms are collinear, so drop one of them: {listing(names)}")
    periods = observations.periods
    possible = sum(_exposures(observations, periods.stop).values())
    impossible = np.argwhere((observations.counts[periods.start :] > 0) & ~(np.asarray(possible) > 0))
    if len(impossible):
        cell = structure.panel.cell_name(periods[impossible[0, 0]], impossible[0, 1])
        cause = "the offset is 0" if "endemic" in structure.parts else "there is no endemic part"
        raise InputError(f"{cell} has cases, but its mean must be 0: {cause}, and no earlier case reaches it")


def _exposures(observations: Observations, stop: int, own: Array | None = None) -> dict[str, Array]:
    """offset * driver of each part in the cells used, at the drivers' parameters `own` or else their start."""
    structure = observations.structure
    parameters = np.zeros(len(structure.layout.effects))
    parameters[structure.driver_places] = structure.drivers.start if own is None else own
    drivers, used = observations.drivers(parameters, stop, False), observations.used[structure.first : stop]
    return {
        name: used * rows(offset, structure.first, stop) * (drivers[name].value[: len(used)] if name in drivers else 1)
        for name, offset in structure.offsets.items()
    }


def _typical_rates(observations: Observations, stop: int, own: Array | None = None) -> dict[str, Array]:
    """Rates (n,) at which each part explains a share of the cases."""
    structure, result = observations.structure, {}
    cases = observations.counts[:stop].sum(axis=0) + 0.5
    terms = structure.drivers.terms
    shares = {name: _SHARES["network"] / len(terms) if name in terms else _SHARES[name] for name in structure.parts}
    for name, exposure in _exposures(observations, stop, own).items():
        share = shares[name] / sum(shares.values())
        totals = exposure.sum(axis=0)
        rate = np.full(len(cases), share * cases.sum() / (totals.sum() if totals.sum() > 1e-250 else 1.0))
        if name == "endemic":
            rate = np.where(totals > 0, share * cases / np.where(totals > 0, totals, 1), rate)
        result[name] = rate
    return result


def starting_values(observations: Observations, stop: int, own: Array | None = None) -> Array:
    """Least squares towards the typical rates."""
    structure, layout = observations.structure, observations.structure.layout
    inverse, scale, used = _gram(observations, stop)
    score, periods = np.zeros((layout.n_bases, layout.n_units)), slice(structure.first, stop)
    for name, rate in _typical_rates(observations, stop, own).items():
        target = np.log(rate) if structure.parts[name].link == "log" else np.median(rate)
        layout.add_score(score, name, used * target, periods)
    parameters = scale * (inverse @ (scale * layout.gradient(score)))
    parameters[structure.driver_places] = structure.drivers.start if own is None else own
    return np.asarray(parameters)


def reach(observations: Observations) -> Array:
    """How far the log of a part moves for a unit change of each parameter, whatever units the weights are in."""
    structure = observations.structure
    result = structure.layout.reach.copy()
    for term in structure.drivers.terms.values():
        if not term.names:
            continue
        jet = term.weights.unscaled(derivatives=True)
        for index, slope in jet.first.items():
            change = max(np.abs(slope).sum(), 1e-300)
            # A kernel's range must not be stepped over, though the weights change little at first.
            bend = np.abs(jet.second.get((index, index), 0.0)).sum() / change
            relative = max(change / max(jet.value.sum(), 1e-300), 2 * bend)
            result[structure.driver_places[term.own][index]] = relative if 1e-100 < relative < np.inf else 1.0
    return result


def with_identity_links(observations: Observations, stop: int, reach: Array) -> Array:
    """`reach` with the coefficients of identity links measured against their part's typical rate."""
    structure, result = observations.structure, reach.copy()
    if structure.identity_parts:
        rates = _typical_rates(observations, stop)
        for name in structure.identity_parts:
            result[structure.layout.in_channel(name)] /= np.median(rates[name])
    return result
