"""How far blocks must overlap, and how many steps they take between swaps. It moves no data.

A block's ends are tapered, and so are wrong. The overlap is as long as the taper, and as the
distance that this error travels in one round of steps.
"""

import math
from typing import NamedTuple

import numpy as np

from parkdv.dm.blocks import Blocks
from parkdv.dm.grid import Grid
from parkdv.dm.regrid import rise
from parkdv.problems.terms import Equation
from parkdv.runtime.arrays import FloatArray

SIZES = 4096, 2048, 1024
"""The first is the largest whose step stays in a core's cache. Small grids need the others."""
SEAM = 8
"""The points past a block's middle at which it is compared with the next block."""
_TAPER, _TAPER_WIDTH = 64, 6.4
"""A taper's points, and the width of its error function: a wider one adds less to the spectrum."""
_ROUND_STEPS = 2, 4, 8, 16, 32
_ROUND_COST = 1.0
"""Transforming a block there and back, and starting its steps, costs about this many steps."""
_BEYOND = 1.5
"""A survey finds where the spectrum falls to the grid's level. By this many times that wavenumber
it has fallen to the level of the overlaps."""


class Choice(NamedTuple):
    cost: float
    """Of a step, over that of a step with no overlaps and no swaps."""
    steps: int
    blocks: Blocks


def taper(size: int) -> FloatArray:
    places = np.arange(size)
    return rise((np.minimum(places, size - 1 - places) - _TAPER / 2) / _TAPER_WIDTH)


class Spread(NamedTuple):
    """What carries an error along: the symbol, and the field itself."""

    equation: Equation
    bandwidth: float
    height: float
    speed: float
    """The frame's, over that at which the background carries the field."""
    level: float
    """Errors below this share of the height are negligible."""

    def reach(self, grid: Grid, time: float, size: int) -> tuple[float, float]:
        """The points that an error travels in this time, to the right and to the left."""
        decades = math.log(1 / self.level)
        of_taper = 2 * math.sqrt(decades) / (_TAPER_WIDTH * grid.spacing)
        highest = min(math.hypot(_BEYOND * self.bandwidth, of_taper), grid.highest_wavenumber)
        # This is the response of the linear terms to a pulse with that spectrum.
        kappa = 2 * np.pi * np.fft.rfftfreq(2 * size, grid.spacing)
        symbol = self.equation.linear(kappa) + 1j * self.speed * kappa
        pulse = -decades * (kappa / highest) ** 2
        response = np.abs(np.fft.irfft(np.exp(pulse + time * symbol)))
        places = np.fft.fftfreq(2 * size, 1 / (2 * size))[~(response <= self.level)]
        carried = abs(self.equation.advection) * self.height * time / grid.spacing
        return places.max(initial=0) + carried, -places.min(initial=0) + carried


def cheapest(
    grid: Grid, spread: Spread, step: float, most: float, widening: float
) -> Choice | None:
    """Rounds of at most so many steps, with overlaps wider by a factor. None if none fits."""
    best = None
    size = next((size for size in SIZES if 2 * size <= grid.size), 0)
    for steps in (1, *(steps for steps in _ROUND_STEPS if steps <= most)) if size else ():
        reach = spread.reach(grid, steps * step, size)
        left, right = (_TAPER + SEAM + math.ceil(widening * each) for each in reach)
        if 4 * (left + right) > 3 * size:
            break
        cost = (1 + _ROUND_COST / steps) * size / (size - left - right)
        if best and cost > best.cost:
            break
        best = Choice(cost, steps, Blocks(grid.size, size, left, right))
    return best
