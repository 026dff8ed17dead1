"""The verdict, on constructed tables."""

import pytest
from report.made_results import TOO_FEW, UNIFORM, dataset, with_evidence

from netspread.answer import forecasts
from netspread.answer.verdict import VERDICTS, answer
from netspread.report import forecast_gain
from netspread.report.answer import HEADLINES, headlines
from netspread.report.links import link_findings

HELPS = {"net/trade": 1.0, "net/near": 1.1, "local": 1.2}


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
        ({"trade": (0.04,), "near": UNIFORM}, "links", "trade"),
        ({"trade": UNIFORM}, "common_rise", "trade"),
        ({"trade": TOO_FEW}, "not_tested", "trade"),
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
    result = answer(with_evidence(dataset(HELPS, default_p=0.001), trade=TOO_FEW))
    assert headlines(result).main.endswith("is untested: too few units.")


def test_a_best_run_of_another_family_is_pointed_out():
    result = answer(with_evidence(dataset(HELPS | {"pm/trade/a": 0.5}), trade=(0.005,)))
    assert "The best run is of the family latent" in dict(link_findings(result))["Tested through"]
    assert "no coordinates" in dict(link_findings(result))["Beyond nearness"]


def test_the_credited_scheme_gets_its_own_forecast_gain():
    result = answer(with_evidence(dataset(HELPS), trade=(0.4,), near=(0.005,)))
    assert "“local” by 0.10" in dict(forecast_gain.forecast_findings(result))["With “near”"]


def test_each_reason_has_its_headline():
    assert HEADLINES.keys() == VERDICTS.keys()
    assert forecast_gain.HEADLINES.keys() == forecasts.OUTCOMES.keys()


def test_a_title_is_no_template():
    assert "“{name}”" in headlines(answer(with_evidence(dataset(HELPS), **{"{name}": (0.005,)}))).main
