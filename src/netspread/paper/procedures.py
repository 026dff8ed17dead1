"""The comparisons and tests that were run, as their result tables record them."""

import math
from collections.abc import Iterator

from netspread.paper.equations import Keys
from netspread.paper.references import Bibliography
from netspread.paper.selection import Selection
from netspread.report.wording import counted, joined
from netspread.results.dataset import DatasetResults, Row

_QUESTIONS = {
    "links": (
        "The test “links” asks whether it matters who is linked to whom. Its statistic is the gain in log-likelihood "
        "when the scheme joins an endemic-epidemic model that has a level for each unit and control networks: all "
        "pairs alike, weights by the target's size, and the weights expected from each unit's totals. Placebo networks "
        "have the same weights on other pairs of units, and keep each unit's totals."
    ),
    "beyond_distance": (
        "The test “beyond_distance” adds kernels of distance to the controls, and its placebos exchange weights only "
        "between pairs that are about as far apart."
    ),
    "timing": (
        "The test “timing” asks whether a source's residuals, from a model without a network, lead those of its "
        "targets along the scheme's net flow more than they follow them. It is one-sided and needs no placebos."
    ),
    "arrival": (
        "The test “arrival” asks whether the scheme predicts the order of the units' first cases beyond population and "
        "any distances, in a hazard model with a free factor for each period. It too is tested against placebos."
    ),
}


def forecast_comparisons(selection: Selection, config: Keys, cite: Bibliography) -> Iterator[str]:
    results = selection.results
    if runs := list(results.scores):
        schedules: dict[str, list[str]] = {}
        for model in dict.fromkeys(run.model for run in runs):
            refit = config["models"][model]["refit"] or config["refit"]
            text = {"every": "refitted at every origin", "once": "fitted once, before the first"}.get(
                refit, f"refitted every {refit} periods"
            )
            schedules.setdefault(text, []).append(results.model_title(model))
        refits = "; ".join(
            text + f" ({joined(models, len(models))})" * (len(schedules) > 1) for text, models in schedules.items()
        )
        yield (
            f"Each of the last {counted(config['holdout'], 'period')} was forecast one step ahead, "
            f"with models {refits}. "
            f"The forecasts of {counted(results.scores[runs[0]]['n'], 'count')} were judged by proper scores "
            f"{cite('Czado et al. 2009')}, and ranked by the mean logarithmic score."
        )
        if len(runs) > 1 and results.difference(runs[1], runs[0]).by_period:
            yield (
                "Differences in mean score were tested by a two-sided t test of the Diebold-Mariano type on their sums "
                "by period, averaged over the posterior of their autocorrelation to allow for serial dependence."
            )
        elif len(runs) > 1:
            yield (
                "Differences in mean score were tested by a two-sided permutation test that swaps the scores of single "
                "counts. It takes the counts as independent: too few periods were held out to allow for dependence."
            )
    if results.rows("backtest_scores"):
        origins = {row["origin"] for row in results.rows("backtest_scores")}
        yield (
            f"In a backtest, up to {counted(config['backtest']['steps'], 'period')} were forecast from each of "
            f"{counted(len(origins), 'scored origin')}. They were judged by the weighted interval score "
            f"{cite('Bracher et al. 2021')}, relative to a baseline's."
        )


def network_tests(results: DatasetResults, cite: Bibliography) -> Iterator[str]:
    def schemes(rows: list[Row]) -> str:
        names = dict.fromkeys(results.scheme_title(row["weights"]) for row in rows)
        return joined(names, len(names))

    rows = results.rows("evidence")
    made = [row for row in rows if not math.isnan(row["p_value"]) and not row["code"]]
    for question, text in _QUESTIONS.items():
        if own := [row for row in made if row["question"] == question]:
            yield f"{text} It was run for {schemes(own)}."
    for through, own in _grouped(made, "tested_through").items():
        yield f"For {schemes(own)}, the model of the placebo tests was: {through}."
    if drawn := [int(row["placebos"]) for row in made if row["placebos"] > 0]:
        amount = f"{min(drawn):,}" + f" to {max(drawn):,}" * (min(drawn) < max(drawn))
        yield (
            f"A placebo test drew {amount} placebos; drawing stops once 20 have done as well as the real network "
            f"{cite('Besag and Clifford 1991')}. Its p-value is the real gain's rank, but never below that of the "
            "one-sided likelihood-ratio test. For each question, Holm's method allows for the schemes tried."
        )
    for note, own in _grouped([row for row in rows if row not in made], "note").items():
        for question, same in _grouped(own, "question").items():
            yield f"The test “{question}” was not run for {schemes(same)}: {note}."
    varied = [row for row in results.rows("variants") if not math.isnan(row["p_value"])]
    for own in _grouped(varied, "weights").values():
        names = [row["variant"] for row in own]
        yield f"The test “links” was repeated for these variants of {schemes(own)}: {joined(names, len(names))}."
    if powered := [row for row in results.rows("power") if row["worlds"] > 0]:
        yield f"For {schemes(powered)}, the tests' power was estimated on data simulated from the fit."


def _grouped(rows: list[Row], key: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups
