"""The table that a source takes from an R file."""

from collections.abc import Iterator
from contextlib import contextmanager

from netspread.config.filenames import is_pattern, names_in
from netspread.config.geography import NetworkSource
from netspread.config.sources import CountsSource, CovariateSource, UnitsSource
from netspread.config.tables import TableSource
from netspread.data.formats.grid import Grid
from netspread.data.formats.r_objects import RValue, series_columns, table_columns
from netspread.data.formats.r_times import days_a_period
from netspread.data.formats.sts import Sts
from netspread.data.formats.text import fold, unknown_encoding
from netspread.data.formats.typed import grid_of
from netspread.errors import InputError

_TIME_HEADERS = {"time", "date", "year"}


@contextmanager
def reading_r(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UnicodeError:
        raise unknown_encoding(
            f"{name}: its texts are not in the encoding assumed; set 'encoding', such as cp1252"
        ) from None
    except (LookupError, ValueError, TypeError, AttributeError, OverflowError):
        raise InputError(f"{name}: the R object is not built as usual; in R, save it with write.csv()") from None


def grid_from_r(value: RValue, name: str, source: TableSource, notes: list[str]) -> Grid:
    zone = source.time_zone
    if value.is_series:
        columns = series_columns(value, "count" if isinstance(source, CountsSource) else "value", zone)
        if (value.frequency or 1) != 1 and columns[0][1].dtype.kind == "f":
            notes.append(
                f"{name}: its times are on no calendar, so they are numbered; its frequency is {value.frequency:g}, "
                "which the dataset's key 'frequency' sets if these are the periods of a year"
            )
        return grid_of(columns, name, 1, source.last_row)
    if not value.is_sts:
        return grid_of(table_columns(value, zone), name, 1, source.last_row)
    sts = Sts(value, name)
    if isinstance(source, CountsSource):
        if later := sts.periods_after_start:
            notes.append(
                f"{name}: its epochs begin at {later + 1}, so its times begin {later} periods after its start, as "
                "epochInYear() has them; if they begin at the start, number the epochs from 1 in R"
            )
        return grid_of(sts.counts(), name, 1)
    if isinstance(source, NetworkSource):
        return grid_of(sts.neighbours(notes), name, 1)
    if isinstance(source, UnitsSource) and sts.has_population:
        return grid_of(sts.population(by_time=len(names_in(source.file)) > 1 or is_pattern(source.file)), name, 1)
    raise InputError(f"{name}: the sts object has no such table; name it under 'counts' only")


def with_stated_keys(source: TableSource, value: RValue) -> TableSource:
    """With what the object says about its times, unless the config says it."""
    keys: dict[str, object] = {}
    tsp = value.attributes["tsp"].numbers() if value.is_series and "tsp" in value.attributes else None
    has_first_days = any("yearweek" in column.classes for column in value.items())
    if source.dates_mark is None and (has_first_days or (tsp is not None and days_a_period(tsp[0], tsp[2]))):
        keys["dates_mark"] = "start"
    index = value.texts_of("index") if "tbl_ts" in value.classes else []
    named = {fold(text or "") for text in (*value.texts_of("names"), *source.columns)}
    if index and isinstance(source, CountsSource | CovariateSource) and named.isdisjoint(_TIME_HEADERS):
        keys["columns"] = {**source.columns, "time": index[0]}
    return source.model_copy(update=keys)
