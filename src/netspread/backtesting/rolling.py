"""One model's forecasts from every origin."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypedDict

import numpy as np

from netspread.arrays import Array
from netspread.backtesting.known import known_panel
from netspread.backtesting.memory import Memory
from netspread.backtesting.origins import Origin
from netspread.config.backtest import Schedule
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.errors import InputError, listing, located
from netspread.models.interface import Fit, Model, Problem
from netspread.models.paths import HORIZON_DRAWS, exploding_units, explosion_warning, hub_quantiles
from netspread.outlook.recipe import Recipe
from netspread.results.nowcast_tables import DOUBTS, FEW_RELEASES

# C(x) has a parameter for each value of x so far.
_FORCED_FACTOR = re.compile(r"\bC\((?!unit\))")
_SHOWN_WARNINGS = 5


@dataclass(frozen=True)
class PastForecasts:
    """`quantiles` are (origins, steps, series, levels), NaN where there is no forecast.

    The series are those of `Scopes`. `first_cases` (origins, steps, n) are the probabilities for units without a recent
    case. `failed` has the reason by the origin's label.
    `failure_warnings` say the same in one line for each reason, and `explosion` is the warning that paths exploded,
    in the units that `exploded` has by the origin's label.
    """

    quantiles: Array
    first_cases: Array
    failed: dict[str, str]
    failure_warnings: list[str]
    explosion: str | None
    fit_warnings: list[str]
    exploded: dict[str, list[str]]

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.failure_warnings, *filter(None, [self.explosion]), *self.fit_warnings)


class _Forecast(TypedDict):
    """Of one origin. It is plain data, as is `_FitState`, so that a `Memory` can keep it."""

    quantiles: Array
    first_cases: Array
    failure: str
    exploding: list[str]


class _FitState(TypedDict):
    """The `last` fit, with its origin and `levels`; and of all fits so far their number and their warnings."""

    last: Fit | None
    made_at: int
    levels: list[int]
    made: int
    early: int
    warnings: dict[str, int]


def check_origin(recipe: Recipe, panel: Panel, origin: Origin, schedule: Schedule) -> None:
    with located(f"the backtest's origin {panel.calendar.label(origin.period)} ('start' sets the first)"):
        _checked_model(recipe, known_panel(panel, origin, schedule), origin, schedule.steps)


def past_forecasts(
    recipe: Recipe,
    panel: Panel,
    origins: Iterable[Origin],
    schedule: Schedule,
    refit: str | int = "every",
    memory: Memory | None = None,
) -> PastForecasts:
    """A fit is renewed at every origin, after k periods, or never; in between it meets the counts of the day."""
    fits, memory = _Fits(recipe, panel, refit), memory or Memory()
    quantiles, first_cases, failed, exploded = [], [], {}, {}
    for origin in origins:
        label = panel.calendar.label(origin.period)
        try:
            known = known_panel(panel, origin, schedule)
        except InputError as error:
            made = _failure(panel, schedule.steps, error)
        else:
            inputs = known, origin.period, schedule.steps, fits.is_rescaled
            made, fits.state = memory.recall(inputs, partial(_forecast, recipe, fits, known, origin, schedule.steps))
        quantiles.append(made["quantiles"])
        first_cases.append(made["first_cases"])
        if made["failure"]:
            failed[label] = made["failure"]
        if made["exploding"]:
            exploded[label] = made["exploding"]

    reasons = {reason: [label for label in failed if failed[label] == reason] for reason in failed.values()}
    warnings = [f"no forecast at {listing(labels, 12)}: {reason}" for reason, labels in reasons.items()]
    explosion = None
    if exploded:
        names = panel.named(dict.fromkeys(unit for units in exploded.values() for unit in units))
        explosion = f"at {len(exploded)} of {len(quantiles)} origins ({listing(exploded)}), {explosion_warning(names)}"
    return PastForecasts(
        np.array(quantiles), np.array(first_cases), failed, warnings, explosion, fits.warnings(), exploded
    )


def _checked_model(recipe: Recipe, known: Panel, origin: Origin, steps: int) -> Model[Any]:
    model = recipe.on(known)
    model.check(known.n_periods, origin.period + steps - known.n_periods)
    return model


def _forecast(recipe: Recipe, fits: "_Fits", known: Panel, origin: Origin, steps: int) -> tuple[_Forecast, _FitState]:
    """Where the counts end early, the paths first cross that gap. An origin's draws do not depend on the others."""
    try:
        model = _checked_model(recipe, recipe.completing(known), origin, steps)
        fit = fits.at(origin, model)
        if not fit.converged:
            raise InputError("the fit did not converge")
        rng, periods = (
            np.random.default_rng([recipe.seed, origin.period]),
            range(known.n_periods, origin.period + steps),
        )
        paths, probabilities = recipe.paths(known, model, fit, periods, HORIZON_DRAWS, rng, steps)
        if np.isnan(paths).any(axis=0).all():
            raise InputError("no paths could be simulated from the fit")
    except InputError as error:
        return _failure(known, steps, error), fits.state
    quantiles = hub_quantiles(Scopes(known).sum(paths))
    exploding = exploding_units(model.panel, quantiles)
    return _Forecast(quantiles=quantiles, first_cases=probabilities, failure="", exploding=exploding), fits.state


