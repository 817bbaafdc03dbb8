"""How far blocks must overlap, and how many steps they take between swaps. It moves no data.

A block's ends are tapered, and so are wrong. The overlap is as long as the taper, and as the
distance that this error travels in one round of steps.
"""

import math
from typing import NamedTuple

import numpy as np

from parkdv.dm.blocks import Blocks
from parkdv.dm.regrid import rise
from parkdv.problems.terms import Equation
from parkdv.runtime.arrays import FloatArray

SIZES = {1024: 1.0, 2560: 1.0, 4096: 1.13}
"""The sizes of a block, and the measured cost of a point in each. Larger ones leave the cache."""
LEAST_SIZE = 2**16
"""On fewer points the whole grid stays in cache, and blocks gain nothing."""
_DEAREST = 1.6
"""A global step costs about this many times a step that has no overlaps and stays in cache."""
_AIM, _LEAST_AIM = 1e-3, 1e-14
"""The error that overlaps are chosen for, over the grid's level; it is never below round-off."""
SEAM = 8
"""The points past a block's middle at which it is compared with the next block."""
_TAPER, _TAPER_WIDTH = 64, 6.4
"""A taper's points, and the width of its error function: a wider one adds less to the spectrum."""
_ROUND_STEPS = 1, 2, 4, 8, 11, 16, 22, 32
"""Each nearly divides the 64 steps between two transforms of the whole grid."""
_ROUND_COST, _BLOCK_COST = 0.5, 4000
"""A block's two transforms cost so many steps, and its start so many points' steps."""
_BEYOND = 1.3
"""A survey finds where the spectrum falls to the grid's level. By this many times that wavenumber
it has nearly fallen to the level of the overlaps."""


class Lattice(NamedTuple):
    size: int
    spacing: float
    highest_wavenumber: float


class Choice(NamedTuple):
    cost: float
    """Of a step, over that of a step with no overlaps and no swaps."""
    steps: int
    blocks: Blocks

    @property
    def wins(self) -> bool:
        """Whether it beats global steps on one rank. On more it does so by more."""
        return self.blocks.total >= LEAST_SIZE and self.cost < _DEAREST


def taper(size: int) -> FloatArray:
    places = np.arange(size)
    return rise((np.minimum(places, size - 1 - places) - _TAPER / 2) / _TAPER_WIDTH)


class Spread(NamedTuple):
    """What carries an error along: the symbol, and the field itself."""

    equation: Equation
    bandwidth: float
    carried: float
    """The speed at which the nonlinearity carries the field."""
    speed: float
    """The frame's, over that at which the background carries the field."""
    level: float
    """The share of the height that the grid may leave out of the spectrum."""
    time: float = 0.0

    def reach(self, grid: Lattice, time: float) -> tuple[float, float]:
        """The points that an error travels in this time, to the right and to the left."""
        aim = max(_AIM * self.level, _LEAST_AIM)
        e_foldings = math.log(1 / aim)
        of_taper = 2 * math.sqrt(e_foldings) / (_TAPER_WIDTH * grid.spacing)
        highest = min(math.hypot(_BEYOND * self.bandwidth, of_taper), grid.highest_wavenumber)
        # This is the response of the linear terms to a pulse with that spectrum.
        size = 2 * max(SIZES)
        kappa = 2 * np.pi * np.fft.rfftfreq(size, grid.spacing)
        symbol = self.equation.linear(kappa, self.time) + 1j * self.speed * kappa
        pulse = -e_foldings * (kappa / highest) ** 2
        response = np.abs(np.fft.irfft(np.exp(pulse + time * symbol)))
        places = np.fft.fftfreq(size, 1 / size)[~(response <= aim)]
        carried = self.carried * time / grid.spacing
        return places.max(initial=0) + carried, -places.min(initial=0) + carried


def cheapest(
    grid: Lattice, spread: Spread, step: float, most: float, widening: float
) -> Choice | None:
    """Rounds of at most so many steps, with overlaps wider by a factor. None if none fits."""
    choices = []
    for steps in _ROUND_STEPS:
        if steps > max(most, 1) * (1 + 1e-9):
            break
        reach = spread.reach(grid, steps * step)
        left, right = (_TAPER + SEAM + math.ceil(widening * each) for each in reach)
        for size, each in SIZES.items():
            if 2 * size <= grid.size and 4 * (left + right) <= 3 * size:
                stepping = each * size * (1 + _ROUND_COST / steps) + _BLOCK_COST / steps
                blocks = Blocks(grid.size, size, left, right)
                choices.append(Choice(stepping / (size - left - right), steps, blocks))
    return min(choices, key=lambda choice: choice.cost, default=None)
