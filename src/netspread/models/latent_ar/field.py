"""The latent field, which is all variables with a Gaussian prior: z, the units' effects and the shared coefficients.

z and the effects are the local variables, numbered layer * n + unit. Their precision is sparse. The few shared
coefficients touch every cell, and are handled as a border by their Schur complement. A period effect is part of it.
"""

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.models.latent_ar.effects import SharedEffects, UnitEffects
from netspread.models.latent_ar.predictor import Design
from netspread.models.latent_ar.process import Transition
from netspread.numerics import ordering
from netspread.numerics.sparse_cholesky import SparsePattern, TridiagonalPattern

MAX_ENTRIES = 30_000_000
MAX_STORAGE = 100_000_000
MAX_WORK = 3e11
_MANY_UNITS = 100
# Up to this many units, full blocks by period are faster than any sparser order.
_SMALL_BLOCK = 250


class Field:
    """The layout of the variables for a design's periods. `transition` is None if there is no z.

    `dense` says that the factor consists of large, full blocks, whose products take most of a fit's time. Such a
    field without effects has no `pattern`, since a `BlockTridiagonalFactor` needs none.

    The precision's off-diagonal entries come in four runs: z with z (`process_entries`), z with its unit's effects
    (`mixed_entries`), a unit's effects with each other (`pair_entries`), and the ICAR prior's (`effect_entries`).
    """

    def __init__(
        self, design: Design, transition: Transition | None, effects: UnitEffects, shared: SharedEffects
    ) -> None:
        self.design = shared.period_effect.added_to(design) if shared.period_effect else design
        self.transition, self.effects, self.shared = transition, effects, shared
        self.periods, self.n = periods, n = design.known.shape
        self.layers = periods if transition else 0
        k = len(design.effects)
        count = self.layers * (len(transition.keys) + len(transition.first) + k * n) if transition else 0
        _limit(count / MAX_ENTRIES)
        variables = np.arange((self.layers + k) * n).reshape(-1, n)
        z, own = variables[: self.layers], variables[self.layers :]
        self.effect_pairs = np.triu_indices(k, 1)
        blocks = [
            transition.precision_pattern(periods) if transition else (z, z),
            np.broadcast_arrays(z, own[:, None]),
            (own[self.effect_pairs[0]], own[self.effect_pairs[1]]),
            tuple(ends + self.layers * n for ends in effects.pattern),
        ]
        stops = np.cumsum([block[0].size for block in blocks]).tolist()
        self.process_entries, self.mixed_entries, self.pair_entries, self.effect_entries = map(
            slice, [0, *stops], stops
        )
        is_dissected = transition and n > _SMALL_BLOCK and _may_dissect(transition, periods)
        self.dense = bool(transition and transition.terms and n >= _MANY_UNITS and not is_dissected)
        self.pattern: SparsePattern | TridiagonalPattern | None = None
        if self.dense and not k:
            storage = (2 * periods - 1) * n**2
            work = (9.0 * periods - 7) * n**3
        else:
            self.pattern = self._cheapest_pattern(
                variables, *(np.concatenate(ends, axis=None) for ends in zip(*blocks, strict=True))
            )
            storage, work = self.pattern.storage, self.pattern.work
        _limit(max(storage / MAX_STORAGE, work / MAX_WORK))

    def to_cells(self, local: Array) -> Array:
        """What local variables (variables, columns) add to the cells (periods, n, columns)."""
        local = local.reshape(len(local) // self.n, self.n, local.shape[1])
        result = local[: self.layers] if self.transition else np.zeros((self.periods, *local.shape[1:]))
        for values, own in zip(self.design.effects, local[self.layers :], strict=True):
            result = result + values[..., None] * own
        return result

    def to_local(self, cells: Array) -> Array:
        """The transpose of `to_cells`."""
        if self.transition and not len(self.design.effects):
            return cells.reshape(self.layers * self.n, cells.shape[2])
        own = np.einsum("kti,tic->kic", self.design.effects, cells)
        return np.concatenate([cells[: self.layers], own]).reshape((self.layers + len(own)) * self.n, cells.shape[2])

    def _cheapest_pattern(self, variables: Array, rows: Array, columns: Array) -> SparsePattern | TridiagonalPattern:
        transition = self.transition
        if transition and not transition.terms and len(variables) == self.layers > 1:
            return TridiagonalPattern(self.periods, self.n)
        # The ICAR effects are all coupled by their constraint, and so come last.
        inner, last = (variables[:-1], [variables[-1]]) if "icar" in self.effects.kinds else (variables, [])
        if not transition or not transition.terms:
            return SparsePattern(ordering.by_unit(inner) + last, rows, columns)
        orders = [ordering.by_time(variables, self.periods)]
        if _may_dissect(transition, self.periods):
            orders.append(ordering.by_dissection(inner, transition.first, transition.second) + last)
        return min((SparsePattern(groups, rows, columns) for groups in orders), key=lambda pattern: pattern.work)


def check_size(periods: int, links: int) -> None:
    """A lower bound on the entries, which is known before the work of finding their pattern."""
    _limit(periods * links / MAX_ENTRIES)


def _may_dissect(transition: Transition, periods: int) -> bool:
    return len(transition.first) < transition.n**2 / 6 and periods < transition.n / 2


def _limit(ratio: float) -> None:
    if ratio > 1:
        raise InputError(
            f"the latent field is at least {ratio:.2g} times as large as the limit; "
            "use fewer periods or units, a sparser network, or the endemic-epidemic family"
        )
