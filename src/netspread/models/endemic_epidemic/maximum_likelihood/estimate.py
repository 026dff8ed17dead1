"""A maximum of the likelihood, with any trouble named."""

from dataclasses import dataclass, field, replace

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import size_of
from netspread.errors import listing
from netspread.models.endemic_epidemic.layout import Layout
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.mean import LARGEST_LOG_SIZE, MeanStructure
from netspread.models.endemic_epidemic.predictors import SIZE, ZERO
from netspread.models.endemic_epidemic.random_effects import SMALLEST_SD, Penalty
from netspread.models.endemic_epidemic.search import Explored
from netspread.models.interface import Fit
from netspread.numerics.bordered import Bordered, Inverse
from netspread.numerics.newton import Maximum, damped_inverse

# A parameter is undetermined if its standard error spans a factor of exp(1000) in the part that it acts on.
_UNDETERMINED_VARIANCE = 1e6
_POISSON_LOG_SIZE = 5.0  # an undetermined size above this has run towards infinity
_NEGLIGIBLE_ZEROS = 1e-3  # the expected number of extra zeros
_NO_ZEROS_LOGIT = -40.0
_AS_GOOD_AS_KNOWN = 1e8  # an information
_FEWEST_SERIES_WITH_PERIOD_EFFECT = 5


@dataclass(frozen=True)
class ChangePoint:
    """`period` is the first after the step, with its interval in `limits`, or None if there is no step.

    `dispersion` is the factor by which the test's `statistic` was divided.
    """

    period: int | None = None
    limits: tuple[int, ...] = ()
    statistic: float = np.nan
    p_value: float = np.nan
    dispersion: float = np.nan


@dataclass(frozen=True)
class Estimate(Fit):
    """`loglik` and `information` include the penalty of any random effects, whose covariance `variances` describes.

    `names` are those of the parameters, by which a fit can start one to other data.
    """

    parameters: Array
    variances: Array
    information: Bordered
    undetermined: Array
    loglik: float
    n_obs: int
    names: tuple[str, ...]
    explored: Explored = field(default_factory=Explored)
    change: ChangePoint = field(default_factory=ChangePoint)

    def covariance(self, absent: Array, parameter_scale: Array) -> tuple[Inverse, Array]:
        """With the mask of the parameters that count as known, since they are absent or undetermined."""
        held = self.undetermined | absent
        return damped_inverse(self.information.without(held), parameter_scale)[0], held

    def aligned_to(self, layout: Layout, n_variances: int) -> "Estimate | None":
        """This fit in a model of other data. New period effects are 0 and as good as known; no more may differ."""
        if self.names == tuple(layout.names):
            return self
        earlier = {name: index for index, name in enumerate(self.names)}
        indices = np.array([earlier.get(name, -1) for name in layout.names])
        if not layout.by_period or len(self.variances) != n_variances:
            return None
        if (np.delete(indices, layout.period_indices) < 0).any():
            return None

        def moved(values: Array) -> Array:
            return np.where(indices < 0, np.zeros_like(values[0]), values[indices])

        old = self.information
        shared = indices[: layout.period_indices[-1] + 1]
        information = Bordered(old.shared[np.ix_(shared, shared)], old.cross[..., shared], old.local)
        return replace(
            self,
            parameters=moved(self.parameters),
            information=information.without(indices < 0).plus_diagonal(_AS_GOOD_AS_KNOWN * (indices < 0)),
            undetermined=moved(self.undetermined),
            names=tuple(layout.names),
            explored=replace(self.explored, others=tuple(map(moved, self.explored.others))),
        )


