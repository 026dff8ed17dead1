"""One job, as plain data, and the file through which its command gets it."""

import hashlib
import json
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from netspread.errors import InputError
from netspread.results.files import replacing
from netspread.results.layout import RULES, outputs_of

# Beside the results folder: what a study notes for itself while it runs. Nothing there decides what is stale.
STATE = ".snakemake/netspread"
LAUNCHER = Path(__file__).resolve().parents[1] / "step.py"


@dataclass(frozen=True)
class Job:
    """Its outputs are decided by its `settings`, the user's `files`, its `code` and `libraries`, and what it `reads`.

    `files` has the checksums by path below `root`. `reads` has paths below the results folder, by the name of the job
    that writes them; it can do without the `optional` jobs if they crash, and is then told which were `lost`.
    `modules` are those that its script loads by name, and `networks` those of the prepared data that it reads.
    """

    rule: str
    wildcards: dict[str, str]
    settings: dict[str, Any]
    code: str
    libraries: dict[str, str]
    files: dict[str, str] = field(default_factory=dict)
    reads: dict[str, list[str]] = field(default_factory=dict)
    optional: list[str] = field(default_factory=list)
    lost: list[dict[str, Any]] = field(default_factory=list)
    modules: list[str] = field(default_factory=list)
    networks: list[str] = field(default_factory=list)
    root: str = "."

    @cached_property
    def name(self) -> str:
        return RULES[self.rule].job.format(**self.wildcards)

    @property
    def script(self) -> str:
        return f"netspread.steps.{self.rule}"

    @property
    def has_added_family(self) -> bool:
        return not all(module.startswith("netspread.") for module in self.modules)

    @cached_property
    def outputs(self) -> dict[str, str]:
        return outputs_of(self.rule, self.wildcards)


def write_settings(job: Job, results: Path) -> Path:
    """The file is named for its content, so that a dry run cannot change the jobs of a study that is running."""
    content = {"results": str(results), **{each.name: getattr(job, each.name) for each in fields(job)}}
    digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()[:8]
    file = results.parent / STATE / "settings" / f"{job.name}.{digest}.json"
    if not file.exists():
        with replacing(file) as temporary:
            temporary.write_text(json.dumps(content, indent=1), encoding="utf-8")
    return file


def read_settings(file: Path) -> tuple[Job, Path]:
    """The job, and its results folder."""
    try:
        content = json.loads(file.read_bytes())
        results = Path(content.pop("results"))
        return Job(**content), results
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{file}: these settings are gone. In the study's folder, `snakemake -n -p` writes today's, "
            "and prints the command for them"
        ) from None
