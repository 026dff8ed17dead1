"""Forecasts where the counts bound a log mean only from above, against quadrature and importance sampling."""

import numpy as np
import pytest
from epidemics import by_time
from helpers import bundled, network, panel_of
from latent_helpers import latent
from scipy import special, stats

from netspread.distributions.observation import with_size
from netspread.distributions.predictive import Predictive
from netspread.models.forecasting import rolling_forecasts

FIXED_SD = np.sqrt(1000)


def moments(rates, weights, sizes=np.inf):
    """The mean, the sd and P(count > 0) of a mixture."""
    mean = weights @ rates
    zero = np.exp(-rates) if np.all(np.isinf(sizes)) else (1 + rates / sizes) ** -sizes
    return np.array([mean, np.sqrt(mean + weights @ (rates**2 * (1 + 1 / sizes)) - mean**2), 1 - weights @ zero])


def forecast_moments(model, period, unit=0):
    fit = model.fit(period)
    assert fit.converged
    forecast = model.forecast(fit, period)[unit : unit + 1]
    return np.concatenate([forecast.mean, np.sqrt(forecast.variance), 1 - forecast.cdf(np.zeros(1))])


def without_cases(cells):
    """Quadrature over an intercept that has seen so many zeros."""
    x = np.linspace(-250, 8, 20_000)
    return moments(np.exp(x), special.softmax(stats.norm.logpdf(x, 0, FIXED_SD) - cells * np.exp(x)))


@pytest.mark.parametrize(("periods", "units"), [(5, 1), (100, 1), (100, 6)])
def test_no_cases_at_all(periods, units):
    model = latent(panel_of(np.zeros((periods, units))), ar=False)
    assert forecast_moments(model, periods) == pytest.approx(without_cases(periods * units), rel=0.03)


def test_a_category_without_cases():
    closed = np.tile(np.arange(41)[:, None] % 4 == 0, (1, 6))
    counts = np.random.default_rng(1).poisson(1, closed.shape) * ~closed
    model = latent(panel_of(counts, columns={"closed": by_time(1.0 * closed)}), predictor="1 + C(closed)", ar=False)
    assert forecast_moments(model, 40) == pytest.approx(without_cases(60), rel=0.03)


@pytest.mark.parametrize("case", [5, 25])
def test_one_case_and_a_slope_of_its_own(case):
    counts = np.random.default_rng(1).poisson(3, (40, 2))
    counts[:, 0] = np.arange(40) == case
    level, slope = (grid.ravel() for grid in np.meshgrid(np.linspace(-25, 4, 200), np.linspace(-5, 1, 400)))
    x = level[:, None] + slope[:, None] * (np.arange(41) - case)
    log_posterior = x[:, case] - np.exp(x[:, :40]).sum(axis=1) - (x[:, 0] ** 2 + slope**2) / (2 * FIXED_SD**2)
    model = latent(panel_of(counts), predictor="0 + unit + unit:t", ar=False)
    exact = moments(np.exp(x[:, 40]), special.softmax(log_posterior))
    assert forecast_moments(model, 40) == pytest.approx(exact, rel=0.05)


def test_no_case_and_a_season_of_its_own():
    """Given the amplitudes, drawn from their prior, the intercept is integrated on a grid up to where it ends."""
    angle = 2 * np.pi * np.arange(25) / 12
    season = np.random.default_rng(1).normal(0, FIXED_SD, (20_000, 2)) @ [np.sin(angle), np.cos(angle)]
    log_total = np.linspace(-150, 4, 300)
    intercept = log_total - special.logsumexp(season[:, :24], axis=1, keepdims=True)
    weights = special.softmax(-(intercept**2) / (2 * FIXED_SD**2) - np.exp(log_total))
    exact = moments(np.exp(intercept + season[:, 24:]).ravel(), weights.ravel())
    model = latent(panel_of(np.zeros((24, 1))), predictor="1 + season(1, 12)", ar=False)
    assert forecast_moments(model, 24) == pytest.approx(exact, rel=0.25)


