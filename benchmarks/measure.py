"""Runs one side of a benchmark in its own process, on one thread, and reads its time and memory."""

import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_RSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024


class Failure(Exception):
    """A side of a benchmark ended with an error."""


@dataclass(frozen=True)
class Measurement:
    """CPU seconds of the work itself; the process's peak memory, and the most that the work had allocated."""

    megabytes: float
    seconds: float
    answers: dict[str, float]
    allocated: float = 0.0


def netspread(call: list[Any], folder: Path | None = None, traced: bool = False) -> Measurement:
    command = [sys.executable, "worker.py", json.dumps(call), *([str(folder)] if folder else [])]
    return _measured(command, HERE, TRACE_MEMORY="1" if traced else "")


def statistics_alone(config: Path) -> Measurement:
    return _measured([sys.executable, "in_one_process.py", str(config)], HERE)


def alarms(folder: Path) -> Measurement:
    return _measured([sys.executable, "alarms.py", str(folder)], HERE)


def nowcast(data: Path) -> Measurement:
    return _measured([sys.executable, "nowcast.py", str(data)], HERE)


def skill(case: str, data: Path) -> list[list[str]]:
    command = [sys.executable, "skill.py", case, str(data)]
    done = subprocess.run(command, cwd=HERE, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        raise Failure(" ".join(done.stderr.split())[-300:])
    return list(json.loads(done.stdout))


def peer(script: str, case: str, folder: Path) -> Measurement:
    return _measured(["Rscript", script, case, str(folder)], HERE / "peers")


def r_package(name: str) -> str | None:
    """Its version, if R and the package are installed."""
    return _ask_r(f'cat(format(packageVersion("{name}")))')


def hardware() -> str:
    processor, described = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in described.read_text().splitlines() if described.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    software = [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in ("numpy", "scipy"))]
    if r := _ask_r('cat("R", format(getRversion()), "with", basename(dirname(extSoftVersion()[["BLAS"]])))'):
        software += [r, *(f"{name} {found}" for name in ("surveillance", "TMB") if (found := r_package(name)))]
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()}; {', '.join(software)}."


def _ask_r(expression: str) -> str | None:
    if not shutil.which("Rscript"):
        return None
    done = subprocess.run(["Rscript", "-e", expression], capture_output=True, text=True)
    return None if done.returncode else done.stdout.strip()


def _measured(command: list[str], folder: Path, **more: str) -> Measurement:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | ONE_THREAD | more, stdout=output, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise Failure(" ".join(errors.read().split())[-300:] or f"exit code {process.returncode}")
        return Measurement(usage.ru_maxrss / _RSS_PER_MEGABYTE, **json.loads(output.read().splitlines()[-1]))
