"""Factors the block-tridiagonal precision of a vector autoregression, plus a diagonal, without assembling it.

For z[t] = z[t - 1] @ S[t] + noise with the precision tau, the periods are eliminated from the last to the first:

    root[t] root[t]' = diag(own[t]) + tau S[t + 1] S[t + 1]' - coupling[t + 1] coupling[t + 1]'
    coupling[t] = tau S[t] inverse(root[t])'

`own` is the noise's precision plus the added diagonal. Given the past, z[t] is then normal with the precision
root[t] root[t]' and the mean inverse(root[t])' coupling[t]' z[t - 1]. Matrices are in Fortran order, so that BLAS
copies none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from netspread.arrays import Array

_ROUTINES = {
    np.dtype(np.float64): (lapack.dpotrf, blas.dsyrk, blas.dtrsm),
    np.dtype(np.float32): (lapack.spotrf, blas.ssyrk, blas.strsm),
}


@dataclass(frozen=True)
class Autoregression:
    """`transitions` are the S[t], dense or sparse: one for all steps, or one for each.

    Covariances are wanted of z[t - 1, j] with z[t, i] for the pairs (j, i) in `lagged`, and within a period for the
    pairs in `concurrent`.
    """

    first_precision: float
    noise_precision: float
    transitions: Sequence[Any]
    lagged: tuple[Array, Array]
    concurrent: tuple[Array, Array]


class BlockTridiagonalFactor:
    """Answers as `SparseFactor` does. Variables are numbered t * n + i, and `added` is (periods, n).

    The off-diagonal entries are the lagged pairs of each step, and then the concurrent ones of each period but the
    last. From the last period to which something is added, the root is diagonal and held as a vector.
    """

    def __init__(self, process: Autoregression, added: Array, dtype: np.dtype[Any]) -> None:
        self._process, self._dtype = process, dtype
        potrf, syrk, _ = _ROUTINES[dtype]
        periods, n = added.shape
        self._n = n
        own = added + process.noise_precision
        own[0] = added[0] + process.first_precision
        self._roots: dict[int, Array] = {}
        self._couplings: dict[int, Array] = {}
        pivots = np.empty((periods, n))
        from_future = scaled_transition = None
        for t in reversed(range(periods)):
            if from_future is None:
                root = np.sqrt(np.abs(own[t])).astype(dtype)
                failed = not (own[t] > 0).all()
            else:
                from_future.ravel("F")[:: n + 1] += own[t]
                root, failed = potrf(from_future, lower=1, clean=0, overwrite_a=1)
            if failed:
                raise np.linalg.LinAlgError("the precision matrix is not positive definite")
            self._roots[t] = root
            pivots[t] = root if root.ndim == 1 else root.diagonal()
            if t == 0:
                break
            if scaled_transition is None or len(process.transitions) > 1:
                matrix = process.transitions[min(t, len(process.transitions)) - 1]
                matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
                scaled_transition = np.asarray(process.noise_precision * matrix, dtype, order="F")
                from_prior = syrk(1 / process.noise_precision, scaled_transition, lower=1)
            self._couplings[t] = _over_root(scaled_transition, root, transposed=True)
            if from_future is not None or added[t].any():
                from_future = syrk(-1.0, self._couplings[t], beta=1.0, c=from_prior, lower=1)
        self.log_determinant = 2 * float(np.log(pivots).sum())

    def solve(self, right: Array) -> Array:
        """`right` is (variables, columns)."""
        periods = len(self._roots)
        rows = [block.T for block in right.astype(self._dtype, order="C").reshape(periods, self._n, -1)]
        for t in reversed(range(periods)):
            rows[t] = _over_root(rows[t], self._roots[t], transposed=True, overwrite=True)
            if t:
                rows[t - 1] += (self._couplings[t] @ rows[t].T).T
        for t in range(periods):
            if t:
                rows[t] += (self._couplings[t].T @ rows[t - 1].T).T
            rows[t] = _over_root(rows[t], self._roots[t], overwrite=True)
        return np.concatenate([block.T for block in rows], dtype=float)

    def draw(self, noise: Array) -> Array:
        """Turn standard normals (variables, draws) into draws whose precision is the matrix."""
        n = self._n
        # The noise is used as `SparseFactor.draw` uses it, so that a seed gives the same draws with either.
        z = noise.reshape(len(self._roots), n, -1)[::-1].copy()
        for t in range(len(z)):
            inverse = _over_root(np.eye(n, dtype=self._dtype), self._roots[t]).astype(float)
            z[t] = np.linalg.cholesky(inverse.T @ inverse) @ z[t]
            if t:
                z[t] += inverse.T @ (self._couplings[t].T @ z[t - 1])
        return z.reshape(noise.shape)

    def inverse_diagonal(self) -> Array:
        return self._covariances[0].ravel()

    def inverse_off_diagonal(self, entries: slice) -> Array:
        return self._off_diagonal[entries]

    @cached_property
    def _covariances(self) -> tuple[Array, list[Array], list[Array]]:
        """The variances (periods, n); and for each step into a period t, cov(z[t - 1]) and that times coupling[t]."""
        periods, n = len(self._roots), self._n
        variances = np.empty((periods, n))
        within, propagated = list[Array](), list[Array]()
        for t in range(periods):
            root = self._roots[t]
            if t == 0:
                inner = np.zeros((n, n), self._dtype, order="F")
            else:
                propagated.append((self._couplings[t].T @ within[-1].T).T)
                if t == periods - 1:
                    variances[t] = (1 + np.einsum("ji,ji->i", self._couplings[t], propagated[-1])) / root**2
                    break
                inner = (propagated[-1].T @ self._couplings[t]).T
            inner.ravel("F")[:: n + 1] += 1
            within.append(_between_roots(inner, root))
            variances[t] = within[-1].diagonal()
        return variances, within[: periods - 1], propagated

    @cached_property
    def _off_diagonal(self) -> Array:
        _, within, propagated = self._covariances
        source, target = self._process.lagged
        first, second = self._process.concurrent
        on_lagged = source + self._n * target
        on_concurrent = first * self._n + second
        across = [_over_root(block, self._roots[t]).ravel("F").take(on_lagged) for t, block in enumerate(propagated, 1)]
        return np.concatenate([np.zeros(0), *across, *(block.ravel("F").take(on_concurrent) for block in within)])


def _over_root(matrix: Array, root: Array, transposed: bool = False, overwrite: bool = False) -> Array:
    """matrix @ inverse(root), or matrix @ inverse(root')."""
    if root.ndim == 1:
        return np.asarray(matrix * (1 / root))
    trsm = _ROUTINES[root.dtype][2]
    return np.asarray(trsm(1.0, root, matrix, side=1, lower=1, trans_a=transposed, overwrite_b=overwrite))


def _between_roots(matrix: Array, root: Array) -> Array:
    """inverse(root)' @ matrix @ inverse(root), in place."""
    if root.ndim == 1:
        matrix *= 1 / root
        matrix *= 1 / root[:, None]
        return matrix
    trsm = _ROUTINES[root.dtype][2]
    return np.asarray(trsm(1.0, root, _over_root(matrix, root, overwrite=True), lower=1, trans_a=1, overwrite_b=1))
