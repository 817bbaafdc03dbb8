"""Choosing the length of a step."""

import math

from parkdv.runtime.errors import NumericsError
from parkdv.ts.schedule import SLACK, is_before, next_multiple
from parkdv.ts.state import State

RUNGS = 4
"""Steps to a doubling. New weights cost a few steps, so the step keeps to a ladder."""

_SAFETY = 0.85
_CALM_STEPS = 12


class FixedSteps:
    """Steps end on multiples of one length, or at a stop between two of them."""

    def __init__(self, state: State, length: float) -> None:
        self._state, self.length = state, length

    def propose(self, stop: float) -> tuple[float, float]:
        """The step, and the time at which it ends."""
        time = self._state.time
        end = next_multiple(time, self.length)
        end = end if is_before(end, stop) else stop
        whole = abs(end - time - self.length) <= 2 * SLACK * end
        return self.length if whole else end - time, end

    def accepts(self, step: float, error: float) -> bool:
        return True


class AdaptiveSteps:
    """Keeps the error of each step, as a multiple of the tolerance, under 1."""

    def __init__(self, state: State, error_order: int) -> None:
        self._state, self._order = state, error_order

    @property
    def length(self) -> float:
        return float(2 ** (self._state.rung / RUNGS))

    def start_with(self, step: float) -> None:
        self._state.rung = math.floor(RUNGS * math.log2(step) + 1e-9)

    def limit(self, longest: float) -> None:
        if self.length > longest:
            self.start_with(longest)

    def propose(self, stop: float) -> tuple[float, float]:
        time, step = self._state.time, self.length
        return (step, time + step) if time + 1.05 * step < stop else (stop - time, stop)

    def _rungs_to_spare(self, error: float) -> int:
        error = min(max(error, 1e-30), 1e5) if error == error else 1e5
        return math.floor(RUNGS * (math.log2(_SAFETY) - math.log2(error) / self._order))

    def accepts(self, step: float, error: float) -> bool:
        """Judge a step, and set the next."""
        state = self._state
        if not error <= 1:
            self.limit(step)
            state.rung += self._rungs_to_spare(error)
            state.rejections += 1
            state.calm_steps, state.calm_error = 0, 0.0
            if self.length <= max(10 * SLACK * state.time, 1e-200):
                raise NumericsError(
                    f"the solution blew up at t = {state.time:.10g}: no step is short enough for "
                    "the tolerance. If the equation itself grows, end the run earlier; otherwise "
                    "loosen -ts_rtol, or use a finer grid."
                )
            return False
        # A step cut short to land on an output says nothing of a whole one.
        if step >= self.length:
            state.calm_steps += 1
            state.calm_error = max(state.calm_error, error)
            spare = self._rungs_to_spare(state.calm_error)
            if state.calm_steps >= _CALM_STEPS or (spare > 2 and state.calm_steps > 1):
                longer = 2 ** ((state.rung + min(max(spare, 0), RUNGS)) / RUNGS)
                self.start_with(max(self.length, min(longer, state.longest_step)))
                state.calm_steps, state.calm_error = 0, 0.0
        return True
