"""Factors the posterior precision of z on a dense network, straight from the spread matrices.

With S[t] the spread into period t and tau the noise's precision, the periods are eliminated from the last to the first:

    root[t] root[t]' = diag(own[t]) + tau S[t + 1] S[t + 1]' - tie[t + 1] tie[t + 1]'
    tie[t] = tau S[t] inverse(root[t])'

`own` is the precision of the noise plus that of the sites. Given the past, z[t] is then normal with the precision
root[t] root[t]' and the mean inverse(root[t])' tie[t]' z[t - 1]. Matrices are in Fortran order, so BLAS copies none.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from netspread.arrays import Array
from netspread.models.latent_ar.dynamics import Process

_ROUTINES = {
    np.dtype(np.float64): (lapack.dpotrf, blas.dsyrk, blas.dtrsm),
    np.dtype(np.float32): (lapack.spotrf, blas.ssyrk, blas.strsm),
}


class ChainFactor:
    """Answers as `cholesky.Factor` does, for the variables and entries of `Links.entries`.

    In the last period with counts, and in those after it, the root is diagonal and held as a vector.
    """

    def __init__(self, process: Process, site_precision: Array, dtype: np.dtype[Any]) -> None:
        self._links, self._dtype = process.links, dtype
        potrf, syrk, _ = _ROUTINES[dtype]
        periods, n = site_precision.shape
        own = site_precision + process.noise_precision
        own[0] = site_precision[0] + process.first_precision
        self._roots: dict[int, Array] = {}
        self._ties: dict[int, Array] = {}
        pivots, from_future, spread = np.empty((periods, n)), None, None
        for t in reversed(range(periods)):
            if from_future is None:
                root, failed = np.sqrt(np.abs(own[t])).astype(dtype), not (own[t] > 0).all()
            else:
                from_future.ravel("F")[:: n + 1] += own[t]
                root, failed = potrf(from_future, lower=1, clean=0, overwrite_a=1)
            if failed:
                raise np.linalg.LinAlgError("the precision matrix is not positive definite")
            self._roots[t], pivots[t] = root, root if root.ndim == 1 else root.diagonal()
            if t == 0:
                break
            if spread is None or not process.static:
                spread = np.asarray(process.noise_precision * process.dense_spread(t), dtype, order="F")
                from_prior = syrk(1 / process.noise_precision, spread, lower=1)
            self._ties[t] = _over_root(spread, root, transposed=True)
            if from_future is not None or site_precision[t].any():
                from_future = syrk(-1.0, self._ties[t], beta=1.0, c=from_prior, lower=1)
        self.log_determinant = 2 * float(np.log(pivots).sum())

    def solve(self, right: Array) -> Array:
        """`right` is (variables, columns)."""
        periods = len(self._roots)
        rows = [block.T for block in right.astype(self._dtype, order="C").reshape(periods, self._links.n, -1)]
        for t in reversed(range(periods)):
            rows[t] = _over_root(rows[t], self._roots[t], transposed=True, overwrite=True)
            if t:
                rows[t - 1] += (self._ties[t] @ rows[t].T).T
        for t in range(periods):
            if t:
                rows[t] += (self._ties[t].T @ rows[t - 1].T).T
            rows[t] = _over_root(rows[t], self._roots[t], overwrite=True)
        return np.concatenate([block.T for block in rows], dtype=float)

    def draw(self, noise: Array) -> Array:
        """Turn standard normals (variables, draws) into draws whose precision is the matrix."""
        n = self._links.n
        # The noise is used as `Factor.draw` uses it, so that a seed gives the same draws with either.
        z = noise.reshape(len(self._roots), n, -1)[::-1].copy()
        for t in range(len(z)):
            inverse = _over_root(np.eye(n, dtype=self._dtype), self._roots[t]).astype(float)
            z[t] = np.linalg.cholesky(inverse.T @ inverse) @ z[t]
            if t:
                z[t] += inverse.T @ (self._ties[t].T @ z[t - 1])
        return z.reshape(noise.shape)

    def inverse_diagonal(self) -> Array:
        return self._covariances[0].ravel()

    def inverse_off_diagonal(self, entries: slice) -> Array:
        return self._off_diagonal[entries]

    @cached_property
    def _covariances(self) -> tuple[Array, list[Array], list[Array]]:
        """The variances (periods, n); and for each step into a period t, cov(z[t - 1]) and that times tie[t]."""
        periods, n = len(self._roots), self._links.n
        variances, within, carried = np.empty((periods, n)), list[Array](), list[Array]()
        for t in range(periods):
            root = self._roots[t]
            if t == 0:
                inner = np.zeros((n, n), self._dtype, order="F")
            else:
                carried.append((self._ties[t].T @ within[-1].T).T)
                if t == periods - 1:
                    variances[t] = (1 + np.einsum("ji,ji->i", self._ties[t], carried[-1])) / root**2
                    break
                inner = (carried[-1].T @ self._ties[t]).T
            inner.ravel("F")[:: n + 1] += 1
            within.append(_between_roots(inner, root))
            variances[t] = within[-1].diagonal()
        return variances, within[: periods - 1], carried

    @cached_property
    def _off_diagonal(self) -> Array:
        """Only the last sweep at a node needs these."""
        links, (_, within, carried) = self._links, self._covariances
        on_links, on_pairs = links.source + links.n * links.target, links.first * links.n + links.second
        across = [_over_root(block, self._roots[t]).ravel("F").take(on_links) for t, block in enumerate(carried, 1)]
        return np.concatenate([np.zeros(0), *across, *(block.ravel("F").take(on_pairs) for block in within)])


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
