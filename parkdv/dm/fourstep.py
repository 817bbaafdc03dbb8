"""The distributed four-step transform: its buffers, its exchanges, and the passes over them."""

import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import Any

import numpy as np
from mpi4py import MPI

from parkdv.dm import fftw
from parkdv.dm.column import ColumnProgram
from parkdv.dm.exchange import Exchange, StageExchange, places_in
from parkdv.dm.kernels import loops, passes, pointwise
from parkdv.dm.layout import TILE, ownership
from parkdv.dm.program import Chain, RowProgram
from parkdv.dm.team import Team
from parkdv.dm.transform import Transform
from parkdv.runtime.arrays import ComplexArray, FloatArray


class FourStep(Transform):
    """See `layout.py` for the index arithmetic, and `kernels/passes.py` for the passes."""

    def __init__(self, size: int, team: Team, fields: int = 1) -> None:
        super().__init__(size, team, fields, rows_at_once=1)
        layout = self.layout
        self.tiles = ownership(layout.tiles, team.comm.size, team.comm.rank)
        self._allocate_tiles()

        k2 = np.arange(layout.width)
        k1 = np.arange(self.rows.start, self.rows.stop)[:, None]
        self._coarse = np.exp(-2j * np.pi / size * (k1 * k2[::TILE]))
        self._fine = np.exp(-2j * np.pi / size * (k1 * k2[:TILE]))

        # The odd cache line keeps the lines of a block from falling into the same cache sets.
        self.line_length = -(-layout.n1 // 8) * 8 + 4
        lines = 9 * fields + 1 + max(7, pointwise.REGISTERS)
        self._row_scratch, self._column_scratch = (
            [self.zeros((length,), np.uint8) for _ in range(team.threads)]
            for length in (self._scratch_bytes, lines * 16 * self.line_length)
        )
        self._row_shares = self._share(len(self.rows), self._row_scratch)
        self._tile_shares = self._share(len(self.tiles), self._column_scratch)
        self._pool = ThreadPoolExecutor(team.threads) if team.threads > 1 else None
        exchanges = self._spectral, self._physical, self._stages
        self.close = weakref.finalize(self, _close, exchanges, self._pool)
        self._describe()

    def _allocate_tiles(self) -> None:
        layout, team = self.layout, self.team
        self._spectral = spectral = Exchange(team, layout.tiles, layout.rows, np.complex128)
        self._physical = physical = Exchange(team, layout.tiles, layout.n1, np.float64)
        self._field_bytes = max(spectral.bytes, physical.bytes)
        first, second = (self.zeros((self.fields, self._field_bytes), np.uint8) for _ in range(2))
        # Data moves back and forth between two buffers. A single rank skips the exchanges.
        rows, lines, natural = (first, second, first) if team.alone else (second, first, second)
        self._column_tiles = [spectral.view(part, spectral.tile_shape) for part in first]
        self._row_tiles = [spectral.view(part, spectral.line_shape) for part in rows]
        self._places = places_in(self._column_tiles[0], layout.rows)
        self._stages = StageExchange(team, layout.tiles, layout.rows, self._row_tiles, first)
        self._point_tiles = physical.view(second[0], physical.tile_shape)
        self._point_lines = physical.view(lines[0], physical.line_shape)
        self._natural = physical.view(natural[0], (len(self.points),))

    def _share(self, total: int, scratch: list[Any]) -> list[tuple[int, int, int]]:
        shares = [ownership(total, len(scratch), thread) for thread in range(len(scratch))]
        return [(s.start, s.stop, a.ctypes.data) for s, a in zip(shares, scratch, strict=True)]

    def _describe(self) -> None:
        layout, team = self.layout, self.team
        with team.log.event("Set-up: FFTW plans"):
            column, row = (fftw.plans(n, team.comm, team.wisdom) for n in (layout.n1, layout.n2))
        self.wisdom = {str(layout.n1): column.wisdom, str(layout.n2): row.wisdom}
        values = {
            "n1": layout.n1,
            "tiles": layout.tiles,
            "first_row": self.rows.start,
            "execute": fftw.EXECUTE,
            "column_forward": column.forward,
            "column_backward": column.backward,
            "row_forward": row.forward,
            "row_backward": row.backward,
            "field_bytes": self._field_bytes,
            "line_bytes": 16 * self.line_length,
            "rows": self._row_tiles[0].ctypes.data,
            "row_tile_bytes": self._row_tiles[0][0].nbytes,
            "row_bytes": self._row_bytes,
            "coarse_twiddles": self._coarse.ctypes.data,
            "fine_twiddles": self._fine.ctypes.data,
            "modes": self._modes.ctypes.data,
            "point_tile_bytes": self._point_tiles[0].nbytes,
        }
        record = tuple(values[name] for name in passes.GEOMETRY.names or ())
        self.geometry = np.array([record], passes.GEOMETRY)

    def profile(self, function: Callable[[Any], Any]) -> FloatArray:
        layout = self.layout
        out: FloatArray = self.zeros((len(self.tiles), 8, self.line_length, 2), float)
        within = np.arange(layout.n1)[:, None] * layout.n2 + np.arange(TILE).reshape(8, 1, 2)
        for local, tile in enumerate(self.tiles):
            out[local, :, : layout.n1] = function(within + tile * TILE)
        return out

    def _run(self, kernel: Callable[..., Any], shares: list[Any], *arguments: Any) -> list[Any]:
        if self._pool is None:
            return [kernel(*shares[0], self.geometry, *arguments)]
        return list(self._pool.map(lambda share: kernel(*share, self.geometry, *arguments), shares))

    def row_pass(self, program: RowProgram) -> tuple[float, float]:
        start = perf_counter()
        self.passes += program.emits
        sums = self._run(passes.row_pass, self._row_shares, program.code, program.coefficients)
        self.team.log.add("Transforms: row pass", start)
        return sum(part[0] for part in sums), sum(part[1] for part in sums)

    def column_pass(self, program: ColumnProgram, number: int = 0, time: float = 0.0) -> None:
        """Turn the fields that the last row pass emitted into the fluxes that the next receives."""
        alone, stages = self.team.alone, self._stages
        if not alone:
            stages.to_tiles()
        start = perf_counter()
        arguments = stages.places, self.fields, program.code, program.at(number, time)
        self._run(passes.column_pass, self._tile_shares, *arguments)
        self.team.log.add("Transforms: column pass", start)
        if not alone:
            stages.to_lines()

    def run(self, chain: Chain, column: ColumnProgram, skips_first: bool) -> tuple[float, float]:
        solution, error = (0.0, 0.0) if skips_first else self.row_pass(chain.programs[0])
        for number, program in enumerate(chain.programs[1:], 1):
            self.column_pass(column, number, float(chain.times[number]))
            squares = self.row_pass(program)
            solution, error = solution + squares[0], error + squares[1]
        return solution, error

    def _point_pass(self, inverse: bool) -> None:
        start = perf_counter()
        arguments = self._places, self._point_tiles.ctypes.data, inverse
        self._run(passes.point_pass, self._tile_shares, *arguments)
        self.team.log.add("Transforms: column pass", start)

    def forward(self, values: FloatArray, out: ComplexArray | None = None) -> ComplexArray:
        if values is not self.workspace():
            self._natural[:] = values
        loops.reorder(self._point_lines, self._natural, self.layout.n2, False)
        self._physical.to_tiles(self._point_lines, self._point_tiles)
        self._point_pass(inverse=False)
        self._spectral.to_lines(self._column_tiles[0], self._row_tiles[0])
        spectrum, program = self.spectrum() if out is None else out, RowProgram()
        program.receive(0, spectrum, 1 / self.size)
        self.row_pass(program.finish())
        return spectrum

    def backward(self, spectrum: ComplexArray, background: float = 0.0) -> FloatArray:
        program = RowProgram()
        program.emit(0, spectrum, background)
        self.row_pass(program.finish())
        self._spectral.to_tiles(self._row_tiles[0], self._column_tiles[0])
        self._point_pass(inverse=True)
        self._physical.to_lines(self._point_tiles, self._point_lines)
        loops.reorder(self._point_lines, self._natural, self.layout.n2, True)
        return self._natural


def _close(exchanges: Sequence[Exchange | StageExchange], pool: ThreadPoolExecutor | None) -> None:
    for exchange in () if MPI.Is_finalized() else exchanges:
        exchange.close()
    if pool:
        pool.shutdown(wait=False)
