"""The table that a source takes from an R file."""

from collections.abc import Iterator
from contextlib import contextmanager

from netspread.config.filenames import is_pattern, names_in
from netspread.config.geography import NetworkSource
from netspread.config.sources import CountsSource, UnitsSource
from netspread.config.tables import TableSource
from netspread.data.formats.grid import Grid
from netspread.data.formats.r_objects import RValue, table_columns
from netspread.data.formats.sts import Sts
from netspread.data.formats.text import unknown_encoding
from netspread.data.formats.typed import grid_of
from netspread.errors import InputError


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
    if not value.is_sts:
        return grid_of(table_columns(value), name, 1, source.last_row)
    sts = Sts(value, name)
    if isinstance(source, CountsSource):
        return grid_of(sts.counts(), name, 1)
    if isinstance(source, NetworkSource):
        return grid_of(sts.neighbours(notes), name, 1)
    if isinstance(source, UnitsSource) and sts.has_population:
        return grid_of(sts.population(by_time=len(names_in(source.file)) > 1 or is_pattern(source.file)), name, 1)
    raise InputError(f"{name}: the sts object has no such table; name it under 'counts' only")
