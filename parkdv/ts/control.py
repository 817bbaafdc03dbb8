"""Choosing the length of a step."""

import math
from dataclasses import dataclass
from typing import Literal

from parkdv.dm.direct import Progress
from parkdv.options.table import DEFAULT_RTOL
from parkdv.runtime.errors import NumericsError
from parkdv.ts.methods.tableau import Method
from parkdv.ts.schedule import SLACK, is_before, next_multiple

_TIGHTEST_DEFAULT = 1e-10
_TIGHTEST = 2e-15
"""Round-off alone makes an error of about this size in a step."""
_LONG_LIFE = 200.0
"""A wave that lives for this many of its time scales is right to 1e-6 at the default tolerance."""
_SLOPE_LIFE = 4.0
"""A method that carries the slope takes longer steps, whose errors in a steady wave's height are a
larger share of their estimate. That is as if the wave lived this many times longer."""
_FEW_STEPS = 50
"""The errors of this many steps at the default tolerance add up to about 1e-6 at worst. Those of
more are held there by a tolerance that falls as steps^(−3/4), since it shortens the steps too."""

_RUNGS = 4
"""Steps to a doubling. New weights cost a few steps, so the step keeps to a ladder."""
_SAFETY = 0.85
"""The share of the longest permissible step that is taken, so that few are rejected."""
_SOON, _CALM_STEPS, _SETTLED_STEPS = 2, 12, 32
"""A new step is lengthened after the first of these counts if it has much room to spare, and after
the second if it has any. From then on it is judged each time that the third has passed."""
_STRETCH = 1.05
"""A step may be this much longer than its rung, to land on a stop without a sliver after it."""
_GOLDEN = (math.sqrt(5) - 1) / 2
"""Its multiples fall most evenly between 0 and 1."""
_MOST_AT_ONCE = 1024
"""Steps that are taken in one call, and so before a signal is seen."""


@dataclass(frozen=True)
class StepSettings:
    """`fixed` is -ts_dt and `rtol` is -ts_rtol. Either may be None."""

    method: Method
    fixed: float | None
    rtol: float | None
    frame: Literal["wave", "background", "laboratory"]
    """What the frame moves with."""
    end: float
    window: Literal["auto", "on", "off"] = "off"
    blocks: Literal["auto", "global", "blocks"] = "global"
    longest: float = math.inf
    longest_long_step: float = math.inf
    tightening: float = 1.0
    """The finer run of an error estimate limits its steps, and divides its tolerance by this."""

    @property
    def accelerates(self) -> bool:
        """Whether the frame's speed may change within a step."""
        return bool(self.method.slope) and not self.fixed and self.frame == "wave"

    def tolerance(self, life: float, steps: float, growth: float) -> float:
        """-ts_rtol, or else a default that keeps the whole run's error small.

        `life` counts the wave's time scales. An error in its height is one in its speed, so the
        error in the field grows with the square of the time. `steps` counts those whose errors add
        up. `growth` is how much more than the solution an unstable symbol will magnify an error.
        """
        life *= _SLOPE_LIFE if self.method.slope else 1
        factor = max(1.0, min(life / _LONG_LIFE, 1e9) ** 1.5, (steps / _FEW_STEPS) ** 0.75)
        default = max(DEFAULT_RTOL / factor, _TIGHTEST_DEFAULT)
        given = (
            self.rtol and self.rtol * min(self.rtol / DEFAULT_RTOL, 1) ** self.method.extra_power
        )
        return max((given or default) / self.tightening / growth, _TIGHTEST)

    def far_tolerance(self, growth: float) -> float:
        """For a long step. Its errors stay in the tail, so the wave's life does not matter."""
        return max((self.rtol or DEFAULT_RTOL) / self.tightening / growth, _TIGHTEST)


def _whole_steps(span: float, step: float) -> int:
    return int(min(span / step - 2 * (_STRETCH - 1), _MOST_AT_ONCE))


