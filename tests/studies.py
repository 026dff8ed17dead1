"""Small studies on disk, and the real workflow run on them."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import yaml
from helpers import ROOT, lattice

CONFIG = """\
seed: 3
datasets:
  farms:
    counts: farms.csv
    holdout: 2
    networks:
      adjacency: {file: adjacency.csv, directed: false}
      trade: trade.csv
    weights:
      near: adjacency
      traded: {expression: sqrt(trade), scale: mean}
    models:
      local: {family: endemic_epidemic, ar: "1", endemic: "1"}
      linked: {family: endemic_epidemic, ar: "1", network: "1", endemic: "1"}
      latent: {family: latent_ar, ar: true}
    figures: [local]
  town:
    counts: town.csv
    models:
      plain: {family: endemic_epidemic, endemic: "1"}
"""


def write_study(folder, config=CONFIG, units=None):
    """Simulated counts on a 2 × 3 lattice, and one simulated series."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, near = np.random.default_rng(1), lattice(2, 3)
    units = np.array(units or [f"u{k}" for k in range(6)])
    counts = [rng.poisson(3, 6)]
    for _ in range(29):
        counts.append(rng.poisson(1.5 + 0.3 * counts[-1] + 0.1 * counts[-1] @ near))
    time, unit = np.indices((30, 6)).reshape(2, -1)
    source, target = np.nonzero(near)
    tables = {
        "farms": {"time": time + 1, "unit": units[unit], "count": np.ravel(counts)},
        "town": {"time": range(1, 21), "unit": "town", "count": rng.poisson(5, 20)},
        "adjacency": {"source": units[source], "target": units[target]},
        "trade": {"source": units[source], "target": units[target], "value": rng.integers(1, 50, len(source))},
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    (folder / "config.yaml").write_text(config)
    return folder


def copy_checkout(folder, *more):
    for name in ("src", "workflow", "profiles", "envs", "Snakefile", *more):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("coxiellosis", "ehec"))
        else:
            shutil.copy(ROOT / name, folder / name)
    return folder


def papers_config():
    """The papers' study as released, without whatever has since been added to config.yaml."""
    with zipfile.ZipFile(ROOT / "tests/release/25a9f9e.zip") as archive:
        return yaml.safe_load(archive.read("release/config.yaml"))


def command(folder, *arguments, path=None):
    """`path` is where Python finds the package, if not where it is installed."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.run(
        [sys.executable, "-P", "-m", *arguments],
        cwd=folder,
        env=environment | ({"PYTHONPATH": str(path)} if path else {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )


def succeed(folder, *arguments):
    done = command(folder, *arguments)
    assert done.returncode == 0, done.stdout[-6000:]
    return done.stdout


def planned_jobs(folder, *start, targets=()):
    """The jobs that Snakemake would run, as 'rule dataset/model/weights/prior'."""
    jobs = set()
    output = succeed(folder, *(start or ("snakemake", "--cores", "1")), "--dry-run", "--", *targets)
    parts = re.split(r"(?m)^ *(?:local)?rule (\w+):", output)
    for rule, block in zip(parts[1::2], parts[2::2], strict=True):
        wildcards = re.search(r"wildcards: (.*)", block)
        values = re.findall(r"=([^,]+)", wildcards[1]) if wildcards else []
        jobs.add(f"{rule} {'/'.join(values)}".strip())
    return jobs - {"changes"}


def read(path):
    return pd.read_csv(path, dtype={"unit": str, "time": str}, keep_default_na=False, na_values=[""])


def contents(results):
    """The bytes of every result that users read."""
    # Snakemake marks a folder after its job has ended, so a killed run can lack the mark. It does without.
    files = [file for file in results.rglob("*") if file.is_file() and file.name != ".snakemake_timestamp"]
    names = {file.relative_to(results).as_posix(): file for file in files}
    return {name: file.read_bytes() for name, file in names.items() if not name.startswith(("logs/", "work/"))}
