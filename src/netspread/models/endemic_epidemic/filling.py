"""Stand-ins for missing lagged counts: past[t, i] = y[t, i] if that is known, and else mean[t, i] given past[:t]."""

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.process import Process

# An explosive fit grows without bound over a long gap, so a fill stops at this multiple of the largest count.
_CEILING = 2.0


def rough_past(counts: Array, stop: int) -> Array:
    """The counts with each gap set to the unit's level times the period's, without a model.

    A unit's level is its mean before `stop`. A period's is the ratio of its known counts to those units' levels; a
    period without any takes that of the last one with some, or else of the first.
    """
    known, values = np.isfinite(counts), np.nan_to_num(counts)
    seen, cases = known[:stop].sum(axis=0), values[:stop].sum(axis=0)
    if not seen.any():
        return np.asarray(values)
    unit_level = np.where(seen > 0, cases / np.maximum(seen, 1), cases.sum() / seen.sum())
    expected = known @ unit_level
    period_level = values.sum(axis=1) / np.where(expected > 0, expected, np.inf)
    informative = np.where(expected > 0, np.arange(len(counts)), (expected[:stop] > 0).argmax())
    guess = period_level[np.maximum.accumulate(informative), None] * unit_level
    return np.where(known, counts, np.minimum(guess, _ceilings(counts, stop)[:, None]))


def filled_past(structure: MeanStructure, parameters: Array, stop: int) -> Array:
    """The counts with each gap set to its one-step mean under a fit to the periods before `stop`.

    From `stop` on, a fill depends on earlier counts only, and on its sources at lag 0, which the forecast of its own
    period does not read. The first periods have no mean, and keep their rough values.
    A cell whose covariates are missing too repeats the period before.
    """
    counts, longest = structure.series.panel.counts, structure.lagged.longest_lag
    past, ceilings, missing = rough_past(counts, stop), _ceilings(counts, stop), np.isnan(counts)
    periods = structure.first_period + np.flatnonzero(missing[structure.first_period :].any(axis=1))
    if not len(periods):
        return past
    with np.errstate(all="ignore"):
        process = Process(structure, parameters, range(periods[0], periods[-1] + 1))
        for period in periods.tolist():
            mean = process.expected(past[None, period - longest : period], period, counts[period])[0][0]
            mean = np.where(structure.known(period) & ~np.isnan(mean), mean, past[max(period - 1, 0)])
            past[period, missing[period]] = mean[missing[period]].clip(0, ceilings[period])
    return past


def _ceilings(counts: Array, stop: int) -> Array:
    """For each period, from the counts before it and those before `stop`."""
    largest = np.maximum.accumulate(np.nan_to_num(counts).max(axis=1))
    return np.asarray(_CEILING * largest[np.maximum(np.arange(len(counts)), min(stop, len(counts))) - 1])
