"""Python's own exceptions, as errors that name the cause and the remedy."""

import errno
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


def explained(error: BaseException, rank: int | None = None) -> ParkdvError:
    """`rank` is where it was raised, if there are several."""
    if isinstance(error, ParkdvError):
        return error
    where = "" if rank is None else f" on rank {rank}"
    if isinstance(error, MemoryError):
        return ParkdvError(f"memory ran out{where}. Use more nodes, or a smaller grid.")
    if isinstance(error, OSError) and error.errno:
        what = f"cannot use {quoted(error.filename, 200)}" if error.filename else "I/O failed"
        remedy = _REMEDIES.get(error.errno, "Check the path and its file system")
        return ParkdvError(
            f"{what}{where}: {error.strerror}. {remedy}. Earlier checkpoints are unharmed."
        )
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return ParkdvError(f"{type(error).__name__}{where}{place}: {error}")
