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
    check_graph(panel, graph)
    network, n = panel.networks[graph], panel.n_units
    linked = (network.totals() > 0) & (network.source != network.target)
    adjacent = np.zeros((n, n))
    adjacent[network.source[linked], network.target[linked]] = 1
    adjacent = np.maximum(adjacent, adjacent.T)
    eigenvalues, vectors = np.linalg.eigh(np.diag(np.maximum(adjacent.sum(axis=1), 1)) - adjacent)
    keep = eigenvalues > 1e-9
    return np.asarray(vectors[:, keep] / np.sqrt(eigenvalues[keep]))


def check_graph(panel: Panel, graph: str) -> None:
    if graph not in panel.networks:
        raise InputError(
            f"graph: ICAR effects need a network, and none is named '{graph}'; {suggestion(graph, panel.networks)}"
        )
    if panel.n_units > MAX_UNITS:
        raise InputError(f"ICAR effects are limited to {MAX_UNITS} units, and the data have {panel.n_units}")
