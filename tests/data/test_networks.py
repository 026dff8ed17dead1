"""Edge lists, matrices, movement records and maps. Links run from source to target in all of them."""

import numpy as np
import pytest
from pydantic import ValidationError
from saved_files import box, dense, geojson, grid, notes, read, refused, same

from netspread.errors import InputError

COUNTS = grid("abc", ["2020-01", "2020-02", "2020-03"])
EXPECTED = [[0, 5, 0], [2, 0, 0], [0.5, 0, 9]]
EDGES = "source,target,value\nc,a,0.5\na,b,5\nb,a,2\nc,c,9\n"
MOVES = "date,from,to,head\n2020-01-31,a,b,2\n2020-02-01,a,b,1\n2020-02-29,a,b,2\n2020-03-05,b,a,2\n"
RECORDS = {"layout": "records", "columns": {"value": "head"}}
# a and b share a border but no corner of a; b and c share one point.
SHAPES = {"a": [box(0, 0, 2, 4)], "b": [box(2, 1, 4, 3)], "c": [box(4, 3, 6, 5)]}


def network(content, **keys):
    return read(COUNTS, {"n.csv": content}, networks={"n": {"file": "n.csv", **keys}}).networks["n"]


def mapped(content, **keys):
    return read(COUNTS, {"m.json": content}, map={"file": "m.json", **keys})


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (EDGES, {}),
        (EDGES.replace("source,target,value", "Origin,Destination,Weight") + "a,c,0\n", {}),
        (EDGES.replace(",", ";").replace(".", ","), {}),
        (
            EDGES.replace("source,target,value", "von,nach,n"),
            {"columns": {"source": "von", "target": "nach", "value": "n"}},
        ),
        (EDGES + "a,abroad,\n", {"unknown_units": "ignore"}),
        (EDGES.replace("a,b,5", "a,b,1\na,b,4"), {"layout": "records"}),
        (",c,a,b\nb,0,2,NA\na,,-,5\nc,9,0.5,0\n", {}),
        ('"a","b","c"\n"a",0,5,0\n"b",2,0,0\n"c",0.5,0,9\n', {}),
        ("a,b,c,unit\n0,5,0,a\n2,0,0,b\n0.5,0,9,c\n", {}),
        ("to,a,b,c\na,0,2,0.5\nb,5,0,0\nc,0,0,9\n", {"rows": "target"}),
        (",a,b,c,Remarks\na,0,5,0,ok\nb,2,0,0,ok\nc,0.5,0,9,ok\n", {"unknown_units": "ignore"}),
    ],
)
def test_every_layout_gives_the_same_network(content, keys):
    same(dense(network(content, **keys), 3), EXPECTED)


@pytest.mark.parametrize(
    ("content", "keys"), [(EDGES, {}), (EDGES, {"layout": "records"}), (",c,a,b\nb,0,2,0\na,0,0,5\nc,9,0.5,0\n", {})]
)
def test_a_symmetric_sum_is_the_network_plus_its_transpose(content, keys):
    summed = network(content, symmetric="sum", **keys)
    same(dense(summed, 3), EXPECTED + np.transpose(EXPECTED))
    assert not [note for note in summed.notes if "'rows'" in note or "'directed" in note]


def test_a_symmetric_sum_keeps_the_periods_apart():
    summed = network(MOVES + "2020-03-06,a,b,4\n", symmetric="sum", per_period=True, **RECORDS)
    assert (summed.source.tolist(), summed.target.tolist()) == ([0, 1], [1, 0])
    same(summed.values, [[2, 2], [3, 3], [6, 6]])


def test_a_symmetric_sum_is_refused_where_links_have_no_direction():
    with pytest.raises(ValidationError, match=r"'symmetric: sum' adds up .* 'directed: false'"):
        network(EDGES, symmetric="sum", directed=False)
    with pytest.raises(InputError, match="read as a map, and 'symmetric' is for a table"):
        read(COUNTS, {"m.geojson": geojson(SHAPES)}, networks={"n": {"file": "m.geojson", "symmetric": "sum"}})


