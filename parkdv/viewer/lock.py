"""One job to a run directory. The kernel holds the lock, so that it dies with its job."""

import fcntl
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.viewer.hdf5 import named
from parkdv.viewer.storage import discard

LOCK = ".parkdv-lock"

_GRACE = 2.0
"""Seconds to wait for the lock: ranks outlive a killed launcher by about one."""


class Lock:
    """The lock of a directory, held by this process. `enforced` is False where there are none."""

    def __init__(self, directory: Path) -> None:
        self._path = directory / LOCK
        self.enforced = True
        deadline = time.monotonic() + _GRACE
        while True:
            self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            owner = os.read(self._descriptor, 300).decode(errors="replace").split()
            if self._take(owner):
                break
            os.close(self._descriptor)
            if time.monotonic() > deadline:
                who = f" (process {quoted(owner[0])} on {quoted(owner[-1])})" if owner else ""
                raise InputError(
                    f"{named(directory)} is in use by another job{who}, which holds its lock. "
                    "Wait for that job or stop it, or use another directory."
                )
            time.sleep(0.05)
        # On a full disk the lock still holds, without its owner's name.
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)
            os.pwrite(self._descriptor, f"{os.getpid()} {socket.gethostname()}\n".encode(), 0)
            # In a group's directory, a colleague must be able to take over from a dead job.
            os.fchmod(self._descriptor, 0o666)

    def _take(self, owner: list[str]) -> bool:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:
            self.enforced = False
            return not _runs_here(owner)
        # The last holder may have removed the file between this process's open and its flock.
        try:
            return os.path.samestat(os.fstat(self._descriptor), self._path.stat())
        except FileNotFoundError:
            return False

    def release(self) -> None:
        discard(self._path)
        os.close(self._descriptor)


def _runs_here(owner: list[str]) -> bool:
    """Whether the owner that a lock file names is a live process on this host."""
    try:
        process, host = owner
        os.getpgid(int(process))
    except (ValueError, OverflowError, ProcessLookupError):
        return False
    return host == socket.gethostname()
