"""The simulation study's tables, on runs whose answer can be counted by eye."""

import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from netspread.stand_ins.coxiellosis import simulate

STUDY = runpy.run_path(str(ROOT / "examples" / "network_recovery" / "study.py"))


def runs():
    """Three seeds, in which every scheme scores 1 and every interval holds the truth."""
    index = pd.MultiIndex.from_product([[1, 2, 3], STUDY["FAMILIES"], STUDY["SCHEMES"]])
    limits = {"lower": 0.9, "estimate": 1, "upper": 1.1}
    columns = {f"{name}_{part}": truth * k for name, truth in STUDY["TRUTH"].items() for part, k in limits.items()}
    table = pd.DataFrame({"converged": True, "logs": 1.0, "rps": 1.0, "ses": 1.0, **columns}, index)
    return table.rename_axis(["seed", "family", "weights"])


def test_coverage_counts_the_true_latent_model_only():
    table = runs()
    table.loc[(1, "latent_ar", "herd_size"), "lambda_upper"] = 0.75
    table.loc[(2, "latent_ar", "herd_size"), "rho_lower"] = 0.005
    table.loc[(3, "latent_ar", "trade"), "rho_lower"] = 0.005
    found = STUDY["coverage"](table.reset_index())[["covered", "too_low", "too_high"]]
    assert found.to_numpy().tolist() == [[2, 1, 0], [2, 0, 1], [3, 0, 0]]


def test_the_lowest_converged_score_wins_and_ties_go_to_the_first_scheme():
    table = runs()
    table.loc[(1, "latent_ar", "herd_size"), "logs"] = 0.7
    table.loc[(2, "latent_ar", "trade"), "logs"] = 0.9
    table.loc[(2, "latent_ar", "log_trade"), ["logs", "converged"]] = [0.1, False]
    found = STUDY["wins"](table.reset_index()).set_index(["family", "weights"])
    assert found.loc["latent_ar", "wins_logs"].tolist() == [1, 0, 1, 0, 0, 0, 1]
    assert found.loc["endemic_epidemic", "wins_logs"].tolist() == [3, 0, 0, 0, 0, 0, 0]
    assert found.loc[("latent_ar", "none"), "logs_above_true"] == pytest.approx(0.1)


@pytest.mark.parametrize("family", STUDY["FAMILIES"])
def test_the_sixth_year_is_scored_but_not_fitted(family):
    panel = simulate(1).panel()
    before = STUDY["fit_and_score"](panel, family, "none")
    panel.counts[5] += 3
    after = STUDY["fit_and_score"](panel, family, "none")
    assert np.isfinite(before["lambda_estimate"]) and after["lambda_estimate"] == before["lambda_estimate"]
    assert after["logs"] > before["logs"]


def test_verdicts_are_counted_by_stand_in_and_credits_by_scheme():
    columns = ["seed", "weights", "p_value", "p_adjusted", "verdict", "named"]
    rows = [
        (1, "herd_size", 0.005, 0.01, "links", "herd_size"),
        (1, "trade", 0.04, 0.04, "links", "herd_size"),
        (2, "herd_size", 0.04, 0.08, "cannot_tell", "herd_size"),
        (2, "trade", 0.5, 0.5, "cannot_tell", "herd_size"),
        (3, "trade", 0.005, 0.005, "links", "trade"),
    ]
    evidence = pd.DataFrame(rows, columns=columns).assign(question="links")
    assert STUDY["verdicts"](evidence).to_numpy().tolist() == [["cannot_tell", 1, 1], ["links", 2, 1]]
    assert STUDY["credits"](evidence)[["alone", "adjusted"]].to_numpy().tolist() == [[2, 1], [2, 2]]
