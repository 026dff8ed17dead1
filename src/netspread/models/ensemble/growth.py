"""The preset's member `growth`: a damped trend of the units' total, and one of each unit's share in it.

    count[t, i] ~ Poisson(total[t] * share[t, i]),      where the shares add up to 1

Each of them is its usual value times exp(level[t] + noise), with

    level[t] = memory * level[t - 1] + slope[t - 1] + echo * earlier[t] + a step
    slope[t] = damping * (slope[t - 1] - (steepest² - slope[t - 1]²) / 2) + a step

`earlier` is its growth at this time of earlier years. All shares have the same parameters.
The squares, which only the total has, are those of the epidemic curve of Kermack and McKendrick (1927): growth that has
begun to slow turns, and the sooner the faster it was. `steepest` is the highest slope so far, times `recall` a period.
A Kalman filter follows level and slope, with the gamma-Poisson update of West, Harrison and Migon (1985). Parameters
are not optimised: fixed draws from their prior are weighted by the likelihood, so a few periods give a wide forecast.
Quiet years say little about an epidemic, so for the total a part of the weight goes by a likelihood in which the
parameters can be drawn anew in any period (the fixed share of Herbster and Warmuth, 1998).
The priors are those of weekly counts. `_for_days` carries them over to daily ones.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from netspread.arrays import Array, table_from_rows
from netspread.config.family import ModelSpec
from netspread.distributions.observation import NegativeBinomial, Poisson
from netspread.distributions.predictive import Predictive
from netspread.models.ensemble.recipe import DAILY, populations
from netspread.models.ensemble.usual import FEW_CASES, earlier_growth, usual_shares, weekday_factors, whole_totals
from netspread.models.interface import ESTIMATE_COLUMNS, Fit, Model, Problem, Summary

_FRACTIONS, _SDS = ("recall", "damping", "memory", "echo"), ("level_sd", "slope_sd", "noise_sd")
_NAMES = _FRACTIONS + _SDS
_HALF_LIFE = 52  # of a period's weight in the likelihood
_POWER = 0.5  # of the likelihood: real counts follow no such model, and say less than it claims
_SWITCH = 0.02  # the probability of new parameters in a period: about once a year, in weeks
_SWITCHING_SHARE = 0.5  # of the total's weights
_SLOPE_CV = 0.3  # the total's slope takes further steps, whose sd is this part of it
_NEGLIGIBLE = 1e-3  # a candidate's weight, against the best one's
_TINY = 1e-9
_DEGREES = 6  # of the t distribution of a path's steps
_ONE_STEP_DRAWS = 1000
_DRAWN_PERIODS = 4  # of a nowcast; earlier ones stay at their means


class _Settings(NamedTuple):
    """`priors` are the median and the sd on the logit or log scale.

    A trend is followed over the last `window` periods. It starts with `first_sds`: of the level, and of the slope in
    steps of the slope. Earlier growth is smoothed over so many `weeks` either way.
    """

    priors: tuple[tuple[float, float], ...]
    first_sds: tuple[float, float]
    window: int
    weeks: int
    candidates: int


_TOTAL = _Settings(
    ((0.95, 1.5), (0.7, 0.8), (0.97, 1), (0.65, 1.5), (0.07, 0.8), (0.06, 0.8), (0.05, 0.8)), (3, 5), 104, 1, 256
)
_SHARES = _Settings(((0, 0), (0.5, 0.8), (0.9, 0.8), (0.4, 0.8), (0.1, 0.8), (0.03, 1), (0.12, 0.8)), (1, 2), 52, 4, 96)


class Growth(ModelSpec):
    model_class = "netspread.models.ensemble.growth:GrowthModel"

    family: Literal["growth"] = "growth"


@dataclass(frozen=True)
class Candidates:
    """`parameters` (7, k) are those of _NAMES."""

    parameters: Array
    weights: Array

    @property
    def best(self) -> "Candidates":
        return Candidates(self.parameters[:, [self.weights.argmax()]], np.ones(1))


@dataclass(frozen=True)
class GrowthFit(Fit):
    total: Candidates
    shares: Candidates


@dataclass(frozen=True)
class _Series:
    """`counts` (periods, m), with what is `usual` and the `earlier` growth in these periods and those to come.

    If they are `relative`, only their proportions within a period count.
    """

    settings: _Settings
    counts: Array
    usual: Array
    earlier: Array
    relative: bool
    is_daily: bool

    @property
    def window(self) -> range:
        return range(max(len(self.counts) - self.settings.window, 0), len(self.counts))


class _Filter:
    """Level and slope (k, m) for each of k sets of parameters, with their variances and covariance, and `steepest`."""

    def __init__(self, series: _Series, parameters: Array) -> None:
        self.series, self.parameters = series, parameters[..., None]
        zeros = np.zeros((parameters.shape[1], series.usual.shape[1]))
        level_sd, slope_steps = series.settings.first_sds
        slope_sd = slope_steps * self.parameters[_NAMES.index("slope_sd")]
        self.state = np.array([zeros, zeros, zeros + level_sd**2, zeros, zeros + slope_sd**2, zeros])

    def run(self, periods: range) -> list[tuple[Array, Array]]:
        return [self.update(period, self.series.counts[period], period == periods.start) for period in periods]

    def update(self, period: int, counts: Array, is_first: bool = False) -> tuple[Array, Array]:
        """Returns the counts (k, m) that were expected, and the size of their negative binomial."""
        _, damping, memory, echo, level_sd, slope_sd, noise_sd = self.parameters
        level, slope, of_level, between, of_slope, steepest = self.state
        if not is_first:
            level = memory * level + slope + echo * self.series.earlier[period]
            slope, steepest, further_sd = self._next_slope(slope, steepest)
            of_level = memory**2 * of_level + 2 * memory * between + of_slope + level_sd**2
            between = damping * (memory * between + of_slope)
            of_slope = damping**2 * of_slope + slope_sd**2 + further_sd**2
        is_known, cases = np.isfinite(counts), np.nan_to_num(counts)
        mean, size = np.exp(level) * self.series.usual[period], 1 / (of_level + noise_sd**2)
        given = mean
        if self.series.relative:
            expected, total = (np.sum(each * is_known, axis=-1, keepdims=True) for each in (mean, cases))
            given = mean * total / np.where(expected > 0, expected, 1)
        ratio = np.where(is_known, (size + cases) / (size + given), 1)
        shift, gain = size * np.log(ratio), is_known * size * given * ratio / (size + given * ratio)
        moved = level + of_level * shift, slope + between * shift
        variances = of_level - gain * of_level**2, between - gain * of_level * between, of_slope - gain * between**2
        self.state = np.array([*moved, *variances, steepest])
        return mean, size

    def take(self, rows: Array) -> None:
        self.parameters, self.state = self.parameters[:, rows], self.state[:, rows]

    def ahead(self, periods: range, rng: np.random.Generator) -> Array:
        """One path (k, periods, m) for each row. A rise is taken on the scale of roots, where it cannot explode."""
        memory, echo, level_sd, slope_sd, noise_sd = self.parameters[2:]
        last, slope, of_level, between, of_slope, steepest = self.state
        scale = np.sqrt((_DEGREES - 1) / rng.chisquare(_DEGREES, last.shape))

        def step(sd: Array) -> Array:
            return np.asarray(sd * scale * rng.standard_normal(last.shape))

        level = last + step(np.sqrt(of_level))
        slope = (
            slope + between / of_level * (level - last) + step(np.sqrt(np.fmax(of_slope - between**2 / of_level, 0)))
        )
        paths = []
        for period in periods:
            level = memory * level + slope + echo * self.series.earlier[period] + step(level_sd)
            slope, steepest, further_sd = self._next_slope(slope, steepest)
            slope += step(np.hypot(slope_sd, further_sd / scale))  # heavy tails would let further steps explode
            change = level + step(noise_sd) - last
            factor = np.exp(change.clip(max=0)) * (1 + change.clip(min=0) / 2) ** 2
            paths.append(self.series.usual[period] * np.exp(last) * factor)
        return np.stack(paths, axis=1)

    def _next_slope(self, slope: Array, steepest: Array) -> tuple[Array, Array, Array | float]:
        """Its mean, `steepest`, and the sd of its further step. Over a period the squares add up to a shift in tanh."""
        recall, damping = self.parameters[:2]
        if self.series.relative:
            return damping * slope, steepest, 0
        steepest = np.fmax(recall * steepest, slope).clip(_TINY)
        part = (slope / steepest).clip(_TINY - 1, 1 - _TINY)
        bend = steepest * (np.tanh(np.arctanh(part) - steepest / 2) - part)
        return damping * (slope + bend), steepest, _SLOPE_CV * slope


class GrowthModel(Model[GrowthFit]):
    starts_from_final_counts = True

    def __init__(self, spec: Growth, problem: Problem) -> None:
        super().__init__(problem)

    def fit(self, periods: int, start: GrowthFit | None = None) -> GrowthFit:
        return GrowthFit(periods, True, (), *map(_weighed, self._series(periods, periods)))

    def summarise(self, fit: GrowthFit) -> Summary:
        counts, (total, shares) = self.panel.counts[: fit.periods], self._series(fit.periods, fit.periods)
        (level, size), (share, own_size) = (
            np.array(_Filter(series, candidates.best.parameters).run(range(fit.periods)))[:, :, 0].swapaxes(0, 1)
            for series, candidates in ((total, fit.total), (shares, fit.shares))
        )
        mean = np.where(np.isnan(counts), np.nan, level * share / share.sum(axis=1, keepdims=True))
        mean[: self.first_period] = np.nan
        noise = NegativeBinomial(1 / (1 / size + (self.panel.n_units > 1) / own_size))
        best = zip(_NAMES, fit.total.best.parameters[:, 0].tolist(), strict=True)
        estimates = table_from_rows(ESTIMATE_COLUMNS, [(*pair, np.nan, np.nan, np.nan) for pair in best])
        return Summary({}, estimates, {"mean": mean, "residual": noise.pearson_residual(counts, mean)})

    def forecast(self, fit: GrowthFit, period: int) -> Predictive:
        """Negative binomials with the mean and, between them, the variance and the tails of the paths."""
        means = self._means(fit, range(period, period + 1), _ONE_STEP_DRAWS, np.random.default_rng(period))[:, 0]
        scales = 1 / special.chdtri(_DEGREES, np.linspace(0.1, 0.9, 5))[:, None]
        size = means.mean(axis=0) ** 2 / (means.var(axis=0) * scales / scales.mean())
        return Predictive.of_draws(np.broadcast_to(means.mean(axis=0), size.shape), NegativeBinomial(size))

    def simulate(
        self, fit: GrowthFit, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        if not uncertainty:
            fit = GrowthFit(fit.periods, True, (), fit.total.best, fit.shares.best)
        return self.simulate_risks(fit, periods, draws, rng)[0]

    def simulate_risks(
        self, fit: GrowthFit, periods: range, draws: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        means = self._means(fit, periods, draws, rng)
        return Poisson().draw(rng, means), Poisson().risk_of_case(means)

    def _means(self, fit: GrowthFit, periods: range, draws: int, rng: np.random.Generator) -> Array:
        """The filter runs for each candidate, and then for each path through that path's draw of the last counts."""
        both, final = self._series(periods.start, periods.stop), np.zeros((draws, 0, self.panel.n_units))
        if self.panel.final_counts is not None and periods.start == self.panel.n_periods:
            final = self.panel.final_counts[:, -min(_DRAWN_PERIODS, periods.start - 1) :]
            final = final[np.arange(draws) % len(final)]
        drawn = range(periods.start - final.shape[1], periods.start)
        last_counts, paths = (whole_totals(final, both[1].usual[0])[..., None], final), []
        for series, candidates, last in zip(both, (fit.total, fit.shares), last_counts, strict=True):
            state = _Filter(series, candidates.parameters)
            state.run(range(series.window.start, drawn.start))
            state.take(rng.choice(len(candidates.weights), draws, p=candidates.weights))
            for period in drawn:
                state.update(period, last[:, period - drawn.start])
            paths.append(state.ahead(periods, rng))
        total, shares = paths
        return np.asarray(total * shares / shares.sum(axis=2, keepdims=True))

    def _series(self, known: int, stop: int) -> tuple[_Series, _Series]:
        """The total and the shares, from the counts of the first `known` periods alone."""
        counts, frequency = self.panel.counts[:known], self.panel.calendar.frequency
        shares = usual_shares(counts[-_TOTAL.window :], populations(self.panel, known))
        totals = whole_totals(counts, shares)
        recent = totals[-_TOTAL.window :]
        usual = np.full(stop, (np.nansum(recent) + 0.5) / max(np.isfinite(recent).sum(), 1))
        if is_daily := frequency >= DAILY:
            usual *= weekday_factors(totals, stop)
        of_shares = np.log((counts + FEW_CASES) / (totals[:, None] * shares + FEW_CASES))
        earlier = earlier_growth(np.log(totals + FEW_CASES)[:, None], frequency, stop, _TOTAL.weeks)
        own = earlier_growth(of_shares, frequency, stop, _SHARES.weeks)
        return (
            _Series(_TOTAL, totals[:, None], usual[:, None], earlier, relative=False, is_daily=is_daily),
            _Series(_SHARES, counts, np.broadcast_to(shares, own.shape), own, relative=True, is_daily=is_daily),
        )


