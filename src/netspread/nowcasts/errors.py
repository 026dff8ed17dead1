"""How far nowcasts are off, learnt from the past ones against what has been reported since.

Beyond Poisson noise, the error of a period t and a unit i is a sum of independent shocks:

    error[t, i] = Σ_k sqrt(variance[k]) · loading_k[t, i] · shock_k

A shock belongs to one unit, to a group or to all, and to one period or to all (`SHOCKS`). That gives the variance of
any sum of counts, linear in the variances. These maximise a Student-t likelihood of the past errors of single periods
and of spans, for the units, the groups and the total. A unit's own shocks are scaled by its own record.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netspread.arrays import Array, ratio
from netspread.data.revisions.delays import age_bands
from netspread.data.revisions.expected import Expected
from netspread.data.scopes import GROUP, TOTAL, UNITS, Scopes

DEGREES_OF_FREEDOM = 4
# In cycles.
_HALF_LIFE = 12.0
# The weights of the first guesses, in past nowcasts.
_PRIOR_WEIGHT, _UNIT_PRIOR_WEIGHT = 0.1, 2.0
_ITERATIONS = 50
# An error of which only a part has been seen yet weighs as that part to this power.
_COMPLETENESS_POWER = 3
# A count is whole, so that an error of a half says nothing.
_ROUNDING_VARIANCE = 0.25


def _changes(expected: Expected) -> Array:
    return np.asarray(expected.up + expected.down)


def _clumps(expected: Expected) -> Array:
    return np.sqrt(_changes(expected))


def _late_changes(expected: Expected) -> Array:
    """The less is to come, the less surely it does."""
    return np.sqrt(_changes(expected) * expected.level)


def _level(expected: Expected) -> Array:
    return np.sqrt(expected.level_variance)


class Shock(NamedTuple):
    """One for each series of the `scope`, and for each period unless it `lasts`. `guess` is its variance at first."""

    loading: Callable[[Expected], Array]
    scope: str
    lasts: bool
    guess: float


SHOCKS = (
    Shock(_clumps, UNITS, False, 0.5),
    Shock(_level, UNITS, False, 1.0),
    Shock(_changes, UNITS, False, 0.02),
    Shock(_late_changes, UNITS, False, 0.001),
    Shock(_clumps, UNITS, True, 0.1),
    Shock(_changes, UNITS, True, 0.02),
    Shock(_late_changes, UNITS, True, 0.001),
    Shock(_changes, GROUP, True, 0.01),
    Shock(_changes, TOTAL, False, 0.01),
    Shock(_changes, TOTAL, True, 0.01),
    Shock(_late_changes, TOTAL, True, 0.001),
)


class PastNowcast(NamedTuple):
    """What it expected in `all`, what was `due` by now, and what `came` (ages, units), NaN if that is unknown."""

    all: Expected
    due: Expected
    came: Array
    cycles_ago: float


class Errors(NamedTuple):
    """`variances` are by shock, and `of_unit` is the factor on those of each unit's own."""

    variances: dict[Shock, float]
    of_unit: Array


class _Sums(NamedTuple):
    """Arrays (sums, series). `parts` has a first axis of shocks: what each adds to the variance."""

    squared_error: Array
    noise: Array
    weight: Array
    parts: Array


def learnt_errors(past: Sequence[PastNowcast], scopes: Scopes) -> Errors:
    shocks = [shock for shock in SHOCKS if shock.scope in scopes.slices]
    each = [_sums(nowcast, shocks, scopes) for nowcast in past]
    sums = _Sums(*(np.concatenate(arrays, axis=-2) for arrays in zip(*each, strict=True)))
    units, is_own = scopes.slices[UNITS], np.array([shock.scope == UNITS for shock in shocks])
    guess = np.array([shock.guess for shock in shocks])
    # Each scope weighs the same, however many series it has.
    weight = sums.weight / np.array([(scopes.scope == scope).sum() for scope in scopes.scope])
    variances = _variances(sums._replace(weight=weight), guess, guess)

    of_units = _Sums(*(array[..., units] for array in sums))
    of_unit = _unit_factors(of_units, variances, is_own)
    sums.parts[is_own] = scopes.sum(of_units.parts[is_own] * of_unit)
    variances = _variances(sums._replace(weight=weight), guess, variances)
    return Errors(dict(zip(shocks, variances.tolist(), strict=True)), of_unit)


def _sums(nowcast: PastNowcast, shocks: Sequence[Shock], scopes: Scopes) -> _Sums:
    is_seen = ~np.isnan(nowcast.came)
    due, spans = Expected(*(each * is_seen for each in nowcast.due)), _spans(len(is_seen))
    error = scopes.sum(spans @ (np.nan_to_num(nowcast.came) - due.up + due.down))
    noise, in_all = (scopes.sum(spans @ _changes(each)) for each in (due, nowcast.all))
    weight = ratio(noise, in_all) ** _COMPLETENESS_POWER * 0.5 ** (nowcast.cycles_ago / _HALF_LIFE) / len(spans)
    parts = [_variance_of_sums(shock, shock.loading(due), spans, scopes) for shock in shocks]
    return _Sums(error**2, noise + _ROUNDING_VARIANCE, weight, np.array(parts))


def _spans(ages: int) -> Array:
    """(spans, ages): the first age of each band, the bands, and all ages up to the end of each."""
    bands = age_bands(ages)
    return np.concatenate([np.eye(ages)[bands.argmax(axis=1)], bands[3:], bands.cumsum(axis=0)[2:]])


def _variance_of_sums(shock: Shock, loading: Array, spans: Array, scopes: Scopes) -> Array:
    """Loadings add up within the reach of one shock, and their squares across shocks."""
    loading = spans @ loading if shock.lasts else loading
    if shock.scope == UNITS:
        squares = scopes.sum(loading**2)
    else:
        squares = scopes.sum(loading) ** 2
        if shock.scope == GROUP and TOTAL in scopes.slices:
            squares[:, -1] = squares[:, scopes.slices[GROUP]].sum(axis=1)
    return squares if shock.lasts else spans @ squares


def _scores(squared_error: Array, variance: Array) -> Array:
    """Squared standardised errors, with the large ones weighted down. At the maximum they are 1 on average."""
    return np.asarray((DEGREES_OF_FREEDOM + 1) * squared_error / (DEGREES_OF_FREEDOM * variance + squared_error))


def _variances(sums: _Sums, guess: Array, variances: Array) -> Array:
    """Each is multiplied by the mean score of the sums in which it plays a part, until that is 1."""
    used = sums.weight > 0
    squared_error, noise, weight, parts = (array[..., used] for array in sums)
    for _ in range(_ITERATIONS):
        variance = noise + variances @ parts
        seen, due = (variances * (parts @ (weight * each / variance)) for each in (_scores(squared_error, variance), 1))
        variances = (variances * seen + _PRIOR_WEIGHT * guess) / (due + _PRIOR_WEIGHT)
    return variances


def _unit_factors(sums: _Sums, variances: Array, is_own: Array) -> Array:
    own, shared = (np.tensordot(variances * which, sums.parts, 1) for which in (is_own, ~is_own))
    factors = np.ones(own.shape[1])
    for _ in range(_ITERATIONS):
        variance = sums.noise + shared + factors * own
        weight = sums.weight * factors * own / variance
        seen = (weight * _scores(sums.squared_error, variance)).sum(axis=0)
        factors = (factors * seen + _UNIT_PRIOR_WEIGHT) / (weight.sum(axis=0) + _UNIT_PRIOR_WEIGHT)
    return factors
