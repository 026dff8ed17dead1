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

    assert command(folder, "snakemake", "--cores", "2", "validate").returncode != 0
    table = read(folder / "results/validation.csv")
    live = table[table.value.notna()]
    assert live.dataset.value_counts().to_dict() == {"coxiellosis": 16, "ehec": 12}
    assert (live[live.quantity == "loglik"].status == "failed").all()
    waiting = table[(table.dataset == "coxiellosis") & table.value.isna()]
    assert set(waiting.status) == {"needs data"}
    assert waiting.reason.str.contains("trade.csv").all()
