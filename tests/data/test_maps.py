"""Maps in every format and coordinate system, and the neighbours that they give."""

import gzip
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from saved_files import box, dense, geojson, grid, notes, read, refused, same

from netspread.config.geography import MapSource, NetworkSource
from netspread.config.sources import DataSpec
from netspread.data import limits
from netspread.data.load import load
from netspread.report.figures.maps import geography_of
from netspread.weights.pairs import distances

CASES = Path(__file__).parent / "maps"
BUNDLED = Path(__file__).parents[2] / "data"
ROW = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
SQUARES = [shapely.box(8 + k, 50, 9 + k, 51) for k in range(3)]
KM = 70.73  # between their centroids


def case(name, **keys):
    return load(DataSpec.model_validate({"counts": "counts.csv", **keys}), CASES / name)


def mapped(files, file, units="abc", network=None, **keys):
    networks = {"n": {"file": file, **(network or {})}}
    return read(grid(units), files, map={"file": file, **keys}, networks=networks)


def adjacency(shapes, recode=None, units=None, **keys):
    written = {unit: json.loads(shapely.to_geojson(shape)) for unit, shape in shapes.items()}
    networks = {"n": {"file": "m.json", **keys}}
    panel = read(grid(units or shapes), {"m.json": geojson(written)}, networks=networks, recode=recode or {})
    network = panel.networks["n"]
    return {panel.units[a] + panel.units[b] for a, b in zip(network.source, network.target, strict=True) if a <= b}


def projected(crs, shapes=SQUARES):
    move = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    return shapely.transform(shapes, move, interleaved=False)


def saved(folder, name, shapes=SQUARES, ids=("a", "b", "c"), crs="EPSG:4326", **options):
    ids = np.array(ids, object if isinstance(ids[0], str) else None)
    pyogrio.raw.write(
        folder / name, shapely.to_wkb(shapes), [ids], ["unit"], geometry_type="Polygon", crs=crs, **options
    )
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def as_geojson(shapes, crs):
    content = json.loads(geojson({u: json.loads(shapely.to_geojson(s)) for u, s in zip("abc", shapes, strict=True)}))
    return {"m.json": json.dumps(content | {"crs": {"type": "name", "properties": {"name": crs}}})}


def apart(panel):
    return float(distances(panel, np.array([0]), np.array([1]))[0])


def is_the_row(panel):
    same(dense(panel.networks["n"], 3), ROW)
    assert apart(panel) == pytest.approx(KM, rel=2e-3)
    assert len(panel.shapes) == 3 and not panel.warnings


def test_small_published_forms():
    same(dense(case("format-shapefile", map="map.shp", networks={"n": "map.shp"}).networks["n"], 3), ROW)
    same(dense(case("format-topojson", networks={"n": {"file": "map.json", "id": "id"}}).networks["n"], 3), ROW)
    for contact in ("point", "border"):
        panel = case("map-overlapping-borders", networks={"n": {"file": "map.geojson", "contact": contact}})
        same(dense(panel.networks["n"], 4), np.eye(4, k=1) + np.eye(4, k=-1))


@pytest.mark.parametrize("name", ["m.shp", "m.gpkg"])
@pytest.mark.parametrize("crs", [4326, 4258, 25832, 3857, 3035, 31467, 4807, "+proj=tmerc +lon_0=10 +units=us-ft"])
def test_distances_are_kilometres_in_any_coordinate_system(tmp_path, name, crs):
    files = saved(tmp_path, name, projected(crs), crs=pyproj.CRS(crs).to_wkt())
    panel = mapped(files, name)
    is_the_row(panel)
    assert panel.columns["lon"].values[0] == pytest.approx([8.5, 9.5, 10.5], abs=0.01)


