"""A grid cut into overlapping blocks, and the swap of their overlaps between ranks.

The blocks depend on the grid alone. A rank keeps the points that the transform gives it, and steps
every block whose middle has any of them, so two ranks may both step the block that they share.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from mpi4py import MPI

from parkdv.dm.grid import Grid
from parkdv.dm.layout import ownership
from parkdv.runtime.arrays import FloatArray


@dataclass(frozen=True)
class Blocks:
    """Blocks of `size` points over `total`, with at least these overlaps round their middles."""

    total: int
    size: int
    left: int
    right: int

    @property
    def count(self) -> int:
        return -(-self.total // (self.size - self.left - self.right))

    def middles(self, points: range) -> Iterator[range]:
        """Those that have any of these points."""
        for number in self._numbers(points):
            yield ownership(self.total, self.count, number)

    def extent(self, points: range) -> range:
        """The points of those blocks, which may run past the ends of the box."""
        if not (numbers := self._numbers(points)):
            return range(points.start, points.start)
        first, last = (ownership(self.total, self.count, numbers[end]) for end in (0, -1))
        return range(first.start - self.left, last.start - self.left + self.size)

    def _numbers(self, points: range) -> range:
        share, extra = divmod(self.total, self.count)

        def holder(point: int) -> int:
            return max(point // (share + 1), (point - extra) // share)

        return range(holder(points[0]), holder(points[-1]) + 1) if points else range(0)


class Halo:
    """Fills in the points of a rank's blocks that it does not own. All methods are collective."""

    def __init__(self, grid: Grid, blocks: Blocks) -> None:
        comm, layout = grid.team.comm, grid.transform.layout
        self._team, self.blocks, points = grid.team, blocks, grid.transform.points
        self.extent = extent = blocks.extent(points)
        self.own = slice(points.start - extent.start, points.stop - extent.start)
        """Where this rank's own points are in an array over the `extent`."""
        self._sends: list[tuple[int, slice]] = []
        self._receives: list[tuple[int, slice]] = []
        for rank in range(comm.size):
            theirs = layout.points(comm.size, rank)
            needed = blocks.extent(theirs)
            for lap in -grid.size, 0, grid.size:
                if lap or rank != comm.rank:
                    if part := _common(points, needed, lap):
                        self._sends.append((rank, _within(part, extent.start + lap)))
                    if part := _common(theirs, extent, lap):
                        self._receives.append((rank, _within(part, extent.start)))
        # Its own communicator keeps these messages apart from a user's.
        self._comm = comm.Dup()

    def array(self) -> FloatArray:
        return np.empty(len(self.extent))

    def swap(self, arrays: list[FloatArray]) -> None:
        start, comm = perf_counter(), self._comm
        requests = [comm.Irecv(a[part], rank) for a in arrays for rank, part in self._receives]
        requests += [comm.Isend(a[part], rank) for a in arrays for rank, part in self._sends]
        MPI.Request.Waitall(requests)
        self._team.log.add("Communication: overlaps", start)

    def close(self) -> None:
        self._comm.Free()


def _common(owned: range, needed: range, lap: int) -> range:
    """The needed points that are the owned ones, moved on by `lap`."""
    return range(max(owned.start + lap, needed.start), min(owned.stop + lap, needed.stop))


def _within(part: range, start: int) -> slice:
    return slice(part.start - start, part.stop - start)
