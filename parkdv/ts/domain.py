"""Keeping the grid right for the solution: inspections, regridding, and the absorbing layer."""

import math
from collections.abc import Callable

from parkdv.dm import features, regrid
from parkdv.dm.grid import BANDS, Grid
from parkdv.options.table import Options
from parkdv.problems.base import Problem
from parkdv.runtime.arrays import ComplexArray
from parkdv.ts import sizing
from parkdv.ts.absorber import LEAST_POINTS, Absorber, fade
from parkdv.ts.budget import Budget
from parkdv.ts.guards import Guards
from parkdv.ts.radiation import Radiation
from parkdv.ts.sizing import Box, Needs
from parkdv.ts.start import make_grid
from parkdv.ts.state import State
from parkdv.ts.survey import Survey, survey
from parkdv.ts.tolerances import Tolerances

_LEAST_PATIENCE, _MOST_PATIENCE = 4, 32


class GridOutgrown(Exception):
    """The next grid does not fit in memory. The solution is as it was, on all ranks."""


class Domain:
    """Owns the grid and the fields on it. Creation and all methods are collective."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        state: State,
        guards: Guards,
        grid: Grid,
        fields: list[ComplexArray],
    ) -> None:
        self.grid, self.fields = grid, fields
        self._problem, self._options, self._state, self._guards = problem, options, state, guards
        self._tolerances = Tolerances.of(options, problem)
        self._budget = Budget(problem, options, grid.team.comm)
        self._radiation: Radiation | None = None

    @property
    def box_is_given(self) -> bool:
        """Whether the box stands still in the laboratory."""
        return bool(self._options.dm_bounds) or not self._state.localized

    @property
    def lab_origin(self) -> float:
        return self.grid.origin + (0.0 if self.box_is_given else self._state.shift)

    @property
    def _cut(self) -> float:
        """Where the ends of the laboratory's box meet, in the frame's coordinate."""
        return self.lab_origin - self._state.shift

    @property
    def _box_adapts(self) -> bool:
        return not self.box_is_given and not self._state.box_is_frozen

    @property
    def radiation(self) -> Radiation:
        self._radiation = self._radiation or Radiation(self._problem, self._state.radiation)
        return self._radiation

    def survey(self) -> Survey:
        level = self._tolerances.edge if self._box_adapts else self._tolerances.wrapped
        return survey(
            self._problem, self.grid, self.fields, self._state.window, level, self._tolerances
        )

    def inspect(self, release: Callable[[], None]) -> Survey:
        """Adapt the grid, warn of what it cannot hold, and say when to look again.

        `release` is called before a regridding, to free whatever else lives on the old grid.
        """
        state = self._state
        found = self.survey()
        if state.step == 0 and not self._box_adapts and not self._is_clear(found):
            # The data may only straddle the ends of the box.
            state.began_inside = False
            self._watch(found)
            found = self.survey()
        self.check(found)
        bandwidth = found.filled * self.grid.highest_wavenumber
        rising = bandwidth - state.bandwidth > 1.5 * self.grid.highest_wavenumber / BANDS
        # At most: change the spacing, then the box, and look once more.
        for attempt in range(3):
            if not (boxes := self._plan(found, may_coarsen=not rising and attempt == 0)):
                break
            if reason := self._budget.shortfall(boxes[-1].size, self.grid.size):
                raise GridOutgrown(reason)
            release()
            for box in boxes:
                self._move_to(box)
            found = self.survey()
        horizon = self._horizon(found) if self._box_adapts else self._watch(found)
        if self._options.dm_absorb:
            horizon = min(horizon, self._absorb(found))
        state.horizon, state.bandwidth = min(horizon, 1e300), bandwidth
        state.patience = _LEAST_PATIENCE if rising else min(2 * state.patience, _MOST_PATIENCE)
        state.inspected_step, state.inspected_time = state.step, state.time
        return found

    def check(self, found: Survey) -> None:
        """Warn if the grid does not hold the solution."""
        state = self._state
        self._guards.check_resolution(found)
        past_ends = found.low < self._cut, found.high > self._cut + self.grid.length
        tail_is_out, wave_is_out = past_ends[:: self._problem.direction]
        is_out = state.began_inside and (tail_is_out or (wave_is_out and self._options.dm_absorb))
        if state.localized and (is_out or not self._is_clear(found)):
            self._guards.wrapped(found)

    def _needs(self, found: Survey) -> Needs:
        problem, options = self._problem, self._options
        level = self._tolerances.edge * found.height
        ahead = not problem.is_local or self.radiation.goes_ahead(level)
        low, high = found.low, found.high
        if options.dm_absorb:
            wave = 0.0 if problem.pinned else self._crests()[1]
            room = options.dm_absorb + options.dm_keep
            low, high = (wave - room, high) if problem.direction > 0 else (low, wave + room)
        return Needs(low, high, problem.direction, behind=not options.dm_absorb, ahead=ahead)

    def _crests(self) -> tuple[float, float]:
        values, problem = self.grid.transform.backward(self.fields[0]), self._problem
        return features.rough_crests(
            self.grid, values, self._state.window, problem.sign, problem.direction
        )

    def _plan(self, found: Survey, may_coarsen: bool) -> list[Box]:
        options, state = self._options, self._state
        needs = self._needs(found) if self._box_adapts else None
        may_coarsen &= not 0 < options.dm_absorb < 2 * LEAST_POINTS * self.grid.spacing
        fixed_size = options.dm_size is not None
        boxes = sizing.plan(
            self._state.box, found.filled, needs, fixed_size, may_coarsen, state.finest_spacing
        )
        state.box_is_frozen |= boxes is None
        return boxes or []

    def _move_to(self, box: Box) -> None:
        old, state = self.grid, self._state
        new = make_grid(self._problem, self._options, old.team, box)
        with old.team.log.event("Regridding"):
            if (box.origin, box.length) == (old.origin, old.length):
                self.fields = [regrid.resample(field, old, new) for field in self.fields]
            else:
                layer, direction = self._options.dm_absorb, self._problem.direction
                back = box.origin if direction > 0 else box.origin + box.length
                for field in self.fields if layer else ():
                    fade(old, field, back, direction, layer)
                self.fields = [regrid.rebox(field, old, new, not layer) for field in self.fields]
                state.window = box.origin
        old.transform.close()
        self.grid, (state.origin, state.length, state.size) = new, box

    def _crossing_time(self, found: Survey, distance: float) -> float:
        """The least time in which a solitary wave could cover a distance in the frame."""
        speed = self._problem.advection * found.height / 2 + abs(self._state.speed)
        return distance / speed if speed else math.inf

    def _growing_time(self, found: Survey, gap: float) -> float:
        """The time in which a tail that has grown steadily from t = 0 covers half of a gap."""
        span = max(found.high - found.low, self.grid.spacing)
        return self._state.time * min(1.0, gap / 2 / span) or math.inf

    def _horizon(self, found: Survey) -> float:
        needs = self._needs(found)
        gaps = [max(gap, 8 * self.grid.spacing) for gap in needs.gaps(self._state.box)]
        tails = [gap for gap, is_tail in zip(gaps, needs.tails, strict=True) if is_tail]
        growing = self._growing_time(found, min(tails, default=math.inf))
        return min(growing, self._crossing_time(found, min(gaps)))

    def _is_clear(self, found: Survey) -> bool:
        """Whether the field vanishes at the ends of the window."""
        return self._state.localized and found.edge <= self._tolerances.wrapped

    def _watch(self, found: Survey) -> float:
        """Follow the wave round a box that cannot change. Returns the time until the next look."""
        state, length = self._state, self.grid.length
        if not self._is_clear(found):
            if not self._problem.pinned:
                state.window = self._crests()[0] - length / 2
            return self._crossing_time(found, length / 2)
        quiet = length - (found.high - found.low)
        state.window = found.low - quiet / 2
        # A guard must not slow the run that it watches.
        gap = max(quiet / 2, 0.05 * length)
        return min(self._growing_time(found, gap), self._crossing_time(found, gap))

    def _absorb(self, found: Survey) -> float:
        """Damp for the time since the last inspection. Returns the time until the next."""
        state, grid, direction = self._state, self.grid, self._problem.direction
        level = self._tolerances.edge
        fastest = self.radiation.fastest(0.0, level * found.height)
        absorber = Absorber(self._options.dm_absorb, fastest + abs(state.wave_speed) or 1.0, level)
        with grid.team.log.event("Absorbing layer"):
            for field in self.fields:
                absorber.apply(grid, field, self._cut, direction, state.time - state.inspected_time)
        return absorber.interval
