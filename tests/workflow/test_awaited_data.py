"""Blocks that wait for the user's files. The files here are simulated, so their published numbers must fail."""

import numpy as np
import pandas as pd
import yaml
from helpers import ROOT
from studies import command, copy_checkout, read

from netspread.config.plan import load_plan
from netspread.stand_ins import coxiellosis


def test_ehec_and_coxiellosis_become_live_checks_once_their_files_exist(tmp_path):
    folder = copy_checkout(tmp_path, "data")
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    published = read(ROOT / "data/published_runs.csv")
    config["datasets"] = {name: config["datasets"][name] for name in ("ehec", "coxiellosis")}
    config["validation"]["dropped"] = sorted(set(published.dataset) - set(config["datasets"]))
    for name, dataset in config["datasets"].items():
        needed = published[published.dataset == name].run.str.split("/", expand=True)
        for axis, key in enumerate(("models", "weights", "priors")):
            if kept := {own: value for own, value in dataset.pop(key, {}).items() if own in set(needed[axis])}:
                dataset[key] = kept
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    for name in config["datasets"]:
        (folder / "data" / name).mkdir()
    year, week = np.divmod(np.arange(156), 52)
    series = {"year": 2001 + year, "week": week + 1, "unit": "Bavaria"}
    pd.DataFrame(series | {"count": np.random.default_rng(2).negative_binomial(8, 0.6, 156)}).to_csv(
        folder / "data/ehec/counts.csv", index=False
    )
    coxiellosis.write(folder / "data/coxiellosis", 5)
    assert {run.weights for run in load_plan(folder / "config.yaml").runs("coxiellosis")} == {
        *("none", "neighbours", "trade", "sqrt_trade", "log_trade")
    }
    (folder / "data/coxiellosis/trade.csv").unlink()

    assert command(folder, "snakemake", "--cores", "2", "validate", "reproduction").returncode != 0
    table = read(folder / "results/validation.csv")
    live = table[table.value.notna()]
    assert live.dataset.value_counts().to_dict() == {"coxiellosis": 26, "ehec": 29}
    assert (live[live.quantity == "loglik"].status == "failed").all()
    waiting = table[(table.dataset == "coxiellosis") & table.value.isna()]
    assert set(waiting.status) == {"needs data"}
    assert waiting.reason.str.contains("trade.csv").all()

    # The page is made although the validation failed, from these data, and without the datasets that were dropped.
    pieces, page = folder / "results/reproduction", (folder / "results/reproduction.html").read_text(encoding="utf-8")
    ehec, scores = read(pieces / "held_table_3.csv"), read(pieces / "schroedle_table_3.csv")
    assert ehec["log L ours"].tolist() == live[live.quantity == "loglik"].value.tolist()
    assert ehec.remarks.str.contains("log L: failed").all()
    assert scores["logS PM ours"].notna().tolist() == [True, True, False, False, False, False, False]
    assert scores.remarks[2:].str.contains("trade.csv").all()
    assert read(pieces / "held_table_1.csv").remarks.str.contains("drops it on purpose").all()
    assert {"held_figure_4.pdf", "schroedle_figure_3.pdf"} <= {file.name for file in pieces.iterdir()}
    assert not [*pieces.glob("*simulated*"), *pieces.glob("held_figure_1.*")]
    assert 'class="n failed"' in page and "could not be drawn" not in page
