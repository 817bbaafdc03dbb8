"""A short run of a grid's points, whichever ranks hold them, and an outline of all the rest."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from parkdv.dm.grid import CHUNK, Grid
from parkdv.runtime.arrays import FloatArray, IntArray


class Stretch:
    """`size` points from the index `first` on. They may wrap round the box, but not overlap."""

    def __init__(self, grid: Grid, first: int, size: int) -> None:
        self._team, self.size, points = grid.team, size, grid.transform.points
        self._parts = []
        for start in first % grid.size, first % grid.size - grid.size:
            low, high = max(start, points.start), min(start + size, points.stop)
            if low < high:
                mine = slice(low - points.start, high - points.start)
                self._parts.append((mine, slice(low - start, high - start)))

    def gather(self, values: FloatArray) -> FloatArray:
        """The whole stretch on every rank, from each rank's values. Collective."""
        piece = np.zeros(self.size)
        for mine, part in self._parts:
            piece[part] = values[mine]
        return self._team.reduce(piece)  # type: ignore[no-any-return]

    def add(self, values: FloatArray, piece: FloatArray) -> None:
        """Add this rank's part of a whole stretch to its values."""
        for mine, part in self._parts:
            values[mine] += piece[part]

    def scale(self, values: FloatArray, factor: Callable[[FloatArray], FloatArray | float]) -> None:
        """Multiply this rank's values by a function that has the stretch between 0 and 1."""
        for mine, part in self._parts:
            for skipped in range(0, part.stop - part.start, CHUNK):
                chunk = values[mine][skipped : skipped + CHUNK]
                chunk *= factor((part.start + skipped + 0.5 + np.arange(len(chunk))) / self.size)


def envelope(grid: Grid, values: FloatArray, width: int) -> tuple[FloatArray, FloatArray]:
    """max u and max −u in each cell of `width` points, on every rank. Collective."""
    points = grid.transform.points
    both = np.zeros((2, -(-grid.size // width)))
    if len(points):
        cells: IntArray = np.arange(points.start // width, (points.stop - 1) // width + 1)
        starts = np.maximum(cells * width - points.start, 0)
        both[0, cells] = np.maximum.reduceat(values, starts)
        both[1, cells] = -np.minimum.reduceat(values, starts)
    up, down = grid.team.reduce(both, MPI.MAX)
    return up, down
