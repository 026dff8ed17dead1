"""A simulated study with every part, 16 groups, 10 scenarios and long names that hold markup."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from report.bulletins import layouts, only_chapter, words
from studies import read, succeed

from netspread.report.bulletin.page import render_bulletin

pytestmark = [pytest.mark.study, pytest.mark.xdist_group("bulletin")]
LONG = "<img src=x> & WESTERN MOUNTAIN MUNICIPALITY OF THE UPPER WATERSHED"
ROWS, COLUMNS, WEEKS = 6, 8, 170
REPORTED_AFTER = [0.55, 0.3, 0.15]


def write_data(folder):
    """Cases spread over a grid whose east is quiet. An outbreak in four units ends the series."""
    rng, n = np.random.default_rng(2), ROWS * COLUMNS
    ids, places = [f"u{k:02}" for k in range(n)], np.array([divmod(k, COLUMNS) for k in range(n)])
    borders = np.abs(places[:, None] - places).sum(axis=2) == 1
    counts = np.zeros((WEEKS, n), int)
    for t in range(1, WEEKS):
        mean = 0.35 * counts[t - 1] + 0.3 * (counts[t - 1] / borders.sum(axis=1)) @ borders
        mean += np.exp(0.6 - 0.75 * places[:, 1] + 0.5 * np.cos(2 * np.pi * t / 52))
        mean[[8, 9, 16, 17]] += 14 * (t >= WEEKS - 3)
        counts[t] = rng.poisson(mean * rng.gamma(8, 1 / 8, n))
    is_out = np.add.outer(np.arange(WEEKS), np.arange(len(REPORTED_AFTER)))[:, None] < WEEKS
    reports = np.where(is_out, rng.multinomial(counts, REPORTED_AFTER), np.nan).reshape(WEEKS * n, -1)
    weeks = pd.date_range("2021-01-04", periods=WEEKS, freq="7D").strftime("%G-W%V")
    cells = pd.MultiIndex.from_product([weeks, ids], names=["time", "unit"])
    pd.DataFrame(reports, cells).add_suffix("w").to_csv(folder / "reports_simulated.csv", float_format="%d")
    units = {"unit": ids, "name": [f"{LONG} {k}" for k in range(n)]}
    units["region"] = [f"{LONG} {row // 3 * COLUMNS + column}" for row, column in places]
    pd.DataFrame(units).to_csv(folder / "units.csv", index=False)
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    features = [
        {"type": "Feature", "properties": {"unit": unit}}
        | {"geometry": {"type": "Polygon", "coordinates": [(square + place[::-1]).tolist()]}}
        for unit, place in zip(ids, places, strict=True)
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bulletin")
    write_data(folder)
    model = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "endemic": "1 + x + season(1)"}
    measures = [{"links": 1.5}, {"links": 0.5, "from": "2023-W01"}, *({"links": k / 10} for k in range(8))]
    dataset = {
        "title": f"{LONG} {LONG}",
        "counts": {"file": "reports_simulated.csv", "layout": "delays"},
        "units": "units.csv",
        "map": {"file": "map.geojson", "coordinates": "planar", "id": "unit"},
        "groups": "region",
        "nowcast": True,
        "alarms": {"periods": 4},
        "horizon": 4,
        "backtest": {"steps": 3, "start": "2024-W01"},
        "networks": {"adjacency": {"file": "map.geojson", "id": "unit"}},
        "weights": {"borders": {"expression": "adjacency", "scale": "source", "title": LONG}},
        "models": {"linked": model | {"network": "1"}},
        "scenarios": {f"a_measure_with_a_name_that_goes_on_and_on_{k}": each for k, each in enumerate(measures)},
        "levers": {"best": 3},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump({"datasets": {"grid_simulated": dataset}}, sort_keys=False))
    assert str(folder / "results/bulletin.html") in succeed(folder, "netspread", "run", "--cores", "1")
    return folder


def bulletin(study):
    return (study / "results/bulletin.html").read_text(encoding="utf-8")


def test_it_has_every_part_with_the_numbers_of_the_tables(study):
    page, tables = bulletin(study), study / "results/tables/grid_simulated"
    text = words(page)
    assert len(re.findall("<h2>", page)) == 5 and text.count("How far to trust it") == 6
    assert page.count("<figure") == 2 and "<img" not in page and "<img src=x>" in text
    assert not re.search(r"backtest|placebo|nowcast|flat line|scheme|\bruns?\b", text)

    nowcast = read(tables / "nowcast.csv").query("scope == 'total'").iloc[-1]
    assert f"is {nowcast['reported']:.0f}, and is likely to come to {nowcast['q0.5']:.0f}" in text
    total = read(study / "results/runs/grid_simulated/linked/borders/none/outlook.csv").query("scope == 'total'")
    first, last = ("{:.0f} ({:.0f} to {:.0f})".format(*total[["q0.5", "q0.025", "q0.975"]].iloc[k]) for k in (0, 3))
    assert re.search(rf"all {re.escape(first)} .*{re.escape(last)} [†‡]", text)
    more_links = read(tables / "scenarios.csv").query("scope == 'total'").iloc[0]
    assert "adds {:.0f} ({:.0f} to {:.0f})".format(*-more_links[["averted", "upper", "lower"]]) in text
    assert "If infected animals or people spread at home instead" in text

    groups = re.search("cases in</th>.*?</table>", page, re.DOTALL)[0].count("<tr>") - 1
    assert f"{16 - groups} more groups not shown" in text
    assert f"{10 - page.count('<bdi>a_measure_')} more scenarios not shown" in text


def test_it_stays_on_one_page_even_with_every_warning(study):
    chapter = only_chapter(study / "results")
    doubt = {"evidence": "spread_not_shown", "caution": "shared_shocks undetermined growth depletion"}
    tables = dict(chapter.results.tables) | {"scenarios": [row | doubt for row in chapter.results.rows("scenarios")]}
    info = chapter.results.info | {"data_warnings": [LONG * 9] * 9}
    crowded = replace(chapter, results=replace(chapter.results, info=info, tables=tables))
    page = render_bulletin([crowded, chapter], [f"{LONG} {k}" for k in range(9)], [LONG])
    assert "is not shown: this is what would follow if it were the route. A cut link" in words(page)
    (study / "crowded.html").write_text(page, encoding="utf-8")
    assert layouts(bulletin(study), page) == [(1, 1, True), (2, 2, True)]


def test_it_goes_when_the_results_change(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "study")
    config = folder / "config.yaml"
    config.write_text(config.read_text().replace("negbin", "poisson"))
    succeed(folder, "netspread", "run", "--cores", "1", "fits")
    assert not (folder / "results/bulletin.html").exists()
