"""point_si with dates of notification and removal."""

import ast
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.arrays import Array, Table
from netspread.distributions.observation import Bernoulli
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError, located
from netspread.expressions.syntax import parse
from netspread.models.interface import Problem, Summary
from netspread.models.point_si.cautions import on_delay, on_priors, on_shocks
from netspread.models.point_si.config import PointSI
from netspread.models.point_si.individuals import IndividualModel, Posterior, diagnose
from netspread.models.point_si.notification.likelihood import delay_survival
from netspread.models.point_si.notification.outbreak import Outbreak, day_edges, read_outbreak
from netspread.models.point_si.notification.prediction import RemovalCurve, continued, notification_chances
from netspread.models.point_si.notification.rates import Rates, Transmission, centred_covariates
from netspread.models.point_si.notification.sampler import RATE_SHAPE, Assumptions, Chains, sample
from netspread.models.point_si.notification.times import scattered, sweep, undetected
from netspread.models.point_si.sampler import Priors

# With `draws: auto`, the chains run in rounds until they have converged.
_ROUND, _MOST_ROUNDS = 500, 8
_STATES_PER_CHAIN, _FITTED_STATES, _PATHS = 100, 40, 2000
# Where the fit ends in another period: sets of parameters, and their sweeps before and between the states kept.
_SETS, _BURN_IN, _STATES_PER_SET, _SWEEPS_BETWEEN = 50, 20, 4, 2
_BATCH_VALUES, _CACHED_VALUES = 4_000_000, 50_000
_RAREST = 1e-9


@dataclass(frozen=True)
class OutbreakPosterior(Posterior):
    """`undetected` is (draws, chains). `times` (states, n) are infection times, drawn with `sets` (states, p)."""

    undetected: Array
    sets: Array
    times: Array


@dataclass(frozen=True)
class States:
    """Draws of the parameters (states, p) and the infection times (states, n), given an outbreak until its end."""

    outbreak: Outbreak
    sets: Array
    times: Array
    removal: RemovalCurve


