"""Further starts, for a likelihood that can have several maxima.

The mean is a sum of parts. Where the epidemic rates are constant and the weights fixed, it is linear in those rates,
and one start will do. Otherwise the parts can trade roles, as when either explains the season, and each way is
a maximum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.start import starting_values
from netspread.numerics.newton import Evaluation, Maximum, damped_inverse

_INTERCEPTS = {(), ("unit",), ("C(unit)",), ("stratum",)}
_STARTS = 8
_WEIGHT_STARTS = 3  # where only weights or lags can make further maxima
_CELL_BUDGET = 500_000  # cells times starts: large data get fewer, and at least one
_WIDENING = 4  # times as many starts, once there is more than one maximum
_REFIT_STARTS = 2
_REFIT_CELL_BUDGET = 5_000
_GROWTH = 1.1  # of the periods, after which a refit searches in full again
_MOST_OTHERS = 3
_PREDICTOR_SDS = (2.0, 4.0)
_WEIGHT_LOG_SD = 1.5
_SIDES = (-1.0, 1.0)  # the first starts lie below and above the given weights and lags
_DISTINCT = 0.01  # in log-likelihood
_UNIDENTIFIED_VARIANCE = 1e4  # in predictor units
_SEVERAL = "the likelihood has several maxima"
LOST_MAXIMUM = f"{_SEVERAL}, and the fit from a higher one did not converge; try simpler formulas or weights"


@dataclass(frozen=True)
class Explored:
    """What a refit needs to know: the `periods` of the last full search, and the next highest maxima."""

    periods: int = 0
    others: tuple[Array, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """`higher` is None unless a start did better than the fit in hand."""

    higher: Array | None
    explored: Explored
    warnings: tuple[str, ...]


def can_have_several_maxima(structure: MeanStructure) -> bool:
    return bool(structure.lagged.names) or _rates_vary(structure)


def _rates_vary(structure: MeanStructure) -> bool:
    parts = structure.parts
    return len(parts) > 1 and any(set(parts[name].formula) - _INTERCEPTS for name in structure.lagged.parts)


class Search:
    """Of an objective that is made from a likelihood. The more `cells` that has, the fewer starts are tried."""

    def __init__(
        self, likelihood: Likelihood, objective: Callable[[Array], Evaluation], parameter_scale: Array, cells: int
    ) -> None:
        self.likelihood, self.structure, self.periods = likelihood, likelihood.structure, likelihood.stop
        self.objective, self.parameter_scale, self.cells = objective, parameter_scale, cells

    def around(self, parameters: Array, converged: bool, earlier: Explored | None = None) -> Outcome:
        """Try to beat the fit at `parameters`. A refit follows the `earlier` maxima, and adds few new starts."""
        rng = np.random.default_rng(self.periods)
        in_hand = Maximum(parameters, self.objective(parameters), converged)
        climb = partial(self._climb, known=in_hand if converged else None)
        maxima = [in_hand, *map(climb, earlier.others if earlier else ())]
        is_full = earlier is None or self.periods >= _GROWTH * earlier.periods
        searched = earlier.periods if earlier and not is_full else self.periods
        count = self._n_starts(is_full)
        maxima += [climb(self._scattered(rng, k)) for k in range(count)]
        if is_full and len(self._peaks(maxima)) > 1:
            maxima += [climb(self._scattered(rng, k)) for k in range(count, _WIDENING * count)]
        reached = max((each.at.value for each in maxima if each.converged), default=np.inf)
        lost = (LOST_MAXIMUM,) * any(each.at.value > reached + _DISTINCT for each in maxima)
        if not (peaks := self._peaks(maxima)) or peaks[0].at.value < in_hand.at.value - _DISTINCT:
            return Outcome(None, Explored(searched), lost)
        best, *others = peaks
        is_higher = not converged or best.at.value > in_hand.at.value + _DISTINCT
        return Outcome(
            best.parameters if is_higher else None,
            Explored(searched, tuple(other.parameters for other in others[:_MOST_OTHERS])),
            lost or ((_warning(maxima, best, others[0], earlier is not None),) if others else ()),
        )

    def _n_starts(self, is_full: bool) -> int:
        if is_full:
            return min(max(_CELL_BUDGET // self.cells, 1), _STARTS if _rates_vary(self.structure) else _WEIGHT_STARTS)
        return min(_REFIT_CELL_BUDGET // self.cells, _REFIT_STARTS) if _rates_vary(self.structure) else 0

    def _peaks(self, maxima: list[Maximum]) -> list[Maximum]:
        """The distinct maxima, highest first. A start that lost a part or a kernel has only stopped on a plateau."""
        distinct = _distinct(maxima)
        unidentified = [self._n_unidentified(maximum) for maximum in distinct]
        return [maximum for maximum, count in zip(distinct, unidentified, strict=True) if count <= unidentified[0]]

    def _climb(self, start: Array, known: Maximum | None) -> Maximum:
        return self.likelihood.maximum(self.objective, start, self.parameter_scale, known=known)

    def _scattered(self, rng: np.random.Generator, number: int) -> Array:
        """The usual start for other weights and lags, with each term of a log rate moved alike in all units."""
        structure, layout, given = self.structure, self.structure.layout, self.structure.lagged.start
        indices = structure.weight_indices
        shifts = _WEIGHT_LOG_SD * (_SIDES[number] if number < len(_SIDES) else rng.standard_normal(len(given)))
        is_scale = (np.arange(len(given)) < structure.lagged.n_link_parameters) & (given != 0)
        own = np.where(is_scale, given * np.exp(shifts), given + shifts / self.parameter_scale[indices])
        for free in (np.isin(indices, each) for each in structure.free_lag_indices):
            own[free] = rng.dirichlet(np.ones(free.sum()))
        with np.errstate(all="ignore"):
            own = np.where(own < structure.lowest[indices], 2 * given - own, own)
            start = starting_values(self.likelihood.observations, self.periods, own)
        if not _rates_vary(structure):
            return start
        logged = {name for name, part in structure.parts.items() if part.link == "log"}
        moves = np.array([effect.predictor in logged for effect in layout.effects]) & ~layout.random & ~layout.absent
        shared, local = rng.standard_normal(len(layout.shared)), rng.standard_normal(len(layout.local))
        noise = layout.join(shared, np.tile(local, layout.n_units))
        return np.asarray(start + moves * _PREDICTOR_SDS[number % len(_PREDICTOR_SDS)] * noise / self.parameter_scale)

    def _n_unidentified(self, maximum: Maximum) -> int:
        absent = self.structure.layout.absent
        inverse = damped_inverse(maximum.at.information.without(absent), self.parameter_scale)[0]
        return int(np.sum(~absent & (inverse.blocks().diagonal() * self.parameter_scale**2 > _UNIDENTIFIED_VARIANCE)))


def _distinct(maxima: list[Maximum]) -> list[Maximum]:
    """One for each height that converged starts reached, highest first."""
    result: list[Maximum] = []
    for maximum in sorted((each for each in maxima if each.converged), key=lambda each: -each.at.value):
        if not result or maximum.at.value < result[-1].at.value - _DISTINCT:
            result.append(maximum)
    return result


def _warning(maxima: list[Maximum], best: Maximum, other: Maximum, is_refit: bool) -> str:
    if is_refit:
        # Without numbers, so that the warnings of many refits are counted as one.
        return f"{_SEVERAL}, and the highest one found is used"
    reached = sum(each.converged and each.at.value >= best.at.value - _DISTINCT for each in maxima)
    return (
        f"{_SEVERAL}: {reached} of {len(maxima)} starts reached the one reported, and the next is "
        f"{best.at.value - other.at.value:.2f} lower in log-likelihood; standard errors ignore the others, and "
        "simpler formulas or weights may leave only one"
    )
