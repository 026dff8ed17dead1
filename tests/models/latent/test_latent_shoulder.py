"""Posteriors with a long shoulder, where the likelihood flattens and the prior takes over, against grids."""

import itertools

import numpy as np
import pytest
from helpers import column, panel_of
from latent_helpers import latent
from scipy import special

from netspread.models.latent_ar.posterior import LogPosterior
from netspread.numerics.integration import ACCURATE, Evaluation, integrate
from netspread.results.arrays import read_arrays, write_arrays


def negbin_model(seed, units, intercept, own_lag, sd, size):
    rng = np.random.default_rng(seed)
    z = sd * rng.standard_normal((8, units))
    for t in range(1, len(z)):
        z[t] = own_lag * z[t - 1] + np.sqrt(1 - own_lag**2) * z[t]
    counts = rng.poisson(np.exp(intercept + z) * rng.gamma(size, 1 / size, z.shape))
    return latent(panel_of(counts), distribution="negbin")


def mean_and_sd(points, weights):
    mean = weights @ points
    return mean, np.sqrt(weights @ (points - mean) ** 2)


def assert_agrees(density, points, log_masses):
    u, weights, log_total = density.sample(16384)
    mean, sd = mean_and_sd(density.point(u), weights)
    exact_mean, exact_sd = mean_and_sd(points, special.softmax(log_masses))
    assert (mean - exact_mean) / exact_sd == pytest.approx(0, abs=0.05)
    assert sd == pytest.approx(exact_sd, rel=0.05)
    assert log_total == pytest.approx(special.logsumexp(log_masses), abs=0.05)
    assert density.standard(density.point(u[:20])) == pytest.approx(u[:20])


def bent_shoulder(x, s):
    """The likelihood is normal in exp(-s), and so is the place of its ridge in x."""
    return -(((np.exp(-s) - 1) / 0.35) ** 2 + ((x - np.exp(-s)) / 0.3) ** 2 + ((s - 2) / 3) ** 2) / 2


def integral_of_bent_shoulder(side=1, end=np.inf):
    def objective(point, slack):
        if point[1] > end:
            return Evaluation(point, -np.inf, np.zeros(2))
        x, s = (point + 1e-30j * np.eye(2)).T
        value = bent_shoulder(x, side * s)
        return Evaluation(point, value[0].real, value.imag / 1e-30)

    return integrate(objective, np.zeros(2), np.ones(2), shoulder=1)


@pytest.mark.parametrize("side", [1, -1])
def test_a_bent_shoulder_on_either_side(side):
    integral = integral_of_bent_shoulder(side)
    x, s = (each.ravel() for each in np.meshgrid(np.arange(-2, 5, 0.05), np.arange(-2, 20, 0.05)))
    assert integral.settled
    assert_agrees(integral.density, np.column_stack([x, side * s]), bent_shoulder(x, s) + 2 * np.log(0.05))


def test_a_shoulder_that_cannot_be_followed_is_not_settled():
    integral = integral_of_bent_shoulder(end=3)
    assert integral.converged
    assert not integral.settled


def test_the_tail_of_size_against_a_grid_over_the_evidence():
    model = negbin_model(3, 50, -0.5, 0.8, 1.0, 5)
    fit = model.fit(8)
    assert not fit.warnings

    objective = LogPosterior(model.field(8), model.hyper, *model.observations(8, 8), None)
    # Even steps in the root of log(size) are short at the mode and long in the tail.
    roots = np.arange(0.3, 3.9, 0.2)
    grid = np.array(list(itertools.product(roots, np.arange(0.9, 6.5, 0.6), np.arange(-0.4, 0.6, 0.16))))
    points = np.column_stack([grid[:, 1:], grid[:, 0] ** 2 - 0.5])
    values = [(at := objective(point, ACCURATE)).value + at.correction for point in points]
    assert_agrees(fit.density, points, values + np.log(2 * grid[:, 0] * 0.2 * 0.6 * 0.16))


def test_a_stored_fit_gives_the_same_estimates_and_starts_the_next(tmp_path):
    model = negbin_model(3, 50, -0.5, 0.8, 1.0, 5)
    fit = model.fit(7)
    write_arrays(tmp_path / "fit", fit)
    stored = read_arrays(tmp_path / "fit")
    assert column(model.summarise(stored)) == column(model.summarise(fit))
    assert model.fit(8, stored).log_evidence == pytest.approx(model.fit(8).log_evidence, abs=0.05)


@pytest.mark.parametrize("truth", [(4, 40, -1, 0.3, 0.7, 2), (2, 40, 0, 0.5, 0.01, 1)])
def test_a_warning_where_size_alone_may_explain_the_variation(truth):
    assert any("are rough" in warning for warning in negbin_model(*truth).fit(8).warnings)
