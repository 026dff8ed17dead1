"""When the answer claims spread, and what it says of the other explanations, on constructed tables."""

import pytest
from report.made_results import UNIFORM, dataset, with_evidence
from scipy.stats import chi2

from netspread.answer.verdict import answer
from netspread.report.answer import headlines
from netspread.report.links import explanations_table, link_findings

HELPS = {"net/trade": 1.0, "local": 1.2}
YES, NO = 0.005, 0.4


def answered(variants=(), **questions):
    results = with_evidence(dataset(HELPS, default_p=0.001), trade=questions)
    results.tables["variants"] = [
        {"weights": "trade", "variant": name, "question": "links", "gain": gain, "p_value": p, "note": "", "code": ""}
        for name, gain, p in variants
    ]
    return answer(results)


@pytest.mark.parametrize(
    ("questions", "verdict", "timing", "spread"),
    [
        ({"links": YES, "beyond_distance": YES, "timing": YES}, "beyond_distance", "follows", True),
        ({"links": YES, "beyond_distance": NO, "timing": YES}, "links", "follows", True),
        ({"links": YES, "beyond_distance": YES, "timing": NO}, "beyond_distance", "no_sign", False),
        ({"links": YES, "beyond_distance": YES}, "beyond_distance", "not_tested", False),
        ({"links": YES, "timing": NO, "arrival": NO}, "links", "no_sign", False),
        ({"links": NO, "timing": YES}, "common_rise", "follows", False),
        ({"links": UNIFORM, "beyond_distance": UNIFORM, "arrival": YES}, "beyond_distance", "not_tested", True),
        ({"links": UNIFORM, "arrival": YES}, "links", "not_tested", True),
        ({"links": UNIFORM, "arrival": NO}, "cannot_tell", "not_tested", False),
    ],
)
def test_spread_is_claimed_only_with_an_arrow_of_time(questions, verdict, timing, spread):
    found = answered(**questions)
    assert (found.verdict, found.scheme.timing, found.spread) == (verdict, timing, spread)
    headline = headlines(found).main
    assert ("explain spread" in headline) == spread
    assert ("cannot tell spread from a shared cause" in headline) == (questions["links"] == YES and not spread)
    assert "no spread" not in " ".join([headline, *dict(link_findings(found)).values()])


def test_of_two_schemes_with_one_verdict_the_one_that_shows_spread_is_named():
    schemes = {"trade": {"links": 0.001, "timing": NO}, "near": {"links": 0.01, "timing": YES}}
    found = answer(with_evidence(dataset(HELPS), **schemes))
    assert (found.weights, found.spread) == ("near", True)


def test_each_rival_is_ruled_out_or_not_or_untested():
    table = explanations_table(answered(links=YES, timing=NO))
    assert [row[1] for row in table.rows] == [
        "ruled out",
        "could not be tested",
        "not ruled out",
        "could not be tested",
    ]
    table = explanations_table(answered([("sqrt", 18, YES)], links=YES, beyond_distance=YES, timing=YES, arrival=NO))
    assert [row[1] for row in table.rows] == ["ruled out"] * 3 + ["not ruled out", "ruled out"]


def test_variants_are_told_when_they_disagree_and_upgrade_nothing():
    variants = [("scale_mean", 0.1, 0.33), ("sqrt", 1.9, 0.026), ("reversed", 7.0, 0.005)]
    found = answered(variants, links=0.025)
    assert found.scheme.variant_tally == {"passed": 2, "tried": 3}
    assert "in 2 of 3 variants" in headlines(found).main
    assert "reversed network fits clearly better, with a gain of 7.0 against 4.0" in headlines(found).main
    failing = answered(variants, links=NO)
    assert (failing.verdict, "would beat its placebos in 2 of 3" in headlines(failing).main) == ("common_rise", True)
    assert "variant" not in headlines(answered([("sqrt", 19, YES), ("reversed", 21, YES)], links=YES)).main


def test_the_floor_is_where_the_likelihood_ratio_reaches_the_level():
    found = answer(with_evidence(dataset(HELPS), trade=(0.01,), near=(0.3,)))
    floors = [found.evidence.floor(scheme.links) for scheme in found.evidence.tested]
    assert [chi2.sf(2 * floor, 1) / 2 for floor in floors] == pytest.approx([0.025, 0.05])


def test_an_unrelated_model_has_no_say_on_the_network():
    alone, joined = (answer(dataset(HELPS | more, default_p=0.001)) for more in ({}, {"pm_local/none/a": 0.5}))
    assert headlines(joined).forecasts == headlines(alone).forecasts == "The network “trade” improves the forecasts."
    assert headlines(joined).best_forecaster == "Of all runs, “pm_local” forecasts best."
    # Nor can it stand in for the same model without the network.
    assert answer(dataset({"net/trade": 1.0, "pm_local/none/a": 0.5})).forecasts.outcome == "not tested"
    # A network run that has no such match does not hide one that has.
    assert answer(dataset(HELPS | {"pm/trade/a": 0.5}, default_p=0.001)).forecasts.outcome == "helps"
