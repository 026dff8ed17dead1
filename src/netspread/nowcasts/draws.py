"""Joint draws of the final counts.

    cases = reported + Poisson(up · f · g)
    final = cases - Binomial(cases, p),  with  p / (1 - p) = down / (reported + up - down) · g' / f

f carries the shocks that reach beyond one count, and the gamma variables g those that do not. Both have the mean 1.
"""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array, ratio
from netspread.data.panel import Panel
from netspread.data.revisions.delays import SETTLED, Delays
from netspread.data.revisions.expected import Expected, expected_changes
from netspread.data.revisions.factors import restated_share
from netspread.data.revisions.triangle import Triangle
from netspread.data.scopes import GROUP, TOTAL, UNITS, Scopes
from netspread.errors import InputError
from netspread.nowcasts.errors import DEGREES_OF_FREEDOM, Errors, PastNowcast, learnt_errors

_FEWEST_DRAWS, _MOST_DRAWS, _MOST_CELLS = 400, 2000, 4_000_000
# On the variance of lasting shocks: past errors are seen only in part, and delays go on drifting after that.
_DRIFT_ALLOWANCE = 1.5
# In cycles: how far back past nowcasts are made again.
_LONGEST_RECORD = 20
# The nowcasts of neighbouring days err alike, so every third will do.
_DAILY_STRIDE = 3
_LEAST_VARIANCE = 1e-9


@dataclass(frozen=True)
class FinalCounts:
    """`draws` are (draws, periods, units), and NaN where a count is missing. With too few releases there are none.

    They are `cut_off` if counts go on changing for longer than the releases show, or than the triangle reaches.
    A unit `is_late` if it has skipped the last release.
    """

    periods: range
    draws: Array | None = None
    cut_off: bool = False
    is_late: Array | bool = False


def final_counts(panel: Panel, periods: int, seed: int, most_draws: int = _MOST_DRAWS) -> FinalCounts:
    """Of so many periods up to the last that is out, as of the last release."""
    end = released_periods(panel)
    span, triangle = range(max(end - periods, 0), end), Triangle.of(panel)
    if triangle.is_too_short:
        return FinalCounts(span)
    delays, scopes = Delays(triangle), Scopes(panel)
    now = expected_changes(triangle, delays, len(triangle.known) - 1)[0]
    expected = Expected(*(triangle.of_periods(each, span) for each in now))
    errors = learnt_errors(_past_nowcasts(triangle, delays), scopes)
    draws = int(np.clip(_MOST_CELLS // expected.up.size, _FEWEST_DRAWS, most_draws))
    reported, rng = panel.counts[span.start : span.stop], np.random.default_rng([seed, span.stop])
    changes = _drawn_changes(np.nan_to_num(reported), expected, errors, scopes, draws, rng)
    cut_off = delays.are_cut_off or restated_share(panel, triangle.ages) > SETTLED
    return FinalCounts(span, reported + changes, cut_off, triangle.skipped[-1] > 0)


def released_periods(panel: Panel) -> int:
    """Up to the last that has a count. Zeros that fill the time from the last release to `end` are none."""
    check_releases(panel)
    assert panel.versions is not None
    return min(panel.n_reported, int(panel.versions.period[~np.isnan(panel.versions.count)].max(initial=-1)) + 1)


def check_releases(panel: Panel) -> None:
    if panel.versions is None:
        raise InputError(
            "a nowcast needs to know when the counts were reported. Under 'counts', name the day of each release, or "
            "the report date of a line list, with 'columns: {as_of: HEADER}'; or give dated 'layout: delays'"
        )
    if not len(panel.versions.day):
        raise InputError("the counts have too many releases under as_of to keep for a nowcast; set 'start' later")


def _past_nowcasts(triangle: Triangle, delays: Delays) -> list[PastNowcast]:
    """Each from the snapshots up to its own, and followed up to the last snapshot or the last age."""
    known, ages, last = triangle.known, np.arange(triangle.ages), len(triangle.known) - 1
    past = []
    first = max(last - _LONGEST_RECORD * triangle.cycle, triangle.cycle)
    for snapshot in range(last - 1, first - 1, -_DAILY_STRIDE if triangle.is_daily else -1):
        since = np.minimum(last - snapshot, ages[-1] - ages)
        came = known[snapshot + since, ages + since] - known[snapshot]
        cycles_ago = (last - snapshot) / triangle.cycle
        past.append(PastNowcast(*expected_changes(triangle, delays, snapshot), came, cycles_ago))
    return past


def _drawn_changes(
    reported: Array, expected: Expected, errors: Errors, scopes: Scopes, draws: int, rng: np.random.Generator
) -> Array:
    periods, units = expected.up.shape
    owner = {UNITS: np.arange(units), GROUP: scopes.group_of, TOTAL: np.zeros(units, int)}
    # One factor on all the variances of a series makes its normal shocks Student's.
    widths = {
        scope: DEGREES_OF_FREEDOM / rng.chisquare(DEGREES_OF_FREEDOM, (draws, 1, owner[scope].max() + 1))
        for scope in scopes.slices
    }
    widths[UNITS] = widths[UNITS] * errors.of_unit
    shared, own_variance = np.zeros((draws, periods, units)), np.zeros((periods, units))
    for shock, variance in errors.variances.items():
        loading = np.sqrt(variance * (_DRIFT_ALLOWANCE if shock.lasts else 1)) * ratio(
            shock.loading(expected), expected.up + expected.down
        )
        if shock.scope == UNITS and not shock.lasts:
            own_variance += loading**2
        else:
            width = widths[shock.scope]
            normal = rng.standard_normal((draws, 1 if shock.lasts else periods, width.shape[2]))
            shared += loading * (normal * np.sqrt(width))[:, :, owner[shock.scope]]
    # Positive, and near 1 + shared; unlike exp(shared), it keeps the tails that the errors were seen to have.
    factor = np.exp(np.arcsinh(shared))
    variance_of_gamma = np.maximum(own_variance * widths[UNITS], _LEAST_VARIANCE)

    def shocked(mean: Array, factor: Array) -> Array:
        return np.asarray(mean * rng.gamma(1 / variance_of_gamma, variance_of_gamma) * factor / factor.mean(axis=0))

    added = rng.poisson(shocked(expected.up, factor))
    down, kept = shocked(expected.down, 1 / factor), np.maximum(reported + expected.up - expected.down, 0)
    return np.asarray(added - rng.binomial(reported.astype(np.int64) + added, ratio(down, down + kept)))
