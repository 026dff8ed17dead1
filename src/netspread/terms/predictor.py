"""From a formula, an offset and random effects to the terms of one linear predictor."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.config.formula import Terms
from netspread.config.smooth_terms import split_smooths
from netspread.errors import InputError
from netspread.expressions.evaluator import arguments
from netspread.expressions.syntax import function_name, parse
from netspread.terms.regressors import Regressor, regressors
from netspread.terms.smooth import Smooth, smooth_term
from netspread.terms.term import Supported, Term, TermPrior
from netspread.terms.variables import Variables, rows


class Inputs:
    """The arrays that predictors are made from, by their names in messages. A cell is known where all are finite."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._arrays: dict[str, Array] = {}

    def add(self, name: str, values: Array) -> None:
        self._arrays[name] = values

    def add_column(self, name: str, column: Regressor) -> None:
        self.add(f"'{name}'", column.basis)
        self.add(f"the unit value of '{name}'", column.loading[None])

    def include(self, key: str, other: "Inputs") -> None:
        """Add those of the predictor that stands under this key of the config."""
        self._arrays |= {f"{key}: {name}": values for name, values in other._arrays.items()}

    def first_period(self, earliest: int) -> int:
        """Lagged covariates are unknown at first, unless their file starts before the counts."""
        longest_lag = self._variables.longest_lag
        for period in range(earliest, min(longest_lag, self._variables.stop)):
            if self.known(range(period, period + 1)).all():
                return period
        return max(earliest, longest_lag)

    def known(self, periods: range) -> Array:
        """A mask (periods, n)."""
        known = np.ones((len(periods), self._variables.panel.n_units), dtype=bool)
        for values in self._arrays.values():
            known &= np.isfinite(rows(values, periods.start, periods.stop))
        return known

    def require(self, periods: range, cells: Array | None = None) -> None:
        """Raise unless all cells of these periods are known, or at least those of the mask."""
        for name, values in self._arrays.items():
            self._variables.require(name, values, periods, cells)


@dataclass(frozen=True)
class LinearPredictor:
    """The `terms` are the plain ones, the shrunk ones, each smooth's line and its bends, and the random effects.

    `offset` multiplies the mean, and broadcasts to (periods, n).
    """

    terms: list[Term]
    smooths: list[Smooth]
    offset: Array
    inputs: Inputs

    @property
    def fixed(self) -> list[Regressor]:
        """The columns with a flat prior."""
        return [column for term in self.terms if term.prior is TermPrior.FLAT for column in term.columns]


def linear_predictor(
    formula: Terms,
    variables: Variables,
    supported: Supported,
    offset: str | None = None,
    effects: Sequence[Term] = (),
    fitted: int | None = None,
) -> LinearPredictor:
    """For the periods of `variables`. The first `fitted`, by default all with counts, set the knots of smooths."""
    inputs = Inputs(variables)
    offset_values = np.ones((1, 1))
    if offset:
        offset_values = _offset(offset, variables)
        inputs.add(f"the offset '{offset}'", offset_values)
    unsmoothed, smooth_texts = split_smooths(formula)
    terms = [Term("fixed", regressors(tuple(term for term in unsmoothed if not _is_shrunk(term)), variables))]
    for (text,) in filter(_is_shrunk, unsmoothed):
        supported.require(TermPrior.SHRUNK, text)
        terms.append(_shrunk_term(text, variables))
    for column in (column for term in terms for column in term.columns):
        inputs.add_column(column.name, column)
    smooths = []
    for text in smooth_texts:
        supported.require(TermPrior.SMOOTH, text)
        smooth = smooth_term(text, variables, variables.panel.n_periods if fitted is None else fitted)
        smooths.append(smooth)
        terms += [Term(f"{text}.slope", smooth.unpenalised), Term(text, smooth.penalised, TermPrior.SMOOTH)]
        # Its columns are all known in the same cells.
        inputs.add_column(text, smooth.penalised[0])
    has_intercepts = any(column.name == "intercept" and column.units is not None for column in terms[0].columns)
    for term in effects:
        supported.require(term.prior)
        if has_intercepts and not term.prior.is_by_period:
            raise InputError("there are either fixed intercepts by unit or random ones, not both")
    return LinearPredictor([term for term in (*terms, *effects) if term.columns], smooths, offset_values, inputs)


def _offset(text: str, variables: Variables) -> Array:
    values = variables.values(text)
    if (values < 0).any():
        raise InputError(
            f"the offset '{text}' is negative for {variables.panel.cell_name(*np.argwhere(values < 0)[0])}"
        )
    return values


def _is_shrunk(term: tuple[str, ...]) -> bool:
    return len(term) == 1 and function_name(parse(term[0])) == "shrunk"


def _shrunk_term(text: str, variables: Variables) -> Term:
    """shrunk(x, sd). Its categories keep every level."""
    node = parse(text)
    assert isinstance(node, ast.Call)
    given = arguments(node, "x", "sd")
    sd = variables.scalar(given["sd"])
    columns = regressors(((_with_backticks(given["x"]),),), variables)
    if any(column.units is not None for column in columns):
        raise InputError(f"'{text}': for intercepts by unit that are shrunk, write random: iid")
    return Term(text, columns, TermPrior.SHRUNK, sd)


def _with_backticks(node: ast.expr) -> str:
    for name in ast.walk(node):
        if isinstance(name, ast.Name) and not name.id.isidentifier():
            name.id = f"`{name.id}`"
    return ast.unparse(node)
