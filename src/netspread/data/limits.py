"""Sizes beyond which input is refused, before memory is taken for it."""

from netspread.errors import InputError

FILE_BYTES = 300_000_000
FILE_CELLS = 50_000_000
COLUMNS = 25_000
UNITS = 20_000
PERIODS = 50_000
ARRAY_CELLS = 50_000_000
ID_LENGTH = 200
NESTING = 50
LARGEST_COUNT = 10**12


def require(size: int, limit: int, what: str, fix: str) -> None:
    if size > limit:
        raise InputError(f"{what}: {size:,} is above the limit of {limit:,}; {fix}")