def _failure(panel: Panel, steps: int, error: InputError) -> _Forecast:
    paths = np.full((1, steps, panel.n_units), np.nan)
    quantiles = hub_quantiles(Scopes(panel).sum(paths))
    return _Forecast(quantiles=quantiles, first_cases=paths[0], failure=str(error), exploding=[])


class _Fits:
    """Hands a fit on from one origin to the next, where it still has the model's parameters."""

    def __init__(self, recipe: Recipe, panel: Panel, refit: str | int) -> None:
        self._gap = {"every": 1, "once": np.inf}[refit] if isinstance(refit, str) else refit
        self._has_forced_factor = bool(_FORCED_FACTOR.search(recipe.spec.model_dump_json()))
        self._wants_nowcast = recipe.nowcast
        schemes = [recipe.scheme, *(scheme for _, scheme in recipe.spec.own_schemes)]
        # A mean over the periods so far moves, and the coefficient of such weights moves against it.
        self.is_rescaled = self._gap > 1 and any(
            scheme and scheme.scale == "mean" and Problem(panel).weights_for(scheme).periods for scheme in schemes
        )
        self.state = _FitState(last=None, made_at=0, levels=[], made=0, early=0, warnings={})

    def at(self, origin: Origin, model: Model[Any]) -> Fit:
        state, periods, levels = self.state, model.panel.n_periods, _levels(model.panel)
        start = state["last"]
        is_scheduled = start is None or origin.period - state["made_at"] >= self._gap
        if start and (self._has_forced_factor or levels != state["levels"] or start.periods > periods):
            start = None
        if start and not is_scheduled and not self.is_rescaled:
            return start
        fit = model.fit(periods, start)
        warnings = Counter(fit.warnings if fit.converged else ())
        if self._wants_nowcast and model.panel.final_counts is None:
            warnings[DOUBTS[FEW_RELEASES]] += 1
        self.state = _FitState(
            last=fit if fit.converged else None,
            made_at=origin.period,
            levels=levels,
            made=state["made"] + 1,
            early=state["early"] + (not is_scheduled),
            warnings=dict(Counter(state["warnings"]) + warnings),
        )
        return fit

    def warnings(self) -> list[str]:
        common = Counter(self.state["warnings"]).most_common(_SHOWN_WARNINGS)
        notes = [f"in {count} of the backtest's {self.state['made']} fits: {text}" for text, count in common]
        if rest := len(self.state["warnings"]) - len(common):
            notes.append(f"the backtest's fits gave {rest} rarer warnings")
        if early := self.state["early"]:
            notes.append(
                f"refit: {early} fits were made before they were due, since new data can change the levels of "
                "a factor, the links or the scale of the weights"
            )
        return notes


def _levels(panel: Panel) -> list[int]:
    """How many categories and links there are so far; both can only grow."""
    changing = [column for column in panel.columns.values() if column.is_text and column.first is not None]
    categories = [len(set(column.window(0, panel.n_periods).ravel().tolist()) - {""}) for column in changing]
    return categories + [len(network.source) for network in panel.networks.values()]
