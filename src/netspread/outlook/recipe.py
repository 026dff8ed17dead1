"""A model apart from its data, and its paths from counts that are not yet final."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.config.family import ModelSpec
from netspread.config.priors import Prior
from netspread.config.weights import WeightScheme
from netspread.data.panel import Panel
from netspread.models.interface import Fit, Model, Problem, build_model
from netspread.nowcasts.completing import completed, with_last_counts
from netspread.outlook.first_cases import paths_and_first_cases

_REFITS = 10


@dataclass(frozen=True)
class Recipe:
    """All that makes a model, but its data. With `nowcast`, its paths start from draws of the final counts."""

    spec: ModelSpec
    scheme: WeightScheme | None
    prior: Prior
    seed: int
    nowcast: bool = False

    def on(self, panel: Panel) -> Model[Any]:
        return build_model(self.spec, Problem(panel, None, self.prior, self.seed).with_scheme(self.scheme))

    def completing(self, panel: Panel) -> Panel:
        return completed(panel, self.seed) if self.nowcast else panel

    def looking_ahead(self, model: Model[Any], fit: Fit) -> tuple[Model[Any], Fit]:
        """The model and the fit from which to forecast past the end of the data."""
        if (panel := self.completing(model.panel)) is model.panel:
            return model, fit
        model = self.on(panel)
        return model, model.fit(panel.n_periods, fit if fit.converged else None)

    def paths(
        self,
        reported: Panel,
        model: Model[Any],
        fit: Fit,
        periods: range,
        draws: int,
        rng: np.random.Generator,
        steps: int = 0,
    ) -> tuple[Array, Array]:
        """As `paths_and_first_cases`. A family that cannot start each path elsewhere is refitted to a few draws."""
        if not (panels := _panels_to_refit(model)):
            return paths_and_first_cases(reported, model, fit, periods, draws, rng, steps)
        parts = []
        for panel in panels:
            own = self.on(panel)
            refit = own.fit(own.panel.n_periods, fit)
            if not refit.converged:
                refit = fit
            parts.append(paths_and_first_cases(reported, own, refit, periods, -(-draws // _REFITS), rng, steps))
        paths, probabilities = zip(*parts, strict=True)
        return np.concatenate(paths)[:draws], np.mean(probabilities, axis=0)

    def outlook(
        self, reported: Panel, model: Model[Any], fit: Fit, periods: range, draws: int, rng: np.random.Generator
    ) -> tuple[Array, Array, Array | None]:
        """The `paths` past the end of the data, and the counts from which they start, unless no nowcast can differ."""
        drawn = self.paths(reported, model, fit, periods, draws, rng)
        if model.panel.versions is None and model.panel.final_counts is None:
            return *drawn, None
        models = [self.on(panel) for panel in _panels_to_refit(model)] or [model]
        starts = np.concatenate([own.starts(fit, len(periods), -(-draws // len(models))) for own in models])
        return *drawn, starts[:draws]


def _panels_to_refit(model: Model[Any]) -> list[Panel]:
    final = model.panel.final_counts
    if final is None or model.starts_from_final_counts or not np.nanmax(np.ptp(final, axis=0), initial=0):
        return []
    return [with_last_counts(model.panel, counts) for counts in _few_draws(final)]


def _few_draws(draws: Array) -> Array:
    """Evenly spread over the range of the totals, and moved to the mean of all."""
    by_total = np.argsort(np.nansum(draws, axis=(1, 2)), kind="stable")
    few = draws[[among[len(among) // 2] for among in np.array_split(by_total, _REFITS)]]
    return np.asarray(np.maximum(few + draws.mean(axis=0) - few.mean(axis=0), 0).round())
