"""The second way that a simulation advances: long steps, with short ones in a window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.adapt.domain import Domain
from parkdv.adapt.window import Outline, Placement, Planner
from parkdv.dm.team import Team
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.ranks import agree
from parkdv.simulation.advance import GlobalSteps, Step
from parkdv.simulation.pacing import Pace
from parkdv.simulation.recorder import Recorder
from parkdv.simulation.splitting import Splitting, outline
from parkdv.simulation.window import Outcome, Task, Window
from parkdv.ts.control import Ladder, StepSettings
from parkdv.ts.sampling import Sampling
from parkdv.ts.methods import three_eighths

_RUNGS = 4
"""Long steps to a doubling. They keep to a ladder, as short ones do."""
_SAFETY, _MOST_RISE = 0.85, 4
"""The share of the longest permissible step that is taken, and the most rungs climbed at once."""
_FEWEST_STEPS, _FIRST_STEPS = 2, 8
"""The fewest short steps in a long one, and those in the first under -ts_window on."""
_WINS = 0.8
"""The window turns on when it would cost under this share of whole steps, and off above 1."""
_LEAST_WAIT, _MOST_WAIT = 16, 4096
"""The whole steps after a failure, until it tries again. Each failure in a row doubles them."""
_MOST_WORK = 2**28
"""The cost of a few seconds. A signal is seen only between long steps, so the window's part of one
is no more than this, or than the far field's part."""
_UNRESOLVED = 3.0
"""The top of the window's spectrum may hold this many times the grid's level."""
_INTRUSION = 0.1
"""Strays of this share of the box's level may always pass under a soliton, whose speed they change."""


@dataclass
class WindowState:
    is_windowed: bool = False
    """Whether the last step was a long one."""
    long_rung: int = 0
    """The errors allow a long step of 2^(rung/4)."""
    retry_step: int = 0
    retry_wait: int = 0
    long_steps: int = 0
    short_steps: int = 0
    """Those in the window. The clock counts each long step as one."""
    longest_long_step: float = 0.0


class _Plan(NamedTuple):
    cost: float
    """Over that of whole steps."""
    length: float
    end: float
    placement: Placement


