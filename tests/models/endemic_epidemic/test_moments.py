"""Exact moments, against hhh4addon, closed forms and simulated paths."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import EXTERNAL, bundled, make_model, network, panel_of, reference

import netspread
from netspread.config.sources import DataSpec
from netspread.data.calendar import Calendar
from netspread.data.load import load
from netspread.data.panel import Column, Strata
from netspread.errors import InputError

CASES = reference("peer_predictive_moments")
PLAIN = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1"}


def panel_for(case):
    if case["data"].startswith("salmonella"):
        return bundled("salmonella")
    if not EXTERNAL.is_dir():
        pytest.skip("the external data are not beside this checkout")
    files = {"counts": "noro_districts_counts.csv", "units": "noro_districts_units.csv", "population": "population"}
    spec = files | {"frequency": 52, "networks": {"adjacency": {"file": "noro_districts_adj.csv"}}}
    return load(DataSpec.model_validate(spec), EXTERNAL / "peer_cases")


@pytest.mark.parametrize("name", CASES)
def test_moments_match_hhh4addon(name):
    case = CASES[name]
    panel, known = panel_for(case), case["conditional_on_periods_up_to"]
    lag_weights = case["lag_weights"] if isinstance(case["lag_weights"], list) else [1, 0, 0, 0, 0]
    fitted = netspread.fit(panel, case["model"] | {"lags": {"weights": lag_weights}}, case["weights"])
    assert fitted.statistics["loglik"] == pytest.approx(case["loglik"], abs=0.01)
    ahead, settled = fitted.moments(8, after=known), fitted.stationary_moments()
    for what in ("mean", "variance"):
        for table, rows, theirs in ((ahead, "step", what), (settled, "phase", f"stationary_{what}_by_week")):
            ours = table.units.pivot(index=rows, columns="unit", values=what)
            np.testing.assert_allclose(ours[case["units"]] if panel.n_units > 1 else ours, case[theirs], rtol=1e-4)
    assert ahead.total["cumulative_variance"].iloc[-1] == pytest.approx(case["variance_of_grand_total"], rel=1e-4)
    error = panel.counts[known : known + 8].ravel() - ahead.units["mean"].to_numpy()
    score = case["multivariate_dss"]
    assert np.linalg.slogdet(ahead.covariance)[1] == pytest.approx(score["term1"], rel=1e-4)
    assert error @ np.linalg.solve(ahead.covariance, error) == pytest.approx(score["term2"], rel=1e-4)


def chain(periods=300):
    """Simulated: a infects b, which infects c."""
    rng, weights = np.random.default_rng(1), np.array([[0, 1, 0], [0, 0, 2], [0, 0, 0]])
    counts = [np.full(3, 5)]
    for t in range(1, periods):
        mean = 3 + 2 * np.sin(np.pi * t / 2) + 0.4 * counts[-1] + 0.3 * counts[max(t - 2, 0)] @ weights
        counts.append(rng.negative_binomial(8, 8 / (8 + mean)))
    return panel_of(counts, networks={"adjacency": network(weights)}, calendar=Calendar(4))


@pytest.mark.parametrize(
    "keys",
    [
        {"distribution": "poisson"},
        {"distribution": "negbin", "size": "1 + season(1)", "lags": {"kind": "geometric", "max": 3}},
        {"distribution": "negbin", "zero": "1 + season(1)", "ar": {"lag": 2}, "endemic": "smooth(season)"},
    ],
)
def test_simulated_paths_have_the_exact_moments(keys):
    panel = chain()
    if "zero" in keys:
        panel.counts[np.random.default_rng(3).random((300, 3)) < np.tile([0.1, 0.2, 0.4, 0.2], 75)[:, None]] = 0
    model = make_model(panel, "adjacency", **{"ar": "1", "network": "1", "endemic": "1 + season(1)"} | keys)
    fit, draws = model.fit(300), 20_000
    paths = model.simulate(fit, range(300, 340), draws, np.random.default_rng(2), uncertainty=False)
    ahead, settled = model.predictive_moments(fit, range(300, 304)), model.stationary_moments(fit)

    def assert_moments(sample, mean, variance):
        squares = (sample - sample.mean(axis=0)) ** 2
        for values, exact in ((sample, mean), (squares, variance)):
            assert (np.abs(values.mean(axis=0).ravel() - exact) < 4.5 * values.std(axis=0).ravel() / draws**0.5).all()

    for sample, tables in ((paths[:, :4], ahead), (paths[:, -4:], settled)):
        assert_moments(sample, tables.units["mean"], tables.units["variance"])
        assert_moments(sample.sum(axis=2), tables.total["mean"], tables.total["variance"])
    for sample, table in ((paths[:, :4], ahead.units), (paths[:, :4].sum(axis=2), ahead.total)):
        assert_moments(sample.cumsum(axis=1), table["cumulative_mean"], table["cumulative_variance"])
    sd = ahead.units["variance"] ** 0.5
    correlation = ahead.covariance / np.outer(sd, sd)
    np.testing.assert_allclose(np.corrcoef(paths[:, :4].reshape(draws, -1).T), correlation, atol=0.035)


def test_moments_continue_the_level_after_a_change_point_and_a_stratified_model_has_none():
    counts = np.random.default_rng(1).poisson(np.repeat([3, 12], 20))[:, None]
    fitted = netspread.fit(panel_of(counts), {"family": "endemic_epidemic", "endemic": "changepoint(t)", "moments": 2})
    assert fitted.moments(2).units["variance"].tolist() == pytest.approx([counts[20:].mean()] * 2)
    assert fitted.details["moments"]["mean"].tolist() == pytest.approx([counts[20:].mean()] * 2)
    assert "cycle twice" in fitted.statistics["why_no_stationary_moments"]
    panel = panel_of(2 * counts, strata=Strata(("a", "b"), np.dstack([counts, counts]) * 1.0, np.ones((1, 2)), None))
    for formula in ("1", "changepoint(t)"):
        with pytest.raises(InputError, match="moments is not supported with strata"):
            netspread.fit(panel, {"family": "stratified", "endemic": formula}).moments(2)


def test_without_epidemic_parts_counts_are_uncorrelated():
    moments = netspread.fit(chain(), {"family": "endemic_epidemic", "endemic": "1 + t"}).moments(3)
    np.testing.assert_allclose(moments.covariance, np.diag(moments.units["mean"]))


def stationary_at(rate, size):
    model = make_model(bundled("salmonella"), distribution="negbin", ar="1", endemic="1")
    return model.stationary_moments(replace(model.fit(312), parameters=np.log([rate, 2, size]))).units


def test_stationary_moments_of_one_series_have_their_closed_form():
    table, mean = stationary_at(0.9, 5), 2 / (1 - 0.9)
    assert table["mean"] == pytest.approx([mean])
    assert table["variance"] == pytest.approx([(mean + mean**2 / 5) / (1 - 0.9**2 * (1 + 1 / 5))])


@pytest.mark.parametrize(("rate", "size", "reason"), [(1.01, 5, "spectral radius"), (0.9, 4, "variances are infinite")])
def test_a_process_that_does_not_settle_is_refused(rate, size, reason):
    with pytest.raises(InputError, match=reason):
        stationary_at(rate, size)


def test_a_study_gets_tables_or_the_reason_for_none():
    panel = bundled("salmonella")
    assert not any("moments" in name for name in netspread.fit(panel, PLAIN).details)
    seasonal = netspread.fit(panel.head(70), PLAIN | {"endemic": "1 + season(1)", "moments": 3}, leave_out=5).details
    assert seasonal["moments"]["time"].tolist() == panel.calendar.labels(70, 73)
    assert len(seasonal["stationary_moments_total"]) == 52
    trend = netspread.fit(panel, PLAIN | {"endemic": "1 + t", "moments": 3})
    assert "moments_total" in trend.details
    assert "stationary_moments" not in trend.details
    assert "endemic must go through one cycle twice" in trend.statistics["why_no_stationary_moments"]


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"ar": "1 + log1p(lag(count, 1))"}, "a past count in a formula is not supported with moments"),
        ({"size": "1 + log1p(lag(count, 1))"}, "a past count in a formula is not supported with moments"),
        ({"endemic": {"offset": "1 + lag(count, 1)"}}, "count"),
        ({"endemic": {"period_effect": "iid"}}, "period_effect is not supported with moments"),
        ({"zero": "1 + lag(count, 1)"}, "a past count in a formula is not supported with moments"),
        ({"networks": {"next": {"weights": "adjacency", "lag": 0}}}, "lag: 0 is not supported with moments"),
        ({"reporting": 0.5}, "reporting is not supported with moments"),
        ({"endemic": "1 + rain"}, "rain"),
    ],
)
def test_what_has_no_closed_form_is_refused(keys, reason):
    panel = replace(chain(30), columns={"rain": Column(np.cos(np.arange(30.0))[:, None], 0)})
    with pytest.raises(InputError, match=reason):
        netspread.fit(panel, PLAIN | keys | {"moments": 2})
    with pytest.raises(InputError, match=reason):
        netspread.fit(panel, PLAIN | keys).moments(2)


def test_a_missing_start_a_negative_rate_and_bad_arguments_are_refused():
    panel = chain(30)
    panel.counts[-1, 1] = np.nan
    fitted = netspread.fit(panel, PLAIN | {"missing_lags": "fill"})
    for steps, after, reason in (
        (2, None, "u001.*missing"),
        (0, 20, "steps"),
        (2, 31, "after"),
        (2, 0, "as the past"),
        (10**9, 20, "limited"),
    ):
        with pytest.raises(InputError, match=reason):
            fitted.moments(steps, after=after)
    alternating = panel_of(np.tile([[9], [2], [8], [4]], (10, 1)))
    with pytest.raises(InputError, match="negative"):
        netspread.fit(alternating, PLAIN | {"ar": {"link": "identity"}}).moments(2)
