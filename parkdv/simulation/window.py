"""The small periodic box in which one rank takes the short steps of a long one."""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from parkdv.adapt.domain import Domain, make_grid
from parkdv.adapt.sizing import Box
from parkdv.adapt.window import Placement
from parkdv.dm.regrid import TAPER
from parkdv.dm.team import Team
from parkdv.problems.base import Reading
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.simulation.advance import GlobalSteps
from parkdv.simulation.pacing import Pace, Pacer
from parkdv.simulation.recorder import Recorder
from parkdv.ts.clock import Clock, Frame
from parkdv.ts.control import Ladder, StepSettings
from parkdv.ts.far import FarStepper
from parkdv.ts.schedule import is_before
from parkdv.viewer.history import History

_LOOKS, _PACED_STEPS = 4, 128
"""The least looks at the window's ends in a long step, and the most steps between two looks."""
_TOP_BANDS = 2
"""A survey leaves the highest four bands of the spectrum empty. These must stay so."""


class Task(NamedTuple):
    """One long step, as the window needs to know it. Levels are heights, one for each field."""

    placement: Placement
    length: float
    end: float
    tolerance: float
    end_levels: list[float]
    spectrum_levels: list[float]


@dataclass
class Outcome:
    """Arrays are values at the window's points, one for each field, in the whole grid's frame."""

    ladder: Ladder
    clock: Clock
    """It counts the short steps alone."""
    escape: float = 0.0
    """What reached the ends of the window or of its spectrum, over what may. Above 1, the long step
    has failed, and the rest is missing."""
    changes: list[FloatArray] = field(default_factory=list)
    """Fine(core + overlap) − Coarse(overlap)."""
    overlaps: list[list[FloatArray]] = field(default_factory=list)
    """The overlap before the step and after it."""
    overlap_errors: list[FloatArray] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)
    """Of the history within the step, for the window's own field."""
    readings: list[list[Reading]] = field(default_factory=list)
    """Its columns at both ends of the step, if there are such rows."""


class Window:
    """A window of one size, for one grid of `whole`. Nothing here is collective.

    No result depends on what it did before, so a run resumes bit for bit.
    """

    def __init__(
        self, whole: Domain, settings: StepSettings, team: Team, placement: Placement
    ) -> None:
        self._whole, self._settings, self._ladder = whole, settings, Ladder()
        problem, size = whole.problem, placement.size
        box = Box(self._origin(placement), size * whole.grid.spacing, size)
        self._grid = grid = make_grid(problem, whole.settings, team, box)
        fields = [grid.transform.spectrum() for _ in whole.fields]
        state = replace(whole.state, origin=box.origin, length=box.length, size=size)
        self._domain = Domain(problem, whole.settings, state, Clock(), Frame(), grid, fields)
        self._steps = GlobalSteps(settings, self._ladder, self._domain)
        self._far = FarStepper(problem.far_equation, grid)
        self.close = grid.transform.close

    def serves(self, placement: Placement) -> bool:
        """Only an equation that depends on x ties a window to its place."""
        is_free = not self._whole.problem.wave.pinned
        is_in_place = is_free or self._origin(placement) == self._grid.origin
        return is_in_place and placement.size == self._grid.size

    def _origin(self, placement: Placement) -> float:
        return self._whole.grid.origin + placement.first * self._whole.grid.spacing

    def run(
        self, task: Task, pieces: list[FloatArray], ladder: Ladder, pace: Pace, interval: float
    ) -> Outcome:
        """Advance the whole fields' `pieces`, with rows of the history at this interval."""
        whole, domain, grid = self._whole, self._domain, self._grid
        start, transform = whole.clock.time, grid.transform
        grid.origin = domain.state.cut = self._origin(task.placement)
        for mine, given in (self._ladder, ladder), (domain.frame, whole.frame):
            vars(mine).update(vars(given))
        vars(domain.clock).update(vars(Clock(start)))
        before = self._load(task.placement, pieces)

        recorder = Recorder(interval, History(whole.problem.columns), domain, self._steps, False)
        has_rows = recorder.has_row_before(task.end)
        first = recorder.readings() if has_rows else []
        escape = self._march(task, recorder, copy(pace))
        outcome = Outcome(copy(self._ladder), copy(domain.clock), escape)
        if escape > 1:
            return outcome
        if has_rows:
            rows = np.array(list(recorder.history.columns().values())).T.tolist()
            outcome.rows = [row for row in rows if is_before(row[0], task.end)]
            outcome.readings = [first, recorder.readings()]

        def values(spectra: list[ComplexArray]) -> list[FloatArray]:
            return [transform.backward(spectrum).copy() for spectrum in spectra]

        shift = whole.frame.shift(task.end)
        for u in domain.fields:
            grid.translated(u, domain.shift - shift, u)
        outcome.changes = values(domain.fields)
        if before:
            errors = self._far.step(start, task.length, task.end, shift - whole.shift)
            outcome.overlap_errors = values(errors)
            outcome.overlaps = [before, values(self._far.fields)]
            for change, overlap in zip(outcome.changes, outcome.overlaps[1], strict=True):
                change -= overlap
        return outcome

    def _load(self, placement: Placement, pieces: list[FloatArray]) -> list[FloatArray]:
        """Fill the window with the core and the overlap. Returns the overlap, if there is one."""
        grid, transform, (core, overlap) = self._grid, self._grid.transform, placement.weights()
        for u, piece in zip(self._domain.fields, pieces, strict=True):
            grid.truncate(transform.forward(core * piece, u))
        self._steps.restart()
        if not self._whole.problem.far_equation.is_nonlinear:
            return []
        low_pass = grid.truncate(grid.symbol(lambda k: placement.low_pass(k, grid.spacing)))
        for u, m, piece in zip(self._domain.fields, self._far.fields, pieces, strict=True):
            transform.forward(overlap * piece, m)
            m *= low_pass
            u += m
        return [transform.backward(m).copy() for m in self._far.fields]

    def _march(self, task: Task, recorder: Recorder, pace: Pace) -> float:
        """Take the short steps, unless something escapes. Returns the largest escape."""
        steps, clock, escape = self._steps, self._domain.clock, 0.0
        pacer, paced = Pacer(self._settings, pace, self._domain, steps), copy(clock)
        while clock.time != task.end and escape <= 1:
            count = math.ceil(task.length / steps.control.length / _LOOKS)
            look = clock.step + min(count, _PACED_STEPS)
            while clock.time != task.end and clock.step < look:
                recorder.before_step(task.end)
                most = int(min(look - clock.step, recorder.steps_to_row()))
                step = steps.step(task.end, task.tolerance, True, (), most)
                recorder.after_step(step.start, task.tolerance)
            found, height = self._look(task)
            escape = max(escape, found) if found == found else math.inf
            if clock.step - paced.step >= _PACED_STEPS and clock.time != task.end:
                pacer.adjust(height, clock.time - paced.time)
                paced = copy(clock)
                recorder.forget()
        return escape

    def _look(self, task: Task) -> tuple[float, float]:
        """The present escape, and the height of the first field."""
        grid, escape = self._grid, 0.0
        fields = zip(self._domain.fields, task.end_levels, task.spectrum_levels, strict=True)
        for u, end_level, spectrum_level in reversed(list(fields)):
            values = np.abs(grid.transform.backward(u))
            at_ends = max(values[: TAPER // 2].max(), values[-TAPER // 2 :].max())
            at_top = grid.bands(u)[-_TOP_BANDS:].sum()
            escape = max(at_ends / end_level, at_top / spectrum_level, escape)
        return float(escape), float(values.max())
