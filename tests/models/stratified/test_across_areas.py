"""Contacts across areas against hhh4contacts, and shocks that strata share against simulated counts."""

import re

import numpy as np
import pytest
from helpers import column, lattice, make_model, network, panel_of, reference, summary_of
from peers import PARTS, assert_matches_peer, berlin_by_age
from scipy import linalg

from netspread.data.panel import Strata
from netspread.models.endemic_epidemic.likelihood import Likelihood

CONTACTS = np.array([[5.0, 2, 1], [1, 4, 2], [0.7, 1.5, 2]])
LINKS = np.eye(6) + 0.5 * np.triu(lattice(2, 3))
FROM_0 = {"expression": "(order(adjacency) + 1) ** -exp(logd)", "estimate": {"logd": 0.7}}


def our_name(name):
    part, _, term = name.partition(".")
    if part in ("overdisp", "neweights"):
        return f"size.stratum[{term}]" if part == "overdisp" else "weights.logd"
    term = re.sub(r"^(sin|cos)_(.*)", r"stratum[\2]:\g<1>1", term)
    term = (
        f"stratum[{term}]" if re.match(r"\d\d", term) else f"unit[{term}]" if re.fullmatch("[a-z]{4}", term) else term
    )
    return f"{PARTS[part]}." + {"1": "intercept", "log(pop)": "log(population / TOTAL)"}.get(term, term)


@pytest.mark.parametrize("name", ["endemic_only", "power_1", "power_estimated"])
def test_berlin_norovirus_matches_hhh4contacts(name):
    panel = berlin_by_age()
    case, total = reference("peer_contacts")[name], f"{panel.strata.population.sum():.0f}"
    keys = {"distribution": "negbin", "dispersion": "stratum"}
    keys["endemic"] = {"formula": "stratum + unit + christmas + stratum:season(1)", "offset": f"population / {total}"}
    if name != "endemic_only":
        keys |= {"network": f"stratum + unit + log(population / {total})", "across_areas": "contacts"}
        keys["power"] = 1 if name == "power_1" else None
    summary = summary_of(make_model(panel, FROM_0 | {"scale": "source", "diagonal": True}, family="stratified", **keys))
    assert_matches_peer(summary, case, lambda term: our_name(term).replace("TOTAL", total), "power" not in case)
    assert summary.statistics["aic"] == pytest.approx(case["aic"], abs=0.02)
    if "power" in case:
        found = [column(summary, key)["contacts.power"] for key in ("estimate", "lower", "upper")]
        assert found[0] == pytest.approx(case["power"], rel=0.02 * case["se_log_power"])
        assert found[1:] == pytest.approx(case["interval"], rel=0.01)


def simulated(periods, shared=0.0, own=0.05):
    """Each area's strata share noise of the variance `shared`, and have noise of their `own`."""
    mixing = linalg.fractional_matrix_power(CONTACTS / CONTACTS.sum(axis=1, keepdims=True), 0.6).real
    rng, y = np.random.default_rng(1), np.full((periods, 6, 3), 20.0)
    for t in range(1, periods):
        noise = rng.gamma(1 / own, own, (6, 3)) * (rng.gamma(1 / shared, shared, (6, 1)) if shared else 1)
        y[t] = rng.poisson((10 + 0.3 * LINKS.T @ y[t - 1] @ mixing) * noise)
    strata = Strata(("a", "b", "c"), y, np.ones((6, 3)), CONTACTS)
    return panel_of(y.sum(axis=2), networks={"links": network(LINKS)}, strata=strata)


def across(panel, **keys):
    keys = {"distribution": "negbin", "network": "1", "endemic": "1", "across_areas": "contacts"} | keys
    return make_model(panel, {"expression": "links", "diagonal": True}, family="stratified", **keys)


def test_power_and_rate_are_recovered_and_no_shock_is_found_where_there_is_none():
    model = across(simulated(500))
    summary = model.summarise(fit := model.fit(500))
    assert not fit.warnings
    for name, truth in {"contacts.power": 0.6, "rho": 0.3}.items():
        assert abs(column(summary)[name] - truth) < 3 * column(summary, "se")[name] < truth / 2
    assert summary.statistics["shared_shock_sd"] < 0.06
    assert summary.statistics["spectral_radius"] == pytest.approx(column(summary)["rho"], rel=0.02)
    assert summary.tables["links"]["cases"].sum() == pytest.approx(np.nansum(summary.fitted["network"]))


@pytest.mark.parametrize("transmission", ["contacts", "separate"])
def test_derivatives_with_mixing_in_both_parts(transmission):
    model = across(simulated(15), ar={"lags": {"kind": "poisson", "max": 2}}, transmission=transmission)
    likelihood = Likelihood(model.count_model.observations, 15)
    x, step = np.random.default_rng(2).normal(
        -0.5, 0.2, (2, len(model.count_model.parameter_scale(model.panel.n_periods)))
    )
    at, up, down = (likelihood(x + k * 1e-5 * step) for k in (0, 1, -1))
    assert at.gradient @ step == pytest.approx((up.value - down.value) / 2e-5, rel=1e-5)
    assert at.information @ step == pytest.approx((down.gradient - up.gradient) / 2e-5, rel=1e-5, abs=1e-4)


def test_intervals_cover_totals_and_strata_that_share_shocks():
    panel = simulated(500, shared=0.25, own=0.01)
    model = across(panel, power=0.6)
    fit = model.fit(300)
    assert "share shocks" in fit.warnings[0]
    assert model.summarise(fit).statistics["shared_shock_sd"] == pytest.approx(0.5, abs=0.04)
    by_stratum = panel.strata.counts.swapaxes(1, 2).reshape(500, -1)
    for forecast, y in ((model.forecast, panel.counts), (model.forecast_strata, by_stratum)):
        predictives = [(forecast(fit, t), y[t]) for t in range(300, 500)]
        covered = [(own.cdf(seen) >= 0.025) & (own.cdf(seen - 1) < 0.975) for own, seen in predictives]
        assert np.mean(covered) == pytest.approx(0.95, abs=0.02)
    rng, covered = np.random.default_rng(1), []
    for t in range(300, 497, 2):
        low, high = np.quantile(model.simulate(fit, range(t, t + 3), 500, rng, False)[:, 2], [0.025, 0.975], axis=0)
        covered.append((low <= panel.counts[t + 2]) & (panel.counts[t + 2] <= high))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)
    assert across(panel, power=1, likelihood="totals").forecast_strata(fit, 300) is None
