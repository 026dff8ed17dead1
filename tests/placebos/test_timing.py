"""The question `timing`: its parts against plain formulas, and a quick version of the study's shared risks."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import network
from scipy import optimize, sparse, stats
from shared_risks import draw_risk_world
from study import MODEL, SCHEMES, spread_claims, trial

import netspread
from netspread.placebos import residuals, tables
from netspread.placebos.findings import Finding, Simulations
from netspread.placebos.power import power
from netspread.placebos.timing import (
    Net,
    Shared,
    newey_west,
    second_lag_weight,
    timing,
    variance_over_pairs,
    without_delays,
)

TRADE = draw_risk_world("trade", "large", 1)
RING = np.roll(np.eye(20), 1, axis=1)


def timing_of(panel, weights="trade"):
    return trial(panel, weights).findings(0, 1, only=["timing"])[0]


def passes(truths, seeds):
    worlds = [(truth, counts, seed) for truth in truths for counts in ("sparse", "large") for seed in range(seeds)]
    return sum(timing_of(draw_risk_world(*world)).p_value <= 0.05 for world in worlds)


def around_the_ring():
    rng, counts = np.random.default_rng(1), [np.full(20, 5)]
    for _ in range(99):
        counts.append(rng.poisson(3 + 0.4 * counts[-1] @ RING))
    return 1.0 * np.array(counts)


def test_a_shared_risk_has_no_arrow_of_time():
    # At 5%, more than 7 of 60 has a chance of 1%.
    assert passes(["risk_by_kind", "risk_by_link", "travelling_wave", "regional_weather", "delays"], 6) <= 7


def test_a_shared_risk_passes_links_all_the_same():
    assert (
        trial(draw_risk_world("risk_by_kind", "large", 1), "trade").findings(19, 1, only=["links"])[0].p_value == 0.05
    )


def test_small_units_that_report_late_seldom_pass_for_targets():
    # Without the allowance for factors, most of the worlds with large counts pass.
    assert passes(["small_units_report_late"], 10) <= 4


def test_transmission_is_found():
    assert passes(["trade", "trade_and_risk_by_kind"], 5) >= 17
    assert passes(["latent_period", "three_generations"], 5) >= 12
    assert spread_claims(TRADE, "trade", 1) == {"tested": True, "timing": True, "spread": True}


def test_reversing_the_links_or_time_reverses_the_answer():
    counts = around_the_ring()
    found = timing(counts, RING)
    assert found.p_value < 1e-6
    assert found.gain == pytest.approx(stats.norm.isf(found.p_value) ** 2 / 2)
    for opposite in (timing(counts, RING.T), timing(counts[::-1], RING)):
        assert (opposite.gain, opposite.p_value > 1 - 1e-6) == (0, True)


def test_changing_undirected_and_estimated_weights():
    assert timing_of(draw_risk_world("changing_movements", "large", 1), "monthly").p_value < 0.01
    assert timing_of(draw_risk_world("borders", "large", 1), "adjacency").p_value < 0.01
    assert timing_of(TRADE, "trade_power").p_value < 0.01


def test_gaps_and_units_without_counts_cost_little():
    counts = np.where(np.random.default_rng(1).random(TRADE.counts.shape) < 0.05, np.nan, TRADE.counts)
    counts[:, 0], counts[:, 1], counts[70:75] = np.nan, 0, np.nan
    assert timing_of(replace(TRADE, counts=counts)).p_value < 0.01


def test_where_it_cannot_be_asked_it_says_why(monkeypatch):
    counts = around_the_ring()
    alike = np.column_stack([np.roll(counts[:, 0], 5 * k) for k in range(20)])
    codes = {
        "too_few_periods": timing(counts[:11], RING),
        "uniform_weights": timing(counts, 1 - np.eye(20)),
        "no_net_flow": timing(alike, RING + RING.T),
    }
    monkeypatch.setattr(residuals, "_MOST_STEPS", 1)
    codes["not_converged"] = timing(counts, RING)
    assert [found.code for found in codes.values()] == list(codes)
    assert all(np.isnan(found.p_value) and found.note for found in codes.values())


def test_the_fit_is_that_of_maximum_likelihood():
    # Counts that vary less than Poisson ones get the dispersion 0.
    rng, counts = np.random.default_rng(1), [np.full(4, 10)]
    for _ in range(14):
        counts.append(rng.binomial(counts[-1], 0.6) + rng.binomial([4, 8, 12, 20], 0.5))
    counts = 1.0 * np.array(counts)

    def mean(x):
        return x[0] * counts[:-1] + np.outer(x[1:15], x[15:])

    best = optimize.minimize(
        lambda x: -stats.poisson.logpmf(counts[1:], mean(x)).sum(), np.ones(19), bounds=[(1e-6, None)] * 19
    )
    expected = stats.zscore((counts[1:] - mean(best.x)) / np.sqrt(mean(best.x)))
    assert residuals.pearson_residuals(counts).values == pytest.approx(expected, abs=0.1)


def any_net(rng, n):
    """Also as a dense matrix."""
    links, (left, right) = rng.random((n, n)), rng.random((2, 3, n))
    one_way = links + left.T @ right
    return Net(sparse.csr_array(links - links.T), left, right), one_way - one_way.T


@pytest.mark.parametrize("periods", [5, 9])
def test_delays_are_taken_out_by_least_squares(periods):
    rng, n = np.random.default_rng(1), 7
    (net, dense), series = any_net(rng, n), rng.random((periods, n))
    design = np.column_stack([(np.corrcoef(series.T) * (unit - unit[:, None])).ravel() for unit in np.eye(n)])
    expected = dense.ravel() - design @ np.linalg.lstsq(design, dense.ravel(), rcond=None)[0]
    cleared = without_delays(net, stats.zscore(series) / np.sqrt(periods))
    assert cleared.after(np.eye(n)).ravel() == pytest.approx(expected, abs=1e-6)


def test_factors_and_the_variance_over_pairs_are_those_of_dense_matrices(monkeypatch):
    monkeypatch.setattr("netspread.placebos.timing._BLOCK", 200)
    rng, n = np.random.default_rng(1), 40
    (net, dense), (earlier, later) = any_net(rng, n), rng.standard_normal((2, 20, n))
    sums = earlier + 2 * rng.standard_normal((20, 1))
    even = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    even /= np.linalg.norm(even, axis=0)
    factor = np.linalg.eigh(even.T @ even)[1][:, -1]
    projection = np.eye(n) - np.outer(factor, factor)
    assert Shared.of(sums).without_factors(net).after(np.eye(n)) == pytest.approx(projection @ dense @ projection)
    leads = earlier.T @ later - later.T @ earlier
    scatter = leads - dense * np.vdot(dense, leads) / np.vdot(dense, dense)
    assert variance_over_pairs(net, earlier, later) == pytest.approx(((dense * scatter) ** 2).sum() / 2)


def test_noise_has_no_factor_however_uneven_its_periods_and_a_shared_risk_has_one():
    rng = np.random.default_rng(1)

    def factors(risk):
        values = rng.standard_normal((100, 100)) + risk * rng.standard_normal((100, 1)) * (np.arange(100) < 20)
        values *= np.exp(np.sin(np.arange(100) / 4))[:, None]
        return Shared.of(values[1:] + values[:-1]).factors.shape[0]

    assert np.median([factors(0) for _ in range(9)]) == 0
    assert np.median([factors(1) for _ in range(9)]) == 1


def test_the_variance_allows_for_autocorrelation():
    # The sum of e[t] + e[t - 1] has four times the variance of the sum of e[t].
    noise = np.random.default_rng(1).standard_normal(100_001)
    assert newey_west(noise[1:] + noise[:-1])[0] == pytest.approx(4 * 100_000, rel=0.08)


def test_the_second_lag_of_a_first_order_autoregression_has_its_rate():
    assert second_lag_weight(np.random.default_rng(1).standard_normal((500, 200)), 0.4) == pytest.approx(0.4, abs=0.03)


def test_asking_for_some_questions_changes_no_answer():
    tests = trial(draw_risk_world("trade", "sparse", 1, units=15, periods=40), "trade")
    every = tests.findings(19, 1)
    assert [found.question for found in every] == ["links", "beyond_distance", "timing"]
    for found in every:
        (alone,) = tests.findings(19, 1, only=[found.question])
        assert (alone.gain, alone.p_value, alone.placebo_gains) == (found.gain, found.p_value, found.placebo_gains)


def test_its_rows_come_last_and_allow_for_the_schemes_tested():
    def scheme(name, finding):
        worlds = Simulations(0.25, 0.25, 100, {"links": [0.01], "timing": [0.02, 0.04]})
        return tables.Tested("model", name, "", [Finding("links", 3, 0.01, [1.0]), finding], [worlds])

    schemes = [
        scheme("a", Finding("timing", 2, 0.02)),
        scheme("b", Finding("timing", 0, 0.6)),
        scheme("c", Finding("timing", code="no_net_flow")),
    ]
    evidence, found = tables.evidence_table(schemes), tables.power_table(schemes)
    assert list(evidence["question"]) == list(found["question"]) == ["links"] * 3 + ["timing"] * 3
    assert evidence["p_adjusted"][3:] == pytest.approx([0.04, 0.6, np.nan], nan_ok=True)
    assert (found["found"][3], found["found_adjusted"][3]) == (2, 1)


def test_the_library_and_power_have_it():
    panel = netspread.Panel(
        around_the_ring(), tuple(map(str, range(20))), TRADE.calendar, networks={"trade": network(RING)}
    )
    row = netspread.evidence(panel, MODEL, SCHEMES["trade"], 19).iloc[-1]
    assert (row.question, row.placebos, row.p_adjusted < 1e-6) == ("timing", 0, True)
    assert max(power(trial(panel, "trade"), 19, 1, worlds=2, only=["timing"])[-1].p_values["timing"]) < 0.01
