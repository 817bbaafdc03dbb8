"""What a run prints: once, from the first rank, and never at the cost of the run."""

import os
import shutil
import sys
from contextlib import suppress
from typing import TextIO


def clock(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, whole = divmod(round(min(seconds, 1e15)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole:02}"


def write(stream: TextIO, text: str) -> None:
    """A closed pipe, a full log or an ASCII locale must not end a week's work."""
    with suppress(OSError, ValueError):
        encoding = getattr(stream, "encoding", None) or "utf-8"
        stream.write(text.encode(encoding, "replace").decode(encoding))
        stream.flush()


def _is_terminal() -> bool:
    if not sys.stdout.isatty() or os.environ.get("TERM") == "dumb":
        return False
    if "OMPI_COMM_WORLD_SIZE" not in os.environ:
        return True
    # mpirun gives every rank a pseudo-terminal, so ask where its own output goes.
    try:
        return os.readlink(f"/proc/{os.getppid()}/fd/1").startswith(("/dev/pts/", "/dev/tty"))
    except OSError:
        return False


class Console:
    def __init__(self, rank: int, quiet: bool) -> None:
        self._speaks, self.chatty = rank == 0, rank == 0 and not quiet
        self.is_terminal = self.chatty and _is_terminal()
        self._has_status = False

    def _line(self, stream: TextIO, text: str) -> None:
        self.clear()
        if self._speaks:
            write(stream, text + "\n")

    def tell(self, text: str) -> None:
        """News that -quiet leaves out."""
        if self.chatty:
            self._line(sys.stdout, text)

    def report(self, text: str) -> None:
        """Output that an option has asked for."""
        self._line(sys.stdout, text)

    def warn(self, text: str) -> None:
        self._line(sys.stderr, f"parkdv: warning: {text}")

    def status(self, text: str) -> None:
        """On a terminal, a line that the next output replaces."""
        write(sys.stdout, f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K")
        self._has_status = True

    def clear(self) -> None:
        if self._has_status:
            write(sys.stdout, "\r\x1b[K")
            self._has_status = False
