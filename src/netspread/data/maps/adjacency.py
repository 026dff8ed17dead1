"""A network whose links join the units that meet on a map."""

from collections.abc import Sequence

import shapely

from netspread.arrays import Array
from netspread.config.geography import MapSource, NetworkSource
from netspread.data.maps.neighbours import contacts
from netspread.data.maps.outlines import read_outlines
from netspread.data.tables.files import Files
from netspread.errors import InputError, Issue, listing


def adjacent_pairs(source: NetworkSource, own_map: MapSource | None, units: Sequence[str], files: Files) -> Array:
    """Unit positions (pairs, 2), lower first. The dataset's map lends its keys if it is the same file and layer."""
    name = source.file
    same = own_map and own_map.file == name and source.layer in (None, own_map.layer)
    keys = {key: value for key in MapSource.model_fields if (value := getattr(source, key)) is not None}
    outlines = read_outlines(MapSource(**(dict(own_map) if own_map and same else {}) | keys), units, files)
    if outlines.absent:
        lack = outlines.lack().prefixed(name)
        raise InputError(lack if outlines.unmatched else f"{lack}; add them, as their neighbours are unknown")
    if not shapely.area(outlines.units).any():
        raise InputError(f"{name}: points have no neighbours; give a map of areas, or use 'distance' in the weights")
    found = contacts(outlines, source.contact == "border", source.tolerance)

    def named(pairs: Array) -> str:
        return listing((f"{units[one]} and {units[other]}" for one, other in pairs), 3)

    if len(found.bridged):
        unit = " m" if outlines.system.is_degrees or outlines.system.metres else ""
        files.notes.append(
            f"{name}: {len(found.bridged):,} pairs of neighbours miss each other by less than the 'tolerance' of "
            f"{float(f'{found.tolerance:.3g}'):g}{unit}: {named(found.bridged)}"
        )
    if len(found.nested):
        files.warnings.append(
            Issue(
                f"{name}: these units lie largely on top of each other, and count as neighbours: "
                f"{named(found.nested)}; check that the map has one level of units and one date",
                "overlapping_features",
            )
        )
    return found.pairs
