"""The tutorial and the notebook's page, as they stand."""

import re

import pytest
from helpers import ROOT

import netspread

pytestmark = [pytest.mark.study, pytest.mark.xdist_group("tutorial")]


def test_it_shows_what_a_reader_sees(tutorial):
    assert len(tutorial.shown) == 3
    for block, seen in tutorial.shown:
        for line in block.splitlines():
            assert line.removesuffix("...").strip() in seen


def test_its_numbers_are_those_of_the_study(tutorial):
    results, run = netspread.read_results(tutorial.folder), "with_network/adjacency"
    share = results.table("shares", run).set_index("part")["estimate"]
    links = results.table("evidence").set_index(["weights", "question"])["p_value"]["adjacency", "links"]
    own = results.table("estimates", run).set_index("parameter")["estimate"]["lambda"]
    forecasts = results.table("forecasts", "/".join(results.table("scores").loc[0, ["model", "weights"]]))
    alarms = forecasts[forecasts["alarm"]].set_index("unit")
    for claim in (
        f"{share['ar']:.0%} of them down to the district's own past, {share['network']:.0%} to its neighbours, and "
        f"{share['endemic']:.0%} to the background",
        f"p = {links:.2f}",
        f"measles is {own:.2f}",
        f"{len(alarms)} alarms in {len(forecasts)} forecasts",
        f"{alarms['observed']['03459']:.0f} cases in the district of Osnabrück, where {alarms['mean']['03459']:.1f}",
    ):
        assert claim in tutorial.text
    assert results.table("scores")["model"].iloc[-1] == "no_network"


def test_it_ends_at_a_bulletin_whose_forecasts_are_marked_as_untested(tutorial):
    assert list((tutorial.folder / "results/check").iterdir())
    assert "‡ Untested" in (tutorial.folder / "results/bulletin.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_notebook_page_runs(tutorial, monkeypatch, figures):
    monkeypatch.chdir(tutorial.folder)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/guide/notebook.md").read_text(), re.DOTALL):
        exec(block, names)
    assert len(names["scores"]) == 8
    assert (tutorial.folder / "leer.png").read_bytes().startswith(b"\x89PNG")
    assert "endemic.vaccinated_once" in set(names["fitted"].estimates["parameter"])
