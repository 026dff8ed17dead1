"""Results belong to their inputs, whatever has happened to the folder."""

import html
import json
import os
import pickle
import random
import shutil
import signal
import subprocess
import sys
import time
from itertools import count

import pytest
from studies import command, contents, copy_checkout, planned_jobs, read, succeed, write_study

pytestmark = pytest.mark.study

TINY = """\
seed: 3
datasets:
  farms:
    counts: farms.csv
    holdout: 2
    horizon: 1
    evidence: {placebos: 39}
    networks: {trade: trade.csv}
    weights:
      traded: {expression: sqrt(trade), scale: mean}
    models:
      local: {family: endemic_epidemic, distribution: negbin, ar: "1", endemic: "1"}
      linked: {family: endemic_epidemic, ar: "1", network: "1", endemic: "1"}
"""
RUN = ("netspread", "run", "--cores", "2")
SEEDS = range(int(os.environ.get("NETSPREAD_HISTORIES", 1)))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("tiny"), TINY)
    succeed(folder, *RUN)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


def rewrite(file, text):
    """With its old date, as unzip and `cp -p` do."""
    before = file.stat()
    file.write_text(text)
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def swap(file, one, other):
    text = file.read_text()
    assert one in text or other in text
    rewrite(file, text.replace(one, other, 1) if one in text else text.replace(other, one, 1))


def change_a_number(file, rng):
    lines = file.read_text().splitlines()
    row = rng.randrange(1, len(lines))
    start, number = lines[row].rsplit(",", 1)
    lines[row] = f"{start},{int(number) + 3}"
    rewrite(file, "\n".join(lines) + "\n")


