"""Build a Panel from pandas frames, through the same checks as files."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from pydantic import ValidationError

from netspread.config.faults import wording
from netspread.config.sources import DataSpec
from netspread.config.tables import TableSource
from netspread.data.formats.grid import Grid, known_headers
from netspread.data.formats.typed import cell_text, columns_of, grid_of
from netspread.data.load import build_dataset
from netspread.data.panel import Panel
from netspread.data.tables.files import Files
from netspread.errors import InputError

Frame: TypeAlias = pd.DataFrame | Mapping[str, Any]


def panel_from_frames(
    counts: Frame,
    units: Frame | None = None,
    networks: Mapping[str, Frame] | None = None,
    covariates: Frame | Sequence[Frame] | None = None,
    population: str | None = None,
    frequency: int | None = None,
    **keys: Any,
) -> Panel:
    """A Panel from frames laid out like the files of a dataset.

    To give a table's keys, pass a mapping with the frame under `frame`: `{"frame": edges, "directed": False}`.
    Further dataset keys, such as `aggregate`, `groups`, `only` or `map` (a path), are keyword arguments.
    An index that is named or holds labels is read as a column. Messages count a frame's rows from 0, as `iloc` does.
    """
    frames: dict[str, pd.DataFrame] = {}

    def named(value: Any, name: str) -> Any:
        if isinstance(value, pd.DataFrame):
            frames[name] = value
            return {"file": name}
        if isinstance(value, Mapping) and isinstance(value.get("frame"), pd.DataFrame):
            return {key: item for key, item in value.items() if key != "frame"} | named(value["frame"], name)
        if isinstance(value, Mapping):
            return {key: named(item, f"{name}.{key}".lstrip(".")) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [named(item, f"{name}[{k}]") for k, item in enumerate(value)]
        return str(value) if isinstance(value, Path) else value

    if isinstance(strata := keys.get("strata"), pd.DataFrame) or (isinstance(strata, Mapping) and "frame" in strata):
        keys["strata"] = {"population": strata}
    tables = {"counts": counts, "units": units, "networks": networks or {}, "covariates": covariates}
    try:
        spec = DataSpec.model_validate(named({**tables, "population": population, "frequency": frequency, **keys}, ""))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "panel_from_frames"
        raise InputError(f"{place}: {wording(fault)}") from None
    panel = build_dataset(spec, Frames(frames))
    for text in panel.warnings:
        warnings.warn(text, stacklevel=2)
    return panel


class Frames(Files):
    """Frames by name, which are read as files of those names would be."""

    def __init__(self, frames: dict[str, pd.DataFrame]) -> None:
        super().__init__(Path())
        self.frames = frames

    def grids(self, source: TableSource, expected: Collection[str]) -> Iterator[tuple[str, Grid]]:
        if source.file not in self.frames:
            yield from super().grids(source, expected)
            return
        frame = self.frames[source.file]
        columns = columns_of(frame)
        labelled = len(columns) > frame.shape[1] or known_headers([cell_text(name) for name, _ in columns], expected)
        if getattr(source, "layout", None) == "wide" and not labelled:
            raise InputError(f"{source.file}: the times are not marked; call the index or a column 'time'")
        yield source.file, grid_of(columns, source.file, 0)
