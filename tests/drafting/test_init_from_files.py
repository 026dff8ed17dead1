import json
import re
import shutil
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import EXTERNAL, ROOT, needs_external

from netspread.checking import read_dataset
from netspread.cli import main
from netspread.config.document import read_document
from netspread.config.plan import load_plan
from netspread.config.quoting import comment, flow
from netspread.errors import InputError

PLACES = ["Aheim", "Bedorf", "Cestadt", "Dorf"]
DAYS = [str(date(2021, 1, 4) + timedelta(k)) for k in range(84)]
WEEKS = DAYS[::7]
SAMPLES = ROOT / "tests" / "data"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(count="cases", **axes):
    frame = pd.DataFrame(product(*axes.values()), columns=list(axes))
    return frame.assign(**{count: np.random.default_rng(1).poisson(8, len(frame))})


def weekly(count="cases", **more):
    return table(count, date=WEEKS, district=PLACES, **more)


def wide(headers, **rows):
    (name, labels), *_ = rows.items()
    return pd.DataFrame(np.random.default_rng(1).poisson(8, (len(labels), len(headers))), columns=headers).pipe(
        lambda frame: pd.concat([pd.Series(labels, name=name), frame], axis=1)
    )


def line_list(**more):
    rng = np.random.default_rng(1)
    columns = {"onset": DAYS, "town": PLACES, "age": range(90)} | more
    return pd.DataFrame({"id": range(200)} | {name: rng.choice(values, 200) for name, values in columns.items()})


def init(*paths, **frames):
    for name, frame in frames.items():
        frame.to_csv(f"{name}.csv", index=False)
    assert main(["init", "study", "--from", *map(str, paths), *(f"{name}.csv" for name in frames)]) == 0


def config():
    return Path("study/config.yaml").read_text(encoding="utf-8")


def open_keys():
    return re.findall(r"(?m)^ *(\S+): CHOOSE$", config())


def read(**answers):
    """The first dataset and its panel, once exactly these keys are filled in and `check` has passed."""
    assert sorted(open_keys()) == sorted(answers)
    text = re.sub(r"(?m)(\S+): CHOOSE$", lambda found: f"{found[1]}: {flow(answers[found[1]])}", config())
    Path("study/config.yaml").write_text(text, encoding="utf-8")
    assert main(["check", "--configfile", "study/config.yaml"]) == 0
    plan = load_plan(Path("study/config.yaml"))
    name, dataset = next(iter(plan.datasets.items()))
    return dataset, read_dataset(plan, name)


