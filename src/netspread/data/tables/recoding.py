"""The dataset's `recode`: units that go by another name, or that have become part of another."""

from collections.abc import Iterable, Mapping

import numpy as np

from netspread.data.tables.ids import loose
from netspread.data.tables.table import TableCells
from netspread.errors import InputError


class Recoding:
    """From old ids to new ones. A chain, as after two reforms, is followed to its end."""

    def __init__(self, pairs: Mapping[str, str] | Iterable[tuple[str, str]] = (), name: str = "recode") -> None:
        self._name = name
        self._new: dict[str, str] = {}
        self._old: dict[str, str] = {}
        self._met: set[str] = set()
        for old, new in pairs.items() if isinstance(pairs, Mapping) else pairs:
            if (earlier := self._new.setdefault(loose(old), new)) != new:
                raise InputError(
                    f"{name}: '{old}' becomes both '{earlier}' and '{new}'; units merge, but cannot be split"
                )
            self._old[loose(old)] = old
        for old in self._old.values():
            self._chain(old)

    def __bool__(self) -> bool:
        return bool(self._new)

    def name(self, text: str) -> str:
        chain = self._chain(text)
        self._met.update(map(loose, chain))
        return chain[-1]

    def cells(self, cells: TableCells) -> TableCells:
        """The same cells under their new ids. Cells whose texts differed before are parts of a merged unit."""
        if not self:
            return cells
        texts, index = np.unique(np.array([self.name(text) for text in cells.texts], object), return_inverse=True)
        return TableCells(texts.tolist(), index[cells.index], cells.place)

    @property
    def unused(self) -> list[str]:
        """The old ids that no file has had so far."""
        return [old for key, old in self._old.items() if key not in self._met]

    def _chain(self, text: str) -> list[str]:
        chain = [text]
        while (new := self._new.get(loose(chain[-1]), chain[-1])) != chain[-1]:
            if new in chain:
                raise InputError(
                    f"{self._name}: {' -> '.join([*chain, new])} is a circle; give each unit its final name"
                )
            chain.append(new)
        return chain
