"""The intrinsic conditional autoregression, written as independent effects on a basis."""

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.errors import InputError, suggestion

MAX_UNITS = 3000


def icar_basis(panel: Panel, graph: str) -> Array:
    """B (n, k) such that B @ u is an ICAR effect with conditional variance sd² / neighbours if u is iid with that sd.

    The effect sums to zero within each connected component. An island has an independent effect with the same sd.
    """
    return _basis(_adjacent(panel, graph))


def scaled_icar_basis(panel: Panel, graph: str) -> Array:
    """As `icar_basis`, but in each component the geometric mean of the units' variances is sd² (Riebler et al. 2016).

    An island has the variance sd² (Freni-Sterrantino, Ventrucci and Rue 2018). The columns are orthogonal.
    """
    from scipy.sparse.csgraph import connected_components

    adjacent = _adjacent(panel, graph)
    if not adjacent.any():
        raise InputError(f"graph: '{graph}' links no two units, so BYM2 effects have no spatial part; use random: iid")
    count, component = connected_components(adjacent)
    blocks = []
    for members in (component == k for k in range(count)):
        own = _basis(adjacent[np.ix_(members, members)])
        block = np.zeros((len(members), own.shape[1]))
        block[members] = own / np.exp(np.log((own**2).sum(axis=1)).mean() / 2)
        blocks.append(block)
    return np.hstack(blocks)


def _adjacent(panel: Panel, graph: str) -> Array:
    if graph not in panel.networks:
        raise InputError(
            f"graph: ICAR effects need a network, and none is named '{graph}'; {suggestion(graph, panel.networks)}"
        )
    if panel.n_units > MAX_UNITS:
        raise InputError(f"ICAR effects are limited to {MAX_UNITS} units, and the data have {panel.n_units}")
    network, n = panel.networks[graph], panel.n_units
    linked = (network.totals() > 0) & (network.source != network.target)
    adjacent = np.zeros((n, n))
    adjacent[network.source[linked], network.target[linked]] = 1
    return np.maximum(adjacent, adjacent.T)


def _basis(adjacent: Array) -> Array:
    eigenvalues, vectors = np.linalg.eigh(np.diag(np.maximum(adjacent.sum(axis=1), 1)) - adjacent)
    keep = eigenvalues > 1e-9
    return np.asarray(vectors[:, keep] / np.sqrt(eigenvalues[keep]))
