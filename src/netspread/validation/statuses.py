"""What can become of a published number, and the lines that sum up validation.csv."""

from collections import Counter
from collections.abc import Iterable, Iterator

from netspread.arrays import Table
from netspread.errors import InputError, listing
from netspread.results.dataset import Row, rows_of

REPRODUCED, DIFFERS, NEEDS_DATA, FAILED = "reproduced", "differs", "needs data", "failed"
# The config has no run for the number: on purpose, or without saying so, as a config without `dropped` may.
DROPPED, NOT_CHECKED = "dropped", "not checked"
_SHOWN = 20


def counted_once(rows: Iterable[Row]) -> list[Row]:
    """Without the rows that check a number a second time, unless they fail."""
    return [row for row in rows if not row.get("same_as") or row["status"] == FAILED]


def tally(validation: Table) -> Iterator[str]:
    rows = counted_once(rows_of(validation))
    counts = Counter(row["status"] for row in rows)
    yield "published numbers: " + ", ".join(f"{count} {status}" for status, count in counts.items())
    yield from unchecked_warning([row["dataset"] for row in rows if row["status"] == NOT_CHECKED])


def unchecked_warning(datasets: list[str]) -> Iterator[str]:
    """`datasets` has an entry for each number that is not checked."""
    if names := list(dict.fromkeys(datasets)):
        yield (
            f"WARNING, {len(datasets)} published numbers are NOT CHECKED, as the config has no dataset "
            f"{listing(names)}. Restore it, or write `dropped: [{', '.join(names)}]` under `validation`"
        )


def require_no_failure(validation: Table, file: str) -> None:
    rows = zip(*(validation[name] for name in ("status", "dataset", "model", "quantity", "reason")), strict=True)
    if failed := [f"  {', '.join(names)}: {reason}" for status, *names, reason in rows if status == FAILED]:
        raise InputError("\n".join([f"{len(failed)} published numbers failed; see {file}", *failed[:_SHOWN]]))
