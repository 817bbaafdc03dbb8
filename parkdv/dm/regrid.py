"""Moving a field to another grid, and so to other ranks, a chunk at a time. All collective."""

import math
from collections.abc import Iterator
from itertools import chain, islice, repeat
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from parkdv.dm.grid import CHUNK, Grid
from parkdv.dm.layout import ownership
from parkdv.dm.team import Team
from parkdv.runtime.arrays import ComplexArray, FloatArray, IntArray

TAPER = 32
"""The points over which a field is brought to zero where its box is cut open."""

_STENCIL = 16
_Item = TypeVar("_Item")


def rise(s: FloatArray, reach: float = 6.0) -> FloatArray:
    """(1 + erf s)/2, taken as 0 or 1 beyond `reach`. The default loses only round-off."""
    out = (s > 0).astype(np.float64)
    rising = np.abs(s) < reach
    out[rising] = np.fromiter(map(math.erfc, (-s[rising]).tolist()), float) / 2
    return out


def smooth_step(s: FloatArray) -> FloatArray:
    """An error function that rises from 0 at s = 0 to 1 at s = 1, to within 1e-8."""
    return rise(8 * (s - 0.5), reach=4.0)


def _fetch(team: Team, local: Any, starts: IntArray, wanted: IntArray) -> Any:
    """Entries of an array of which rank r holds `local`, from starts[r] on."""
    if team.alone:
        return local[wanted]
    with team.log.event("Communication: regridding"):
        owners = np.searchsorted(starts, wanted, "right") - 1
        order = np.argsort(owners, kind="stable")
        asked, answered = np.bincount(owners, minlength=len(starts)), np.empty(len(starts), int)
        team.comm.Alltoall(asked, answered)
        places, values = np.empty(answered.sum(), np.int64), np.empty(len(wanted), local.dtype)
        team.comm.Alltoallv([(wanted - starts[owners])[order], asked], [places, answered])
        team.comm.Alltoallv([local[places], answered], [values, asked])
    out = np.empty_like(values)
    out[order] = values
    return out


def _in_step(team: Team, items: Iterator[_Item], count: int, idle: _Item) -> Iterator[_Item]:
    """Pad this rank's `count` items with idle ones, so that all ranks make as many exchanges."""
    return islice(chain(items, repeat(idle)), team.reduce(np.array([count]), MPI.MAX)[0])


def _point_rounds(grid: Grid) -> Iterator[tuple[slice, FloatArray]]:
    count = -(-len(grid.transform.points) // CHUNK)
    return _in_step(grid.team, grid.point_chunks(), count, (slice(0), np.empty(0)))


def _point_starts(grid: Grid) -> IntArray:
    ranks = grid.team.comm.size
    return np.array([grid.transform.layout.points(ranks, rank).start for rank in range(ranks)])


def points_at(grid: Grid, values: FloatArray, indices: IntArray) -> FloatArray:
    """A field's values at any of its points, whichever ranks hold them. The indices wrap round."""
    if grid.team.alone:
        return values[indices % grid.size]
    return _fetch(grid.team, values, _point_starts(grid), indices % grid.size)  # type: ignore[no-any-return]


def resample(spectrum: ComplexArray, old: Grid, new: Grid) -> ComplexArray:
    """The same field in the same box, with more or fewer modes."""
    layout, n2, ranks = old.transform.layout, new.transform.layout.n2, old.team.comm.size
    starts = layout.width * np.array([ownership(layout.rows, ranks, r).start for r in range(ranks)])
    out = new.transform.spectrum()
    count = -(-len(new.transform.rows) // max(1, CHUNK // n2))
    idle = (slice(0), slice(n2)), np.empty((0, n2))
    for part, modes in _in_step(new.team, new.mode_chunks(), count, idle):
        shared = np.abs(modes) <= min(old.highest_mode, new.highest_mode)
        k = modes[shared].astype(np.int64)
        mirrored = k % layout.n1 >= layout.rows
        k2, k1 = np.divmod(np.where(mirrored, -k, k) % old.size, layout.n1)
        values = _fetch(old.team, spectrum.reshape(-1), starts, k1 * layout.width + k2)
        out[part][shared] = np.where(mirrored, values.conj(), values)
    return out


def rebox(spectrum: ComplexArray, old: Grid, new: Grid, keep_mass: bool) -> ComplexArray:
    """The same field on the same lattice of points, in another box. New points are zero."""
    mass, values = old.integral(spectrum), old.transform.backward(spectrum)
    offset = round((new.origin - old.origin) / old.spacing)
    low, high = max(0, offset), min(old.size, offset + new.size) - 1
    starts, moved = _point_starts(old), new.transform.workspace()
    for part, x in _point_rounds(new):
        places = offset + new.transform.points.start + (part.start or 0) + np.arange(len(x))
        inside = (places >= low) & (places <= high)
        places = places[inside]
        taper = smooth_step(np.minimum(places - low, high - places) / TAPER)
        moved[part] = 0
        moved[part][inside] = taper * _fetch(old.team, values, starts, places)
    out = new.truncate(new.transform.forward(moved))
    if keep_mass:
        new.set_integral(out, mass)
    return out


def largest_difference(
    values: FloatArray, grid: Grid, other_values: FloatArray, other: Grid, periodic: bool
) -> float:
    """max |u − v| at u's points. v must be oversampled, for Lagrange's formula interpolates it.

    Outside its box v is zero, unless it is `periodic`.
    """
    nodes = np.arange(_STENCIL) - (_STENCIL // 2 - 1)
    barycentric = np.array([(-1) ** j * math.comb(_STENCIL - 1, j) for j in range(_STENCIL)])
    starts, worst = _point_starts(other), np.zeros(1)
    for part, x in _point_rounds(grid):
        place = (x - other.origin) / other.spacing
        below = np.floor(place).astype(np.int64)
        wanted = (below[:, None] + nodes) % other.size
        near = _fetch(grid.team, other_values, starts, wanted.reshape(-1)).reshape(wanted.shape)
        distance = (place - below)[:, None] - nodes
        weights = barycentric / np.where(distance == 0, 1e-100, distance)
        v = (weights * near).sum(axis=1) / weights.sum(axis=1)
        v *= periodic | ((place >= 0) & (place < other.size))
        worst[0] = max(worst[0], np.abs(values[part] - v).max(initial=0.0))
    return float(grid.team.reduce(worst, MPI.MAX)[0])
