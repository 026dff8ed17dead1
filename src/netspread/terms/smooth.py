"""Smooth terms of a formula, in mixed-model form, for any family:

    curve = unpenalised columns @ beta + penalised columns @ u,    u independent N(0, sd²)

    term                       unpenalised   penalty on            outside the fitted range
    smooth(t)                  none          first differences     levels off; its variance grows like a random walk's
    smooth(season)             none          curvature             repeats
    smooth(x, period=p)        none          curvature             repeats
    smooth(x)                  a line        curvature             stays at its value at the nearer end

Each takes `knots=`. A curve averages 0 over the fitted cells, or over its cycle, so the intercept keeps its meaning.
The columns are scaled so that sd is the prior's root mean square of the penalised part there.
"""

import ast
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.data.calendar import Calendar
from netspread.errors import InputError, located
from netspread.expressions.evaluator import arguments
from netspread.expressions.syntax import parse
from netspread.numerics.splines import Columns, curvature_spline, cyclic_spline, random_walk_spline
from netspread.terms.regressors import Regressor, constant
from netspread.terms.variables import Variables, rows

SMOOTH_COLUMNS = ["part", "term", "x", "time", "estimate", "lower", "upper"]
TIME_KNOTS, COVARIATE_KNOTS = 20, 10
MIN_KNOTS, MAX_KNOTS = 3, 100
MAX_VALUES = 40_000_000
_GRID_POINTS = 101
# Of a covariate's range. Knots closer than this count as one.
_LEAST_KNOT_DISTANCE = 1e-6


@dataclass(frozen=True)
class Smooth:
    """The curve at the points `grid` is `on_grid` @ the coefficients of `regressors`.

    Penalised columns can be 0 in all fitted periods, or collinear, so leave them out of any check for that.
    """

    name: str
    unpenalised: list[Regressor]
    penalised: list[Regressor]
    grid: Array
    on_grid: Array
    is_trend: bool

    @property
    def regressors(self) -> list[Regressor]:
        return self.unpenalised + self.penalised


@dataclass(frozen=True)
class _Curve:
    """Its first `lines` columns are unpenalised."""

    columns: Columns
    grid: Array
    lines: int = 0


def smooth_term(text: str, variables: Variables, periods: int) -> Smooth:
    """Knots, centring and scale are set by the first `periods` periods alone, which `variables` must cover.

    So the columns are the same however far `variables` reaches. They are NaN where the covariate is not finite.
    """
    node = parse(text)
    assert isinstance(node, ast.Call)
    given = arguments(node, "x", "knots", "period", optional=2)
    with located(f"'{text}'"), np.errstate(all="ignore"):
        knots = variables.whole(given["knots"]) if "knots" in given else None
        if knots is not None and not MIN_KNOTS <= knots <= MAX_KNOTS:
            raise InputError(f"knots can be {MIN_KNOTS} to {MAX_KNOTS}, not {knots}")
        period = variables.scalar(given["period"]) if "period" in given else None
        argument = ast.unparse(given["x"])
        if argument == "season":
            if "season" in variables.panel.columns:
                raise InputError(
                    "the data have a column 'season'; write smooth(t, period=frequency) for the yearly cycle, or "
                    "smooth(I(season)) for the column"
                )
            period = period or variables.panel.calendar.frequency
        if variables.reads_counts(given["x"]):
            raise InputError("past counts cannot stand in a smooth term")
        is_time = argument in ("t", "season")
        values = variables.values("t") if is_time else np.atleast_2d(variables.number(given["x"]).value)
        fitted = rows(values, 0, periods)
        fitted = fitted[np.isfinite(fitted)]
        if period is not None:
            curve = _cycle(period, knots, is_time)
        else:
            curve = _trend(periods, knots) if is_time else _covariate(fitted, knots)
        on_grid = curve.columns(curve.grid)
        if values.size * on_grid.shape[1] > MAX_VALUES:
            raise InputError(f"its columns would hold more than {MAX_VALUES:,} values; use fewer knots")
    found = _regressors(text, curve, values, variables.panel.n_units)
    return Smooth(text, found[: curve.lines], found[curve.lines :], curve.grid, on_grid, is_time and period is None)


