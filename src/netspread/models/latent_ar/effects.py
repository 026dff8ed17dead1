"""The prior of the units' own effects: fixed terms by unit, then iid effects, then ICAR effects.

BYM2 effects are iid effects with the variance sd² (1 - phi), plus scaled ICAR effects with sd² phi.
"""

import numpy as np

from netspread.arrays import Array
from netspread.models.latent_ar.config import BYM2_PHI, BYM2_SD
from netspread.models.latent_ar.terms import Values

# The precision that holds the ICAR effects' sum at zero, as a multiple of their own.
_CONSTRAINT = 1e5


class Effects:
    """The structure matrix of their prior: its `diagonal` (k, n), and `off_diagonal` at the places in `pattern`.

    `fixed` counts the terms by unit, and `icar_basis` is one of `netspread.terms.icar`. `icar_variances` are the
    eigenvalues of the covariance that it gives.
    """

    def __init__(
        self, n: int, fixed: int, fixed_variance: float, kinds: list[str], icar_basis: Array | None = None
    ) -> None:
        self.n, self.fixed, self.fixed_variance, self.kinds = n, fixed, fixed_variance, kinds
        self.diagonal = np.ones((fixed + len(kinds), n))
        pairs = self.pattern = (np.zeros(0, int), np.zeros(0, int))
        self.icar = np.zeros((0, 0))
        self.log_determinant = 0.0
        self.icar_variances = np.zeros(n)
        if icar_basis is not None:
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


class EffectsPrior:
    """At given hyperparameters; it answers as `ProcessPrior` does."""

    def __init__(self, effects: Effects, values: Values) -> None:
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
