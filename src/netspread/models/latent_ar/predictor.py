"""The linear predictor, which is the log mean without z: log offset + shared terms + the unit's own effects."""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.errors import InputError, listing, located
from netspread.models.latent_ar.config import LatentAR
from netspread.terms.predictor import Inputs, linear_predictor
from netspread.terms.regressors import Regressor
from netspread.terms.term import Supported, Term, TermPrior
from netspread.terms.variables import Variables, rows

MAX_DESIGN = 40_000_000
_SMALLEST_OFFSET = 1e-30
_SUPPORTED = Supported(
    "the family latent_ar",
    (
        TermPrior.FLAT,
        TermPrior.SMOOTH,
        TermPrior.IID,
        TermPrior.ICAR,
        TermPrior.BYM2,
        TermPrior.PERIOD_IID,
        TermPrior.PERIOD_AR1,
        TermPrior.PERIOD_RW1,
    ),
)


@dataclass(frozen=True)
class Design:
    """For some periods: log offset (periods, n), shared (periods, n, p) and effects (k, periods, n).

    All are 0 where something is not `known`. Each unit has a coefficient of its own for each of the k effects.
    """

    log_offset: Array
    shared: Array
    effects: Array
    known: Array

    def last(self) -> "Design":
        return Design(self.log_offset[-1:], self.shared[-1:], self.effects[:, -1:], self.known[-1:])

    def predictor(self, coefficients: Array) -> Array:
        """From coefficients (..., p + k * n), the shared ones first."""
        p = self.shared.shape[2]
        k, _, n = self.effects.shape
        own = coefficients[..., p:].reshape(*coefficients.shape[:-1], k, n)
        shared = np.tensordot(coefficients[..., :p], self.shared, (-1, -1))
        return np.asarray(self.log_offset + shared + np.einsum("...ki,kti->...ti", own, self.effects))


class LatentPredictor:
    """Covers the periods before `stop`, which may lie past the counts. The likelihood starts at period `first`.

    Smooth terms are laid out for a fit to the first `fitted` periods. The `shared` columns are the `fixed` ones, and
    then each smooth's penalised ones, whose indices are in `penalised` by the name of their sd.
    """

    def __init__(self, spec: LatentAR, panel: Panel, random: list[Term], stop: int, fitted: int) -> None:
        self.spec, self.panel, self.fitted = spec, panel, fitted
        self.random_kinds = spec.predictor.kinds
        variables, offset = Variables(panel, stop), spec.predictor.offset or "population"
        with located("predictor"):
            predictor = linear_predictor(spec.predictor.formula, variables, _SUPPORTED, offset, random, fitted)
            self.smooths, self._offset = predictor.smooths, predictor.offset
            self.by_unit = [column for column in predictor.fixed if column.units is not None]
            self.fixed = [column for column in predictor.fixed if column.units is None]
            self.shared = list(self.fixed)
            self.penalised = {}
            for name, smooth in zip(spec.predictor.smooth_sds, self.smooths, strict=True):
                self.penalised[name] = slice(len(self.shared), len(self.shared) + len(smooth.penalised))
                self.shared += smooth.penalised
            self._check_size(stop)
        self.inputs = Inputs(variables)
        self.inputs.include("predictor", predictor.inputs)
        self.first = self.inputs.first_period(0)

    def design(self, periods: range) -> Design:
        shape = (len(periods), self.panel.n_units)
        known = self.inputs.known(periods)

        def columns(terms: list[Regressor], ones: int = 0) -> Array:
            result = np.ones((len(terms) + ones, *shape))
            for column, term in zip(result, terms, strict=False):
                column[:] = (
                    term.values(periods) if term.units is None else np.where(term.units, term.values(periods), 0)
                )
            return np.where(known, result, 0.0)

        offset = np.where(known, rows(self._offset, periods.start, periods.stop), 1.0)
        return Design(
            np.log(np.maximum(offset, _SMALLEST_OFFSET)),
            np.ascontiguousarray(np.moveaxis(columns(self.shared), 0, 2)),
            columns(self.by_unit, len(self.random_kinds)),
            known,
        )

    def on_grids(self) -> Array:
        """(points, shared): each smooth's columns on its grid, one smooth after another."""
        indices = {term.name: index for index, term in enumerate(self.shared)}
        blocks = [np.zeros((len(smooth.grid), len(self.shared))) for smooth in self.smooths]
        for block, smooth in zip(blocks, self.smooths, strict=True):
            block[:, [indices[term.name] for term in smooth.regressors]] = smooth.on_grid
        return np.vstack([np.zeros((0, len(self.shared))), *blocks])

    def used(self, periods: int) -> Array:
        """The cells of the first periods that enter the likelihood."""
        used = np.isfinite(self.panel.counts[:periods]) & (rows(self._offset, 0, periods) != 0)
        used[: self.first] = False
        return np.asarray(used)

    def check(self, periods: int) -> None:
        used = self.used(periods)
        if not used.any():
            raise InputError(f"no count is left to fit in the first {periods} periods")
        impossible = np.argwhere((self.panel.counts > 0) & (rows(self._offset, 0, self.panel.n_periods) == 0))
        if len(impossible):
            raise InputError(f"{self.panel.cell_name(*impossible[0])} has cases, but its offset is 0")
        if names := self._collinear(self.design(range(periods)), used):
            raise InputError(f"these terms are collinear, so drop one of them: {listing(names)}")

    def warnings(self, periods: int) -> list[str]:
        cases = np.where(self.used(periods), self.panel.counts[:periods], 0).sum(axis=0)
        if not cases.any():
            return ["there are no cases, so the estimates rest on the priors"]
        if cases.all() or not any(term.name == "intercept" for term in self.by_unit):
            return []
        names = listing(np.array(self.panel.units)[cases == 0])
        return [f"units without cases have intercepts that rest on the prior; consider random effects: {names}"]

    def _check_size(self, stop: int) -> None:
        size = stop * self.panel.n_units * (len(self.shared) + len(self.by_unit) + len(self.random_kinds) + 10)
        if size > MAX_DESIGN:
            raise InputError(
                f"the latent model needs cells × (terms + 10) = {size:,} values, and the limit is {MAX_DESIGN:,}; "
                "aggregate the periods or use fewer terms"
            )

    def _collinear(self, design: Design, used: Array) -> list[str]:
        """Gram-Schmidt, within each unit for the terms by unit and then over all cells for the other fixed ones."""
        names = []
        directions: list[tuple[Array, int | None]] = []
        columns = [*design.effects[: len(self.by_unit)], *np.moveaxis(design.shared, 2, 0)[: len(self.fixed)]]
        for term, column in zip(self.by_unit + self.fixed, columns, strict=True):
            axis = None if term.units is None else 0
            rest = column * used
            length = (rest**2).sum(axis=axis)
            for direction, over in directions:
                rest = rest - direction * (direction * rest).sum(axis=over)
            left = (rest**2).sum(axis=axis)
            lost = left <= 1e-16 * length
            if np.any(length > 0) and np.all(lost):
                names.append(f"predictor.{term.name}")
            directions.append((rest / np.sqrt(np.where(lost, np.inf, left)), axis))
        return [*names, "those before it"] if names else []
