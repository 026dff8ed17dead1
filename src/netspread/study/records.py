"""Each job's record: what its outputs were made from, and their checksums. It is written last, and holds no date."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from netspread.results.files import checksum
from netspread.results.layout import record_of
from netspread.study.job import Job

# SHA-256 by path below the results folder.
Checksums = dict[str, str]


def checksums_on_disk(results: Path, paths: Iterable[str]) -> Checksums:
    """Of the files that are there. A folder has an entry of its own; its hidden files do not count."""
    found = {}
    for path in paths:
        if (results / path).is_file():
            found[path] = checksum(results / path)
        elif (results / path).is_dir():
            found[path] = "folder"
            for file in sorted((results / path).rglob("*")):
                name = file.relative_to(results).as_posix()
                if file.is_file() and "/." not in name:
                    found[name] = checksum(file)
    return found


def among(checksums: Checksums, paths: Iterable[str]) -> Checksums:
    """Those of these files and folders."""
    wanted = set(paths)
    folders = tuple(path for path in wanted if path.endswith("/"))
    return {path: value for path, value in checksums.items() if path in wanted or path.startswith(folders)}


def made_from(job: Job, outputs: Mapping[str, Checksums]) -> dict[str, Any]:
    """All that decides a job's outputs, given the `outputs` of the jobs before it."""
    inputs = {name: _digest(sorted(among(outputs[name], paths).items())) for name, paths in job.reads.items()}
    made = {"settings": _digest(job.settings), "code": job.code, "libraries": job.libraries, "inputs": inputs}
    return made | {key: value for key, value in (("files", job.files), ("lost", job.lost)) if value}


def read_record(results: Path, job: str) -> dict[str, Any] | None:
    """None if there is none that can be read, so that the job runs again."""
    try:
        record = json.loads((results / record_of(job)).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    whole = isinstance(record, dict) and all(isinstance(record.get(key), dict) for key in ("made_from", "outputs"))
    return record if whole else None


def _digest(value: Any) -> str:
    # The order of keys counts: it is that of a table's rows, and of a scheme's parameters.
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]
