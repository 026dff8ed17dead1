"""Warnings for risks that rest on what the data leave open, or on rates that were not constant."""

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.errors import Issue

# Risks rest on the rates' priors if these add this share of the expected infections, and half an infection.
_FROM_PRIORS, _NOTABLE = 0.2, 0.5
# Risks rest on the delay if its longest third of draws hides one more than this many times the units of its shortest.
_SENSITIVE = 1.5
_MOST_STRETCHES, _CASES_PER_STRETCH, _LEVEL = 6, 5, 0.05 / 2  # for each of two tests


def on_priors(rates: Array, shape: float, infections: Array) -> tuple[Issue, ...]:
    """From draws of the `rates` (..., 1 or 2), and the `infections` (...) that each draw expects.

    A gamma prior gives its rate `shape` cases that were never seen. The mean of the infections grows with the shape
    by their covariance with log(rate).
    """
    mean = infections.mean()
    added = shape * np.mean(np.log(rates).sum(axis=-1) * (infections - mean))
    low, high = np.quantile(infections, [0.05, 0.95])
    text = (
        "the cases do not outweigh the vague priors of the rates, so the risks may be several times too high: they sum "
        f"to {mean:.1f} infections (90% interval {low:.0f} to {high:.0f}); fit again when there are more cases"
    )
    return (Issue(text, "vague_priors"),) if added > max(_FROM_PRIORS * mean, _NOTABLE) else ()


def on_delay(delay: Array, undetected: Array) -> tuple[Issue, ...]:
    """Hidden infections grow faster than the delay, so their mean over it lies above their number at its mean."""
    thirds = delay <= np.quantile(delay, 1 / 3), delay >= np.quantile(delay, 2 / 3)
    (short, few), (long, many) = ((delay[own].mean(), undetected[own].mean()) for own in thirds)
    text = (
        f"the risks rest on a delay that the data leave open: {few:.0f} units are undetected if it is {short:.3g}, and "
        f"{many:.0f} if it is {long:.3g}; averaging over it raises them, so lower delay.log_sd if it is well known"
    )
    return (Issue(text, "uncertain_delay"),) if many > _SENSITIVE * few + 1 else ()


def on_shocks(counts: Array, mean: Array, variance: Array, calendar: Calendar) -> tuple[Issue, ...]:
    """Scaled deviances of `counts` from the fitted `mean` (periods, n), whose sums have the `variance` (periods,).

    Periods are joined into stretches that expect about equally many cases. The last, which matters most to the risks,
    is tested alone, and then all together.
    """
    found, expected = counts.sum(axis=1, where=np.isfinite(mean)), np.nansum(mean, axis=1)
    number = min(expected.sum() // _CASES_PER_STRETCH, _MOST_STRETCHES)
    periods = np.flatnonzero(variance > 0)
    if number < 2 or not len(periods):
        return ()
    middles = (expected.cumsum() - expected / 2)[periods] / expected.sum()
    _, stretch = np.unique(np.floor(number * middles), return_inverse=True)
    found, expected, variance = (np.bincount(stretch, values[periods]) for values in (found, expected, variance))
    if len(found) < 2:
        return ()
    squares = 2 * special.kl_div(found, expected) * expected / variance
    # The fitted level takes a stretch's share of the cases out of its variance.
    if special.chdtrc(1, squares[-1] / (1 - expected[-1] / expected.sum())) < _LEVEL:
        worst = len(squares) - 1
    elif special.chdtrc(len(squares) - 1, squares.sum()) < _LEVEL:
        worst = int(squares.argmax())
    else:
        return ()
    span = " to ".join(dict.fromkeys(map(calendar.label, periods[stretch == worst][[0, -1]].tolist())))
    text = (
        f"the rates of infection seem to change over time, which the model lacks: it expects {expected[worst]:.0f} "
        f"cases at time {span}, where there were {found[worst]:.0f}; so its risks and intervals may be far off"
    )
    return (Issue(text, "unmodelled_shocks"),)
