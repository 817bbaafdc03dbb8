"""Keeping the grid right for the solution: surveys, regridding, and the absorbing layer."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from parkdv.adapt import sizing
from parkdv.adapt.absorber import LEAST_POINTS, Absorber, fade
from parkdv.adapt.budget import shortfall
from parkdv.adapt.growth import Growth, growth
from parkdv.adapt.radiation import TailForecast, crossing_time
from parkdv.adapt.settings import GridSettings, Levels
from parkdv.adapt.sizing import Box, Needs
from parkdv.adapt.survey import Survey, Surveyor
from parkdv.dm import features, regrid
from parkdv.dm.grid import Grid, make_transform
from parkdv.dm.team import Team
from parkdv.problems.base import Problem
from parkdv.runtime.arrays import ComplexArray
from parkdv.runtime.errors import ParkdvError
from parkdv.ts.clock import Clock, Frame

_POINTS_IN_A_WIDTH = 60
"""A hump may split into far narrower solitons, and a grid may always give them this many points."""
_NO_CREST = 0.05
"""Data that rises by less than this share of its depth has no crest but its ripples or noise."""


class GridOutgrown(ParkdvError):
    """The next grid does not fit in memory. The solution is as it was, on all ranks."""


@dataclass
class DomainState:
    origin: float
    length: float
    size: int
    cut: float
    """Where the periodic box is cut open, so that the wave and its tail lie in one piece."""
    localized: bool
    finest_spacing: float
    box_is_frozen: bool = False
    """Whether the box ought to grow, and -dm_size does not let it."""
    began_inside: bool = True
    """Whether the initial data was clear of the box's ends."""
    shed: list[list[float]] = field(default_factory=list)
    """Wavenumbers, and the spectral amplitude that the initial data sheds at each."""
    wave_speed: float = 0.0
    """At t = 0."""
    makes_no_soliton: bool = False
    absolute_growth: float = 1.0
    relative_growth: float = 1.0
    """What the last survey expected of an unstable symbol. See `Growth`."""
    surveyed_height: float = 1.0
    levels_now: list[float] = field(default_factory=list)
    """Those far to the left and to the right, if the field has levels. Only readers use them."""

    @property
    def box(self) -> Box:
        return Box(self.origin, self.length, self.size)


def make_grid(problem: Problem, settings: GridSettings, team: Team, box: Box) -> Grid:
    """Collective."""
    transform = make_transform(box.size, team, problem.equation.lines)
    return Grid(transform, box.origin, box.length, settings.dealias)


