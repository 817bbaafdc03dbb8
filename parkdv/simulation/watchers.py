"""How anything outside the loop follows a simulation, and stops it."""

import math
from collections.abc import Callable
from time import monotonic

from parkdv.runtime import signals
from parkdv.simulation.advance import Step


class Watcher:
    """Every rank has the same watchers, in the same order."""

    stop_reason: str | None = None
    """All ranks set this at the same step, to make `advance` return."""
    most_steps: float = math.inf
    """How many steps may pass before it is called again. It is the same on all ranks."""
    glances: float = math.inf
    """The same, as a wish that is met only where that changes no result."""

    def has_request(self) -> bool:
        """Whether this rank wants all ranks to act after the coming step. Not collective."""
        return False

    def after_step(self, step: Step, requested: bool, is_output: bool) -> None:
        """`requested` says whether any rank had a request, and `is_output` whether the step has
        ended on an output time. Collective."""


class Limits(Watcher):
    """Stops a run at a signal, after so many seconds from `started`, or after so many steps."""

    def __init__(
        self,
        started: float,
        seconds: float | None,
        steps: int | None = None,
        signalled: Callable[[], object] = signals.received,
    ) -> None:
        self._deadline, self._signalled = started + (seconds or math.inf), signalled
        self.most_steps = math.inf if steps is None else steps
        self._count(0)

    def _count(self, steps: int) -> None:
        self.most_steps -= steps
        self.stop_reason = "by -ts_max_steps" if self.most_steps <= 0 else None

    def has_request(self) -> bool:
        return bool(self._signalled()) or monotonic() >= self._deadline

    def after_step(self, step: Step, requested: bool, is_output: bool) -> None:
        self._count(step.steps)
        if requested:
            self.stop_reason = "by a signal or -max_wall_time"
