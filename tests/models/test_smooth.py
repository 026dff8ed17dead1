"""The columns of smooth terms, apart from any family."""

import numpy as np
import pytest
from helpers import panel_of
from pydantic import TypeAdapter
from scipy.interpolate import make_smoothing_spline

from netspread.config.formula import Formula
from netspread.config.smooth_terms import split_smooths
from netspread.data.calendar import Calendar
from netspread.data.panel import Column
from netspread.errors import InputError
from netspread.numerics.splines import curvature_spline
from netspread.terms.smooth import smooth_table, smooth_term
from netspread.terms.variables import Variables

RNG = np.random.default_rng(1)
COLUMNS = {
    "rain": Column(RNG.gamma(2, size=(200, 8)) + 0.05 * np.arange(200)[:, None], 0),
    "height": Column(RNG.normal(size=(1, 8))),
    "coast": Column(np.arange(8.0)[None] % 2),
    "name": Column(np.array([list("abcdefgh")])),
}
PANEL = panel_of(np.zeros((80, 8)), columns=COLUMNS, calendar=Calendar(frequency=12))
TERMS = ["smooth(t)", "smooth(season)", "smooth(rain, knots=6)", "smooth(height)", "smooth(rain, period=3)"]


def cells(text, stop=80, periods=60, panel=PANEL):
    smooth = smooth_term(text, Variables(panel, stop), periods)
    return smooth, np.stack([np.broadcast_to(r.basis * r.loading, (stop, 8)) for r in smooth.regressors], axis=2)


def split(formula):
    return split_smooths(TypeAdapter(Formula).validate_python(formula))


def test_smooth_terms_are_split_off():
    assert split("t + smooth(t, knots=5) + smooth(season)") == (((), ("t",)), ("smooth(t, knots=5)", "smooth(season)"))


@pytest.mark.parametrize("formula", ["smooth(t):unit", "I(2 * smooth(t))", "smooth(smooth(t))"])
def test_a_smooth_stands_alone(formula):
    with pytest.raises(InputError, match="a term of its own"):
        split(formula)


@pytest.mark.parametrize("text", TERMS)
def test_columns_depend_on_the_fitted_periods_alone(text):
    short = cells(text, 60, panel=PANEL.head(60))[1]
    np.testing.assert_allclose(cells(text, 200)[1][:60], short, atol=1e-12)


@pytest.mark.parametrize("text", TERMS[:4])
def test_curves_are_centred_and_have_a_unit_prior_variance(text):
    smooth, columns = cells(text)
    np.testing.assert_allclose(columns[:60].mean(axis=(0, 1)), 0, atol=1e-10)
    assert (columns[:60, :, len(smooth.unpenalised) :] ** 2).sum(axis=2).mean() == pytest.approx(1)


def test_a_trend_levels_off_and_its_variance_grows_like_a_random_walks():
    columns = cells("smooth(t)", 200)[1][:, 0]
    fitted = columns[:60]
    line = np.linspace(-1, 1, 60)
    covariance = np.linalg.inv(1e4 * fitted.T @ fitted + np.eye(fitted.shape[1]))
    curve = columns @ covariance @ (1e4 * fitted.T @ line)
    np.testing.assert_allclose(curve[:60], line, atol=0.01)
    np.testing.assert_allclose(curve[66:], curve[66], atol=1e-9)
    assert 1 < curve[66] < 1.1
    variance = np.einsum("ta,ab,tb->t", columns, covariance, columns)
    assert (np.diff(variance[59:]) > 0).all()
    # A Brownian motion less its mean has an average variance of a sixth of its variance at the end.
    assert variance[119] == pytest.approx(6, rel=0.3)


def test_a_covariates_curve_is_held_outside_its_fitted_range():
    smooth, columns = cells("smooth(rain)", 200)
    beyond = COLUMNS["rain"].values > smooth.grid[-1]
    assert beyond.sum() > 10
    np.testing.assert_allclose(columns[beyond] - smooth.on_grid[-1], 0, atol=1e-12)
    assert np.isnan(cells("smooth(rain)", 201)[1][200]).all()


def test_the_curvature_penalty_gives_scipys_smoothing_spline():
    x = np.sort(np.random.default_rng(2).random(15))
    y = np.sin(9 * x)
    columns = np.column_stack([np.ones(15), x, curvature_spline(x)(x)])
    penalty = 1e-3 * np.diag(np.arange(columns.shape[1]) > 1)
    fitted = columns @ np.linalg.solve(columns.T @ columns + penalty, columns.T @ y)
    np.testing.assert_allclose(fitted, make_smoothing_spline(x, y, lam=1e-3)(x), atol=1e-7)


def test_a_season_repeats_and_only_a_trend_has_times_in_the_table():
    season, columns = cells("smooth(season)")
    np.testing.assert_allclose(columns[24:36, 0], season.on_grid, atol=1e-12)
    curves = [("ar", smooth, *[smooth.grid] * 3) for smooth in (season, cells("smooth(t)")[0])]
    table = smooth_table(curves, PANEL.calendar)["smooths"]
    assert table["time"].tolist() == [""] * 12 + list(PANEL.calendar.labels(0, 60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("smooth()", "write it as smooth"),
        ("smooth(t, k=5)", "write it as smooth"),
        ("smooth(t, knots=2)", "knots can be 3 to 100"),
        ("smooth(t, knots=61)", "too many for 60 fitted periods"),
        ("smooth(season, knots=13)", "too many for a cycle"),
        ("smooth(t, period=1)", "period of at least 3"),
        ("smooth(coast)", "at least 3 different values"),
        ("smooth(height, knots=9)", "fewer knots"),
        ("smooth(lag(count, 1))", "past counts cannot stand in a smooth term"),
        ("smooth(name)", "holds text"),
        ("smooth(rian)", "did you mean 'rain'"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        cells(text)
