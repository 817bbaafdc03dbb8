"""The timers behind -log_view."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


class Log:
    """Seconds and calls for each named event on this rank. No second is counted twice."""

    def __init__(self) -> None:
        self.started = perf_counter()
        self.seconds: dict[str, float] = defaultdict(float)
        self.calls: dict[str, int] = defaultdict(int)

    def add(self, name: str, since: float) -> None:
        """Charge the time from the `perf_counter` reading `since` until now to an event."""
        self.seconds[name] += perf_counter() - since
        self.calls[name] += 1

    @contextmanager
    def event(self, name: str) -> Iterator[None]:
        """Charge a block to an event, less what other events inside it have taken."""
        start, before = perf_counter(), sum(self.seconds.values())
        try:
            yield
        finally:
            self.add(name, start + sum(self.seconds.values()) - before)

    def table(self, comm: Intracomm) -> str:
        """The summary over ranks. Collective."""
        total = perf_counter() - self.started
        ranks = comm.allgather({**self.seconds, "Other": total - sum(self.seconds.values())})
        lines = [
            f"Time on {comm.size} rank(s): {total:.3f} s. Balance is the slowest over the fastest.",
            f"{'Event':<28}{'Calls':>10}{'Max (s)':>11}{'Min (s)':>11}{'Balance':>9}{'Share':>8}",
        ]
        for name in sorted(set().union(*ranks), key=lambda name: (name == "Other", name)):
            times = [rank.get(name, 0.0) for rank in ranks]
            balance = f"{max(times) / min(times):.2f}" if min(times) > 0 else "-"
            lines.append(
                f"{name:<28}{self.calls.get(name, ''):>10}{max(times):>11.4f}{min(times):>11.4f}"
                f"{balance:>9}{sum(times) / len(times) / total:>8.1%}"
            )
        return "\n".join(lines)
