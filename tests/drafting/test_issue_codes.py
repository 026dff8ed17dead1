"""`init --from` acts on the codes and fields of issues, and never on their words. All data here are simulated."""

import json
import zipfile
from copy import deepcopy
from datetime import date, timedelta
from hashlib import sha256
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.drafting import draft_check, opening
from netspread.drafting.study import draft_study
from netspread.errors import InputError, Issue

PLACES = ["Aheim", "Bedorf", "Cestadt", "Dorfen"]
DAYS = [str(date(2021, 1, 4) + timedelta(k)) for k in range(140)]
WEEKS = DAYS[::7]


def table(**axes):
    frame = pd.DataFrame(product(*axes.values()), columns=list(axes))
    return frame.assign(cases=np.random.default_rng(1).poisson(8, len(frame)) + 1)


def weekly(**more):
    return table(**{"date": WEEKS, "district": PLACES} | more)


def changed(frame, column, rows, value):
    frame = frame.astype({column: object})
    frame.loc[rows, column] = value
    return frame


def by_week(*weeks):
    """From (year, first week, last week)."""
    times = [(year, week) for year, first, last in weeks for week in range(first, last + 1)]
    frame = table(time=times, district=PLACES)
    return pd.concat([pd.DataFrame(frame.pop("time").tolist(), columns=["year", "week"]), frame], axis=1)


def running(frame):
    return frame.assign(cases=frame.groupby("district").cases.cumsum())


def with_total(name):
    return pd.concat([weekly(), weekly().groupby("date", as_index=False).cases.sum().assign(district=name)])


def line_list():
    rng = np.random.default_rng(1)
    return pd.DataFrame({"id": range(300), "onset": rng.choice(DAYS[2:-2], 300), "town": rng.choice(PLACES, 300)})


def links(*more, places=PLACES):
    pairs = [(a, b) for a, b in product(places, places) if a != b]
    return pd.DataFrame([*pairs, *more], columns=["source", "target"])


def units(places=PLACES, population=(1000, 2000, 3000, 4000)):
    return pd.DataFrame({"district": places, "population": population})


def squares(names):
    rings = [[[k, 50], [k + 1, 50], [k + 1, 51], [k, 51], [k, 50]] for k in range(len(names))]
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for name, ring in zip(names, rings, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def two_layers():
    geometries = [{"type": "Polygon", "arcs": [[k]], "properties": {"name": name}} for k, name in enumerate(PLACES)]
    layer = {"type": "GeometryCollection", "geometries": geometries}
    arcs = [each["geometry"]["coordinates"][0] for each in json.loads(squares(PLACES))["features"]]
    return json.dumps({"type": "Topology", "objects": {"towns": layer, "areas": layer}, "arcs": arcs})


def two_sheets(path):
    with pd.ExcelWriter(path) as book:
        for name in ("first, early", "second"):
            weekly().to_excel(book, sheet_name=name, index=False)


def two_members(path):
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, weekly().to_csv(index=False))


def pivot():
    return (
        "district,date\n" + weekly().pivot(index="district", columns="date", values="cases").rename_axis(None).to_csv()
    )


def with_links(name, content):
    return {"counts.csv": weekly(), name: content}


