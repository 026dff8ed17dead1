"""A maximum of the likelihood, with any trouble named."""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.errors import listing
from netspread.models.endemic_epidemic.arrow import Arrow
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.newton import Maximum, damped_inverse
from netspread.models.endemic_epidemic.random_effects import SMALLEST_SD, Penalty
from netspread.models.endemic_epidemic.structure import SIZE
from netspread.models.interface import Fit

POISSON_LOG_SIZE = 60.0
# A parameter is undetermined if its standard error spans a factor of exp(300) in the part that it acts on.
_UNDETERMINED_VARIANCE = 1e5


@dataclass(frozen=True)
class Estimate(Fit):
    """`loglik` and `information` include the penalty of any random effects, whose covariance `spread` describes."""

    parameters: Array
    spread: Array
    information: Arrow
    undetermined: Array
    loglik: float
    n_obs: int


def conclude(likelihood: Likelihood, penalty: Penalty, maximum: Maximum, spread: Array, reach: Array) -> Estimate:
    layout, at = likelihood.layout, maximum.at
    parameters, undetermined = maximum.parameters.copy(), np.zeros(len(reach), dtype=bool)
    warnings = ["the fit did not converge"]
    if maximum.converged:
        inverse, damping = damped_inverse(at.information.without(layout.absent), reach)
        flat = inverse.blocks().diagonal() * reach**2 > min(_UNDETERMINED_VARIANCE, 0.1 / damping)
        undetermined = flat & ~layout.absent & ~layout.random
        warnings = _name_trouble(likelihood, parameters, undetermined) if undetermined.any() else []
        for group, root in zip(penalty.groups, penalty.roots(spread), strict=True):
            if root.diagonal().min() < 20 * SMALLEST_SD:
                what = "the variance is" if len(root) == 1 else "a variance or a correlation is"
                warnings.append(f"{group.kind} effects in {listing(group.channels)}: {what} at its boundary")
    return Estimate(
        likelihood.stop,
        maximum.converged,
        tuple(warnings),
        parameters,
        spread,
        at.information,
        undetermined,
        at.value,
        likelihood.n_obs,
    )


def _name_trouble(likelihood: Likelihood, parameters: Array, undetermined: Array) -> list[str]:
    """Sort the undetermined parameters by cause. Sizes at the Poisson limit are set to it in `parameters`."""
    layout, structure = likelihood.layout, likelihood.structure
    rest, warnings = undetermined.copy(), []
    sizes = layout.in_channel(SIZE)
    poisson = sizes[undetermined[sizes] & (parameters[sizes] > 5)]
    if len(poisson):
        parameters[poisson], rest[poisson] = POISSON_LOG_SIZE, False
        names = listing(layout.names[place] for place in poisson)
        warnings.append(f"no overdispersion: the negative binomial is reported at its Poisson limit ({names})")
    cases = likelihood.observations.counts[: likelihood.stop].sum(axis=0)
    empty = (cases == 0) & (layout.split(undetermined)[1].any(axis=1) | bool(layout.local and undetermined[0]))
    if empty.any():
        layout.split(rest)[1][empty] = False
        names = listing(structure.panel.units[unit] for unit in np.flatnonzero(empty))
        warnings.append(f"units with no cases have no finite intercept of their own, and get a mean of 0: {names}")
    means = structure.part_means(parameters, range(structure.first, likelihood.stop))
    for name, mean in means.items():
        places = layout.in_channel(name)
        if rest[places].any() and np.abs(mean).sum() < 1e-5 * max(cases.sum(), 1):
            rest[places] = False
            if name == "network":
                rest[[p for p in structure.driver_places if layout.names[p].startswith("weights.")]] = False
            warnings.append(f"the {name} part is estimated as 0, so its parameters have no standard errors")
    if rest.any():
        names = listing(layout.names[place] for place in np.flatnonzero(rest))
        warnings.append(f"the information matrix is singular: the data do not determine {names}")
    return warnings