def conclude(
    likelihood: Likelihood, penalty: Penalty, maximum: Maximum, variances: Array, parameter_scale: Array
) -> Estimate:
    layout, at = likelihood.layout, maximum.at
    parameters, undetermined = maximum.parameters.copy(), np.zeros(len(parameter_scale), dtype=bool)
    warnings = ["the fit did not converge"]
    if maximum.converged:
        bound = parameters <= likelihood.structure.lowest
        at = replace(at, information=at.information.without(bound))
        undetermined = _not_identified(likelihood, parameters, at.information, layout.absent | bound, parameter_scale)
        no_zeros = _without_extra_zeros(likelihood, parameters)
        undetermined &= ~no_zeros
        warnings = _name_trouble(likelihood, parameters, undetermined) if undetermined.any() else []
        if no_zeros.any():
            warnings.append("no zero inflation: the fit is that without the part zero, whose terms are not determined")
            undetermined |= no_zeros
        if bound.any():
            names = listing(layout.names[index] for index in np.flatnonzero(bound))
            warnings.append(f"estimated at the boundary 0, and so without a standard error: {names}")
            undetermined |= bound
        if not undetermined.any() and not likelihood.barrier:
            parameters = np.maximum(parameters + maximum.last_step, likelihood.structure.lowest)
        if likelihood.barrier:
            warnings.append("the identity link takes some means to 0, where standard errors are not reliable")
        spec = likelihood.structure.spec
        if spec.period_part and getattr(spec, "joint_mode", False):
            warnings.append(f"joint_mode overestimates the {spec.period_part} part; use the fit for forecasts only")
        if spec.period_part and spec.has_size and layout.n_series < _FEWEST_SERIES_WITH_PERIOD_EFFECT:
            warnings.append("with so few series, the period effect and the size can hardly be told apart")
        for group, root in zip(penalty.groups, penalty.roots(variances), strict=True):
            if group.is_smooth and root[0, 0] < 20 * SMALLEST_SD:
                warnings.append(f"{group.term.name} in {group.predictors[0]} has no bend, and its band allows for none")
            elif root.diagonal().min() < 20 * SMALLEST_SD:
                what = "the variance is" if len(root) == 1 else "a variance or a correlation is"
                warnings.append(f"{group.term.name} effects in {listing(group.predictors)}: {what} at its boundary")
    return Estimate(
        likelihood.stop,
        maximum.converged,
        (*warnings, *likelihood.observations.warnings(likelihood.stop)),
        parameters,
        variances,
        at.information,
        undetermined,
        at.value,
        likelihood.n_obs,
        tuple(layout.names),
    )


def _without_extra_zeros(likelihood: Likelihood, parameters: Array) -> Array:
    """The mask of the part zero's parameters, if it has vanished.

    Its slopes are then arbitrary, and could bring zeros back in a forecast. They are set to 0 in `parameters`.
    """
    structure, layout, result = likelihood.structure, likelihood.layout, np.zeros(len(parameters), dtype=bool)
    if not structure.spec.zero:
        return result
    zero = structure.zero_probability(layout.coefficients(parameters), range(likelihood.stop))
    if np.sum(likelihood.observations.used[: likelihood.stop] * zero) < _NEGLIGIBLE_ZEROS:
        result[layout.indices_of(ZERO)] = True
        result &= ~layout.absent & ~layout.random
        if (intercept := f"{ZERO}.intercept") in layout.names:
            parameters[result] = 0.0
            parameters[layout.names.index(intercept)] = _NO_ZEROS_LOGIT
    return result


def _not_identified(
    likelihood: Likelihood, parameters: Array, information: Bordered, held: Array, parameter_scale: Array
) -> Array:
    """The fixed parameters that the data do not determine."""
    layout = likelihood.layout
    inverse, damping = damped_inverse(information.without(held), parameter_scale)
    variance = np.where(held | layout.random, 0.0, inverse.blocks().diagonal() * parameter_scale**2)
    unidentified = variance > min(_UNDETERMINED_VARIANCE, 0.1 / damping)
    if (layout.split(variance)[0] > 10).sum() > 1:
        held = held | layout.random | (layout.shrinkage > 0)
        held[layout.indices_of(*likelihood.structure.distribution_parameters, ZERO)] = True
        inverse, damping = damped_inverse(likelihood.expected_information(parameters).without(held), parameter_scale)
        unidentified |= ~held & (
            inverse.blocks().diagonal() * parameter_scale**2 > min(_UNDETERMINED_VARIANCE, 0.1 / damping)
        )
    return np.asarray(unidentified)


