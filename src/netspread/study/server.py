"""Imports take most jobs longer than their work. So on Linux one process does them, and its forks run the jobs.

Snakemake still decides what runs when. A fork runs one job at a time, so that a crash harms no other job.
"""

import gc
import os
import selectors
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from netspread.study import runner
from netspread.study.job import LAUNCHER, Job, read_settings
from netspread.study.outcomes import note_outcome
from netspread.study.process import ONE_THREAD, keep_freed_memory
from netspread.study.worker import Worker

# step.py reads this variable, and may import nothing to learn its name.
_SERVER = "NETSPREAD_SERVER"
_LISTENER = _SERVER + "_LISTENER"
_STEPS = _SERVER + "_IMPORTS"
_BACKLOG = 1024
# A job that arrives during an import has to wait. So a server that can start the first jobs imports in the lulls.
# A lull is a time in which jobs run, and none starts or ends.
_LULL_SECONDS = 0.06
# Figures leave garbage. The default searches for it every 700 objects, which slows them.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# By the name of a job of `prepare`, the content of its files.
Prepared = Mapping[str, dict[str, bytes]]


class RunningServer:
    """The handle of whoever starts the server. It ends when that process does, and takes its jobs with it.

    It is started by `command`. Without one it is a fork of this process, which has imported most of what jobs need,
    and may have `prepared` some data.
    """

    def __init__(self, expected: list[str], command: list[str] | None, prepared: Prepared | None = None) -> None:
        # Only this user can enter the folder, and so reach the socket.
        self._folder = tempfile.TemporaryDirectory(prefix="netspread")
        address = os.path.join(self._folder.name, "jobs")
        self._process = None
        self._lifeline, theirs = socket.socketpair()
        with theirs, socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address)
            listener.listen(_BACKLOG)
            if command:
                given = {_LISTENER: str(listener.fileno()), _STEPS: " ".join(expected)}
                self._process = subprocess.Popen(
                    [*command, "--serve"],
                    stdin=theirs.fileno(),
                    pass_fds=[listener.fileno()],
                    env=dict(os.environ) | ONE_THREAD | given,
                )
            elif pid := os.fork():
                self._pid = pid
            else:
                try:
                    self._lifeline.close()
                    Server(listener, theirs, prepared or {}).serve(expected, _LULL_SECONDS)
                except Exception:
                    traceback.print_exc()
                finally:
                    os._exit(1)
        os.environ[_SERVER] = f"{address}\n{os.getcwd()}\n{LAUNCHER}"

    def stop(self) -> None:
        os.environ.pop(_SERVER, None)
        self._lifeline.close()
        if self._process:
            self._process.wait()
        else:
            os.waitpid(self._pid, 0)
        self._folder.cleanup()


def serve_as_started() -> NoReturn:
    """By the `command` of a RunningServer."""
    listener = socket.socket(fileno=int(os.environ[_LISTENER]))
    Server(listener, socket.socket(fileno=os.dup(0)), {}).serve(os.environ[_STEPS].split(), 0)


class Server:
    """It ends when the other end of its `lifeline` is closed."""

    def __init__(self, listener: socket.socket, lifeline: socket.socket, prepared: Prepared) -> None:
        self._listener, self._lifeline, self._prepared = listener, lifeline, prepared
        self._selector = selectors.DefaultSelector()
        self._idle: list[Worker] = []
        self._busy: dict[Worker, tuple[socket.socket, list[str]]] = {}

    def serve(self, to_import: list[str], lull: float) -> NoReturn:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        keep_freed_memory()
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        self._selector.register(self._listener, selectors.EVENT_READ, self._start)
        self._selector.register(self._lifeline, selectors.EVENT_READ, self._stop)
        is_quiet = False
        while True:
            may_import = to_import and (self._busy or not lull)
            events = self._selector.select((0 if is_quiet else lull) if may_import else None)
            is_quiet = not events
            if events:
                # One at a time, as an event can close what the next is about.
                events[0][0].data()
            elif to_import:
                _import(to_import.pop(0))

    def _stop(self) -> None:
        workers = [*self._idle, *self._busy]
        for worker in workers:
            os.kill(worker.pid, signal.SIGKILL)
        for worker in workers:
            worker.end()
        os._exit(0)

    def _start(self) -> None:
        connection = self._listener.accept()[0]
        with connection.makefile("rb") as request:
            try:
                words = os.fsdecode(request.read(int(request.readline()))).split("\0")
                job = read_settings(runner.option(words, "settings"))[0]
            except (ValueError, IndexError) as error:
                print(f"error: {error}", file=sys.stderr)
                connection.close()
                return
        for module in modules_of(job):
            _import(module)
        worker = self._idle_worker(words) or self._new_worker(words, connection)
        self._busy[worker] = connection, words
        self._selector.register(worker.channel, selectors.EVENT_READ, lambda: self._finish(worker))
        self._selector.register(connection, selectors.EVENT_READ, lambda: self._abandon(worker))

    def _idle_worker(self, words: list[str]) -> Worker | None:
        """One that has taken the job. A worker may have been killed while it waited."""
        while self._idle:
            worker = self._idle.pop()
            if not worker.lacks_imports:
                with suppress(ConnectionError):
                    worker.give(words)
                    return worker
            worker.end()
        return None

    def _new_worker(self, words: list[str], connection: socket.socket) -> Worker:
        others = [each for worker, (client, _) in self._busy.items() for each in (worker.channel, client)]
        worker = Worker(self._run, [self._listener, self._lifeline, connection, *others])
        worker.give(words)
        return worker

    def _run(self, words: list[str]) -> tuple[int, bool]:
        job, results = read_settings(runner.option(words, "settings"))
        return runner.run(job, results, words, self._prepared.get(job.name)), job.has_added_family

    def _abandon(self, worker: Worker) -> None:
        """The job's command was killed, so the job goes too."""
        os.kill(worker.pid, signal.SIGKILL)
        self._finish(worker, is_killed=True)

    def _finish(self, worker: Worker, is_killed: bool = False) -> None:
        connection, words = self._busy.pop(worker)
        self._selector.unregister(worker.channel)
        self._selector.unregister(connection)
        if not is_killed and worker.waits():
            self._idle.append(worker)
            status = 0
        else:
            status = worker.end()
        if status < 0:
            cause = f"killed by {signal.Signals(-status).name}"
            cause += ", as happens when memory runs out" * (status == -signal.SIGKILL)
            with suppress(OSError, ValueError), runner.option(words, "log").open("a", encoding="utf-8") as log:
                log.write(f"\nerror: {cause}\n")
                job, results = read_settings(runner.option(words, "settings"))
                note_outcome(results, job.name, "failed", cause)
        with connection, suppress(OSError):
            connection.sendall(str(status if status >= 0 else 128 - status).encode())


def modules_of(job: Job) -> list[str]:
    """A family from another package is left to the job's own process, as importing it might start threads."""
    return [job.script, *(module for module in job.modules if module.startswith("netspread."))]


def _import(module: str) -> None:
    # A module that cannot be imported fails in the job that needs it, where the log says why.
    with suppress(Exception):
        if warm_up := getattr(import_module(module), "warm_up", None):
            warm_up()
