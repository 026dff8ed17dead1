"""What each rule writes, below the results folder. A name that ends in / is a folder.

The rules spell the same paths, and a test holds them to these: `read_results` judges staleness without Snakemake.
"""

from typing import NamedTuple

_RUN = "runs/{dataset}/{model}/{weights}/{prior}"
_RUN_JOB = "{dataset}/runs/{model}/{weights}/{prior}"
_TABLES = "tables/{dataset}"
CACHE = "work/"
# The job that is no part of the default target.
ON_REQUEST = "paper"


class Rule(NamedTuple):
    """`job` names a job, and so its log and its record."""

    job: str
    outputs: dict[str, str]


def _tables(*names: str) -> dict[str, str]:
    return {name: f"{_TABLES}/{name}.csv" for name in names}


RULES = {
    "stand_in": Rule("{dataset}/stand_in", {"folder": "simulated/{dataset}/"}),
    "prepare": Rule("{dataset}/prepare", {"data": "work/{dataset}/data/"}),
    "fit": Rule(
        f"{_RUN_JOB}/fit",
        {
            "summary": f"{_RUN}/fit.json",
            "estimates": f"{_RUN}/estimates.csv",
            "fitted": f"{_RUN}/fitted.csv",
            "details": f"{_RUN}/details/",
            "state": f"work/{_RUN_JOB}/fit.arrays",
        },
    ),
    "predict": Rule(
        f"{_RUN_JOB}/predict",
        {
            "forecasts": f"{_RUN}/forecasts.csv",
            "summary": f"{_RUN}/forecast.json",
            "predictive": f"work/{_RUN_JOB}/predictive.arrays",
        },
    ),
    "score": Rule(f"{_RUN_JOB}/score", {"scores": f"{_RUN}/scores.csv"}),
    "score_strata": Rule(
        f"{_RUN_JOB}/score_strata",
        {"forecasts": f"{_RUN}/forecasts_by_stratum.csv", "scores": f"{_RUN}/scores_by_stratum.csv"},
    ),
    "predict_in_sample": Rule(f"{_RUN_JOB}/predict_in_sample", {"predictive": f"work/{_RUN_JOB}/in_sample.arrays"}),
    "score_in_sample": Rule(f"{_RUN_JOB}/score_in_sample", {"scores": f"{_RUN}/scores_in_sample.csv"}),
    "horizon": Rule(
        f"{_RUN_JOB}/horizon",
        {
            "table": f"{_RUN}/horizon.csv",
            "outlook": f"{_RUN}/outlook.csv",
            "first_cases": f"{_RUN}/next.csv",
            "summary": f"{_RUN}/horizon.json",
        },
    ),
    "backtest": Rule(
        f"{_RUN_JOB}/backtest",
        {
            "table": f"{_RUN}/backtest.csv",
            "summary": f"{_RUN}/backtest.json",
            "quantiles": f"work/{_RUN_JOB}/backtest.arrays",
        },
    ),
    "simulate": Rule(f"{_RUN_JOB}/simulate", {"table": f"{_RUN}/simulations.csv"}),
    "evidence": Rule("{dataset}/evidence/{weights}", {"findings": "evidence/{dataset}/{weights}/findings.json"}),
    "power": Rule("{dataset}/power/{weights}", {"power": "evidence/{dataset}/{weights}/power.json"}),
    "variants": Rule("{dataset}/variants/{weights}", {"variants": "evidence/{dataset}/{weights}/variants.json"}),
    "compare": Rule(
        "{dataset}/compare",
        {"facts": f"{_TABLES}/dataset.json"}
        | _tables("runs", "estimates", "scores", "comparisons", "calibration", "pit")
        | _tables("scores_by_count", "likelihood_ratios", "priors"),
    ),
    "compare_in_sample": Rule("{dataset}/compare_in_sample", {"table": f"{_TABLES}/scores_in_sample.csv"}),
    "rank_backtests": Rule(
        "{dataset}/rank_backtests",
        {"facts": f"{_TABLES}/backtest.json"}
        | _tables("backtest", "backtest_comparisons", "backtest_scores", "backtest_counts")
        | _tables("next_backtest", "next_calibration"),
    ),
    "sources": Rule("{dataset}/sources", _tables("sources", "flows", "without_sources", "next")),
    "describe": Rule("{dataset}/describe", _tables("networks", "stationarity", "ledger")),
    "answer": Rule(
        "{dataset}/answer", {"answer": f"{_TABLES}/answer.json"} | _tables("evidence", "placebos", "power", "variants")
    ),
    "scenarios": Rule(
        "{dataset}/scenarios",
        _tables("scenarios", "scenarios_by_time", "measures", "levers", "lever_sets", "unanswered"),
    ),
    "nowcast": Rule("{dataset}/nowcast", _tables("nowcast", "nowcast_backtest", "nowcast_scores")),
    "alarms": Rule("{dataset}/alarms", _tables("alarms")),
    "plot": Rule("{dataset}/plot", {"figures": "figures/{dataset}/"}),
    "provenance": Rule("provenance", {"provenance": "provenance.json"}),
    "recompute": Rule("recompute", {"table": "work/validation.csv"}),
    "validate": Rule("validate", {"table": "validation.csv"}),
    "reproduction": Rule("reproduction", {"page": "reproduction.html", "pieces": "reproduction/"}),
    "report": Rule("report", {"page": "report.html", "bulletin": "bulletin.html"}),
    "paper": Rule("paper", {"paper": "paper/"}),
}


def log_of(job: str) -> str:
    return f"logs/{job}.log"


def record_of(job: str) -> str:
    return f"records/{job}.json"


def outputs_of(rule: str, wildcards: dict[str, str]) -> dict[str, str]:
    return {name: pattern.format(**wildcards) for name, pattern in RULES[rule].outputs.items()}
