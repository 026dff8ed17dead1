"""Which results belong to their inputs. Only content decides: no date does, and nothing outside the results."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from netspread.study.job import Job
from netspread.study.layout import CACHE
from netspread.study.records import Checksums, among, checksums_on_disk, made_from, read_record


@dataclass(frozen=True)
class Currency:
    """The names of the jobs whose outputs are `outdated`, and of those that are `due` to run.

    A job that is not outdated is due if it is forced, or if a due job needs its cache and that is gone.
    """

    outdated: set[str]
    due: set[str]


def assess(
    jobs: Mapping[str, Job], results: Path, foresee: Callable[[Job], Checksums | None], forced: Iterable[str] = ()
) -> Currency:
    """`jobs` come after those they read. `foresee` may say what a job would write, which can spare the later ones."""
    # The outputs that each job has or will have, where that is known.
    expected: dict[str, Checksums] = {}
    outdated = set()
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

    again = set(forced)
    for name, job in jobs.items():
        if not again.isdisjoint(job.reads):
            again.add(name)
    due = outdated | again
    checked: dict[str, bool] = {}
    for name, job in reversed(list(jobs.items())):
        for other, paths in job.reads.items() if name in due else ():
            for path in paths if other not in due else ():
                if path.startswith(CACHE) and path not in checked:
                    checked[path] = _intact(results, [path], expected[other])
                if not checked.get(path, True):
                    due.add(other)
    return Currency(outdated, due)


def _intact(results: Path, paths: list[str], recorded: Checksums) -> bool:
    found = checksums_on_disk(results, paths)
    return found == among(recorded, paths) and all(path in found for path in paths)
