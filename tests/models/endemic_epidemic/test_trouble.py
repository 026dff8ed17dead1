"""Trouble in the data, the model or the fit is named."""

import numpy as np
import pytest
from epidemics import by_time, by_unit, epidemic, one_way_links, weekly
from helpers import bundled, column, make_model, panel_of, summary_of

from netspread.errors import InputError
from netspread.models.forecasting import rolling_forecasts
from netspread.numerics import newton

T, N = 80, 5
W = one_way_links(N, density=0.5)
COUNTS = epidemic(T, N, own=0.3, rate=0.15, w=W, size=4)
FULL = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1"}


def warnings_and_summary(panel, scheme=None, **keys):
    model = make_model(panel, scheme, **keys)
    model.check(panel.n_periods)
    fit = model.fit(panel.n_periods)
    assert fit.converged
    return fit.warnings, model.summarise(fit)


@pytest.mark.parametrize(
    ("empty", "keys", "messages"),
    [
        (3, {}, ["no finite intercept of their own: u003"]),
        (0, {"endemic": "unit"}, ["reference unit u000", "no finite intercept of their own: u000"]),
    ],
)
def test_a_unit_without_cases_is_named_and_leaves_the_rest_as_it_is(empty, keys, messages):
    keys = {"distribution": "negbin", "ar": "1", "endemic": "0 + unit"} | keys
    warnings, summary = warnings_and_summary(weekly(np.insert(COUNTS, empty, 0, axis=1)), **keys)
    assert all(message in warning for message, warning in zip(messages, warnings, strict=True))
    without = summary_of(make_model(weekly(COUNTS), **keys))
    assert summary.statistics["loglik"] == pytest.approx(without.statistics["loglik"], abs=1e-5)
    assert column(summary, "se")["lambda"] == pytest.approx(column(without, "se")["lambda"], rel=1e-3)


def test_a_unit_without_cases_has_no_size():
    panel = weekly(np.insert(COUNTS, 1, 0, axis=1))
    [warning], _ = warnings_and_summary(panel, distribution="negbin", dispersion="unit", endemic="1")
    assert warning.endswith("no size of their own above 0: u001")


def test_a_unit_recovers_from_a_mean_of_zero_when_its_first_cases_arrive():
    counts = COUNTS.copy()
    counts[:70, 2] = 0
    model = make_model(weekly(counts), endemic="0 + unit")
    forecasts = rolling_forecasts(model, range(69, 75))
    assert forecasts.predictive.mean[-N:] == pytest.approx(counts[1:74].mean(axis=0), rel=1e-4)
    assert "u002" in forecasts.warnings[0]


@pytest.mark.parametrize("dispersion", [None, "unit"])
def test_no_overdispersion_gives_the_poisson_limit(dispersion):
    panel = weekly(np.random.default_rng(1).binomial(10, 0.5, (T, N)))
    [warning], summary = warnings_and_summary(panel, distribution="negbin", dispersion=dispersion, endemic="t")
    poisson = summary_of(make_model(panel, endemic="t"))
    assert "Poisson limit" in warning
    assert {value for name, value in column(summary).items() if name.startswith("size")} == {np.inf}
    assert summary.statistics["loglik"] == pytest.approx(poisson.statistics["loglik"], abs=1e-5)
    assert column(summary, "se")["endemic.t"] == pytest.approx(column(poisson, "se")["endemic.t"], rel=1e-4)


@pytest.mark.parametrize("start", [0.01, 0.3, 1, 7, 1000])
def test_a_singular_information_matrix_names_the_parameters(start):
    scheme = {"expression": "a * trade", "estimate": {"a": start}}
    [warning], summary = warnings_and_summary(weekly(COUNTS, W), scheme, **FULL)
    assert warning == "the information matrix is singular: the data do not determine network.intercept, weights.a"
    plain = summary_of(make_model(weekly(COUNTS, W), "trade", **FULL))
    assert np.isnan(column(summary, "se")["rho"])
    assert column(summary, "se")["lambda"] == pytest.approx(column(plain, "se")["lambda"], rel=1e-3)


def test_two_parts_with_one_driver_are_singular():
    scheme = {"expression": "source.unit == target.unit", "diagonal": True}
    [warning], _ = warnings_and_summary(weekly(COUNTS), scheme, **FULL)
    assert warning.endswith("do not determine ar.intercept, network.intercept")


def test_a_part_that_vanishes():
    [warning], _ = warnings_and_summary(bundled("meningococcal"), "1", **FULL | {"endemic": "0 + unit + t + season(1)"})
    assert warning.startswith("the network part is estimated as 0")


def test_a_free_weight_stops_at_zero():
    panel = weekly(epidemic(4 * T, N, endemic=20, own=0.3, rate=0.15, w=W - 0.4 * (W == 0), size=20), W)
    scheme = {"expression": "trade + other * (trade == 0)", "estimate": {"other": 0.5}}
    [warning], summary = warnings_and_summary(panel, scheme, **FULL)
    plain = summary_of(make_model(panel, "trade", **FULL))
    assert "boundary 0" in warning
    assert column(summary) == pytest.approx(column(plain) | {"weights.other": 0}, rel=1e-4)
    assert column(summary, "se")["rho"] == pytest.approx(column(plain, "se")["rho"], rel=1e-3)


