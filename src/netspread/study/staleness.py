"""Which results belong to their inputs. Only content decides: no date does, and nothing outside the results."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from netspread.results.layout import CACHE
from netspread.study.job import Job
from netspread.study.records import Checksums, among, checksums_on_disk, made_from, read_record


@dataclass(frozen=True)
class Staleness:
    """The names of the jobs whose outputs are `outdated`, and of those `to_run`.

    A job that is not outdated runs if it is forced, if a result that it reads was deleted (as in any Snakemake
    workflow), or if a job to run needs its cache and that is gone. `changed` has the jobs whose own settings, code or
    libraries differ from their record's, by these three words.
    """

    outdated: set[str] = field(default_factory=set)
    to_run: set[str] = field(default_factory=set)
    changed: dict[str, list[str]] = field(default_factory=dict)


def assess(
    jobs: Mapping[str, Job], results: Path, foresee: Callable[[Job], Checksums | None], forced: Iterable[str] = ()
) -> Staleness:
    """`jobs` come after those they read. `foresee` may say what a job would write, which can spare the later ones."""
    # The outputs that each job has or will have, where that is known.
    expected: dict[str, Checksums] = {}
    outdated = set()
    changed: dict[str, list[str]] = {}
    for name, job in jobs.items():
        record = read_record(results, name)
        known = all(other in expected for other in job.reads)
        if record and known and record["made_from"] == made_from(job, expected):
            expected[name] = record["outputs"]
            kept = [path for path in job.outputs.values() if not path.startswith(CACHE)]
            if _intact(results, kept, record["outputs"]):
                continue
        elif known and (outputs := foresee(job)):
            expected[name] = outputs
        outdated.add(name)
        # The provenance has the checksums of the user's files among its settings.
        if record and job.rule != "provenance":
            now = made_from(job, {other: {} for other in job.reads})
            for what in ("settings", "code", "libraries"):
                if record["made_from"].get(what) != now[what]:
                    changed.setdefault(what, []).append(name)

    again = set(forced)
    for name, job in jobs.items():
        if not again.isdisjoint(job.reads):
            again.add(name)
    to_run = outdated | again
    for name, job in jobs.items():
        renewed = (path for other, paths in job.reads.items() if other in outdated for path in paths)
        if name not in to_run and any(not path.startswith(CACHE) and not (results / path).exists() for path in renewed):
            to_run.add(name)
    checked: dict[str, bool] = {}
    for name, job in reversed(list(jobs.items())):
        for other, paths in job.reads.items() if name in to_run else ():
            for path in paths if other not in to_run else ():
                if path.startswith(CACHE) and path not in checked:
                    checked[path] = _intact(results, [path], expected[other])
                if not checked.get(path, True):
                    to_run.add(other)
    return Staleness(outdated, to_run, changed)


def _intact(results: Path, paths: list[str], recorded: Checksums) -> bool:
    found = checksums_on_disk(results, paths)
    return found == among(recorded, paths) and all(path in found for path in paths)
