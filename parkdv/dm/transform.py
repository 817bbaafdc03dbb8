"""The distributed four-step transform: its buffers, its exchanges, and the passes over them."""

import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from time import perf_counter
from typing import Any

import numpy as np
from mpi4py import MPI

from parkdv.dm import fftw
from parkdv.dm.exchange import Exchange, StageExchange, places_in
from parkdv.dm.kernels import loops, passes
from parkdv.dm.layout import TILE, Layout, ownership
from parkdv.dm.program import Chain, ColumnProgram, RowProgram, Scratch
from parkdv.dm.team import Team
from parkdv.runtime.arrays import ComplexArray, FloatArray

_SCRATCH_SPECTRA = 3
"""How many `Scratch` spectra each field may use."""
_LARGEST_IN_ONE_CALL = 2**15
"""On more points than this, returning to Python after each pass costs nothing, and times each."""


class Transform:
    """Fourier coefficients û = FFT(u)/N of real fields on N points, spread over the ranks.

    A rank holds the points `points` in natural order, and the rows `rows` of a spectrum, in which
    entry (k₁, k₂) is mode k₁ + N₁k₂. All methods that move data are collective, as is creation.
    """

    def __init__(self, size: int, team: Team, fields: int = 1) -> None:
        self.layout = layout = Layout.of(size)
        self.size, self.team, self.fields = size, team, fields
        ranks, rank = team.comm.size, team.comm.rank
        self.rows = ownership(layout.rows, ranks, rank)
        self.tiles = ownership(layout.tiles, ranks, rank)
        self.points = layout.points(ranks, rank)
        self.passes = 0
        """A count of the times that the tiles were written, to tell when they still hold data."""
        self._allocations = count()
        self._allocate_tiles()

        k2 = np.arange(layout.width)
        self.column_modes = layout.n1 * np.where(2 * k2 < layout.n2, k2, k2 - layout.n2) * 1.0
        """Add k₁ to these for the signed mode numbers of a row."""
        self.column_modes[layout.n2 :] = 0
        self._modes = np.repeat(self.column_modes, 2)
        k1 = np.arange(self.rows.start, self.rows.stop)[:, None]
        self._coarse = np.exp(-2j * np.pi / size * (k1 * k2[::TILE]))
        self._fine = np.exp(-2j * np.pi / size * (k1 * k2[:TILE]))

        # The odd cache line keeps the lines of a block from falling into the same cache sets.
        self.line_length = -(-layout.n1 // 8) * 8 + 4
        self._row_bytes = 16 * layout.width + 320
        scratch_rows = passes.SCRATCH_ROWS + _SCRATCH_SPECTRA * fields
        self._row_scratch, self._column_scratch = (
            [self.zeros((length,), np.uint8) for _ in range(team.threads)]
            for length in (
                passes.NOTES + scratch_rows * self._row_bytes,
                (9 * fields + 8) * 16 * self.line_length,
            )
        )
        self._row_shares = self._share(len(self.rows), self._row_scratch)
        self._tile_shares = self._share(len(self.tiles), self._column_scratch)
        self._pool = ThreadPoolExecutor(team.threads) if team.threads > 1 else None
        exchanges = self._spectral, self._physical, self._stages
        self.close = weakref.finalize(self, _close, exchanges, self._pool)
        """Free the MPI datatypes and the threads now, and not when the transform is collected."""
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
        self._natural: FloatArray = physical.view(natural[0], (len(self.points),))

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

    def zeros(self, shape: tuple[int, ...], dtype: Any) -> Any:
        """Aligned zeros, staggered so that arrays read side by side do not evict each other."""
        return fftw.aligned_zeros(shape, dtype, 448 * next(self._allocations))

    def spectrum(self) -> ComplexArray:
        """This rank's part of a new, zero spectrum. Only the first N₂ columns hold modes."""
        return self.zeros((len(self.rows), self.layout.width), np.complex128)  # type: ignore[no-any-return]

    def scratch(self, field: int, number: int) -> Scratch:
        """One of the few spectra, for each field, that last for one row pass."""
        if not 0 <= number < _SCRATCH_SPECTRA:
            raise IndexError(f"a field has only {_SCRATCH_SPECTRA} scratch spectra")
        rows = passes.SCRATCH_ROWS + _SCRATCH_SPECTRA * field + number
        return Scratch(passes.NOTES + rows * self._row_bytes)

    def _run(self, kernel: Callable[..., Any], shares: list[Any], *arguments: Any) -> list[Any]:
        if self._pool is None:
            return [kernel(*shares[0], self.geometry, *arguments)]
        return list(self._pool.map(lambda share: kernel(*share, self.geometry, *arguments), shares))

    def row_pass(self, program: RowProgram) -> list[tuple[float, float]]:
        """Run a program. Returns each thread's part of the squared solution and error norms."""
        start = perf_counter()
        self.passes += program.emits
        sums = self._run(passes.row_pass, self._row_shares, program.code, program.coefficients)
        self.team.log.add("Transforms: row pass", start)
        return sums

    def column_pass(self, program: ColumnProgram) -> None:
        """Turn the fields that the last row pass emitted into the fluxes that the next receives."""
        alone, stages = self.team.alone, self._stages
        if not alone:
            stages.to_tiles()
        start = perf_counter()
        arguments = stages.places, self.fields, program.code, program.coefficients
        self._run(passes.column_pass, self._tile_shares, *arguments)
        self.team.log.add("Transforms: column pass", start)
        if not alone:
            stages.to_lines()

    def run(self, chain: Chain, column: ColumnProgram, skips_first: bool) -> tuple[float, float]:
        """Run all the passes of a chain. Returns this rank's part of the two squared norms."""
        if self.team.alone and self._pool is None and self.size <= _LARGEST_IN_ONE_CALL:
            start, self.passes = perf_counter(), self.passes + 1
            sums = passes.all_passes(
                *self._row_shares[0][1:], *self._tile_shares[0][1:], self.geometry,
                self._stages.places, self.fields, column.code, column.coefficients,
                chain.code, chain.coefficients, chain.starts, skips_first,
            )  # fmt: skip
            self.team.log.add("Transforms: whole steps", start)
            return sums
        if not skips_first:
            self.row_pass(chain.programs[0])
        solution = error = 0.0
        for program in chain.programs[1:]:
            self.column_pass(column)
            for squares in self.row_pass(program):
                solution, error = solution + squares[0], error + squares[1]
        return solution, error

    def _point_pass(self, inverse: bool) -> None:
        start = perf_counter()
        arguments = self._places, self._point_tiles.ctypes.data, inverse
        self._run(passes.point_pass, self._tile_shares, *arguments)
        self.team.log.add("Transforms: column pass", start)

    def workspace(self) -> FloatArray:
        """Room for this rank's point values, which lasts until the next transform or step."""
        self.passes += 1
        return self._natural

    def forward(self, values: FloatArray, out: ComplexArray | None = None) -> ComplexArray:
        """The spectrum of the field with these values at this rank's points."""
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
        """The values at this rank's points, less a constant, in the `workspace`."""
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
