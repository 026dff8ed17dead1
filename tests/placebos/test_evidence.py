"""The whole test, where the truth is known: a quick version of examples/evidence."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import EXTERNAL, bundled, needs_external, network
from study import BUNDLED, MODEL, SCHEMES, credited, shuffled
from worlds import KERNELS, NO_SPREAD, draw_world

import netspread
from netspread.config.registry import model_spec
from netspread.config.sources import DataSpec
from netspread.config.weights import WeightScheme
from netspread.data.networks.reading import build_network
from netspread.data.panel import Column
from netspread.data.tables.files import Files
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.null_spec import null_spec
from netspread.placebos.power import power
from netspread.weights.weights import Weights

TRADE = draw_world("trade", "large", 1)


def credits(truths, question):
    """Over 30 simulated worlds: both sizes of counts, and every kind of weights."""
    worlds = [(truth, counts, weights) for truth in truths for counts in ("sparse", "large") for weights in SCHEMES]
    return sum(credited(draw_world(t, c, seed), w, seed, 39)[question] for seed, (t, c, w) in enumerate(worlds))


def test_no_network_is_credited_where_nothing_spreads():
    # At 5%, more than 4 of 30 has a chance of 1.6%.
    assert credits(NO_SPREAD, 0) <= 4


def test_spread_by_distance_is_not_put_down_to_a_network():
    assert credits(KERNELS, 1) <= 4


@pytest.mark.parametrize("weights", SCHEMES)
@pytest.mark.parametrize("counts", ["sparse", "large"])
def test_the_true_route_is_found(weights, counts):
    assert credited(draw_world(weights.removesuffix("_power"), counts, 1), weights, 1, 39) == (True, True)


def test_a_rare_disease_in_few_periods_can_show_its_route():
    def found(truth):
        return sum(credited(draw_world(truth, "rare", seed), "adjacency", seed, 19)[0] for seed in range(12))

    assert found("adjacency") >= 4
    assert found("common_rise") <= 2


def test_shuffled_borders_are_not_credited_on_real_counts():
    assert sum(credited(shuffled(BUNDLED / "measles", seed), "adjacency", seed)[0] for seed in range(20)) <= 2


@needs_external
def test_shuffled_borders_are_not_credited_on_us_influenza():
    assert sum(credited(shuffled(EXTERNAL / "flu_us_states", seed), "adjacency", seed)[0] for seed in range(19)) <= 3


@needs_external
def test_real_commuting_is_credited():
    panel = bundled("influenza", "population_share")
    spec = DataSpec.model_validate({"counts": "unread.csv", "networks": {"flows": "flows.csv"}})
    flows = build_network(spec.networks["flows"], spec, panel, Files(EXTERNAL / "influenza_commuting"))
    panel = replace(panel, networks={"flows": flows})
    assert netspread.evidence(panel, MODEL, {"expression": "flows", "scale": "source"}, 39).p_value[0] == 1 / 40


def test_the_direction_of_the_links_matters():
    rng, n = np.random.default_rng(1), 30
    one_way = np.roll(np.eye(n), 1, axis=1)
    counts = [rng.poisson(5, n)]
    for _ in range(99):
        counts.append(rng.poisson(3 + 0.4 * counts[-1] @ one_way))
    networks = {"right": network(one_way), "reversed": network(one_way.T)}
    panel = netspread.Panel(1.0 * np.array(counts), tuple(map(str, range(n))), networks=networks)
    model = {"family": "endemic_epidemic", "endemic": "1"}
    right, reverse = (netspread.evidence(panel, model, name) for name in networks)
    assert (list(right.question), right.p_value[0], right.placebos[0]) == (["links", "timing"], 1 / 200, 199)
    assert reverse.p_value[0] > 0.05
    assert reverse.placebos[0] < 199
    # Beside controls that are idle here, the gain is that of the family's own fits.
    plain = model | {"ar": "1", "endemic": "0 + unit"}
    logliks = [
        netspread.fit(panel, *given).statistics["loglik"] for given in ([plain], [plain | {"network": "1"}, "right"])
    ]
    assert right.gain[0] == pytest.approx(logliks[1] - logliks[0], rel=0.03)


def test_a_missing_count_in_every_period_costs_little():
    counts = TRADE.counts.copy()
    counts[np.arange(len(counts)), np.arange(len(counts)) % TRADE.n_units] = np.nan
    whole, holed = (netspread.evidence(p, MODEL, SCHEMES["trade"], 19) for p in (TRADE, replace(TRADE, counts=counts)))
    assert holed.gain[0] > 0.75 * whole.gain[0] > 10


def test_a_network_adds_nothing_to_a_model_that_has_its_twin():
    both = MODEL | {"networks": {"same": {"weights": {"expression": "2 * trade", "scale": "source"}}}}
    assert netspread.evidence(TRADE, both, SCHEMES["trade"], 19).gain[:2].max() < 0.1
    own = MODEL | {"networks": {"tested": {"weights": SCHEMES["trade"]}}}
    assert netspread.evidence(TRADE, own, SCHEMES["trade"], 19).p_value.max() == 0.05


def test_another_family_is_tested_through_an_endemic_epidemic_model():
    latent = {"family": "latent_ar", "predictor": "1 + season(1)", "ar": True, "network": True}
    rows = netspread.evidence(TRADE, latent, SCHEMES["trade"], 19)
    assert (rows.p_value[0], rows.tested_through[0]) == (0.05, "negbin; ar: 1; endemic: 1 + season(1)")


@pytest.mark.parametrize(
    "weights", ["exp(-(distance / 0.15) ** 2)", "distance < 0.2", "target.population ** 0.5 * distance ** -2"]
)
def test_a_function_of_distance_is_never_beyond_distance(weights):
    rows = netspread.evidence(draw_world("gaussian", "large", 1), MODEL, weights, 19)
    assert list(rows.p_value[:2]) == [0.05, 1.0]
    assert rows.code[1] == "distance_only"


@pytest.mark.parametrize(
    ("panel", "weights", "code"),
    [
        (TRADE, "1", "uniform_weights"),
        (TRADE, "source.population * target.population", "uniform_weights"),
        (draw_world("trade", "large", 1, units=5), "trade", "too_few_units"),
        (replace(TRADE, counts=np.eye(156, 50)), "trade", "individuals"),
        (replace(TRADE, counts=0 * TRADE.counts), "trade", "no_cases"),
        (TRADE.head(3), "trade", "too_few_periods"),
    ],
)
def test_where_there_is_no_valid_test_it_says_why(panel, weights, code):
    rows = netspread.evidence(panel, MODEL | {"endemic": "1"}, weights)
    assert rows[["gain", "p_value", "p_adjusted"]].isna().all(axis=None)
    assert (rows.code == code).all() and rows.note.str.len().all()


def test_a_unit_without_a_place_stops_only_the_second_question():
    x = np.append(np.nan, TRADE.columns["x"].values[0, 1:])
    rows = netspread.evidence(replace(TRADE, columns=TRADE.columns | {"x": Column(x[None])}), MODEL, "trade", 19)
    assert list(rows.p_value.isna()) == [False, True, False]


def test_the_seed_decides_the_placebos():
    panel = draw_world("common_rise", "sparse", 5, units=20, periods=60)
    spec, weights = null_spec(model_spec(MODEL), None, 52, 60), Weights(WeightScheme(expression="trade"), panel)
    gains = [PlaceboTest(spec, weights).findings(19, seed)[0].placebo_gains for seed in (1, 1, 2)]
    assert gains[0] == gains[1] != gains[2]


@pytest.mark.parametrize(("periods", "counts", "fewest", "most"), [(104, "large", 4, 4), (5, "sparse", 0, 2)])
def test_power_is_high_with_rich_data_and_low_with_poor(periods, counts, fewest, most):
    panel = replace(draw_world("common_rise", counts, 1, units=20, periods=periods), columns={})
    scheme = WeightScheme.model_validate(SCHEMES["adjacency"])
    spec = null_spec(model_spec(MODEL | {"endemic": "1"}), scheme, 52, periods)
    results = power(PlaceboTest(spec, Weights(scheme, panel)), 19, 1, worlds=4)
    assert [each.attributed for each in results] == pytest.approx([0.1, 0.25, 0.5], rel=0.25)
    assert results[1].cases == pytest.approx(panel.counts[1:].sum(), rel=0.3)
    assert fewest <= sum(p <= 0.05 for p in results[2].p_values["links"]) <= most
