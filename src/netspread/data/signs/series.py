"""Numbers that are no new cases of one period: running totals, sums over a moving window, and codes."""

import re
from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.data.counts.corrections import rises_and_falls
from netspread.data.formats.text import fold, shown
from netspread.data.signs.seen import Seen
from netspread.errors import ADVICE, Issue, Remedy

_FEWEST_CHANGES = 10
# Shares of the changes that are falls. New cases fall about as often as they rise.
_FALLS_OF_TOTALS, _FALLS_OF_NEW_CASES = 0.1, 0.3

_CODES, _ABOVE_ALL_BY = (999, 9999, 99_999, 999_999), 5

_MOST_SERIES, _MOST_PERIODS, _WIDEST_WINDOW = 60, 1000, 53
_CLEAR_ECHO, _FAINT_ECHO = -0.3, -0.15
_STANDARD_ERRORS, _STANDARD_ERRORS_FOR_A_WEEK = 5.0, 3.0
_SMOOTH_SCATTER, _STANDARD_ERRORS_OF_SCATTER = 0.5, 3.7
_DAYS_IN_HEADER = re.compile(r"(?<!\d)(\d\d?)_?(d|days?|tage?n?|jours?|j|dias|días|giorni|gg|dagen)(?![^\W\d_])")
_USUAL_WINDOW = {365: 7, 52: 4, 12: 12, 4: 4}


def running_totals(seen: Seen) -> Iterator[Issue]:
    """Where the file's numbers speak against the key `cumulative`, or against its default."""
    cumulative = seen.source.cumulative
    rises, falls = rises_and_falls(seen.stated)
    if rises + falls < _FEWEST_CHANGES:
        return
    changes, share = f"they rise {rises:,} times and fall {falls:,} times", falls / (rises + falls)
    if cumulative is None and share <= _FALLS_OF_TOTALS:
        yield Issue(
            f"the counts look like running totals: {changes}"
            f"{ADVICE}. If they are, every result is wrong until you set 'cumulative: true'; if "
            f"they are new cases, set "
            "'cumulative: false'",
            "running_totals",
            Remedy("cumulative", (True, False)),
        )
    if cumulative and share >= _FALLS_OF_NEW_CASES:
        yield Issue(
            f"the counts do not look like running totals: {changes}"
            f"{ADVICE}. If they are new cases, remove 'cumulative'",
            "not_running_totals",
            Remedy("cumulative", (False,)),
        )


def codes_as_counts(seen: Seen) -> Iterator[Issue]:
    """Old software writes nines for an unknown number."""
    numbers, cells = seen.reading.numbers, seen.placed.records.count
    if cells is None or (largest := numbers.max(initial=0, where=numbers > 0)) not in _CODES:
        return
    if 0 < _ABOVE_ALL_BY * numbers.max(initial=0, where=numbers < largest) < largest:
        coded = np.flatnonzero(numbers == largest)
        yield Issue(
            f"{len(coded):,} counts are {largest:.0f}, far above all others, which may be a code for an unknown count"
            f"{ADVICE}; if so, list it under 'missing'",
            "code_as_count",
            Remedy("missing", (cells.take(coded).texts,)),
        )


