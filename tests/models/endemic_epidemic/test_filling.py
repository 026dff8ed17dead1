"""Missing lagged counts that are filled by their one-step means."""

import numpy as np
import pytest
from epidemics import by_time, epidemic, log_likelihood, weekly
from helpers import column, make_model
from scipy.optimize import minimize

from netspread.errors import InputError
from netspread.models.forecasting import rolling_forecasts

T, N = 80, 5
W = np.random.default_rng(2).uniform(0.2, 1, (N, N)) * (1 - np.eye(N))
COUNTS = epidemic(T, N, own=0.3, rate=0.15, w=W, size=4)
GAPPY = COUNTS.astype(float)
GAPPY[20:45, 0] = GAPPY[30, 3] = GAPPY[60] = GAPPY[68:74, 2] = GAPPY[-1, 1] = np.nan
FILL = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1", "missing_lags": "fill"}


def fitted(counts, **keys):
    model = make_model(weekly(counts, W), "trade", **FILL | keys)
    model.check(len(counts))
    return model, model.fit(len(counts))


def one_step(value, last):
    return np.exp(value["endemic.intercept"]) + value["lambda"] * last + value["rho"] * last @ W


def test_a_few_rounds_approach_the_settled_fit():
    settled = fitted(GAPPY)[1].parameters
    fits = [fitted(GAPPY, fill_rounds=rounds)[1] for rounds in (1, 3, 50)]
    one, three, many = (np.abs(fit.parameters - settled).max() for fit in fits)
    assert all(fit.converged for fit in fits)
    assert many < 1e-3 < one < 0.1
    assert three < one


def test_the_fit_is_the_maximum_given_its_own_fills():
    model, fit = fitted(GAPPY)
    summary, past = model.summarise(fit), GAPPY.copy()
    value, known = column(summary), np.isfinite(GAPPY[1:])
    for t in range(1, T):
        past[t] = np.where(np.isnan(past[t]), one_step(value, past[t - 1]), past[t])

    def loss(x):
        endemic, own, rate, size = np.exp(x)
        return -log_likelihood(GAPPY[1:][known], (endemic + own * past[:-1] + rate * past[:-1] @ W)[known], size)

    best = minimize(loss, [0.0, -1, -2, 1])
    assert model.fitted(fit).structure.past == pytest.approx(past)
    assert model.fitted(fit).structure.lagged_counts(fit.parameters, range(1, T)) == pytest.approx(past[:-1])
    assert summary.statistics["n_obs"] == known.sum()
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-3)
    assert [value["lambda"], value["rho"], value["size"]] == pytest.approx(np.exp(best.x[1:]), rel=1e-3)
    assert summary.fitted["mean"][1:][known] == pytest.approx(one_step(value, past[:-1])[known])
    assert model.forecast(fit, T).mean == pytest.approx(one_step(value, past[-1]))
    paths = model.simulate(fit, range(T, T + 1), 50_000, np.random.default_rng(1), uncertainty=False)
    assert paths[:, 0].mean(axis=0) == pytest.approx(one_step(value, past[-1]), rel=0.02)


def test_complete_counts_give_the_same_as_dropping():
    model, filled = fitted(COUNTS)
    assert np.array_equal(filled.parameters, fitted(COUNTS, missing_lags="drop")[1].parameters)
    assert model.fitted(filled).structure is model.count_model.structure


@pytest.mark.parametrize("keys", [{}, {"lags": {"kind": "geometric"}}, {"network": {"link": "identity"}}])
@pytest.mark.parametrize("refit", ["every", "once"])
def test_no_later_count_leaks_into_a_fill(keys, refit):
    counts = GAPPY.copy()
    counts[:2, 4] = np.nan
    changed = counts.copy()
    changed[73:] = 1000 - changed[73:]
    first, second = (
        rolling_forecasts(make_model(weekly(y, W), "trade", **FILL | keys), range(70, 74), refit)
        for y in (counts, changed)
    )
    assert len(first.unit) == 4 * N
    np.testing.assert_allclose(first.predictive.mean, second.predictive.mean, rtol=1e-9)


@pytest.mark.parametrize("gap", [np.s_[:3], np.s_[:10, 1], np.s_[:, 1]], ids=["all units", "one unit", "throughout"])
def test_a_gap_at_the_start(gap):
    counts = COUNTS.astype(float)
    counts[gap] = np.nan
    model, fit = fitted(counts)
    assert fit.converged
    assert fit.n_obs == np.isfinite(counts[1:]).sum()
    assert model.fitted(fit).structure.past[gap].mean() == pytest.approx(COUNTS.mean(), rel=0.6)


def test_an_explosive_fit_over_a_long_gap():
    counts = np.vstack([epidemic(25, N, own=1.3), np.full((3000, N), np.nan)])
    model, fit = fitted(counts)
    assert fit.converged
    assert column(model.summarise(fit))["lambda"] > 1.2
    assert model.fitted(fit).structure.past.max() == 2 * np.nanmax(counts)
    assert np.isfinite(model.forecast(fit, len(counts)).variance).all()


def test_a_cell_without_its_covariate_repeats_the_period_before():
    heat = np.random.default_rng(1).normal(20, 1, (T, N))
    heat[30, 3] = np.nan
    model = make_model(weekly(GAPPY, W, heat=by_time(heat)), "trade", **FILL | {"endemic": "heat"})
    assert model.fitted(model.fit(T)).structure.past[30, 3] == GAPPY[29, 3]


def test_dropping_advises_to_fill():
    assert "set missing_lags: fill" in fitted(GAPPY, missing_lags="drop")[1].warnings[-1]
    with pytest.raises(InputError, match="set missing_lags: fill"):
        fitted(np.where(np.arange(N) == 0, np.nan, COUNTS), missing_lags="drop")
