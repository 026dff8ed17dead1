"""netspread with pandas frames, without Snakemake. Settings have the keys and values of the config."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import StrictBool, TypeAdapter, ValidationError

from netspread.arrays import Array, Table
from netspread.attribution import source_tables
from netspread.backtesting.first_cases import first_case_tables
from netspread.backtesting.known import assumptions, check_known_ahead
from netspread.backtesting.origins import origins_of
from netspread.backtesting.others import read_others
from netspread.backtesting.rolling import PastForecasts, check_origin, past_forecasts
from netspread.backtesting.tables import Cells, Forecaster, Ranking
from netspread.backtesting.truth import observed_at, scored_counts
from netspread.config.alarms import Alarms
from netspread.config.backtest import HubKeys, Others, Schedule
from netspread.config.evidence import Evidence
from netspread.config.family import Refit
from netspread.config.faults import explain
from netspread.config.nowcast import Nowcast
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.scenarios import Levers, Scenario
from netspread.config.study import MAX_HORIZON, Threshold
from netspread.config.unused import unread_model_keys, unread_prior_keys
from netspread.config.weights import WeightScheme
from netspread.data.frames import Frames
from netspread.data.panel import Panel
from netspread.data.revisions.triangle import Triangle
from netspread.data.scopes import Scopes
from netspread.detection.table import alarm_table, too_short
from netspread.errors import NO_CASES, InputError, Issue, listing, located
from netspread.evaluation.comparison import Comparison
from netspread.evaluation.limits import forecast_table
from netspread.evaluation.scores import scored_cells
from netspread.models.branching import Branching
from netspread.models.forecasting import Forecasts, held_out, in_sample_forecasts, rolling_forecasts, seen
from netspread.models.interface import Fit, Model, Problem, Summary, build_model
from netspread.models.moments import with_moments
from netspread.models.paths import ahead, horizon_explosion, horizon_table, simulation_table
from netspread.models.tables import cell_columns, fitted_table
from netspread.nowcasts.completing import as_released, completed
from netspread.nowcasts.draws import check_releases
from netspread.nowcasts.table import nowcast_table
from netspread.outlook.first_cases import next_table
from netspread.outlook.recipe import Recipe
from netspread.outlook.sums import outlook_table
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.null_spec import described, null_spec
from netspread.placebos.tables import Tested, evidence_table
from netspread.results.alarm_tables import swing_caution
from netspread.results.nowcast_tables import DOUBTS, FEW_RELEASES
from netspread.scenarios.cut import measure_of
from netspread.scenarios.effects import Outcome, effect
from netspread.scenarios.levers import ranking

T = TypeVar("T")
_ALONE = Forecaster("run", "the model")


@dataclass(frozen=True, eq=False)
class Forecast:
    """One-step forecasts and their scores, as in forecasts.csv and scores.csv. `converged` covers every fit made."""

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    converged: bool
    warnings: tuple[str, ...]
    in_sample: bool


@dataclass(frozen=True, eq=False)
class Moments:
    """Exact means and variances by period, for the `units` and for their `total`, and the counts' `covariance`."""

    units: pd.DataFrame
    total: pd.DataFrame
    covariance: pd.DataFrame


class Backtest:
    """Forecasts from past origins, as `Fitted.backtest` returns them. `failed` has the reason by origin."""

    def __init__(self, cells: Cells, observed: Array, made: PastForecasts, notes: Sequence[str]) -> None:
        self._cells, self._observed, self._quantiles = cells, observed, made.quantiles
        self._first_cases = made.first_cases
        self.failed, self.warnings, self.notes = dict(made.failed), made.warnings, tuple(notes)

    def __repr__(self) -> str:
        shown = self.summary[["scope", "step", "n", "wis", "relative_wis", "coverage_50", "coverage_95"]]
        return "\n".join([*self.notes, *self.warnings, shown.to_string(index=False)])

    @cached_property
    def _ranking(self) -> Ranking:
        return Ranking(self._cells, self._observed, {_ALONE: self._quantiles})

    @property
    def forecasts(self) -> pd.DataFrame:
        return pd.DataFrame(self._cells.quantile_table(self._quantiles))

    @property
    def scores(self) -> pd.DataFrame:
        return pd.DataFrame(self._ranking.cell_table(_ALONE))

    @property
    def summary(self) -> pd.DataFrame:
        """Mean scores by scope and step, over the cells that were forecast."""
        table = pd.DataFrame(self._ranking.summary())
        return table[table["kind"] == _ALONE.kind].drop(columns=[*Forecaster._fields, "ranked"]).reset_index(drop=True)

    @property
    def first_cases(self) -> dict[str, pd.DataFrame]:
        """How well it told who is next: the tables next_backtest and next_calibration."""
        tables = first_case_tables(self._cells, self._observed, {_ALONE: self._first_cases})
        frames = (pd.DataFrame(table).drop(columns=list(Forecaster._fields[1:])) for table in tables)
        return dict(zip(("next_backtest", "next_calibration"), frames, strict=True))


