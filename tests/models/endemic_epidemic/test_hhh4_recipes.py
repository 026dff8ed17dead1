"""Translations in docs/hhh4.md that the reference file lacks, against the output of surveillance 1.20.3."""

from dataclasses import replace

import numpy as np
import pytest
from epidemics import by_unit
from helpers import bundled, column, make_model, network, summary_of

BASIC = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1 + season(1)"}
FROM_ZERO = {"expression": "(order(adjacency) + 1) ** -d", "estimate": {"d": 2}, "scale": "source", "diagonal": True}
SECOND = {"expression": "adjacency + exp(d) * (order(adjacency) == 2)", "estimate": {"d": 0}, "scale": "source"}
# Scheme, keys, log-likelihood, and one coefficient with its estimate and standard error.
CASES = {
    "weights by period": ("changing", {}, -983.2119, "network.intercept", -5.5609, 0.3818),
    "W_powerlaw(5, from0 = TRUE)": (FROM_ZERO, {"ar": None}, -972.4405, "network.intercept", -0.2992, 0.1086),
    "lag = 2": ("adjacency", {"lags": {"weights": [0, 1]}}, -989.3712, "network.intercept", -3.8788, 0.2526),
    "W_np(2)": (SECOND, {}, -965.0042, "network.intercept", -2.2751, 0.2306),
    "family = factor": (None, {"network": None, "dispersion": "large"}, -990.2102, "ar.intercept", -0.3635, 0.1234),
}


def measles():
    panel, k = bundled("measles", "population"), np.arange(1, 18)
    links, adjacent, people = panel.networks["adjacency"], np.zeros((17, 17)), panel.population.values[0]
    adjacent[links.source, links.target] = 1
    changing = network([adjacent * (1 + (k[:, None] + 2 * k) % 5 * (row % 3)) for row in range(1, 105)])
    columns = {"large": by_unit(1.0 * (people > 0.05 * people.sum()))}
    return replace(panel, networks=panel.networks | {"changing": changing}, columns=columns)


def assert_matches(summary, loglik, name, estimate, se):
    assert summary.statistics.get("penalised_loglik", summary.statistics["loglik"]) == pytest.approx(loglik, abs=0.01)
    assert column(summary)[name] == pytest.approx(estimate, abs=0.01 * se)
    assert column(summary, "se")[name] == pytest.approx(se, rel=0.02)


@pytest.mark.parametrize("name", CASES)
def test_measles(name):
    scheme, keys, *expected = CASES[name]
    assert_matches(summary_of(make_model(measles(), scheme, **BASIC | keys)), *expected)


def test_icar_effects_in_every_part():
    parts = {name: {"formula": BASIC[name], "random": "icar"} for name in ("ar", "network", "endemic")}
    summary = summary_of(make_model(measles(), {"expression": "adjacency", "scale": "source"}, **BASIC | parts))
    assert_matches(summary, -876.5057, "ar.intercept", -1.6412, 0.3180)
    assert [column(summary)[f"{name}.sd_icar"] for name in parts] == pytest.approx([1.8115, 3.2116, 1.9291], rel=0.005)


def test_sizes_and_seasons_by_unit():
    keys = {"dispersion": "unit", "ar": "0 + unit", "endemic": "0 + unit + t + unit:season(1)"}
    summary = summary_of(make_model(bundled("meningococcal"), distribution="negbin", **keys))
    assert_matches(summary, -1538.5552, "ar.unit[under1]", -1.8525, 0.5535)