class History:
    """Things that happen to a study. Each method is one."""

    def __init__(self, folder, rng):
        self.folder, self.rng, self.names = folder, rng, (folder.with_name(f"copy {k}") for k in count())

    def _any_result(self, pattern="*"):
        files = sorted(file for file in (self.folder / "results").rglob(pattern) if file.is_file())
        return self.rng.choice(files) if files else None

    def counts(self):
        change_a_number(self.folder / "farms.csv", self.rng)

    def network(self):
        change_a_number(self.folder / "trade.csv", self.rng)

    def distribution(self):
        swap(self.folder / "config.yaml", "negbin", "poisson")

    def weights(self):
        swap(self.folder / "config.yaml", "sqrt(trade)", "log1p(trade)")

    def holdout(self):
        swap(self.folder / "config.yaml", "holdout: 2", "holdout: 3")

    def horizon(self):
        swap(self.folder / "config.yaml", "horizon: 1", "in_sample: true")

    def copy_without_hidden_files(self):
        ignored = shutil.ignore_patterns(".*")
        self.folder = shutil.copytree(self.folder, next(self.names), ignore=ignored, copy_function=shutil.copyfile)

    def move(self):
        self.folder = self.folder.rename(next(self.names))

    def scramble_dates(self):
        for file in sorted(self.folder.rglob("*")):
            os.utime(file, (time.time() + self.rng.uniform(-1e6, 1e6),) * 2)

    def delete_a_file(self):
        if file := self._any_result():
            file.unlink()

    def delete_a_folder(self):
        shutil.rmtree(self.folder / "results" / self.rng.choice(["work", "records", "tables"]), ignore_errors=True)

    def damage_a_table(self):
        if file := self._any_result("*.csv"):
            rewrite(file, file.read_text()[:-20])

    def run_a_part(self):
        succeed(self.folder, *RUN, self.rng.choice(["fits", "tables"]))

    def kill(self):
        """After new counts, so that there is work to interrupt."""
        self.counts()
        started = subprocess.Popen(
            [sys.executable, "-m", *RUN],
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        for _ in range(self.rng.randrange(1, 9)):
            assert b"jobs done" in started.stderr.readline()
        os.killpg(started.pid, signal.SIGKILL)
        started.communicate()


def from_cold(study, folder):
    shutil.copytree(study, folder, ignore=shutil.ignore_patterns("results", ".*"))
    succeed(folder, *RUN)
    return contents(folder / "results")


@pytest.mark.parametrize("seed", SEEDS)
def test_after_any_history_the_results_are_those_of_a_run_from_cold(study, tmp_path, seed):
    rng = random.Random(seed)
    history, events = History(study, rng), [name for name in vars(History) if not name.startswith("_")]
    rng.shuffle(events)
    for start in range(0, len(events), 4):
        for event in events[start : start + 4]:
            getattr(history, event)()
        succeed(history.folder, *RUN)
        found, cold = contents(history.folder / "results"), from_cold(history.folder, tmp_path / f"cold {start}")
        assert [name for name in found | cold if found.get(name) != cold.get(name)] == [], events[: start + 4]


def test_what_changes_nothing_recomputes_nothing(study):
    history = History(study, random.Random(1))
    history.copy_without_hidden_files()
    history.scramble_dates()
    shutil.rmtree(history.folder / "results/work")
    assert "Nothing to be done" in succeed(history.folder, *RUN)


def test_an_edit_that_is_not_read_refits_nothing(study):
    header, *rows = (study / "farms.csv").read_text().splitlines()
    (study / "farms.csv").write_bytes("\r\n".join([header, *rows[:6], *rows[:5:-1]]).encode())
    assert planned_jobs(study, *RUN) == {"prepare farms", "provenance", "report", "all"}


def test_a_forced_rule_reruns_with_what_follows_from_it(study):
    planned = planned_jobs(study, *RUN, "--forcerun", "compare", targets=["tables"])
    assert planned == {"compare farms", "answer farms", "tables"}


def test_runs_that_left_the_config_are_named(study):
    swap(study / "config.yaml", "local:", "alone:")
    assert "not renewed: runs/farms/local\n" in succeed(study, *RUN, "fits")
    assert not (study / "results/report.html").exists()


class Trap:
    def __reduce__(self):
        return os.mkdir, ("sprung",)


def test_nothing_in_the_folder_is_executed(study):
    for file in (study / "results/work").rglob("*.arrays"):
        file.write_bytes(pickle.dumps(Trap()))
    for name in ("Snakefile", "numpy.py", "sitecustomize.py"):
        (study / name).write_text("import os; os.mkdir('sprung')")
    before = contents(study / "results")
    shutil.rmtree(study / "results/runs/farms/local/none/none/details")
    (study / "results/runs/farms/linked/traded/none/forecasts.csv").unlink()
    succeed(study, *RUN)
    assert not (study / "sprung").exists()
    assert contents(study / "results") == before


def test_a_fit_that_is_killed_is_named_and_tried_again(tmp_path):
    folder = write_study(copy_checkout(tmp_path), TINY)
    step = folder / "src/netspread/steps/fit.py"
    step.write_text(
        step.read_text()
        + "\nimport functools, os\n_main = main\n@functools.wraps(_main)\ndef main(given, **files):\n"
        + "    if given.settings['weights'] and os.path.exists('no memory'):\n"
        + "        print('allocating'); os.kill(os.getpid(), 9)\n"
        + "    _main(given, **files)\n"
    )
    (folder / "no memory").touch()
    done = command(folder, *RUN, path=folder / "src")
    assert done.returncode != 0
    assert "allocating" in done.stdout
    assert "failed: farms/runs/linked/traded/none/fit: killed by SIGKILL" in done.stdout
    page = html.unescape((folder / "results/report.html").read_text())
    assert "This report is incomplete" in page
    assert "as happens when memory runs out" in page
    assert "This bulletin is incomplete" in (folder / "results/bulletin.html").read_text()
    assert list(read(folder / "results/tables/farms/scores.csv").model) == ["local"]

    (folder / "no memory").unlink()
    assert "fit farms/local/none/none" not in planned_jobs(folder)
    succeed(folder, "snakemake", "--cores", "2")
    assert "This report is incomplete" not in (folder / "results/report.html").read_text()
    assert len(read(folder / "results/tables/farms/scores.csv")) == 2


def test_a_new_version_of_a_library_renews_what_it_shapes(study):
    record = study / "results/records/farms/plot.json"
    content = json.loads(record.read_text())
    assert {"numpy", "matplotlib"} <= set(content["made_from"]["libraries"])
    content["made_from"]["libraries"]["matplotlib"] = "0.1"
    record.write_text(json.dumps(content))
    assert planned_jobs(study, *RUN) == {"plot farms", "report", "all"}
