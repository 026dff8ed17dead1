"""Times of `netspread run` on two cores, each in a temporary study."""

import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import measure
import yaml
from measure import HERE, Failure

NEGBIN = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1"}


class Spent(NamedTuple):
    wall: float
    cpu: float


class Timing(NamedTuple):
    """The `target` is for the wall time, unless there is a `comparison`."""

    title: str
    spent: Spent
    target: str
    met: bool | None
    comparison: str = ""


def study_times(folder: Path) -> Iterator[Timing]:
    config = _copy(folder)
    _write(config, folder)
    yield _within("The default study from cold", _run(folder), 90)
    yield _within("Nothing to do", _run(folder), 2.5)
    config["datasets"]["coxiellosis_simulated"]["weights"]["new"] = {"expression": "trade ** 0.25", "scale": "mean"}
    _write(config, folder)
    yield _within("One new weight scheme (6 runs on the simulated Coxiellosis data)", _run(folder), 30)


def overhead_times(folder: Path) -> Iterator[Timing]:
    config = _copy(folder)
    for dataset in config["datasets"].values():
        dataset["evidence"] = False
    _write(config, folder)
    spent, alone = _run(folder), measure.statistics_alone(folder / "config.yaml").seconds
    comparison = f"{spent.cpu / alone:.1f}× the {alone:.0f} CPU s of its fits and forecasts in one process"
    yield Timing("The default study without evidence", spent, "1.5×", spent.cpu <= 1.5 * alone, comparison)


def starter_times(folder: Path) -> Iterator[Timing]:
    _netspread(folder, "init", ".")
    yield _within("The starter study from cold", _run(folder), 10)


def refit_times(folder: Path) -> Iterator[Timing]:
    data = HERE.parent / "data" / "influenza"
    dataset = _files(data) | {"population": "population_share", "holdout": 104}
    dataset["networks"] = {"adjacency": {"file": str(data / "adjacency.csv"), "directed": False}}
    dataset["weights"] = {"neighbours": {"expression": "adjacency", "scale": "source"}}
    dataset["models"] = {"seasonal": NEGBIN | {"network": "1", "endemic": "1 + I((t - 208) / 100) + season(3)"}}
    _write({"datasets": {"influenza": dataset}}, folder)
    title, spent = "Influenza with 104 refits and its report, without evidence", _run(folder)
    if not measure.r_package("surveillance"):
        yield Timing(title, spent, "20×", None, "R with surveillance is not installed")
        return
    measure.netspread(["influenza", "fixed"], folder)
    theirs = sum(measure.peer("hhh4.R", f"influenza_{case}", folder).seconds for case in ("fixed", "rolling"))
    comparison = f"{theirs / spent.wall:.1f}× faster than the {theirs:.0f} s of R's fit and refits"
    yield Timing(title, spent, "20×", theirs >= 20 * spent.wall, comparison)


def towns_times(data: Path, folder: Path) -> Iterator[Timing]:
    dataset = _files(data) | {"population": "population", "holdout": 52, "refit": 26, "horizon": 4}
    dataset["counts"] = {"file": str(data / "counts_wide.csv"), "layout": "wide"}
    dataset["weights"] = {"power": {"expression": "distance ** -decay", "estimate": {"decay": 2}, "scale": "source"}}
    local = NEGBIN | {"endemic": "0 + unit + t + season(1)"}
    dataset["models"] = {"local": local, "linked": local | {"network": "1"}}
    _write({"datasets": {"towns": dataset}}, folder)
    yield _within("Measles in 954 towns: two models, 2 refits, a horizon of 4, without evidence", _run(folder), 45)


def planning_times(folder: Path) -> Iterator[Timing]:
    dataset = _copy(folder)["datasets"]["measles_2005"]
    del dataset["evidence"]
    dataset["weights"] = {f"decay{k}": f"order(adjacency) ** -{1 + k / 50}" for k in range(100)}
    model = {"family": "endemic_epidemic", "ar": "1", "network": "1"}
    dataset["models"] = {f"season{k}": model | {"endemic": f"season({k})"} for k in range(1, 11)}
    _write({"datasets": {"measles": dataset}}, folder)
    yield _within("Dry run of 1,000 runs", _run(folder, "--dry-run"), 30)


def _within(title: str, spent: Spent, seconds: float) -> Timing:
    return Timing(title, spent, f"{seconds} s", spent.wall <= seconds)


def _files(data: Path) -> dict[str, Any]:
    return {"counts": str(data / "counts.csv"), "units": str(data / "units.csv"), "frequency": 52, "evidence": False}


def _copy(folder: Path) -> Any:
    # A user's own Coxiellosis and EHEC data are no part of the default study.
    shutil.copytree(HERE.parent / "data", folder / "data", ignore=shutil.ignore_patterns("coxiellosis", "ehec"))
    return yaml.safe_load((HERE.parent / "config.yaml").read_text(encoding="utf-8"))


def _write(config: Any, folder: Path) -> None:
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")


def _run(folder: Path, *options: str) -> Spent:
    """The CPU time is that of all its processes."""
    started, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    _netspread(folder, "run", "--cores", "2", *options)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Spent(time.perf_counter() - started, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def _netspread(folder: Path, *arguments: str) -> None:
    command = [str(Path(sys.executable).with_name("netspread")), *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise Failure(" ".join(done.stderr.split())[-300:])
