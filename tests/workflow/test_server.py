"""Jobs that share a process do not harm each other, and it makes no difference which process has read the data."""

import json
import os
import select
import signal
import subprocess
import sys

import pytest
from helpers import ROOT

from netspread.checking import read_dataset
from netspread.config.plan import load_plan
from netspread.launch.command import parse
from netspread.steps import Given, prepare
from netspread.study.graph import jobs_of
from netspread.study.job import Job, write_settings

# A server whose step `describe` prints its process's id, and then does what the name of its dataset says.
HOST = """
import json, os, sys, threading, time, types
from netspread import step
from netspread.study.server import RunningServer

def main(given):
    print(os.getpid())
    exec(given.settings["do"])

warmed_in = set()
sys.modules["netspread.steps.describe"] = types.SimpleNamespace(main=main, warm_up=lambda: warmed_in.add(os.getpid()))
server = RunningServer([], None)
for line in sys.stdin:
    print(step.main(json.loads(line)), flush=True)
server.stop()
"""
DEEDS = {
    "fine": "pass",
    "also_fine": "print('second')",
    "warm": "print(warmed_in == {os.getppid()})",
    "raises": "1 / 0",
    "exits": "sys.exit(0)",
    "killed": "os.kill(os.getpid(), 9)",
    "threads": "threading.Thread(target=time.sleep, args=[60], daemon=True).start()",
    "large": "b'.' * 600_000_000",
}


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """The exit status of a job, the process that ran it, and the rest of its log."""
    if sys.platform != "linux":
        pytest.skip("only Linux has the server")
    folder = tmp_path_factory.mktemp("served")
    jobs = {name: Job("describe", {"dataset": name}, {"do": deed}, "", {}) for name, deed in DEEDS.items()}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOST], cwd=folder, **pipes) as host:

        def ask(name):
            settings = str(write_settings(jobs[name], folder / "results"))
            print(json.dumps(["describe", "--settings", settings, "--log", f"{name}.log"]), file=host.stdin, flush=True)
            status = int(host.stdout.readline())
            pid, _, rest = (folder / f"{name}.log").read_text().partition("\n")
            return status, int(pid), rest

        yield ask
        last = ask("fine")[1]
    assert host.returncode == 0
    assert not os.path.exists(f"/proc/{last}")


def test_jobs_follow_each_other_in_one_process_with_their_own_logs(ask):
    status, pid, log = ask("fine")
    assert (status, log) == (0, "")
    assert ask("also_fine") == (0, pid, "second\n")
    assert ask("fine") == (0, pid, "")


def test_the_server_warms_a_step_up_for_its_forks(ask):
    assert ask("warm")[::2] == (0, "True\n")


@pytest.mark.parametrize(
    ("name", "expected", "said"),
    [
        ("raises", 1, "error: ZeroDivisionError"),
        ("exits", 1, ""),
        ("killed", 137, "error: killed by SIGKILL"),
        ("threads", 0, ""),
        ("large", 0, ""),
    ],
)
def test_no_job_inherits_a_process_that_failed_or_was_left_changed(ask, name, expected, said):
    before = ask("fine")[1]
    status, pid, log = ask(name)
    assert (status, pid) == (expected, before)
    assert said in log
    status, after, _ = ask("fine")
    assert status == 0
    assert after != before


def test_a_process_that_is_killed_between_jobs_fails_none(ask):
    pid = ask("fine")[1]
    ended = os.pidfd_open(pid)
    os.kill(pid, signal.SIGKILL)
    select.select([ended], [], [])
    os.close(ended)
    assert ask("fine")[0] == 0


def test_the_check_prepares_what_the_job_would(tmp_path):
    plan = load_plan(ROOT / "config.yaml")
    jobs = [job for job in jobs_of(plan).values() if job.rule == "prepare" and not job.reads]
    assert jobs
    for job in jobs:
        name = job.wildcards["dataset"]
        folder = tmp_path / name
        prepare.main(Given(job.settings, root=plan.root), data=folder)
        written = {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*.arrays")}
        assert written == prepare.prepared_files(read_dataset(plan, name))


def test_only_the_default_rate_limit_is_lifted_and_only_for_local_jobs():
    assert parse([])[1].max_jobs_per_timespan is None
    assert parse(["--max-jobs-per-timespan", "5/1m"])[1].max_jobs_per_timespan.max_jobs == 5
    assert parse(["--profile", "slurm"])[1].max_jobs_per_timespan is not None


def test_the_check_imports_no_large_library_that_few_studies_need():
    code = "import sys, netspread.checking; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "netspread.checking" in imported
    assert not {"scipy.stats", "scipy.spatial", "scipy.optimize", "formulaic", "matplotlib"} & {*imported}
