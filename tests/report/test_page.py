"""The page, as text."""

import html
import re
from pathlib import Path

import pytest
from report.made_results import HOSTILE, NAN, dataset

from netspread.errors import InputError
from netspread.report.page import Chapter, render
from netspread.validation.claims import read_claims

DATA = Path(__file__).parents[2] / "data"
PROVENANCE = {"config": {"seed": 1}}


def test_names_stay_text(made_study):
    page = (made_study / "report.html").read_text(encoding="utf-8")
    assert HOSTILE[0] not in page
    assert all(name in html.unescape(page) for name in HOSTILE)


def test_every_table_of_a_simulated_dataset_says_so(made_study):
    article = (made_study / "report.html").read_text(encoding="utf-8").split("<article")[1]
    tables = article.split("<table>")[1:]
    assert len(tables) >= 5
    assert all("simulated data" in table.split("<thead>")[0] for table in tables)


def test_the_answer_comes_first_and_long_tables_fold():
    logs = {f"net/w{k}": 1 + k / 100 for k in range(39)} | {"local": 2.0}
    page = render([Chapter(dataset(logs, failed=["seasonal"]), faults=["A figure failed."])], [], PROVENANCE)
    assert page.index("cannot tell whether a network improves") < page.index("<table>")
    assert page.index("net / w9<") < page.index("The other 30 rows") < page.index("net / w10<")
    assert "did not converge" in page
    assert "A figure failed." in page
    assert "simulated" not in page.split("</style>")[1]


def test_a_number_that_is_checked_under_two_models_counts_once():
    claims = read_claims(DATA / "published.csv", DATA / "published_runs.csv")
    statuses = {"reproduces": "reproduced"}
    rows = [
        claim.row | {"status": statuses.get(claim.expected, claim.expected), "reason": claim.row["note"], "value": 1.0}
        for claim in claims
        if claim.dataset == "measles_2005" and claim.row["quantity"] == "loglik"
    ]
    numbers = len({row["published"] for row in rows})
    assert numbers < len(rows)
    page = render([Chapter(dataset(failed=["local"]))], rows, PROVENANCE)
    assert f"{numbers} reproduced, 0 known to differ" in page
    assert "period of 52 does not give this number" in page.partition("not counted again")[2]


def test_a_second_check_must_name_the_first(tmp_path):
    text = (DATA / "published.csv").read_text(encoding="utf-8").replace('does","ar, period 12"', 'does",other')
    (tmp_path / "published.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="no other row counts this number under the model 'other'"):
        read_claims(tmp_path / "published.csv", DATA / "published_runs.csv")


def test_a_failed_published_number_is_not_folded_away():
    row = {
        "source": "Paper",
        "dataset": "d",
        "model": "m",
        "quantity": "loglik",
        "published": -744.0,
        "tolerance": 0.06,
    }
    rows = [row | {"value": -750.25, "status": "failed", "reason": ""}]
    rows.append(row | {"value": NAN, "status": "needs data", "reason": "not public"})
    page = render([Chapter(dataset(failed=["local"]))], rows, PROVENANCE)
    unfolded = re.sub(r"<details.*?</details>", "", page, flags=re.DOTALL)
    assert "1 failed" in unfolded
    assert "−750.25" in unfolded
    assert "not public" in page
