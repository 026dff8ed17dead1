"""The point-level SI family: individuals infected by the background and by each other, seen at surveys."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspread.arrays import Array, table_from_rows
from netspread.distributions.observation import Bernoulli
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError, listing
from netspread.models.interface import ESTIMATE_COLUMNS, Fit, Model, Problem, Summary
from netspread.models.mechanistic.inputs import coupling_weights, expression_values
from netspread.models.point_si.config import PointSI
from netspread.models.point_si.kernel import Kernel
from netspread.models.point_si.pairs import Pairs
from netspread.models.point_si.sampler import Priors, sample
from netspread.models.point_si.simulation import infection_risk, simulate_paths
from netspread.models.point_si.surveys import Surveys, not_yet_found, require_individuals
from netspread.numerics.chain_diagnostics import effective_size, r_hat
from netspread.weights.summary import weights_by_distance

MAX_R_HAT, MIN_EFFECTIVE_SIZE = 1.05, 100
_MAX_UNITS = 6000
# Posterior draws, and simulated paths for each.
_FOR_FORECASTS, _FOR_FITTED = (200, 10), (50, 4)


@dataclass(frozen=True)
class Posterior(Fit):
    """`draws` (draws, chains, 2 + p) has background, transmission and the kernel's parameters."""

    draws: Array
    factors: Array
    r_hat: Array
    effective_size: Array

    def thinned(self, count: int) -> Array:
        flat = self.draws.transpose(1, 0, 2).reshape(-1, self.draws.shape[2])
        return flat[np.linspace(0, len(flat) - 1, count).astype(int)]


