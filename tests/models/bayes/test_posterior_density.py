"""The density that is sampled, and the diagnostics, against scipy's distributions, closed forms and ArviZ."""

import warnings

import numpy as np
import pytest
from helpers import lattice, make_model, network, panel_of
from scipy import signal, stats
from scipy.special import digamma, gammaln, polygamma

from netspread.config.priors import Prior
from netspread.distributions.observation import Poisson
from netspread.models.endemic_epidemic.bayes.precondition import whiten
from netspread.models.endemic_epidemic.bayes.summary import Criteria
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.mean import Conditional
from netspread.numerics.chain_diagnostics import effective_size, r_hat

PRIOR = Prior(fixed=7, log_rate=2, log_size=3, log_lag=0.5, weights=0.3, precision={"shape": 2, "rate": 0.7})


def density_of(**keys):
    rng = np.random.default_rng(1)
    panel = panel_of(rng.negative_binomial(3, 0.4, (30, 6)), networks={"adjacency": network(lattice(2, 3))})
    scheme = {"expression": "order(adjacency) ** -decay", "estimate": {"decay": 2}, "scale": "source"}
    model = make_model(panel, scheme, distribution="negbin", lags={"kind": "geometric", "max": 2}, **keys)
    likelihood = Likelihood(model.count_model.observations, 30)
    return model, *whiten(
        likelihood, model.count_model.penalty, PRIOR, model.count_model.parameter_scale(model.panel.n_periods)
    )


def jacobian(function, x):
    return np.array([(function(x + step) - function(x - step)) / 2e-5 for step in 1e-5 * np.eye(len(x))])


MODELS = {
    "fixed": {"ar": "1", "network": "1", "endemic": "1 + unit"},
    "icar": {"ar": {"random": "iid"}, "network": "1", "endemic": {"formula": "t", "random": "icar+iid"}},
    "correlated": {part: {"random": "correlated"} for part in ("ar", "network", "endemic")},
}


@pytest.mark.parametrize("name", MODELS)
def test_the_whitened_gradient_is_the_slope_of_the_density(name):
    _, density, whitening = density_of(**MODELS[name])
    z = np.random.default_rng(2).uniform(-1, 1, len(whitening.centre))
    expected = jacobian(lambda z: density(whitening.point(z))[0], z)
    assert whitening.pull_back(density(whitening.point(z))[1]) == pytest.approx(expected, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", ["icar", "correlated"])
def test_the_density_is_the_stated_prior_times_the_likelihood_with_its_jacobian(name):
    model, density, whitening = density_of(**MODELS[name])
    layout, groups = model.count_model.structure.layout, model.count_model.penalty.groups
    normals = {"ar.intercept": (0, 2), "network.intercept": (0, 2), "size": (2, 3), "weights.decay": (2, 0.3 * 4)}
    normals["lags.ratio"] = (np.log(0.5), 0.5)

    def stated(point):
        """The parameters, the precisions and the correlations: the quantities whose priors the manual gives."""
        parameters, variances = density.natural(point)
        covariances = [root @ root.T for root in model.count_model.penalty.roots(variances)]
        precisions = np.concatenate([1 / c.diagonal() for c in covariances])
        correlations = [
            (c / np.sqrt(np.outer(c.diagonal(), c.diagonal())))[np.tril_indices(len(c), -1)] for c in covariances
        ]
        return parameters, covariances, precisions, np.concatenate([parameters, precisions, *correlations])

    def expected(point):
        parameters, covariances, precisions, _ = stated(point)
        value = density.likelihood(parameters).value + stats.gamma(2, scale=1 / 0.7).logpdf(precisions).sum()
        for place in np.flatnonzero(~layout.random):
            mean, variance = normals.get(layout.names[place], (0, 7))
            value += stats.norm(mean, variance**0.5).logpdf(parameters[place])
        for group, covariance in zip(groups, covariances, strict=True):
            value += stats.multivariate_normal(cov=covariance).logpdf(parameters[group.indices]).sum()
        return value + np.linalg.slogdet(jacobian(lambda x: stated(x)[-1], point))[1]

    points = [whitening.point(z) for z in np.random.default_rng(3).normal(size=(3, len(whitening.centre)))]
    assert np.ptp([density(point)[0] - expected(point) for point in points]) < 1e-5


def autoregression(correlation, shape=(4, 5000)):
    return signal.lfilter([1], [1, -correlation], np.random.default_rng(4).normal(size=shape))


def test_the_effective_size_of_an_autoregression_is_known():
    assert effective_size(autoregression(0.8)) == pytest.approx(20_000 * 0.2 / 1.8, rel=0.15)
    assert r_hat(autoregression(0.8)) < 1.01


def test_chains_that_differ_in_place_or_spread_or_never_move_are_found():
    draws, first = autoregression(0), np.array([[1], [0], [0], [0]])
    assert r_hat(draws + first) > 1.05
    assert r_hat(draws * (1 + 2 * first)) > 1.05
    assert r_hat(np.ones((4, 50))) == np.inf
    assert effective_size(np.ones((4, 50))) == 0


@pytest.mark.parametrize("shift", [0, 2])
def test_diagnostics_agree_with_arviz(shift):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        arviz = pytest.importorskip("arviz")
    draws = np.exp(autoregression(0.6, (4, 801)) + shift * np.array([[1], [0], [0], [0]]))
    assert r_hat(draws) == pytest.approx(float(arviz.rhat(draws)), rel=1e-9)
    peer = min(float(arviz.ess(draws, method=method)) for method in ("bulk", "tail"))
    assert effective_size(draws) == pytest.approx(peer, rel=0.02)


def test_criteria_match_the_closed_forms_of_a_gamma_posterior():
    y = np.array([3.0, 0, 7, 2, 4])
    a, b = y.sum() + 1, len(y) + 0.5
    criteria = Criteria(y)
    for rate in stats.gamma(a, scale=1 / b).ppf((np.arange(4000) + 0.5) / 4000):
        criteria.add(Conditional({"endemic": np.full(5, rate)}, Poisson()))
    found = criteria.statistics()
    effective = 2 * y.sum() * (np.log(a) - digamma(a))
    deviance = -2 * (y * np.log(a / b) - a / b - gammaln(y + 1)).sum()
    penalty = (y**2 * polygamma(1, a) + a / b**2 - 2 * y / b).sum()
    assert found["effective_parameters"] == pytest.approx(effective, abs=0.005)
    assert found["dic"] == pytest.approx(deviance + 2 * effective, abs=0.01)
    assert found["waic"] == pytest.approx(-2 * (stats.nbinom(a, b / (b + 1)).logpmf(y).sum() - penalty), abs=0.01)
