"""The data from which the page draws any one unit. templates/explorer.js reads them."""

from typing import Any

import numpy as np

from netspread.answer.steps_ahead import skill
from netspread.arrays import Array
from netspread.report.actions import links_warning
from netspread.report.figures.canvas import SKY
from netspread.report.figures.fits import part_colours, part_label
from netspread.report.figures.maps import Geography
from netspread.report.figures.units import Quantiles, Units
from netspread.report.scripts import packed

# The longer side of the map, in the whole numbers to which its points are rounded.
_MAP_SIZE = 1000
_MOST_DECIMALS = 3


def explorer(units: Units) -> dict[str, Any]:
    data, panel = units.data, units.data.panel
    steps = len(units.outlook.grids["q0.5"]) if units.outlook else 0
    risks = units.risks[1] if units.risks else {}
    return {
        "dataset": data.results.name,
        "simulated": data.results.simulated,
        "ids": list(panel.units),
        "names": data.names.tolist(),
        "times": panel.calendar.labels(0, panel.n_periods + steps),
        "observed": _packed(panel.counts),
        "fit": _fit(units),
        "limits": _quantiles(units, units.limits),
        "outlook": _quantiles(units, units.outlook),
        "no_better": skill(data.answer, units.outlook.run).steps("no_better", steps) if units.outlook else [],
        "risks": {name: _packed(values[None]) for name, values in risks.items()},
        "links": _links(units),
        "map": _map(data.geography) if data.geography else None,
    }


def _packed(grid: Array, start: int = 0) -> dict[str, Any]:
    """(periods, n) as deflated 4-byte floats, one unit after another."""
    return {"start": start, "length": len(grid), "packed": packed(grid.T.astype("<f4").tobytes())}


def _rounded(values: Array) -> Array:
    """To 3 significant digits, and no finer than whole numbers need or _MOST_DECIMALS allow. This halves the page."""
    magnitude = np.floor(np.log10(np.fmax(np.abs(values), 10.0**-_MOST_DECIMALS)))
    scale = 10.0 ** np.clip(2 - magnitude, 0, _MOST_DECIMALS)
    return np.asarray(np.round(values * scale) / scale)


def _fit(units: Units) -> dict[str, Any] | None:
    if not (view := units.explained_by) or not view.fitted:
        return None
    start, stop = view.span
    # A negative part, which the identity link allows, is no source of cases.
    parts = {} if any((grid < 0).any() for grid in view.parts.values()) else view.parts
    colours = part_colours(parts) or {"mean": SKY}
    results = units.data.results
    networks = {part: results.scheme_title(name) for part, name in results.network_parts(view.results.run).items()}
    return {
        "run": results.label(view.results.run),
        "parts": [
            {"name": name, "label": part_label(name) if parts else "fitted mean", "colour": colour}
            | {"network": networks.get(name)}
            | {"values": _packed(_rounded(view.fitted[name][start:stop]), start)}
            | {"totals": _rounded(np.nansum(view.fitted[name], axis=0)).tolist()}
            for name, colour in colours.items()
        ],
    }


def _quantiles(units: Units, quantiles: Quantiles | None) -> dict[str, Any] | None:
    if not quantiles:
        return None
    levels = {level: _packed(grid, quantiles.start) for level, grid in quantiles.grids.items()}
    return {"run": units.data.results.label(quantiles.run), "levels": levels}


def _links(units: Units) -> dict[str, Any] | None:
    of_each_unit = units.links("unit_links")
    links = of_each_unit or units.links()
    if not links or not len(links.cases) or not units.explained_by:
        return None
    results, run = units.data.results, units.explained_by.results.run
    schemes = results.network_parts(run)
    parts, part = np.unique(links.part, return_inverse=True)
    supported = units.data.answer.runs.supported_parts(run)
    return {
        "of_each_unit": bool(of_each_unit),
        "warning": links_warning(units.data.answer, list(supported.values())),
        "parts": [
            {"title": results.scheme_title(schemes.get(name, name)), "supported": name in supported}
            for name in parts.tolist()
        ],
        "part": part.tolist(),
        "source": links.source.tolist(),
        "target": links.target.tolist(),
        "cases": _rounded(links.cases).tolist(),
        "totals": {end: _rounded(cases).tolist() for end, cases in links.totals.items()},
    }


def _map(geography: Geography) -> dict[str, Any]:
    """For SVG, whose y runs downwards. A unit has an outline, or else a centre, or no place at all."""
    (left, bottom), (right, top) = geography.corners
    extent = np.array([right - left, (top - bottom) * geography.aspect])
    scale = _MAP_SIZE / extent.max() * np.array([1, -geography.aspect])

    def placed(points: Array) -> Array:
        return np.asarray(np.round((points - (left, top)) * scale))

    outlines = {}
    for unit, path in geography.outlines.items():
        starts = np.flatnonzero(np.asarray(path.codes) == path.MOVETO)[1:]
        outlines[unit] = "".join(map(_ring, np.split(placed(np.asarray(path.vertices)).astype(int), starts)))
    centres = placed(geography.centres)
    return {
        "size": np.ceil(_MAP_SIZE * extent / extent.max()).tolist(),
        "outlines": outlines,
        "centres": [centre.tolist() if np.isfinite(centre).all() else None for centre in centres],
    }


def _ring(points: Array) -> str:
    steps = np.diff(points, axis=0)
    steps = steps[steps.any(axis=1)]
    return "M{} {}l{}z".format(*points[0], " ".join(map(str, steps.ravel().tolist())) or "0 0")