def test_a_projected_map_near_its_origin_is_not_read_as_degrees(tmp_path):
    plots = [shapely.box(20 * k, 0, 20 * k + 20, 20) for k in range(3)]
    files = saved(tmp_path, "m.shp", plots, crs="+proj=laea +lat_0=50 +lon_0=9 +datum=WGS84")
    panel = mapped(files, "m.shp")
    assert apart(panel) == pytest.approx(0.02, rel=0.01) and "look like degrees" in panel.warnings[0]
    assert apart(mapped(files, "m.shp", coordinates="planar")) == pytest.approx(20)
    local = files | {"m.prj": 'LOCAL_CS["Field",UNIT["Meter",1]]'}
    assert apart(mapped(local, "m.shp")) == pytest.approx(20)


def test_a_coordinate_system_that_is_absent_or_wrong(tmp_path):
    files = saved(tmp_path, "m.shp", projected(25832))
    with refused("out of range for degrees; set 'coordinates: planar'"):
        mapped(files, "m.shp")
    with refused("coordinate system 'nonsense' is unknown"):
        mapped(files | {"m.prj": "nonsense"}, "m.shp")
    del files["m.prj"]
    panel = mapped(files, "m.shp")
    assert "x" in panel.columns and "states no coordinate system" in notes(panel)


def test_geojson_keeps_projected_coordinates_unless_they_distort():
    utm = as_geojson(projected(25832), "urn:ogc:def:crs:EPSG::25832")
    assert apart(mapped(utm, "m.json")) == pytest.approx(1000 * KM, rel=5e-3)
    is_the_row(mapped(utm, "m.json", coordinates="degrees"))
    is_the_row(mapped(as_geojson(SQUARES, "urn:ogc:def:crs:OGC:1.3:CRS84"), "m.json"))
    mercator = mapped(as_geojson(projected(3857), "EPSG:3857"), "m.json")
    assert apart(mercator) == pytest.approx(KM, rel=2e-3) and "distorts distances by up to 57%" in mercator.warnings[0]


def test_packed_maps(tmp_path):
    parts = saved(tmp_path, "m.shp", projected(25832), crs="EPSG:25832")
    members = {f"maps/{name.upper()}": content for name, content in parts.items()} | {
        "__MACOSX/._m.shp": "",
        "a.json": "",
    }
    is_the_row(mapped({"m.zip": zipped(members)}, "m.zip"))
    two = {"m.zip": zipped(members | {"roads.shp": b""})}
    with refused("layers M, roads; set 'layer'"):
        mapped(two, "m.zip")
    is_the_row(mapped(two, "m.zip", layer="M"))
    text = as_geojson(SQUARES, "EPSG:4326")["m.json"].encode()
    is_the_row(mapped({"m.geojson.gz": gzip.compress(text)}, "m.geojson.gz"))
    is_the_row(mapped({"m.zip": zipped({"m.json": text})}, "m.zip"))
    is_the_row(mapped({"m.zip": zipped({"m.gpkg": saved(tmp_path, "m.gpkg")["m.gpkg"]})}, "m.zip"))


