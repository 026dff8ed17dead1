"""A loop within a fit that runs out leaves its mark on the result. All data are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_model, panel_of

from netspread.models.endemic_epidemic import search
from netspread.models.endemic_epidemic.maximum_likelihood import alternation, change_point, fitting
from netspread.models.latent_ar import likelihood, posterior
from netspread.numerics import integration, newton

COUNTS = np.random.default_rng(1).poisson(np.outer(np.repeat([4, 12], 15), [0.5, 1, 2, 3]))
GAPS = np.where(np.eye(30, 4, -5), np.nan, COUNTS)
LATENT = {"family": "latent_ar", "ar": True}


@pytest.mark.parametrize(
    ("module", "limit", "counts", "keys"),
    [
        (alternation, "_MAX_ROUNDS", COUNTS, {"endemic": {"random": "iid"}}),
        (fitting, "_FILL_ROUNDS", GAPS, {"ar": "1", "endemic": "1", "missing_lags": "fill"}),
        (likelihood, "_MAX_NEWTON_STEPS", COUNTS, LATENT),
        (integration, "_MAX_STEPS", COUNTS, LATENT),
    ],
)
def test_a_loop_that_runs_out_is_no_convergence(monkeypatch, module, limit, counts, keys):
    assert make_model(panel_of(counts), **keys).fit(30).converged
    monkeypatch.setattr(module, limit, 1)
    fit = make_model(panel_of(counts), **keys).fit(30)
    assert not fit.converged and fit.warnings


def test_expectation_propagation_that_never_settles_is_no_convergence(monkeypatch):
    monkeypatch.setattr(posterior, "TOLERANCE", -1.0)
    fit = make_model(panel_of(COUNTS), **LATENT).fit(30)
    assert not fit.converged and fit.warnings


def test_fisher_scoring_that_runs_out_is_no_convergence(monkeypatch):
    monkeypatch.setattr(newton, "MAX_EVALUATIONS", 1)
    panel = panel_of(COUNTS[:, :1])
    panel = replace(panel, population=replace(panel.population, values=np.full((1, 1), 1e4)))
    fit = make_model(panel, family="sir", infectious_period=2).fit(30)
    assert not fit.converged and "the fit did not converge" in fit.warnings


def test_a_change_point_is_not_tested_on_a_profile_with_a_failed_fit(monkeypatch):
    model = make_model(panel_of(COUNTS), endemic="changepoint(t)")
    assert model.fit(30).change.period == 15
    climb = change_point.ChangeSearch._climb

    def failing(self, change, *more):
        return replace(climb(self, change, *more), converged=change != 15)

    monkeypatch.setattr(change_point.ChangeSearch, "_climb", failing)
    fit = model.fit(30)
    assert not fit.converged and np.isnan(fit.change.p_value) and "time of change" in fit.warnings[-1]


def test_a_further_start_that_got_higher_without_converging_is_told(monkeypatch):
    model, climb = make_model(panel_of(COUNTS), ar="1 + t", endemic="1"), search.Search._climb
    assert search.LOST_MAXIMUM not in model.fit(30).warnings

    def lost(*given, **keys):
        maximum = climb(*given, **keys)
        return replace(maximum, converged=False, at=replace(maximum.at, value=maximum.at.value + 5))

    monkeypatch.setattr(search.Search, "_climb", lost)
    assert search.LOST_MAXIMUM in model.fit(30).warnings
