"""A maximum of the stratified likelihood, with any trouble named."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtri

from netspread.arrays import Array
from netspread.errors import listing
from netspread.models.endemic_epidemic.random_effects import SMALLEST_SD, Penalty
from netspread.models.endemic_epidemic.search import Explored
from netspread.models.endemic_epidemic.structure import SIZE
from netspread.models.interface import Fit
from netspread.models.stratified.likelihood import StratifiedLikelihood
from netspread.numerics.bordered import Bordered
from netspread.numerics.newton import Maximum, damped_inverse


@dataclass(frozen=True)
class StratifiedFit(Fit):
    """`information` includes the random effects' penalty, and is the identity's for the parameters that are `held`:
    those that do not exist, and those that the data leave open."""

    parameters: Array
    spread: Array
    information: Bordered
    held: Array
    loglik: float
    n_obs: int
    explored: Explored = field(default_factory=Explored)


def conclude(
    likelihood: StratifiedLikelihood, penalty: Penalty, maximum: Maximum, spread: Array, reach: Array
) -> StratifiedFit:
    layout, parameters = likelihood.layout, maximum.parameters
    open_, warnings = np.zeros(len(reach), bool), ["the fit did not converge"]
    if maximum.converged:
        bound = parameters <= likelihood.structure.lowest
        inverse, damping = damped_inverse(maximum.at.information.without(layout.absent | bound), reach)
        open_ = (inverse.blocks().diagonal() * reach**2 > min(1e5, 0.1 / damping)) & ~layout.absent & ~layout.random
        open_ |= bound
        warnings = _explain(likelihood, parameters, open_)
        warnings += [
            f"{group.kind} effects in {listing(group.channels)}: their covariance is at its boundary"
            for group, root in zip(penalty.groups, penalty.roots(spread), strict=True)
            if root.diagonal().min() < 20 * SMALLEST_SD
        ]
    held = open_ | layout.absent
    loglik = maximum.at.value + float(parameters @ (penalty.precision(spread)[0] @ parameters)) / 2
    information = maximum.at.information.without(held)
    return StratifiedFit(
        likelihood.stop,
        maximum.converged,
        (*warnings, *likelihood.data.warnings(likelihood.stop)),
        parameters,
        spread,
        information,
        held,
        loglik,
        likelihood.n_obs,
    )


def draw_parameters(
    likelihood: StratifiedLikelihood, fit: StratifiedFit, reach: Array, count: int, rng: np.random.Generator
) -> list[Array]:
    """Normal around the estimate, but within the 99.99% likelihood region.

    The log of a rate near 0 has a huge error, whose upper tail the data rule out and would make paths explode.
    So the entries of a free matrix are normal on their own scale, and a draw outside the region is pulled in.
    """
    structure, covariance = likelihood.structure, damped_inverse(fit.information, reach)[0]
    errors = ~fit.held * np.array([covariance.root_times(z) for z in rng.standard_normal((count, len(reach)))])
    if structure.mixing.free:
        errors[:, structure.mixing_places] = np.log(np.maximum(1 + errors[:, structure.mixing_places], 1e-10))
    lowest = fit.loglik - chdtri(max((~fit.held).sum(), 1), 1e-4) / 2
    result = []
    for error in errors:
        nearer = (np.maximum(fit.parameters + error / 2**halvings, structure.lowest) for halvings in range(10))
        result.append(next((x for x in nearer if likelihood.value(x) >= lowest), fit.parameters))
    return result


def _explain(likelihood: StratifiedLikelihood, parameters: Array, open_: Array) -> list[str]:
    structure, layout = likelihood.structure, likelihood.layout
    causes: dict[str, list[str]] = {}
    for place in np.flatnonzero(open_):
        cause = "the data do not determine these parameters, which may belong to a rate of 0"
        if parameters[place] <= structure.lowest[place]:
            cause = "estimated at the boundary 0, and so without a standard error"
        elif layout.effects[place].channel == SIZE and parameters[place] > 5:
            cause = "no overdispersion: these sizes are at the Poisson limit"
        elif structure.mixing.free and place in structure.mixing_places and parameters[place] < -10:
            cause = "these entries of the matrix are estimated as 0, and have no standard error"
        causes.setdefault(cause, []).append(layout.names[place])
    return [f"{cause}: {listing(names)}" for cause, names in causes.items()]