def test_negative_binomial_forecasts_and_fitted_means():
    """The other units fix the size near 0.3, where one zero says little against a high rate."""
    counts = np.random.default_rng(1).negative_binomial(0.3, 0.1, (60, 8)) * (np.arange(8) > 0)
    model = latent(panel_of(counts), predictor="0 + unit", distribution="negbin", ar=False)
    fit = model.fit(60)
    size, x = fit.nodes[0].values["size"], np.linspace(-250, 20, 20_000)
    weights = special.softmax(stats.norm.logpdf(x, 0, FIXED_SD) - 60 * size * np.log1p(np.exp(x) / size))
    exact = moments(np.exp(x), weights, size)
    assert forecast_moments(model, 60) == pytest.approx(exact, rel=0.05)
    assert model.summarise(fit).fitted["mean"][:, 0] == pytest.approx(exact[0], rel=0.5)


@pytest.mark.parametrize("scheme", [None, "trade"])
def test_a_latent_state_against_importance_sampling_from_the_prior(scheme):
    """The first unit has no case. The second, whose counts are missing, passes its z on to the first."""
    periods, draws, rng = 12, 400_000, np.random.default_rng(1)
    counts, w = np.tile([0, np.nan], (periods, 1)), np.array([[0, 0], [1.5, 0]])
    prior = {"coefficients": {"normal": 0.04}, "precision": {"shape": 30, "rate": 20}}
    model = latent(panel_of(counts, networks={"trade": network(w)}), scheme, prior, predictor="0 + unit")

    own, rho = rng.normal(0, 0.2, (2, draws, 1)).clip(-1, 1)
    sd = rng.gamma(30, 1 / 20, (draws, 1)) ** -0.5
    z, exposure = sd * rng.standard_normal((draws, 2)), 0
    for _ in range(periods):
        exposure += np.exp(z[:, 0])
        noise = sd * rng.standard_normal((draws, 2))
        z = own * z + (rho * z @ w + noise if scheme else np.sqrt(1 - own**2) * noise)
    intercept = rng.normal(0, FIXED_SD, draws).clip(max=20)
    exact = moments(np.exp(intercept + z[:, 0]), special.softmax(-np.exp(intercept) * exposure))
    assert forecast_moments(model, periods) == pytest.approx(exact, rel=0.1)

    paths = model.simulate(model.fit(periods), range(periods, periods + 2), 200_000, rng)[..., 0]
    assert paths.mean(axis=0) == pytest.approx(exact[0], rel=0.2)
    assert (paths > 0).mean(axis=0) == pytest.approx(exact[2], rel=0.2)


def test_measles_districts_without_cases():
    panel = bundled("measles", "population")
    model, empty = latent(panel, predictor="0 + unit + season(1)", ar=False), panel.counts.sum(axis=0) == 0
    fit = model.fit(102)
    forecasts = rolling_forecasts(model, [102, 103], "once", fit)
    assert not forecasts.warnings
    # The season moves the mean within a factor of 4 of what it would be without one.
    means = forecasts.predictive.mean[empty[forecasts.unit]]
    assert np.abs(np.log(means / without_cases(102)[0])).max() < np.log(4)
    assert forecasts.predictive.variance[empty[forecasts.unit]].max() < 0.05**2
    assert np.nansum(model.summarise(fit).fitted["mean"], axis=0)[empty].max() < 0.06
    for periods in (range(102, 104), range(99, 102)):
        assert model.simulate(fit, periods, 5000, np.random.default_rng(1))[..., empty].max() < 10


@pytest.mark.parametrize(
    ("means", "weights", "size", "warned"),
    [
        ((1e-9, 1e15), (1, 1.5e-13), np.inf, True),
        ((1e-9, 1e9), (1, 1e-12), np.inf, True),
        ((5, 1e6), (0.999, 0.001), np.inf, True),
        ((0.005, 0.005), (0.5, 0.5), np.inf, False),
        ((0.5, 0.5), (0.5, 0.5), 0.001, False),
        ((0.01, 300), (0.995, 0.005), 1, False),
        ((4000, 4000), (0.5, 0.5), 0.3, False),
    ],
)
def test_a_forecast_out_of_proportion_to_its_quantiles_is_named(means, weights, size, warned):
    model = latent(panel_of(np.full((4, 1), 50)), ar=False)
    given = Predictive(np.array([means], float), with_size(np.full((1, 2), size)), np.array([weights]))
    model.forecast = lambda fit, period: given
    named = [text for text in rolling_forecasts(model, [3]).warnings if "explode in u000" in text]
    assert ["99% quantile" in text for text in named] == [True] * warned
