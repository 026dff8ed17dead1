"""Write small data files and read them as a dataset, for the tests of the readers."""

import io
import json
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.errors import InputError


def read(counts, files=None, **keys):
    """The panel of a counts file's content, or of (content, its keys). `files` gives the content of other files."""
    content, options = counts if isinstance(counts, tuple) else (counts, {})
    with tempfile.TemporaryDirectory() as folder:
        for name, data in {"counts.csv": content, **(files or {})}.items():
            Path(folder, name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return load(DataSpec.model_validate({"counts": {"file": "counts.csv", **options}, **keys}), Path(folder))


def refused(message):
    return pytest.raises(InputError, match=message)


def series(times, counts=None):
    return "time,count\n" + "".join(f'"{t}",{c}\n' for t, c in zip(times, counts or range(len(times)), strict=True))


def grid(units, times=(1, 2)):
    return "time,unit,count\n" + "".join(f"{time},{unit},1\n" for time in times for unit in units)


def labels(panel):
    return panel.calendar.labels(0, panel.n_periods)


def notes(item):
    return "\n".join(item.notes)


def same(actual, expected):
    np.testing.assert_array_equal(actual, np.array(expected, float), strict=True)


def dense(network, n):
    """w[period, source, target], or w[source, target] for a static network."""
    result = np.zeros((len(network.values), n, n))
    result[:, network.source, network.target] = network.values
    return result[0] if network.first is None else result


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]


def geojson(shapes, key="unit"):
    """From each unit's rings, or its whole geometry."""
    features = [
        {
            "type": "Feature",
            "properties": {key: unit},
            "geometry": shape if isinstance(shape, dict) else {"type": "Polygon", "coordinates": shape},
        }
        for unit, shape in shapes.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
