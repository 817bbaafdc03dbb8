"""The absorbing layer: u_t = −r(x)u at the back of the box, solved exactly between steps.

An explicit damping term would limit the step to 1/r, and the fastest waves need a large r.
"""

import math

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.dm.regrid import smooth_step
from parkdv.runtime.arrays import ComplexArray, FloatArray

LEAST_POINTS = 64
"""A layer on fewer points than this is too abrupt to be resolved."""

_RAMP, _RIM = 0.7, 0.15
"""The shares of the layer over which r rises at its inner side, and falls at the box's end."""


class Absorber:
    """A layer that brings waves of up to `speed` below `level`."""

    def __init__(self, width: float, speed: float, level: float) -> None:
        self.width = width
        self.interval = 0.4 * width / speed
        """Damping this often catches every wave inside the layer."""
        self._rate = -math.log(level) / self.interval

    def apply(
        self, grid: Grid, field: ComplexArray, back: float, direction: int, elapsed: float
    ) -> None:
        """Damp a field in place. The layer extends from `back` in `direction`. Collective."""
        values = grid.transform.backward(field)
        for part, x in grid.point_chunks():
            s: FloatArray = (direction * (x - back)) % grid.length / self.width
            inside = s < 1
            shape = smooth_step(s[inside] / _RIM) * smooth_step((1 - s[inside]) / _RAMP)
            values[part][inside] *= np.exp(-self._rate * elapsed * shape)
        grid.truncate(grid.transform.forward(values, field))


def fade(grid: Grid, field: ComplexArray, back: float, direction: int, width: float) -> None:
    """Bring a field to zero across a layer that is about to be put at `back`. Collective.

    A sharper cut would shed short waves, which wrap round the box before the layer can act.
    """
    values = grid.transform.backward(field)
    for part, x in grid.point_chunks():
        values[part] *= smooth_step(1 - (1 - direction * (x - back) / width) / _RAMP)
    grid.transform.forward(values, field)
