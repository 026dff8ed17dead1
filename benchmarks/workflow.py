"""Wall-clock times of the workflow on two cores, in a temporary copy of the default study."""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from measure import HERE, Failure


def study_times(folder: Path) -> Iterator[tuple[str, float, float]]:
    """What was run, its seconds and its target."""
    config = _copy(folder)
    _write(config, folder)
    yield "The default study from cold", _run(folder), 180
    yield "Nothing to do", _run(folder), 5
    config["datasets"]["coxiellosis_simulated"]["weights"]["new"] = {"expression": "trade ** 0.25", "scale": "mean"}
    _write(config, folder)
    yield "One new weight scheme (6 runs on the simulated Coxiellosis data)", _run(folder), 30


def planning_times(folder: Path) -> Iterator[tuple[str, float, float]]:
    dataset = _copy(folder)["datasets"]["measles_2005"]
    dataset["weights"] = {f"decay{k}": f"order(adjacency) ** -{1 + k / 50}" for k in range(100)}
    model = {"family": "endemic_epidemic", "ar": "1", "network": "1"}
    dataset["models"] = {f"season{k}": model | {"endemic": f"season({k})"} for k in range(1, 11)}
    _write({"datasets": {"measles": dataset}}, folder)
    yield "Dry run of 1,000 runs", _run(folder, "--dry-run"), 30


def _copy(folder: Path) -> Any:
    # A user's own Coxiellosis and EHEC data are no part of the default study.
    shutil.copytree(HERE.parent / "data", folder / "data", ignore=shutil.ignore_patterns("coxiellosis", "ehec"))
    return yaml.safe_load((HERE.parent / "config.yaml").read_text(encoding="utf-8"))


def _write(config: Any, folder: Path) -> None:
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")


def _run(folder: Path, *options: str) -> float:
    command = [str(Path(sys.executable).with_name("netspread")), "run", "--cores", "2", *options]
    started = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise Failure(" ".join(done.stderr.split())[-300:])
    return time.perf_counter() - started
