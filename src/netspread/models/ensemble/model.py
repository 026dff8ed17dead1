"""An ensemble as a model: each member is fitted to the same periods, and their forecasts are combined."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netspread.arrays import Array, Table, stacked
from netspread.distributions.predictive import Predictive
from netspread.errors import located
from netspread.models.ensemble.config import Ensemble
from netspread.models.interface import ESTIMATE_COLUMNS, Fit, Model, Problem, Summary, build_model


@dataclass(frozen=True)
class EnsembleFit(Fit):
    """`members` are those that were fitted, by name. Only the preset gives them `weights` other than 1."""

    members: dict[str, Fit]
    weights: dict[str, float]

    @property
    def weighted(self) -> dict[str, float]:
        return {name: weight for name, weight in self.weights.items() if weight}


class EnsembleModel(Model[EnsembleFit]):
    def __init__(self, spec: Ensemble, problem: Problem) -> None:
        super().__init__(problem)
        self.combine = spec.combine
        self.members: dict[str, Model[Any]] = {}
        for number, member in enumerate(spec.members, 1):
            name = member.name or f"member{number}"
            with located(f"the member {name}"):
                own = replace(problem, prior=member.prior).with_scheme(member.weights)
                self.members[name] = build_model(member.model, own)
        self.first_period = max(model.first_period for model in self.members.values())
        self.starts_from_final_counts = all(model.starts_from_final_counts for model in self.members.values())

    def check(self, periods: int, horizon: int = 0) -> None:
        for name, model in self.members.items():
            with located(f"the member {name}"):
                model.check(periods, horizon)

    def fit(self, periods: int, start: EnsembleFit | None = None) -> EnsembleFit:
        earlier = {name: fit for name, fit in start.members.items() if fit.converged} if start else {}
        fits = {name: model.fit(periods, earlier.get(name)) for name, model in self.members.items()}
        warnings = tuple(f"{name}: {warning}" for name, fit in fits.items() for warning in fit.warnings)
        converged = all(fit.converged for fit in fits.values())
        return EnsembleFit(periods, converged, warnings, fits, dict.fromkeys(fits, 1.0))

    def summarise(self, fit: EnsembleFit) -> Summary:
        return combined({name: self.members[name].summarise(own) for name, own in fit.members.items()}, fit.weights)

    def forecast(self, fit: EnsembleFit, period: int) -> Predictive:
        """Always the pool: an average of quantiles has no probabilities for the log score."""
        forecasts = [self.members[name].forecast(fit.members[name], period) for name in fit.weighted]
        return pooled(forecasts, list(fit.weighted.values()))

    def simulate(
        self, fit: EnsembleFit, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        paths = [model.simulate(own, periods, each, rng, uncertainty) for model, own, each in self._shared(fit, draws)]
        return self._combined(paths, draws, rng)

    def starts(self, fit: EnsembleFit, periods: int, draws: int) -> Array:
        starts = [model.starts(own, periods, each) for model, own, each in self._shared(fit, draws)]
        return self._combined(starts, draws, self._fixed_order())

    def _combined(self, paths: list[Array], draws: int, rng: np.random.Generator) -> Array:
        if self.combine == "pool":
            return pooled_paths(paths, draws)
        # With releases, a preset among the members makes a nowcast of its own.
        if self.panel.final_counts is not None or self.panel.versions is not None:
            rng = self._fixed_order()
        # Neighbouring paths share their parameters, and the pool takes only some of them.
        return quantile_averaged_paths([rng.permutation(own) for own in paths], rng)

    def _fixed_order(self) -> np.random.Generator:
        """It shuffles paths and their starts alike."""
        return np.random.default_rng([self.problem.seed, self.panel.n_periods])

    def simulate_risks(
        self, fit: EnsembleFit, periods: range, draws: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        if self.combine != "pool":
            return super().simulate_risks(fit, periods, draws, rng)
        drawn = [model.simulate_risks(own, periods, each, rng) for model, own, each in self._shared(fit, draws)]
        paths, risks = (pooled_paths(own, draws) for own in zip(*drawn, strict=True))
        return paths, risks

    def _shared(self, fit: EnsembleFit, draws: int) -> Iterator[tuple[Model[Any], Fit, int]]:
        """Each member with its fit, and the number of paths that it has to give."""
        for name, weight in fit.weighted.items():
            each = math.ceil(draws * weight / sum(fit.weights.values())) if self.combine == "pool" else draws
            yield self.members[name], fit.members[name], each


def combined(summaries: dict[str, Summary], weights: dict[str, float]) -> Summary:
    """Fitted values are the members' average; so are the parts of the mean, if all have the same."""
    first, *others = (summary.fitted for summary in summaries.values())
    columns = list(first) if all(set(other) == set(first) for other in others) else ["mean", "residual"]
    shares = [weights[name] for name in summaries]
    fitted = {column: np.average([each[column] for each in (first, *others)], 0, shares) for column in columns}
    statistics = {"n_obs": int(np.isfinite(fitted["mean"]).sum()), "members": list(summaries)}
    return Summary(statistics, _estimates(summaries), fitted)


def _estimates(summaries: dict[str, Summary]) -> Table:
    tables = [{key: summary.estimates[key] for key in ESTIMATE_COLUMNS} for summary in summaries.values()]
    names = [f"{name}: {each}" for name, table in zip(summaries, tables, strict=True) for each in table["parameter"]]
    return stacked(tables) | {"parameter": np.array(names)}


def pooled(members: Sequence[Predictive], weights: Sequence[float] | None = None) -> Predictive:
    """The mixture, by default even, cell by cell. A cell that one member cannot forecast has none."""
    all_know = np.isfinite([member.mean for member in members]).all(axis=0)
    return Predictive.pooled(members, np.outer(weights or np.ones(len(members)), all_know))


def pooled_paths(members: Sequence[Array], draws: int) -> Array:
    """Paths (draws, periods, n), taken from each member in turn, as often as it has paths."""
    turns = np.concatenate([(np.arange(len(paths)) + 0.5) / len(paths) for paths in members])
    return np.concatenate(members)[np.argsort(turns, kind="stable")[:draws]]


def quantile_averaged_paths(members: Sequence[Array], rng: np.random.Generator) -> Array:
    """Paths whose quantiles in each cell are the average of the members', rounded.

    They keep the ranks of the pooled paths, and so the dependence between units and periods that totals need.
    """
    pool = pooled_paths(members, len(members[0]))
    order = np.argsort(pool + rng.random(pool.shape), axis=0)  # counts are whole, so this only breaks ties
    result = np.empty(pool.shape)
    np.put_along_axis(result, order, np.mean([np.sort(paths, axis=0) for paths in members], axis=0).round(), axis=0)
    return result