@pytest.mark.parametrize(
    "content",
    [
        "source,target\na,b\nc,b\n",
        "source,target\na,b\nb,a\nb,c\nc,b\n",
        ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
        ",a,b,c\na,0,1,0\nb,0,0,1\nc,0,0,0\n",
    ],
)
def test_undirected_pairs_may_be_listed_once_or_twice(content):
    same(dense(network(content, directed=False), 3), [[0, 1, 0], [1, 0, 1], [0, 1, 0]])


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (EDGES + "a,x,1\n", {}, "row 6: target 'x' is not a unit of the counts.*'unknown_units: ignore'"),
        (EDGES + "a,b,1\n", {}, "row 6: the link repeats row 3.*'layout: records'"),
        (EDGES + "a,c,-1\n", {}, "row 6: value is '-1'"),
        (EDGES + "a,c,\n", {}, "row 6: value is empty"),
        (EDGES, {"directed": False}, "row 4: value is 2, but 5 the other way in row 3"),
        (EDGES, {"lag": 1}, "'lag' needs links by period"),
        (EDGES.replace("value", "head"), {}, "no column 'value', but 'head' holds numbers"),
        ("a,b\nb,c\nc,a\na,c\n", {}, "no column 'source'"),
        ("source,target,value\na,b,0\n", {}, "no links above 0"),
        (",a,b\na,0,NA\nb,1,0\n", {}, "row 2, column 'b': value is 'NA'"),
        ("time,source,target\n2020-01,a,b\n2020-03,a,b\n", {}, "no rows, first 2020-02.*'absent: zero'"),
        ("time,source,target\n2020-01,a,b\n2020-02,a,b\n", {}, "the counts need them from 2020-02 to 2020-03"),
    ],
)
def test_faults(content, keys, message):
    with refused("n.csv.*" + message):
        network(content, **keys)


def test_what_may_be_a_mistake_is_said():
    assert "units without links: c" in notes(network("source,target\na,b\n"))
    assert "set 'directed: false'" in notes(network("source,target\na,b\nb,c\na,c\n"))
    assert "each row of the matrix is a source" in notes(network(",a,b\na,0,1\nb,2,0\n"))


def test_movements_are_added_up_over_all_time_or_by_period():
    same(dense(network(MOVES, **RECORDS), 3)[:2, :2], [[0, 5], [2, 0]])
    same(dense(network(MOVES, layout="records", columns={"value": None}), 3)[:2, :2], [[0, 3], [1, 0]])
    for lag in (0, 1):
        moves = network(MOVES, **RECORDS, per_period=True, lag=lag)
        assert moves.first == lag
        same(moves.values, [[2, 0], [3, 0], [0, 2]])


@pytest.mark.parametrize(("amount", "expected"), [(None, 2), ("level", 6)])
def test_a_quarters_links_on_monthly_counts(amount, expected):
    same(network("time,source,target,value\n2020-Q1,a,b,6\n", amount=amount).values, np.full((3, 1), expected))


@pytest.mark.parametrize(("contact", "corner"), [("point", 1), ("border", 0)])
def test_adjacency_from_a_map(contact, corner):
    adjacency = network(geojson(SHAPES, "AGS"), layout="map", id="ags", contact=contact)
    same(dense(adjacency, 3), [[0, 1, 0], [1, 0, corner], [0, corner, 0]])


def test_centroids_weigh_parts_and_holes_by_area():
    islands = {"type": "MultiPolygon", "coordinates": [[box(0, 0, 1, 1)], [box(10, 0, 13, 1)[::-1]]]}
    content = geojson(
        {"a": [box(0, 0, 4, 2), box(2, 0, 4, 1)], "b": islands, "c": {"type": "Point", "coordinates": [7, 8]}}
    )
    for coordinates, (first, second) in ((None, ("lon", "lat")), ("planar", "xy")):
        panel = mapped(content, coordinates=coordinates)
        assert panel.columns[first].values[0] == pytest.approx([10 / 6, 8.75, 7])
        assert panel.columns[second].values[0] == pytest.approx([7 / 6, 0.5, 8])
        assert set(panel.shapes) == {"a", "b"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (geojson(SHAPES, "name"), "feature 1: no property 'unit'; set 'id'"),
        (geojson({"x": SHAPES["a"]}), r"no feature's 'unit' \(x\) is a unit"),
        (geojson({"a": [[[0, 0], [1]]]}), "feature 1: not a valid Polygon"),
        (geojson(SHAPES)[:-1], "row 1: not valid JSON"),
        ('{"type": "Topology"}', "no list of features"),
    ],
)
def test_faults_in_maps(content, message):
    with refused("m.json.*" + message):
        mapped(content)


def test_adjacency_needs_every_units_outline():
    with refused("no feature for c"):
        network(geojson({"a": SHAPES["a"], "b": SHAPES["b"]}), layout="map")
