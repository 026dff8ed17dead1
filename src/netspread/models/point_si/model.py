"""The point-level SI family: individuals infected by the background and by each other, seen at surveys."""

from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import Bernoulli
from netspread.distributions.predictive import Predictive
from netspread.models.interface import Model, Problem, Summary
from netspread.models.point_si.cautions import on_priors, on_shocks
from netspread.models.point_si.config import PointSI
from netspread.models.point_si.individuals import IndividualModel, Posterior, diagnose
from netspread.models.point_si.notification.model import NotificationModel
from netspread.models.point_si.pairs import Pairs
from netspread.models.point_si.sampler import Priors, sample
from netspread.models.point_si.simulation import Risks, infection_risk, simulate_paths
from netspread.models.point_si.surveys import Surveys, not_yet_found

# Posterior draws, and simulated paths for each.
_FOR_FORECASTS, _FOR_FITTED = (200, 10), (50, 4)


class PointSIModel(IndividualModel[Posterior]):
    @classmethod
    def for_spec(cls, spec: PointSI, problem: Problem) -> Model[Any]:
        return NotificationModel(spec, problem) if spec.notified else cls(spec, problem)

    def fit(self, periods: int, start: Posterior | None = None) -> Posterior:
        """The chains always start afresh, so a fit does not depend on the fits before it."""
        priors = Priors.of(self.kernel, self.edges[periods] / periods, self.problem.prior.weights)
        pairs = Pairs(self._surveys(periods), self.kernel)
        rng = np.random.default_rng([self.problem.seed, periods])
        draws, factors = sample(pairs, self.kernel, priors, int(self.spec.draws), rng)
        r_hats, sizes, warnings = diagnose(self._named(draws))
        return Posterior(periods, not warnings, warnings, draws, factors, r_hats, sizes)

    def summarise(self, fit: Posterior) -> Summary:
        counts = self.panel.counts[: fit.periods]
        seen = not_yet_found(counts) & ~np.isnan(counts)
        mean, share = np.full((2, *counts.shape), np.nan)
        variance = np.zeros(len(counts))
        for period in np.flatnonzero(seen.any(axis=1)).tolist():
            risks = self._risk(fit, period, self.edges[period + 1], _FOR_FITTED)
            mean[period], share[period] = np.where(seen[period], [risks.probability, risks.share], np.nan)
            variance[period] = risks.infections.var()
        spans = self._risk_spans(fit.periods)
        ahead = [self._risk(fit, fit.periods, end, _FOR_FORECASTS) for end in spans.values()]
        # Each span has its own paths, and their noise must not make a longer one look safer.
        by_span = dict(zip(spans, np.maximum.accumulate([each.probability for each in ahead]), strict=True))
        rates = fit.thinned(_FOR_FORECASTS[0])[:, : 1 + self.spec.network]
        warnings = on_priors(rates, 1, ahead[0].infections.mean(axis=1))
        warnings += on_shocks(counts, mean, variance, self.panel.calendar)
        parts = mean * (1 - share), mean * share
        return self._summary(fit, self._named(fit.draws), mean, parts, by_span, {}, warnings)

    def forecast(self, fit: Posterior, period: int) -> Predictive:
        risks = self._risk(fit, period, self._edges(period + 1)[-1], _FOR_FORECASTS)
        return Predictive.single(risks.probability, Bernoulli())

    def simulate(
        self, fit: Posterior, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        surveys = self._surveys(periods.start)
        ends = self._edges(periods.stop)[periods.start + 1 :] - surveys.end
        sets = fit.thinned(min(draws, _FOR_FORECASTS[0]))
        sets = sets if uncertainty else np.broadcast_to(fit.typical(), sets.shape)
        batches = list(simulate_paths(surveys, self.kernel, sets, -(-draws // len(sets)), ends[-1], rng))
        times = rng.permutation(np.concatenate([batch.times for batch in batches]))[:draws]
        paths = np.zeros((draws, len(periods), self.panel.n_units))
        paths[:, :, batches[0].units] = ends.searchsorted(times)[:, None] == np.arange(len(periods))[:, None]
        return paths

    def _surveys(self, periods: int) -> Surveys:
        return Surveys.of(self.panel.counts[:periods], self.edges)

    def _risk(self, fit: Posterior, period: int, end: float, effort: tuple[int, int]) -> Risks:
        surveys = self._surveys(period)
        rng = np.random.default_rng([self.problem.seed, fit.periods, period + 1])
        return infection_risk(surveys, self.kernel, fit.thinned(effort[0]), effort[1], end - surveys.end, rng)

    def _named(self, draws: Array) -> dict[str, Array]:
        names = ["background", "spread", *self.kernel_names] if self.weights else ["background"]
        return dict(zip(names, draws.transpose(2, 0, 1), strict=False))
