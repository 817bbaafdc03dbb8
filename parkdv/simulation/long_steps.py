"""The second way that a simulation advances: long steps, with short ones in a window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from parkdv.adapt.domain import Domain
from parkdv.adapt.long_control import LongControl, Plan, WindowState
from parkdv.adapt.window import Planner
from parkdv.dm.team import Team
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.ranks import agree
from parkdv.simulation.advance import GlobalSteps, Step
from parkdv.simulation.pacing import Pace
from parkdv.simulation.recorder import Recorder
from parkdv.simulation.splitting import Splitting, outline
from parkdv.simulation.window import Outcome, Task, Window
from parkdv.ts.control import Ladder, StepSettings
from parkdv.ts.methods import three_eighths
from parkdv.ts.sampling import Sampling

_UNRESOLVED = 3.0
"""The top of the window's spectrum may hold this many times the grid's level."""
_INTRUSION = 0.1
"""Strays of this share of the box's level may always pass under a soliton, whose speed they change.
Under a wave that is pinned, the whole level may."""


@dataclass
class LongSteps:
    """Takes a long step where that wins. All methods are collective."""

    settings: StepSettings
    state: WindowState
    ladder: Ladder
    pace: Pace
    domain: Domain
    steps: GlobalSteps
    recorder: Recorder

    def __post_init__(self) -> None:
        self._team: Team | None = None
        self._planner: Planner | None = None
        self._splitting: Splitting | None = None
        self._window: Window | None = None

    def release(self) -> None:
        """Free what lives on the grid."""
        self._planner = self._splitting = None
        self._close_window()

    def _close_window(self) -> None:
        if self._window:
            self._window.close()
        self._window = None

    def step(self, stop: float, tolerance: float, requests: Sequence[bool]) -> Step | None:
        """Take one long step, unless whole steps are better. Call it just after a survey."""
        settings, state, domain, clock = self.settings, self.state, self.domain, self.domain.clock
        if settings.window != "off" and domain.state.localized and clock.step >= state.retry_step:
            self._planner = self._planner or Planner(domain.problem, domain.grid)
            longest = min(self.pace.time_between_surveys, settings.longest_long_step)
            short = self.steps.control.length
            control = LongControl(settings, state, self._planner, clock.time, stop, short, longest)
            with domain.grid.team.log.event("Long steps"):
                if control.may_win and (step := self._attempt(control, tolerance, requests)):
                    return step
        self._splitting, state.window_size = None, 0
        return None

    def _attempt(
        self, control: LongControl, tolerance: float, requests: Sequence[bool]
    ) -> Step | None:
        """Try ever shorter long steps, until one is good or none wins."""
        domain, clock, levels = self.domain, self.domain.clock, self.domain.levels
        far_tolerance = self.settings.far_tolerance(domain.state.relative_growth)
        strays = max(tolerance, levels.edge * (1 if domain.problem.wave.pinned else _INTRUSION))
        found, heights = outline(domain, levels.edge)
        # What the tapers leak runs round the window and through the waves, whose errors add up.
        speed, level = domain.frame.speed_at(clock.time), min(tolerance, far_tolerance, levels.edge)
        at_ends = [max(far_tolerance, levels.edge) * height for height in heights]
        at_top = [_UNRESOLVED * levels.spectrum * height for height in heights]

        while plan := control.propose(found, speed, level * heights[0]):
            if not self._splitting:
                self.steps.release()  # whole steps need arrays that long ones do not
                self._splitting = Splitting(domain)
            task = Task(plan.placement, plan.length, plan.end, tolerance, at_ends, at_top)
            outcome = self._run_window(task, self._splitting.split(found, plan.placement))
            clock.evaluations += outcome.clock.evaluations
            error, escape = 0.0, outcome.escape
            if escape <= 1:
                errors = self._splitting.step(plan.length, plan.end, outcome, heights)
                error = max(errors.far, errors.coupling, self._missed(plan))
                escape = max(escape, errors.intrusion / strays)
                clock.evaluations += len(three_eighths.METHOD.stages)
            # Nodes of different makes may round differently, and must still decide alike.
            error, escape = domain.grid.team.comm.bcast((error, escape))
            if control.accepts(plan, error / far_tolerance, escape):
                return self._accept(self._splitting, plan, outcome, error, requests)
            clock.rejections += 1
        control.give_up(clock.step)
        return None

    def _missed(self, plan: Plan) -> float:
        equation = self.domain.problem.far_equation
        if not equation.varies_in_time:
            return 0.0
        # Only couplings vary where there is a window, and their rates need no scales.
        return Sampling(equation, three_eighths.METHOD).error(
            self.domain.clock.time, plan.end, 1, 1
        )

    def _run_window(self, task: Task, pieces: list[FloatArray]) -> Outcome:
        """Rank 0 takes the short steps, and all get the outcome."""
        team, outcome = self.domain.grid.team, None
        with agree(team.comm), team.log.event("Window"):
            if team.comm.rank == 0:
                if not (self._window and self._window.serves(task.placement)):
                    self._close_window()
                    self._team = self._team or Team(MPI.COMM_SELF, log=team.log)
                    self._window = Window(self.domain, self.settings, self._team, task.placement)
                interval = self.recorder.interval
                outcome = self._window.run(task, pieces, self.ladder, self.pace, interval)
        return outcome if team.alone else team.comm.bcast(outcome)  # type: ignore[return-value]

    def _accept(
        self,
        splitting: Splitting,
        plan: Plan,
        outcome: Outcome,
        error: float,
        requests: Sequence[bool],
    ) -> Step:
        grid, clock, state = self.domain.grid, self.domain.clock, self.state
        start, first = clock.time, self.recorder.readings() if outcome.rows else []
        splitting.accept()
        self.steps.restart()
        vars(self.ladder).update(vars(outcome.ladder))
        clock.time, clock.step = plan.end, clock.step + 1
        state.window_size = plan.placement.size
        state.short_steps += outcome.clock.step
        if outcome.rows:
            self.recorder.add_from_part(outcome.rows, start, first, outcome.readings)
        norm = math.sqrt(grid.products(self.domain.fields[0], self.domain.fields[0]).aa)
        asked = grid.team.reduce(np.array(requests, float)) > 0
        return Step(start, plan.length, norm, error, 0.0, asked.tolist())
