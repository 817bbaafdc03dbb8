"""Signals that ask a run to write a checkpoint and stop."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

STOPPING = (signal.SIGUSR1, signal.SIGTERM)

_received: list[int] = []
_blocks: list[None] = []
"""One entry for each `listening` block that is open."""


def _note(number: int, frame: FrameType | None) -> None:
    _received.append(number)
    if number == signal.SIGINT:  # a second Ctrl-C is not kept waiting
        signal.signal(number, signal.SIG_DFL)


def listen(numbers: Sequence[int]) -> None:
    """From now on, note these signals and do not die of them."""
    for number in numbers:
        signal.signal(number, _note)


def received() -> bool:
    """Whether this process has had one."""
    return bool(_received)


@contextmanager
def deferred_interrupt() -> Iterator[list[int]]:
    """Note the block's first Ctrl-C in the list, so that a step can finish. A second raises."""
    noted: list[int] = []

    def note(number: int, frame: FrameType | None) -> None:
        noted.append(number)
        signal.signal(number, signal.default_int_handler)

    is_main = threading.current_thread() is threading.main_thread()
    if defers := is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, note)
    try:
        yield noted
    finally:
        if defers:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def listening() -> Iterator[None]:
    """Listen for the block, and then restore the caller's handlers.

    The signals are spent when the outermost block ends, so one stops a whole series of runs.
    """
    numbers = STOPPING if threading.current_thread() is threading.main_thread() else ()
    before = [signal.getsignal(number) for number in numbers]
    listen(numbers)
    _blocks.append(None)
    try:
        yield
    finally:
        _blocks.pop()
        if not _blocks:
            _received.clear()
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