# For each code: the files that raise it, and a key with the value that the draft then tries, if it opens one.
CASES = [
    ("several_sheets", {"counts.xlsx": two_sheets}, "counts.sheet", "first, early"),
    ("several_members", {"counts.zip": two_members}, "counts.member", "a.csv"),
    ("several_layers", with_links("map.topojson", two_layers()), "map.layer", "towns"),
    (
        "unknown_encoding",
        {"counts.csv": weekly(district=["Москва", "Тверь", "Казань"]).to_csv(index=False).encode("cp1251")},
        "counts.encoding",
        "latin-1",
    ),
    ("rows_beyond_two_headers", {"counts.csv": pivot()}, "counts.layout", "wide"),
    (
        "files_overlap",
        {"cases_2021.csv": line_list()[:200], "cases_2022.csv": line_list()},
        "counts.file",
        "cases_2022.csv",
    ),
    ("empty_cell", changed(weekly(), "district", [9], ""), "counts.where.district", {"not": None}),
    ("empty_cell", changed(weekly(), "date", [9], ""), "counts.where.date", {"not": None}),
    ("ditto_cell", changed(weekly(), "date", weekly().district != PLACES[0], ""), "counts.fill_down", ["time"]),
    ("not_a_number", changed(weekly(), "cases", [9], "<5"), "counts.missing", ["<5"]),
    (
        "ambiguous_decimal",
        with_links("towns.csv", units(population=["1,200", "2,300", "3,400", "4,500"])),
        "units.decimal",
        ".",
    ),
    ("unreadable_time", changed(weekly(), "date", [79], "provisional"), "counts.last_row", 80),
    ("ambiguous_time", weekly(date=[f"01/{k:02}/2021" for k in range(1, 13)]), "counts.time_format", "dmy"),
    ("ambiguous_weeks", by_week((2020, 40, 52), (2021, 1, 9)).drop(5), "weeks", "iso"),
    ("no_week_53", by_week((2021, 53, 53), (2021, 1, 20)), "counts.calendar_years", True),
    ("calendar_years", by_week((2024, 30, 52), (2024, 1, 1), (2025, 2, 20)), "counts.calendar_years", True),
    ("season_start", by_week((2021, 40, 52), (2021, 1, 20)), "counts.season_start", 40),
    ("incomplete_period", line_list(), None, None),
    ("absent_rows", weekly().drop(5), "counts.absent", "zero"),
    ("negative_count", changed(weekly(), "cases", [9], -2), "counts.negative", "net"),
    ("negative_count", changed(weekly(), "cases", [9], -99), "counts.missing", ["-99"]),
    ("running_totals", running(weekly()), "counts.cumulative", True),
    ("falling_totals", changed(running(weekly()), "cases", [41], 60), "counts.negative", "net"),
    ("empty_or_zero", changed(weekly(), "cases", [9, 12], ""), "counts.empty", "zero"),
    ("repeated_rows", pd.concat([weekly(), weekly()[:1].assign(cases=30)]), "counts.duplicates", "sum"),
    ("rows_of_several_kinds", weekly(age=["0-14", "15+"]), "counts.columns.stratum", "age"),
    ("rows_of_several_kinds", weekly(origin=["local", "travel"]), "counts.where.origin", "local"),
    (
        "two_rows_differ",
        pd.concat([weekly(), weekly()[:1]]).assign(
            remark=[f"note {chr(97 + k % 26) * (1 + k // 26)}" for k in range(81)]
        ),
        None,
        None,
    ),
    ("sum_of_others", with_total("Land, the"), "counts.exclude", ["Land, the"]),
    ("named_total", with_total("Total"), "counts.exclude", ["Total"]),
    (
        "unlisted_unit",
        {"counts.csv": weekly(district=[*PLACES, "Zell"]), "towns.csv": units()},
        "counts.exclude",
        ["Zell"],
    ),
    ("unlisted_unit", with_links("towns.csv", units([*PLACES[:3], "Dorffen"])), "recode", {"Dorfen": "Dorffen"}),
    ("similar_names", changed(weekly(), "district", [6], "Cestatd"), "recode", {"Cestatd": "Cestadt"}),
    ("rows_stop", weekly().query("district != 'Aheim' or date < '2021-03'"), "recode", {}),
    ("population_not_positive", with_links("towns.csv", units(population=[10, 0, 30, 40])), "population", None),
    (
        "unmatched_features",
        with_links("map.geojson", squares([*PLACES[:3], "Dorffen"])),
        "recode",
        {"Dorffen": "Dorfen"},
    ),
    ("unmatched_features", with_links("map.geojson", squares([*PLACES[:3], "Zell"])), "recode", {}),
    ("unknown_link_end", with_links("roads.csv", links(("Aheim", "Zell"))), "networks.roads.unknown_units", "ignore"),
    (
        "unlinked_unit",
        with_links(
            "roads.csv", pd.concat([links(("Zell", "Aheim"), places=PLACES[:3]), links(places=["Aheim", "Dorffen"])])
        ),
        "recode",
        {"Dorffen": "Dorfen"},
    ),
    ("repeated_link", with_links("roads.csv", links(("Aheim", "Bedorf"))), "networks.roads.layout", "records"),
    ("unknown_order", with_links("near.gal", "4\n1 1\n2\n2 1\n1\n3 1\n4\n4 1\n3\n"), "networks.near.order", "ids"),
    (
        "distances_as_weights",
        with_links("near.gwt", "0 4 towns name\n" + links().assign(km=2.5).to_csv(sep=" ", index=False, header=False)),
        "networks.near.values",
        "ignore",
    ),
]
each_case = pytest.mark.parametrize(("code", "files", "key", "value"), CASES, ids=[case[0] for case in CASES])


