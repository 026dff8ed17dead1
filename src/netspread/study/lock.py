"""One study at a time in a folder."""

import os
import sys
from pathlib import Path

from netspread.errors import InputError


def lock(work: Path) -> None:
    """Unlike Snakemake's own lock, this one ends with the process, so that a killed study starts again at once."""
    work.mkdir(parents=True, exist_ok=True)
    file = os.open(work / ".lock", os.O_WRONLY | os.O_CREAT)
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError("another study is running in this folder; wait for it to end") from None
    except OSError:
        pass  # some cluster file systems have no locks
