"""Each part's share of the observed cases, as an attributable fraction.

Part k raises the log mean of a cell by push[k] = max(sum_j max(spread_k[j, i], 0) * z[t - 1, j], 0). Without all the
pushes the mean would be exp(-sum(push)) times as large. That fraction of the cell's cases is endemic, and the others
are divided among the parts in proportion to their pushes.
"""

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.models.latent_ar.dynamics import Links
from netspread.models.latent_ar.terms import Values


def case_shares(links: Links, values: Values, z: Array, cases: Array) -> dict[str, float]:
    """Averaged over draws of z (periods, draws, n). `cases` (periods, n) is 0 where a count was not fitted."""
    pushes = {}
    for part, (places, entries) in links.parts(values, range(1, len(cases))).items():
        spread = np.zeros((len(entries), len(links.keys)))
        spread[:, places] = np.maximum(entries, 0)
        pushes[part] = np.maximum(links.carry(z[:-1], [links.matrix(row) for row in spread]), 0)
    # exprel(-x) = (1 - exp(-x)) / x
    cases_per_push = cases[1:, None] * special.exprel(-sum(pushes.values()))
    total = z.shape[1] * (cases.sum() or 1.0)
    shares = {part: float((cases_per_push * push).sum() / total) for part, push in pushes.items()}
    return shares | {"endemic": 1 - sum(shares.values())}