def written(files, folder):
    files = files if isinstance(files, dict) else {"counts.csv": files}
    for name, content in files.items():
        if isinstance(content, pd.DataFrame):
            content.to_csv(folder / name, index=False)
        elif callable(content):
            content(folder / name)
        else:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return {Path(name): folder / name for name in files}


def decisions(draft):
    """All but the words."""
    keys = {".".join(map(str, key[2:])): (own.value, own.is_open) for key, own in draft.settings.by_key.items()}
    return keys, len(draft.problems), len(draft.remarks)


def garble(monkeypatch):
    """Returns the codes of the issues made from now on. Readers pass each plain error and note through Issue too."""
    codes, new = set(), Issue.__new__

    def noise(text):
        return text if not text or isinstance(text, Issue) else sha256(text.encode()).hexdigest()

    def garbled(cls, text, code=None, *remedies, finding="", **fields):
        codes.add(code)
        return new(cls, noise(text), code, *remedies, finding=noise(finding), **fields)

    monkeypatch.setattr(Issue, "__new__", garbled)
    return codes


@each_case
def test_the_draft_is_the_same_whatever_the_issues_say(tmp_path, monkeypatch, code, files, key, value):
    places = written(files, tmp_path)
    plain = draft_study(places)
    codes = garble(monkeypatch)
    garbled = draft_study(places)
    assert code in codes
    assert decisions(garbled) == decisions(plain)
    if key:
        assert decisions(garbled)[0][key][0] == value
    quoted = [reason for own in garbled.settings.by_key.values() for reason in own.reasons if isinstance(reason, Issue)]
    assert not any(" " in reason for reason in quoted)


def test_every_code_that_is_needed_to_open_a_file_has_a_case():
    assert {*opening._NEEDED_TO_OPEN} <= {case[0] for case in CASES}


def applied(content, issue, remedy, choice):
    block = content = deepcopy(content)
    for name in () if remedy.of_dataset else issue.place:
        block = block[name]
    if isinstance(choice, list | dict) and (held := block.get(remedy.key)):
        choice = held | choice if isinstance(choice, dict) else held + choice
    block[remedy.key] = choice
    return content


@each_case
def test_each_choice_is_valid_at_the_issues_place_and_the_first_answers_it(
    tmp_path, monkeypatch, code, files, key, value
):
    def issues_of(content):
        try:
            return [Issue.of(note) for note in load(DataSpec.model_validate(content), tmp_path).notes]
        except InputError as error:
            return [error.issue]

    contents = []

    def recorded(spec, root):
        contents.append(spec.model_dump(exclude_unset=True))
        return load(spec, root)

    monkeypatch.setattr(draft_check, "load", recorded)
    draft_study(written(files, tmp_path))
    assert contents
    for content in contents:
        for issue in issues_of(content):
            tries = [applied(content, issue, each, choice) for each in issue.remedies for choice in each.choices]
            for each in tries:
                DataSpec.model_validate(each)
            assert not tries or issue not in issues_of(tries[0])
