"""Are the counts one spreading outbreak? Only then does a unit's first case mark the arrival of the disease.

A rare endemic disease also starts without a case in most units. Its first cases come where the risk is highest, and
linked units may share that risk.
"""

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.placebos.controls import mean_population
from netspread.placebos.gravity import ratio

_TENFOLD = 10
_EARLY_UNITS = 10
_FEWEST_CASES = 10
# Where 3 cases are expected, a count of 0 has a chance of 5%.
_MISSED_CASES = 3


def is_one_outbreak(panel: Panel) -> bool:
    """Most units start without cases, and the disease is new to those it reaches, and neither comes back nor stays."""
    with_cases = np.flatnonzero(np.nansum(panel.counts, axis=1))
    if len(with_cases) < 2:
        return False
    counts = panel.counts[with_cases[0] :]
    cases = np.nan_to_num(counts)
    frequency = panel.calendar.frequency
    if (cases[0] > 0).mean() >= 0.5 or _comes_back(counts, frequency) or _settles(cases, frequency):
        return False
    return _has_an_origin(cases, mean_population(panel)) or (_grows(cases) and _arrives_late(counts))


def _comes_back(counts: Array, frequency: float) -> bool:
    """Whether the share of units with cases, summed over a month, has two peaks with next to nothing between them."""
    counted = np.isfinite(counts).sum(axis=1)
    share = (counts > 0).sum(axis=1)[counted > 0] / counted[counted > 0]
    share = np.convolve(share, np.ones(max(round(frequency / 12), 1)), "valid")
    lower_peak = np.minimum(np.maximum.accumulate(share), np.maximum.accumulate(share[::-1])[::-1])
    return bool(((lower_peak >= share.max() / 2) & (_TENFOLD * share <= lower_peak)).any())


def _settles(cases: Array, frequency: float) -> bool:
    """Whether most cases come over a year after the median arrival. A frequency of 1 may mean that none was given."""
    arrivals = (cases > 0).argmax(axis=0)[cases.any(axis=0)]
    later = np.arange(len(cases)) > np.median(arrivals) + frequency
    return bool(frequency > 1 and cases[later].sum() > cases.sum() / 2)


def _has_an_origin(cases: Array, population: Array | None) -> bool:
    """Whether the units with the first cases go on to have most cases, and ten times as many per head as the rest."""
    first = cases[0] > 0
    heads = np.ones(len(first)) if population is None else population
    so_far = cases[1:].cumsum(axis=0)
    further_units = (so_far[:, ~first] > 0).sum(axis=1)
    early = so_far[: np.searchsorted(further_units, _EARLY_UNITS) + 1]
    inside, outside = early[:, first].sum(axis=1), early[:, ~first].sum(axis=1)
    out_of_proportion = inside * heads[~first].sum() >= _TENFOLD * outside * heads[first].sum()
    return bool(((inside >= _FEWEST_CASES) & (inside > outside) & out_of_proportion).any())


def _grows(cases: Array) -> bool:
    return bool(cases.sum(axis=1).max() >= _TENFOLD * cases[0].sum())


def _arrives_late(counts: Array) -> bool:
    """Whether the units would have had cases before their first, had the disease been there all along.

    missed[i] = i's cases after its first period with any * the others' cases before that period / the others' after it
    """
    cases = np.nan_to_num(counts)
    reached = cases.any(axis=0)
    since_arrival = np.arange(len(cases))[:, None] - (cases > 0).argmax(axis=0)
    elsewhere = (cases.sum(axis=1, keepdims=True) - cases) * np.isfinite(counts)
    before, after = since_arrival < 0, since_arrival > 0
    missed = ratio((cases * after).sum(axis=0) * (elsewhere * before).sum(axis=0), (elsewhere * after).sum(axis=0))
    return bool(missed[reached].mean() >= _MISSED_CASES)