def _weighed(series: _Series) -> Candidates:
    parameters = _from_prior(series.settings)
    if series.is_daily:
        parameters = _for_days(parameters)
    loglik, has_begun = np.zeros(parameters.shape[1]), False
    state, switching = _Filter(series, parameters), np.full(len(loglik), 1 / len(loglik))
    for period in series.window:
        mean, size = state.update(period, series.counts[period], period == series.window.start)
        loglik *= 0.5 ** (1 / _HALF_LIFE)
        is_known = np.isfinite(series.counts[period])
        counts, mean, size = series.counts[period, is_known], mean[:, is_known], size[:, is_known]
        if not len(counts) or (series.relative and (len(counts) == 1 or not counts.any())):
            continue
        if series.relative:
            mean = mean * counts.sum() / mean.sum(axis=1, keepdims=True)
        if has_begun:
            latest = NegativeBinomial(size).log_probability(counts, mean).sum(axis=1)
            loglik += latest
            switching = special.softmax(np.log((1 - _SWITCH) * switching + _SWITCH / len(switching)) + latest)
        has_begun = True
    share = 0 if series.relative else _SWITCHING_SHARE
    weights = (1 - share) * special.softmax(_POWER * loglik) + share * switching
    kept = weights > _NEGLIGIBLE * weights.max()
    return Candidates(parameters[:, kept], weights[kept] / weights[kept].sum())


