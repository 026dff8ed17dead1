"""The columns of a formula's plain terms. Each keeps its structure in time and units."""

import ast
import itertools
from dataclasses import dataclass
from functools import reduce

import numpy as np

from netspread.arrays import Array
from netspread.config.formula import Terms
from netspread.errors import InputError
from netspread.expressions.evaluator import arguments, is_missing, is_text
from netspread.expressions.jet import Jet
from netspread.expressions.syntax import function_name, parse
from netspread.terms.variables import Variables, rows

MAX_REGRESSORS = 400
_ONE = np.ones((1, 1))


@dataclass(frozen=True)
class PastCountTerm:
    """A basis that reads past counts: the product of these `expressions`, and of a `rest` that reads none."""

    expressions: tuple[ast.expr, ...]
    rest: Array


@dataclass(frozen=True)
class Regressor:
    """Contributes coefficient * basis[t, i] * loading[i]. `basis` is (1, 1), (periods, 1) or (periods, n).

    With `units`, a mask, each unit in it has a coefficient of its own. Equal `basis_key`s mean equal bases.
    """

    name: str
    basis_key: str
    basis: Array
    loading: Array
    units: Array | None = None
    past_count_term: PastCountTerm | None = None

    def unit_name(self, unit: str) -> str:
        return f"unit[{unit}]" + ("" if self.name == "intercept" else f":{self.name}")

    def values(self, periods: range) -> Array:
        """basis * loading, as (1 or periods, n)."""
        with np.errstate(invalid="ignore"):
            return np.asarray(rows(self.basis, periods.start, periods.stop) * self.loading)


def constant(loading: Array, name: str = "intercept", by_unit: bool = False) -> Regressor:
    """A column that is the same in all periods."""
    return Regressor(name, "", _ONE, loading, np.ones(len(loading), dtype=bool) if by_unit else None)


def regressors(terms: Terms, variables: Variables) -> list[Regressor]:
    """The columns of a formula. A factor drops its first level where the rest of its term is in the model already."""
    result: list[Regressor] = []
    spanned: set[frozenset[str]] = set()
    for term in terms:
        factors, units = [], None
        for text in term:
            rest = frozenset(term) - {text}
            if text in ("unit", "C(unit)"):
                units = np.arange(variables.panel.n_units) >= (rest in spanned)
                spanned.add(rest)
                continue
            with np.errstate(all="ignore"):
                columns, categorical = _columns(text, variables)
            factors.append(columns[1:] if categorical and rest in spanned else columns)
            if categorical:
                spanned.add(rest)
        spanned.add(frozenset(term))
        if len(result) + np.prod([float(len(columns)) for columns in factors]) > MAX_REGRESSORS:
            raise InputError(f"the formula makes more than {MAX_REGRESSORS} columns, those by unit aside")
        nodes = [parse(text) for text in term if text not in ("unit", "C(unit)")]
        past_counts = [node if variables.reads_counts(node) else None for node in nodes]
        result += [
            _product(chosen, past_counts, units, variables.panel.n_units) for chosen in itertools.product(*factors)
        ]
    return result


def _product(
    columns: tuple[tuple[str, Array], ...], past_counts: list[ast.expr | None], units: Array | None, n_units: int
) -> Regressor:
    """`past_counts` has the expression of each column that reads past counts."""
    timed = [(name, values) for name, values in columns if len(values) > 1]
    with np.errstate(invalid="ignore"):
        loading = reduce(np.multiply, [values[0] for _, values in columns if len(values) == 1], np.ones(n_units))
        basis = reduce(np.multiply, [values for _, values in timed], _ONE)
        rest = [values for (_, values), node in zip(columns, past_counts, strict=True) if len(values) > 1 and not node]
        term = None
        if expressions := tuple(filter(None, past_counts)):
            term = PastCountTerm(expressions, reduce(np.multiply, rest, _ONE))
    name = ":".join(name for name, _ in columns) or "intercept"
    return Regressor(name, ":".join(name for name, _ in timed), basis, loading, units, term)


def _columns(text: str, variables: Variables) -> tuple[list[tuple[str, Array]], bool]:
    node = parse(text)
    if isinstance(node, ast.Call) and function_name(node) == "season":
        return _harmonics(node, variables), False
    forced = function_name(node) == "C"
    if isinstance(node, ast.Call) and forced:
        node = arguments(node, "x")["x"]
    jet = variables.evaluate(node)
    values, name = np.atleast_2d(jet.value), ast.unparse(node)
    if not (forced or is_text(jet)):
        return [(name, values)], False
    if variables.reads_counts(node):
        raise InputError(f"'{text}': past counts cannot be categories; write a comparison, as in I(lag(count, 1) > 0)")
    known = values[: variables.panel.n_periods]
    levels = np.unique(known[~is_missing(Jet(known))])
    if len(levels) > MAX_REGRESSORS:
        raise InputError(f"'{name}' has {len(levels)} different values, and the limit is {MAX_REGRESSORS}")
    unknown = np.where(np.isin(values, levels), 0.0, np.nan)
    labels = [str(level) if is_text(jet) else f"{level:g}" for level in levels]
    return [
        (f"{name}[{label}]", (values == level) + unknown) for label, level in zip(labels, levels, strict=True)
    ], True


def _harmonics(node: ast.Call, variables: Variables) -> list[tuple[str, Array]]:
    given = arguments(node, "harmonics", "period", optional=2)
    count = variables.whole(given["harmonics"]) if "harmonics" in given else 1
    frequency = variables.panel.calendar.frequency
    period = variables.scalar(given["period"]) if "period" in given else frequency
    if 2 * count > min(period, MAX_REGRESSORS):
        raise InputError(f"season({count}) needs a period of at least {2 * count}, not {period:g}; set frequency")
    suffix = "" if period == frequency else f"_period{period:g}"
    angle = 2 * np.pi * np.arange(variables.stop)[:, None] / period
    return [
        (f"{name}{k}{suffix}", function(k * angle))
        for k in range(1, count + 1)
        for name, function in (("sin", np.sin), ("cos", np.cos))
        if name == "cos" or 2 * k != period
    ]
