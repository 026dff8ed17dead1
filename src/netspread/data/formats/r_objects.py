"""The objects in R's .rds and .RData files. Only what a table needs is converted, so maps and models do no harm."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.data import limits
from netspread.data.formats.r_times import dates, local_dates, nearest_dates, regular_times
from netspread.data.formats.text import fold
from netspread.data.formats.typed import Columns
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing, suggestion

_VECTORS = ("LGL", "INT", "REAL", "STR")
_LATIN1_FLAG = 4
_UTF8_FLAG = 8


@dataclass(frozen=True)
class RValue:
    """A node of rdata's parse tree. `encoding` is that of texts which state none."""

    node: Any
    encoding: str

    @property
    def kind(self) -> str:
        return str(self.node.info.type.name)

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        return dict(self._own(self.node.attributes).pairs()) if self.node.attributes else {}

    @property
    def classes(self) -> list[str | None]:
        return self.texts_of("class")

    @property
    def is_sts(self) -> bool:
        return self.kind == "S4" and {"observed", "epoch", "freq", "start"} <= self.attributes.keys()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.attributes["dim"].node.value.tolist()) if "dim" in self.attributes else ()

    @property
    def is_series(self) -> bool:
        """A ts, zoo or xts object, which keeps its times in an attribute."""
        has_times = "tsp" in self.attributes or ("zoo" in self.classes and "index" in self.attributes)
        return self.kind in _VECTORS and len(self.shape) <= 2 and has_times

    @property
    def frequency(self) -> float | None:
        """Of a regular series whose times are plain numbers."""
        if "tsp" in self.attributes:
            return float(self.attributes["tsp"].numbers()[2])
        is_regular = "zooreg" in self.classes and not self.attributes["index"].classes
        return float(self.attributes["frequency"].numbers()[0]) if is_regular else None

    @property
    def is_table(self) -> bool:
        is_matrix = self.kind in _VECTORS and len(self.shape) == 2
        return self.is_sts or self.is_series or "data.frame" in self.classes or is_matrix

    def pairs(self) -> Iterator[tuple[str, "RValue"]]:
        rest = self
        while rest.kind == "LIST":
            yield self._text(self._own(rest.node.tag).node.value) or "", self._own(rest.node.value[0])
            rest = self._own(rest.node.value[1])

    def items(self) -> list["RValue"]:
        return [self._own(node) for node in self.node.value] if self.kind == "VEC" else []

    def texts(self) -> list[str | None]:
        return [self._text(node) for node in self.node.value] if self.kind == "STR" else []

    def texts_of(self, attribute: str) -> list[str | None]:
        return self.attributes[attribute].texts() if attribute in self.attributes else []

    def numbers(self) -> Array:
        """With NaN for NA, in the shape that it has in R."""
        values: Array = np.ma.filled(np.ma.asarray(self.node.value).astype(float), np.nan)
        # R's NA is a signalling NaN, on which arithmetic warns.
        return np.where(np.isnan(values), np.nan, values).reshape(self.shape or -1, order="F")

    def labels(self, axis: int) -> list[str | None]:
        return self.attributes["dimnames"].items()[axis].texts() if "dimnames" in self.attributes else []

    def _own(self, node: Any) -> "RValue":
        return RValue(node.referenced_object or node, self.encoding)

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        flags = node.info.gp
        return str(node.value, "cp1252" if flags & _LATIN1_FLAG else "utf-8" if flags & _UTF8_FLAG else self.encoding)


