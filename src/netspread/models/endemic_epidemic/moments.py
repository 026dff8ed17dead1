"""Exact means and covariances of the counts, where μ is linear in past counts (Bracher and Held 2022).

With z[t] the counts of the last L periods, oldest first, and μ[t] = ν[t] + A[t] z[t],

    E y[t] = ν[t] + A[t] E z[t]
    Cov(y[t], y[s]) = A[t] Cov(z[t], y[s])                                      for s < t
    Var y[t] = Var μ[t] + diag(E μ[t] + ((E μ[t])² + Var μ[t]) / size[t]),      Var μ[t] = A[t] Var z[t] A[t]'

Predictive moments start from known counts. Stationary ones are those that the counts settle to, in each period of a
cycle over which the rates repeat. Over one cycle the expected lagged counts move as z -> b + M z. They settle, to
(I - M)^-1 b, if M has a spectral radius below 1. The variances need more: for one series with one lag, that
λ² (1 + 1 / size) is below 1 in the geometric mean.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array, Table
from netspread.distributions.observation import size_of
from netspread.errors import InputError, listing
from netspread.models.endemic_epidemic.combinations import Feature, require_compatible
from netspread.models.endemic_epidemic.config import config_key
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.models.endemic_epidemic.process import Process
from netspread.models.moments import MomentTables
from netspread.models.tables import cell_columns

_TINY = 1e-100
# Each cell is a row and a column of a dense matrix.
MOST_CELLS = 8000
MOST_LAGGED_CELLS = 1000
_MOST_COEFFICIENTS = 50_000_000  # of all periods of the cycle
_TOLERANCE = 1e-10  # relative: of rates that repeat, and of variances that have settled
_SHORTEST_ROUND = 50  # periods between two looks at the variances
_MOST_ROUNDS = 400
_STEADY_GROWTH = 1e-4


@dataclass(frozen=True)
class Step:
    """One period's ν (n,), A (n, L n) and 1 / size (n,), which is 0 for the Poisson."""

    endemic: Array
    epidemic: Array
    overdispersion: Array


@dataclass(frozen=True)
class Joint:
    """The moments of the counts of successive periods, laid out period by period."""

    mean: Array
    covariance: Array

    @classmethod
    def known(cls, counts: Array) -> "Joint":
        return cls(counts.ravel(), np.zeros((counts.size, counts.size)))

    def last(self, cells: int) -> "Joint":
        return Joint(self.mean[-cells:], self.covariance[-cells:, -cells:])

    def followed_by(self, steps: Iterable[Step], cells: int) -> "Joint":
        """Together with the periods of `steps`, which have so many `cells` in all."""
        done = len(self.mean)
        mean, covariance = np.pad(self.mean, (0, cells)), np.pad(self.covariance, (0, cells))
        for step in steps:
            n, lagged_cells = step.epidemic.shape
            past, new = slice(done - lagged_cells, done), slice(done, done + n)
            mean[new] = step.endemic + step.epidemic @ mean[past]
            covariance[new, :done] = step.epidemic @ covariance[past, :done]
            covariance[:done, new] = covariance[new, :done].T
            of_mean = covariance[new, past] @ step.epidemic.T
            around_mean = mean[new] + (mean[new] ** 2 + of_mean.diagonal()) * step.overdispersion
            covariance[new, new] = (of_mean + of_mean.T) / 2 + np.diag(around_mean)
            done += n
        return Joint(mean, covariance)


def n_lags(structure: MeanStructure) -> int:
    return max(structure.lagged.longest_lag, 1)


def require_closed_form(structure: MeanStructure) -> None:
    require_compatible(structure.features | {Feature.MOMENTS})


def steps(structure: MeanStructure, parameters: Array, periods: range) -> Iterator[Step]:
    """A column of A is what the epidemic parts make of one case, in one unit at one lag.

    With extra zeros, a count has the mean m = (1 - γ) μ and the variance m + m² (1 / size + γ) / (1 - γ).
    """
    n, lags = structure.layout.n_series, n_lags(structure)
    process, coefficients = Process(structure, parameters, periods), structure.layout.coefficients(parameters)
    one_case = np.eye(lags * n).reshape(-1, lags, n)
    for period in periods:
        parts = process.parts(one_case, period)
        endemic = parts.pop("endemic", np.zeros((1, n)))[0]
        epidemic = sum(parts.values(), np.zeros((lags * n, n))).T
        if min(endemic.min(), epidemic.min()) < 0:
            raise InputError(
                f"moments: a rate is negative at time {structure.panel.calendar.label(period)}, so that some paths "
                "would have a negative mean; use the log link, or simulate"
            )
        size = size_of(structure.distribution(coefficients, range(period, period + 1)))
        zero = np.broadcast_to(process.zero_probability(period)[0], n)
        overdispersion = (1 / np.ravel(size) + zero) / np.maximum(1 - zero, _TINY)
        yield Step((1 - zero) * endemic, (1 - zero)[:, None] * epidemic, overdispersion)


