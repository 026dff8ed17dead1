"""Eigenvalues and stationarity regions."""

import numpy as np
import pytest
from epidemics import one_way_links
from helpers import lattice
from scipy import linalg, sparse

from netspread.weights.spectrum import outer_eigenvalues, spectral_radius, stationarity_region

RING = np.roll(np.eye(100), 1, axis=1)
CHAIN = np.eye(200, k=1)
LAMBDAS = np.array([-0.9, -0.3, 0, 0.5, 0.95])


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        (0.7 * RING, 0.7),
        (0.2 * np.eye(100) - 0.7 * RING, 0.9),
        (0.3 * np.eye(200) + 0.6 * CHAIN, 0.3),
        (linalg.block_diag(0.1 * RING, 0.6 * CHAIN, [[0, 1], [0.25, 0]]), 0.5),
        (lattice(9, 12), 2 * np.cos(np.pi / 10) + 2 * np.cos(np.pi / 13)),
        (np.full((70, 70), 0.01), 0.7),
        (np.zeros((80, 80)), 0),
    ],
    ids=["ring", "negative", "chain", "pieces", "lattice", "full", "zero"],
)
def test_spectral_radius(matrix, expected, kind):
    assert spectral_radius(kind(matrix)) == pytest.approx(expected, abs=1e-8)


def test_region_of_a_rotation_is_a_disc():
    lower, upper = stationarity_region(np.array([1j, -1j]), LAMBDAS)
    assert upper == pytest.approx(np.sqrt(1 - LAMBDAS**2))
    assert lower == pytest.approx(-upper)


@pytest.mark.parametrize(
    "w", [one_way_links(12), np.roll(np.eye(3), 1, axis=1), lattice(3, 3), one_way_links(650, density=0.01)]
)
def test_spectral_radius_is_one_on_the_edge_of_the_region(w):
    eigenvalues = np.linalg.eigvals(w)
    for edge in stationarity_region(outer_eigenvalues(sparse.csr_array(w)), LAMBDAS):
        radii = np.abs(LAMBDAS[:, None] + edge[:, None] * eigenvalues).max(axis=1)
        assert radii == pytest.approx(np.ones(5), abs=1e-9 if len(w) < 600 else 0.01)
