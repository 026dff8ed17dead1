"""Which run's number is quoted, which stand beside it, and what is said of the evidence."""

from types import SimpleNamespace

import pytest

from netspread.answer.links import LinkEvidence
from netspread.answer.ranking import Ranking
from netspread.answer.scenarios import effects, evidence_for
from netspread.report.scenarios import averted, effect_sentence
from netspread.results.dataset import DatasetResults, Run


def questions(scheme, links, timing):
    return [
        {"weights": scheme, "question": question, "p_value": p, "p_adjusted": p, "gain": 3.0, "code": ""}
        for question, p in (("links", links), ("timing", timing))
    ]


@pytest.mark.parametrize(
    ("schemes", "expected"),
    [
        (["trade"], "spread_shown"),
        (["near"], "spread_not_shown"),
        (["trade", "near"], "spread_not_shown"),
        (["trade", "flat"], "not_tested"),
        (["other"], "not_tested"),
        ([], "no_network"),
    ],
)
def test_the_evidence_is_that_of_the_weakest_network(schemes, expected):
    rows = questions("trade", 0.01, 0.01) + questions("near", 0.01, 0.6) + questions("flat", *[float("nan")] * 2)
    assert evidence_for(LinkEvidence(DatasetResults({}, {"evidence": rows})), schemes) == expected


def test_a_network_that_showed_spread_is_quoted_with_the_range_of_those_not_clearly_worse():
    runs = {"near": (100, 50, "spread_not_shown"), "trade": (104, 20, "spread_shown"), "far": (130, 900, "not_tested")}
    common = {
        "scenario": "ban",
        "model": "m",
        "scope": "total",
        "baseline": 1000,
        "lower": 10,
        "upper": 60,
        "caution": "",
    }
    rows = [
        common | {"weights": name, "networks": name, "averted": averted, "evidence": evidence}
        for name, (_, averted, evidence) in runs.items()
    ]
    measure = {"scenario": "ban", "past": True, "first": "1", "last": "9"}
    results = DatasetResults({"units": 5}, {"scenarios": rows, "measures": [measure]})
    ranking = Ranking("aic", {Run("m", name, "none"): aic for name, (aic, *_) in runs.items()})
    (effect,) = effects(
        SimpleNamespace(results=results, ranking=ranking, runs=SimpleNamespace(by_all_steps=ranking.runs))
    )
    assert effect_sentence(results, effect) == (
        "Spread was shown for “trade”. By the model, “ban” would have averted 20 (10 to 60) of the 1,000 cases counted "
        "from 1 to 9. Over the 2 runs that are not clearly worse, 20 to 50 are averted; 1 of them only if their "
        "network were the route."
    )


def test_a_vanishing_effect_reads_as_no_cases():
    assert averted({"averted": 2.3e-10, "lower": -1e-12, "upper": 112.4}) == "0 (0 to 112)"
