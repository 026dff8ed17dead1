"""Each part's share of the observed cases, as an attributable fraction.

Part k raises the log mean of a cell by increase[k] = max(sum_j max(transition_k[j, i], 0) * z[t - 1, j], 0). Without
them all, the mean would be exp(-sum(increase)) times as large. That fraction of the cell's cases is endemic, and the
others are divided among the parts in proportion to their increases.
"""

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.models.latent_ar.process import Transition
from netspread.models.latent_ar.terms import Values


def case_shares(transition: Transition, values: Values, z: Array, cases: Array) -> dict[str, float]:
    """Averaged over draws of z (periods, draws, n). `cases` (periods, n) is 0 where a count was not fitted."""
    increases = {}
    for part, (places, entries, _) in transition.summands(values, range(1, len(cases))).items():
        positive = np.zeros((len(entries), len(transition.keys)))
        positive[:, places] = np.maximum(entries, 0)
        increases[part] = np.maximum(transition.carry(z[:-1], [transition.matrix(row) for row in positive]), 0)
    # exprel(-x) = (1 - exp(-x)) / x
    cases_per_increase = cases[1:, None] * special.exprel(-sum(increases.values()))
    total = z.shape[1] * (cases.sum() or 1.0)
    shares = {part: float((cases_per_increase * increase).sum() / total) for part, increase in increases.items()}
    return shares | {"endemic": 1 - sum(shares.values())}
