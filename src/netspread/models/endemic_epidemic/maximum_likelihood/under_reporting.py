"""The likelihood of under-reported counts, whose mean m and log size s come from the filter in `thinning`.

The filter is differentiated by a complex step, which is exact, and a second time by a difference of two such steps.
"""

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import NegativeBinomial
from netspread.models.endemic_epidemic.layout import Information
from netspread.models.endemic_epidemic.likelihood import Likelihood, add_count_terms_by_cell
from netspread.models.endemic_epidemic.mean import LARGEST_LOG_SIZE
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.predictors import SIZE
from netspread.models.endemic_epidemic.thinning import matched
from netspread.terms.variables import rows

_IMAGINARY_STEP, _REAL_STEP = 1e-30, 1e-6  # in predictor units
_TINY = 1e-150


def likelihood_of(observations: Observations, stop: int) -> Likelihood:
    return (ReportedLikelihood if observations.structure.spec.is_thinned else Likelihood)(observations, stop)


class ReportedLikelihood(Likelihood):
    def _sum(self, parameters: Array, information: Information | None) -> tuple[float, Array]:
        periods = slice(self.structure.first_period, self.stop)
        value, first, second = self._derivatives(parameters)
        used, counts = self.observations.used[periods], self.observations.counts[periods]
        observation = NegativeBinomial(np.exp(value[1]))
        cells = observation.mean_terms(counts, used * value[0] + _TINY)
        add_count_terms_by_cell(cells, counts, observation, True)
        # The first axis, and in `curvature` the second too, is for m and s.
        slope = used * np.array([cells.mean_score, cells.size_score])
        cross = cells.cross_information
        curvature = used * np.array([[cells.mean_information, cross], [cross, cells.size_information]])
        score = np.einsum("kti,ktai->ai", slope, first)
        if information is not None:
            information.sums += np.einsum("ltai,ltbi->abi", np.einsum("klti,ktai->ltai", curvature, first), first)
            information.sums -= np.einsum("kti,ktabi->abi", slope, second)
        return cells.loglik if np.isfinite(cells.loglik + score.sum()) else -np.inf, self.layout.gradient(score)

    def expected_cases(self, parameters: Array) -> dict[str, tuple[float, Array]]:
        """The reported ones of each part, with their gradient by the parameters."""
        layout, periods = self.layout, slice(self.structure.first_period, self.stop)
        used, score = self.observations.used[periods], layout.no_score()
        parts = self.structure.part_means(parameters, range(periods.start, self.stop))
        layout.add_score(score, "endemic", used * parts["endemic"], periods)
        whole = np.einsum("ti,tai->ai", used, self._derivatives(parameters)[1][0])
        scores = {"ar": whole - score, "endemic": score}
        return {name: (float(np.sum(used * parts[name])), layout.gradient(own)) for name, own in scores.items()}

    def _derivatives(self, parameters: Array) -> tuple[Array, Array, Array]:
        """(m, s) by period and series, with their first and second derivatives by the coefficients of the bases."""
        structure, layout, n = self.structure, self.layout, self.layout.n_bases
        start, periods = structure.first_period, slice(structure.first_period, self.stop)
        shape = (self.stop - start, layout.n_series)
        unit = 1 / np.array([size or 1.0 for bases in layout.bases.values() for size in bases.largest])
        a, b = np.triu_indices(n)
        steps = 1j * _IMAGINARY_STEP * np.vstack([np.eye(n), np.eye(n)[a]])
        steps[n:] += _REAL_STEP * np.eye(n)[b]
        coefficients, predictors = layout.coefficients(parameters), {}
        for name, bases in layout.bases.items():
            columns = np.stack([np.broadcast_to(basis, shape) for basis in bases.each(periods)], axis=1)
            predictor = layout.linear_predictor(name, coefficients, periods)
            predictor = np.minimum(predictor, LARGEST_LOG_SIZE) if name == SIZE else predictor
            predictors[name] = predictor[:, None] + (steps * unit)[:, bases.span] @ columns
        endemic, rate = (
            np.exp(predictors[part]) * rows(structure.offsets[part], start, self.stop)[:, None]
            for part in ("endemic", "ar")
        )
        overdispersion = np.exp(-predictors[SIZE]) if SIZE in predictors else np.zeros(shape)
        counts = structure.past[start - 1 : self.stop]
        found = matched(endemic, rate, overdispersion, counts, structure.spec.reporting)
        values = np.array([found.mean, np.log(found.size)])
        slopes = values.imag / _IMAGINARY_STEP
        second = np.empty((2, shape[0], n, n, shape[1]))
        bends = (slopes[:, :, n:] - slopes[:, :, a]) / (_REAL_STEP * unit[a] * unit[b])[:, None]
        second[:, :, a, b] = second[:, :, b, a] = bends
        return values[:, :, 0].real, slopes[:, :, :n] / unit[:, None], second