def moving_sums(seen: Seen) -> Iterator[Issue]:
    """If x[t] = y[t] + ... + y[t - k + 1], then x[t] - x[t - 1] = y[t] - y[t - k]: what enters leaves k periods later.

    So the changes have an echo, a correlation of -1/2 at the lag k, where new cases have 0 and a pattern of weekdays
    has a positive one. The changes are also smaller than those of counts can be. An echo must lie 5 standard errors
    below 0, which chance gives at one of 50 lags in 1e-5 of all files; or 3 at the lag of 7 days, where real counts
    have a positive one. A faint echo will do if the changes are smaller than in all but 1e-4 of Poisson series,
    or if the header names the window.
    """
    if seen.is_line_list or seen.source.cumulative or seen.source.rolling is not None:
        return
    values = seen.stated[-_MOST_PERIODS:].reshape(min(len(seen.stated), _MOST_PERIODS), -1)
    values = values[:, np.argsort(-np.nansum(values, axis=0), kind="stable")[:_MOST_SERIES]]
    rises, falls = rises_and_falls(values[..., None])
    if (values < 0).any() or falls <= _FALLS_OF_TOTALS * (rises + falls):
        return
    echo, z = _echoes(values)
    header, named = _window_in_header(seen)
    # A positive echo has a negative one on either side, so the last lag serves only to tell that of its neighbour.
    highest, echo = echo.max(), echo[: max(len(echo) - 1, 1)]
    strongest = int(echo.argmin())
    usual = _USUAL_WINDOW.get(seen.placed.fine.frequency, 0)
    needed = _STANDARD_ERRORS_FOR_A_WEEK if strongest == usual == 7 else _STANDARD_ERRORS
    is_clear = echo[strongest] <= min(_CLEAR_ECHO, -1.3 * highest) and z[strongest] <= -needed
    if is_clear:
        window, sign = strongest, f"a rise is followed by a fall {strongest} periods later"
    elif named and ((named < len(echo) and echo[named] <= _FAINT_ECHO) or _can_be_sums(values, named)):
        window, sign = named, f"the header is {shown(header)}, and the numbers fit that"
    elif _is_too_smooth(values) and echo[strongest] <= _FAINT_ECHO:
        windows = [k for k in (usual, *np.argsort(echo).tolist()) if k < len(echo) and echo[k] <= _FAINT_ECHO]
        window = next((k for k in windows if _can_be_sums(values, k)), windows[0])
        sign = "they change less from one period to the next than counts of new cases do"
    else:
        return
    yield Issue(
        f"the counts look like sums over the last {window} periods, which hold each case {window} times: {sign}"
        f"{ADVICE}. If they are, set 'rolling: {window}'; if they are new cases, set 'rolling: 1'",
        "moving_sums",
        Remedy("rolling", (window, 1)),
    )


def _echoes(values: Array) -> tuple[Array, Array]:
    """By lag, the correlation of the second differences, and its ratio to its standard error; 0 for lags below 2.

    Second differences are free of trends. Units share holidays, so it is the periods that count as independent.
    """
    lags = range(2, min(len(values) // 2, _WIDEST_WINDOW + 1) + 1)
    echo, z = np.zeros((2, max(lags, default=0) + 1))
    if not lags:
        return echo, z
    # Outbreaks and corrections would outweigh all else, so each change is held against its level and then clipped.
    change = np.nan_to_num(np.diff(values, 2, axis=0) / np.sqrt(values[:-2] + values[1:-1] + values[2:] + 1))
    spread = np.sqrt((change**2).sum(axis=0) / np.maximum(np.count_nonzero(change, axis=0), 1))
    change = np.clip(change / np.maximum(spread, 1e-9), -2.5, 2.5)
    for lag in lags:
        early, late = change[:-lag], change[lag:]
        products = np.einsum("tu,tu->t", early, late)
        if products.any():
            echo[lag] = products.sum() / np.sqrt((early**2).sum() * (late**2).sum())
            # Neighbouring products share their counts, which doubles the variance of their sum.
            variance = max(len(products) * products.var(), ((early * late) ** 2).sum() * (1 - echo[lag] ** 2), 1e-12)
            z[lag] = products.sum() / np.sqrt(2 * variance) * (len(products) >= _FEWEST_CHANGES)
    return echo, z


def _is_too_smooth(values: Array) -> bool:
    """The second difference a - 2b + c of Poisson counts has the variance a + 4b + c, and that of others more."""
    variances = values[:-2] + 4 * values[1:-1] + values[2:]
    used = variances > 0
    if (n := int(used.sum())) < _FEWEST_CHANGES:
        return False
    scatter = float((np.diff(values, 2, axis=0)[used] ** 2 / variances[used]).mean())
    # The cube root of a chi-square is nearly normal. Neighbours share counts, which leaves n / 2 degrees of freedom.
    spread = np.sqrt(2 / (9 * n / 2))
    return bool(scatter < _SMOOTH_SCATTER and np.cbrt(scatter) < 1 - spread**2 - _STANDARD_ERRORS_OF_SCATTER * spread)


def _can_be_sums(values: Array, window: int) -> bool:
    """Whether new cases, none below 0, have these sums. Each of the first must cover all later falls at its stride."""
    values = values[:, ~np.isnan(values).any(axis=0)]
    change = np.diff(values, axis=0)
    least = sum(-change[k::window].cumsum(axis=0).min(axis=0, initial=0) for k in range(window))
    return bool(values.size and (least <= values[0]).all())


def _window_in_header(seen: Seen) -> tuple[str, int]:
    """The header of the counts, and the periods in the days that it names, if several."""
    header, calendar = seen.header("count") or "", seen.placed.fine
    if calendar.has_dates and (found := _DAYS_IN_HEADER.search(fold(header))):
        periods = int(found[1]) / calendar.length
        if int(found[1]) % 7 == 0 and periods > 1 and periods % 1 == 0:
            return header, int(periods)
    return header, 0
