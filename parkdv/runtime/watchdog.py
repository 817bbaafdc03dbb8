"""Work in a child process, so that the parent can say what happened if the child crashes.

The child inherits the launcher's variables and descriptors, and becomes the MPI rank.
"""

import ctypes
import json
import os
import shutil
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, TextIO

_PR_SET_PDEATHSIG = 1
"""The request of Linux's prctl for a signal when the parent dies."""


class CrashError(Exception):
    """The child ended before its work did. The message says how, and during what."""


class Progress:
    """What the child tells the parent as it goes."""

    def __init__(self, pipe: TextIO | None = None) -> None:
        self._pipe = pipe

    def note(self, **facts: str | int) -> None:
        """`doing` is the present activity, and `scratch` a directory to remove after a crash."""
        if self._pipe:
            print(json.dumps(facts), file=self._pipe, flush=True)


def watched(work: Callable[[Progress], int]) -> int:
    """The exit status that `work` returns, or a CrashError.

    A process that has loaded MPI cannot hand its rank to a child, so it does the work itself.
    """
    if "mpi4py.MPI" in sys.modules:
        return work(Progress())
    sys.stdout.flush()
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        os.close(reading)
        _work_and_exit(work, Progress(os.fdopen(writing, "w")))
    os.close(writing)
    # The notes are few enough to wait in the pipe, which a daemon of MPI's may hold open.
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os.set_blocking(reading, False)
    facts: dict[str, Any] = {"doing": "starting"}
    with os.fdopen(reading, "rb") as pipe:
        for line in (pipe.read() or b"").splitlines():
            facts |= json.loads(line)
    if facts.get("status") == status:
        return status
    if "scratch" in facts:
        shutil.rmtree(facts["scratch"], ignore_errors=True)
    how = f"crashed ({signal.strsignal(-status)})" if status < 0 else f"exited with status {status}"
    raise CrashError(f"{how} while {facts['doing']}")


def _work_and_exit(work: Callable[[Progress], int], progress: Progress) -> NoReturn:
    status = 1
    try:
        # A launcher that kills the parent must not leave a rank behind.
        with suppress(AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        status = work(progress)
        sys.stdout.flush()
        progress.note(status=status, doing="ending MPI")
        if (mpi := sys.modules.get("mpi4py.MPI")) and mpi.Is_initialized():
            mpi.Finalize()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)  # the caller's code goes on in the parent alone
