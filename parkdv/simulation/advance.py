"""The way that a simulation advances: whole steps on one distributed grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parkdv.adapt.domain import Domain
from parkdv.dm.direct import Allowance
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.ts.control import AdaptiveSteps, FixedSteps, Ladder, StepSettings
from parkdv.ts.sampling import Sampling
from parkdv.ts.stepper import Stepper, overwrites

_CANCELLED = 1e-14
"""What is left of a mean square without its background is round-off below this share of it."""
_TYPICAL = 10
"""A resolved field's own wavenumber is about this many times below the grid's highest."""


class Step(NamedTuple):
    """The last of one or more accepted `steps` of one length.

    Its errors are relative to the solution, and zero if they were not estimated.
    """

    start: float
    length: float
    norm: float
    error: float
    missed: float
    """The error from what the stages missed of a coefficient that varies in time."""
    requests: list[bool]
    """For each of the requests, whether any rank made it."""
    steps: int = 1


class GlobalSteps:
    """Advances the domain's fields and the clock. All methods are collective."""

    def __init__(self, settings: StepSettings, ladder: Ladder, domain: Domain) -> None:
        self._settings, self._domain, self._clock = settings, domain, domain.clock
        self._equation = domain.problem.equation
        self._sampling = Sampling(self._equation, settings.method)
        self._stepper: Stepper | None = None
        self._previous_time = math.nan
        # A resumed run may have changed between fixed and adaptive steps.
        if not settings.accelerates:
            time = self._clock.time
            domain.frame.change_speed(domain.frame.speed_at(time), time)
        if not settings.method.slope:
            domain.slopes = []
        self.control = (
            FixedSteps(settings.fixed)
            if settings.fixed
            else AdaptiveSteps(ladder, settings.method.error_order)
        )

    @property
    def overwrites(self) -> bool:
        """Whether a step destroys the solution that it starts from."""
        return overwrites(self._settings.method, not self._settings.fixed)

    @property
    def in_blocks(self) -> bool:
        return False

    def prepare(self, bandwidth: float, height: float) -> None:
        """Take in what a survey has found. Global steps need none of it."""

    @property
    def stepper(self) -> Stepper:
        domain, settings = self._domain, self._settings
        if self._stepper is None:
            with domain.grid.team.log.event("Set-up: stepper"):
                self._stepper = Stepper(
                    self._equation, settings.method, domain.grid, domain.fields,
                    not settings.fixed, domain.slopes,
                )  # fmt: skip
        self._stepper.move_with(domain.frame)
        return self._stepper

    def release(self) -> None:
        """Free all but the grid and the fields, until the next step."""
        self._stepper = None

    def fields_changed(self) -> None:
        """Call this after writing to the domain's fields."""
        if self._stepper:
            self._stepper.fields_changed()

    def restart(self) -> None:
        """Call this after filling the domain's fields with a solution from elsewhere."""
        self._domain.slopes = []
        if self._stepper:
            self._stepper.restart()

    def rates(self) -> list[ComplexArray]:
        """u_t in the frame, until the next call of any method."""
        return self.stepper.rates(self._clock.time)

    def fields_at(self, time: float) -> list[ComplexArray]:
        """The solution within the coming step, or within the last unless that `overwrites`.

        It lasts until the next call of any method, and the run's own steps do not change.
        """
        is_past = time < self._clock.time
        start = self._previous_time if is_past else self._clock.time
        return self.stepper.side_step(start, time, is_past)

    def step(
        self,
        stop: float,
        tolerance: float,
        checked: bool,
        requests: Sequence[bool],
        most: int = 1,
        glances: float = math.inf,
    ) -> Step:
        """Take up to `most` steps, none past `stop`. Fixed ones estimate errors only if `checked`.

        Watchers would like it to return after `glances` steps.
        The requests ride on the step's one reduction, so all ranks learn of them at the same step.
        """
        clock, domain, stepper, control = self._clock, self._domain, self.stepper, self.control
        team, box, first = domain.grid.team, domain.grid.length, clock.step
        least, share = domain.problem.wave.error_scale
        most = int(min(most, glances))
        if (checked and self._settings.fixed) or not stepper.takes_many:
            most = 1
        checked = checked or not self._settings.fixed
        while True:
            trials = 1 + (bool(self._settings.method.slope) and not stepper.knows_slopes)
            if most > 1 and (most := min(most, control.equal_steps(clock.time, stop))) > 1:
                allowance = Allowance(
                    (tolerance * least) ** 2 / box,
                    (tolerance * share) ** 2,
                    domain.frame.background,
                )
                progress, sums = stepper.attempt_many(
                    clock.time, control.length, most, checked, allowance
                )
                if progress.steps:
                    clock.time = control.pass_over(clock.time, progress)
                    clock.step, trials = clock.step + progress.steps, trials + progress.steps
                length, end = control.propose(clock.time, stop)
            else:
                length, end = control.propose(clock.time, stop)
                sums = stepper.attempt(clock.time, length, end, checked)
            start, most = clock.time, 1
            missed = self._missed(start, end) * (team.comm.rank == 0)
            totals = [*sums, missed, *requests]
            if not team.alone:
                totals = team.reduce(np.array(totals)).tolist()
            squares, varying, error_squares, missed, *counts = totals
            clock.evaluations += trials * len(self._settings.method.stages)
            norm, error = self._relative(squares, varying, error_squares)
            if control.accepts(start, length, max(error, missed) / tolerance):
                break
            clock.rejections += 1
        stepper.accept()
        domain.fields, domain.slopes = stepper.fields, stepper.slopes
        self._previous_time, clock.time, clock.step = start, end, clock.step + 1
        asked = [count > 0 for count in counts]
        return Step(start, length, norm, error, missed, asked, clock.step - first)

    def _missed(self, time: float, end: float) -> float:
        height, highest = self._domain.state.surveyed_height, self._domain.grid.highest_wavenumber
        return self._sampling.error(time, end, height, highest / _TYPICAL)

    def _relative(self, squares: float, varying: float, error: float) -> tuple[float, float]:
        """The solution's norm and the relative error, from mean squares as `Squares` has them."""
        box, (least, share) = self._domain.grid.length, self._domain.problem.wave.error_scale
        varying = math.sqrt(box * max(varying, _CANCELLED * squares))
        return math.sqrt(box * squares), math.sqrt(box * error) / (max(least, share * varying) or 1)

    def lab_values(self, field: int) -> FloatArray:
        """A field at this rank's points of the box at `lab_origin`, until the next call."""
        domain = self._domain
        grid, spectrum = domain.grid, domain.fields[field]
        if domain.box_is_given and domain.lab_shift:
            spare = self._stepper.spare[0] if self._stepper else None
            spectrum = grid.translated(spectrum, domain.lab_shift, spare)
        values, levels = grid.transform.backward(spectrum), domain.problem.levels
        return levels.add_to(values, grid, self._clock.time) if levels else values
