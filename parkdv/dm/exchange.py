"""The transpositions between the two passes. Those that move data are collective."""

import math
from time import perf_counter
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft.pencil import Pencil

from parkdv.dm.layout import TILE, ownership
from parkdv.dm.team import Team
from parkdv.runtime.arrays import IntArray

_PIECE = 16 * TILE
"""The bytes in one row of a spectral tile."""


class Exchange:
    """A transposition between whole tiles and, of every tile, this rank's share of the lines."""

    def __init__(self, team: Team, tiles: int, lines: int, dtype: Any) -> None:
        self.team, self.dtype = team, np.dtype(dtype)
        # Pencil wants an item for every rank, so a small grid is padded with unused ones.
        shape = (max(tiles, team.comm.size), max(lines, team.comm.size), TILE)
        by_tile = Pencil([team.comm, MPI.COMM_SELF, MPI.COMM_SELF], shape, axis=1)
        by_line = by_tile.pencil(0)
        self.tile_shape, self.line_shape = by_tile.subshape, by_line.subshape
        self.bytes = self.dtype.itemsize * max(map(math.prod, (self.tile_shape, self.line_shape)))
        self._transfer = None if team.alone else by_tile.transfer(by_line, dtype)

    def view(self, buffer: Any, shape: tuple[int, ...]) -> Any:
        return buffer[: math.prod(shape) * self.dtype.itemsize].view(self.dtype).reshape(shape)

    def to_lines(self, tiles: Any, lines: Any) -> None:
        if self._transfer:
            start = perf_counter()
            self._transfer.forward(tiles, lines)
            self.team.log.add("Communication: transposes", start)

    def to_tiles(self, lines: Any, tiles: Any) -> None:
        if self._transfer:
            start = perf_counter()
            self._transfer.backward(lines, tiles)
            self.team.log.add("Communication: transposes", start)

    def close(self) -> None:
        if self._transfer:
            self._transfer.destroy()
            self._transfer = None


def places_in(tiles: Any, rows: int) -> IntArray:
    """Where each row is in the first of these tiles, and the bytes to the next tile."""
    addresses = tiles.ctypes.data + _PIECE * np.arange(rows)
    return np.column_stack([addresses, np.full(rows, tiles[0].nbytes)])


class StageExchange:
    """The same transposition within a step, with less copying than mpi4py-fft's.

    The column pass works on each rank's rows where they arrive, and on this rank's own where the
    row pass left them. So every message is contiguous, and a rank sends itself nothing.
    """

    def __init__(self, team: Team, tiles: int, rows: int, lines: Any, room: Any) -> None:
        """`lines` has each field's rows of all tiles, and `room` takes those of other ranks."""
        self.team, ranks, me = team, team.comm.size, team.comm.rank
        tile_shares = [ownership(tiles, ranks, rank) for rank in range(ranks)]
        row_shares = [ownership(rows, ranks, rank) for rank in range(ranks)]
        mine, depth = tile_shares[me], lines[0].shape[1]
        # In pieces: how much of each buffer belongs to each rank, and where that starts.
        in_lines = np.array([(len(share), share.start) for share in tile_shares]).T * depth
        # A rank with no rows still has one, which is never read.
        depths = np.array([max(len(share), 1) for share in row_shares])
        in_room = np.array([depths, np.cumsum(depths) - depths]) * len(mine)
        in_lines[0, me] = in_room[0, me] = 0
        self._piece = MPI.BYTE.Create_contiguous(_PIECE).Commit()
        self._buffers = [
            ([a, tuple(in_lines.tolist()), self._piece], [b, tuple(in_room.tolist()), self._piece])
            for a, b in zip(lines, room, strict=True)
        ]
        self.places = np.empty((rows, 2), np.int64)
        for rank, share in enumerate(row_shares):
            buffer, starts = (lines, in_lines[1]) if rank == me else (room, in_room[1])
            pieces = starts[rank] + np.arange(len(share))
            self.places[share, 0] = buffer[0].ctypes.data + _PIECE * pieces
            self.places[share, 1] = _PIECE * depths[rank]

    def to_tiles(self) -> None:
        start = perf_counter()
        for lines, room in self._buffers:
            self.team.comm.Alltoallv(lines, room)
        self.team.log.add("Communication: transposes", start)

    def to_lines(self) -> None:
        start = perf_counter()
        for lines, room in self._buffers:
            self.team.comm.Alltoallv(room, lines)
        self.team.log.add("Communication: transposes", start)

    def close(self) -> None:
        if self._piece:
            self._piece.Free()