class Fitted:
    """A fitted model, as `fit` returns it. Its tables are those of a run's result files."""

    def __init__(self, model: Model[Any], state: Fit, recipe: Recipe) -> None:
        self._model, self._state, self._recipe = model, state, recipe
        self.converged = state.converged

    def __repr__(self) -> str:
        lines = ["converged" if self.converged else "not converged", *self.warnings]
        return "\n".join([*lines, self.estimates.to_string(index=False, max_rows=30)])

    @cached_property
    def _summary(self) -> Summary:
        return self._model.summarise(self._state)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._state.warnings + self._summary.warnings

    @property
    def statistics(self) -> dict[str, Any]:
        return dict(self._summary.statistics)

    @property
    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame(self._summary.estimates)

    @property
    def fitted(self) -> pd.DataFrame:
        return pd.DataFrame(fitted_table(self._model.panel, self._summary.fitted))

    @property
    def details(self) -> dict[str, pd.DataFrame]:
        return {name: pd.DataFrame(table) for name, table in self._summary.tables.items()}

    def forecast(self, holdout: int, refit: str | int | None = None) -> Forecast:
        """Forecast each of the last `holdout` periods from a fit on the periods before it."""
        periods = held_out(self._model, holdout)
        self._model.check(periods.start)
        return self._scored(rolling_forecasts(self._model, periods, self._refit(refit), self._state), in_sample=False)

    def backtest(
        self,
        steps: int = 4,
        start: int | str | date | None = None,
        end: int | str | date | None = None,
        *,
        truth: Panel | None = None,
        known_ahead: str | Sequence[str] = (),
        refit: str | int | None = None,
    ) -> Backtest:
        """Forecast `steps` periods from each origin, with new fits to what was known then. This fit is not used."""
        keys = {"steps": steps, "start": start, "end": end, "known_ahead": known_ahead}
        panel, schedule = self._model.panel, _checked("backtest", Schedule.model_validate, keys)
        if not isinstance(truth, Panel | None):
            raise InputError("truth: give a Panel, as panel_from_frames makes it")
        check_known_ahead(panel, schedule)
        origins = origins_of(panel, schedule)
        scored = scored_counts(panel, truth, origins, steps, self._recipe.nowcast)
        observed = observed_at(scored.final, Scopes(panel), origins, steps)
        check_origin(self._recipe, panel, origins[0], schedule)
        made = past_forecasts(self._recipe, panel, origins, schedule, self._refit(refit))
        if made.failed:
            _warn(f"no forecast at {listing(made.failed)}, so the scores leave these origins out; see `failed`")
        _warn(made.explosion)
        for text in scored.warnings:
            _warn(text)
        return Backtest(Cells(panel, origins, steps), observed, made, [*assumptions(panel, schedule), *scored.notes])

    def in_sample(self, periods: int = 0) -> Forecast:
        """One-step predictions of the last fitted periods, or of all, from this fit, which has seen them."""
        forecasts = in_sample_forecasts(self._model, seen(self._model, self._state, periods), self._state)
        return self._scored(forecasts, in_sample=True)

    def horizon(self, periods: int, name: str = "netspread") -> pd.DataFrame:
        """Quantiles past the end of the data, in hubverse's columns."""
        return pd.DataFrame(horizon_table(self._model.panel, self._ahead(periods)[0], name))

    def outlook(self, periods: int, threshold: float | None = None) -> pd.DataFrame:
        """The same paths by unit, group and total, in each period and in `sum`, with the chances of high counts."""
        threshold = _checked("threshold", TypeAdapter[float | None](Threshold | None).validate_python, threshold)
        paths, _, starts = self._ahead(periods)
        return pd.DataFrame(outlook_table(self._model.panel, paths, threshold, starts))

    def first_cases(self, periods: int) -> pd.DataFrame:
        """Who is next: for each unit without a recent case, the probability of one by each step."""
        return pd.DataFrame(next_table(self._model.panel, self._ahead(periods)[1]))

    def sources(self) -> dict[str, pd.DataFrame]:
        """Where the counted cases come from: the tables sources, flows and local_reproduction."""
        with located("this model cannot say where cases come from"):
            tables = source_tables(self._model, self._state, self._recipe.spec.family)
        return {name: pd.DataFrame(table) for name, table in tables.items()}

    def simulate(self, draws: int, periods: int | None = None) -> pd.DataFrame:
        """Simulated paths over the last periods of the data, or over all."""
        return pd.DataFrame(simulation_table(self._model, self._usable(), draws, periods))

    def scenario(self, settings: Mapping[str, Any], periods: int | None = None, by_time: bool = False) -> pd.DataFrame:
        """What a measure averts over so many `periods` ahead, or in the past: rows of scenarios.csv, or `by_time`."""
        model, scenario = self._model, _checked("scenario", Scenario.model_validate, settings)
        horizon = 0 if periods is None else self._periods_ahead(periods)
        measure = measure_of(scenario, model.panel, horizon, "periods")
        branching = model.branching(self._state, 0) if measure.is_past else self._branching_ahead(horizon)
        return _untested(effect(branching, measure, model.panel, {}, model.problem.seed))[bool(by_time)]

    def levers(self, periods: int, best: int = 5, sets: bool = False) -> pd.DataFrame:
        """The units by what cutting off each averts: rows of levers.csv, or with `sets` those of lever_sets.csv."""
        model, best = self._model, _checked("levers", Levers.model_validate, {"best": best}).best
        branching = self._branching_ahead(horizon := self._periods_ahead(periods))
        return _untested(ranking(branching, model.panel, horizon, best, model.problem.seed))[bool(sets)]

    def _branching_ahead(self, horizon: int) -> Branching:
        model, state = self._looking_ahead
        return model.branching(state, horizon)

    def _periods_ahead(self, periods: int) -> int:
        if isinstance(periods, bool) or not isinstance(periods, int | np.integer) or not 0 < periods <= MAX_HORIZON:
            raise InputError(f"periods: give a number of periods from 1 to {MAX_HORIZON}, not {periods!r}")
        return int(periods)

    def moments(self, steps: int, *, after: int | None = None) -> Moments:
        """Of the `steps` periods that follow the first `after`, by default all of the data, at the estimates."""
        model, end = with_moments(self._model), self._model.panel.n_periods
        after = end if after is None else after
        if not isinstance(steps, int | np.integer) or steps < 1:
            raise InputError(f"steps: give a number of periods, 1 or more, not {steps!r}")
        if not isinstance(after, int | np.integer) or not 0 <= after <= end:
            raise InputError(f"after: give the number of periods that are known, at most {end}, not {after!r}")
        tables = model.predictive_moments(self._state, range(after, after + steps))
        units = pd.DataFrame(tables.units)
        cells = pd.MultiIndex.from_frame(units[["time", "unit"]])
        return Moments(units, pd.DataFrame(tables.total), pd.DataFrame(tables.covariance, cells, cells))

    def stationary_moments(self) -> Moments:
        """Those that the fitted process settles to, in each phase of its cycle."""
        tables = with_moments(self._model).stationary_moments(self._state)
        units = pd.DataFrame(tables.units)
        cells, columns = pd.MultiIndex.from_frame(units[["phase", "unit"]]), list(self._model.panel.units)
        return Moments(units, pd.DataFrame(tables.total), pd.DataFrame(tables.covariance, cells, columns))

    def _refit(self, given: str | int | None) -> str | int:
        refit = (self._recipe.spec.refit or "every") if given is None else given
        return _checked("refit", TypeAdapter[str | int](Refit).validate_python, refit)

    @cached_property
    def _looking_ahead(self) -> tuple[Model[Any], Fit]:
        return self._recipe.looking_ahead(self._model, self._usable())

    def _ahead(self, periods: int) -> tuple[Array, Array, Array | None] | tuple[None, None, None]:
        model, state = self._looking_ahead
        drawn = ahead(model, state, periods, partial(self._recipe.outlook, self._model.panel, model))
        if drawn and (text := horizon_explosion(model.panel, horizon_table(model.panel, drawn[0], ""))):
            warnings.warn(text, stacklevel=3)
        return drawn or (None, None, None)

    def _usable(self) -> Fit:
        if not self.converged:
            raise InputError("the fit did not converge, so nothing can be simulated from it")
        return self._state

    def _scored(self, forecasts: Forecasts, in_sample: bool) -> Forecast:
        panel = self._model.panel
        cells = cell_columns(panel, forecasts.period, forecasts.unit)
        observed = panel.counts[forecasts.period, forecasts.unit]
        return Forecast(
            pd.DataFrame(cells | forecast_table(forecasts.predictive, observed)),
            pd.DataFrame(scored_cells(cells, forecasts.predictive, observed)),
            self.converged and not forecasts.failed,
            self._state.warnings + forecasts.warnings,
            in_sample,
        )


