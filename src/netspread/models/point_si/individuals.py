"""What the models with and without notification share: their checks, their clock and their summary."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.distributions.observation import Bernoulli
from netspread.errors import InputError, Issue, listing
from netspread.models.interface import ESTIMATE_COLUMNS, Fit, Model, Problem, Summary
from netspread.models.mechanistic.inputs import coupling_weights, expression_values
from netspread.models.point_si.config import PointSI
from netspread.models.point_si.kernel import LARGEST_ERROR, Kernel
from netspread.models.point_si.surveys import require_individuals
from netspread.numerics.chain_diagnostics import LARGEST_R_HAT, SMALLEST_EFFECTIVE_SIZE, effective_size, r_hat
from netspread.weights.summary import weights_by_distance


@dataclass(frozen=True)
class Posterior(Fit):
    """`draws` (draws, chains, p) begins with background, transmission and the kernel's parameters."""

    draws: Array
    factors: Array
    r_hat: Array
    effective_size: Array

    def thinned(self, count: int) -> Array:
        pooled = self.draws.transpose(1, 0, 2).reshape(-1, self.draws.shape[2])
        return pooled[np.linspace(0, len(pooled) - 1, count).astype(int)]

    def typical(self) -> Array:
        """The draw nearest to the posterior median; unlike the median itself it is sure to give valid weights."""
        pooled = self.draws.reshape(-1, self.draws.shape[2])
        distance = (((pooled - np.median(pooled, axis=0)) / (pooled.std(axis=0) + 1e-300)) ** 2).sum(axis=1)
        return np.asarray(pooled[distance.argmin()])


def diagnose(watched: dict[str, Array]) -> tuple[Array, Array, tuple[str, ...]]:
    """R-hat and effective size of each quantity (draws, chains), and a warning unless all have converged."""
    r_hats, sizes = np.array([(r_hat(values.T), effective_size(values.T)) for values in watched.values()]).T
    poor = ~((r_hats <= LARGEST_R_HAT) & (sizes >= SMALLEST_EFFECTIVE_SIZE))
    warning = (
        f"the chains did not converge for {listing(np.array(list(watched))[poor])}: R-hat up to "
        f"{r_hats.max():.2f}, effective sample size down to {sizes.min():.0f}; raise draws"
    )
    return r_hats, sizes, (warning,) if poor.any() else ()


P = TypeVar("P", bound=Posterior)


class IndividualModel(Model[P]):
    most_units = 6000

    def __init__(self, spec: PointSI, problem: Problem) -> None:
        super().__init__(problem)
        require_individuals(self.panel)
        if self.panel.n_units > self.most_units:
            raise InputError(
                f"point_si{' with notified' * bool(spec.notified)} takes at most {self.most_units:,} individuals, "
                f"not {self.panel.n_units:,}"
            )
        self.spec = spec
        self.weights = coupling_weights(problem, spec.network)
        if self.weights and (self.weights.periods is not None or self.weights.scheme.diagonal):
            raise InputError(
                "point_si needs weights that are constant in time and without 'diagonal'; "
                "list such schemes under the model's 'weights'"
            )
        self.edges = self._edges(self.panel.n_periods)
        self.kernel_names = [f"weights.{name}" for name in self.weights.names] if self.weights else []

    @cached_property
    def kernel(self) -> Kernel:
        return Kernel(self.weights, self.panel.n_units)

    def check(self, periods: int, horizon: int = 0) -> None:
        if not (self.panel.counts[:periods] == 1).any():
            raise InputError(f"point_si has no infection to fit in the first {periods} periods; hold out fewer")
        self._edges(self.panel.n_periods + horizon)

    def _summary(
        self,
        fit: Posterior,
        watched: dict[str, Array],
        mean: Array,
        parts: tuple[Array, Array],
        risks: dict[str, Array],
        tables: dict[str, Table],
        warnings: tuple[str, ...],
    ) -> Summary:
        """`watched` is what was diagnosed. The `parts` of the fitted mean are the network's and the background's."""
        fitted = {"mean": mean, **({"network": parts[0]} if self.weights else {}), "endemic": parts[1]}
        fitted["residual"] = Bernoulli().pearson_residual(self.panel.counts[: fit.periods], mean)
        values = watched | ({"theta": watched["spread"] * fit.factors} if self.weights else {})
        rows = [(name, x.mean(), x.std(ddof=1), *np.quantile(x, [0.025, 0.975])) for name, x in values.items()]
        statistics = {
            "n_obs": int(np.isfinite(mean).sum()),
            "n_parameters": len(set(watched) - {"undetected"}),
            "aic": None,
            "draws": fit.factors.size,
            "max_r_hat": float(fit.r_hat.max()),
            "min_effective_size": float(fit.effective_size.min()),
        }
        diagnostics = {"parameter": np.array(list(watched)), "r_hat": fit.r_hat, "effective_size": fit.effective_size}
        tables = {"risk": {"unit": np.array(self.panel.units), **risks}, "diagnostics": diagnostics, **tables}
        if self.weights:
            own = fit.typical()[2 : 2 + len(self.kernel_names)]
            tables |= weights_by_distance(self.weights, self.weights.at(own).value[0])
            if (error := self.kernel.error(own)) > LARGEST_ERROR:
                text = f"the kernel is so steep that rounding its distances changes the weights by {error:.1%}"
                warnings += (Issue(text, "rounded_kernel"),)
        return Summary(statistics, table_from_rows(ESTIMATE_COLUMNS, rows), fitted, tables, warnings)

    def _risk_spans(self, periods: int) -> dict[str, float]:
        """The columns of risk.csv after a fit to so many periods, with the time at which each span ends."""
        spans = {"probability": 1} | {f"within_{span}": span for span in sorted(self.spec.risk_within)}
        return {name: self._end_of(periods + span - 1) for name, span in spans.items()}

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