def checked_for_moments(structure: MeanStructure, periods: range) -> MeanStructure:
    """The structure that covers these periods, or InputError if they have no predictive moments."""
    require_closed_form(structure)
    if (cells := (n_lags(structure) + len(periods)) * structure.panel.n_units) > MOST_CELLS:
        raise InputError(f"moments: (steps + lags) × units is limited to {MOST_CELLS:,}, and is {cells:,}; simulate")
    structure = structure.covering(periods.stop)
    if periods.start < structure.first_period:
        raise InputError(f"moments: the first {structure.first_period} periods are needed as the past")
    structure.require(periods)
    begin = periods.start - n_lags(structure)
    if structure.lagged.parts and len(gaps := np.argwhere(np.isnan(structure.panel.counts[begin : periods.start]))):
        cell = structure.panel.cell_name(begin + gaps[0, 0], gaps[0, 1])
        raise InputError(f"moments: they start from the count of {cell}, which is missing; simulate")
    return structure


def predictive_moments(structure: MeanStructure, parameters: Array, periods: range) -> MomentTables:
    """Those of `periods`, given the counts before them."""
    structure = checked_for_moments(structure, periods)
    panel, lags = structure.panel, n_lags(structure)
    n, cells = panel.n_units, len(periods) * panel.n_units
    past = panel.counts[periods.start - lags : periods.start] if structure.lagged.parts else np.zeros((lags, n))
    with np.errstate(over="ignore", invalid="ignore"):
        joint = Joint.known(past).followed_by(steps(structure, parameters, periods), cells).last(cells)
    if not np.isfinite(joint.covariance.diagonal()).all():
        raise InputError(f"moments: the variances overflow within {len(periods)} steps, as the fitted process explodes")
    mean, covariance = joint.mean.reshape(-1, n), joint.covariance.reshape(len(periods), n, len(periods), n)
    step, unit = np.divmod(np.arange(cells), n)
    units = cell_columns(panel, periods.start + step, unit) | {"step": step + 1}
    total = {"time": units["time"][::n], "step": units["step"][::n]}
    return MomentTables(
        units | _columns(mean, np.einsum("siti->sti", covariance)),
        total | _columns(mean.sum(axis=1)[:, None], covariance.sum(axis=(1, 3))[..., None]),
        joint.covariance,
    )


def _columns(mean: Array, covariance: Array) -> Table:
    """From each series' means (steps, series) and its covariances between steps (steps, steps, series)."""
    return {
        "mean": mean.ravel(),
        "variance": np.einsum("ssi->si", covariance).ravel(),
        "cumulative_mean": mean.cumsum(axis=0).ravel(),
        "cumulative_variance": np.einsum("ssi->si", covariance.cumsum(axis=0).cumsum(axis=1)).ravel(),
    }


def stationary_moments(structure: MeanStructure, parameters: Array) -> MomentTables:
    """The data, or else two years, must show the cycle twice. Its phase 1 is that of the data's first period."""
    require_closed_form(structure)
    periods = range(structure.first_period, structure.panel.n_periods)
    two_years = range(periods.start, periods.start + 2 * structure.panel.calendar.frequency)
    if len(periods) < len(two_years):
        with suppress(InputError):  # covariates may end with the counts
            (longer := structure.covering(two_years.stop)).require(two_years)
            structure, periods = longer, two_years
    structure.require(periods)
    n, length = structure.panel.n_units, _cycle_length(structure, parameters, periods)
    lagged_cells = n * n_lags(structure)
    if lagged_cells > MOST_LAGGED_CELLS or length * n * lagged_cells > _MOST_COEFFICIENTS:
        raise InputError(
            f"stationary moments are limited to {MOST_LAGGED_CELLS:,} lags × units, and to {_MOST_COEFFICIENTS:,} "
            "periods of the cycle × lags × units²"
        )
    first = periods.start + -periods.start % length
    cycle = list(steps(structure, parameters, range(first, first + length)))
    state, phases = _settled(Joint.known(_stationary_mean(cycle)), cycle), []
    for step in cycle:
        state = _after(state, step)
        phases.append(Joint(state.mean[-n:], state.covariance[-n:, -n:].copy()))
    mean, covariance = np.array([each.mean for each in phases]), np.array([each.covariance for each in phases])
    phase, unit = np.divmod(np.arange(length * n), n)
    units = {"phase": phase + 1} | cell_columns(structure.panel, phase, unit)
    total = {"phase": units["phase"][::n], "time": units["time"][::n]}
    return MomentTables(
        units | {"mean": mean.ravel(), "variance": np.einsum("pii->pi", covariance).ravel()},
        total | {"mean": mean.sum(axis=1), "variance": covariance.sum(axis=(1, 2))},
        covariance.reshape(-1, n),
    )