def test_limits_apply_after_unpacking(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    for name, content in {"m.json.gz": gzip.compress(b" " * 9000), "m.zip": zipped({"m.json": " " * 9000})}.items():
        with refused(f"{name}: .*when unpacked"):
            mapped({name: content}, name)


def test_layers_of_a_geopackage(tmp_path):
    saved(tmp_path, "m.gpkg", SQUARES[:1], ["all"], layer="states")
    files = saved(tmp_path, "m.gpkg", layer="districts")
    with refused("layers states, districts; set 'layer'"):
        mapped(files, "m.gpkg")
    with refused("no layer 'district'; did you mean 'districts'"):
        mapped(files, "m.gpkg", layer="district")
    is_the_row(mapped(files, "m.gpkg", layer="districts"))
    is_the_row(mapped(files, "m.gpkg", "123", layer="districts", id="fid"))
    with refused("close the program"):
        mapped(files | {"m.gpkg-wal": "edits"}, "m.gpkg", layer="districts")


@pytest.mark.parametrize(
    ("encoding", "cpg", "keys"),
    [
        ("UTF-8", "UTF-8", {}),
        ("UTF-8", None, {}),
        ("CP1250", "ANSI 1250", {}),
        ("ISO-8859-2", "88592", {}),
        ("CP1250", "UTF-8", {"encoding": "cp1250"}),
    ],
)
def test_encodings_of_a_shapefile(tmp_path, encoding, cpg, keys):
    names = ["Kraków", "Płock", "Łódź"]
    files = saved(tmp_path, "m.shp", ids=names, encoding=encoding)
    del files["m.cpg"]
    is_the_row(mapped(files | ({"m.cpg": cpg} if cpg else {}), "m.shp", names, **keys))


def test_numbers_as_ids(tmp_path):
    is_the_row(mapped(saved(tmp_path, "m.shp", ids=[1001.0, 1002.0, 1003.0]), "m.shp", ["01001", "01002", "01003"]))


def test_damaged_files(tmp_path):
    files = saved(tmp_path, "m.shp")
    for change, message in [
        ({"m.dbf": None}, "its .dbf file is missing"),
        ({"m.shx": None}, "its .shx file is missing"),
        ({"m.shp": files["m.shp"][:-50]}, "its .shp file is damaged or cut short"),
        ({"m.shp": b"<html></html>"}, "its .shp file is damaged"),
        ({"m.dbf": files["m.dbf"][:-50]}, "its .dbf file is damaged or cut short"),
        ({"m.dbf": files["m.dbf"][:4] + b"\2" + files["m.dbf"][5:]}, "3 shapes, but 2 rows"),
        ({"m.cpg": b"Klingon"}, "unknown encoding 'Klingon'"),
    ]:
        with refused(message):
            mapped({name: content for name, content in (files | change).items() if content}, "m.shp")
    for name, content, message in [
        ("m.dbf", files["m.dbf"], "one part of a shapefile; give m.shp"),
        ("m.gpkg", saved(tmp_path, "m.gpkg")["m.gpkg"][:5000], "damaged, or not a GeoPackage"),
        ("m.gpkg", "<html></html>", "not a map that can be read"),
        ("m.zip", zipped(files)[:200], "cannot be unpacked"),
    ]:
        with refused(f"{name}: .*{message}"):
            mapped({name: content}, name)


def test_the_files_beside_a_shapefile_are_inputs():
    expected = ["map.shp", "map.dbf", "map.shx", "map.prj"]
    for kind in (MapSource, NetworkSource):
        assert kind(file="map.shp").paths(CASES / "format-shapefile") == expected


@pytest.mark.parametrize("library", ["pyogrio", "pyproj"])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, library):
    files = saved(tmp_path, "m.shp", projected(25832), crs="EPSG:25832")
    monkeypatch.setitem(sys.modules, library, None)
    with refused(rf"needs the library {library}.*netspread\[maps\]"):
        mapped(files, "m.shp")
    assert "x" in mapped(as_geojson(projected(25832), "EPSG:25832"), "m.json").columns


def test_the_readers_load_no_map_library_until_there_is_a_map():
    script = "import sys, netspread.data.load, netspread.report.figures.maps; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"shapely", "pyogrio", "pyproj"} & set(loaded)


def test_quantised_topojson_with_several_objects():
    content = json.loads((CASES / "format-topojson/map.json").read_text())
    on_grid = [(np.array(arc) - [8, 50]) * [10, 100] for arc in content["arcs"]]
    content["arcs"] = [np.diff(arc, axis=0, prepend=0).tolist() for arc in on_grid]
    content["transform"] = {"scale": [0.1, 0.01], "translate": [8, 50]}
    content["objects"]["areas"]["geometries"].append({"type": None})
    towns = [{"type": "Point", "id": unit, "coordinates": [10 * k, 50]} for k, unit in enumerate("ABC")]
    content["objects"]["towns"] = {"type": "GeometryCollection", "geometries": towns}
    files = {"m.topojson": json.dumps(content)}
    is_the_row(mapped(files, "m.topojson", "ABC", id="id", layer="areas"))
    panel = read(grid("ABC"), files, map={"file": "m.topojson", "id": "id", "layer": "towns"})
    assert panel.columns["lon"].values[0] == pytest.approx([8, 9, 10])
    with refused("layers areas, towns"):
        mapped(files, "m.topojson", "ABC", id="id")
    with refused("no property 'unit'.*'id: id' fits 3 of the 3 units"):
        mapped(files, "m.topojson", "ABC", layer="areas")


