"""The bulletin of made-up results. test_bulletin_study.py has one with every part."""

import re
from dataclasses import replace

import pytest
from report.bulletins import only_chapter, words
from report.made_results import HOSTILE, dataset

from netspread.answer.steps_ahead import Skill
from netspread.answer.verdict import VERDICTS
from netspread.report.bulletin import parts
from netspread.report.bulletin.page import render_bulletin
from netspread.report.page import Chapter
from netspread.report.scenarios import CAUTIONS
from netspread.results.dataset import Explosion, Run
from netspread.results.files import read_table
from netspread.results.nowcast_tables import DOUBTS
from netspread.steps import report as step


def test_it_needs_nothing_else_and_names_stay_text(made_study):
    page = (made_study / "bulletin.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert set(re.findall('(?:href|src)="([^"#]*)', page)) == {"data:,", "report.html"}
    assert words(page).startswith(HOSTILE[0])
    assert "<title>&lt;/script&gt;&lt;script&gt;alert()</title>" in page
    assert 'href="bulletin.html"' in (made_study / "report.html").read_text(encoding="utf-8")


def test_parts_that_the_study_lacks_are_left_out(made_study):
    page = (made_study / "bulletin.html").read_text(encoding="utf-8")
    assert re.findall("<h2>(.*)</h2>", page) == ["Where we are", "What is unusual", "Who is next"]
    assert "These data are simulated." in page
    assert "Spread along “a” is not shown: this is what would follow if it were the route." in words(page)


def test_where_we_are_is_the_sum_of_the_last_counts(made_study):
    chapter = only_chapter(made_study)
    series = parts.Findings(chapter).series
    fitted = read_table(made_study / "runs/made_simulated/pm/a/z/fitted.csv")
    before, now = (fitted["observed"][fitted["time"] == time].sum() for time in ("2022-05", "2022-06"))
    expected = f"In 2022-06, reports came to {now:.0f} cases, after {before:.0f} in 2022-05."
    assert expected in words(render_bulletin([chapter], ()))
    series.counts[-1, 0] = float("nan")
    assert parts._reported(series).endswith("cases. There is no count of 1 unit.")


def test_misreads_failures_and_no_cases_are_never_left_out():
    results = dataset(cases=0, simulated=True, data_warnings=["<b>day</b> and month swapped", "second", "third"])
    text = words(render_bulletin([Chapter(results)], ["made/alarms"], ["cattle"]))
    for said in (
        "Part of the study failed: made/alarms.",
        "These data are simulated.",
        "<b>day</b> and month swapped. second. The report has 1 more.",
        "there are no cases",
        "Left out for lack of files: cattle.",
    ):
        assert said in text
    assert "Where we are" not in text
    assert "Part of the study failed: made/prepare." in words(render_bulletin([], ["made/prepare"]))


def test_there_is_no_verdict_if_no_model_was_fitted():
    assert "No answer: no model could be fitted." in render_bulletin([Chapter(dataset(failed=["net/a"]))], ())


@pytest.mark.parametrize(
    ("errors", "marks"),
    [({1: 0.9, 2: 1.1, 3: 0.9}, " †††"), ({1: 0.9, 2: 0.8}, "  ‡‡"), ({1: 1.0}, "††††"), ({}, "‡‡‡‡")],
)
def test_a_forecast_is_marked_from_the_first_step_that_does_not_beat_a_flat_line(errors, marks):
    assert "".join(parts.mark_from(Skill(errors), step)[-1:] or " " for step in (1, 2, 3, 4)) == marks


def test_a_forecast_that_explodes_is_not_given(made_study):
    chapter, run = only_chapter(made_study), Run("pm", "a", "z")
    row = {"time": "2022-07", "q0.5": 7777, "q0.025": 1, "q0.975": 9999, "p_rise": 0.5}
    outlook = {"run": run, "sums": [{"scope": "total", "name": "", "steps": [row]}]}
    chapter = replace(chapter, shortlists=chapter.shortlists | {"outlook": outlook})
    assert "7,777 (1 to 9,999) ‡" in words(render_bulletin([chapter], ()))
    page = render_bulletin([replace(chapter, explosions=[Explosion(run, False, "")])], ())
    assert "No forecast is given" in page
    assert "7,777" not in page and 'class="median"' not in page


def test_every_code_has_plain_words():
    assert set(parts.SCENARIO_CAUTIONS) == set(CAUTIONS)
    assert set(parts.NOWCAST_DOUBTS) == set(DOUBTS)
    for reason in VERDICTS:
        assert not re.search(r"placebo|scheme|backtest|\bruns?\b", parts.VERDICTS[reason].format(name="x"))


def test_a_fault_in_the_bulletin_does_not_cost_the_report(made_study, tmp_path, monkeypatch):
    monkeypatch.setattr(parts.Series, "of", lambda text: 1 / 0)
    step.report(made_study, tmp_path / "report.html", tmp_path / "bulletin.html")
    assert (tmp_path / "report.html").exists()
    assert "There is no bulletin" in (tmp_path / "bulletin.html").read_text(encoding="utf-8")