def fit(
    panel: Panel,
    model: Mapping[str, Any],
    weights: str | Mapping[str, Any] | None = None,
    prior: Mapping[str, Any] | None = None,
    *,
    leave_out: int = 0,
    seed: int = 1,
    nowcast: bool = False,
) -> Fitted:
    """Fit one model with one weight scheme and one prior, to all but the last `leave_out` periods.

    With `nowcast`, paths past the end of the data or from past origins start from draws of the final counts.
    """
    spec = _checked("model", model_spec, dict(model))
    if spec.uses_weights and weights is None and not spec.weights_are_optional:
        raise InputError("weights: this model needs a weight scheme, such as weights='adjacency'")
    takes_weights = spec.uses_weights and weights is not None
    scheme = _checked("weights", WeightScheme.model_validate, weights) if takes_weights else None
    priors = _checked("prior", Prior.model_validate, dict(prior or {}))
    ignored = unread_model_keys(spec)
    if weights is not None and not spec.uses_weights:
        ignored.append("weights has no effect, as this model has no network part that takes them")
    if unread := unread_prior_keys(priors, [(spec, scheme)]):
        ignored.append(f"prior: this model does not read {listing(unread, 10)}")
    if not np.nansum(panel.counts):
        ignored.insert(0, f"{NO_CASES}, so the fit says nothing about spread")
    for text in ignored:
        warnings.warn(text, stacklevel=2)
    if not 0 <= leave_out < panel.n_periods:
        raise InputError(f"leave_out: can be 0 to {panel.n_periods - 1}, not {leave_out}")
    recipe = Recipe(spec, scheme, priors, seed, _can_nowcast(panel, nowcast))
    built = recipe.on(panel)
    built.check(panel.n_periods - leave_out)
    state = built.fit(panel.n_periods - leave_out)
    return Fitted(built, replace(state, warnings=(*ignored, *state.warnings)), recipe)