def squares(names, key):
    def feature(k, name):
        ring = [[k, 0], [k + 1, 0], [k + 1, 1], [k, 1], [k, 0]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"OBJECTID": k + 1, key: name}, "geometry": shape}

    features = [feature(k, name) for k, name in enumerate(names)]
    Path("map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return "map.geojson"


def test_plain_files_need_no_edit():
    counts = table("Fälle", Jahr=[2020, 2021, 2022], Monat=range(1, 13), Kreis=PLACES)
    moves = pd.DataFrame({"Datum": DAYS[:12], "Herkunft": PLACES * 3, "Ziel": PLACES[::-1] * 3, "Anzahl": range(1, 13)})
    init(
        squares(PLACES, "GEN"),
        export=counts.assign(Inzidenz=counts["Fälle"] / 3),
        places=pd.DataFrame({"Name": PLACES, "Einwohner": [10, 20, 30, 40]}),
        moves=moves,
    )
    dataset, panel = read()
    assert (panel.counts.shape, panel.counts.sum()) == ((36, 4), counts["Fälle"].sum())
    assert (dataset.population, dataset.map.id, dataset.holdout) == ("Einwohner", "GEN", 7)
    assert len(panel.networks["adjacency"].source) == 6
    assert panel.networks["moves"].totals().sum() == 78
    assert "season(1)" in config() and list(dataset.models)[:2] == ["no_network", "with_network"]
    assert Path("study/Snakefile").is_file() and Path("study/profiles/default/config.yaml").is_file()


def test_one_yearly_series_gets_neither_season_nor_network():
    init(counts=table(year=range(2000, 2020)))
    assert list(read()[0].models) == ["no_network", "forecast"] and "season" not in config()


def test_coordinates_alone_give_a_distance_kernel():
    init(counts=weekly(), places=pd.DataFrame({"name": PLACES, "easting": [0, 5, 10, 15], "northing": 0}))
    assert read()[0].weights["distance_kernel"].estimate == {"range": 5}


def test_the_contest_is_fair():
    moves = pd.DataFrame({"from": PLACES, "to": PLACES[::-1], "animals": [3, 1, 4, 2]})
    init(squares(PLACES, "name"), counts=weekly(), moves=moves)
    dataset = read()[0]
    assert {name: w.scale for name, w in dataset.weights.items()} == dict.fromkeys(
        ["moves", "adjacency", "distance_kernel"], "source"
    )
    with_network, without = dataset.models["forecast"], dataset.models["forecast_no_network"]
    assert (with_network.preset, with_network.uses_weights, without.uses_weights) == ("forecast", True, False)
    assert (with_network.without_network(), with_network.refit) == (without.without_network(), without.refit)


def test_a_series_that_is_too_short_for_the_preset_goes_without():
    init(counts=table(date=WEEKS[:4], district=PLACES))
    assert list(read()[0].models) == ["no_network"]


def test_a_file_a_year_takes_its_year_from_the_name():
    year = table(week=range(1, 53), district=PLACES)
    init(flu_2021=year, flu_2022=year[::-1])
    panel = read()[1]
    assert (panel.calendar.label(103), panel.counts.sum()) == ("2022-W52", 2 * year.cases.sum())


def test_other_tables_of_counts_are_other_datasets():
    init(measles=weekly(), mumps=weekly())
    assert list(yaml.safe_load(config())["datasets"]) == ["measles", "mumps"]


@pytest.mark.parametrize(
    ("frame", "total"),
    [
        (line_list(), 200),
        (line_list().rename(columns={"id": "case_number"}), 200),
        (table(date=DAYS, district=PLACES), table(date=DAYS, district=PLACES).cases.sum()),
        (wide(DAYS, district=PLACES), wide(DAYS, district=PLACES)[DAYS].sum().sum()),
    ],
)
def test_days_are_added_up_to_weeks(frame, total):
    init(export=frame)
    panel = read()[1]
    assert (panel.counts.shape, panel.counts.sum()) == ((12, 4), total)


def test_an_sts_object_brings_its_neighbours():
    init(SAMPLES / "tables" / "sts.rds")
    dataset, panel = read(cumulative=False)  # its invented counts never fall
    assert "adjacency" in dataset.weights and "adjacency" in panel.networks


@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        (weekly().assign(deaths=[0, 1] * 24), ["count"]),
        (weekly("cases_per_100k"), ["count"]),
        (weekly("number_of_beds"), ["count"]),
        (weekly("value").assign(measure="rate"), ["count"]),
        (weekly("cum_cases"), ["cumulative"]),
        (weekly().iloc[1:], ["absent"]),
        (weekly("no_of_cases").drop([1, 5, 6, 9, 30]), ["absent"]),
        (weekly().replace({"cases": {8: "<5"}}), ["missing"]),
        (weekly(age=["0-4", "5-14", "0-14"]), ["exclude"]),
        (table(month=[f"01/{k:02}/2021" for k in range(1, 13)], district=PLACES), ["time_format"]),
        (wide(["measles", "mumps", "rubella"], date=WEEKS), ["layout"]),
        (wide(list(range(2010, 2022)), week=range(1, 53)), ["layout"]),
        (wide([f"W{k}" for k in range(1, 53)], year=range(2010, 2022)), ["layout"]),
        (line_list(reported=DAYS), ["time"]),
        (line_list(what=["Masern", "Mumps"]), ["what"]),
        (line_list(cattle=range(1, 50)), ["count", "layout"]),
        (pd.concat([line_list(), line_list()[:9]]), ["layout"]),
    ],
)
def test_what_has_two_readings_is_left_open(frame, keys):
    init(export=frame)
    assert open_keys() == keys


@pytest.mark.parametrize(
    ("name", "answers", "total"),
    [
        ("cumulative-long", {"cumulative": True, "negative": "net"}, 141),
        ("empty-cell-is-zero", {"empty": "zero"}, 24),
        ("line-list-near-duplicate", {"recode": {"Eastham.": "Eastham"}}, 11),
        ("merged-district", {"absent": "zero", "recode": {"B": "A"}}, 431),
        ("mixed-period-lengths", {"resolution": "Month", "cumulative": False}, 1158),
        ("negative-correction", {"negative": "net"}, 141),
        ("row-filter-disease", {"layout": "cases", "disease": "Bluetongue"}, 7),
        ("row-filter-indicator", {"indicator": "detections"}, 51),
        ("total-stratum-no-exclude", {"exclude": ["00+"]}, 69),
        ("total-unit-inexact", {"exclude": ["US"]}, 5226),
        ("as-of-versions", {}, 51),
    ],
)
def test_the_answers_give_the_right_total(name, answers, total):
    init(SAMPLES / "published" / f"{name}.csv")
    assert read(**answers)[1].counts.sum() == total


