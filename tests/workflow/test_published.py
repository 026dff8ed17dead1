"""The default study from cold, against the published numbers."""

import shutil

import pandas as pd
import pytest
from studies import command, copy_checkout, read, succeed

pytestmark = pytest.mark.xdist_group("default study")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = copy_checkout(tmp_path_factory.mktemp("papers"), "data", "config.yaml")
    succeed(folder, "snakemake", "--cores", "2")
    return folder


def test_every_published_number_has_its_expected_status(study):
    table = read(study / "results/validation.csv")
    assert table.status.value_counts().to_dict() == {"reproduced": 107, "needs data": 62, "differs": 15}
    assert (table.status == table.expected.replace("reproduces", "reproduced")).all()
    live = table[table.status != "needs data"]
    assert ((live.value - live.recomputed.fillna(live.published)).abs() <= live.tolerance).all()
    assert table[table.status != "reproduced"].reason.notna().all()


def test_every_run_converges_and_every_figure_is_drawn(study):
    runs = pd.concat(map(read, study.glob("results/tables/*/runs.csv")))
    assert len(runs) == 63
    assert runs.converged.all()
    assert "could not be drawn" not in (study / "results/report.html").read_text()


def test_every_table_of_the_stand_in_says_simulated(study):
    tables = [*study.glob("results/tables/coxiellosis_simulated/*.csv")]
    tables += study.glob("results/runs/coxiellosis_simulated/*/herd_size/*/**/*.csv")
    assert len(tables) > 30
    assert all((read(table).data == "simulated").all() for table in tables)


def test_a_number_that_drifts_fails_the_rule(study, tmp_path):
    copy = shutil.copytree(study, tmp_path / "drifted")
    counts = pd.read_csv(copy / "data/meningococcal/counts.csv")
    counts.loc[40, "count"] += 9
    counts.to_csv(copy / "data/meningococcal/counts.csv", index=False)
    done = command(copy, "snakemake", "--cores", "2", "validate")
    assert done.returncode != 0
    assert "published numbers failed" in done.stdout
    failed = read(copy / "results/validation.csv").query("status == 'failed'")
    assert set(failed.dataset) == {"meningococcal"}
    assert "loglik" in set(failed.quantity)
    assert command(copy, "snakemake", "--cores", "2", "validate").returncode != 0