@pytest.mark.parametrize("contact", ["point", "border"])
@pytest.mark.parametrize(
    ("gap", "tolerance", "linked"),
    [
        (-0.01, None, True),
        (1e-5, None, True),
        (0.001, None, True),
        (0.005, None, False),
        (0.001, 0, False),
        (0.005, 400, True),
        (0.005, 300, False),
    ],
)
def test_slivers_are_bridged_and_real_gaps_are_not(contact, gap, tolerance, linked):
    shapes = {"a": SQUARES[0], "b": SQUARES[1], "c": shapely.box(10 + gap, 50.1, 11, 50.9)}
    assert adjacency(shapes, contact=contact, tolerance=tolerance) == {"ab"} | ({"bc"} if linked else set())


@pytest.mark.parametrize("shift", [-0.0005, 0, 0.0005])
def test_a_corner_is_no_border_however_it_is_drawn(shift):
    squares = [shapely.box(x, y, x + 1, y + 1).buffer(shift, join_style="mitre") for y in (0, 1) for x in (0, 1)]
    shapes = dict(zip("abcd", squares, strict=True))
    assert adjacency(shapes, contact="border") == {"ab", "ac", "bd", "cd"}
    assert adjacency(shapes) == {"ab", "ac", "bd", "cd", "ad", "bc"}


@pytest.mark.parametrize("contact", ["point", "border"])
def test_a_narrow_unit_keeps_its_neighbours_apart(contact):
    edges = [0, 1, 1.0005, 2, 3]
    shapes = {unit: shapely.box(edges[k], 0, edges[k + 1], 1) for k, unit in enumerate("abcd")}
    assert adjacency(shapes, contact=contact) == {"ab", "bc", "cd"}
    assert adjacency(shapes, units="acd", contact=contact) == {"cd"}
    bricks = [
        shapely.box(0, 0, 1, 1),
        shapely.box(1, 0, 2, 1),
        shapely.box(0, 1, 1.0005, 2),
        shapely.box(1.0005, 1, 2, 2),
    ]
    assert adjacency(dict(zip("abcd", bricks, strict=True)), contact=contact) == {"ab", "ac", "bc", "bd", "cd"}


def test_a_map_whose_units_were_each_moved_a_little_keeps_its_borders():
    rng = np.random.default_rng(1)
    seeds = shapely.multipoints(rng.uniform(0, 1e5, (80, 2)))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), shapely.box(0, 0, 1e5, 1e5))
    exact = {f"u{k:02}": cell for k, cell in enumerate(cells)}
    corners = {unit: shapely.get_coordinates(cell)[:-1] for unit, cell in exact.items()}
    rough = {unit: shapely.Polygon(xy + rng.uniform(-5, 5, xy.shape)) for unit, xy in corners.items()}
    long = {a + b for a in exact for b in exact if a < b and exact[a].intersection(exact[b]).length > 300}
    for contact in ("point", "border"):
        assert long <= adjacency(rough, contact=contact) <= adjacency(exact)


@pytest.mark.parametrize("name", ["measles", "influenza"])
def test_bundled_maps_give_their_published_neighbours(name):
    networks = {"map": "map.geojson", "table": {"file": "adjacency.csv", "directed": False}}
    panel = load(DataSpec.model_validate({"counts": "counts.csv", "networks": networks}), BUNDLED / name)
    same(dense(panel.networks["map"], panel.n_units), dense(panel.networks["table"], panel.n_units))


