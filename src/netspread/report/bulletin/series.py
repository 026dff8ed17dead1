"""A dataset's counts, names and outlines, read from the JSON of figures/explorer.py."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.report.scripts import unpacked
from netspread.report.wording import short

_LONGEST_NAME = 26


@dataclass(frozen=True)
class Series:
    """`counts` are (periods, n). `times` go on through the outlook."""

    ids: list[str]
    names: list[str]
    times: list[str]
    counts: Array
    map: dict[str, Any] | None

    @classmethod
    def of(cls, text: str) -> "Series":
        data = json.loads(text)
        counts = np.frombuffer(unpacked(data["observed"]["packed"]), "<f4").reshape(len(data["ids"]), -1)
        return cls(data["ids"], data["names"], data["times"], counts.T.astype(float), data["map"])

    @property
    def latest(self) -> int:
        """The last period with a count."""
        return int(np.flatnonzero(np.isfinite(self.counts).any(axis=1)).max(initial=0))


def brief(name: str) -> str:
    return short(name, _LONGEST_NAME)
