"""The step loop: one accepted step at a time, with the inspections and the history between."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.dm.team import Team
from parkdv.initial import InitialData
from parkdv.options.table import Options
from parkdv.problems.base import Instant, Observer, Problem
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.ts import radiation, start
from parkdv.ts.control import AdaptiveSteps, FixedSteps
from parkdv.ts.domain import Domain, GridOutgrown
from parkdv.ts.guards import Guards
from parkdv.ts.methods import METHODS, method_name
from parkdv.ts.recorder import Recorder
from parkdv.ts.sampling import Sampling
from parkdv.ts.state import State
from parkdv.ts.stepper import Stepper
from parkdv.ts.survey import Survey
from parkdv.ts.tolerances import Tolerances, step_tolerance

_DRIFT = 0.004
"""How far the wave's speed may stray from the frame's, relative to itself."""

_STABLE = 0.1
"""The longest step, over the wave's time scale."""


class Marcher:
    """A solution in progress. Creation and all methods are collective.

    Its future depends on `state` and the fields alone, so a run resumes bit for bit.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        state: State,
        grid: Grid,
        fields: list[ComplexArray],
        say: Callable[[str], None],
        append: Callable[[Sequence[float]], None],
    ) -> None:
        self.problem, self.options, self.state, self.team = problem, options, state, grid.team
        self.method = METHODS[method_name(options)]
        self.guards = Guards(problem, options, state, say)
        self.domain = Domain(problem, options, state, self.guards, grid, fields)
        self.recorder = Recorder(
            self._measure, append, options.history_interval or 1e300, state.time
        )
        self.control = (
            FixedSteps(state, options.ts_dt)
            if options.ts_dt
            else AdaptiveSteps(state, self.method.error_order)
        )
        self.last_step = self.last_error = 0.0
        self._adaptive = options.ts_dt is None
        frame = options.ts_frame
        self._moves = not problem.pinned and (
            frame == "moving" or (frame == "auto" and self._adaptive)
        )
        self._built: Stepper | None = None
        self._observer: Observer | None = None
        self._loses_energy = False
        self._sampling = Sampling(problem, self.method)
        self._sums = np.zeros(5)

    @property
    def stepper(self) -> Stepper:
        if self._built is None:
            grid, fields = self.domain.grid, self.domain.fields
            with self.team.log.event("Set-up: stepper"):
                self._built = Stepper(self.problem, self.method, grid, fields, self._adaptive)
                self._built.move_at(self.state.speed)
            self._loses_energy = self.problem.loses_energy(grid.highest_wavenumber)
        return self._built

    @cached_property
    def tolerance(self) -> float:
        return step_tolerance(self.options, self.state)

    def release(self) -> None:
        """Free all but the grid and the fields, until the next step."""
        self._built = self._observer = None

    def close(self) -> None:
        self.release()
        self.domain.grid.transform.close()

    def look_at_start(self) -> None:
        """Look at the initial data, for the frame, the first step and the coming tail."""
        state, problem, grid = self.state, self.problem, self.domain.grid
        speed = self._wave_speed()
        state.evaluations += 1
        self.stepper.move_at(speed)
        state.radiation = radiation.measure(problem, grid, self.stepper.rates(0.0)[0], speed)
        products = grid.products(self.domain.fields[0], self.stepper.spare[0])
        state.decay_rate = abs(products.ab) / products.aa if products.aa else 0.0
        state.wave_speed, state.speed = speed, speed if self._moves else 0.0
        self.stepper.move_at(state.speed)
        found = self._look()
        state.time_scale = problem.time_scale(found.height)
        kappa = state.bandwidth
        rate = (
            abs(problem.linear(np.array([kappa / 4]))[0]) + problem.advection * found.height * kappa
        )
        AdaptiveSteps(state, self.method.error_order).start_with(0.1 / rate if rate else 1.0)

    def _wave_speed(self) -> float:
        """c = −⟨u_t, u_x⟩/⟨u_x, u_x⟩, the speed of the frame in which u changes least."""
        if self.problem.pinned:
            return 0.0
        rate = self.stepper.rates(self.state.time)[0]
        products = self.domain.grid.products(self.domain.fields[0], rate)
        is_flat = products.dada <= 1e-24 * products.aa * self.domain.grid.fundamental**2
        return self.state.speed - (0.0 if is_flat else products.dab / products.dada)

    def _look(self) -> Survey:
        state, box = self.state, self.state.box
        found = self.domain.inspect(self.release)
        # The first stage of a step is the last of the one before, unless the field has changed.
        state.evaluations += state.box != box or self.options.dm_absorb > 0
        # A steady wave shows no error at any step, yet too long a step is slowly unstable.
        state.longest_step = min(state.horizon, _STABLE * self.problem.time_scale(found.height))
        return found

    def _inspect(self) -> None:
        state = self.state
        with self.team.log.event("Inspections"):
            found = self._look()
            self.recorder.forget()
            if self.options.dm_absorb:
                self.stepper.fields_changed()
            if self._moves:
                speed = self._wave_speed()
                allowed = _DRIFT * max(abs(speed), self.problem.advection * found.height / 3)
                if abs(speed - state.speed) > allowed:
                    # Aiming past the wave's speed doubles the time until the next change.
                    speed += math.copysign(0.8 * allowed, speed - state.speed)
                    state.shift_then, state.speed_since = state.shift, state.time
                    state.speed = speed
                    self.stepper.move_at(speed)
        if isinstance(self.control, AdaptiveSteps):
            self.control.limit(state.longest_step)

    def _inspection_is_due(self) -> bool:
        state = self.state
        steps = state.step - state.inspected_step
        elapsed = state.time + self.control.length - state.inspected_time
        return steps >= state.patience or (steps > 0 and elapsed > state.horizon) or state.step == 1

    def advance(self, stop: float, poll: Callable[[], tuple[bool, bool]]) -> tuple[bool, bool]:
        """Take one step, not past `stop`. Returns whether `poll` said yes on any rank.

        Its answers ride on the step's one reduction, so all ranks learn of them at the same step.
        """
        state, sums = self.state, self._sums
        if self._inspection_is_due():
            self._inspect()
        stepper, length = self.stepper, self.domain.grid.length
        checked = self._adaptive or state.step == state.inspected_step
        while True:
            step, end = self.control.propose(stop)
            self.recorder.before_step(state.time, end)
            missed = self._sampling.error(state.time, end) * (self.team.comm.rank == 0)
            sums[:] = *stepper.attempt(state.time, step, end, checked), missed, *poll()
            squares, error_squares, missed, first, second = self.team.reduce(sums).tolist()
            state.evaluations += len(self.method.stages)
            norm = math.sqrt(length * squares)
            error = math.sqrt(length * error_squares) / (self.problem.error_scale(norm) or 1.0)
            if self.control.accepts(step, max(error, missed) / self.tolerance):
                break
        self.guards.check_norm(step, norm, self._loses_energy)
        if not self._adaptive:
            self.guards.check_fixed_step(step, error, missed)
        stepper.accept()
        self.domain.fields = stepper.fields
        state.time, state.step = end, state.step + 1
        self.last_step, self.last_error = step, error
        self.recorder.after_step(end)
        return first > 0, second > 0

    def check(self) -> None:
        """Run the guards on the present solution, and change nothing else."""
        with self.team.log.event("Inspections"):
            self.domain.check(self.domain.survey())

    def _measure(self) -> list[tuple[float, float]]:
        state = self.state
        with self.team.log.event("History"):
            self._observer = self._observer or self.problem.observer(self.domain.grid)
            fields, rates = self.domain.fields, self.stepper.rates(state.time)
            now = Instant(fields, rates, state.shift, state.speed, state.window, state.localized)
            return self._observer(now)

    def lab_values(self, field: int) -> FloatArray:
        """A field at this rank's points of the box at `domain.lab_origin`, until the next call."""
        grid, spectrum = self.domain.grid, self.domain.fields[field]
        if self.domain.box_is_given and self.state.shift:
            spectrum = grid.translated(spectrum, self.state.shift, self.stepper.spare[0])
        return grid.transform.backward(spectrum)


def begin(
    problem: Problem,
    options: Options,
    team: Team,
    data: InitialData,
    say: Callable[[str], None],
    append: Callable[[Sequence[float]], None],
) -> Marcher:
    """A marcher at t = 0. Collective."""
    state = start.first_state(problem, options, team, data)
    grid, fields = start.sample(problem, options, team, data, state.box)
    marcher = Marcher(problem, options, state, grid, fields, say, append)
    del grid, fields  # the first inspection may regrid, and the old grid should then be freed
    if problem.has_algebraic_tails and options.dm_tol is None and not marcher.domain.box_is_given:
        marcher.guards.warn(
            "algebraic",
            f"the symbol of {problem.perturbation.label} is not smooth, so the field falls only "
            "like a power of x. The box leaves out what is below "
            f"{Tolerances.of(options, problem).edge:.0e} of its height; -dm_tol sets that level.",
        )
    for number, note in enumerate(data.notes):
        marcher.guards.warn(f"initial data {number}", note)
    try:
        marcher.look_at_start()
    except GridOutgrown as error:
        raise InputError(f"{error}. Use more memory or more nodes.") from None
    return marcher
