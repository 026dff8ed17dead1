"""The series that are judged besides the units: groups, the total, and each unit with those that it is linked to."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, diags_array

from netspread.data.scopes import GROUP, TOTAL, Scopes
from netspread.weights.weights import Weights

_MOST_LINKED = 5
_WEAKEST_TIE = 0.1  # of the unit's strongest
_ROUNDING = 1e-9


def members_by_scope(scopes: Scopes, n_units: int) -> dict[str, csr_array]:
    """Matrices (units, sums) with 1 for a member."""
    columns = {GROUP: scopes.group_of, TOTAL: np.zeros(n_units, int)}
    return {
        scope: csr_array((np.ones(n_units), (np.arange(n_units), column)))
        for scope, column in columns.items()
        if scope in scopes.slices
    }


def linked_members(weights: Weights, periods: range) -> csr_array:
    """Each unit, and its five strongest ties in either direction over these periods, with all that equal the fifth."""
    n, between = weights.n_units, weights.source != weights.target
    mean = weights.mean(weights.at().value, periods)
    links = csr_array((mean[between], (weights.source[between], weights.target[between])), shape=(n, n))
    ties = csr_array(links + links.T)
    ties.eliminate_zeros()
    for start, stop in pairwise(ties.indptr):
        if len(own := ties.data[start:stop]):
            strongest = np.sort(own)[-_MOST_LINKED:]
            own[:] = own >= max(strongest[0], _WEAKEST_TIE * strongest[-1]) * (1 - _ROUNDING)
    ties.eliminate_zeros()
    return csr_array(ties.T + diags_array(np.ones(n)))


def linked_names(members: csr_array, units: tuple[str, ...]) -> list[str]:
    """For each unit, the others in its sum."""
    by_sum = members.tocsc().sorted_indices()
    others = (by_sum.indices[start:stop].tolist() for start, stop in pairwise(by_sum.indptr))
    return ["; ".join(units[k] for k in own if k != unit) for unit, own in enumerate(others)]
