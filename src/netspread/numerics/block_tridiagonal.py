"""Factors the block-tridiagonal precision of a vector autoregression, plus a diagonal, without assembling it.

For z[t] = z[t - 1] @ S[t] + noise with the precision tau, the periods are eliminated from the last to the first:

    conditional[t] = inverse(diag(own[t]) + tau S[t + 1] (S[t + 1] - gain[t + 1])')
    gain[t] = tau S[t] conditional[t]

`own` is the noise's precision plus the added diagonal. Given the past, z[t] is then normal with the mean
z[t - 1] @ gain[t] and the covariance conditional[t].
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from netspread.arrays import Array

_ROUTINES = {
    np.dtype(np.float64): (lapack.dpotrf, blas.dtrsm, lapack.dlauum),
    np.dtype(np.float32): (lapack.spotrf, blas.strsm, lapack.slauum),
}
# With a larger share of entries that are not 0, a product is faster with the full matrix.
_SPARSE_SHARE = 0.08
_FEW_COLUMNS = 4


class Pattern:
    """S[t] has its entries at the sorted pairs (j, i) in `lagged`.

    Covariances are wanted of z[t - 1, j] with z[t, i] for these pairs, and within a period for those in `concurrent`.
    """

    def __init__(self, n: int, lagged: tuple[Array, Array], concurrent: tuple[Array, Array]) -> None:
        source, target = lagged
        self.on_lagged, self.on_concurrent = target * n + source, concurrent[0] * n + concurrent[1]
        rows = sparse.csr_array((np.ones(len(source)), target, np.searchsorted(source, np.arange(n + 1))), (n, n))
        self._templates = rows, rows.T

    def matrix(self, entries: Array, transposed: bool = False) -> Any:
        """A copy with other data, since the checks of a new sparse matrix cost more than a product with it."""
        result = copy(self._templates[transposed])
        result.data = entries
        return result


@dataclass(frozen=True)
class Autoregression:
    """`entries` (1 or steps, pairs) are those of the S[t]."""

    first_precision: float
    noise_precision: float
    entries: Array
    pattern: Pattern


class BlockTridiagonalFactor:
    """Answers as `SparseFactor` does. Variables are numbered t * n + i, and `added` is (periods, n).

    The off-diagonal entries are the lagged pairs of each step, and then the concurrent ones of each period but the
    last. From the last period to which something is added, `conditional` is diagonal and held as a vector.
    """

    def __init__(self, process: Autoregression, added: Array, dtype: np.dtype[Any]) -> None:
        self._process, self._dtype = process, dtype
        periods, n = self._shape = added.shape
        own = added + process.noise_precision
        own[0] = added[0] + process.first_precision
        self._conditionals: dict[int, Array] = {}
        self._gains: dict[int, Array] = {}
        self._sparse_steps: dict[int, Any] = {}  # tau S[t]', where the gain is as sparse as that
        pivots = own.copy()
        identity = np.eye(n, dtype=dtype, order="F")
        # Covariances of distant units would underflow, which is slow on many processors.
        floor = float(np.finfo(dtype).eps) ** 2 * process.noise_precision
        from_future = None
        for t in reversed(range(periods)):
            if from_future is None:
                conditional = (1 / own[t]).astype(dtype)
            else:
                from_future += floor
                from_future.ravel()[:: n + 1] += own[t]
                conditional, pivots[t] = _inverse_and_pivots(from_future, identity)
            self._conditionals[t] = conditional
            if t == 0:
                break
            if t == periods - 1 or len(process.entries) > 1:
                transposed, scaled = self._transition(process.entries[min(t, len(process.entries)) - 1])
            if from_future is None:
                self._gains[t] = (transposed * (process.noise_precision * conditional[:, None])).T
                if sparse.issparse(scaled):
                    self._sparse_steps[t] = process.pattern.matrix(scaled.data, transposed=True)
            else:
                self._gains[t] = scaled @ conditional
            if from_future is not None or added[t].any():
                from_future = scaled @ (transposed - self._gains[t].T)
        if not (pivots > 0).all():
            raise np.linalg.LinAlgError("the precision matrix is not positive definite")
        self.log_determinant = float(np.log(pivots).sum())

    def solve(self, right: Array) -> Array:
        """`right` is (variables, columns)."""
        columns = right.shape[1]
        # As rows they multiply fastest, and a few do so one at a time, since BLAS then does not repack the matrix.
        layout = (columns, 1) if columns <= _FEW_COLUMNS else (1, columns)
        periods, n = self._shape
        rows = right.reshape(periods, n, columns).swapaxes(1, 2).astype(self._dtype, order="C")
        blocks = rows.reshape(periods, *layout, n)
        for t, gain in self._gains.items():
            blocks[t - 1] += blocks[t] @ gain.T
        for t, conditional in reversed(self._conditionals.items()):
            blocks[t] = blocks[t] @ conditional if conditional.ndim == 2 else blocks[t] * conditional
            if t:
                blocks[t] += blocks[t - 1] @ self._gains[t]
        return rows.swapaxes(1, 2).astype(float, order="C").reshape(right.shape)

    def draw(self, noise: Array) -> Array:
        """Turn standard normals (variables, draws) into draws whose precision is the matrix."""
        # The noise is used as `SparseFactor.draw` uses it, so that a seed gives the same draws with either.
        z = noise.reshape(*self._shape, -1)[::-1].copy()
        for t, conditional in reversed(self._conditionals.items()):
            is_full = conditional.ndim == 2
            z[t] = np.linalg.cholesky(conditional) @ z[t] if is_full else np.sqrt(conditional)[:, None] * z[t]
            if t:
                z[t] += self._gains[t].T @ z[t - 1]
        return z.reshape(noise.shape)

    def inverse_diagonal(self) -> Array:
        return self._covariances[0]

    def inverse_off_diagonal(self, entries: slice) -> Array:
        return self._covariances[1][entries].astype(float)

    def _transition(self, entries: Array) -> tuple[Array, Any]:
        """S' as a full matrix, and tau S in the form that multiplies fastest."""
        n, pattern = self._shape[1], self._process.pattern
        transposed = np.zeros((n, n), self._dtype)
        transposed.ravel()[pattern.on_lagged] = entries
        if len(entries) > _SPARSE_SHARE * n * n:
            return transposed, self._process.noise_precision * transposed.T
        return transposed, pattern.matrix(self._process.noise_precision * entries.astype(self._dtype))

    def _carried(self, t: int, matrix: Array) -> Array:
        """gain[t]' matrix."""
        if t in self._sparse_steps:
            return np.asarray(self._conditionals[t][:, None] * (self._sparse_steps[t] @ matrix))
        return np.asarray(self._gains[t].T @ matrix)

    @cached_property
    def _covariances(self) -> tuple[Array, Array]:
        """The inverse's diagonal and off-diagonal entries: cov(z[t]) = conditional + gain' cov(z[t - 1]) gain."""
        periods, n = self._shape
        pattern = self._process.pattern
        variances = np.empty(self._shape)
        lagged, concurrent = list[Array](), list[Array]()
        within = np.zeros((n, n), self._dtype)
        for t, conditional in reversed(self._conditionals.items()):
            if t:
                across = self._carried(t, within)
                lagged.append(across.take(pattern.on_lagged))
                concurrent.append(within.take(pattern.on_concurrent))
                if t == periods - 1:
                    variances[t] = conditional + np.vecdot(across, self._gains[t].T)
                    break
                within = self._carried(t, across.T) if t in self._sparse_steps else across @ self._gains[t]
            if conditional.ndim == 2:
                within += conditional
            else:
                within.ravel()[:: n + 1] += conditional
            variances[t] = within.diagonal()
        return variances.ravel(), np.concatenate([np.zeros(0, self._dtype), *lagged, *concurrent])


def _inverse_and_pivots(matrix: Array, identity: Array) -> tuple[Array, Array]:
    """Overwrites the symmetric matrix. A triangular solve is faster than LAPACK's own inverse of the root."""
    potrf, trsm, lauum = _ROUTINES[matrix.dtype]
    root, failed = potrf(matrix.T, lower=1, clean=0, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("the precision matrix is not positive definite")
    upper = lauum(trsm(1.0, root, identity, side=1, lower=1, trans_a=1), overwrite_c=1)[0]
    inverse = np.add(upper.T, upper, order="C")
    inverse.ravel()[:: len(inverse) + 1] = upper.diagonal()
    return inverse, root.diagonal() ** 2