def evidence(
    panel: Panel, model: Mapping[str, Any], weights: str | Mapping[str, Any], placebos: int = 199, seed: int = 1
) -> pd.DataFrame:
    """Do the links matter, also beyond nearness, and do sources lead? One weight scheme's rows of evidence.csv."""
    spec = _checked("model", model_spec, dict(model))
    scheme = _checked("weights", WeightScheme.model_validate, weights)
    settings = _checked("evidence", Evidence.model_validate, {"placebos": placebos})
    concrete = Problem(panel).weights_for(scheme)
    build_model(spec, Problem(panel, concrete if spec.uses_weights else None))  # raises for what the data lack
    null = null_spec(spec, scheme, panel.calendar.frequency, panel.n_periods)
    findings = PlaceboTest(null, concrete).findings(settings.placebos_for(1), seed)
    return pd.DataFrame(evidence_table([Tested(spec.family, scheme.expression, described(null), findings)]))


def nowcast(panel: Panel, *, as_of: str | date | None = None, seed: int = 1, **keys: Any) -> pd.DataFrame:
    """What the last counts will come to: the rows of nowcast.csv, as known on the day `as_of` or at the last release.

    `keys` are those of the config's `nowcast`.
    """
    settings = _checked("nowcast", Nowcast.model_validate, keys)
    day = None if as_of is None else _checked("as_of", TypeAdapter(date).validate_python, as_of)
    with located("nowcast"):
        known = panel if day is None else as_released(panel, (day - date(1970, 1, 1)).days)
        table = nowcast_table(known, settings, seed)
    for status in sorted(DOUBTS.keys() & set(table["status"])):
        _warn(DOUBTS[status])
    return pd.DataFrame(table)