def test_a_variance_at_its_boundary():
    [warning], _ = warnings_and_summary(weekly(np.repeat(COUNTS[:, :1], N, axis=1)), endemic={"random": "iid"})
    assert warning == "iid effects in endemic: the variance is at its boundary"


def test_a_season_fitted_to_a_single_outbreak_is_named():
    keys = FULL | {"endemic": "0 + unit + unit:season(1)"}
    warnings, _ = warnings_and_summary(bundled("measles", "population"), "adjacency", **keys)
    assert "endemic.unit[03455]:sin1" in warnings[-1]


def test_a_failed_fit_is_marked_and_can_still_be_used(monkeypatch):
    monkeypatch.setattr(newton, "MAX_EVALUATIONS", 1)
    model = make_model(weekly(COUNTS, W), "trade", **FULL)
    fit = model.fit(T)
    assert (fit.converged, fit.warnings) == (False, ("the fit did not converge",))
    assert np.isnan(model.summarise(fit).estimates["se"]).all()
    assert rolling_forecasts(model, [78, 79]).failed == (78, 79)


@pytest.mark.parametrize("counts", [np.zeros((T, N)), COUNTS[:2], COUNTS * 10**7], ids=["zeros", "short", "huge"])
def test_extreme_counts_give_a_fit_and_finite_forecasts(counts):
    model = make_model(weekly(counts, W), "trade", **FULL)
    fit = model.fit(len(counts))
    assert fit.converged
    assert model.summarise(fit).statistics["n_obs"] == counts[1:].size
    assert np.isfinite(model.forecast(fit, len(counts) - 1).mean).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"endemic": "t + I(2 * t)"}, r"collinear, so drop one of them: endemic.t, endemic.I\(2 \* t\)"),
        ({"endemic": "0 + unit + herds"}, "collinear.*endemic.herds"),
        ({"endemic": {"offset": "herds"}}, "unit 'u000' at time .* has cases, but its mean must be 0: the offset is 0"),
        ({"endemic": {"offset": "herds - 1"}}, "offset 'herds - 1' is negative for unit 'u000'"),
        ({"endemic": "log(herds)"}, r"'log\(herds\)' is missing or not finite for unit 'u000'"),
        ({"endemic": "heat"}, "'heat' is missing or not finite for unit 'u000' at time"),
        ({"ar": "1"}, "there is no endemic part"),
        ({"endemic": "herd"}, "endemic: unknown column 'herd'; did you mean 'herds'"),
        ({"endemic": "season(27)"}, "needs a period of at least 54"),
        ({"endemic": "lag(heat, 1.5)"}, "whole number"),
        ({"endemic": {"formula": "0 + unit", "random": "iid"}}, "not both"),
        ({"endemic": {"random": "icar"}}, "none is named 'adjacency'"),
        ({"endemic": "1", "distribution": "negbin", "dispersion": "heat"}, "one value for each unit"),
        ({"endemic": "1", "ar": "1", "lags": {"kind": "poisson", "max": 100}}, "no count is left to fit"),
    ],
)
def test_faults_stop_the_model_before_any_fit(keys, message):
    panel = weekly(COUNTS, W, herds=by_unit(np.arange(N, dtype=float)), heat=by_time(np.arange(T - 5)))
    with pytest.raises(InputError, match=message):
        make_model(panel, **keys).check(T)


@pytest.mark.parametrize("formula", ["t + t ** 2", "t^2", "y ~ t", "t +", "", "a | b", "log(t"])
def test_formulas_that_would_be_misread_are_refused(formula):
    with pytest.raises(ValueError, match="endemic"):
        make_model(weekly(COUNTS), endemic=formula)


@pytest.mark.parametrize(("parts", "units"), [(["endemic"], 3001), (["ar", "endemic"], 1501)])
def test_too_many_icar_effects_are_refused_at_once(parts, units):
    with pytest.raises(InputError, match=f"limited to {units - 1} units"):
        make_model(weekly(np.ones((3, units)), W), graph="trade", **{part: {"random": "icar"} for part in parts})


def test_column_names_of_any_spelling():
    panel = weekly(COUNTS, **{"mean temp": by_time(np.arange(T) % 7 + 1), "a.b": by_time(np.arange(T) % 3)})
    names = column(summary_of(make_model(panel, endemic="(log(`mean temp`) + a.b) ** 2")))
    assert list(names) == ["endemic." + name for name in ("intercept", "log(mean temp)", "a.b", "log(mean temp):a.b")]


@pytest.mark.parametrize(("gap", "warned"), [(2, False), (20, True)])
def test_counts_lost_to_another_units_gap_are_named(gap, warned):
    counts = COUNTS.astype(float)
    counts[30 : 30 + gap, 0] = np.nan
    warnings, summary = warnings_and_summary(panel_of(counts), "1", **FULL)
    assert summary.statistics["n_obs"] == (T - 1 - gap) * N - 1
    assert any("depends on a missing count" in text for text in warnings) == warned


def test_a_unit_without_any_count_on_a_dense_network():
    with pytest.raises(InputError, match="every mean depends on a missing count"):
        warnings_and_summary(panel_of(np.where(np.arange(N) == 0, np.nan, COUNTS)), "1", **FULL)
