"""The question `arrival`, on simulated outbreaks: a quick version of examples/evidence."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import bundled, network
from outbreaks import ENDEMIC, ENDEMIC_COUNTS, GRAVITIES, OUTBREAKS, draw_endemic, draw_outbreak, draw_unmapped
from scipy.optimize import minimize
from study import STAR_SCHEMES, trial

import netspread
from netspread.data.panel import Column
from netspread.placebos import hazard, rates
from netspread.placebos.findings import LEVEL
from netspread.placebos.outbreak import is_one_outbreak
from netspread.placebos.tables import Tested as Scheme
from netspread.placebos.tables import evidence_table, placebo_table

MODEL = {"family": "endemic_epidemic", "ar": "1", "endemic": "1"}
TRADE, STAR = (draw_outbreak(truth, "large", 1) for truth in ("trade", "outflow"))
HUB = int(STAR.counts[0].argmax())
FROM_HUB = np.outer(np.arange(100) == HUB, np.arange(100) != HUB)


def arrival(panel, weights, seed=1):
    (finding,) = trial(panel, weights).findings(19, seed, only=["arrival"])
    return finding


def matrix(panel, name):
    links, result = panel.networks[name], np.zeros((100, 100))
    result[links.source, links.target] = links.values[0]
    return result


@pytest.mark.parametrize(("prefix", "schemes"), [("", ("trade", "movements")), ("hub_", ("outflow", "gravity"))])
def test_arrival_by_size_and_distance_is_not_put_down_to_a_network(prefix, schemes):
    worlds = [(prefix + truth, counts, weights) for truth in GRAVITIES for counts in OUTBREAKS for weights in schemes]
    found = [arrival(draw_outbreak(t, c, seed), w, seed) for seed, (t, c, w) in enumerate(worlds)]
    assert sum(each.was_tested for each in found) >= 16
    # At 5%, more than 3 of 20 has a chance of 1.6%.
    assert sum(each.p_value <= LEVEL for each in found) <= 3


@pytest.mark.parametrize("draw", [draw_outbreak, draw_unmapped])
@pytest.mark.parametrize("weights", ["trade", "trade_power", "monthly", "outflow"])
def test_the_route_of_an_outbreak_is_found(draw, weights):
    assert arrival(draw(weights.removesuffix("_power"), "large", 1), weights).p_value <= LEVEL


@pytest.mark.parametrize("counts", ENDEMIC_COUNTS)
def test_a_rare_endemic_disease_is_no_outbreak(counts):
    panels = [draw_endemic(truth, counts, seed) for truth in ENDEMIC for seed in range(4)]
    assert any((panel.counts[0] == 0).mean() > 0.5 for panel in panels)
    assert sum(map(is_one_outbreak, panels)) <= 1


def test_a_disease_that_comes_back_or_stays_is_not_one_outbreak():
    pause, plateau = np.zeros((10, 100)), np.tile(TRADE.counts.max(axis=0), (150, 1))
    assert is_one_outbreak(replace(TRADE, counts=np.vstack([pause, TRADE.counts, pause])))
    assert not is_one_outbreak(replace(TRADE, counts=np.vstack([TRADE.counts, pause, TRADE.counts])))
    assert not is_one_outbreak(replace(TRADE, counts=np.vstack([TRADE.counts[:20], plateau])))
    assert not is_one_outbreak(bundled("influenza", "population_share"))


def test_a_star_has_a_note_of_its_own_and_is_tested_by_arrival():
    rows = netspread.evidence(STAR, MODEL, STAR_SCHEMES["outflow"], 19)
    assert list(rows.question) == ["links", "beyond_distance", "timing", "arrival"]
    assert list(rows.code) == ["star", "star", "star", ""]
    assert (rows.p_value[3], rows.placebos[3]) == (0.05, 19)


def test_links_back_to_the_hub_change_nothing():
    outflow = matrix(STAR, "outflow")
    both_ways = replace(STAR, networks={"outflow": network(outflow + outflow.T)})
    assert arrival(both_ways, "outflow").gain == pytest.approx(arrival(STAR, "outflow").gain)


def test_arrival_leaves_the_other_answers_as_they_were():
    whole = trial(TRADE, "trade").findings(19, 1)
    assert whole[:2] == trial(TRADE, "trade").findings(19, 1, only=["links", "beyond_distance"])
    assert whole[3].placebo_gains == arrival(TRADE, "trade").placebo_gains != arrival(TRADE, "trade", 2).placebo_gains
    schemes = [Scheme("model", name, "", whole) for name in "ab"]
    assert list(evidence_table(schemes)["question"][-2:]) == ["arrival"] * 2
    assert list(placebo_table(schemes)["question"][-38:]) == ["arrival"] * 38


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"networks": {"outflow": network(matrix(STAR, "outflow").T)}}, "star"),
        ({"networks": {"outflow": network(FROM_HUB * STAR.population.values)}, "columns": {}}, "star"),
        ({"networks": {"outflow": network(1 - np.eye(100))}}, "uniform_weights"),
        ({"population": Column(np.ones((1, 1)))}, "no_population"),
        ({"columns": STAR.columns | {"x": Column(np.full((1, 100), np.nan))}}, "no_coordinates"),
        ({"counts": STAR.counts * FROM_HUB.any(axis=1)}, "too_few_arrivals"),
    ],
)
def test_where_there_is_no_valid_test_it_says_why(changes, code):
    found = arrival(replace(STAR, **changes), "outflow")
    assert found.code == code and found.note and np.isnan([found.gain, found.p_value]).all()


def test_a_function_of_distance_cannot_pass():
    rows = netspread.evidence(TRADE, MODEL, "distance ** -2", 19).set_index("question")
    assert (rows.code["arrival"], rows.p_value["arrival"]) == ("distance_only", 1.0)


@pytest.mark.parametrize(("module", "limit"), [(hazard, "_MAX_ROUNDS"), (rates, "_MAX_STEPS")])
def test_a_fit_that_stops_early_gives_no_number(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    found = arrival(TRADE, "trade")
    assert found.code == "not_converged" and np.isnan([found.gain, found.p_value]).all()


def test_a_first_case_after_a_gap_has_no_known_time():
    counts = np.array([[1, 0, 0, 0, 0], [1, 1, np.nan, np.nan, 0], [1, 0, 1, 0, 0], [0, 1, 1, 1, 0], [1, 1, 1, 1, 1]])
    assert hazard.at_risk(counts).tolist() == [[0, 1, 0, 0, 1], [0] * 5, [0, 0, 0, 1, 1], [0] * 5]


def test_the_hazard_has_the_maximum_that_a_general_optimiser_finds():
    rng = np.random.default_rng(1)
    period, log_population, terms = rng.integers(4, size=600), rng.normal(size=600), rng.exponential(size=(3, 600))

    def hazard_at(x):
        return np.exp(x[period] + x[4] * log_population) * (1 + x[5:] @ terms)

    def loss(x):
        return hazard_at(x)[~reached].sum() - np.log(1 - np.exp(-hazard_at(x)[reached])).sum()

    reached = rng.exponential(size=600) < hazard_at(np.array([-4, -3, -2, -3, 0.7, 2, 0, 1]))
    best = minimize(loss, [-3.0] * 4 + [0, 1, 1, 1], bounds=[(None, None)] * 5 + [(0, None)] * 3)
    assert hazard.fit_hazard(reached, period, log_population, terms).at.loglik == pytest.approx(-best.fun, abs=0.02)