def _cycle_length(structure: MeanStructure, parameters: Array, periods: range) -> int:
    """With a past that never changes, each part's mean repeats only if its rate, offset and weights do."""
    n = structure.panel.n_units
    steady_past = np.tile(np.random.default_rng(0).uniform(1, 2, n), (periods.stop, 1))
    given = structure.with_past(steady_past).given_past(parameters, periods)
    courses = {config_key(name): mean for name, mean in given.parts.items()}
    courses["size"] = np.broadcast_to(1 / size_of(given.distribution), given.mean.shape)
    courses["zero"] = np.broadcast_to(1 - given.zero_probability, given.mean.shape)
    lengths = {name: _repeats_after(course) for name, course in courses.items()}
    if common := set.intersection(*lengths.values()):
        return min(common)
    names = [name for name, own in lengths.items() if not own] or lengths
    raise InputError(
        f"no stationary moments: {listing(names)} must go through one cycle twice within the data, and a trend, or a "
        "covariate, offset or weight that changes in another way, rules that out"
    )


def _repeats_after(course: Array) -> set[int]:
    def same(one: Array, other: Array) -> Array:
        return np.isclose(one, other, rtol=_TOLERANCE, atol=0)

    candidates = 1 + np.flatnonzero(same(course[1 : len(course) // 2 + 1], course[0]).all(axis=1))
    result: set[int] = set()
    for length in candidates.tolist():
        if (result and length % min(result) == 0) or same(course[length:], course[:-length]).all():
            result.add(length)
    return result


def _stationary_mean(cycle: list[Step]) -> Array:
    """Of the lagged counts as the cycle begins."""
    n, lagged_cells = cycle[0].epidemic.shape
    shift, matrix = np.zeros(lagged_cells), np.eye(lagged_cells)
    with np.errstate(over="ignore", invalid="ignore"):
        for step in cycle:
            shift = np.concatenate([shift[n:], step.endemic + step.epidemic @ shift])
            matrix = np.vstack([matrix[n:], step.epidemic @ matrix])
    radius = np.abs(np.linalg.eigvals(matrix)).max() ** (1 / len(cycle)) if np.isfinite(matrix).all() else np.inf
    if radius >= 1:
        raise InputError(
            f"no stationary moments: the spectral radius is 1 or more, and means grow by a factor of {radius:.3g} "
            "per period"
        )
    return np.linalg.solve(np.eye(lagged_cells) - matrix, shift)


def _after(state: Joint, step: Step) -> Joint:
    return state.followed_by([step], len(step.endemic)).last(len(state.mean))


def _settled(state: Joint, cycle: list[Step]) -> Joint:
    """From variances of 0, which rise with each round. They have no limit if their gains do not shrink."""
    n, lagged_cells = cycle[0].epidemic.shape
    one_round = cycle * int(np.ceil(max(_SHORTEST_ROUND, 2 * lagged_cells // n) / len(cycle)))
    last_gain = last_growth = np.inf
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            before = state.covariance.diagonal()
            for step in one_round:
                state = _after(state, step)
            gain = state.covariance.diagonal() - before
            if (gain <= _TOLERANCE * before).all():
                return state
            growth = gain.sum() / last_gain
            if not np.isfinite(growth) or (growth >= 1 and abs(growth / last_growth - 1) < _STEADY_GROWTH):
                raise InputError(
                    "no stationary moments: the means settle, but with this overdispersion the variances are infinite"
                )
            last_gain, last_growth = gain.sum(), growth
    raise InputError(
        f"no stationary moments: the variances have not settled after {_MOST_ROUNDS * len(one_round):,} periods"
    )