class LongSteps:
    """Takes a long step where that wins. All methods are collective."""

    def __init__(
        self,
        settings: StepSettings,
        state: WindowState,
        ladder: Ladder,
        pace: Pace,
        domain: Domain,
        steps: GlobalSteps,
        recorder: Recorder,
    ) -> None:
        self._settings, self.state, self._ladder, self._pace = settings, state, ladder, pace
        self._domain, self._steps, self._recorder = domain, steps, recorder
        self._sampling = Sampling(domain.problem.far_equation, three_eighths.METHOD)
        self._team: Team | None = None
        self._planner: Planner | None = None
        self._splitting: Splitting | None = None
        self._window: tuple[object, Window] | None = None

    def release(self) -> None:
        """Free what lives on the grid."""
        if self._window:
            self._window[1].close()
        self._planner = self._splitting = self._window = None

    def step(self, stop: float, tolerance: float, requests: Sequence[bool]) -> Step | None:
        """Take one long step, unless whole steps are better. Call it just after a survey."""
        state, domain, clock = self.state, self._domain, self._domain.clock
        step = None
        if self._may_win(stop):
            with domain.grid.team.log.event("Long steps"):
                step = self._try(stop, tolerance, requests)
        if state.is_windowed and not step:
            self.release()
        state.is_windowed = step is not None
        return step

    def _may_win(self, stop: float) -> bool:
        """What can be told without a look at the field."""
        settings, domain = self._settings, self._domain
        if settings.window == "off" or not domain.state.localized:
            return False
        self._planner = self._planner or Planner(domain.problem, domain.grid)
        longest = min(stop - domain.clock.time, self._longest)
        is_due = domain.clock.step >= self.state.retry_step
        return is_due and longest >= self._shortest

    @property
    def _longest(self) -> float:
        return min(self._pace.time_between_surveys, self._settings.longest_long_step)

    @property
    def _shortest(self) -> float:
        """A shorter long step would lose, however small its window."""
        count: float = _FEWEST_STEPS
        if self._settings.window == "auto":
            count = max(count, self._cost(0, self._steps.control.length))
        return count * self._steps.control.length

    def _cost(self, size: int, length: float) -> float:
        """Of a long step with a window of this size, over that of whole steps."""
        assert self._planner
        planner, evaluations = self._planner, self._evaluations(length)
        whole = planner.evaluation_cost(self._domain.grid.size)
        return (planner.evaluation_cost(size) + planner.far_cost / evaluations) / whole

    def _evaluations(self, length: float) -> float:
        return len(self._settings.method.stages) * length / self._steps.control.length

    def _try(self, stop: float, tolerance: float, requests: Sequence[bool]) -> Step | None:
        state, domain, clock = self.state, self._domain, self._domain.clock
        levels = domain.levels
        far_tolerance = self._settings.tolerance(0, 0, domain.state.relative_growth)
        strays = _INTRUSION if domain.problem.wave.advection else 1.0
        found, heights = outline(domain, levels.edge)
        is_new, rejections = not state.is_windowed, clock.rejections
        while plan := self._plan(found, stop, min(far_tolerance, levels.edge) * heights[0], is_new):
            if not self._splitting:
                self._steps.release()  # whole steps need arrays that long ones do not
                self._splitting = Splitting(domain)
            task = Task(
                plan.placement, plan.length, plan.end, tolerance,
                [max(levels.edge, far_tolerance) * height for height in heights],
                [_UNRESOLVED * levels.spectrum * height for height in heights],
            )  # fmt: skip
            outcome = self._run_window(task, self._splitting.split(found, plan.placement))
            clock.evaluations += outcome.clock.evaluations
            error, escape = 0.0, outcome.escape
            if escape <= 1:
                errors = self._splitting.step(plan.length, plan.end, outcome, heights)
                missed = self._sampling.error(clock.time, plan.end)
                error = max(errors.far, errors.coupling, missed) / far_tolerance
                escape = max(escape, errors.intrusion / max(tolerance, strays * levels.edge))
                clock.evaluations += len(three_eighths.METHOD.stages)
            if DEBUG:
                print(
                    f"t {clock.time:.4g} H {plan.length:.3g} h {self._steps.control.length:.3g} N {domain.grid.size} n {plan.placement.size} cost {plan.cost:.2f} esc {outcome.escape:.2g} st {outcome.clock.step} rej {outcome.clock.rejections}",
                    outcome.escape <= 1 and [f"{e:.1e}" for e in errors],
                    f"tbs {self._pace.time_between_surveys:.3g}",
                    "" if error <= 1 and escape <= 1 else "REJECT",
                )
            error, escape = domain.grid.team.comm.bcast((error, escape))
            if self._accepts(plan.length, error, escape, is_new):
                return self._finish(plan, outcome, error * far_tolerance, requests)
            clock.rejections += 1
            is_new = False
        if clock.rejections > rejections:
            state.retry_wait = min(max(2 * state.retry_wait, _LEAST_WAIT), _MOST_WAIT)
            state.retry_step = clock.step + state.retry_wait
        self._splitting = None
        return None

    def _plan(self, found: Outline, stop: float, level: float, is_new: bool) -> _Plan | None:
        """The cheapest step that the errors allow. A first one is the shortest that wins."""
        assert self._planner
        time, is_forced = self._domain.clock.time, self._settings.window == "on"
        longest, shortest = self._longest, self._shortest
        if not is_new:
            longest = min(longest, 2 ** (self.state.long_rung / _RUNGS))
        elif is_forced:
            longest = min(longest, _FIRST_STEPS * self._steps.control.length)
        speed = self._domain.frame.speed_at(time)
        plans: list[_Plan] = []
        top = math.floor(_RUNGS * math.log2(min(longest, 2 * (stop - time))) + 1e-9)
        for rung in range(top, math.ceil(_RUNGS * math.log2(shortest)) - 1, -1):
            length = 2 ** (rung / _RUNGS)
            # Two equal steps reach a stop, rather than one and a sliver.
            if (left := stop - time) < 2 * length:
                length = left if left <= 1.05 * length else left / 2
            if plans and self._cost(0, length) > min(plans).cost and not is_new:
                break
            placement = self._planner.place(found, length, speed, level)
            work = placement and self._evaluations(length) * placement.size
            if placement and work and work <= max(_MOST_WORK, self._planner.far_cost):
                end = stop if length == left else time + length
                plans.append(_Plan(self._cost(placement.size, length), length, end, placement))
        if is_forced:
            return min(plans, default=None)
        if is_new:
            return next((plan for plan in reversed(plans) if plan.cost < _WINS), None)
        return min((plan for plan in plans if plan.cost < 1), default=None)

    def _run_window(self, task: Task, pieces: list[FloatArray]) -> Outcome:
        """Rank 0 takes the short steps, and all get the outcome."""
        team, placement, outcome = self._domain.grid.team, task.placement, None
        with agree(team.comm), team.log.event("Window"):
            if team.comm.rank == 0:
                # Only an equation that depends on x ties a window to its place.
                key = placement.size, self._domain.problem.wave.pinned and placement.first
                if not self._window or self._window[0] != key:
                    if self._window:
                        self._window[1].close()
                    self._team = self._team or Team(MPI.COMM_SELF, log=team.log)
                    self._window = key, Window(self._domain, self._settings, self._team, placement)
                interval = self._recorder.interval
                outcome = self._window[1].run(task, pieces, self._ladder, self._pace, interval)
        return outcome if team.alone else team.comm.bcast(outcome)  # type: ignore[return-value]

    def _accepts(self, length: float, error: float, escape: float, is_new: bool) -> bool:
        """Judge a long step, and set the next. The error falls like its fourth power."""
        state, rung = self.state, math.floor(_RUNGS * math.log2(length) + 1e-9)
        error = min(max(error, 1e-9), 1e4) if error == error else 1e4
        spare = math.floor(_RUNGS * (math.log2(_SAFETY) - math.log2(error) / 4))
        if error > 1 or not escape <= 1:
            state.long_rung = rung + min(spare, -1 if escape <= 1 else -_RUNGS // 2)
            return False
        # A step that was short for another reason says nothing against a longer one.
        rise = rung + min(max(spare, 0), _MOST_RISE if escape < 0.5 else 0)
        state.long_rung = rise if is_new else max(rise, state.long_rung)
        return True

    def _finish(
        self, plan: _Plan, outcome: Outcome, error: float, requests: Sequence[bool]
    ) -> Step:
        assert self._splitting
        state, domain, clock, start = self.state, self._domain, self._domain.clock, 0.0
        start, first = clock.time, self._recorder.readings() if outcome.rows else []
        self._splitting.accept()
        self._steps.restart()
        vars(self._ladder).update(vars(outcome.ladder))
        clock.time, clock.step = plan.end, clock.step + 1
        state.long_steps, state.retry_wait = state.long_steps + 1, state.retry_wait // 2
        state.short_steps += outcome.clock.step
        state.longest_long_step = max(state.longest_long_step, plan.length)
        if outcome.rows:
            self._recorder.add_from_part(outcome.rows, start, first, outcome.readings)
        norm = math.sqrt(domain.grid.products(domain.fields[0], domain.fields[0]).aa)
        asked = domain.grid.team.reduce(np.array(requests, float)) > 0
        return Step(start, plan.length, norm, error, 0.0, asked.tolist())


import os

DEBUG = os.environ.get("DEBUG")
