"""Read a dataset's files into a Panel."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from netspread.config.sources import DataSpec
from netspread.data.calendar import Calendar
from netspread.data.panel import Column, Network, Panel


def read_panel(spec: DataSpec, root: Path) -> Panel:
    rows = pd.read_csv(root / spec.counts.file, dtype={"unit": str})
    if "week" in rows:
        rows["time"] = 52 * rows["year"] + rows["week"] - 1
        calendar = Calendar(spec.frequency or 52, int(rows["time"].min()), "52")
    elif "month" in rows:
        rows["time"] = 12 * rows["year"] + rows["month"] - 1
        calendar = Calendar(spec.frequency or 12, int(rows["time"].min()), "month")
    else:
        calendar = Calendar(spec.frequency or 1, int(rows["time"].min()))
    wide = rows.pivot(index="time", columns="unit", values="count")
    units = tuple(wide.columns)
    columns = {}
    if spec.units:
        table = pd.read_csv(root / spec.units.file, dtype={"unit": str}).set_index("unit").loc[list(units)]
        for name, values in table.items():
            columns[str(name)] = Column(np.array([values.tolist()], float if values.dtype.kind in "if" else str))
    shapes = {}
    if spec.map:
        for feature in json.loads((root / spec.map.file).read_text())["features"]:
            geometry, unit = feature["geometry"], feature["properties"]["unit"]
            polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
            if unit in units:
                shapes[unit] = [np.array(ring) for polygon in polygons for ring in polygon]
    panel = Panel(wide.to_numpy(float), units, calendar, columns, shapes=shapes)
    return replace(panel, population=columns[spec.population]) if spec.population else panel


def read_network(spec: DataSpec, name: str, panel: Panel, root: Path) -> Network:
    rows = pd.read_csv(root / spec.networks[name].file, dtype={"source": str, "target": str})
    ids = pd.Index(panel.units)
    matrix = np.zeros((len(ids), len(ids)))
    matrix[ids.get_indexer(rows["source"]), ids.get_indexer(rows["target"])] = rows.get("value", 1.0)
    if not spec.networks[name].directed:
        matrix = np.maximum(matrix, matrix.T)
    source, target = np.nonzero(matrix)
    return Network(source, target, matrix[source, target][None])


def load(spec: DataSpec, root: Path) -> Panel:
    panel = read_panel(spec, root)
    return replace(panel, networks={name: read_network(spec, name, panel, root) for name in spec.networks})
