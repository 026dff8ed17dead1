"""One small script for each rule of the workflow, under the rule's name.

A script's `main` takes what it is `Given` of the config, and by keyword the files that its rule passes.
It may have a `warm_up`, which fills caches that depend on no input. The server calls it while other jobs run.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, NamedTuple, TypedDict, TypeVar

Settings = TypeVar("Settings")


class Lost(NamedTuple):
    """A job that crashed, or that waited for one that did."""

    name: str
    rule: str
    wildcards: dict[str, str]
    cause: str


class Labelled(TypedDict):
    """The settings of any script that writes a table: that of a simulated dataset says so."""

    simulated: bool


@dataclass(frozen=True)
class Given(Generic[Settings]):
    """`root` is where the user's files lie, and `networks` names those of the prepared data that the job reads.

    A summary that is made after a crash is told which jobs were `lost`. `prepared` is what `prepare` would write, if
    the study's check has read its data already. `code` stands for the job's code and libraries.
    """

    settings: Settings
    wildcards: dict[str, str] = field(default_factory=dict)
    root: Path = Path()
    networks: list[str] = field(default_factory=list)
    lost: list[Lost] = field(default_factory=list)
    prepared: dict[str, bytes] | None = None
    code: str = ""

    @property
    def crashed_runs(self) -> dict[tuple[str, ...], str]:
        """The cause, by model, weights and prior."""
        return {tuple(job.wildcards[axis] for axis in ("model", "weights", "prior")): job.cause for job in self.lost}