def smooth_table(curves: Iterable[tuple[str, Smooth, Array, Array, Array]], calendar: Calendar) -> dict[str, Table]:
    """From each curve's part and term, and its estimate, lower and upper limit on the term's grid."""
    table = []
    for part, smooth, *band in curves:
        points = len(smooth.grid)
        times = calendar.labels(0, points) if smooth.is_trend else [""] * points
        table += [(part, smooth.name, *row) for row in zip(smooth.grid, times, *band, strict=True)]
    return {"smooths": table_from_rows(SMOOTH_COLUMNS, table)} if table else {}


def _trend(periods: int, knots: int | None) -> _Curve:
    if periods < MIN_KNOTS:
        raise InputError(f"it needs at least {MIN_KNOTS} fitted periods, and there are {periods}")
    if knots and knots > periods:
        raise InputError(f"{knots} knots are too many for {periods} fitted periods")
    t = np.arange(float(periods))
    return _Curve(_standardised(random_walk_spline(t[-1], knots or min(TIME_KNOTS, periods)), t, 0), t)


def _cycle(period: float, knots: int | None, is_time: bool) -> _Curve:
    """Two knots count as one harmonic."""
    if is_time and period < MIN_KNOTS:
        raise InputError(f"a cycle needs a period of at least {MIN_KNOTS}, not {period:g}; set frequency, or period=")
    if is_time and knots and knots > period:
        raise InputError(f"{knots} knots are too many for a cycle of {period:g} periods")
    spline = cyclic_spline(period, int(knots or (min(TIME_KNOTS, period) if is_time else COVARIATE_KNOTS)) // 2)
    # The prior variance is the same all round the cycle.
    scale = np.linalg.norm(spline(np.zeros(1)))
    grid = np.arange(float(period)) if is_time else np.linspace(0, period, _GRID_POINTS)
    return _Curve(lambda x: spline(x) / scale, grid)


def _covariate(fitted: Array, knots: int | None) -> _Curve:
    """The knots lie at quantiles of the distinct values. The line's coefficient is per sd of the covariate."""
    distinct = np.unique(fitted)
    if len(distinct) < (knots or MIN_KNOTS):
        raise InputError(
            f"it needs at least {knots or MIN_KNOTS} different values in the fitted periods, and there are "
            f"{len(distinct)}; use {'fewer knots' if knots else 'a plain term'}"
        )
    low, high = distinct[[0, -1]]

    def position(x: Array) -> Array:
        return np.asarray(np.clip((x - low) / (high - low), 0, 1))

    positions = np.quantile(position(distinct), np.linspace(0, 1, knots or min(COVARIATE_KNOTS, len(distinct))))
    positions = positions[np.append(np.diff(positions) > _LEAST_KNOT_DISTANCE, True)]
    sample = position(fitted)
    bends = _standardised(curvature_spline(positions), sample, 1)

    def columns(x: Array) -> Array:
        return np.column_stack([(position(x) - sample.mean()) / sample.std(), bends(position(x))])

    return _Curve(columns, np.linspace(low, high, _GRID_POINTS), lines=1)


def _standardised(columns: Columns, sample: Array, degree: int) -> Columns:
    """Less their regression on a polynomial over the sample, and with a sum of squares that averages 1 there."""
    points, repeats = np.unique(sample, return_counts=True)
    root = np.sqrt(repeats / len(sample))[:, None]
    powers, raw = np.vander(points, degree + 1) * root, columns(points) * root
    regression = np.linalg.lstsq(powers, raw)[0]
    scale = np.linalg.norm(raw - powers @ regression)
    return lambda x: (columns(x) - np.vander(x, degree + 1) @ regression) / scale


def _regressors(text: str, curve: _Curve, values: Array, n_units: int) -> list[Regressor]:
    known = np.isfinite(values)
    evaluated = curve.columns(np.where(known, values, 0.0).ravel())
    columns = np.where(known, evaluated.T.reshape(-1, *values.shape), np.nan)
    names = [f"{text}.slope"] * curve.lines + [f"{text}[{k}]" for k in range(len(columns) - curve.lines)]
    ones = np.ones(n_units)
    return [
        Regressor(name, name, column, ones) if len(column) > 1 else constant(column[0] * ones, name)
        for name, column in zip(names, columns, strict=True)
    ]
