"""What happens once before any job: take the results folder, and check what has changed since the last time."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

from netspread.config.plan import Plan
from netspread.errors import InputError
from netspread.steps.fingerprint import code_hash, family_modules


def lock(work: Path) -> None:
    """Unlike Snakemake's own lock, this one ends with the process, so that a killed study starts again at once."""
    work.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(os.open(work / ".lock", os.O_WRONLY | os.O_CREAT), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError("another study is running in this folder; wait for it to end") from None
    except OSError:
        pass  # some cluster file systems have no locks


def passes_check(plan: Plan, overrides: dict[str, object], work: Path) -> bool:
    """The check runs in a process of its own, which gives its memory back and prints any fault."""
    stamps = {work / name / "checked": _stamp(plan, name) for name in plan.datasets}
    stale = {path: stamp for path, stamp in stamps.items() if not path.exists() or path.read_text() != stamp}
    settings = json.dumps({"overrides": overrides, "datasets": [path.parent.name for path in stale]})
    command = [sys.executable, "-P", "-m", "netspread.steps.check", "--config", plan.document.name, "--settings", "-"]
    if subprocess.run(command, input=settings, text=True, check=False).returncode:
        return False
    for path, stamp in stale.items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(stamp)
    return True


def _stamp(plan: Plan, name: str) -> str:
    dataset = plan.datasets[name]
    modules = sorted({module for spec in dataset.models.values() for module in family_modules(spec.family)})
    files = [os.stat(plan.path(file)) for file in plan.files(name)]
    state = [dataset.model_dump_json(), code_hash("steps.check", *modules), [(f.st_size, f.st_ctime_ns) for f in files]]
    return hashlib.sha256(json.dumps(state).encode()).hexdigest()
