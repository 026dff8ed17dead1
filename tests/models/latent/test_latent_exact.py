"""The latent family against NUTS on simulated sparse counts; `tests/reference/make_latent_nuts.py` makes both.

Each tolerance is the approximation's own, plus two Monte Carlo standard errors of the sampler. In the Poisson cases,
one such error is at most 0.03 posterior sd for a mean, 2% for an sd, and 0.3% for the forecast total.
"""

from functools import cache

import numpy as np
import pytest
from helpers import column, network, panel_of, reference
from latent_helpers import latent

CASES = reference("latent_nuts")
MEAN_IN_SDS = 0.1
RELATIVE_SD = 0.05
RELATIVE_TOTAL = 0.01


@cache
def fitted(name):
    case = CASES[name]
    counts = np.array(case["counts"])
    w = np.zeros((counts.shape[1],) * 2)
    for source, target, weight in case["links"]:
        w[source, target] = weight
    panel = panel_of(counts, networks={"trade": network(w)} if w.any() else {})
    distribution = "negbin" if "size" in case["truth"] else "poisson"
    model = latent(panel, "trade" if w.any() else None, distribution=distribution)
    fit = model.fit(len(counts))
    assert fit.converged
    return model, fit


@pytest.mark.parametrize("name", CASES)
def test_posterior_means_and_sds(name):
    model, fit = fitted(name)
    summary = model.summarise(fit)
    for parameter in CASES[name]["truth"].keys() - {"size"}:
        exact = CASES[name]["parameters"][parameter]
        mean = pytest.approx(exact["mean"], abs=MEAN_IN_SDS * exact["sd"] + 2 * exact["mcse_mean"])
        sd = pytest.approx(exact["sd"], abs=RELATIVE_SD * exact["sd"] + 2 * exact["mcse_sd"])
        assert column(summary)[parameter] == mean, parameter
        assert column(summary, "se")[parameter] == sd, parameter


@pytest.mark.parametrize("name", CASES)
def test_forecast_means(name):
    model, fit = fitted(name)
    means = model.forecast(fit, fit.periods).mean
    total = CASES[name]["forecast_total"]
    assert means.sum() == pytest.approx(total["mean"], abs=RELATIVE_TOTAL * total["mean"] + 2 * total["mcse_mean"])
    assert means == pytest.approx(CASES[name]["forecast_means"], rel=0.06)


@pytest.mark.parametrize("name", CASES)
def test_the_sampler_converged(name):
    assert CASES[name]["divergences"] == 0
    assert max(exact["rhat"] for exact in CASES[name]["parameters"].values()) < 1.01