class NotificationModel(IndividualModel[OutbreakPosterior]):
    most_units = 2000

    def __init__(self, spec: PointSI, problem: Problem) -> None:
        assert spec.notified and spec.delay
        self.in_days = spec.duration == "1"
        if problem.panel.calendar.has_dates and not self.in_days:
            raise InputError("duration: with dates of notification, time is counted in days; remove the key")
        super().__init__(spec, problem)
        self._refuse_hindsight()
        self.outbreak = read_outbreak(self.panel, spec.notified, spec.removed, self.edges, self.in_days)
        if not self.outbreak.is_notified.any():
            raise InputError(f"notified: '{spec.notified}' has no time within the periods of the counts")
        self.first_period = int(self.edges.searchsorted(self.outbreak.notified.min()))
        self.covariates = {}
        for key, terms in (("susceptibility", spec.susceptibility), ("infectivity", spec.infectivity)):
            with located(key):
                self.covariates[key] = centred_covariates(terms, self.panel)
        lowered = spec.notified_infectivity if spec.network else 1.0
        self.assumed = Assumptions(spec.delay.mean, spec.delay.log_sd, None if lowered == "estimate" else lowered)
        self.shape = spec.delay.shape

    @cached_property
    def transmission(self) -> Transmission:
        matrices = (np.reshape(list(each.values()), (-1, self.panel.n_units)) for each in self.covariates.values())
        return Transmission(self.kernel, next(matrices), next(matrices), self.shape)

    def fit(self, periods: int, start: OutbreakPosterior | None = None) -> OutbreakPosterior:
        """The chains always start afresh, so a fit does not depend on the fits before it."""
        outbreak = self._until(periods)
        priors = Priors.of(self.kernel, self.assumed.delay, self.problem.prior.weights)
        rng = np.random.default_rng([self.problem.seed, periods])
        chains = Chains(outbreak, self.transmission, priors, self.assumed, rng)
        length, rounds = (_ROUND, _MOST_ROUNDS) if self.spec.draws == "auto" else (self.spec.draws, 1)
        stream = sample(chains, warmup=length // 2)
        drawn = []
        states: list[tuple[Array, Array]] = []
        for _ in range(rounds):
            sets, factors, times = map(np.array, zip(*itertools.islice(stream, length), strict=True))
            kept = _spaced(length, _STATES_PER_CHAIN)
            states += zip(sets[kept], times[kept], strict=True)
            drawn.append((sets, factors, np.isfinite(times[..., outbreak.is_open]).sum(axis=2)))
            draws, factors, count = map(np.concatenate, zip(*drawn, strict=True))
            # Noise breaks the ties of a count, which would pass for a chain that is stuck.
            r_hats, sizes, warnings = diagnose(self._named(draws) | {"undetected": count + rng.random(count.shape)})
            if not warnings:
                break
        converged = not warnings
        if self.spec.removed and self.weights and not len(outbreak.removal_curve()[0]):
            warnings += ("no notified unit has been removed yet, so forecasts remove none",)
        sets, times = map(np.concatenate, zip(*states[:: len(drawn)], strict=True))
        return OutbreakPosterior(periods, converged, warnings, draws, factors, r_hats, sizes, count, sets, times)

    def summarise(self, fit: OutbreakPosterior) -> Summary:
        states = self._states(fit, fit.periods)
        outbreak, edges = states.outbreak, self.edges[: fit.periods + 1]
        chosen = _spaced(len(fit.sets), _FITTED_STATES)
        chances = [
            notification_chances(outbreak, rates, times, edges)
            for rates, times in self._batches(fit.sets[chosen], fit.times[chosen])
        ]
        at_risk = np.minimum(outbreak.notified, outbreak.removed) > edges[:-1, None]
        at_risk[: self.first_period] = False
        network, endemic = np.where(at_risk, np.sum(chances, axis=0) / len(chosen), np.nan)

        spans = self._risk_spans(fit.periods)
        now, infected, _ = self._risks(fit, states, np.array(list(spans.values())))
        values = self._named(fit.draws) | {"undetected": fit.undetected}
        ahead = dict(zip(spans, infected, strict=True))
        tables = {"undetected": self._undetected_table(states, now)}
        mean, counts = network + endemic, self.panel.counts[: fit.periods]
        warnings = on_priors(fit.draws[..., : 1 + self.spec.network], RATE_SHAPE, fit.undetected)
        warnings += on_delay(fit.draws[..., -1], fit.undetected)
        warnings += on_shocks(counts, mean, np.nansum(mean * (1 - mean), axis=1), self.panel.calendar)
        return self._summary(fit, values, mean, (network, endemic), ahead, tables, warnings)

    def forecast(self, fit: OutbreakPosterior, period: int) -> Predictive:
        if period < self.first_period:
            return Predictive.single(np.full(self.panel.n_units, np.nan), Bernoulli())
        _, _, notified = self._risks(fit, self._states(fit, period), self._edges(period + 1)[-1:])
        return Predictive.single(np.clip(notified[0], _RAREST, 1 - _RAREST), Bernoulli())

    def simulate(
        self, fit: OutbreakPosterior, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        states = self._states(fit, periods.start, uncertainty)
        ends = self._edges(periods.stop)[periods.start + 1 :]
        chosen = np.sort(np.resize(rng.permutation(len(states.sets)), draws))
        notified = rng.permutation(self._paths(states, chosen, ends[-1], rng)[1])
        return 1.0 * (states.outbreak.is_open & (ends.searchsorted(notified)[:, None] == np.arange(len(ends))[:, None]))

    def _edges(self, periods: int) -> Array:
        return day_edges(self.panel, periods) if self.in_days else super()._edges(periods)

    def _until(self, periods: int) -> Outbreak:
        if periods < self.first_period:
            first = self.panel.calendar.label(self.first_period - 1)
            raise InputError(f"point_si needs the periods up to the first notification, in {first}, as its past")
        return self.outbreak.as_of(self.edges[periods])

    def _named(self, draws: Array) -> dict[str, Array]:
        """The parameters that are estimated."""
        names = ["background", "spread", *self.kernel_names]
        names += [f"{key}.{name}" for key, columns in self.covariates.items() for name in columns]
        named = dict(zip([*names, "notified_infectivity", "delay"], draws.transpose(2, 0, 1), strict=True))
        known = {
            "spread": not self.weights,
            "notified_infectivity": self.assumed.notified_infectivity is not None,
            "delay": not self.assumed.delay_log_sd,
        }
        return {name: values for name, values in named.items() if not known.get(name)}

    def _batches(self, sets: Array, rows: Array, values: int = _BATCH_VALUES) -> Iterator[tuple[Rates, Array]]:
        """The rates of some sets at a time, with their `rows`."""
        size = max(values // self.panel.n_units**2, 1)
        for begin in range(0, len(sets), size):
            yield self.transmission.rates(sets[begin : begin + size]), rows[begin : begin + size]

    def _states(self, fit: OutbreakPosterior, period: int, uncertainty: bool = True) -> States:
        """As `period` begins. Of later periods they know only what the fit's parameters have learnt."""
        outbreak, removal = self._until(period), self._until(max(period, fit.periods)).removal_curve()
        if period == fit.periods and uncertainty:
            return States(outbreak, fit.sets, fit.times, removal)
        sets = fit.thinned(_SETS) if uncertainty else np.tile(fit.typical(), (_SETS, 1))
        rng = np.random.default_rng([self.problem.seed, fit.periods, period, 0])
        drawn = []
        for rates, _ in self._batches(sets, sets):
            history = [scattered(outbreak, rates, rng)]
            for _ in range(_BURN_IN + _SWEEPS_BETWEEN * (_STATES_PER_SET - 1)):
                history.append(sweep(outbreak, rates, history[-1], rng))
            drawn.append(np.stack(history[_BURN_IN::_SWEEPS_BETWEEN], axis=1))
        times = np.concatenate(drawn).reshape(-1, self.panel.n_units)
        return States(outbreak, sets.repeat(_STATES_PER_SET, axis=0), times, removal)

    def _paths(self, states: States, chosen: Array, end: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Times of infection and notification (paths, n), from the states `chosen`, which are in order."""
        parts = []
        for rates, rows in self._batches(states.sets[np.unique(chosen)], np.unique(chosen)):
            own = chosen[np.isin(chosen, rows)]
            sets, times = rows.searchsorted(own), states.times[own]
            parts.append(continued(states.outbreak, rates, sets, times, states.removal, end, rng))
        infected, notified = np.concatenate(parts, axis=1)
        return infected, notified

    def _risks(self, fit: OutbreakPosterior, states: States, ends: Array) -> tuple[Array, Array, Array]:
        """The probability (n,) of being infected now, and those (ends, n) of being infected and notified by then.

        The last two are NaN for units that are notified or removed.
        """
        outbreak, shape = states.outbreak, self.shape
        rng = np.random.default_rng([self.problem.seed, fit.periods, int(self.edges.searchsorted(outbreak.end)), 1])
        batches = self._batches(states.sets, states.times, _CACHED_VALUES)
        onsets, chances = np.concatenate([undetected(outbreak, rates, times, rng) for rates, times in batches], axis=1)
        now, delay, ends = chances.mean(axis=0), states.sets[:, -1:], ends[:, None, None]
        lasted = np.maximum(delay_survival(outbreak.end - onsets, delay, shape), 1e-300)
        surfacing = (chances * (1 - delay_survival(ends - onsets, delay, shape) / lasted)).mean(axis=1)

        chosen = np.arange(len(states.sets)).repeat(-(-_PATHS // len(states.sets)))
        times = self._paths(states, chosen, ends.max(), rng)[0]
        escaped = np.isinf(states.times[chosen])
        per_path = escaped * (1 - now) / np.maximum(escaped.sum(axis=0), 1)
        infected = now + (per_path * (times <= ends)).sum(axis=1)
        notified = surfacing + (per_path * (1 - delay_survival(ends - times, delay[chosen], shape))).sum(axis=1)
        infected, notified = np.where(outbreak.is_open, [np.minimum(infected, 1), notified], np.nan)
        return now, infected, notified

    def _undetected_table(self, states: States, infected: Array) -> Table:
        outbreak = states.outbreak
        is_culled = ~outbreak.is_open & ~outbreak.is_notified
        return {
            "unit": np.array(self.panel.units),
            "state": np.select([outbreak.is_notified, is_culled], ["notified", "removed"], "at risk"),
            "probability": np.where(outbreak.is_open, infected, np.nan),
            "infected_when_removed": np.where(is_culled, infected, np.nan),
        }

    def _refuse_hindsight(self) -> None:
        spec = self.spec
        texts = [text for terms in (spec.susceptibility, spec.infectivity) for term in terms or () for text in term]
        texts += [self.weights.scheme.expression] if self.weights else []
        for text in texts:
            if used := _columns_in(text) & {spec.notified, spec.removed}:
                raise InputError(f"'{text}' reads '{used.pop()}', and so would show forecasts the future; remove it")


def _columns_in(text: str) -> set[str | None]:
    """Those of `source.` and `target.` too."""
    return {getattr(node, "attr", None) or getattr(node, "id", "") for node in ast.walk(parse(text))}


def _spaced(length: int, count: int) -> Array:
    return np.linspace(0, length - 1, min(count, length)).astype(int)
