"""The robust limits of the rates, against dense algebra and least squares."""

import numpy as np
import pytest
from helpers import column, network, panel_of, summary_of
from latent_helpers import directed_weights, latent, latent_path, simulated_panel

from netspread.models.latent_ar import shocks
from netspread.models.latent_ar.expectation_propagation import approximate
from netspread.models.latent_ar.gaussian import FieldPrior
from netspread.models.latent_ar.process import ProcessPrior

CHANGING = {"network": False, "networks": {"changing": {"weights": "trade", "formula": "1 + t"}}}
POWER = {"expression": "trade ** power", "estimate": {"power": 1}}


def covariance_of_z(transition, periods, values):
    prior = ProcessPrior(transition, periods, values)
    upper = np.diag(prior.diagonal / 2)
    upper[transition.precision_pattern(periods)] = prior.off_diagonal
    return np.linalg.inv(upper + upper.T)


@pytest.mark.parametrize(("scheme", "keys"), [(None, {}), ("trade", {"ar": False}), (POWER, {}), (None, CHANGING)])
def test_the_step_against_differences_of_a_dense_likelihood(scheme, keys):
    n, periods = 5, 6
    model = latent(simulated_panel(n, periods, share=0.6), scheme, **keys)
    values = model.hyper.at(model.hyper.start).values
    gaussian = approximate(FieldPrior(model.field(periods), values), *model.observations(periods, periods)).gaussian
    precision = gaussian.sites.precision.ravel()
    data = gaussian.sites.shift.ravel() / precision - gaussian.prior.offset.ravel()
    rest = np.diag(1 / precision) + model.problem.prior.fixed
    levels = shocks._LEVEL_VARIANCE * np.kron(np.eye(periods), np.ones((n, n)))

    def gain(values):
        plain = covariance_of_z(model.transition, periods, values) + rest
        deviances = [data @ np.linalg.solve(v, data) + np.linalg.slogdet(v)[1] for v in (plain, plain + levels)]
        return (deviances[0] - deviances[1]) / 2

    names, found, *_ = shocks._scoring(gaussian)
    slopes = [(gain(values | {k: values[k] + 1e-4}) - gain(values | {k: values[k] - 1e-4})) / 2e-4 for k in names]
    assert sorted(names) == sorted(values)
    assert found == pytest.approx(slopes, rel=1e-3, abs=1e-3)


def test_shocks_that_pass_for_spread_leave_0_within_the_robust_limits(monkeypatch):
    """With so many cases z is as good as known. The reference takes out each period's mean and what it passes on."""
    rng, n, periods = np.random.default_rng(1), 40, 90
    w = directed_weights(n, rng, 0.15)
    z = latent_path(0.4 * np.eye(n), 0.5, periods, rng)
    counts = rng.poisson(np.exp(5 + z + latent_path(np.array([[0.8]]), 0.2, periods, rng)))
    model = latent(panel_of(counts, networks={"trade": network(w)}), "trade")
    summary = model.summarise(fit := model.fit(periods))
    within = np.eye(n) - (shared := np.column_stack([np.ones(n), w.sum(axis=0)])) @ np.linalg.pinv(shared)
    weights = np.linalg.pinv(np.column_stack([(z[:-1] @ within).ravel(), (z[:-1] @ w @ within).ravel()]))[1]
    rho, se = weights @ z[1:].ravel(), 0.5 * np.linalg.norm(weights)
    lower, robust = (column(summary, key)["rho"] for key in ("lower", "robust_lower"))
    assert robust < 0 < lower
    # One step over 7 standard errors goes somewhat too far.
    assert 1 < (lower - robust) / (lower - (rho - 1.96 * se)) < 1.4
    assert column(summary, "robust_upper")["rho"] == column(summary, "upper")["rho"]

    monkeypatch.setattr(shocks, "_FEW_PERIODS", periods)
    assert column(model.summarise(fit), "robust_lower")["rho"] == pytest.approx(robust, abs=se / 10)


def test_a_period_effect_or_a_single_unit_leaves_the_rates_their_own_limits():
    panel = simulated_panel(6, 12)
    assert "robust_se" not in summary_of(latent(panel, "trade", predictor={"period_effect": "iid"})).estimates
    assert np.isnan(column(summary_of(latent(panel_of(panel.counts[:, :1]))), "robust_se")["lambda"])


def test_a_long_explosive_process_gets_no_robust_limits():
    model = latent(simulated_panel(6, 300), "trade")
    prior = FieldPrior(model.field(300), {"lambda": 0.8, "rho": 0.4, "sd": 0.5})
    gaussian = approximate(prior, *model.observations(300, 300)).gaussian
    assert shocks.robust_rates(gaussian, model.hyper, model.hyper.start, {}) == []
