"""GAL, GWT and INLA graph files, and links between units that `recode` renames or merges."""

import gzip
from pathlib import Path

import pytest
from saved_files import box, dense, geojson, grid, notes, read, refused, same

from netspread.config.sources import DataSpec
from netspread.data.load import load

CASES = Path(__file__).parent / "maps"
ROW = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
# The first position is the middle of the row.
GRAPH = "3\n1 2 2 3\n2 1 1\n3 1 1\n"
LISTS = {
    "units.csv": "unit\nb\nc\na\n",
    "m.json": geojson({"b": [box(1, 0, 2, 1)], "a": [box(0, 0, 1, 1)], "c": [box(2, 0, 3, 1)]}),
}


def panel_with(name, content, units="abc", dataset=None, **keys):
    return read(grid(units), LISTS | {name: content}, networks={"n": {"file": name, **keys}}, **dataset or {})


def matrix(*arguments, **keys):
    panel = panel_with(*arguments, **keys)
    return dense(panel.networks["n"], panel.n_units)


def test_a_gal_file_from_geoda():
    spec = DataSpec.model_validate({"counts": "counts.csv", "networks": {"n": "areas.gal"}})
    same(dense(load(spec, CASES / "neighbours-gal").networks["n"], 3), ROW)


def test_tables_of_neighbours_and_flows_from_a_census():
    def of(case, **keys):
        spec = DataSpec.model_validate({"counts": "counts.csv", "networks": {"n": keys}})
        return dense(load(spec, CASES / case).networks["n"], 3)

    keys = {"header_row": 0, "fill_down": [2], "columns": {"source": 2, "target": 4}}
    same(of("neighbours-census-ditto", file="adjacency.txt", **keys), [[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    keys = {"header_row": 2, "columns": {"source": [1, 2], "target": [3, 4], "value": "Workers"}}
    same(of("commuting-split-ids", file="flows.csv", **keys), [[0, 120, 0], [80, 0, 45], [0, 30, 0]])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("n.gal", "3\na 1\nb\nb 2\na c\nc 1\nb\n"),
        ("n.GAL", '\ufeff0 3 "my map" code\r\n"a" 1\r\n"b" \r\nb 2\r\na\tc\r\nc 1\r\nb\r\n\r\n'),
        ("n.txt", "0 3 map code\na 1\nb\nb 2\na c\nc 1\nb\n"),
        ("n.gal.gz", gzip.compress(b"3\na 1\nb\nb 2\na c\nc 1\nb\n", mtime=0)),
        ("n.adj", "3\na 1 b\nb 2 a c\nc 1 b"),
        ("n.gwt", "0 3 map code\na b 1\nb a 1\nb c 1.000\nc b   1\n"),
    ],
)
def test_ids(name, content):
    same(matrix(name, content), ROW)


@pytest.mark.parametrize("island", ["d 0\n\n", "d 0\n"])
def test_a_unit_without_neighbours(island):
    same(matrix("n.gal", f"4\na 1\nb\n{island}b 2\na c\nc 1\nb\n", "abcd")[:3, :3], ROW)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("n.graph", GRAPH),
        ("n.adj", "3\n0 2 1 2\n1 1 0\n2 1 0\n"),
        ("n.gal", "0 3 map POLY_ID\n3 1\n1\n1 2\n2 3\n2 1\n1\n"),
        ("n.gwt", "0 3 NA NA\n1 2 1\n1 3 1\n2 1 1\n3 1 1\n"),
    ],
)
def test_positions_need_an_order(name, content):
    with refused("does not say in which order; set 'order: map'"):
        matrix(name, content)
    same(matrix(name, content, order=["b", "a", "c"]), ROW)
    same(matrix(name, content, dataset={"units": "units.csv"}, order="units"), ROW)
    same(matrix(name, content, dataset={"map": "m.json"}, order="map"), ROW)


def test_a_unit_that_the_file_lacks_is_a_warning():
    assert "no entry for c" in panel_with("n.gal", "2\na 1\nb\nb 1\na\n").warnings[0]


def test_positions_count_units_that_the_counts_lack():
    keys = {"dataset": {"map": "m.json"}, "order": "map", "unknown_units": "ignore"}
    same(matrix("n.graph", GRAPH, "bc", **keys), [[0, 1], [1, 0]])


def test_numbers_are_ids_only_if_nothing_speaks_against_it():
    star = [[0, 1, 1], [1, 0, 0], [1, 0, 0]]
    same(matrix("n.graph", GRAPH, "123"), star)
    for units in ("012", "12", "124"):
        with refused("does not say in which order"):
            matrix("n.graph", GRAPH, units, unknown_units="ignore")
    files = {"n.graph": GRAPH, "u.csv": "unit\n2\n1\n3\n"}
    with refused("does not say in which order"):
        read(grid("123"), files, units="u.csv", networks={"n": "n.graph"})
    panel = read(grid("123"), files, units="u.csv", networks={"n": {"file": "n.graph", "order": "ids"}})
    same(dense(panel.networks["n"], 3), star)


