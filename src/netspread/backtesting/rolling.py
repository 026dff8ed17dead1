"""One model's forecasts from every origin."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.backtesting.known import known_panel
from netspread.backtesting.origins import Origin
from netspread.config.backtest import Schedule
from netspread.config.family import ModelSpec
from netspread.config.priors import Prior
from netspread.config.weights import WeightScheme
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.errors import InputError, listing, located
from netspread.models.interface import Fit, Model, Problem, build_model
from netspread.models.paths import HORIZON_DRAWS, exploding_units, explosion_warning, hub_quantiles
from netspread.outlook.first_cases import paths_and_first_cases

# C(x) has a parameter for each value of x so far.
_FORCED_FACTOR = re.compile(r"\bC\((?!unit\))")
_SHOWN_WARNINGS = 5


@dataclass(frozen=True)
class Recipe:
    """All that makes a model, but its data."""

    spec: ModelSpec
    scheme: WeightScheme | None
    prior: Prior
    seed: int

    def on(self, panel: Panel) -> Model[Any]:
        return build_model(self.spec, Problem(panel, None, self.prior, self.seed).with_scheme(self.scheme))


@dataclass(frozen=True)
class PastForecasts:
    """`quantiles` are (origins, steps, series, levels), NaN where there is no forecast.

    The series are those of `Scopes`. `first_cases` (origins, steps, n) are the probabilities for units without a recent
    case. `failed` has the reason by the origin's label.
    `failure_warnings` say the same in one line for each reason, and `explosion` is the warning that paths exploded.
    """

    quantiles: Array
    first_cases: Array
    failed: dict[str, str]
    failure_warnings: list[str]
    explosion: str | None
    fit_warnings: list[str]

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.failure_warnings, *filter(None, [self.explosion]), *self.fit_warnings)


def check_origin(recipe: Recipe, panel: Panel, origin: Origin, schedule: Schedule) -> None:
    with located(f"the backtest's origin {panel.calendar.label(origin.period)} ('start' sets the first)"):
        _model_at(recipe, panel, origin, schedule)


def past_forecasts(
    recipe: Recipe, panel: Panel, origins: Iterable[Origin], schedule: Schedule, refit: str | int = "every"
) -> PastForecasts:
    """A fit is renewed at every origin, after k periods, or never; in between it meets the counts of the day."""
    fits, scopes = _Fits(recipe, panel, refit), Scopes(panel)
    quantiles, first_cases, failed, exploded = [], [], {}, {}
    for origin in origins:
        label = panel.calendar.label(origin.period)
        paths = np.full((1, schedule.steps, panel.n_units), np.nan)
        probabilities = paths[0]
        try:
            model = _model_at(recipe, panel, origin, schedule)
            paths, probabilities = _paths(model, fits.at(origin, model), origin, schedule.steps)
        except InputError as error:
            failed[label] = str(error)
        quantiles.append(hub_quantiles(scopes.sum(paths)))
        first_cases.append(probabilities)
        if label not in failed and (units := exploding_units(model.panel, quantiles[-1])):
            exploded[label] = units

    reasons = {reason: [label for label in failed if failed[label] == reason] for reason in failed.values()}
    warnings = [f"no forecast at {listing(labels, 12)}: {reason}" for reason, labels in reasons.items()]
    explosion = None
    if exploded:
        names = dict.fromkeys(unit for units in exploded.values() for unit in units)
        explosion = f"at {len(exploded)} of {len(quantiles)} origins ({listing(exploded)}), {explosion_warning(names)}"
    return PastForecasts(np.array(quantiles), np.array(first_cases), failed, warnings, explosion, fits.warnings())


def _model_at(recipe: Recipe, panel: Panel, origin: Origin, schedule: Schedule) -> Model[Any]:
    known = known_panel(panel, origin, schedule)
    model = recipe.on(known)
    model.check(known.n_periods, origin.period + schedule.steps - known.n_periods)
    return model


def _paths(model: Model[Any], fit: Fit, origin: Origin, steps: int) -> tuple[Array, Array]:
    """Where the counts end early, the paths first cross that gap. An origin's draws do not depend on the others."""
    if not fit.converged:
        raise InputError("the fit did not converge")
    rng = np.random.default_rng([model.problem.seed, origin.period])
    periods = range(model.panel.n_periods, origin.period + steps)
    paths, probabilities = paths_and_first_cases(model, fit, periods, HORIZON_DRAWS, rng, steps)
    if np.isnan(paths).any(axis=0).all():
        raise InputError("no paths could be simulated from the fit")
    return paths, probabilities


class _Fits:
    """Hands a fit on from one origin to the next, where it still has the model's parameters."""

    def __init__(self, recipe: Recipe, panel: Panel, refit: str | int) -> None:
        self._gap = {"every": 1, "once": np.inf}[refit] if isinstance(refit, str) else refit
        self._has_forced_factor = bool(_FORCED_FACTOR.search(recipe.spec.model_dump_json()))
        schemes = [recipe.scheme, *(scheme for _, scheme in recipe.spec.own_schemes)]
        # A mean over the periods so far moves, and the coefficient of such weights moves against it.
        self._is_rescaled = self._gap > 1 and any(
            scheme and scheme.scale == "mean" and Problem(panel).weights_for(scheme).periods for scheme in schemes
        )
        self._last: Fit | None = None
        self._made_at = 0
        self._levels: list[int] = []
        self._made = self._early = 0
        self._warnings = Counter[str]()

    def at(self, origin: Origin, model: Model[Any]) -> Fit:
        periods, levels, start = model.panel.n_periods, _levels(model.panel), self._last
        is_scheduled = start is None or origin.period - self._made_at >= self._gap
        if start and (self._has_forced_factor or levels != self._levels or start.periods > periods):
            start = None
        if start and not is_scheduled and not self._is_rescaled:
            return start
        fit = model.fit(periods, start)
        self._last, self._made_at, self._levels = fit if fit.converged else None, origin.period, levels
        self._made += 1
        self._early += not is_scheduled
        self._warnings.update(fit.warnings if fit.converged else ())
        return fit

    def warnings(self) -> list[str]:
        common = self._warnings.most_common(_SHOWN_WARNINGS)
        notes = [f"in {count} of the backtest's {self._made} fits: {text}" for text, count in common]
        if rest := len(self._warnings) - len(common):
            notes.append(f"the backtest's fits gave {rest} rarer warnings")
        if self._early:
            notes.append(
                f"refit: {self._early} fits were made before they were due, since new data can change the levels of "
                "a factor, the links or the scale of the weights"
            )
        return notes


def _levels(panel: Panel) -> list[int]:
    """How many categories and links there are so far; both can only grow."""
    changing = [column for column in panel.columns.values() if column.is_text and column.first is not None]
    categories = [len(set(column.window(0, panel.n_periods).ravel().tolist()) - {""}) for column in changing]
    return categories + [len(network.source) for network in panel.networks.values()]