def alarms(panel: Panel, *, nowcast: bool = False, seed: int = 1, **keys: Any) -> pd.DataFrame:
    """The last counts against a normal year: the rows of alarms.csv. `keys` are those of the config's `alarms`.

    With `nowcast`, what is judged is what the counts will come to.
    """
    final = completed(panel, seed).final_counts if _can_nowcast(panel, nowcast) else None
    settings = _checked("alarms", Alarms.model_validate, keys)
    with located("alarms"):
        lack, table = too_short(panel, settings), pd.DataFrame(alarm_table(panel, settings, final))
        if lack and table["p_value"].isna().all():
            raise InputError(lack)
    _warn(lack)
    swings = table.loc[table["scope"] == ("total" if panel.n_units > 1 else "units"), "swing"]
    _warn(swing_caution(swings.iloc[-1]))
    return table


def compare(forecasts: Mapping[str, Forecast], seed: int = 1) -> dict[str, pd.DataFrame]:
    """The tables scores, comparisons, calibration, pit and scores_by_count, of the forecasts that converged."""
    if len({forecast.in_sample for forecast in forecasts.values()}) > 1:
        raise InputError("in-sample predictions cannot be ranked against forecasts")
    scores: dict[tuple[str, ...], Table] = {
        (name,): {column: np.asarray(values) for column, values in forecast.scores.items()}
        for name, forecast in forecasts.items()
        if forecast.converged
    }
    return {name: pd.DataFrame(table) for name, table in Comparison(scores, ["model"], seed).tables().items()}


def compare_backtests(
    backtests: Mapping[str, Backtest],
    others: pd.DataFrame | str | Path | Sequence[str | Path] | None = None,
    **keys: Any,
) -> dict[str, pd.DataFrame]:
    """The tables `summary`, `scores` and `comparisons`, with the baseline and `others`: hubverse files or a frame.

    `keys` are those of the config's `others`: location, total, target and first_horizon.
    """
    if not backtests:
        raise InputError("backtests: give at least one, by name")
    first, *rest = backtests.values()
    cells, observed = first._cells, first._observed
    for name, other in zip(list(backtests)[1:], rest, strict=True):
        is_alike = (other._cells.origins, other._cells.panel.units) == (cells.origins, cells.panel.units)
        if not is_alike or other._observed.shape != observed.shape or (np.abs(other._observed - observed) > 0).any():
            raise InputError(f"backtests: '{name}' differs from the first in its origins, steps, units or final counts")
        # One with a nowcast leaves out the counts that are not yet final.
        observed = np.where(np.isnan(other._observed), np.nan, observed)
    quantiles = {Forecaster("run", name): backtest._quantiles for name, backtest in backtests.items()}
    notes: list[str] = []
    if others is not None:
        hub, frames = _checked("others", HubKeys.model_validate, keys), {}
        if isinstance(others, pd.DataFrame):
            frames["others"], names = others, ["others"]
        else:
            paths = [others] if isinstance(others, str | Path) else others
            names = _checked("others", Others.model_validate, {"files": list(map(str, paths))}).paths(Path())
        with located("others"):
            theirs, notes = read_others(cells, hub, names, Frames(frames))
        quantiles |= {Forecaster("other", name): own for name, own in theirs.items()}
    elif keys:
        raise InputError(f"{listing(keys)}: these keys say how to read `others`, and there are none")
    ranking = Ranking(cells, observed, quantiles)
    for text in (*(note for note in notes if Issue.of(note).code == "forecasts_left_out"), *ranking.warnings()):
        _warn(text)
    tables = {"summary": ranking.summary(), "scores": ranking.all_cells(), "comparisons": ranking.comparisons()}
    unused = ["weights", "prior", "other_weights", "other_prior"]
    return {name: pd.DataFrame(table).drop(columns=unused, errors="ignore") for name, table in tables.items()}


def _untested(outcome: Outcome) -> list[pd.DataFrame]:
    """A fit alone has met no placebos: `evidence` makes that test."""
    basis = {"evidence": "not_tested" if outcome.networks else "no_network"}
    return [pd.DataFrame(table) for table in outcome.labelled({}, basis)]


def _can_nowcast(panel: Panel, wanted: bool) -> bool:
    if not _checked("nowcast", TypeAdapter(StrictBool).validate_python, wanted):
        return False
    with located("nowcast"):
        check_releases(panel)
    if is_too_short := Triangle.of(panel).is_too_short:
        warnings.warn(DOUBTS[FEW_RELEASES], stacklevel=3)
    return not is_too_short


def _warn(text: str | None) -> None:
    """At the line of the user who called the caller."""
    if text:
        warnings.warn(text, stacklevel=3)


def _checked(name: str, validate: Callable[[Any], T], value: Any) -> T:
    try:
        return validate(value)
    except ValidationError as error:
        raise explain(error, value, lambda place: name) from None
