"""A whole study on simulated counts, whose units, groups and titles hold markup, formulas and mathematics."""

import csv
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import yaml
from report.made_results import OF_A_STUDY
from studies import succeed

from netspread.results.files import read_json

pytestmark = [pytest.mark.study, pytest.mark.xdist_group("odd names")]
TAG = "<odd>"
IDS = [f"=id{k}{TAG}" for k in range(4)]
NAMES = [f"@name{k}</script>{TAG}$x^$" for k in range(4)]
GROUPS = [f"+group{k // 2}{TAG}$x^$" for k in range(4)]
WEEKS, QUIET_UNIT, GROWING_UNIT = 170, 2, 3
DAYS = [str(each.date()) for each in pd.date_range("2020-01-04", periods=WEEKS + 1, freq="7D")]
MODEL = {"family": "endemic_epidemic", "ar": "1", "network": "1", "endemic": "1", "title": f"=model{TAG}$x^$"}
DATASET = {
    "title": f"=title{TAG}",
    "counts": "releases.csv",
    "units": "units.csv",
    "groups": "group",
    "horizon": 3,
    "nowcast": True,
    "alarms": {"weights": "near"},
    "backtest": {"steps": 3, "start": DAYS[WEEKS - 3]},
    "evidence": False,
    "networks": {"ring": "ring.csv"},
    "weights": {"near": {"expression": "ring", "title": f"=weights{TAG}$x^$"}},
    "models": {"linked": MODEL | {"ar": "0 + unit"}},
    "scenarios": {"halved": {"links": 0.5, "units": {"group": GROUPS[0]}}},
    "levers": {"best": 2},
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """One unit has had no case of late, and one grows so fast that its paths explode and it raises an alarm."""
    folder, rng = tmp_path_factory.mktemp("odd"), np.random.default_rng(1)
    counts = np.full((WEEKS, 4), 8)
    for week in range(1, WEEKS):
        counts[week] = rng.poisson(3 + 0.3 * counts[week - 1] + 0.3 * np.roll(counts[week - 1], 1) * [0, 1, 1, 0])
    counts[-8:, QUIET_UNIT] = 0
    counts[-10:, GROWING_UNIT] = 8 * 1.8 ** np.arange(10)
    reports = [
        (DAYS[week], unit, reported, DAYS[week + delay])
        for week in range(WEEKS)
        for unit, count in zip(IDS, counts[week], strict=True)
        for delay, reported in ((1, rng.binomial(count, 0.7)), (2, count))
        if week + delay <= WEEKS
    ]
    pd.DataFrame(reports, columns=["time", "unit", "count", "as_of"]).to_csv(folder / "releases.csv", index=False)
    units = {"unit": IDS, "name": NAMES, "group": GROUPS, "x": [0, 0, 1, 1], "y": [0, 1, 0, 1]}
    pd.DataFrame(units).to_csv(folder / "units.csv", index=False)
    pd.DataFrame({"source": np.roll(IDS, 1), "target": IDS}).to_csv(folder / "ring.csv", index=False)
    (folder / "config.yaml").write_text(yaml.safe_dump({"datasets": {"odd_simulated": DATASET}}))
    return folder / "results", succeed(folder, "netspread", "run", "--cores", "1", "all", "paper")


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_every_page(finished):
    for file in finished[0].glob("*.html"):
        assert "odd" not in Parsed(file.read_text(encoding="utf-8")).tags, file.name
    sections = (finished[0] / "report.html").read_text(encoding="utf-8").split("<section")
    for heading in ("Nowcast", "Alarms against", "Outlook", "Who is next", "Where the cases came", "What would a"):
        text = Parsed(next(each for each in sections if f"<h3>{heading}" in each)).text
        assert any(name in text for name in NAMES), heading


def test_every_figure_is_drawn_and_names_stay_text_in_svg(finished):
    listed = read_json(finished[0] / "figures/odd_simulated/figures.json")
    assert listed["failed"] == []
    assert {entry["file"].rpartition("/")[2].removesuffix(".png") for entry in listed["figures"]} >= OF_A_STUDY
    drawings = [ElementTree.parse(file).getroot() for file in finished[0].rglob("*_175mm.svg")]
    assert not [node for root in drawings for node in root.iter() if node.tag.endswith(("odd", "script"))]
    assert any(NAMES[GROWING_UNIT] in text for root in drawings for text in root.itertext())


def test_no_cell_is_a_formula(finished):
    guarded = set()
    for path in finished[0].rglob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert not [cell for cell in cells if re.match(r"[=@+]", cell)], path
        guarded |= {path.stem} if f"'{IDS[0]}" in cells else set()
    assert guarded >= {"nowcast", "alarms", "outlook", "sources", "scenarios", "levers"}


def test_an_explosion_has_a_name_and_its_origins_are_shown(finished):
    results, said = finished
    name = f"{NAMES[GROWING_UNIT]} ({IDS[GROWING_UNIT]})"
    assert said.count(f"paths explode in {name}") == 2
    assert f"Units: {name}" in said
    origins = list(read_json(results / "runs/odd_simulated/linked/near/none/backtest.json")["exploded"])
    listed = read_json(results / "figures/odd_simulated/figures.json")["figures"]
    caption = next(entry["caption"] for entry in listed if entry["file"].endswith("past_forecasts.png"))
    assert len(origins) > 1
    assert ", ".join(origins) in caption
