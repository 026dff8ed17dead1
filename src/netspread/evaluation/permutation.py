"""Paired permutation tests of mean scores."""

import numpy as np

from netspread.arrays import Array

PERMUTATIONS = 9999
_CHUNK = 4_000_000


def paired_p_values(scores: Array, seed: int, permutations: int = PERMUTATIONS) -> Array:
    """Two-sided p-values (runs, runs) for equal mean scores, from scores of shape (cells, runs).

    Every pair sees the same random swaps, so a p-value does not depend on which other runs are in the study.
    """
    n_cells, n_runs = scores.shape
    if not n_cells:
        return np.full((n_runs, n_runs), np.nan)
    finite = np.asarray(np.isfinite(scores).all(axis=0))
    scores = np.where(finite, scores, 0.0)
    rng = np.random.default_rng(seed)
    rows = max(_CHUNK // n_cells, 1)
    signed = np.concatenate(
        [
            (2.0 * rng.integers(2, size=(min(rows, permutations - done), n_cells), dtype=np.int8) - 1) @ scores
            for done in range(0, permutations, rows)
        ]
    ).T
    total, size = scores.sum(axis=0), np.abs(scores).sum(axis=0)
    p_values = np.empty((n_runs, n_runs))
    for run in range(n_runs):
        # Ties count as extreme, whatever rounding does to them.
        threshold = np.abs(total[run:] - total[run]) - 1e-12 * (size[run:] + size[run])
        extreme = (np.abs(signed[run:] - signed[run]) >= threshold[:, None]).sum(axis=1)
        p_values[run, run:] = p_values[run:, run] = (1 + extreme) / (1 + permutations)
    return np.where(finite & finite[:, None], p_values, np.nan)