class PointSIModel(Model[Posterior]):
    def __init__(self, spec: PointSI, problem: Problem) -> None:
        super().__init__(problem)
        require_individuals(self.panel)
        if self.panel.n_units > _MAX_UNITS:
            raise InputError(f"point_si takes at most {_MAX_UNITS:,} individuals, not {self.panel.n_units:,}")
        self.spec = spec
        self.weights = coupling_weights(problem, spec.network)
        if self.weights and (self.weights.periods is not None or self.weights.scheme.diagonal):
            raise InputError(
                "point_si needs weights that are constant in time and without 'diagonal'; "
                "list such schemes under the model's 'weights'"
            )
        self.edges = self._edges(self.panel.n_periods)
        own = [f"weights.{name}" for name in self.weights.names] if self.weights else []
        self.names = ["background", "spread", *own] if self.weights else ["background"]

    @cached_property
    def kernel(self) -> Kernel:
        return Kernel(self.weights, self.panel.n_units)

    def check(self, periods: int, horizon: int = 0) -> None:
        if not (self.panel.counts[:periods] == 1).any():
            raise InputError(f"point_si has no infection to fit in the first {periods} periods; hold out fewer")
        self._edges(self.panel.n_periods + horizon)

    def fit(self, periods: int, start: Posterior | None = None) -> Posterior:
        """The chains always start afresh, so a fit does not depend on the fits before it."""
        priors = Priors.of(self.kernel, self.edges[periods] / periods, self.problem.prior.weights)
        pairs = Pairs(self._surveys(periods), self.kernel)
        rng = np.random.default_rng([self.problem.seed, periods])
        draws, factors = sample(pairs, self.kernel, priors, self.spec.draws, rng)
        watched = draws.T[: len(self.names)]
        r_hats, sizes = np.array([(r_hat(values), effective_size(values)) for values in watched]).T
        poor = (r_hats > MAX_R_HAT) | (sizes < MIN_EFFECTIVE_SIZE)
        warnings = []
        if poor.any():
            warnings.append(
                f"the chains did not converge for {listing(np.array(self.names)[poor])}: R-hat up to "
                f"{r_hats.max():.2f}, effective sample size down to {sizes.min():.0f}; raise draws"
            )
        return Posterior(periods, not poor.any(), tuple(warnings), draws, factors, r_hats, sizes)

    def summarise(self, fit: Posterior) -> Summary:
        counts = self.panel.counts[: fit.periods]
        seen = not_yet_found(counts) & ~np.isnan(counts)
        mean, share = np.full((2, *counts.shape), np.nan)
        for period in np.flatnonzero(seen.any(axis=1)).tolist():
            risks = self._risk(fit, period, self.edges[period + 1], _FOR_FITTED)
            mean[period], share[period] = np.where(seen[period], risks, np.nan)
        fitted = {"mean": mean, **({"network": mean * (1 - share)} if self.weights else {}), "endemic": mean * share}
        fitted["residual"] = Bernoulli().pearson_residual(counts, mean)

        values = dict(zip(self.names, fit.draws.transpose(2, 0, 1), strict=False))
        if self.weights:
            values["theta"] = values["spread"] * fit.factors
        rows = [(name, x.mean(), x.std(ddof=1), *np.quantile(x, [0.025, 0.975])) for name, x in values.items()]
        statistics = {
            "n_obs": int(seen.sum()),
            "n_parameters": len(self.names),
            "aic": None,
            "draws": fit.factors.size,
            "max_r_hat": float(fit.r_hat.max()),
            "min_effective_size": float(fit.effective_size.min()),
        }
        spans = {"probability": 1} | {f"within_{span}": span for span in sorted(self.spec.risk_within)}
        ends = [self._end_of(fit.periods + span - 1) for span in spans.values()]
        # Each span has its own paths, and their noise must not make a longer one look safer.
        ahead = np.maximum.accumulate([self._risk(fit, fit.periods, end, _FOR_FORECASTS)[0] for end in ends])
        tables = {
            "risk": {"unit": np.array(self.panel.units), **dict(zip(spans, ahead, strict=True))},
            "diagnostics": {
                "parameter": np.array(self.names),
                "r_hat": fit.r_hat,
                "effective_size": fit.effective_size,
            },
        }
        if self.weights:
            tables |= weights_by_distance(self.weights, self.weights.at(self._typical(fit)[2:]).value[0])
        return Summary(statistics, table_from_rows(ESTIMATE_COLUMNS, rows), fitted, tables)

    def forecast(self, fit: Posterior, period: int) -> Predictive:
        return Predictive.single(self._risk(fit, period, self._edges(period + 1)[-1], _FOR_FORECASTS)[0], Bernoulli())

    def simulate(
        self, fit: Posterior, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        surveys = self._surveys(periods.start)
        ends = self._edges(periods.stop)[periods.start + 1 :] - surveys.end
        sets = fit.thinned(min(draws, _FOR_FORECASTS[0]))
        sets = sets if uncertainty else np.broadcast_to(self._typical(fit), sets.shape)
        batches = list(simulate_paths(surveys, self.kernel, sets, -(-draws // len(sets)), ends[-1], rng))
        times = rng.permutation(np.concatenate([batch.times for batch in batches]))[:draws]
        paths = np.zeros((draws, len(periods), self.panel.n_units))
        paths[:, :, batches[0].units] = ends.searchsorted(times)[:, None] == np.arange(len(periods))[:, None]
        return paths

    def _surveys(self, periods: int) -> Surveys:
        return Surveys.of(self.panel.counts[:periods], self.edges)

    def _risk(self, fit: Posterior, period: int, end: float, effort: tuple[int, int]) -> tuple[Array, Array]:
        surveys = self._surveys(period)
        rng = np.random.default_rng([self.problem.seed, fit.periods, period + 1])
        return infection_risk(surveys, self.kernel, fit.thinned(effort[0]), effort[1], end - surveys.end, rng)

    def _typical(self, fit: Posterior) -> Array:
        """The draw nearest to the posterior median; unlike the median itself it is sure to give valid weights."""
        flat = fit.draws.reshape(-1, fit.draws.shape[2])
        distance = (((flat - np.median(flat, axis=0)) / (flat.std(axis=0) + 1e-300)) ** 2).sum(axis=1)
        return np.asarray(flat[distance.argmin()])

    def _edges(self, periods: int) -> Array:
        """The times at which the periods begin, and the last one ends."""
        lengths = expression_values(self.panel, "duration", self.spec.duration, periods)
        if (lengths != lengths[:, :1]).any() or not lengths.all():
            raise InputError(f"duration: '{self.spec.duration}' must be above 0, and the same for all units")
        return np.append(0.0, np.cumsum(lengths[:, 0]))

    def _end_of(self, period: int) -> float:
        """Periods after the last given duration are as long as that one."""
        edges = self.edges
        with suppress(InputError):
            while len(edges) <= period + 1:
                edges = self._edges(len(edges))
        beyond = max(period + 2 - len(edges), 0)
        return float(edges[period + 1 - beyond] + beyond * (edges[-1] - edges[-2]))
