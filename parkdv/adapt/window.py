"""Where the window lies for one long step, and what that step costs. It moves no data.

Places are counted in points along the direction in which the waves travel, so that "behind" is
always less. From the back, a window holds: room for what the waves shed; the overlap, which is a
copy of the far field; the core, with the waves; and room for the waves to advance.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.dm.layout import fast_size
from parkdv.dm.regrid import TAPER, rise, smooth_step
from parkdv.problems.base import Problem
from parkdv.runtime.arrays import FloatArray, IntArray

LARGEST = 2**18
"""The most points of a window, which one rank holds whole."""
_TAPER_WIDTH, _LEAST_TAPER = 2.6, 5
"""A taper's width in Airy lengths, which needs the least room for itself and for the waves that it
sheds; and its least width in points, which any grid resolves."""
_FILTER_WIDTH = 2.5
"""The width of the overlap's low-pass filter, times a taper's. It then blurs less than a taper."""
_PRECURSOR = 1.6
"""Dispersion spreads a taper forwards, to this many times its first reach."""
_QUIET = 0.2
"""The far field is lower than this share of the crests that the history follows."""
_STABLE = 1.5
"""A long step is stable while the far field carries the shortest waves by so many radians."""
_FRONT_MARGIN = 3.0
"""The waves' widths that the core keeps ahead of them, over which a soliton falls by e⁶."""

_STEP_OVERHEAD, _LONG_OVERHEAD = 200, 300_000
"""What an evaluation, and a long step with its survey, cost besides their points, in points."""
_LONG_STEP, _LINEAR_LONG_STEP = 10, 6
"""Evaluations. A linear far field needs none for its step, but it is still split and surveyed."""
_UNCACHED, _UNCACHED_FACTOR = 2**13, 1.5
"""On more points than the first, each costs so many times more."""


class Outline(NamedTuple):
    """The field in cells, from the back of the box to the front."""

    starts: IntArray
    """Where each cell starts, and then where the last ends."""
    behind: FloatArray
    """The first field's greatest height in each cell and behind it."""
    crest: float
    back: int
    front: int
    """All fields are negligible outside these two places."""


@dataclass(frozen=True)
class Placement:
    """`inner` and `outer` are the middles of the tapers behind the core and behind the overlap."""

    direction: int
    back: int
    size: int
    outer: float
    inner: float
    edge: int
    front: int
    """The core is whole between these two places."""
    taper: float
    cutoff: float
    """The wavenumber above which waves would run round the window."""

    @property
    def first(self) -> int:
        """The index of the window's first point on the grid."""
        return self.back if self.direction > 0 else -(self.back + self.size - 1)

    @property
    def places(self) -> FloatArray:
        """Of the window's points, in the grid's order."""
        return np.arange(self.back, self.back + self.size, dtype=float)[:: self.direction]

    def weights(self) -> tuple[FloatArray, FloatArray]:
        """The shares of the field that the core and the overlap take."""
        places = self.places
        inner, outer = (rise((places - middle) / self.taper) for middle in (self.inner, self.outer))
        return inner * smooth_step(1 - (places - self.front) / TAPER), outer - inner

    def low_pass(self, kappa: FloatArray, spacing: float) -> FloatArray:
        """It has no kink at κ = 0, which would spread the overlap under the waves."""
        width = _FILTER_WIDTH / (self.taper * spacing)
        return rise((kappa + self.cutoff) / width) - rise((kappa - self.cutoff) / width)


class Planner:
    """Places windows on one grid."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self._problem, self._wave, self._grid = problem, problem.wave, grid
        self._kappa = kappa = np.linspace(0, grid.highest_wavenumber, 257)
        frequency = -problem.equation.linear(kappa).imag
        velocity = self._wave.direction * np.gradient(frequency, kappa, edge_order=2)
        self._slowest, self._fastest = (f.accumulate(velocity) for f in (np.minimum, np.maximum))

    def place(self, outline: Outline, step: float, speed: float, level: float) -> Placement | None:
        """For a frame of this speed, and errors of this height. None if no window fits."""
        wave, grid, height = self._wave, self._grid, float(outline.behind[-1])
        spacing, speed = grid.spacing, wave.direction * speed
        quiet = math.inf if wave.pinned else _QUIET * outline.crest
        if wave.is_nonlinear:
            unit_speed = wave.quadratic + wave.cubic * quiet
            quiet = min(quiet, _STABLE / (unit_speed * grid.highest_wavenumber * step))
        cell = int(np.searchsorted(outline.behind, quiet))
        edge = int(outline.starts[cell])
        margin = _FRONT_MARGIN / (wave.inverse_width(height) * spacing or math.inf)
        front = outline.front + math.ceil(max(margin, TAPER / 2))
        if wave.pinned:
            low, high = sorted(wave.direction * (x - grid.origin) / spacing for x in wave.pinned)
            edge, front = min(edge, math.floor(low)), max(front, math.ceil(high))

        # An error function, and its spectrum, fall below the level at this many widths.
        reach = math.sqrt(math.log(max(outline.behind[max(cell - 1, 0)] / level, 100.0)) + 2)
        taper = max(_TAPER_WIDTH * wave.airy_length(step) / spacing, _LEAST_TAPER)
        cutoff = 2 * reach / (taper * spacing)
        inner = outer = edge - _PRECURSOR * reach * taper
        if self._problem.far_equation.is_nonlinear:
            inner, outer = edge - reach * taper, edge - 3 * reach * taper
        slowest, fastest = (
            float(np.interp(cutoff, self._kappa, each)) for each in (self._slowest, self._fastest)
        )
        fastest = max(fastest, wave.carrying_speed(outline.crest) / 3 * (not wave.pinned))
        behind = max((speed - slowest) * step / spacing, reach * taper + speed * step / spacing)
        ahead = max(fastest - speed, 0.0) * step / spacing
        needed = front + ahead - outer + max(behind, reach * taper) + 2 * TAPER
        if not needed <= min(LARGEST, grid.size) or (size := fast_size(needed)) > grid.size:
            return None
        # Sizes come in jumps, and both ends share what is to spare.
        back = math.ceil(front + ahead + TAPER + (size - needed) / 4) - size
        return Placement(wave.direction, back, size, outer, inner, edge, front, taper, cutoff)

    def evaluation_cost(self, size: int) -> float:
        """In points of a small grid. It leaves the ranks out, so that all counts choose alike."""
        fields = len(self._problem.equation.fields)
        return fields * size * (_UNCACHED_FACTOR if size > _UNCACHED else 1) + _STEP_OVERHEAD

    @property
    def whole_cost(self) -> float:
        """Of an evaluation on the whole grid."""
        return self.evaluation_cost(self._grid.size)

    @property
    def far_cost(self) -> float:
        """Of a long step, without the window's short ones."""
        return long_step_evaluations(self._problem) * self.whole_cost + _LONG_OVERHEAD


def long_step_evaluations(problem: Problem) -> int:
    """What a long step and its survey are worth, in evaluations on the whole grid."""
    return _LINEAR_LONG_STEP if problem.far_equation.is_diagonal else _LONG_STEP