def _name_trouble(likelihood: Likelihood, parameters: Array, undetermined: Array) -> list[str]:
    """Sort the undetermined parameters by cause. Sizes at the Poisson limit are set to it in `parameters`."""
    layout, structure = likelihood.layout, likelihood.structure
    rest, warnings = undetermined.copy(), []
    given = structure.given_past(parameters, range(structure.first_period, likelihood.stop))
    sizes = layout.indices_of(SIZE)
    poisson = sizes[undetermined[sizes] & (parameters[sizes] > _POISSON_LOG_SIZE)]
    if structure.spec.has_size_formula:
        largest = np.log(size_of(given.distribution).max())
        if undetermined[sizes].any() and largest > _POISSON_LOG_SIZE:
            rest[sizes] = False
            warnings.append("no overdispersion in some or all counts, so terms of the size have no standard errors")
    elif len(poisson):
        parameters[poisson], rest[poisson] = LARGEST_LOG_SIZE, False
        names = listing(layout.names[index] for index in poisson)
        warnings.append(f"no overdispersion: the negative binomial is reported at its Poisson limit ({names})")
    entries = structure.mixing_indices
    if len(zero := entries[rest[entries] & (parameters[entries] < -10)]) and len(entries) > 1:
        rest[zero] = False
        names = listing(layout.names[index] for index in zero)
        warnings.append(f"these entries of the matrix are estimated as 0, and have no standard error: {names}")
    cases = layout.by_unit(likelihood.observations.cases_by_series(likelihood.stop))
    totals = {name: layout.by_unit(np.abs(mean).sum(axis=0)) for name, mean in given.parts.items()}
    warnings += _name_empty_units(structure, cases == 0, totals, rest)
    for name, total in totals.items():
        own = np.isin(np.arange(len(rest)), layout.indices_of(name))
        if (rest & own).any() and total.sum() < 1e-5 * max(cases.sum(), 1):
            rest[own] = False
            if name in structure.lagged.terms:
                rest[structure.weight_indices[structure.lagged.terms[name].own]] = False
            warnings.append(f"the {name} part is estimated as 0, so its parameters have no standard errors")
        vanished = layout.split(rest & own)[1] & (total < 1e-4)[:, None]
        if vanished.any():
            layout.split(rest)[1][vanished] = False
            names = _units(structure, np.asarray(vanished.any(axis=1)))
            warnings.append(f"the {name} part is 0 in some units, whose own terms have no standard errors: {names}")
    if rest.any():
        names = listing(layout.names[index] for index in np.flatnonzero(rest))
        warnings.append(f"the information matrix is singular: the data do not determine {names}")
    return warnings


def _name_empty_units(structure: MeanStructure, empty: Array, totals: dict[str, Array], rest: Array) -> list[str]:
    """What units without cases leave undetermined, which is then taken off `rest`."""
    layout, warnings = structure.layout, []
    shared, local = layout.split(rest)
    is_size = np.array([effect.predictor == SIZE for effect in layout.local], dtype=bool)
    named = empty & local[:, ~is_size].any(axis=1)
    for slot, effect in enumerate(layout.local):
        intercept = f"{effect.predictor}.intercept"
        is_reference = effect.regressor.name == "intercept" and layout.split(layout.absent)[1][0, slot]
        if is_reference and intercept in layout.names and totals[effect.predictor][0] < 1e-4:
            shared[layout.names.index(intercept)], local[:, slot], named[0] = False, False, empty[0]
            warnings.append(
                f"the {effect.predictor} part is 0 in the reference unit {structure.panel.units[0]}, so that no "
                "unit's intercept has a standard error; write 0 + unit"
            )
    if named.any():
        warnings.append(f"units with no cases have no finite intercept of their own: {_units(structure, named)}")
    if (sizeless := empty & local[:, is_size].any(axis=1)).any():
        warnings.append(f"units with no cases have no size of their own above 0: {_units(structure, sizeless)}")
    local[empty] = False
    return warnings


def _units(structure: MeanStructure, mask: Array) -> str:
    return listing(structure.panel.units[unit] for unit in np.flatnonzero(mask))
