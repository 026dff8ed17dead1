"""DIC and WAIC, gathered draw by draw so that no draws × cells array is ever held."""

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import with_size


class Criteria:
    """For observed `counts`; each draw gives the cells' means and sizes."""

    def __init__(self, counts: Array) -> None:
        self.counts, self.draws = counts, 0
        self._log_total = np.full(len(counts), -np.inf)
        self._average, self._squares, self._means, self._log_sizes = np.zeros((4, len(counts)))

    def add(self, mean: Array, size: Array) -> None:
        log_density = with_size(size).log_probability(self.counts, mean)
        self.draws += 1
        self._log_total = np.logaddexp(self._log_total, log_density)
        step = log_density - self._average
        self._average += step / self.draws
        self._squares += step * (log_density - self._average)
        self._means += mean
        self._log_sizes += np.log(size)

    def statistics(self) -> dict[str, float]:
        """DIC plugs in the cells' posterior means, which do not depend on how the rates are parametrised."""
        deviance = -2 * self._average.sum()
        at_means = with_size(np.exp(self._log_sizes / self.draws))
        plug_in = -2 * at_means.log_probability(self.counts, self._means / self.draws).sum()
        variance = self._squares / max(self.draws - 1, 1)
        pointwise = -2 * (self._log_total - np.log(self.draws) - variance)
        return {
            "dic": 2 * deviance - plug_in,
            "effective_parameters": deviance - plug_in,
            "waic": pointwise.sum(),
            "waic_se": np.sqrt(len(pointwise) * pointwise.var()),
            "waic_parameters": variance.sum(),
        }
