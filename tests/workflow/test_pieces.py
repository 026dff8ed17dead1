"""The file that declares the papers' tables and figures."""

import re

import pytest
import yaml
from helpers import ROOT

from netspread.config.members import axes
from netspread.config.plan import load_plan, plan_of
from netspread.errors import InputError
from netspread.validation.claims import read_claims
from netspread.validation.omissions import check_claims
from netspread.validation.pieces import read_pieces
from netspread.validation.recomputing import judge

FILE = ROOT / "data/published_pieces.yaml"
PIECES = [piece for paper in read_pieces(FILE).values() for piece in paper.pieces.values()]
CLAIMS = read_claims(ROOT / "data/published.csv", ROOT / "data/published_runs.csv")


def lookups(piece):
    table = piece.table
    return [row.lookup(column) for row in table.rows for column in table.columns.values()] if table else []


def test_every_published_number_has_a_cell():
    cells = {(piece.dataset, lookup) for piece in PIECES for lookup in lookups(piece)}
    assert [claim.row for claim in CLAIMS if (claim.dataset, claim.lookup) not in cells] == []


def test_the_config_has_every_run_of_every_piece():
    datasets = load_plan(ROOT / "config.yaml").study.datasets
    for piece in PIECES:
        runs = piece.figure.runs if piece.figure else [run for lookup in lookups(piece) for run in lookup.runs]
        for dataset in (datasets[name] for name in (piece.dataset, piece.stand_in) if name):
            for model, weights, prior in (run.split("/") for run in runs):
                own_weights, own_priors = axes(dataset.models[model], list(dataset.weights), list(dataset.priors))
                assert weights in own_weights and prior in own_priors, piece.title


def test_the_lectures_examples_exist():
    named = {name for piece in PIECES for each in piece.analyses for name in re.findall(r"examples/\w+", each.example)}
    assert named and all((ROOT / name / "config.yaml").is_file() for name in named)


def test_a_number_can_be_known_to_differ_before_its_data_are_there():
    (pairs,) = (claim for claim in CLAIMS if claim.row["quantity"] == "network pairs")
    assert [judge(pairs, value)[0] for value in (185 * 184, 184 * 183)] == ["differs", "failed"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("quantity: loglik", "quantity: logilk", "did you mean 'loglik'"),
        ("run: poisson_trend/none/none", "run: poisson_trend", "as model/weights/prior"),
        ("names: [1, Poisson, ", "names: [1, ", "row 1 has 3 names for 4 headings"),
        ("quantity: ses, of: PM", "quantity: ses", "`of` must name one of the runs"),
        (", against: pm/herd_size/z5", "", "needs `against`"),
        ("dataset: ehec", "dataset: ehec_simulated", "belongs under stand_in"),
        ("stand_in: coxiellosis_simulated", "stand_in: salmonella", "must say so"),
        ("[H³ 3, PM 3]", "[H³ 3]", "one for each of the 2 runs"),
        ("        figure: {name: unit_map}\n", "", "exactly one of"),
    ],
)
def test_a_fault_is_named_with_its_line_before_any_fit(tmp_path, monkeypatch, old, new, message):
    monkeypatch.chdir(ROOT)
    (tmp_path / "pieces.yaml").write_text(FILE.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    config = yaml.safe_load((ROOT / "config.yaml").read_text(encoding="utf-8"))
    config["validation"]["pieces"] = str(tmp_path / "pieces.yaml")
    with pytest.raises(InputError, match=rf"pieces.yaml line \d+.*{message}"):
        check_claims(plan_of(config))
