"""The shortcuts for a dense network, against dense algebra and against float64."""

import numpy as np
import pytest
from helpers import column, summary_of
from latent_helpers import latent, simulated_panel

from netspread.models.latent_ar import field as field_module
from netspread.models.latent_ar.expectation_propagation import approximate
from netspread.models.latent_ar.gaussian import FieldPrior
from netspread.models.latent_ar.posterior import LogPosterior
from netspread.models.latent_ar.process import ProcessPrior
from netspread.numerics.block_tridiagonal import BlockTridiagonalFactor
from netspread.numerics.sparse_cholesky import SparsePattern

CHANGING = {"networks": {"changing": {"weights": "trade", "formula": "1 + t"}}}


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 1e-5)])
@pytest.mark.parametrize("keys", [{}, CHANGING])
@pytest.mark.parametrize("counted", [[1], [0, 0], [1, 1, 1, 1], [1, 0, 1, 0], [0, 1, 1, 0, 0]])
@pytest.mark.parametrize("sparse_share", [0, 1])
def test_the_block_tridiagonal_factor_equals_dense_algebra(monkeypatch, sparse_share, counted, keys, dtype, tolerance):
    monkeypatch.setattr("netspread.numerics.block_tridiagonal._SPARSE_SHARE", sparse_share)
    rng, n, periods = np.random.default_rng(1), 9, len(counted)
    model = latent(simulated_panel(n, 6), "trade", **keys)
    process = ProcessPrior(model.transition, periods, model.hyper.at(model.hyper.start + 0.1).values)
    sites = np.array(counted)[:, None] * rng.random((periods, n))
    rows, columns = model.transition.precision_pattern(periods)
    matrix = np.diag(process.diagonal + sites.ravel())
    matrix[rows, columns] = matrix[columns, rows] = process.off_diagonal
    factor, inverse = BlockTridiagonalFactor(process.autoregression(), sites, np.dtype(dtype)), np.linalg.inv(matrix)

    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1], abs=tolerance)
    np.testing.assert_allclose(factor.solve(np.eye(len(matrix))), inverse, atol=tolerance)
    np.testing.assert_allclose(factor.solve(np.eye(len(matrix), 3)), inverse[:, :3], atol=tolerance)
    np.testing.assert_allclose(factor.inverse_diagonal(), inverse.diagonal(), atol=tolerance)
    np.testing.assert_allclose(factor.inverse_off_diagonal(slice(None)), inverse[rows, columns], atol=tolerance)
    by_time = SparsePattern(list(np.arange(len(matrix)).reshape(periods, n)[::-1]), rows, columns)
    draws = by_time.factor(matrix.diagonal(), process.off_diagonal).draw(np.eye(len(matrix)))
    np.testing.assert_allclose(factor.draw(np.eye(len(matrix))), draws, atol=tolerance)


@pytest.mark.parametrize("predictor", ["1", {"formula": "1 + t", "random": "iid"}])
@pytest.mark.parametrize(("level", "float32"), [(-1, True), (2, True), (11, False)])
def test_float32_is_used_only_where_it_agrees_with_float64(level, float32, predictor):
    model = latent(simulated_panel(100, 4, level=level), "trade", predictor=predictor)
    field, (counts, used), hyper = model.field(5), model.observations(4, 5), model.hyper.at(model.hyper.start)
    exact = approximate(FieldPrior(field, hyper.values), counts, used)
    objective = LogPosterior(field, model.hyper, counts, used, None)
    evaluation = objective(model.hyper.start, 1)

    assert objective.best[1].gaussian.prior.float32 == float32
    assert evaluation.value == pytest.approx(exact.log_evidence + hyper.log_prior, abs=1e-4)
    assert evaluation.gradient == pytest.approx(hyper.gradient(exact.gradient()), abs=1e-3)


def test_a_dense_fit_equals_that_of_the_general_method(monkeypatch):
    panel = simulated_panel(100, 4, level=0)
    fast = summary_of(latent(panel, "trade"))
    monkeypatch.setattr(field_module, "_MANY_UNITS", 101)
    general = summary_of(latent(panel, "trade"))
    for name, sd in column(general, "se").items():
        assert column(fast)[name] == pytest.approx(column(general)[name], abs=0.01 * sd)
        assert column(fast, "se")[name] == pytest.approx(sd, rel=0.01)
    assert fast.statistics == pytest.approx(general.statistics, abs=0.01)
