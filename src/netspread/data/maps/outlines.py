"""The outline of each unit: a map's features matched to the units, mended and united."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry

from netspread.arrays import Array
from netspread.config.geography import MapSource
from netspread.data.formats.text import clean, fold
from netspread.data.maps.antimeridian import side_by_side, single_parts, unwrapped
from netspread.data.maps.coordinates import System, coordinate_system
from netspread.data.maps.formats import open_layer
from netspread.data.maps.layer import Layer
from netspread.data.tables.files import Files
from netspread.data.tables.ids import loose, match, note_unused, recode_hint, recode_remedy
from netspread.data.tables.table import TableCells
from netspread.errors import InputError, Issue, listing, suggestion

_LARGEST_COORDINATE = 1e12
_MOST_HINTS = 20
_DATE_LINE = 180.001


@dataclass(frozen=True)
class Outlines:
    """`units` has a valid geometry for each unit, in the file's coordinates; it is empty for those in `absent`.

    `others` are the features that belong to no unit, and `unmatched` their ids. `runs_to_360` says that the file has
    longitudes beyond 180.
    """

    units: Array
    system: System
    absent: list[str]
    others: Array
    unmatched: list[str]
    runs_to_360: bool

    def lack(self) -> Issue:
        """Which units have no feature, and which features might be theirs."""
        text = f"no feature for {listing(self.absent)}"
        if not self.unmatched:
            return Issue(text)
        hints = (recode_hint(name, self.absent[:_MOST_HINTS], f"'{name}'") for name in self.unmatched)
        by_hand = Issue("; if these are the same, pair them with 'recode: {OLD: NEW}'", None, recode_remedy())
        advice = next(filter(None, hints), by_hand)
        text += f", and no unit for the map's {listing(self.unmatched)}{advice}"
        return Issue(text, "unmatched_features", *advice.remedies)


def feature_ids(layer: Layer, source: MapSource, units: Sequence[str]) -> list[str]:
    keys = sorted((key for key in layer.properties if fold(key) == fold(source.id)), key=lambda key: key != source.id)
    if not keys:
        raise InputError(
            f"{source.file} feature 1: no property '{source.id}'; set 'id' to the one that holds the unit; "
            + (_likely_id(layer, units) or suggestion(source.id, layer.properties))
        )
    spellings = zip(*map(layer.values, keys), strict=True)
    return [clean(next(filter(None, texts), "")) for texts in spellings]


def read_outlines(source: MapSource, units: Sequence[str], files: Files) -> Outlines:
    name, layer = source.file, open_layer(source, files)
    written = feature_ids(layer, source, units)
    texts, index = np.unique(np.array(written, object), return_inverse=True)
    ids = files.recoding.cells(TableCells(texts.tolist(), index.astype(np.int64), lambda k: f"{name} feature {k + 1}"))
    positions = match(ids, units, name, files.notes)
    note_unused(ids, np.where([bool(text) for text in ids.texts], positions, 0), name, files.notes)
    if "" in written:
        files.notes.append(f"{name}: left out {written.count(''):,} features without '{source.id}'")
    features, others = _geometries(layer, ids, positions)
    if not features:
        likely = _likely_id(layer, units)
        raise InputError(
            f"{name}: no feature's '{source.id}' ({listing(ids.texts, 3)}) is a unit of the counts "
            f"({listing(units, 3)}); set 'id' to the property that holds these{likely and '; ' + likely}"
        )
    used = Counter(text for text, unit in zip(written, positions[ids.index], strict=True) if unit >= 0)
    if repeated := [text for text, count in used.items() if count > 1]:
        files.notes.append(f"{name}: united the features that share an id: {listing(repeated)}")

    boxes = shapely.bounds([own[0] for own in features.values()])
    system = coordinate_system(layer, (boxes[:, :2] + boxes[:, 2:]) / 2, source, files)
    outlines, mended = np.full(len(units), shapely.Polygon(), object), []
    for unit, own in sorted(features.items()):
        if not all(shapely.is_valid(_parts(own, system.is_degrees))):
            mended.append(units[unit])
        outlines[unit] = united(own, system.is_degrees)
    if mended:
        files.notes.append(f"{name}: mended outlines that cross themselves or have no area: {listing(mended)}")
    return Outlines(
        outlines,
        system,
        [unit for k, unit in enumerate(units) if k not in features],
        np.array([united([other], system.is_degrees) for other in others], object),
        [text for text, position in zip(ids.texts, positions, strict=True) if text and position < 0],
        system.is_degrees and bool(boxes[:, 2].max() > _DATE_LINE),
    )


def united(geometries: Sequence[Geometry], is_degrees: bool) -> Geometry:
    """One valid geometry: the polygons, or whatever else there is if none has an area."""
    parts = _parts(geometries, is_degrees)
    if not all(shapely.is_valid(parts)):
        parts = _parts(shapely.make_valid(parts, method="structure"), False)
    polygons = parts[shapely.get_dimensions(parts) == 2]
    if len(polygons) and (whole := shapely.multipolygons(polygons)).is_valid:
        return whole
    return shapely.union_all(polygons if len(polygons) else parts)


def _parts(geometries: Sequence[Geometry], is_degrees: bool) -> Array:
    parts = single_parts([unwrapped(each) if is_degrees else each for each in geometries])
    parts = parts[~shapely.is_empty(parts)]
    return side_by_side(parts) if is_degrees else np.asarray(parts)


def _geometries(layer: Layer, ids: TableCells, positions: Array) -> tuple[dict[int, list[Geometry]], list[Geometry]]:
    """Those of each unit that has any, and all others. A fault matters only in a unit's feature."""
    features: dict[int, list[Geometry]] = defaultdict(list)
    others: list[Geometry] = []
    for k, unit in enumerate(positions[ids.index].tolist()):
        try:
            geometry = _checked(layer.geometry(k))
        except InputError:
            raise
        except ValueError:
            if unit < 0:
                continue
            raise InputError(
                f"{ids.place(k)}: not a valid Polygon, MultiPolygon or Point; export the map again, with areas"
            ) from None
        if geometry is not None:
            (features[unit] if unit >= 0 else others).append(geometry)
    return features, others


def _checked(geometry: Geometry | None) -> Geometry | None:
    if geometry is None or geometry.is_empty:
        return None
    if (
        shapely.get_dimensions(geometry) == 1
        or not (np.abs(shapely.get_coordinates(geometry)) < _LARGEST_COORDINATE).all()
    ):
        raise ValueError
    return geometry


def _likely_id(layer: Layer, units: Sequence[str]) -> str:
    known, fits = set(map(loose, units)), {}
    for key in layer.properties:
        with suppress(InputError):
            fits[key] = len(known.intersection(loose(clean(text)) for text in layer.values(key)))
    best = max(fits, key=lambda key: fits[key], default=None)
    return f"'id: {best}' fits {fits[best]:,} of the {len(units):,} units" if best and fits[best] else ""
