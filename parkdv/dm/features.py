"""Finding where a field is not negligible, and its crests. All collective.

A `cut` is the x at which the periodic box is taken to start.
"""

from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.dm.grid import Grid
from parkdv.dm.kernels import loops
from parkdv.runtime.arrays import ComplexArray, FloatArray

LEAD_FRACTION = 0.1
"""A crest lower than this, beside the tallest, is a ripple and not the leading wave."""


class Extent(NamedTuple):
    """Where |u| exceeds a level, and the most that it reaches at the cut."""

    low: float
    high: float
    edge: float


class Crest(NamedTuple):
    """A local extremum, with its rates of change."""

    height: float
    growth: float
    position: float
    speed: float


def _first_point(grid: Grid, cut: float) -> tuple[float, int]:
    """The grid point at the cut, and how many points after it this rank's first comes."""
    index = round((cut - grid.origin) / grid.spacing)
    return grid.origin + index * grid.spacing, (grid.transform.points.start - index) % grid.size


def extent(grid: Grid, values: FloatArray, cut: float, level: float) -> Extent:
    """If nothing exceeds the level, `low` lies above `high`."""
    start, first = _first_point(grid, cut)
    margin = min(4, 1 + grid.size // 128)  # a few points, since a tail passes through zero
    low, high, edge = loops.extent(values, first, grid.size, level, margin)
    low, high, edge = grid.team.reduce(np.array([-low, high, edge]), MPI.MAX).tolist()
    return Extent(start - low * grid.spacing, start + high * grid.spacing, edge)


def _gather(grid: Grid, mine: FloatArray) -> FloatArray:
    if grid.team.alone:
        return mine[None]
    everyone = np.empty((grid.team.comm.size, len(mine)))
    with grid.team.log.event("Communication: reductions"):
        grid.team.comm.Allgather(mine, everyone)
    return everyone


def rough_crests(
    grid: Grid, values: FloatArray, cut: float, sign: int, direction: int
) -> tuple[float, float]:
    """Where the tallest and the foremost crest of sign·u are, to a fraction of the spacing."""
    start, first = _first_point(grid, cut)
    mine = np.full(3, -np.inf)
    if len(values):
        mine[:] = values[0], values[-1], values.max() if sign > 0 else -values.min()
    ends = _gather(grid, mine)
    # The ranks with no points are the last ones.
    busy, rank = min(grid.team.comm.size, grid.transform.layout.n1), grid.team.comm.rank
    before, after = ends[(rank - 1) % busy, 1], ends[(rank + 1) % busy, 0]
    top, found = ends[:, 2].max(), np.empty(4)
    places = np.array([first, grid.size, direction])
    loops.crests(values, before, after, sign, min(top, LEAD_FRACTION * top), places, found)
    everyone = _gather(grid, found)
    tallest, foremost = everyone[everyone[:, 0].argmax(), 1], everyone[everyone[:, 2].argmax(), 3]
    if tallest == -np.inf:  # a constant has no crest
        tallest = foremost = grid.size // 2
    return start + float(tallest) * grid.spacing, start + float(foremost) * grid.spacing


def refine(grid: Grid, u: ComplexArray, rate: ComplexArray, x: float) -> Crest:
    """The extremum near x, by Newton's method on Taylor series of the spectral interpolant."""
    for _ in range(6):
        (a0, a1, a2, a3, a4, a5), (b0, b1, b2) = grid.derivatives(u, rate, x)
        d = 0.0
        for _ in range(4):
            slope = a1 + d * (a2 + d * (a3 / 2 + d * (a4 / 6 + d * a5 / 24)))
            curvature = a2 + d * (a3 + d * (a4 / 2 + d * a5 / 6))
            # On a plateau, round-off decides the slope, and Newton's method would leap away.
            if abs(d * curvature - slope) >= abs(curvature) * grid.spacing:
                return Crest(a0, b0, x, 0.0)
            d -= slope / curvature
        x += d
        if abs(d) < 0.03 * grid.spacing:
            break
    height = a0 + d * (a1 + d * (a2 / 2 + d * (a3 / 6 + d * (a4 / 24 + d * a5 / 120))))
    return Crest(height, b0 + d * (b1 + d * b2 / 2), x, -(b1 + d * b2) / curvature)
