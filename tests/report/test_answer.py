"""The verdict, on constructed tables."""

import pytest
from report.made_results import dataset, with_evidence

from netspread.report.answer import answer

HELPS = {"net/trade": 1.0, "net/near": 1.1, "local": 1.2}
FLAT = "the scheme is flat: it links all units alike"


@pytest.mark.parametrize(
    ("schemes", "verdict", "weights"),
    [
        ({"trade": (0.005, 0.005), "near": (0.001, 0.5)}, "beyond_distance", "trade"),
        ({"trade": (0.01, 0.5), "near": (0.005, 1.0)}, "links", "near"),
        ({"trade": (0.05,)}, "links", "trade"),
        ({"trade": (0.3, 0.005)}, "common_rise", "trade"),
        ({"trade": (0.3, 0.5), "near": (0.6, 1.0)}, "common_rise", None),
        ({"trade": (0.04, 0.5), "near": (0.6, 1.0)}, "cannot_tell", "trade"),
        ({"trade": (0.005, 0.04), "near": (0.6, 1.0)}, "links", "trade"),
        ({"trade": (0.04,), "near": FLAT}, "links", "trade"),
        ({"trade": FLAT}, "common_rise", "trade"),
        ({"trade": "too few units"}, "not_tested", "trade"),
        ({}, "not_tested", "trade"),
    ],
)
def test_better_forecasts_alone_never_make_the_links_matter(schemes, verdict, weights):
    result = answer(with_evidence(dataset(HELPS, default_p=0.001), **schemes))
    assert (result.verdict, result.weights, result.forecasts.outcome) == (verdict, weights, "helps")


def test_links_can_matter_without_better_forecasts():
    result = answer(with_evidence(dataset(HELPS | {"local": 0.9}), trade=(0.005, 0.005)))
    assert (result.verdict, result.forecasts.outcome) == ("beyond_distance", "no help")


@pytest.mark.parametrize(
    ("local", "controls_gain", "verdict"), [(0.9, 20, "no_help"), (1.2, 20, "common_rise"), (1.2, 1, "cannot_tell")]
)
def test_without_a_sign_for_the_links(local, controls_gain, verdict):
    assert answer(with_evidence(dataset(HELPS | {"local": local}), controls_gain, trade=(0.4,))).verdict == verdict


def test_the_reason_for_no_test_is_in_the_headline():
    result = answer(with_evidence(dataset(HELPS, default_p=0.001), trade="too few units"))
    assert result.headline.endswith("is untested: too few units.")


def test_a_best_run_of_another_family_is_pointed_out():
    result = answer(with_evidence(dataset(HELPS | {"pm/trade/a": 0.5}), trade=(0.005,)))
    assert "The best run is of the family latent" in dict(result.links)["Tested through"]
    assert "no coordinates" in dict(result.links)["Beyond nearness"]


def test_the_credited_scheme_gets_its_own_forecast_gain():
    result = answer(with_evidence(dataset(HELPS), trade=(0.4,), near=(0.005,)))
    assert "“local” by 0.10" in dict(result.forecasts.findings)["With “near”"]
