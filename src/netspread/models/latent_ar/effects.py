"""The priors of the coefficients in the predictor: those that each unit has for itself, and the shared ones.

A unit's own are its fixed terms, then an iid effect, then an ICAR effect. BYM2 effects are iid effects with the
variance sd² (1 - phi), plus scaled ICAR effects with sd² phi.

The shared ones are the fixed terms, then each smooth's penalised columns, then an effect g[t] for each period:

    iid    g[t] = noise                       sd is that of g
    ar1    g[t] = lambda * g[t - 1] + noise   sd is that of g, which starts in its stationary distribution
    rw1    g[t] = g[t - 1] + noise            sd is that of the noise; g averages 0 over the fitted periods

Like z, g is a state, which a forecast renews from the counts before it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.models.latent_ar.config import BYM2_PHI, BYM2_SD, PERIOD_LAMBDA, PERIOD_SD, Values
from netspread.models.latent_ar.predictor import Design
from netspread.numerics import autoregression
from netspread.terms.term import Term

# The precision that holds the ICAR effects' sum at zero, as a multiple of their own.
_CONSTRAINT = 1e5
# Of periods² × units, which is the size of the effect's columns, and of the periods.
MAX_COLUMN_VALUES, MAX_PERIODS = 12_000_000, 600
# The variance that is left to a random walk's average, as a multiple of a step's.
_LEVEL_VARIANCE = 1e-5


class UnitEffects:
    """The structure matrix of their prior: its `diagonal` (k, n), and `off_diagonal` at the indices in `pattern`.

    `fixed` counts the terms by unit, and `kinds` names the layers of the `random` terms. `icar_variances` are the
    eigenvalues of the ICAR effects' covariance.
    """

    def __init__(self, n: int, fixed: int, fixed_variance: float, kinds: list[str], random: list[Term]) -> None:
        self.n, self.fixed, self.fixed_variance, self.kinds = n, fixed, fixed_variance, kinds
        self.diagonal = np.ones((fixed + len(kinds), n))
        pairs = self.pattern = (np.zeros(0, int), np.zeros(0, int))
        self.icar = np.zeros((0, 0))
        self.log_determinant = 0.0
        self.icar_variances = np.zeros(n)
        if "icar" in kinds:
            icar_basis = np.column_stack([c.loading for term in random for c in term.columns if c.units is None])
            eigenvalues = 1 / (icar_basis**2).sum(axis=0)
            self.icar_variances[: len(eigenvalues)] = 1 / eigenvalues
            self.icar = (icar_basis * eigenvalues * (eigenvalues - _CONSTRAINT)) @ icar_basis.T
            self.icar += _CONSTRAINT * np.eye(n)
            self.log_determinant = np.log(eigenvalues).sum() + (n - len(eigenvalues)) * np.log(_CONSTRAINT)
            self.diagonal[-1] = self.icar.diagonal()
            pairs = first, second = np.triu_indices(n, 1)
            start = self.diagonal.size - n
            self.pattern = first + start, second + start
        self.off_diagonal = self.icar[pairs]


class UnitEffectsPrior:
    """At given hyperparameters; it answers as `ProcessPrior` does."""

    def __init__(self, effects: UnitEffects, values: Values) -> None:
        self._effects, self._values = effects, values
        if BYM2_SD in values:
            sd, phi = values[BYM2_SD], values[BYM2_PHI]
            values = {"predictor.sd_iid": sd * np.sqrt(1 - phi), "predictor.sd_icar": sd * np.sqrt(phi)}
        self._sd = {name: values[name] for name in (f"predictor.sd_{kind}" for kind in effects.kinds)}
        self._precisions = 1 / np.array([effects.fixed_variance] * effects.fixed + [s**2 for s in self._sd.values()])
        self.diagonal = (self._precisions[:, None] * effects.diagonal).ravel()
        self.off_diagonal = self._precisions[-1:] * effects.off_diagonal if effects.kinds else np.zeros(0)
        self.log_determinant = effects.n * np.log(self._precisions).sum() + effects.log_determinant

    def quadratic_form(self, own: Array) -> float:
        return float(self._precisions @ self._squares(own[:, None]))

    def gradient(self, variance: Array, covariance: Array, paths: Array) -> Values:
        effects = self._effects
        squares = (variance * effects.diagonal).sum(axis=1) + self._squares(paths)
        squares[-1] += 2 * covariance @ effects.off_diagonal
        d_log_sd = (self._precisions * squares - effects.n)[effects.fixed :]
        if BYM2_SD in self._values:
            (iid, icar), phi = d_log_sd, self._values[BYM2_PHI]
            return {BYM2_SD: (iid + icar) / self._values[BYM2_SD], BYM2_PHI: (icar / phi - iid / (1 - phi)) / 2}
        return {name: value / sd for (name, sd), value in zip(self._sd.items(), d_log_sd, strict=True)}

    def _squares(self, paths: Array) -> Array:
        result = (paths**2).sum(axis=(1, 2))
        if self._effects.icar.size:
            result[-1] = (paths[-1] @ self._effects.icar * paths[-1]).sum()
        return np.asarray(result)


class PeriodEffect:
    """Over the periods before `stop`, in a fit to the first `fitted` periods.

    Where the intercept is held, a walk is not `centred`: its known average would tell where it is about to go.
    """

    def __init__(self, kind: str, stop: int, fitted: int, centred: bool) -> None:
        self.kind, self.stop, self._fitted, self._centred = kind, stop, fitted, centred

    def added_to(self, design: Design) -> Design:
        indicators = np.eye(self.stop)[:, None] * design.known[..., None]
        return replace(design, shared=np.concatenate([design.shared, indicators], axis=2))

    def precision(self, values: Values) -> tuple[Array, float]:
        """The prior's precision matrix, and its log determinant."""
        if self.kind == "rw1":
            structure, log_determinant = self._walk
        else:
            structure = autoregression.precision(self.stop, self._lambda(values))
            log_determinant = autoregression.log_determinant(self.stop, self._lambda(values))
        return structure / values[PERIOD_SD] ** 2, log_determinant - 2 * self.stop * np.log(values[PERIOD_SD])

    def gradient(self, values: Values, products: Array) -> Values:
        """E[d log p(g) / d hyperparameter], from `products` = E[g g']."""
        sd = values[PERIOD_SD]
        quadratic_form = np.vdot(self.precision(values)[0], products)
        result: Values = {PERIOD_SD: (quadratic_form - self.stop) / sd}
        if self.kind == "ar1":
            rate = values[PERIOD_LAMBDA]
            roughness = np.trace(autoregression.times_slope(products, rate)) / sd**2
            result[PERIOD_LAMBDA] = (self.stop - 1) * rate / (1 - rate**2) - roughness / 2
        return result

    def paths(self, values: Values, first: Array, periods: int, rng: np.random.Generator) -> Array:
        """(draws, periods), continued from draws for the first of them."""
        rate = self._lambda(values)
        noise_sd = values[PERIOD_SD] * (1 if self.kind == "rw1" else np.sqrt(1 - rate**2))
        paths = [first]
        for _ in range(1, periods):
            paths.append(rate * paths[-1] + noise_sd * rng.standard_normal(len(first)))
        return np.column_stack(paths)

    def _lambda(self, values: Values) -> float:
        return values[PERIOD_LAMBDA] if self.kind == "ar1" else float(self.kind == "rw1")

    @cached_property
    def _walk(self) -> tuple[Array, float]:
        steps = np.tri(max(self.stop, self._fitted), k=-1)
        centred = (steps - steps[: self._fitted].mean(axis=0))[: self.stop]
        walk, start_variance = (centred, 0.0) if self._centred else (steps[: self.stop], centred[0] @ centred[0])
        covariance = walk @ walk.T + start_variance + _LEVEL_VARIANCE
        return np.linalg.inv(covariance), -np.linalg.slogdet(covariance)[1]


