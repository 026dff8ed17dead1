"""The latent family on real sparse counts: against an exact sampler, and on periods where the paper's fits failed."""

import numpy as np
import pytest
from helpers import column, mean_scores, needs_external, reference
from latent_helpers import SWISS_SCHEMES, latent, swiss

from netspread.models.forecasting import rolling_forecasts

pytestmark = needs_external


@pytest.mark.parametrize(("name", "expected"), reference("latent_mcmc").items(), ids=list(SWISS_SCHEMES))
def test_matches_the_exact_sampler(name, expected):
    model = latent(swiss().head(6), SWISS_SCHEMES[name])
    fit = model.fit(5)
    assert fit.converged
    # With cattle weights the residuals of all units drift together, which is the model's fault and not the fit's.
    assert [each.code for each in fit.warnings] == ["unmodelled_shocks"] * (name == "cattle_adjacency")
    summary = model.summarise(fit)
    # The sampler's own Monte Carlo error is 0.02 to 0.04 posterior sd.
    for ours, theirs in {"lambda": "lambda", "rho": "rho", "sd": "sd", "predictor.intercept": "alpha"}.items():
        if exact := expected.get(theirs):
            assert column(summary)[ours] == pytest.approx(exact["mean"], abs=0.1 * exact["sd"]), ours
            assert column(summary, "se")[ours] == pytest.approx(exact["sd"], rel=0.05), ours
    forecasts = rolling_forecasts(model, [5], known=fit)
    assert forecasts.predictive.mean.sum() == pytest.approx(expected["forecast_total"], rel=0.01)
    scores = mean_scores(model.panel, forecasts)
    for score in ("logs", "rps"):
        assert scores[score] == pytest.approx(expected["mean_scores"][score], abs=0.002)


@pytest.mark.parametrize("scheme", SWISS_SCHEMES)
@pytest.mark.parametrize(("span", "frequency"), [("half_year", 2), ("quarter", 4)])
def test_finer_periods_converge(span, frequency, scheme):
    periods = 5 * frequency
    model = latent(swiss(span).head(periods + 1), SWISS_SCHEMES[scheme])
    fit = model.fit(periods)
    assert fit.converged
    assert np.isfinite(model.forecast(fit, periods).variance).all()
