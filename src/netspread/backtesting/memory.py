"""What was worked out for an origin, kept under a hash of all that went into it."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from netspread.errors import InputError
from netspread.results.arrays import read_arrays, to_bytes, write_arrays

T = TypeVar("T")


class Memory:
    """`basis` stands for the code and the settings. Without a `folder`, nothing is kept."""

    def __init__(self, folder: Path | None = None, basis: Any = None) -> None:
        self._folder, self._key = folder, _digest(basis)
        self._used: set[Path] = set()
        self.computed = 0

    def recall(self, inputs: Any, compute: Callable[[], T]) -> T:
        """A value may also rest on those before it, as a fit starts from the last, so each key holds the last key."""
        if self._folder is None:
            return compute()
        self._key = _digest((self._key, inputs))
        self._used.add(file := self._folder / f"{self._key}.arrays")
        with suppress(FileNotFoundError, InputError):
            return cast(T, read_arrays(file))
        write_arrays(file, compute())
        self.computed += 1
        # Read back, so that the next value starts from the very same arrays, whether this one was kept or is new.
        return cast(T, read_arrays(file))

    def forget_the_rest(self) -> str:
        """Returns a line for the log."""
        for file in set(self._folder.glob("*.arrays") if self._folder else ()) - self._used:
            file.unlink()
        return f"{self.computed} origins computed, {len(self._used) - self.computed} kept from before"


def _digest(value: Any) -> str:
    return hashlib.sha256(to_bytes(value)).hexdigest()[:32]
