"""Eigenvalues of spread matrices."""

from typing import Any

import numpy as np

from netspread.arrays import Array

_SMALL = 60
_DENSE_LIMIT = 600


def _dense(matrix: Any) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def spectral_radius(matrix: Any) -> float:
    """The largest modulus among the eigenvalues of a dense or sparse matrix."""
    if not np.isfinite(matrix.sum()):
        return np.nan
    n = matrix.shape[0]
    if n <= _SMALL or (isinstance(matrix, np.ndarray) and np.count_nonzero(matrix[0] * matrix[:, 0]) == n):
        return _irreducible_radius(matrix)
    from scipy.sparse import csgraph, csr_array

    # Along one-way chains, such as trade from breeders to fatteners, iterative methods find false eigenvalues.
    count, labels = csgraph.connected_components(csr_array(matrix != 0), connection="strong")
    if count == 1:
        return _irreducible_radius(matrix)
    sizes, matrix = np.bincount(labels), csr_array(matrix)
    blocks = [np.flatnonzero(labels == label) for label in np.flatnonzero(sizes > 1)]
    alone = np.abs(matrix.diagonal()[sizes[labels] == 1]).max(initial=0.0)
    return float(max([alone, *(_irreducible_radius(matrix[block][:, block]) for block in blocks)]))


def _irreducible_radius(matrix: Any) -> float:
    n = matrix.shape[0]
    if n > _SMALL:
        from scipy.sparse.linalg import ArpackError, eigs

        try:
            start = np.linspace(1, 2, n)
            return float(np.abs(eigs(matrix, k=1, v0=start, tol=1e-10, maxiter=300, return_eigenvectors=False))[0])
        except ArpackError:
            pass  # many eigenvalues of one modulus, as on a directed ring
    return float(np.abs(np.linalg.eigvals(_dense(matrix))).max())


def outer_eigenvalues(matrix: Any) -> Array:
    """Eigenvalues, complex ones too, that include the outermost. For a large matrix, a few from each side."""
    n = matrix.shape[0]
    if n > _DENSE_LIMIT:
        from scipy.sparse.linalg import ArpackError, eigs

        sides = ("LR", "SR", "LI") if abs(matrix - matrix.T).max() > 0 else ("LR", "SR")
        try:
            start = np.linspace(1, 2, n)
            return np.concatenate(
                [eigs(matrix, k=6, which=side, v0=start, tol=1e-8, return_eigenvectors=False) for side in sides]
            )
        except ArpackError:
            pass
    matrix = _dense(matrix)
    return np.linalg.eigvalsh(matrix) if np.array_equal(matrix, matrix.T) else np.linalg.eigvals(matrix)


def stationarity_region(eigenvalues: Array, lambdas: Array) -> tuple[Array, Array]:
    """For each lambda in (-1, 1), the range of rho in which |lambda + rho * e| < 1 for every eigenvalue e."""
    eigenvalues = eigenvalues[np.abs(eigenvalues) > 1e-12]
    squared, lean = np.abs(eigenvalues) ** 2, lambdas[:, None] * eigenvalues.real
    root = np.sqrt(lean**2 + squared * (1 - lambdas[:, None] ** 2))
    return ((-lean - root) / squared).max(axis=1, initial=-np.inf), ((root - lean) / squared).min(
        axis=1, initial=np.inf
    )