class FixedSteps:
    """Steps end on multiples of one length, or at a stop between two of them."""

    def __init__(self, length: float) -> None:
        self.length = length

    def limit(self, longest: float) -> None:
        """The user's step stands."""

    def detune(self) -> None:
        """The user's step stands."""

    def propose(self, time: float, stop: float) -> tuple[float, float]:
        """The step, and the time at which it ends."""
        end = next_multiple(time, self.length)
        end = end if is_before(end, stop) else stop
        whole = abs(end - time - self.length) <= 2 * SLACK * end
        return self.length if whole else end - time, end

    def equal_steps(self, time: float, stop: float) -> int:
        """How many steps will surely have the whole length, and end well before `stop`."""
        return _whole_steps(stop - time, self.length) * (self.propose(time, stop)[0] == self.length)

    def pass_over(self, time: float, progress: Progress) -> float:
        """Take note of good steps from `time` on, and return the time after them."""
        return self.time_after(time, progress.steps)

    def time_after(self, time: float, steps: int) -> float:
        return next_multiple(time + (steps - 0.5) * self.length, self.length) if steps else time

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
    steps_to_wait: int = _SOON
    detuning: float = 0.0
    """How much of a rung the step lies below its own."""

    def go_to(self, step: float) -> None:
        """Take the highest rung that is no longer than this."""
        self.rung = math.floor(_RUNGS * math.log2(step) + 1e-9)

    def wait(self, steps: int) -> None:
        self.calm_steps, self.calm_error, self.steps_to_wait = 0, 0.0, steps


class AdaptiveSteps:
    """Keeps the error of each step, as a multiple of the tolerance, under 1."""

    def __init__(self, ladder: Ladder, error_order: int) -> None:
        self._ladder, self._order = ladder, error_order

    @property
    def length(self) -> float:
        return float(2 ** ((self._ladder.rung - self._ladder.detuning) / _RUNGS))

    def limit(self, longest: float) -> None:
        """Take no longer step than this, until the next call."""
        self._ladder.longest_step = longest
        self._shorten(longest)

    def detune(self) -> None:
        """Change a step that its error does not limit, so that no resonance with it can last.

        A solitary wave slowly amplifies pairs of short waves whose frequencies add up to a
        multiple of 2π over the step. Steps of ever new lengths make each pair wait its turn.
        """
        if not self._may_grow:
            self._ladder.detuning = (self._ladder.detuning + _GOLDEN) % 1

    def _shorten(self, step: float) -> None:
        if self.length > step:
            self._ladder.go_to(step)

    def propose(self, time: float, stop: float) -> tuple[float, float]:
        step = self.length
        return (step, time + step) if time + _STRETCH * step < stop else (stop - time, stop)

    @property
    def _may_grow(self) -> bool:
        return bool(2 ** ((self._ladder.rung + 1) / _RUNGS) <= self._ladder.longest_step)

    def equal_steps(self, time: float, stop: float) -> int:
        """How many steps, if they are good, will have this length and end well before `stop`."""
        ladder, count = self._ladder, _whole_steps(stop - time, self.length)
        return min(count, ladder.steps_to_wait - ladder.calm_steps) if self._may_grow else count

    def pass_over(self, time: float, progress: Progress) -> float:
        """Take note of good steps from `time` on, and return the time after them."""
        self._count(progress.steps, progress.worst)
        return progress.time

    def time_after(self, time: float, steps: int) -> float:
        return time + steps * self.length

    def _count(self, steps: int, error: float) -> None:
        ladder = self._ladder
        ladder.calm_steps += steps
        ladder.calm_error = max(ladder.calm_error, error)
        ladder.longest_taken = max(ladder.longest_taken, self.length)

    def _rungs_to_spare(self, error: float) -> int:
        error = min(max(error, 1e-30), 1e5) if error == error else 1e5
        return math.floor(_RUNGS * (math.log2(_SAFETY) - math.log2(error) / self._order))

    def accepts(self, time: float, step: float, error: float) -> bool:
        """Judge a step, and set the next."""
        ladder = self._ladder
        if not error <= 1:
            self._shorten(step)
            ladder.rung += self._rungs_to_spare(error)
            ladder.wait(_SOON)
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
            self._count(1, error)
            if ladder.calm_steps >= ladder.steps_to_wait and self._may_grow:
                self._lengthen()
        return True

    def _lengthen(self) -> None:
        ladder = self._ladder
        spare = self._rungs_to_spare(ladder.calm_error)
        if spare <= 2 and ladder.calm_steps < _CALM_STEPS:
            ladder.steps_to_wait = _CALM_STEPS
        elif spare > 0:
            longer = 2 ** ((ladder.rung + min(spare, _RUNGS)) / _RUNGS)
            ladder.go_to(min(longer, ladder.longest_step))
            ladder.wait(_SOON)
        else:
            ladder.wait(_SETTLED_STEPS)
