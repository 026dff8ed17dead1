"""Alarms in a whole study, and the words for them."""

import numpy as np
import pandas as pd
import pytest
from studies import read, succeed

import netspread
from netspread.data.calendar import Calendar
from netspread.report.alarms import alarm_lines
from netspread.results.dataset import DatasetResults

CONFIG = """\
datasets:
  towns:
    counts: counts.csv
    frequency: 12
    holdout: 2
    evidence: false
    alarms: {periods: 6, weights: roads}
    networks: {links: links.csv}
    weights: {roads: links}
    models:
      plain: {family: endemic_epidemic, endemic: "1"}
"""


def counts_with_an_epidemic():
    counts = np.full((60, 3), 20.0)
    counts[52:, 0] = 90
    return counts


def lines(counts):
    table = netspread.alarms(netspread.Panel(counts, ("a", "b", "c")[: counts.shape[1]], Calendar(12)), periods=3)
    return "\n".join(alarm_lines(DatasetResults({}, {"alarms": table.to_dict("records")})))


def test_the_closing_lines_say_what_was_not_judged():
    counts = counts_with_an_epidemic()
    assert "In 59, the count was 90, against 20 expected: an alarm since 52." in lines(counts[:, :1])
    counts[-1], counts[-2, 1] = np.nan, np.nan
    text = lines(counts)
    assert "In 58, 1 of 2 units raised an alarm" in text and "The total was 110, against 40 expected" in text
    assert "the data go on to 59" in text and "1 unit with no count" in text
    counts[-3:] = np.nan
    assert "Nothing was judged. The last periods have no counts." in lines(counts)


@pytest.mark.filterwarnings("ignore:Past years differ")
def test_the_closing_lines_say_where_years_differ_much():
    assert "Past years differ" not in lines(counts_with_an_epidemic())
    assert "warning: Past years differ" in lines(np.repeat([30.0, 15, 20, 15, 30, 20], 12)[:, None] * np.full(3, 5))


@pytest.mark.study
def test_a_study_reports_both_kinds_of_alarm_apart(tmp_path):
    wide = pd.DataFrame(counts_with_an_epidemic().astype(int), columns=["007", "b", "c"]).rename_axis("time")
    wide.reset_index().melt("time", var_name="unit", value_name="count").to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "links.csv").write_text("source,target\n007,b\n")
    (tmp_path / "config.yaml").write_text(CONFIG)
    closing = succeed(tmp_path, "netspread", "run")

    table = read(tmp_path / "results/tables/towns/alarms.csv")
    alarms = table[table["alarm"]].groupby(["scope", "unit"]).size()
    assert alarms.to_dict() == {("units", "007"): 6, ("linked", "007"): 6, ("linked", "b"): 6, ("total", "total"): 6}
    page = (tmp_path / "results/report.html").read_text()
    for text in (closing, page):
        assert "1 of 3 units and 2 of 3 linked sets raised an alarm" in text and "an alarm since 52" in text
    assert 'alt="Counts against a normal year"' in page and "could not be drawn" not in page
    assert "surprises to a forecast are not the alarms against a normal year" in page
