"""The way that a simulation advances: whole steps on one distributed grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parkdv.adapt.domain import Domain
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.ts.control import AdaptiveSteps, FixedSteps, Ladder, StepSettings
from parkdv.ts.sampling import Sampling
from parkdv.ts.stepper import Stepper

_CANCELLED = 1e-14
"""What is left of a mean square without its background is round-off below this share of it."""


class Step(NamedTuple):
    """An accepted step. Its errors are relative to the solution, and zero if not estimated."""

    start: float
    length: float
    norm: float
    error: float
    missed: float
    """The error from what the stages missed of a coefficient that varies in time."""
    requests: list[bool]
    """For each of the requests, whether any rank made it."""


class GlobalSteps:
    """Advances the domain's fields and the clock. All methods are collective."""

    def __init__(self, settings: StepSettings, ladder: Ladder, domain: Domain) -> None:
        self._settings, self._domain, self._clock = settings, domain, domain.clock
        self._equation = domain.problem.equation
        self._sampling = Sampling(self._equation, settings.method)
        self._stepper: Stepper | None = None
        self.overwrites = bool(settings.fixed)
        """Whether a step destroys the solution that it starts from."""
        self._previous_time = math.nan
        self.control = (
            FixedSteps(settings.fixed)
            if settings.fixed
            else AdaptiveSteps(ladder, settings.method.error_order)
        )

    @property
    def stepper(self) -> Stepper:
        domain, settings = self._domain, self._settings
        if self._stepper is None:
            with domain.grid.team.log.event("Set-up: stepper"):
                self._stepper = Stepper(
                    self._equation, settings.method, domain.grid, domain.fields, not settings.fixed
                )
        self._stepper.move_at(domain.frame.speed, domain.frame.background)
        return self._stepper

    def release(self) -> None:
        """Free all but the grid and the fields, until the next step."""
        self._stepper = None

    def fields_changed(self) -> None:
        """Call this after writing to the domain's fields."""
        self.stepper.fields_changed()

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

    def step(self, stop: float, tolerance: float, checked: bool, requests: Sequence[bool]) -> Step:
        """Take one step, not past `stop`. A fixed one estimates its error only if `checked`.

        The requests ride on the step's one reduction, so all ranks learn of them at the same step.
        """
        clock, domain, stepper = self._clock, self._domain, self.stepper
        team, box, start = domain.grid.team, domain.grid.length, clock.time
        checked = checked or not self._settings.fixed
        while True:
            length, end = self.control.propose(start, stop)
            missed = self._sampling.error(start, end) * (team.comm.rank == 0)
            sums = np.array([*stepper.attempt(start, length, end, checked), missed, *requests])
            squares, varying, error_squares, missed, *counts = team.reduce(sums).tolist()
            clock.evaluations += len(self._settings.method.stages)
            norm = math.sqrt(box * squares)
            varying = math.sqrt(box * max(varying, _CANCELLED * squares))
            error = math.sqrt(box * error_squares) / (domain.problem.wave.error_scale(varying) or 1)
            if self.control.accepts(start, length, max(error, missed) / tolerance):
                break
            clock.rejections += 1
        stepper.accept()
        domain.fields = stepper.fields
        self._previous_time, clock.time, clock.step = start, end, clock.step + 1
        return Step(start, length, norm, error, missed, [count > 0 for count in counts])

    def lab_values(self, field: int) -> FloatArray:
        """A field at this rank's points of the box at `lab_origin`, until the next call."""
        domain = self._domain
        grid, spectrum = domain.grid, domain.fields[field]
        if domain.box_is_given and domain.shift:
            spectrum = grid.translated(spectrum, domain.shift, self.stepper.spare[0])
        return grid.transform.backward(spectrum)
