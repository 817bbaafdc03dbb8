"""One job to a run directory: when a job may take it, and when it must wait or be refused.

A job needs both the kernel's lock and the claim of claim.py. The kernel's lock is exact, and is all
that older versions of parkdv heed, but on many parallel file systems it holds within one node only.
Nothing here is collective.
"""

import fcntl
import math
import os
import socket
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.viewer.claim import Claim, Owner, is_alive
from parkdv.viewer.hdf5 import named

LOCK = ".parkdv-lock"

GRACE = 2.0
"""Seconds to wait for a live job to end: ranks outlive a killed launcher by about one."""

SILENCE = 20.0
"""Seconds without a heartbeat after which a job counts as dead. A busy file server can hold up a
write for several. A mistake costs the silent job only its work since its last checkpoint."""

_POLL = 0.05
"""Seconds between tries."""


class Lock:
    """The lock of a directory. `take` it, and `release` it whether or not that succeeded."""

    def __init__(self, directory: Path) -> None:
        self._directory, self._path = directory, directory / LOCK
        self.claim = Claim(directory)
        self._held = ExitStack()
        self._began = time.monotonic()
        # The rivals' records, and when they last changed. Only this node's clock is ever read.
        self._records: dict[Path, bytes] = {}
        self._changed = self._began

    def take(self, seconds: float = math.inf) -> str | None:
        """Take the lock, or refuse a live job's directory with an InputError.

        If the holder is still silent after these seconds, return its description and take nothing.
        """
        deadline = time.monotonic() + seconds
        while not self._try():
            if time.monotonic() > deadline and self._records:
                return self._rival()
            time.sleep(_POLL)
        return None

    def release(self) -> None:
        # The file is the next job's if this one has been displaced.
        with suppress(OSError):
            self.claim.remove(self._path)
        self.claim.release()
        self._held.close()

    def _try(self) -> bool:
        with ExitStack() as stack:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            stack.callback(os.close, descriptor)
            words = os.read(descriptor, os.fstat(descriptor).st_blksize).decode(errors="replace")
            process, _, host = words.strip().partition(" ")
            if not self._flock(descriptor, process, host):
                self._refuse_after_grace(host and f"process {quoted(process)} on {quoted(host)}")
                return False
            self._evict_the_dead()
            if not self.claim.stake():
                return False
            self._held = stack.pop_all()
        # On a full disk the lock still holds, without its owner's name.
        with suppress(OSError):
            os.ftruncate(descriptor, 0)
            os.pwrite(descriptor, f"{os.getpid()} {socket.gethostname()}\n".encode(), 0)
            # In a group's directory, a colleague must be able to take over from a dead job.
            os.fchmod(descriptor, 0o666)
        return True

    def _flock(self, descriptor: int, process: str, host: str) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:
            # This file system has no locks. An older parkdv stakes no claim, but leaves its name.
            is_here = host == socket.gethostname() and process.isdecimal()
            return not (is_here and is_alive(int(process)))
        # The last holder may have removed the file between this process's open and its flock.
        try:
            return os.path.samestat(os.fstat(descriptor), self._path.stat())
        except FileNotFoundError:
            return False

    def _evict_the_dead(self) -> None:
        """Remove the claims of jobs that have ended or have long been silent."""
        now, records, before = time.monotonic(), self.claim.rivals(), self._records
        if records != before:
            self._records, self._changed = records, time.monotonic()
            if records and records.keys() == before.keys():
                self._refuse_after_grace(self._rival())
        for folder, record in records.items():
            owner = Owner.of(record)
            if now - self._changed > SILENCE or (owner and owner.has_ended()):
                self.claim.evict(folder)

    def _rival(self) -> str:
        owners = filter(None, map(Owner.of, self._records.values()))
        return str(next(owners, "of unknown name"))

    def _refuse_after_grace(self, holder: str) -> None:
        if time.monotonic() - self._began > GRACE:
            who = f" ({holder})" if holder else ""
            raise InputError(
                f"{named(self._directory)} is in use by another job{who}, which holds its lock. "
                "Wait for that job or stop it, or use another directory."
            )
