"""A lead is called clear only as far as its test reaches."""

import math

import pytest
from report.made_results import dataset, run_of

from netspread.answer.verdict import answer
from netspread.report.backtest import backtest_findings, backtest_headline
from netspread.report.forecast_gain import CAVEATS, forecast_cautions

LOGS = {"net/trade": 1.0, "local": 1.2}
PAIR = ("net/trade", "local")


@pytest.mark.parametrize(
    ("keys", "caveat"),
    [
        ({"logs": LOGS, "default_p": 0.001}, "few_periods"),
        ({"logs": LOGS, "default_p": 0.001, "units": 1}, "few_periods"),
        ({"logs": LOGS, "by_period": {PAIR: 0.01}, "holdout": 26, "frequency": 52}, "part_of_year"),
        ({"logs": LOGS, "by_period": {PAIR: 0.01}, "holdout": 52, "frequency": 52}, None),
        ({"logs": LOGS, "by_period": {PAIR: 0.5}, "holdout": 26, "frequency": 52}, None),
        ({"aic": {"net/trade": 100.0, "local": 150.0}}, "in_sample"),
    ],
)
def test_a_clear_gain_says_what_it_assumes(keys, caveat):
    found = answer(dataset(**keys))
    assert found.forecasts.caveat == caveat
    assert set(forecast_cautions(found)) & set(CAVEATS.values()) == ({CAVEATS[caveat]} if caveat else set())


def backtested(against_local, against_flat, origins=52):
    results = dataset(aic={"net/trade": 100.0, "local": 101.0}, frequency=52)
    who = {name: {"kind": "run"} | run_of(name)._asdict() for name in PAIR}
    who["flat"] = {"kind": "baseline"} | run_of("flat")._asdict()
    common = {"scope": "units", "step": "all", "ranked": True, "n": 99, "coverage_95": 0.95}
    results.tables["backtest"] = [own | common | {"relative_wis": 0.8 + k / 10} for k, own in enumerate(who.values())]
    results.tables["backtest_comparisons"] = [
        who["net/trade"]
        | {f"other_{k}": v for k, v in who[other].items()}
        | {"difference": -1, "margin": 1, "p_value": p}
        for other, p in (("local", against_local), ("flat", against_flat))
    ]
    results.backtest.update(origins=list(range(origins)), steps=1)
    return answer(results)


@pytest.mark.parametrize(
    ("given", "ending"),
    [
        ((0.01, 0.01), "times the error of a flat line."),
        ((0.3, 0.01), "lead over “local” could be chance."),
        ((0.01, 0.04), "lead over a flat line could be chance."),  # as the best of two
        ((0.01, 0.01, 30), "may not hold in other seasons."),
        ((math.nan, math.nan, 5), "too few origins to test the differences, which could be chance."),
    ],
)
def test_the_backtests_headline_says_whether_the_lead_is_chance(given, ending):
    assert backtest_headline(backtested(*given)).endswith(ending)


def test_a_networks_gain_in_the_backtest_is_tested():
    assert "could be chance (p = 0.30" in dict(backtest_findings(backtested(0.3, 0.01)))["A network in the backtest"]