def check_period_effect(periods: int, n: int) -> None:
    most = min(MAX_PERIODS, int(np.sqrt(MAX_COLUMN_VALUES / n)))
    if periods > most:
        raise InputError(
            f"predictor: with {n} units, period_effect is limited to {most} periods, and the data have {periods}; "
            "aggregate the periods, or put smooth(t) in the formula"
        )


@dataclass(frozen=True)
class SharedEffects:
    """There are `count` of them before the period effect. `penalised` gives indices among those, by their sd's name.

    `on_grids` (points, count) takes them to the smooth terms on their grids.
    """

    on_grids: Array
    fixed_variance: float
    penalised: dict[str, slice]
    period_effect: PeriodEffect | None

    @property
    def count(self) -> int:
        return int(self.on_grids.shape[1])


class SharedEffectsPrior:
    """At given hyperparameters: their `precision` matrix, and its `log_determinant`."""

    def __init__(self, shared: SharedEffects, values: Values) -> None:
        self._shared, self._values = shared, values
        variances = np.full(shared.count, shared.fixed_variance, dtype=float)
        for name, indices in shared.penalised.items():
            variances[indices] = values[name] ** 2
        self.precision = np.diag(1 / variances)
        self.log_determinant = -np.log(variances).sum()
        if shared.period_effect:
            block, log_determinant = shared.period_effect.precision(values)
            self.precision = np.pad(self.precision, (0, len(block)))
            self.precision[shared.count :, shared.count :] = block
            self.log_determinant += log_determinant

    def gradient(self, mean: Array, root: Array) -> Values:
        """E[d log p(coefficients) / d hyperparameter], where they have this mean and the covariance root @ root.T."""
        result = {}
        for name, indices in self._shared.penalised.items():
            sd = self._values[name]
            squares = mean[indices] ** 2 + (root[indices] ** 2).sum(axis=1)
            result[name] = (squares / sd**2 - 1).sum() / sd
        if period_effect := self._shared.period_effect:
            columns = np.column_stack([mean, root])[self._shared.count :]
            result |= period_effect.gradient(self._values, columns @ columns.T)
        return result