def test_the_values_of_a_gwt_file_may_be_distances():
    content = "0 3 map code\na b 1.250\nb a 1.250\nc b 3e2\n"
    assert "GeoDa writes distances" in panel_with("n.gwt", content).warnings[0]
    panel = panel_with("n.gwt", content, values="weights")
    same(dense(panel.networks["n"], 3), [[0, 1.25, 0], [1.25, 0, 0], [0, 300, 0]])
    assert not panel.warnings and "not all neighbours are mutual" in notes(panel.networks["n"])
    same(matrix("n.gwt", content, values="ignore", rows="target"), [[0, 1, 0], [1, 0, 1], [0, 0, 0]])


@pytest.mark.parametrize(
    ("name", "content", "keys", "message"),
    [
        ("n.gal", "a 1\nb\n", {}, "row 1: .* begins with the number of units"),
        ("n.gal", "3\na 1\nb\nb 1\na\n", {}, "announces 3 units, but lists 2"),
        ("n.gal", "3\na 1\nb\nb 1\na c\nc 1\nb\n", {}, "row 5: expected a unit and the number"),
        ("n.gal", "2\na 1\nb\nb 2\na\n", {}, "row 4: the file ends within"),
        ("n.gal", "2\na 1\nb\nb 1\nc\n", {}, "row 5: the neighbour 'c' has no entry"),
        ("n.gal", "2\na 1\nx\nx 1\na\n", {}, "row 4: source 'x' is not a unit"),
        ("n.gal", "2\na 1\nb\nb 1\na\n", {"order": ["a", "b"]}, "are not positions"),
        ("n.graph", GRAPH, {"order": ["a", "b"]}, "it has 3 units, but 'order' gives 2"),
        ("n.graph", GRAPH, {"order": ["a", "b", "a"]}, "has 'a' twice"),
        ("n.graph", GRAPH, {"order": "map"}, "needs the dataset's key 'map'"),
        ("n.gwt", "3\n1 2 1\n2 1 1\n", {"order": ["a", "b", "c"]}, "may count from 0 or from 1"),
        ("n.gwt", "3\na b\n", {}, "row 2: expected a unit, its neighbour and a value"),
        ("n.gwt", "3\na b 1,5\n", {}, "row 2: value is '1,5'"),
        ("n.csv", "source,target\na,b\n", {"order": "map"}, "read as a table, and 'order' is for"),
    ],
)
def test_faults(name, content, keys, message):
    with refused(f"{name}.*{message}"):
        matrix(name, content, **keys)


MERGED = {"recode": {"a1": "a", "a2": "a"}}


def test_flows_of_merged_units_add_up():
    flows = "source,target,value\na1,b,2\na2,b,3\na1,a2,4\na1,a1,5\nb,a2,1\n"
    for layout in ("edges", "records"):
        same(matrix("n.csv", flows, "ab", MERGED, layout=layout), [[9, 5], [1, 0]])
    same(matrix("n.csv", ",a1,a2,b\na1,5,4,2\na2,0,0,3\nb,0,1,0\n", "ab", MERGED), [[9, 5], [1, 0]])
    with refused("row 7: the link repeats row 2"):
        matrix("n.csv", flows + "a1,b,2\n", "ab", MERGED)
    once = "source,target,value\na1,b,2\nb,a2,3\na1,a2,4\n"
    for content in (once, once + "b,a1,2\na2,a1,4\n"):
        same(matrix("n.csv", content, "ab", MERGED, directed=False), [[8, 5], [5, 0]])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("n.csv", "source,target\na1,b\na2,b\na1,a2\n"),
        ("n.csv", ",a1,a2,b\na1,0,1,1\na2,1,0,1\nb,1,1,0\n"),
        ("n.gal", "3\na1 2\na2 b\na2 2\na1 b\nb 2\na1 a2\n"),
    ],
)
def test_neighbours_of_merged_units_stay_0_or_1(name, content):
    same(matrix(name, content, "ab", MERGED, directed=False), [[0, 1], [1, 0]])


def test_dated_links_of_a_unit_that_was_renamed():
    content = "time,source,target,value\n1,a1,b,2\n2,a,b,3\n2,a2,b,1\n"
    same(matrix("n.csv", content, "ab", MERGED)[:, 0, 1], [2, 4])


def test_a_name_that_is_nearly_a_units():
    content, units = "source,target\nArland,Corland\nArland,St. Borland\n", ["Arland", "St Borland", "Corland"]
    hint = """set 'recode: {"St. Borland": "St Borland"}'"""
    with refused("row 3: target 'St. Borland' is not a unit.*" + hint):
        matrix("n.csv", content, units)
    assert hint in panel_with("n.csv", content, units, unknown_units="ignore").warnings[0]
