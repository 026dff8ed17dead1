"""How far each job has come, so that a failed study can say why. Snakemake removes a failed job's outputs."""

import json
from pathlib import Path

from netspread.study.job import STATE

_CAUSES = {
    "started": "it ended without a message, as a job does that is killed for lack of memory or time",
    "finished": "it finished, but Snakemake took its files back, as when another job of its group fails",
}


def _file(results: Path, job: str) -> Path:
    return results.parent / STATE / "outcomes" / f"{job}.json"


def note_outcome(results: Path, job: str, state: str, cause: str | None = None) -> None:
    """`state` is started, finished or failed."""
    file = _file(results, job)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps({"state": state, "cause": cause}), encoding="utf-8")


def forget_outcome(results: Path, job: str) -> None:
    _file(results, job).unlink(missing_ok=True)


def cause_of_failure(results: Path, job: str) -> str | None:
    """Of a job that has no record; None if it never started."""
    try:
        outcome = json.loads(_file(results, job).read_bytes())
    except OSError:
        return None
    except ValueError:
        return _CAUSES["started"]
    return str(outcome["cause"] or _CAUSES[outcome["state"]])