@dataclass
class Domain:
    """Owns the grid and the fields on it, and only reads the clock and the frame. Collective."""

    problem: Problem
    settings: GridSettings
    state: DomainState
    clock: Clock
    frame: Frame
    grid: Grid
    fields: list[ComplexArray]
    slopes: list[ComplexArray] = field(default_factory=list)
    """dN/dt of each field, if the method carries that and has taken a step on this grid."""

    @property
    def box_is_given(self) -> bool:
        """Whether the box stands still in the laboratory."""
        return bool(self.settings.bounds) or not self.state.localized

    @property
    def shift(self) -> float:
        return self.frame.shift(self.clock.time)

    @property
    def lab_shift(self) -> float:
        """`shift` is from the frame in which the equation is written, and that may travel too."""
        return self.shift + self.problem.travel(self.clock.time)

    @property
    def lab_origin(self) -> float:
        return self.grid.origin + (0.0 if self.box_is_given else self.lab_shift)

    @property
    def _seam(self) -> float:
        """Where the ends of the laboratory's box meet, in the frame's coordinate."""
        return self.lab_origin - self.lab_shift

    @property
    def box_adapts(self) -> bool:
        return not self.box_is_given and not self.state.box_is_frozen

    @cached_property
    def tail(self) -> TailForecast:
        return TailForecast(self.problem, self.state.shed, self.state.wave_speed)

    @property
    def mean(self) -> float:
        """The level that the field stands on, if the equation lets that be set apart."""
        if self.state.localized or not self.problem.equation.advection.is_nonlinear:
            return 0.0
        return self.grid.integral(self.fields[0]) / self.grid.length

    @property
    def carrying_speed(self) -> float:
        """That at which a₀ and the background carry the field."""
        return float(self.problem.equation.advection.speed(self.frame.background, self.clock.time))

    @property
    def polarity(self) -> int:
        """The sign of the crests that count, or zero for the largest displacement."""
        return 0 if self.state.makes_no_soliton else self.problem.wave.sign

    @property
    def favoured(self) -> float:
        """Of equally tall crests the first counts, and it is then kept half a box from the cut."""
        return self.state.cut + (self.grid.length / 2 if self.state.cut != self.grid.origin else 0)

    @cached_property
    def _surveyor(self) -> Surveyor:
        return Surveyor(self.problem, self.settings.end)

    @property
    def levels(self) -> Levels:
        """What may be left out, in view of the growth still to come."""
        state = self.state
        return self.settings.levels.tightened(state.absolute_growth, state.relative_growth)

    @property
    def _levels(self) -> Levels:
        wrapped = self.settings.levels.wrapped
        return self.levels if self.box_adapts else replace(self.levels, edge=wrapped)

    def meet_data(self) -> Survey:
        """Survey the initial data, and only then drop the modes that the 2/3 rule leaves out."""
        found, sign = self.survey(), self.problem.wave.sign
        self.grid.truncate(self.fields[0])
        values = self.grid.transform.backward(self.fields[0], self.mean)
        rise, depth = self.grid.extremes(values)[:: sign or 1]
        is_free = bool(sign) and not self.problem.levels
        self.state.makes_no_soliton = is_free and rise < _NO_CREST * depth > 1e-9 * found.height
        return found

    def forecast_tail(self, rate: ComplexArray, speed: float) -> None:
        """Take in the wave's speed at t = 0, and the rate of change in its frame."""
        state = self.state
        state.shed = TailForecast.measure(self.problem.equation, self.grid, rate, speed)
        state.wave_speed = speed
        if not self.box_adapts and not self._is_clear(found := self.survey()):
            # The data may only straddle the ends of the box.
            state.began_inside = False
            self._follow(found)

    def forecast_growth(self, time_left: float) -> Growth:
        """Tighten the levels by as much as an unstable symbol will magnify what they leave out."""
        found = growth(self.problem.equation, self.grid, self.fields[0], time_left)
        self.state.absolute_growth, self.state.relative_growth = found.absolute, found.relative
        return found

    def survey(self, fields: list[ComplexArray] | None = None) -> Survey:
        """Of the solution, or of other fields on its grid."""
        fields, background = fields or self.fields, self.frame.background
        cut, time = self.state.cut, self.clock.time
        return self._surveyor(self.grid, fields, cut, background, self._levels, time)

    def has_wrapped(self, found: Survey) -> bool:
        past_ends = found.low < self._seam, found.high > self._seam + self.grid.length
        tail_is_out, wave_is_out = past_ends[:: self.problem.wave.direction]
        is_tied = self.problem.equation.depends_on_x and not self.problem.wave.pinned
        may_lap = not (is_tied or self.settings.absorb)
        is_out = self.state.began_inside and (tail_is_out or (wave_is_out and not may_lap))
        return self.state.localized and bool(is_out or not self._is_clear(found))

    def adapt(self, found: Survey, may_coarsen: bool, release: Callable[[], None]) -> Survey:
        """Move to the grid that the solution needs, and survey it there.

        `release` is called before a regridding, to free whatever else lives on the old grid.
        """
        # At most: change the spacing, then the box, and survey once more.
        for attempt in range(3):
            if not (boxes := self._plan(found, may_coarsen and attempt == 0)):
                break
            self._regrid(boxes, release)
            found = self.survey()
        return found

    def refine_for(self, coming: list[ComplexArray], release: Callable[[], None]) -> bool:
        """Refine the grid if these later fields need that. Returns whether they did."""
        with np.errstate(all="ignore"):
            found = self.survey(coming)
        if not found.height < 2 * self.survey().height:
            return False  # no grid mends a fixed step that is far too long
        finest = self._finest_spacing(found)
        if boxes := sizing.plan(self.state.box, found.filled, None, False, False, finest):
            self._regrid(boxes, release)
        return bool(boxes)

    def tend(self, found: Survey, elapsed: float) -> float:
        """Move the cut and absorb the tail. Returns the time until the next survey is needed."""
        self.state.surveyed_height = found.height
        time = self._time_to_an_end(found) if self.box_adapts else self._follow(found)
        return min(time, self._absorb(found, elapsed) if self.settings.absorb else math.inf, 1e300)

    def _needs(self, found: Survey) -> Needs:
        wave, settings = self.problem.wave, self.settings
        level = self._levels.edge * found.height
        ahead = self.problem.spreads_ahead or self.tail.goes_ahead(level)
        low, high = found.low, found.high
        if settings.absorb:
            lead = 0.0 if wave.pinned else self._crests().foremost
            room = settings.absorb + settings.keep
            low, high = (lead - room, high) if wave.direction > 0 else (low, lead + room)
        return Needs(low, high, wave.direction, behind=not settings.absorb, ahead=ahead)

    def _crests(self) -> features.Crests:
        values = self.grid.transform.backward(self.fields[0], self.frame.background)
        direction = self.problem.wave.direction * self.state.localized
        return features.find_crests(
            self.grid, values, self.state.cut, self.polarity, direction, self.favoured
        )

    def _plan(self, found: Survey, may_coarsen: bool) -> list[Box]:
        settings, state = self.settings, self.state
        needs = self._needs(found) if self.box_adapts else None
        may_coarsen &= not 0 < settings.absorb < 2 * LEAST_POINTS * self.grid.spacing
        fixed_size = settings.size is not None
        finest = self._finest_spacing(found)
        boxes = sizing.plan(state.box, found.filled, needs, fixed_size, may_coarsen, finest)
        state.box_is_frozen |= boxes is None
        return boxes or []

    def _finest_spacing(self, found: Survey) -> float:
        levels = self.problem.levels
        if levels and levels.has_jump and not self.box_adapts and self.has_wrapped(found):
            return self.grid.spacing  # waves that wrap meet a jump, which no grid resolves
        narrowest = _POINTS_IN_A_WIDTH * self.problem.wave.inverse_width(found.height)
        return min(self.state.finest_spacing, 1 / narrowest if narrowest else math.inf)

    def _regrid(self, boxes: list[Box], release: Callable[[], None]) -> None:
        if reason := shortfall(self.settings, self.grid.team.comm, boxes[-1].size, self.grid.size):
            raise GridOutgrown(
                f"at t = {self.clock.time:.6g} the grid must grow, but {reason}. "
                "Use more memory or more nodes."
            )
        release()
        self.slopes = []
        for box in boxes:
            self._move_to(box)

    def _move_to(self, box: Box) -> None:
        old, state = self.grid, self.state
        new = make_grid(self.problem, self.settings, old.team, box)
        with old.team.log.event("Regridding"):
            if (box.origin, box.length) == (old.origin, old.length):
                self.fields = [regrid.resample(u, old, new) for u in self.fields]
            else:
                layer, direction = self.settings.absorb, self.problem.wave.direction
                back = box.origin if direction > 0 else box.origin + box.length
                for u in self.fields if layer else ():
                    fade(old, u, back, direction, layer)
                self.fields = [regrid.rebox(u, old, new, not layer) for u in self.fields]
                state.cut = box.origin
        old.transform.close()
        self.grid, (state.origin, state.length, state.size) = new, box

    def _crossing_time(self, found: Survey, distance: float) -> float:
        """The least time in which a solitary wave could cover a distance in the frame."""
        carried = self.carrying_speed - self.frame.speed
        speed = self.problem.wave.carrying_speed(found.height) / 2 + abs(carried)
        return distance / speed if speed else math.inf

    def _dispersing_time(self, found: Survey, gaps: list[float]) -> float:
        """The time in which linear waves, such as a packet, cover the gap below or above them."""
        if not self.problem.has_one_tail:
            highest = min(found.filled, 1.0) * self.grid.highest_wavenumber
            symbol = partial(self.problem.equation.linear, time=self.clock.time)
            carried = self.carrying_speed - self.frame.speed
            return crossing_time(symbol, highest, carried, gaps, self._levels.edge)
        level = self._levels.edge * found.height
        least, greatest = self.tail.velocities(self.clock.time, level)
        speeds = self.frame.speed - least, greatest - self.frame.speed
        pairs = zip(gaps, speeds, strict=True)
        return min((gap / speed for gap, speed in pairs if speed > 0), default=math.inf)

    def _growing_time(self, found: Survey, gap: float) -> float:
        """The time in which a tail that has grown steadily from t = 0 covers half of a gap."""
        span = max(found.high - found.low, self.grid.spacing)
        return self.clock.time * min(1.0, gap / 2 / span) or math.inf

    def _time_to_an_end(self, found: Survey) -> float:
        needs = self._needs(found)
        gaps = [max(gap, 8 * self.grid.spacing) for gap in needs.gaps(self.state.box)]
        tails = [gap for gap, is_tail in zip(gaps, needs.tails, strict=True) if is_tail]
        growing = self._growing_time(found, min(tails, default=math.inf))
        dispersing = math.inf if self.settings.absorb else self._dispersing_time(found, gaps)
        return min(growing, dispersing, self._crossing_time(found, min(gaps)))

    def _is_clear(self, found: Survey) -> bool:
        """Whether the field vanishes at the cut."""
        return self.state.localized and found.edge <= self.settings.levels.wrapped

    def _follow(self, found: Survey) -> float:
        """Keep the cut away from the wave, in a box that cannot change. Returns for how long."""
        state, length = self.state, self.grid.length
        if not self._is_clear(found):
            if not self.problem.wave.pinned:
                state.cut = self._crests().tallest - length / 2
            return self._crossing_time(found, length / 2)
        quiet = length - (found.high - found.low)
        state.cut = found.low - quiet / 2
        # A guard must not slow the run that it watches.
        gap = max(quiet / 2, 0.05 * length)
        dispersing = self._dispersing_time(found, [2 * gap, 2 * gap])
        return min(self._growing_time(found, gap), self._crossing_time(found, gap), dispersing)

    def _absorb(self, found: Survey, elapsed: float) -> float:
        """Damp for the time since the last survey. Returns the time until the next."""
        level, direction = self.settings.levels.edge, self.problem.wave.direction
        fastest = max(map(abs, self.tail.velocities(0.0, level * found.height)))
        fastest += abs(self.state.wave_speed)
        absorber = Absorber(self.settings.absorb, fastest or 1.0, level)
        with self.grid.team.log.event("Absorbing layer"):
            for u in self.fields:
                absorber.apply(self.grid, u, self._seam, direction, elapsed)
        return absorber.interval
