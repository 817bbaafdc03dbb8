"""Choosing the length of a step."""

import math
from dataclasses import dataclass
from typing import Literal

from parkdv.runtime.errors import NumericsError
from parkdv.ts.methods.tableau import Method
from parkdv.ts.schedule import SLACK, is_before, next_multiple

DEFAULT_RTOL = 1e-7
_TIGHTEST_DEFAULT = 1e-10
_TIGHTEST = 2e-15
"""Round-off alone makes an error of about this size in a step."""
_LONG_LIFE = 200.0
"""A wave that lives for this many of its time scales is right to 1e-6 at the default tolerance."""
_FEW_STEPS = 50
"""The errors of this many steps at the default tolerance add up to about 1e-6 at worst. Those of
more are held there by a tolerance that falls as steps^(−3/4), since it shortens the steps too."""

_RUNGS = 4
"""Steps to a doubling. New weights cost a few steps, so the step keeps to a ladder."""
_SAFETY = 0.85
"""The share of the longest permissible step that is taken, so that few are rejected."""
_CALM_STEPS = 12
"""A step is lengthened after this many in a row have had room to spare."""
_STRETCH = 1.05
"""A step may be this much longer than its rung, to land on a stop without a sliver after it."""


@dataclass(frozen=True)
class StepSettings:
    """`fixed` is -ts_dt and `rtol` is -ts_rtol. Either may be None."""

    method: Method
    fixed: float | None
    rtol: float | None
    frame: Literal["wave", "background", "laboratory"]
    """What the frame moves with."""
    end: float
    longest: float = math.inf
    tightening: float = 1.0
    """The finer run of an error estimate limits its steps, and divides its tolerance by this."""

    def tolerance(self, life: float, steps: float, growth: float) -> float:
        """-ts_rtol, or else a default that keeps the whole run's error small.

        `life` counts the wave's time scales. An error in its height is one in its speed, so the
        error in the field grows with the square of the time. `steps` counts those whose errors add
        up. `growth` is how much more than the solution an unstable symbol will magnify an error.
        """
        factor = max(1.0, min(life / _LONG_LIFE, 1e9) ** 1.5, (steps / _FEW_STEPS) ** 0.75)
        default = max(DEFAULT_RTOL / factor, _TIGHTEST_DEFAULT)
        return max((self.rtol or default) / self.tightening / growth, _TIGHTEST)


class FixedSteps:
    """Steps end on multiples of one length, or at a stop between two of them."""

    def __init__(self, length: float) -> None:
        self.length = length

    def limit(self, longest: float) -> None:
        """The user's step stands."""

    def propose(self, time: float, stop: float) -> tuple[float, float]:
        """The step, and the time at which it ends."""
        end = next_multiple(time, self.length)
        end = end if is_before(end, stop) else stop
        whole = abs(end - time - self.length) <= 2 * SLACK * end
        return self.length if whole else end - time, end

    def accepts(self, time: float, step: float, error: float) -> bool:
        return True


@dataclass
class Ladder:
    """What the adaptive step remembers. The step is 2^(rung/4), and at most `longest_step`."""

    rung: int = 0
    longest_step: float = 0.0
    calm_steps: int = 0
    calm_error: float = 0.0
    """The largest error in the `calm_steps` since the step last changed."""
    longest_taken: float = 0.0

    def go_to(self, step: float) -> None:
        """Take the highest rung that is no longer than this."""
        self.rung = math.floor(_RUNGS * math.log2(step) + 1e-9)


class AdaptiveSteps:
    """Keeps the error of each step, as a multiple of the tolerance, under 1."""

    def __init__(self, ladder: Ladder, error_order: int) -> None:
        self._ladder, self._order = ladder, error_order

    @property
    def length(self) -> float:
        return float(2 ** (self._ladder.rung / _RUNGS))

    def limit(self, longest: float) -> None:
        """Take no longer step than this, until the next call."""
        self._ladder.longest_step = longest
        self._shorten(longest)

    def _shorten(self, step: float) -> None:
        if self.length > step:
            self._ladder.go_to(step)

    def propose(self, time: float, stop: float) -> tuple[float, float]:
        step = self.length
        return (step, time + step) if time + _STRETCH * step < stop else (stop - time, stop)

    def _rungs_to_spare(self, error: float) -> int:
        error = min(max(error, 1e-30), 1e5) if error == error else 1e5
        return math.floor(_RUNGS * (math.log2(_SAFETY) - math.log2(error) / self._order))

    def accepts(self, time: float, step: float, error: float) -> bool:
        """Judge a step, and set the next."""
        ladder = self._ladder
        if not error <= 1:
            self._shorten(step)
            ladder.rung += self._rungs_to_spare(error)
            ladder.calm_steps, ladder.calm_error = 0, 0.0
            if self.length <= max(10 * SLACK * time, 1e-200):
                raise NumericsError(
                    f"the solution blew up at t = {time:.10g}: no step is short enough for "
                    "the tolerance. If the equation itself grows, end the run earlier; otherwise "
                    "loosen -ts_rtol, or use a finer grid."
                )
            return False
        ladder.longest_taken = max(ladder.longest_taken, step)
        # A step cut short to land on an output says nothing of a whole one.
        if step >= self.length:
            ladder.calm_steps += 1
            ladder.calm_error = max(ladder.calm_error, error)
            spare = self._rungs_to_spare(ladder.calm_error)
            if ladder.calm_steps >= _CALM_STEPS or (spare > 2 and ladder.calm_steps > 1):
                longer = 2 ** ((ladder.rung + min(max(spare, 0), _RUNGS)) / _RUNGS)
                ladder.go_to(max(self.length, min(longer, ladder.longest_step)))
                ladder.calm_steps, ladder.calm_error = 0, 0.0
        return True
