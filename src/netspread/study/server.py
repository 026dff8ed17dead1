"""Imports take most jobs longer than their work. So on Linux one process does them, and forks itself for each job.

Snakemake still decides what runs when. Each job is a process of its own, whose crash harms no other.
"""

import gc
import os
import selectors
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from netspread.study.client import SERVER
from netspread.study.job import Job
from netspread.study.layout import log_of

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# For glibc: keep freed memory, and take it in large pages. Otherwise each temporary array pays for its pages again.
_MEMORY = {"mmap_threshold": 32 << 20, "trim_threshold": 256 << 20, "top_pad": 8 << 20, "hugetlb": 1}
_FEW_PAGE_FAULTS = {"GLIBC_TUNABLES": ":".join(f"glibc.malloc.{key}={value}" for key, value in _MEMORY.items())}
# Packages that start no thread when they are imported, which a fork would leave behind.
_SAFE_TO_SHARE = ("netspread", "numpy", "scipy", "pandas", "matplotlib", "PIL", "jinja2", "pydantic", "tqdm")
_LISTENER = SERVER + "_LISTENER"
_STEPS = SERVER + "_FOR"
_BACKLOG = 1024
_PIPE_BYTES = 60_000


class RunningServer:
    """The handle of whoever starts the server. It ends when that process does, and takes its jobs with it."""

    def __init__(self, command: list[str], jobs_file: str, expected: list[str]) -> None:
        # Only this user can enter the folder, and so reach the socket.
        self._folder = tempfile.TemporaryDirectory(prefix="netspread")
        address = os.path.join(self._folder.name, "jobs")
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address)
            listener.listen(_BACKLOG)
            given = {_LISTENER: str(listener.fileno()), _STEPS: " ".join(expected)}
            self._process = subprocess.Popen(
                [*command, "--serve"],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                env=_FEW_PAGE_FAULTS | dict(os.environ) | _ONE_THREAD | given,
            )
        os.environ.update({SERVER: address, SERVER + "_JOBS": jobs_file})

    def stop(self) -> None:
        os.environ.pop(SERVER + "_JOBS", None)
        self._process.communicate()
        self._folder.cleanup()


class Server:
    def __init__(self, jobs: dict[str, Job], results: Path) -> None:
        self._jobs, self._results = jobs, results
        self._listener = socket.socket(fileno=int(os.environ[_LISTENER]))
        self._selector = selectors.DefaultSelector()
        self._children: dict[int, tuple[socket.socket, Job]] = {}
        self._to_import = os.environ[_STEPS].split()

    def serve(self) -> int:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        self._selector.register(self._listener, selectors.EVENT_READ, self._start)
        self._selector.register(sys.stdin, selectors.EVENT_READ, self._stop)
        while True:
            # One at a time, as an event can close what the next is about.
            events = self._selector.select(0 if self._to_import else None)
            if events:
                events[0][0].data()
            elif self._to_import:
                _import(self._to_import.pop(0))

    def _stop(self) -> None:
        for child in self._children:
            os.kill(child, signal.SIGKILL)
        os._exit(0)

    def _start(self) -> None:
        from netspread.study.runner import run

        connection = self._listener.accept()[0]
        with connection.makefile("rb") as request:
            name, _, cores = request.readline().decode().strip().partition(" ")
        job = self._jobs.get(name)
        if job is None:
            connection.close()
            return
        for module in modules_of(job):
            _import(module)
        gc.freeze()
        ended, alive = os.pipe()
        if not (child := os.fork()):
            status = 1
            try:
                for other in (self._listener, connection, *(each for each, _ in self._children.values())):
                    other.close()
                before = set(sys.modules)
                status = run(job, self._results, int(cores))
                # What this job had to import, the next need not.
                shared = [name for name in sys.modules if name not in before and name.split(".")[0] in _SAFE_TO_SHARE]
                os.write(alive, " ".join(shared).encode()[:_PIPE_BYTES])
            finally:
                os._exit(status)
        os.close(alive)
        self._children[child] = connection, job
        self._selector.register(ended, selectors.EVENT_READ, lambda: self._finish(child, ended))
        self._selector.register(connection, selectors.EVENT_READ, lambda: self._abandon(child))

    def _abandon(self, child: int) -> None:
        """The job's command was killed, so the job goes too."""
        self._selector.unregister(self._children[child][0])
        os.kill(child, signal.SIGKILL)

    def _finish(self, child: int, ended: int) -> None:
        connection, job = self._children.pop(child)
        self._selector.unregister(ended)
        with suppress(KeyError):
            self._selector.unregister(connection)
        self._to_import += os.read(ended, _PIPE_BYTES).decode().split()
        os.close(ended)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status < 0:
            cause = f"killed by {signal.Signals(-status).name}"
            with suppress(OSError), (self._results / log_of(job.name)).open("a", encoding="utf-8") as log:
                log.write(f"\nerror: {cause}{', as happens when memory runs out' * (status == -signal.SIGKILL)}\n")
        with connection, suppress(OSError):
            connection.sendall(str(status if status >= 0 else 128 - status).encode())


def modules_of(job: Job) -> list[str]:
    """A family from another package is left to the job's own process, as importing it might start threads."""
    return [f"netspread.steps.{job.step}", *(module for module in job.modules if module.startswith("netspread."))]


def _import(module: str) -> None:
    # A module that cannot be imported fails in the job that needs it, where the log says why.
    with suppress(Exception):
        import_module(module)
