"""The time axis of a panel."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Calendar:
    """Names the periods 0, 1, 2, ... of a panel, also past the end of its counts."""

    frequency: int = 1
    first: int = 0

    def labels(self, start: int, stop: int) -> list[str]:
        """Labels of the periods start, ..., stop - 1, as they appear in the `time` column of results."""
        return [str(self.first + t) for t in range(start, stop)]