def _from_prior(settings: _Settings) -> Array:
    """The sds share an exponential factor with the median 1, so that all can be near 0, as they are in mere noise."""
    uniform = _evenly_spread([19, 2, 3, 5, 7, 11, 13, 17], settings.candidates)
    medians, sds = np.array(settings.priors).T[..., None]
    shifts, fractions = sds * special.ndtri(uniform[:-1]), len(_FRACTIONS)
    common = -np.log(uniform[-1]) / np.log(2)
    of_fractions = special.expit(special.logit(medians[:fractions]) + shifts[:fractions])
    return np.vstack([of_fractions, common * medians[fractions:] * np.exp(shifts[fractions:])])


def _for_days(parameters: Array) -> Array:
    """A day passes for `pace` weeks: from a seventh, to a whole one in an outbreak that is over in a fortnight.

    What decays does so at that pace, and the variances of level and slope grow with its first and third power.
    The noise of a day's reports is that of a week's before seven days have averaged it out.
    """
    recall, damping, memory, echo, level_sd, slope_sd, noise_sd = parameters
    (pace,) = 7 ** -_evenly_spread([23], len(recall))
    sds = level_sd * pace**0.5, slope_sd * pace**1.5, noise_sd * np.sqrt(7)
    return np.array([recall**pace, damping**pace, memory**pace, echo, *sds])


def _evenly_spread(primes: list[int], draws: int) -> Array:
    """Multiples of the roots of primes, modulo 1, stand for uniform draws (primes, draws)."""
    return np.asarray(np.outer(np.sqrt(primes), np.arange(1, draws + 1)) % 1)