def test_a_name_that_differs_from_the_map_is_asked_about():
    init(squares(["Aheim", "Bedorf", "Ce-Stadt", "Dorf"], "name"), counts=weekly())
    assert len(read(recode={"Ce-Stadt": "Cestadt"})[1].networks["adjacency"].source) == 6


def test_a_list_with_each_pair_once_has_no_direction_unless_it_is_of_neighbours():
    pairs = pd.DataFrame({"from": PLACES[:-1], "to": PLACES[1:]})
    init(counts=weekly(), links=pairs, neighbours=pairs)
    networks = read(directed=True)[1].networks
    assert (len(networks["links"].source), len(networks["neighbours"].source)) == (3, 6)


def test_check_names_every_open_line(capsys, monkeypatch):
    init(export=weekly(disease=["flu", "rsv"]).assign(deaths=0))
    assert "Found: flu, rsv" in capsys.readouterr().out
    lines = [k for k, line in enumerate(config().splitlines(), 1) if line.endswith(": CHOOSE")]
    monkeypatch.chdir("study")
    assert main(["check"]) == 1
    assert list(map(int, re.findall(r"line (\d+)", capsys.readouterr().err))) == lines and len(lines) == 2


def test_only_the_unquoted_value_is_a_placeholder():
    Path("own.yaml").write_text("CHOOSE: ['CHOOSE', choose, CHOOSE one]  # CHOOSE")
    assert read_document(Path("own.yaml")).content == {"CHOOSE": ["CHOOSE", "choose", "CHOOSE one"]}
    Path("own.yaml").write_text("a: {b: [CHOOSE]}")
    with pytest.raises(InputError, match=r"line 1: a\.b\.0"):
        read_document(Path("own.yaml"))


@pytest.mark.parametrize(
    "text", ["007", "1.10", "no", "CHOOSE", 'a"b #c', "x\ny: z", "é\u2028\\\x85\0", "<<", "*a", ""]
)
def test_any_text_survives_as_a_value_and_stays_within_a_comment(text):
    written = "\n".join([*comment(text), f"{flow(text)}: {flow([text])}"])
    Path("own.yaml").write_text(written, encoding="utf-8")
    assert read_document(Path("own.yaml")).content == yaml.safe_load(written) == {text: [text]}


def test_a_fault_that_no_key_mends_leads_the_config(capsys):
    init(counts=weekly().replace({WEEKS[3]: DAYS[23]}))
    assert "another weekday" in capsys.readouterr().out
    assert config().splitlines()[1].startswith("# PROBLEM: data/counts.csv row 14")


def test_a_shapefile_brings_its_parts_and_files_within_the_folder_stay():
    pytest.importorskip("pyogrio")
    Path("study/raw").mkdir(parents=True)
    table(time=range(1, 9), unit=list("ABC")).to_csv("study/raw/counts.csv", index=False)
    init("study/raw/counts.csv", SAMPLES / "maps" / "format-shapefile" / "map.shp")
    assert read()[0].counts.file == "raw/counts.csv"
    assert {file.suffix for file in Path("study/data").iterdir()} == {".shp", ".shx", ".dbf", ".prj"}


@pytest.mark.parametrize("taken", ["config.yaml", "data/counts.csv"])
def test_nothing_is_overwritten(taken, capsys):
    weekly().to_csv("counts.csv", index=False)
    Path("study/data").mkdir(parents=True)
    Path("study", taken).write_text("mine")
    assert main(["init", "study", "--from", "counts.csv"]) == 1
    assert "already has" in capsys.readouterr().err
    assert [file.read_text() for file in Path("study").rglob("*.*")] == ["mine"]


@pytest.mark.parametrize("content", [b"", b"time,count\n", bytes(range(256)), b"unit,population\nA,5\n", b"x\n1\n"])
def test_without_counts_nothing_is_written(content, capsys):
    Path("file.csv").write_bytes(content)
    assert main(["init", "study", "--from", "file.csv"]) == 1
    assert "none of the files holds counts" in capsys.readouterr().err and not Path("study").exists()


@needs_external
def test_a_folder_of_real_files():
    Path("flu").mkdir()
    for name in ("SOURCE.md", "adjacency.csv", "counts.csv", "flows.csv", "flows_mobile_2019.csv", "units.csv"):
        shutil.copy(EXTERNAL / "flu_us_states" / name, "flu")
    init("flu")
    panel = read()[1]
    assert np.nansum(panel.counts) == pd.read_csv(EXTERNAL / "flu_us_states" / "counts.csv")["count"].sum()
    assert len(panel.networks) == 3