def read_object(raw: bytes, name: str, member: list[str], encoding: str | None) -> RValue:
    """The file's one table, or the one that `member` names in a workspace or a list."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    sequences = {key: _within_limit(DEFAULT_ALTREP_MAP[key], name) for key in (b"compact_intseq", b"compact_realseq")}
    try:
        with warnings.catch_warnings(action="ignore"):  # about the file's ending
            parsed = parse_data(raw, altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **sequences})
    except InputError:
        raise
    except Exception:  # a damaged file, or an object that rdata does not know, can raise nearly anything
        raise InputError(
            f"{name}: not a readable R file; in R, save only the table with saveRDS(), or use write.csv()"
        ) from None
    top = RValue(parsed.object, encoding or parsed.extra.encoding or "utf-8")
    if top.is_table:
        return top
    inside = dict(top.pairs())
    if not top.classes:
        inside |= {key: item for key, item in zip(top.texts_of("names"), top.items(), strict=False) if key}
    tables = [key for key, value in inside.items() if value.is_table]
    if not tables:
        kinds = [str(kind) for value in (top, *inside.values()) for kind in value.classes[:1]]
        fix = "convert it with disProg2sts()" if "disProg" in kinds else "save one of these with saveRDS()"
        found = f", only {listing(dict.fromkeys(kinds))}" if kinds else ""
        raise InputError(f"{name}: it holds no data frame, matrix or sts object{found}; in R, {fix}")
    # A single series beside a table is seldom what is meant.
    likely = [key for key in tables if inside[key].shape or not inside[key].is_series] or tables
    if not member and len(likely) == 1:
        return inside[likely[0]]
    if len(member) != 1:
        raise InputError(
            Issue(
                f"{name}: it holds {listing(tables, 20)}{ADVICE}; name one with 'member'",
                "several_members",
                Remedy("member", tuple(tables)),
            )
        )
    if member[0] not in tables:
        raise InputError(f"{name}: no table '{member[0]}' for 'member'; {suggestion(member[0], tables)}")
    return inside[member[0]]


def _within_limit(expand: Callable[[Any], Any], name: str) -> Callable[[Any], Any]:
    """R stores 1:n as its length and first value."""

    def checked(state: Any) -> Any:
        limits.require(int(state.value[0]), limits.FILE_CELLS, f"{name}: cells", "remove what is not needed")
        return expand(state)

    return checked


def series_columns(series: RValue, unnamed: str, zone: str | None) -> Columns:
    """The times, and a column for each series. A single one without a name is called `unnamed`."""
    values = _values(series, zone).reshape(series.shape[0] if series.shape else -1, *series.shape[1:] or [1], order="F")
    names = series.labels(1) if len(series.shape) == 2 else []
    names = names or ([unnamed] if values.shape[1] == 1 else [f"V{k + 1}" for k in range(values.shape[1])])
    times = _series_times(series, len(values), zone)
    if len(times) != len(values):
        raise ValueError
    # A column of the series that holds times keeps its role.
    own = [] if {"time", "date"} & {fold(name or "") for name in names} else [("time", times)]
    return [*own, *zip(names, values.T, strict=True)]


def _series_times(series: RValue, length: int, zone: str | None) -> Array:
    frequency = series.frequency
    if frequency and "tsp" in series.attributes:
        return regular_times(series.attributes["tsp"].numbers()[0] + np.arange(length) / frequency, frequency)
    index = series.attributes["index"]
    if frequency:
        return regular_times(index.numbers(), frequency)
    if "xts" not in series.classes:
        return _values(index, zone)
    # xts stores seconds, whatever the class of its times. Older versions state that and the zone on the series.
    kinds = index.texts_of("tclass") or series.texts_of("tclass") or series.texts_of(".indexCLASS")
    zones = index.texts_of("tzone") or series.texts_of("tzone") or series.texts_of(".indexTZ")
    if {"Date", "yearmon", "yearqtr"}.intersection(kinds):
        return nearest_dates(index.numbers())
    return local_dates(index.numbers(), zone or next(iter(zones), None))


def table_columns(table: RValue, zone: str | None = None) -> Columns:
    """Of a data frame or a matrix. Row names that are texts come first, under an empty header."""
    if table.shape:
        values = _values(table, zone).reshape(table.shape, order="F")
        headers = table.labels(1) or [f"V{k + 1}" for k in range(table.shape[1])]
        columns: Columns = list(zip(headers, values.T, strict=True))
        labels = table.labels(0) or (table.labels(1) if table.shape[0] == table.shape[1] else [])
    else:
        named = zip(table.texts_of("names"), table.items(), strict=True)
        columns = [
            (header, _values(column, zone))
            for header, column in named
            if column.kind in _VECTORS and all(size == 1 for size in column.shape[1:])
        ]
        labels = table.texts_of("row.names")
    return [("", np.array(labels, object)), *columns] if labels else columns


def _values(vector: RValue, zone: str | None) -> Array:
    """`zone` takes the place of the one that times of day state."""
    if vector.kind == "STR":
        return np.array(vector.texts(), object)
    numbers, classes = vector.numbers().ravel(order="F"), vector.classes
    if "factor" in classes:
        return np.array([None, *vector.texts_of("levels")], object)[np.nan_to_num(numbers).astype(int)]
    if "integer64" in classes:
        whole = np.asarray(vector.node.value).view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, None, whole.astype(object))  # type: ignore[call-overload]
    if {"Date", "yearweek", "yearmonth", "yearquarter"}.intersection(classes):
        return dates(numbers)
    if "POSIXct" in classes:
        return local_dates(numbers, zone or next(iter(vector.texts_of("tzone")), None))
    for kind, a_year, mark in (("yearmon", 12, "M"), ("yearqtr", 4, "Q")):
        if kind in classes:
            ticks = np.round(numbers * a_year)
            return np.array([None if np.isnan(t) else f"{t // a_year:.0f}-{mark}{t % a_year + 1:.0f}" for t in ticks])
    return numbers
