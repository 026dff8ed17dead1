"""Counts that hold every case, or each with a known probability π: the moment matching of Bracher and Held (2021).

The true counts X have the mean ν + λ X[t - 1] and the overdispersion ψ = 1 / size, and y ~ binomial(X, π). The y have
no tractable likelihood. They are given that of the fully observed process with the same means, variances and
autocovariances. Its mean is the best linear prediction π a[t], which a Kalman filter gives:

    M = E X[t]                           = ν + λ M[t - 1]
    a = the prediction of X[t]           = ν + λ a+[t - 1]
    D = Var a                            = λ² D+[t - 1]
    P = Var(X[t] - a)                    = λ² P+[t - 1] + M + ψ (M² + D + λ² P+[t - 1])
    K = P / (π P + (1 - π) M),           a+ = a + K (y - π a),    P+ = (1 - π K) P,    D+ = D + π K P

Its overdispersion is (P - M) / (M² + D). The filter starts from a+ = M = y / π, with P+ = M (1 - π) / π and D+ = 0.
It is differentiated by a complex step, which is exact, and a second time by a difference of two such steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Column
from netspread.distributions.observation import MEAN, NegativeBinomial, size_of, true_counts
from netspread.errors import InputError, listing
from netspread.models.endemic_epidemic.layout import Information
from netspread.models.endemic_epidemic.likelihood import CellTerms, Likelihood
from netspread.models.endemic_epidemic.mean import LARGEST_LOG_SIZE, Conditional, MeanStructure
from netspread.models.endemic_epidemic.predictors import SIZE
from netspread.models.endemic_epidemic.process import History
from netspread.numerics.newton import Evaluation

_TINY = 1e-26
_TINY_MEAN = 1e-150
_IMAGINARY_STEP, _REAL_STEP = 1e-30, 1e-6  # in predictor units
_MOST_FILTERED = 10_000_000


@dataclass(frozen=True)
class Matched:
    """The `mean` and `size` of the reported counts by period, and a+ and P+ after the last."""

    mean: Array
    size: Array
    last_mean: Array
    last_variance: Array


def matched(endemic: Array, rate: Array, overdispersion: Array, counts: Array, reporting: float) -> Matched:
    """ν, λ and ψ are (periods, ..., m), and may be complex. `counts` begins one period before them."""
    level = np.where(np.isnan(counts[0]), endemic[0] if len(endemic) else 0.0, counts[0] / reporting)
    best, error, explained = level, level * (1 - reporting) / reporting, 0 * level
    mean, dispersion = np.empty_like(endemic), np.empty_like(endemic)
    gains, seen = 1.0 * np.isfinite(counts[1:]), np.nan_to_num(counts[1:])
    for t, (nu, lam, psi) in enumerate(zip(endemic, rate, overdispersion, strict=True)):
        level, best = nu + lam * level, nu + lam * best
        explained, error = lam * lam * explained, lam * lam * error
        second_moment = level * level + explained + _TINY
        excess = error + psi * (second_moment + error)
        mean[t], dispersion[t] = reporting * best, excess / second_moment
        error = excess + level
        gain = gains[t] * error / (reporting * error + (1 - reporting) * level + _TINY)
        best = best + gain * (seen[t] - mean[t])
        explained, error = explained + reporting * gain * error, (1 - reporting * gain) * error
    return Matched(mean, 1 / (dispersion + _TINY), best, error)


class ReportedLikelihood(Likelihood):
    """Of under-reported counts, whose mean m and log size s come from the filter."""

    def _sum(self, parameters: Array, information: Information | None) -> tuple[float, Array]:
        periods = slice(self.structure.first_period, self.stop)
        (mean, log_size), first, second = self._derivatives(parameters, information is not None)
        used, counts = self.observations.used[periods], self.observations.counts[periods]
        cells = CellTerms(NegativeBinomial(np.exp(log_size)), (SIZE,), counts, used * mean + _TINY_MEAN, True)
        cells.add_count_terms()
        if self.barrier:
            cells.add_barrier(self.barrier)
        # The first axis, and in `curvature` the second too, is for m and s.
        slope = used * np.array([cells.scores[MEAN], cells.scores[SIZE]])
        score = np.einsum("kti,ktai->ai", slope, first)
        if information is not None:
            own, cross, of_size = cells.informations.values()
            curvature = used * np.array([[own, cross], [cross, of_size]])
            information.sums += np.einsum("ltai,ltbi->abi", np.einsum("klti,ktai->ltai", curvature, first), first)
            information.sums -= np.einsum("kti,ktabi->abi", slope, second)
        return cells.loglik if np.isfinite(cells.loglik + score.sum()) else -np.inf, self.layout.gradient(score)

    def running(self, parameters: Array, stops: Sequence[int]) -> list[Evaluation]:
        """The filter starts from the first period each time."""
        return [ReportedLikelihood(self.observations, stop)(parameters) for stop in stops]

    def expected_cases(self, parameters: Array) -> dict[str, tuple[float, Array]]:
        """The reported ones. All that are not endemic belong to `ar`."""
        used, share = self.observations.used[self.structure.first_period : self.stop], self.structure.spec.reporting
        endemic, by_endemic = super().expected_cases(parameters)["endemic"]
        (mean, _), (slopes, _), _ = self._derivatives(parameters, False)
        by_all = self.layout.gradient(np.einsum("ti,tai->ai", used, slopes))
        return {
            "ar": (float(np.sum(used * mean)) - share * endemic, by_all - share * by_endemic),
            "endemic": (share * endemic, share * by_endemic),
        }

    def _derivatives(self, parameters: Array, second: bool) -> tuple[Array, Array, Array]:
        """(m, s) by period and series, with their first and `second` derivatives by the coefficients of the bases."""
        structure, layout, n = self.structure, self.layout, self.layout.n_bases
        periods = range(structure.first_period, self.stop)
        shape = (len(periods), layout.n_series)
        unit = 1 / np.array([size or 1.0 for bases in layout.bases.values() for size in bases.largest])
        for name in structure.identity_parts:
            unit[layout.bases[name].span] /= structure.offsets[name].max() or 1.0
        a, b = np.triu_indices(n if second else 0)
        steps = 1j * _IMAGINARY_STEP * np.vstack([np.eye(n), np.eye(n)[a]])
        steps[n:] += _REAL_STEP * np.eye(n)[b]
        coefficients, predictors = layout.coefficients(parameters), {}  # each (steps, periods, m)
        for name, bases in layout.bases.items():
            columns = np.stack([np.broadcast_to(basis, shape) for basis in bases.each(slice(periods.start, self.stop))])
            predictor = structure.predictor(name, coefficients, periods)
            predictor = np.minimum(predictor, LARGEST_LOG_SIZE) if name == SIZE else predictor
            predictors[name] = predictor + np.tensordot((steps * unit)[:, bases.span], columns, 1)
        endemic, rate = (structure.rate(part, predictors[part], periods) for part in ("endemic", "ar"))
        overdispersion = np.exp(-predictors[SIZE]) if SIZE in predictors else np.zeros((1, *shape))
        endemic, rate, overdispersion = (each.swapaxes(0, 1).copy() for each in (endemic, rate, overdispersion))
        counts = structure.past[periods.start - 1 : self.stop]
        found = matched(endemic, rate, overdispersion, counts, structure.spec.reporting)
        values = np.array([found.mean, np.log(found.size)])
        slopes = values.imag / _IMAGINARY_STEP
        bends = np.zeros((2, shape[0], n, n, shape[1]))
        differences = (slopes[:, :, n:] - slopes[:, :, a]) / (_REAL_STEP * unit[a] * unit[b])[:, None]
        bends[:, :, a, b] = bends[:, :, b, a] = differences
        return values[:, :, 0].real, slopes[:, :, :n] / unit[:, None], bends


class FullReporting:
    """Every case is counted. `label` sets apart, among nested models, those whose counts mean something else."""

    likelihood = Likelihood
    bridges_gaps = False
    label = ""

    def given_past(self, structure: MeanStructure, parameters: Array, periods: range) -> Conditional:
        return structure.given_past(parameters, periods)

    def history(
        self, structure: MeanStructure, parameters: Array, begin: int, draws: int, rng: np.random.Generator
    ) -> History:
        """The past from which paths of true counts start."""
        return History(structure, begin, draws)

    def reported(self, paths: Array, rng: np.random.Generator) -> Array:
        return paths


class UnderReporting(FullReporting):
    likelihood = ReportedLikelihood
    bridges_gaps = True

    def __init__(self, structure: MeanStructure) -> None:
        """Whatever the filter does not read would be reported without having been fitted, and so is an error."""
        layout, self._probability = structure.layout, structure.spec.reporting
        self.label = f"reporting {self._probability}: "
        unread = [name for name in layout.bases if name not in ("ar", "endemic", SIZE)]
        unread += ["period_effect"] * bool(layout.by_period) + ["lags"] * (structure.lagged.longest_lag != 1)
        if unread := unread + ["strata"] * (structure.series.n_strata > 1):
            raise InputError(f"reporting: the filter for unreported cases has no place for {listing(unread)}")
        if layout.n_bases**2 * structure.past.size > _MOST_FILTERED:
            raise InputError(f"reporting is limited to {_MOST_FILTERED:,} counts × terms²; fit fewer units or terms")

    def given_past(self, structure: MeanStructure, parameters: Array, periods: range) -> Conditional:
        (found, endemic), rows = (
            self._filtered(structure, parameters, periods.stop),
            periods.start - structure.first_period,
        )
        endemic = self._probability * endemic[rows:]
        return Conditional({"ar": found.mean[rows:] - endemic, "endemic": endemic}, NegativeBinomial(found.size[rows:]))

    def history(
        self, structure: MeanStructure, parameters: Array, begin: int, draws: int, rng: np.random.Generator
    ) -> History:
        history, state = History(structure, begin, draws), self._filtered(structure, parameters, begin)[0]
        seen = np.nan_to_num(structure.past[begin - 1])
        history.lags = true_counts(seen, state.last_mean, state.last_variance, draws, rng)[:, None]
        return history

    def reported(self, paths: Array, rng: np.random.Generator) -> Array:
        return 1.0 * rng.binomial(paths.astype(np.int64), self._probability)

    def _filtered(self, structure: MeanStructure, parameters: Array, stop: int) -> tuple[Matched, Array]:
        """From the likelihood's first period to `stop`, with ν."""
        periods, coefficients = range(structure.first_period, stop), structure.layout.coefficients(parameters)
        rates, shape = structure.rates(coefficients, periods), (len(periods), structure.layout.n_series)
        inputs = rates["endemic"], rates["ar"], 1 / size_of(structure.distribution(coefficients, periods))
        endemic, rate, overdispersion = (np.broadcast_to(values, shape) for values in inputs)
        counts = Column(structure.past, 0).window(periods.start - 1, stop)
        return matched(endemic, rate, overdispersion, counts, self._probability), endemic
