"""Choosing the length of a long step, and whether to take one at all. It moves no data."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from parkdv.adapt.window import Outline, Placement, Planner
from parkdv.ts.control import StepSettings

_RUNGS = 4
"""Long steps to a doubling. The error falls like the fourth power, and so halves on each rung."""
_FEWEST_STEPS, _FIRST_STEPS = 2, 8
"""The fewest short steps in a long one, and the most in the first under -ts_window on."""
_STRETCH = 1.05
"""A step may be this much longer than its rung, to land on a stop."""
_WINS = 0.8
"""The window turns on when it would cost under this share of whole steps, and off above 1."""
_LEAST_WAIT, _MOST_WAIT = 16, 4096
"""The whole steps after a failure, until it tries again. Each failure in a row doubles them."""
_MOST_WORK = 2**28
"""The cost of a few seconds. A signal is seen only between long steps, so the window's part of one
is no more than this, or than the far field's part."""


@dataclass
class WindowState:
    window_size: int = 0
    """In the last step, or zero if that was a whole one."""
    long_rung: int = 0
    """The errors allow a long step of 2^(rung/4)."""
    retry_step: int = 0
    retry_wait: int = 0
    long_steps: int = 0
    short_steps: int = 0
    """Those in the window. The clock counts each long step as one."""
    longest_long_step: float = 0.0


class Plan(NamedTuple):
    cost: float
    """Over that of whole steps."""
    length: float
    end: float
    placement: Placement


@dataclass
class LongControl:
    """For one long step from `time` towards `stop`, made of short ones of the length `short`."""

    settings: StepSettings
    state: WindowState
    planner: Planner
    time: float
    stop: float
    short: float
    longest: float

    def __post_init__(self) -> None:
        self._is_forced, self._is_first = self.settings.window == "on", not self.state.window_size
        self._has_failed = False
        count = _FEWEST_STEPS if self._is_forced else max(_FEWEST_STEPS, self._cost(0, self.short))
        # A shorter one would lose, however small its window.
        self._shortest = count * self.short

    @property
    def may_win(self) -> bool:
        """What can be told without a look at the field."""
        return min(self.stop - self.time, self.longest) >= self._shortest

    def _evaluations(self, length: float) -> float:
        return len(self.settings.method.stages) * length / self.short

    def _cost(self, size: int, length: float) -> float:
        planner = self.planner
        each = planner.evaluation_cost(size) + planner.far_cost / self._evaluations(length)
        return each / planner.whole_cost

    def propose(self, outline: Outline, speed: float, level: float) -> Plan | None:
        """The cheapest step that the errors allow. A first one is the shortest that wins."""
        left = self.stop - self.time
        longest = min(self.longest, 2 * left)
        if not self._is_first:
            longest = min(longest, 2 ** (self.state.long_rung / _RUNGS))
        elif self._is_forced:
            longest = min(longest, _FIRST_STEPS * self.short)
        plans: list[Plan] = []
        for rung in range(_rung_below(longest), _rung_below(self._shortest), -1):
            length = 2 ** (rung / _RUNGS)
            if left < 2 * length:  # two equal steps are better than one and a sliver
                length = left if left <= _STRETCH * length else left / 2
            if plans and not self._is_first and self._cost(0, length) > min(map(_by_cost, plans)):
                break
            place = self.planner.place(outline, length, speed, level)
            most = max(_MOST_WORK, self.planner.far_cost)
            if place and self._evaluations(length) * place.size <= most:
                end = self.stop if length == left else self.time + length
                plans.append(Plan(self._cost(place.size, length), length, end, place))
        if self._is_first and not self._is_forced:
            return next((plan for plan in reversed(plans) if plan.cost < _WINS), None)
        winning = (plan for plan in plans if plan.cost < 1 or self._is_forced)
        return min(winning, key=_by_cost, default=None)

    def accepts(self, plan: Plan, error: float, escape: float) -> bool:
        """Judge a step, and set the next. Both measures must be under 1.

        The error grows smoothly with the step. An escape has a floor of noise, and then jumps.
        """
        state, rung = self.state, _rung_below(plan.length)
        spare = -math.ceil(math.log2(min(max(error, 1e-9), 1e3) if error == error else 1e3))
        is_good, was_first, self._is_first = error <= 1 and escape <= 1, self._is_first, False
        if not is_good:
            state.long_rung = rung + min(spare, -1 if escape <= 1 else -_RUNGS // 2)
            self._has_failed = True
            return False
        # A step that was short for another reason says nothing against a longer one.
        higher = rung + min(spare, _RUNGS if escape < 0.5 else 0)
        state.long_rung = higher if was_first else max(higher, state.long_rung)
        state.long_steps, state.retry_wait = state.long_steps + 1, state.retry_wait // 2
        state.longest_long_step = max(state.longest_long_step, plan.length)
        return True

    def give_up(self, step: int) -> None:
        """Call this, with the clock's count of steps, when nothing is left to propose."""
        if self._has_failed:
            state = self.state
            state.retry_wait = min(max(2 * state.retry_wait, _LEAST_WAIT), _MOST_WAIT)
            state.retry_step = step + state.retry_wait


def _rung_below(length: float) -> int:
    return math.floor(_RUNGS * math.log2(length) + 1e-9)


def _by_cost(plan: Plan) -> float:
    return plan.cost
