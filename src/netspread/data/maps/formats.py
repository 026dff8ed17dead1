"""Open a map in whichever format its first bytes show."""

from netspread.config.geography import MapSource, sidecars
from netspread.data.formats.packed import decompressed
from netspread.data.formats.text import decode, read_bytes
from netspread.data.maps.gdal import GEOPACKAGE_MARK, SHAPEFILE_MARK, geopackage_layer, shapefile_layer
from netspread.data.maps.geojson import geojson_layer, parse_json
from netspread.data.maps.layer import Layer, chosen_layer
from netspread.data.maps.packing import SHAPEFILE_PARTS, ZIP_MARK, unzipped, zipped_maps
from netspread.data.maps.topojson import topojson_layer
from netspread.data.tables.files import Files
from netspread.errors import InputError


def open_layer(source: MapSource, files: Files) -> Layer:
    name = source.file
    if name.lower().endswith(SHAPEFILE_PARTS[1:]):
        raise InputError(f"{name}: this is one part of a shapefile; give {name[:-4]}.shp")
    raw = decompressed(read_bytes(files.root, name), name)
    if raw.startswith(ZIP_MARK):
        maps = zipped_maps(raw, name)
        # In a lone GeoPackage or TopoJSON file, `layer` names one of its own.
        of_archive = len(maps) != 1 or all(member.lower().endswith(".shp") for member in maps.values())
        parts = unzipped(raw, maps[chosen_layer(list(maps), source.layer if of_archive else None, name)], name)
        raw = next(iter(parts.values()))
        source = source.model_copy(update={"layer": None}) if of_archive else source
    else:
        parts = {ending: read_bytes(files.root, file) for ending, file in sidecars(files.root, name).items()}

    if raw.startswith(GEOPACKAGE_MARK):
        _refuse_unsaved_edits(name, files)
        return geopackage_layer(raw, source)
    if raw.startswith(SHAPEFILE_MARK) or name.lower().endswith(".shp") or ".shp" in parts:
        _refuse_layer(source)
        return shapefile_layer(parts | {".shp": raw}, source, files.notes)
    if b"{" not in raw[:1000] and b"[" not in raw[:1000]:
        raise InputError(f"{name}: not a map that can be read; give a GeoJSON, TopoJSON, shapefile or GeoPackage")
    content = parse_json(decode(raw, name, source.encoding, files.notes), name)
    if isinstance(content, dict) and content.get("type") == "Topology":
        return topojson_layer(content, source.layer, name)
    _refuse_layer(source)
    return geojson_layer(content, name)


def _refuse_layer(source: MapSource) -> None:
    if source.layer is not None:
        raise InputError(f"{source.file}: this format has no layers; remove 'layer'")


def _refuse_unsaved_edits(name: str, files: Files) -> None:
    journal = files.root / f"{name}-wal"
    if journal.is_file() and journal.stat().st_size:
        raise InputError(f"{name}: its latest edits are still in {journal.name}; close the program that has it open")
