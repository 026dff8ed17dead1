"""Time series from R, neighbours from WinBUGS and INLA, strict workbooks and nested geometries."""

import io
import json
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from saved_files import grid, notes, read

from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.data.maps.outlines import united
from netspread.errors import InputError

TABLES = Path(__file__).parent / "tables"
TIMES_IN_R = pd.read_csv(TABLES / "series.csv", dtype=str)
OBSERVED = np.array([[3, 5, 8, 6, 4, 7], [1, 0, 2, 9, 3, 2]]).T
BUGS = "list(num = c(1, 2, 1, 0),\nadj = c(\n2,\n1, 3,\n2\n),\nsumNumNeigh = 4)"
BINARY = np.array([-1, 4, 1, 1, 2, 2, 2, 1, 3, 3, 1, 2, 4, 0], "<i4").tobytes()


def series(member, **keys):
    return load(DataSpec.model_validate({"counts": {"file": "series.RData", "member": member, **keys}}), TABLES)


def labels(panel):
    return [panel.calendar.label(k) for k in range(panel.n_periods)]


@pytest.mark.parametrize("member", TIMES_IN_R.columns)
def test_a_series_has_the_times_that_r_gives_it(member):
    panel = series(member, layout="long" if member in ("ts_single", "sts_late") else "wide")
    assert labels(panel) == TIMES_IN_R[member].tolist()
    assert panel.counts.tolist() == (OBSERVED.sum(axis=1)[:, None] if member == "ts_single" else OBSERVED).tolist()
    assert ("epochs begin at 11" in notes(panel)) == (member == "sts_late")


@pytest.mark.parametrize(
    ("member", "layout", "first"), [("tsibble", None, "2024-01-07"), ("ts_mean_weeks", "wide", "2023-01-08")]
)
def test_a_week_from_sunday_begins_on_its_date(member, layout, first):
    panel = series(member, layout=layout)
    assert panel.calendar.days(np.array([0]))[0] == np.datetime64(first).astype(int)
    assert panel.counts.tolist() == OBSERVED.tolist()


def neighbours(content, **keys):
    network = read(grid("abcd"), {"n.txt": content}, networks={"n": {"file": "n.txt", **keys}}).networks["n"]
    return sorted(zip(network.source.tolist(), network.target.tolist(), strict=True))


@pytest.mark.parametrize("content", [BUGS, "# made in R\nadj <- c(2L, 1L, 3L, 2L)\nnum <- c(1, 2, 1, 0)\n", BINARY])
def test_neighbours_by_position_are_detected(content):
    assert neighbours(content, order=list("badc")) == [(0, 1), (0, 3), (1, 0), (3, 0)]
    with pytest.raises(InputError, match="does not say in which order"):
        neighbours(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BUGS.replace("1, 0", "1, 1"), "adds up to 5, but 'adj' has 4"),
        (BUGS.replace("1, 3", "1, 7"), "row 4: the neighbour '7' has no entry"),
        (BUGS.replace("1, 3", "1:2"), "row 4: '1:2' is not a number"),
        (BUGS[:40], "'adj' does not end"),
        (BUGS + " weights = c(1, 2, 1, 1)", "'weights' differ"),
        (BINARY[:-6], "binary INLA graph that is damaged"),
        (BINARY[:4], "binary INLA graph that is damaged"),
    ],
)
def test_faults_in_neighbours_by_position(content, message):
    with pytest.raises(InputError, match=message):
        neighbours(content, order=list("abcd"))


def test_a_workbook_in_strict_ooxml():
    book, usual, strict = openpyxl.Workbook(iso_dates=True), io.BytesIO(), io.BytesIO()
    for row in [("time", "unit", "count"), *((date(2024, 1, day), "a", day) for day in (1, 8, 15))]:
        book.active.append(row)
    book.save(usual)
    with zipfile.ZipFile(usual) as old, zipfile.ZipFile(strict, "w") as new:
        for part in old.namelist():
            content = old.read(part).replace(b"<workbook ", b'<workbook conformance="strict" ')
            for kind in (b"spreadsheetml", b"officeDocument", b"drawingml"):
                content = content.replace(b"schemas.openxmlformats.org/%s/2006" % kind, b"purl.oclc.org/ooxml/" + kind)
            new.writestr(part, content)
    panel = read(strict.getvalue())
    assert (labels(panel), panel.counts.tolist()) == (["2024-01-01", "2024-01-08", "2024-01-15"], [[1], [8], [15]])


def nested(*parts):
    first, *rest = parts
    return shapely.GeometryCollection([first, nested(*rest)] if rest else [shapely.MultiPolygon([first])])


def test_no_area_of_a_nested_collection_is_lost():
    shapes = {"a": nested(*(shapely.box(x, 0, x + 1, 1) for x in (0, 2, 4))), "b": shapely.box(5, 0, 6, 1)}
    features = [
        {"type": "Feature", "properties": {"unit": k}, "geometry": v.__geo_interface__} for k, v in shapes.items()
    ]
    content = json.dumps({"type": "FeatureCollection", "features": features})
    panel = read(grid("ab"), {"m.geojson": content}, map="m.geojson", networks={"n": "m.geojson"})
    assert (len(panel.shapes["a"]), len(panel.networks["n"].source)) == (3, 2)
    # As the other formats give it.
    assert [united([shapes["a"]], is_degrees).area for is_degrees in (True, False)] == [3, 3]
