"""The Newton loop with each solver, on a Poisson regression whose maximum has a closed form. Counts are simulated."""

import numpy as np
import pytest

from netspread.numerics.bordered import Bordered
from netspread.numerics.newton import Evaluation, FisherScoring, Levenberg, maximise

COUNTS = np.random.default_rng(1).poisson([3, 40], (50, 2))
# A covariate that is 0 or 1000, so that its coefficient has another scale than the intercept.
DESIGN = np.array([[1.0, 0.0], [1.0, 1000.0]])
SCALE = DESIGN.max(axis=0)
each_solver = pytest.mark.parametrize("method", [Levenberg, FisherScoring])


def loglik(coefficients):
    predictor = DESIGN @ coefficients
    totals, means = COUNTS.sum(axis=0), len(COUNTS) * np.exp(predictor)
    information = Bordered(DESIGN.T * means @ DESIGN, np.zeros((0, 0, 2)), np.zeros((0, 0, 0)))
    return Evaluation(totals @ predictor - means.sum(), (totals - means) @ DESIGN, information)


@each_solver
@pytest.mark.parametrize("intercept", [-15.0, 0.0, 15.0])
def test_it_finds_the_means_of_the_groups(method, intercept):
    found = maximise(loglik, np.array([intercept, 0.0]), SCALE, np.zeros(2, bool), 0.0, method=method)
    assert found.converged
    assert np.exp(DESIGN @ found.parameters) == pytest.approx(COUNTS.mean(axis=0), rel=1e-4)


@each_solver
def test_a_fixed_parameter_stays(method):
    found = maximise(loglik, np.zeros(2), SCALE, np.array([False, True]), 0.0, method=method)
    assert found.converged and found.parameters[1] == 0
    assert np.exp(found.parameters[0]) == pytest.approx(COUNTS.mean(), rel=1e-4)


@each_solver
def test_a_climb_that_ends_at_the_edge_of_the_domain_has_not_converged(method):
    def walled(coefficients):
        at = loglik(coefficients)
        return at if coefficients[0] < 0.5 else Evaluation(-np.inf, at.gradient, at.information)

    found = maximise(walled, np.zeros(2), SCALE, np.array([False, True]), 0.0, method=method)
    assert not found.converged and 0.4 < found.parameters[0] < 0.5
