"""Bordered block-diagonal matrices: over shared parameters and a few for each unit, in which no two units meet.

A vector lists the g shared parameters, then the r of the first unit, and so on. Cost is linear in the units.
"""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array

_SMALL = 100


@dataclass(frozen=True)
class Bordered:
    shared: Array  # (g, g)
    cross: Array  # (n, r, g)
    local: Array  # (n, r, r)

    def split(self, vector: Array) -> tuple[Array, Array]:
        g = len(self.shared)
        return vector[:g], vector[g:].reshape(self.local.shape[:2])

    def diagonal(self) -> Array:
        return np.concatenate([self.shared.diagonal(), self.local.diagonal(axis1=1, axis2=2).ravel()])

    def plus_diagonal(self, vector: Array) -> "Bordered":
        shared, local = self.split(vector)
        return Bordered(
            self.shared + np.diag(shared), self.cross, self.local + local[..., None] * np.eye(local.shape[1])
        )

    def scaled(self, vector: Array) -> "Bordered":
        """diag(vector) @ self @ diag(vector)."""
        shared, local = self.split(vector)
        return Bordered(
            self.shared * shared * shared[:, None],
            self.cross * local[..., None] * shared,
            self.local * local[..., None] * local[:, None],
        )

    def without(self, mask: Array) -> "Bordered":
        """The matrix with these rows and columns replaced by the identity's."""
        return self.scaled(1.0 - mask).plus_diagonal(1.0 * mask) if mask.any() else self

    def __add__(self, other: "Bordered") -> "Bordered":
        return Bordered(self.shared + other.shared, self.cross + other.cross, self.local + other.local)

    def __matmul__(self, vector: Array) -> Array:
        shared, local = self.split(vector)
        below = self.cross @ shared + np.einsum("irs,is->ir", self.local, local)
        return np.concatenate([self.shared @ shared + np.tensordot(local, self.cross, 2), below.ravel()])


class _Root:
    """A Cholesky root. Only one as large as ICAR effects make it is worth importing scipy's triangular routines."""

    def __init__(self, matrix: Array) -> None:
        self._inverse = None
        if len(matrix) <= _SMALL:
            self.lower = np.linalg.cholesky(matrix)
            self._inverse = np.linalg.inv(self.lower)
        else:
            from scipy.linalg import cholesky

            self.lower = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    def solve(self, vector: Array, transposed: bool = False) -> Array:
        if self._inverse is not None:
            return np.asarray(vector @ self._inverse if transposed else self._inverse @ vector)
        from scipy.linalg import solve_triangular

        return np.asarray(solve_triangular(self.lower, vector, int(transposed), lower=True, check_finite=False))

    def covariance(self) -> Array:
        if self._inverse is not None:
            return np.asarray(self._inverse.T @ self._inverse)
        from scipy.linalg.lapack import dpotri

        half = dpotri(self.lower, lower=True)[0]
        return np.asarray(half + np.tril(half, -1).T)


class Inverse:
    """Of a Bordered matrix, through the Schur complement. Raises LinAlgError unless it is positive definite."""

    def __init__(self, matrix: Bordered) -> None:
        self._split = matrix.split
        self._local_root = np.linalg.inv(np.linalg.cholesky(matrix.local))
        whitened = self._local_root @ matrix.cross
        stacked = whitened.reshape(-1, len(matrix.shared)) if len(matrix.shared) else np.zeros((0, 0))
        self._shared = _Root(matrix.shared - stacked.T @ stacked)
        self._gain = self._local_root.mT @ whitened
        roots = 1 / self._shared.lower.diagonal(), self._local_root.diagonal(axis1=1, axis2=2)
        self.log_determinant = float(-2 * sum(np.log(root).sum() for root in roots))
        if not np.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError("the matrix is not finite")

    def __matmul__(self, vector: Array) -> Array:
        shared, local = self._split(vector)
        shared = self._shared.solve(shared - np.tensordot(local, self._gain, 2))
        return self.root_times(np.concatenate([shared, (self._local_root @ local[..., None]).ravel()]))

    def root_times(self, vector: Array) -> Array:
        """Maps standard normal noise to a draw whose covariance is this inverse."""
        shared, local = self._split(vector)
        shared = self._shared.solve(shared, transposed=True)
        local = (local[:, None] @ self._local_root)[:, 0] - self._gain @ shared
        return np.concatenate([shared, local.ravel()])

    def blocks(self) -> Bordered:
        """The entries of the inverse where the matrix has its own."""
        shared = self._shared.covariance()
        cross = -(self._gain.reshape(self._gain.shape[0] * self._gain.shape[1], len(shared)) @ shared)
        cross = cross.reshape(self._gain.shape)
        return Bordered(shared, cross, self._local_root.mT @ self._local_root - cross @ self._gain.mT)
