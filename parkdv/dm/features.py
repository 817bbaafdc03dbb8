"""Finding where a field is not negligible, and its crests. All collective.

A `cut` is the x at which the periodic box is taken to start.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.dm import regrid
from parkdv.dm.grid import CHUNK, Grid
from parkdv.dm.interpolation import HALO, stencil_weights
from parkdv.dm.kernels import crests, loops
from parkdv.runtime.arrays import ComplexArray, FloatArray, IntArray

LEAD_FRACTION = 0.1
"""A crest lower than this, beside the tallest, is a ripple and not the leading wave."""
_RIVAL, _MARGIN = 0.7, 1.5
"""Within one step, a crest over this share of the tallest may overtake it, and one within this
factor of LEAD_FRACTION may gain or lose the lead."""
_TIE = 1e-12
"""Crests that differ by less than this share of the height are equally tall, but for round-off."""


class Crests(NamedTuple):
    """Where the tallest and the foremost crest are, and whether no others are near to being so."""

    tallest: float
    foremost: float
    are_clear: bool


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


@cache
def _cell_weights() -> FloatArray:
    """The stencil that interpolates round one point, by powers of twice the offset."""
    chebyshev = stencil_weights(HALO)
    powers = [np.polynomial.chebyshev.cheb2poly(row) for row in np.eye(len(chebyshev))]
    to_powers = np.array([np.pad(row, (0, len(chebyshev) - len(row))) for row in powers])
    return np.ascontiguousarray(to_powers.T @ chebyshev)


@lru_cache(maxsize=1)
def _halo_points(points: range) -> IntArray:
    return np.add.outer([points.start - HALO, points.stop], np.arange(HALO)).reshape(-1)


def _pieces(values: FloatArray, halos: FloatArray) -> Iterator[tuple[int, FloatArray]]:
    """This rank's values a chunk at a time, each with its first index and a halo at both ends."""
    for start in range(0, len(values), CHUNK):
        low, high = start - HALO, min(start + CHUNK, len(values)) + HALO
        before, after = halos[HALO + min(low, 0) : HALO], halos[HALO:][: max(high - len(values), 0)]
        yield start, np.concatenate([before, values[max(low, 0) : high], after])


def find_crests(
    grid: Grid, values: FloatArray, cut: float, sign: int, direction: int, favoured: float
) -> Crests:
    """The crests of sign·u, or of |u| if `sign` is zero. The foremost is sought in `direction`,
    unless that is zero. Of crests that are equally tall, the nearest to `favoured` counts."""
    start, first = _first_point(grid, cut)
    points, weights = grid.transform.points, _cell_weights()
    halos = regrid.points_at(grid, values, _halo_points(points))
    # A history searches hundreds of times, so a small grid's only piece is made just once.
    kept = list(_pieces(values, halos)) if len(values) <= CHUNK else None

    def search(
        kernel: Callable[..., None], out: list[float], *arguments: float
    ) -> list[list[float]]:
        mine = np.array(out)
        for at, piece in kept or _pieces(values, halos):
            kernel(piece, weights, np.array([first + at, grid.size]), sign, *arguments, mine)
        return _gather(grid, mine).tolist()  # type: ignore[no-any-return]

    up, down = grid.extremes(values)
    top, tie = up if sign > 0 else down if sign < 0 else max(up, down), _TIE * max(up, down)
    near = (favoured - start) / grid.spacing
    found = search(crests.tallest, [-math.inf, math.inf, 0.0], top, _RIVAL * top, tie, near)
    if (top := max(height for height, _, _ in found)) == -math.inf:  # a constant has no crest
        return Crests(favoured, favoured, False)
    equals = (place for height, place, _ in found if height >= top - tie)
    tallest = foremost = min(equals, key=lambda place: abs(place - near))
    are_clear, level = sum(count for _, _, count in found) == 1, LEAD_FRACTION * top
    for least in (level / _MARGIN, level) if direction else ():
        ahead, height = max(search(crests.foremost, [direction * tallest, top], least, direction))
        foremost, are_clear = direction * ahead, are_clear and height > _MARGIN * level
        if height > level:
            break
    return Crests(start + tallest * grid.spacing, start + foremost * grid.spacing, are_clear)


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
