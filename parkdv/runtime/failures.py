"""Python's own exceptions, as errors that name the cause and the remedy."""

import copy
import errno
import os
import traceback

from parkdv.runtime.errors import ParkdvError
from parkdv.runtime.text import quoted

_REMEDIES = {
    errno.ENOSPC: "The disk is full: free some space",
    errno.EDQUOT: "The disk quota is spent: free some space",
    errno.EFBIG: "Raise the limit on the size of a file (ulimit -f)",
    errno.EACCES: "Change its permissions, or use another directory",
    errno.EPERM: "Change its permissions, or use another directory",
    errno.EROFS: "Use a directory that can be written to",
}

_COUNT = "known_to_ranks"
"""An error's attribute for the number of ranks that raise it together."""


def place(rank: int | None = None) -> str:
    """Where this process is, for a message. Give its `rank` if there are several."""
    host = os.uname().nodename
    return f"on host {host}" if rank is None else f"on rank {rank}, host {host}"


def ranks_raising(error: BaseException) -> int:
    """The number of ranks that are known to raise this error together."""
    return getattr(error, _COUNT, 1)


def mark_raised_by(ranks: int, error: BaseException) -> None:
    setattr(error, _COUNT, ranks)


def explained(error: BaseException, where: str = "") -> ParkdvError:
    """The error as the user should see it. `where` is its `place`, if that matters."""
    if isinstance(error, ParkdvError):
        if where and error.args:
            error = copy.copy(error)
            error.args = (f"{error.args[0]} (This was {where}.)", *error.args[1:])
        return error
    if isinstance(error, ImportError):
        reason = " ".join(str(error).split()).rstrip(".")
        return ParkdvError(
            f"a library cannot be loaded {where or place()}: {reason}. parkdv doctor, started in "
            "the same way, shows what is amiss."
        )
    where = where and f" {where}"
    if isinstance(error, MemoryError):
        return ParkdvError(f"memory ran out{where}. Use more nodes, or a smaller grid.")
    if isinstance(error, OSError) and error.errno:
        what = f"cannot use {quoted(error.filename, 200)}" if error.filename else "I/O failed"
        remedy = _REMEDIES.get(error.errno, "Check the path and its file system")
        return ParkdvError(
            f"{what}{where}: {error.strerror}. {remedy}. Earlier checkpoints are unharmed."
        )
    frames = traceback.extract_tb(error.__traceback__)
    line = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return ParkdvError(f"{type(error).__name__}{where}{line}: {error}")