def test_invalid_outlines_are_mended():
    bow_tie = [[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]
    speck = {"type": "MultiPolygon", "coordinates": [[box(2, 0, 4, 2)[:-1]], [[[9, 9], [9, 9]]]]}
    panel = mapped({"m.json": geojson({"a": [bow_tie], "b": speck, "c": [box(4, 0, 6, 2)]})}, "m.json")
    same(dense(panel.networks["n"], 3), ROW)
    assert panel.columns["lon"].values[0] == pytest.approx([1, 3, 5]) and "mended outlines" in notes(panel)


def test_a_unit_on_top_of_another_is_a_warning():
    files = {"m.json": geojson({"a": [box(0, 0, 4, 4)], "b": [box(1, 1, 2, 2)], "c": [box(4, 0, 6, 2)]})}
    assert "on top of each other, and count as neighbours: a and b" in mapped(files, "m.json").warnings[0]


@pytest.mark.parametrize(
    "middle",
    [
        [box(179, -17, -178, -16)],
        {"type": "MultiPolygon", "coordinates": [[box(179, -17, 180, -16)], [box(-180, -17, -178, -16)]]},
    ],
)
def test_a_unit_across_longitude_180(middle):
    shapes = {"a": [box(178, -17, 179, -16)], "b": middle, "c": [box(-178, -17, -177, -16)]}
    panel = mapped({"m.json": geojson(shapes)}, "m.json")
    same(dense(panel.networks["n"], 3), ROW)
    assert panel.columns["lon"].values[0] == pytest.approx([178.5, -179.5, -177.5])
    assert apart(panel) == pytest.approx(213.2, rel=1e-3)
    assert np.ptp(geography_of(panel).corners[:, 0]) < 6 and len(panel.shapes["b"]) == 1


def test_units_that_meet_at_longitude_180_and_one_around_a_pole():
    shapes = {
        "a": shapely.box(179, 0, 180, 1),
        "b": shapely.box(-180, 0, -179, 1),
        "c": shapely.box(-180, -90, 180, -70),
    }
    assert adjacency(shapes, contact="border") == {"ab"}


def test_a_projected_map_across_longitude_180(tmp_path):
    shapes = projected(3832, [shapely.box(178.5 + k, -17, 179.5 + k, -16) for k in range(3)])
    panel = mapped(saved(tmp_path, "m.shp", shapes, crs="EPSG:3832"), "m.shp")
    assert panel.columns["lon"].values[0] % 360 == pytest.approx([179, 180, 181])
    assert np.ptp(geography_of(panel).corners[:, 0]) < 4


def test_names_that_differ_are_named_and_recoded():
    with refused("no unit for the map's North Borland.*set 'recode: {\"North Borland\""):
        case("names-differ-from-map", networks={"n": "map.geojson"})
    panel = case("names-differ-from-map", map="map.geojson")
    assert "North Borland" in panel.warnings[0]
    (own,) = set(panel.units) - {"Arland", "Corland"}
    for recode in ({"North Borland": own}, {own: "North Borland"}):
        panel = case("names-differ-from-map", map="map.geojson", networks={"n": "map.geojson"}, recode=recode)
        assert len(panel.networks["n"].source) == 4 and len(panel.shapes) == 3 and not panel.warnings


def test_merged_units_are_one_outline():
    content = as_geojson(SQUARES, "EPSG:4326")
    panel = read(grid("ac"), content, map="m.json", networks={"n": "m.json"}, recode={"b": "a"})
    same(dense(panel.networks["n"], 2), [[0, 1], [1, 0]])
    assert panel.columns["lon"].values[0] == pytest.approx([9, 10.5]) and len(panel.shapes["a"]) == 1


def test_keys_that_cannot_act_are_refused():
    files = as_geojson(SQUARES, "EPSG:4326")
    with refused("read as a map, and 'where' is for a table"):
        mapped(files, "m.json", network={"where": {"unit": "a"}})
    with refused("has no layers"):
        mapped(files, "m.json", layer="x")
