"""Each part's share of the expected cases: share[k] = cases[k] / sum(cases), over the cells that were fitted."""

import numpy as np
from scipy.special import ndtri

from netspread.arrays import Array, Table, table_from_rows
from netspread.models.design import rows
from netspread.models.endemic_epidemic.likelihood import Observations
from netspread.models.endemic_epidemic.terms import is_network
from netspread.numerics.bordered import Inverse

_Z = float(ndtri(0.975))
_NEGLIGIBLE = 1e-4  # a share, or its change as a predictor moves by 1


def expected_cases(observations: Observations, parameters: Array, stop: int) -> dict[str, tuple[float, Array]]:
    """Those of each part, with their gradient by the parameters."""
    structure, layout = observations.structure, observations.structure.layout
    periods = slice(structure.first, stop)
    used, drivers = observations.used[periods], observations.drivers(parameters, stop, True)
    result = {}
    for name, rate in structure.rates(layout.coefficients(parameters), range(periods.start, stop)).items():
        score = np.zeros((layout.n_bases, layout.n_units))
        driver = drivers[name].value[: len(used)] if name in drivers else 1.0
        slope = rate if structure.parts[name].link == "log" else rows(structure.offsets[name], periods.start, stop)
        layout.add_score(score, name, np.where(used, slope * driver, 0.0), periods)
        for index, change in drivers[name].first.items() if name in drivers else ():
            layout.add_score(score, structure.drivers.names[index], np.where(used, rate * change, 0.0), periods)
        result[name] = float(np.where(used, rate * driver, 0.0).sum()), layout.gradient(score)
    return result


def shares_table(
    cases: dict[str, tuple[float, Array]],
    covariance: Inverse,
    held: Array,
    reach: Array,
    bound: Array,
    signed: bool = False,
) -> Table:
    """With 95% intervals by the delta method, cut at 0 and 1 unless parts are `signed`.

    Parameters that are `held` count as known. A share has no interval if it is estimated as 0, or if it moves with
    one that is held because the data leave it open, and not because it lies at its `bound`.
    """
    whole = sum(total for total, _ in cases.values()) or np.nan
    whole_gradient = np.sum([gradient for _, gradient in cases.values()], axis=0)
    result = []
    for name, (total, gradient) in cases.items():
        share = total / whole
        slope = (gradient - share * whole_gradient) / whole
        free = np.where(held, 0.0, slope)
        limits = share + _Z * np.sqrt(free @ (covariance @ free)) * np.array([-1, 1])
        vanished = abs(share) < _NEGLIGIBLE and gradient[held].any() and np.ptp(limits) < _NEGLIGIBLE
        if vanished or np.abs(slope / reach)[held & ~bound].max(initial=0) > _NEGLIGIBLE:
            limits *= np.nan
        result.append((name, share, *(limits if signed else limits.clip(0, 1))))
    return table_from_rows(["part", "estimate", "lower", "upper"], result)


def network_share(shares: Table) -> dict[str, float]:
    """The statistic of all network parts together, if there are any."""
    own = [is_network(part) for part in shares["part"].tolist()]
    return {"network_share": float(shares["estimate"][own].sum())} if any(own) else {}
