"""A fork of the server, which runs one job after another: a new process is slow until it has touched its memory."""

import gc
import json
import os
import socket
import sys
from collections.abc import Callable
from typing import NoReturn

_DONE = b"."
_MOST_GROWTH_KB = 500_000
# From a job's command to its exit status, and to whether it ran code of another package.
Run = Callable[[list[str]], tuple[int, bool]]


class Worker:
    """The server's handle. `inherited` is what the fork must close.

    After a job that succeeded, a worker says so and waits for the next, or else it ends with the job's status.
    """

    def __init__(self, run: Run, inherited: list[socket.socket]) -> None:
        self.channel, theirs = socket.socketpair()
        self._imports = len(sys.modules)
        gc.freeze()
        self.pid = os.fork()
        if not self.pid:
            _work(theirs, run, [self.channel, *inherited])
        theirs.close()

    @property
    def lacks_imports(self) -> bool:
        """Whether the server has imported more since the fork."""
        return self._imports != len(sys.modules)

    def give(self, words: list[str]) -> None:
        self.channel.sendall(f"{json.dumps(words)}\n".encode())

    def waits(self) -> bool:
        """Asked when there is something to read from the channel."""
        try:
            return self.channel.recv(1) == _DONE
        except ConnectionError:
            return False

    def end(self) -> int:
        """Its exit status, which is negative for a signal."""
        self.channel.close()
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def _work(channel: socket.socket, run: Run, inherited: list[socket.socket]) -> NoReturn:
    status = 1
    try:
        for other in inherited:
            other.close()
        at_first = _peak_kb()
        for request in channel.makefile(encoding="utf-8"):
            status = 1
            status, is_foreign = run(json.loads(request))
            # A job is to inherit no failure, no threads, no large heap and nothing of another package's making.
            has_threads = len(os.listdir("/proc/self/task")) > 1
            if status or has_threads or _peak_kb() - at_first > _MOST_GROWTH_KB or is_foreign:
                break
            channel.sendall(_DONE)
            gc.collect()
    finally:
        os._exit(status)


def _peak_kb() -> int:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
