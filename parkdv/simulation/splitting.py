"""One long step, in which the waves take short steps and the rest of the field takes one.

    η ← Coarse(η − core) + Fine(core + overlap) − Coarse(overlap).

The core holds the waves. The overlap is a copy of the field just behind it, and restores the
interaction across the cut. The first term lives on the whole grid, and the other two in the window.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.adapt.domain import Domain
from parkdv.adapt.window import Outline, Placement
from parkdv.dm.regrid import TAPER, smooth_step
from parkdv.dm.stretch import Stretch, envelope
from parkdv.runtime.arrays import FloatArray
from parkdv.simulation.window import Outcome
from parkdv.ts.far import FarStepper

_CELLS, _LEAST_CELL = 2**13, 8
"""The most cells of an outline, which every rank holds, and the least points in one."""
_FADED = 0.75
"""The share of the empty gap at the back of an automatic box in which strays are faded out."""


class Errors(NamedTuple):
    """Of a long step, over the height of the field that each is in."""

    far: float
    """Of the far field's own step."""
    coupling: float
    """From the waves and the far field meeting beyond the overlap."""
    intrusion: float
    """The far field that has come to lie under the waves without meeting them."""


def outline(domain: Domain, level: float) -> tuple[Outline, list[float]]:
    """The fields' outline, down to this share of their heights, and those heights. Collective."""
    grid, wave = domain.grid, domain.problem.wave
    width = max(_LEAST_CELL, -(-grid.size // _CELLS))
    laps, cut = divmod(round((domain.state.cut - grid.origin) / grid.spacing), grid.size)
    starts, first = np.arange(0, grid.size, width), cut // width
    starts = np.append(starts[first:], starts[: first + 1] + grid.size) + laps * grid.size
    starts = starts if wave.direction > 0 else 1 - starts[::-1]
    heights: list[float] = []
    is_filled = np.zeros(len(starts) - 1, bool)
    for u in reversed(domain.fields):
        up, down = envelope(grid, grid.transform.backward(u), width)
        either = np.roll(np.maximum(up, down), -first)[:: wave.direction]
        heights.insert(0, max(float(either.max()), wave.least_height))
        is_filled |= either > level * heights[0]
    crest = float({1: up, -1: down, 0: either}[domain.polarity].max())
    back, front = starts[is_filled.argmax()], starts[len(is_filled) - is_filled[::-1].argmax()]
    return Outline(starts, np.maximum.accumulate(either), crest, int(back), int(front)), heights


class Splitting:
    """The whole grid's part in long steps. Creation and all methods are collective."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self._grid = domain, domain.grid
        self._far = FarStepper(domain.problem.far_equation, domain.grid)

    def split(self, outline: Outline, placement: Placement) -> list[FloatArray]:
        """Set the far field apart. Returns the whole fields at the window's points."""
        domain, grid, transform = self._domain, self._grid, self._grid.transform
        self._placement, self._core = placement, placement.weights()[0]
        self._stretch = stretch = Stretch(grid, placement.first, placement.size)
        self._pieces = []
        for u, far in zip(domain.fields, self._far.fields, strict=True):
            values = transform.backward(u)
            self._pieces.append(piece := stretch.gather(values))
            stretch.add(values, -self._core * piece)
            if domain.box_adapts and domain.problem.wave.is_nonlinear:
                self._drop_strays(values, outline)
            grid.truncate(transform.forward(values, far))
            grid.set_integral(far, grid.integral(u) - float(self._core @ piece) * grid.spacing)
        return self._pieces

    def _drop_strays(self, values: FloatArray, outline: Outline) -> None:
        """What the box leaves out must not run round it: under a soliton it changes the speed."""
        direction = self._placement.direction

        def between(low: int, high: int) -> Stretch:
            return Stretch(self._grid, low if direction > 0 else 1 - high, max(high - low, 0))

        def rise(s: FloatArray) -> FloatArray:
            s = s if direction > 0 else 1 - s
            return s * s * (3 - 2 * s)

        back, end = outline.starts[0], outline.starts[-1]
        between(self._placement.front, end).scale(values, lambda s: 0.0)
        between(back, back + int(_FADED * (outline.back - back))).scale(values, rise)

    def step(self, length: float, end: float, outcome: Outcome, heights: Sequence[float]) -> Errors:
        """Advance the far field, and add the window's result. The domain does not change yet."""
        domain, grid, transform = self._domain, self._grid, self._grid.transform
        shift = domain.frame.shift(end) - domain.shift
        errors, worst = self._far.step(domain.clock.time, length, end, shift), np.zeros(1)
        for f, error in enumerate(errors):
            values = transform.backward(error)
            if outcome.overlap_errors:  # these cancel
                self._stretch.add(values, -outcome.overlap_errors[f])
            largest = max(values.max(initial=0.0), -values.min(initial=0.0))
            worst[0] = max(worst[0], largest / heights[f]) if largest == largest else np.inf
        places = self._placement.places - self._placement.back
        taper = smooth_step(2 * np.minimum(places, len(places) - 1 - places) / TAPER)
        beyond = []
        for far, change in zip(self._far.fields, outcome.changes, strict=True):
            mass = grid.integral(far) + change.sum() * grid.spacing
            values = transform.backward(far)
            beyond.append(self._stretch.gather(values))
            self._stretch.add(values, taper * change)
            grid.truncate(transform.forward(values, far))
            grid.set_integral(far, mass)
        far_error = float(grid.team.reduce(worst, MPI.MAX)[0])
        return Errors(far_error, *self._unmet(length, outcome, beyond, heights))

    def _unmet(
        self, length: float, outcome: Outcome, far: list[FloatArray], heights: Sequence[float]
    ) -> tuple[float, float]:
        """The errors from the part of the far field that the overlap does not copy."""
        places, core = self._placement.places, self._core
        is_core = (places >= self._placement.edge) & (places < self._placement.front)
        coupling = 0.0
        if outcome.overlaps:
            first, last = outcome.overlaps
            far = [values - overlap for values, overlap in zip(far, last, strict=True)]
            at_first = (
                [core * piece for piece in self._pieces],
                [(1 - core) * piece - m for piece, m in zip(self._pieces, first, strict=True)],
            )
            for a, b in at_first, (outcome.changes, far):
                for f, flux in self._domain.problem.far_equation.cross_fluxes(a, b):
                    rate = np.abs(np.diff(flux)[places[1:] < self._placement.edge]).max()
                    coupling = max(coupling, rate / self._grid.spacing * length / 2 / heights[f])
        pairs = zip(far, heights, strict=True)
        return coupling, max(np.abs(values[is_core]).max() / height for values, height in pairs)

    def accept(self) -> None:
        for u, new in zip(self._domain.fields, self._far.fields, strict=True):
            u[:] = new
