"""netspread with pandas frames, without Snakemake. Settings have the keys and values of the config."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from netspread.arrays import Table
from netspread.config.evidence import Evidence
from netspread.config.family import Refit
from netspread.config.faults import explain
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.unused import unread_prior_keys
from netspread.config.weights import WeightScheme
from netspread.data.panel import Panel
from netspread.errors import InputError, listing
from netspread.evaluation.cells import scored_cells
from netspread.evaluation.comparison import Comparison
from netspread.evaluation.limits import forecast_table
from netspread.models.forecasting import Forecasts, in_sample_forecasts, rolling_forecasts
from netspread.models.holdout import held_out, seen
from netspread.models.interface import Fit, Model, Problem, Summary, build_model
from netspread.models.paths import horizon_table, simulation_table
from netspread.models.tables import cell_columns, fitted_table
from netspread.placebos.evidence import Trial
from netspread.placebos.null_spec import described, null_spec
from netspread.placebos.tables import Tested, evidence_table
from netspread.weights.weights import Weights

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Forecast:
    """One-step forecasts and their scores, as in forecasts.csv and scores.csv. `converged` covers every fit made."""

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    converged: bool
    warnings: tuple[str, ...]
    in_sample: bool


class Fitted:
    """A fitted model, as `fit` returns it. Its tables are those of a run's result files."""

    def __init__(self, model: Model[Any], state: Fit, refit: str | int) -> None:
        self._model, self._state, self._refit = model, state, refit
        self.converged, self.warnings = state.converged, state.warnings

    def __repr__(self) -> str:
        lines = ["converged" if self.converged else "not converged", *self.warnings]
        return "\n".join([*lines, self.estimates.to_string(index=False, max_rows=30)])

    @cached_property
    def _summary(self) -> Summary:
        return self._model.summarise(self._state)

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
        refit = _checked("refit", TypeAdapter(Refit).validate_python, self._refit if refit is None else refit)
        return self._scored(rolling_forecasts(self._model, periods, refit, self._state), in_sample=False)

    def in_sample(self, periods: int = 0) -> Forecast:
        """One-step predictions of the last fitted periods, or of all, from this fit, which has seen them."""
        forecasts = in_sample_forecasts(self._model, seen(self._model, self._state, periods), self._state)
        return self._scored(forecasts, in_sample=True)

    def horizon(self, periods: int, name: str = "netspread") -> pd.DataFrame:
        """Quantiles past the end of the data, in hubverse's columns."""
        return pd.DataFrame(horizon_table(self._model, self._usable(), periods, name))

    def simulate(self, draws: int, periods: int | None = None) -> pd.DataFrame:
        """Simulated paths over the last periods of the data, or over all."""
        return pd.DataFrame(simulation_table(self._model, self._usable(), draws, periods))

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
            self.warnings + forecasts.warnings,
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
) -> Fitted:
    """Fit one model with one weight scheme and one prior, to all but the last `leave_out` periods."""
    spec = _checked("model", model_spec, dict(model))
    if spec.uses_weights and weights is None:
        raise InputError("weights: this model needs a weight scheme, such as weights='adjacency'")
    scheme = _checked("weights", WeightScheme.model_validate, weights) if spec.uses_weights else None
    priors = _checked("prior", Prior.model_validate, dict(prior or {}))
    idle = []
    if weights is not None and not spec.uses_weights:
        idle.append("weights has no effect, as this model has no network part that takes them")
    if unread := unread_prior_keys(priors, [(spec, scheme)]):
        idle.append(f"prior: this model does not read {listing(unread, 10)}")
    for text in idle:
        warnings.warn(text, stacklevel=2)
    if not 0 <= leave_out < panel.n_periods:
        raise InputError(f"leave_out: can be 0 to {panel.n_periods - 1}, not {leave_out}")
    built = build_model(spec, Problem(panel, Weights(scheme, panel) if scheme else None, priors, seed))
    built.check(panel.n_periods - leave_out)
    state = built.fit(panel.n_periods - leave_out)
    return Fitted(built, replace(state, warnings=(*idle, *state.warnings)), spec.refit or "every")


def evidence(
    panel: Panel, model: Mapping[str, Any], weights: str | Mapping[str, Any], placebos: int = 199, seed: int = 1
) -> pd.DataFrame:
    """Does it matter who is linked to whom, and beyond nearness? The rows of evidence.csv for one weight scheme."""
    spec = _checked("model", model_spec, dict(model))
    scheme = _checked("weights", WeightScheme.model_validate, weights)
    settings = _checked("evidence", Evidence.model_validate, {"placebos": placebos})
    concrete = Weights(scheme, panel)
    build_model(spec, Problem(panel, concrete if spec.uses_weights else None))  # raises for what the data lack
    null = null_spec(spec, scheme, panel.calendar.frequency, panel.n_periods)
    findings = Trial(null, concrete).findings(settings.placebos_for(1), seed)
    return pd.DataFrame(evidence_table([Tested(spec.family, scheme.expression, described(null), findings)]))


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


def _checked(name: str, validate: Callable[[Any], T], value: Any) -> T:
    try:
        return validate(value)
    except ValidationError as error:
        raise explain(error, value, lambda place: name) from None
