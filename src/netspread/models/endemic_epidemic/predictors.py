"""From a model's formulas to the effects that make up its linear predictors."""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.config.formula import Terms
from netspread.data.panel import Panel
from netspread.errors import InputError, located
from netspread.models.endemic_epidemic.config import EndemicEpidemicKeys, Part, ZeroPart, config_key
from netspread.models.endemic_epidemic.layout import Effect
from netspread.models.endemic_epidemic.series import Series
from netspread.models.network_terms import is_network
from netspread.terms.icar import MAX_UNITS
from netspread.terms.predictor import Inputs, linear_predictor
from netspread.terms.regressors import Regressor, constant
from netspread.terms.smooth import Smooth
from netspread.terms.term import Supported, Term, TermPrior, period_effects, unit_effects
from netspread.terms.variables import Variables
from netspread.weights.pairs import unit_column

SIZE = "size"
ZERO = "zero"
# Each period effect is a row and a column of a dense matrix.
MAX_PERIOD_EFFECTS = 3000
_SUPPORTED = Supported(
    "an endemic-epidemic model",
    (
        TermPrior.FLAT,
        TermPrior.SHRUNK,
        TermPrior.SMOOTH,
        TermPrior.IID,
        TermPrior.CORRELATED,
        TermPrior.ICAR,
        TermPrior.PERIOD_IID,
        TermPrior.PERIOD_AR1,
    ),
    "use the family latent_ar",
)


class Design:
    """The `effects` and `offsets` for the periods before `stop`. `inputs` holds all that they were made from.

    Series in the same one of `size_groups` share their size. The first `fitted` periods set the knots of smooths.
    """

    def __init__(self, spec: EndemicEpidemicKeys, units: Panel, series: Series, stop: int, fitted: int) -> None:
        self._fitted = fitted
        self._spec = spec
        self._units = units
        self._series = series
        self.variables = Variables(series.panel, stop, with_counts=True)
        self.inputs = Inputs(self.variables)
        self.offsets: dict[str, Array] = {}
        self.effects: list[Effect] = []
        self.smooths: list[tuple[str, Smooth]] = []
        self.size_groups = np.zeros(series.panel.n_units, dtype=int)
        for name, part in spec.parts.items():
            with located(config_key(name)):
                self._add_part(name, part)
        if spec.zero:
            with located(ZERO):
                self._add(ZERO, spec.zero.formula, self._unit_effects(spec.zero))
        if spec.size and spec.has_size_formula:
            with located("size"):
                self._add(SIZE, spec.size, [])
            self.size_groups = np.arange(series.panel.n_units)
        elif spec.has_size:
            with located("dispersion"):
                self.effects += self._sizes(spec.dispersion)

    def constant(self, name: str = "intercept", loading: Array | None = None, by_unit: bool = False) -> Regressor:
        return constant(np.ones(self._series.panel.n_units) if loading is None else loading, name, by_unit)

    def _add(self, name: str, formula: Terms, random: list[Term], offset: str | None = None) -> Array:
        """Add the effects of one predictor, and give its offset."""
        predictor = linear_predictor(formula, self.variables, _SUPPORTED, offset, random, self._fitted)
        if len(predictor.terms) <= len(random):
            raise InputError("the formula leaves no term")
        self.inputs.include(config_key(name), predictor.inputs)
        self.smooths += [(name, smooth) for smooth in predictor.smooths]
        self.effects += [
            Effect(name, column, term, k if term.prior.is_by_period else None)
            for term in predictor.terms
            for k, column in enumerate(term.columns)
        ]
        return predictor.offset

    def _add_part(self, name: str, part: Part) -> None:
        series, first = self._series, len(self.effects)
        if part.period_effect and (periods := self._units.n_periods) > MAX_PERIOD_EFFECTS:
            raise InputError(f"period_effect is limited to {MAX_PERIOD_EFFECTS} periods, and there are {periods}")
        random = self._unit_effects(part) + period_effects(part.period_effect, series.panel)
        offset = self._add(name, part.formula, random, part.offset or ("population" if name == "endemic" else "1"))
        by_population = is_network(name) and not (series.mixing and series.mixing.crosses_areas)
        self.offsets[name] = np.nan_to_num(offset, posinf=0) * (series.share if by_population else 1.0)
        if name == "ar" and series.mixing and series.mixing.is_free:
            # An intercept of no unit keeps the predictor in being.
            nowhere = np.zeros(series.panel.n_units, bool)
            for k, effect in enumerate(self.effects[first:], first):
                if effect.regressor.name == "intercept" and effect.regressor.units is None:
                    self.effects[k] = Effect(name, replace(effect.regressor, units=nowhere))

    def _unit_effects(self, part: Part | ZeroPart) -> list[Term]:
        parts, n = self._spec.n_icar_parts, self._units.n_units
        if "icar" in (part.random or "") and parts > 1 and parts * n > MAX_UNITS:
            raise InputError(
                f"ICAR effects in {parts} parts are limited to {MAX_UNITS // parts} units, and the data have "
                f"{n}; use iid effects in some"
            )
        return unit_effects(part.random, self._units, self._spec.graph, self._series.n_strata)

    def _sizes(self, group: str | None) -> list[Effect]:
        if group is None:
            return [Effect(SIZE, self.constant())]
        if group == "unit":
            self.size_groups = self._series.repeated(np.arange(self._units.n_units))
            return [Effect(SIZE, self.constant(by_unit=True))]
        column = unit_column(self._series.panel, group)
        if column.first is not None or (column.values == "" if column.is_text else np.isnan(column.values)).any():
            raise InputError(f"'{group}' must have one value for each unit, and none missing")
        values = np.broadcast_to(column.values[0], len(self.size_groups))
        levels, self.size_groups = np.unique(values, return_inverse=True)
        labels = [level if column.is_text else f"{level:g}" for level in levels]
        return [
            Effect(SIZE, self.constant(f"{group}[{label}]", 1.0 * (self.size_groups == k)))
            for k, label in enumerate(labels)
        ]
