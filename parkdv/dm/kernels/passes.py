"""The two compiled passes that make up a Runge–Kutta stage.

The column pass takes a tile to physical space, forms the flux there, and brings it back. The row
pass finishes that transform, does the stage's arithmetic, and starts the next inverse transform.
Each works on one block at a time, which stays in cache, and each interprets a short program
(see `program.py`), so a new method or equation needs no compiled code.

Arrays are passed as addresses; `FourStep` owns them and sets the sizes in `GEOMETRY`.
"""

from typing import Any

import numba
import numpy as np

from parkdv.dm.kernels import pointwise
from parkdv.dm.kernels import simd as v
from parkdv.dm.kernels.compiler import kernel, subroutine
from parkdv.dm.layout import TILE
from parkdv.runtime.arrays import FloatArray, IntArray

GEOMETRY = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("n1", "tiles", "first_row", "execute"),
            *("column_forward", "column_backward", "row_forward", "row_backward"),
            *("field_bytes", "line_bytes", "rows", "row_tile_bytes", "row_bytes"),
            *("coarse_twiddles", "fine_twiddles", "modes", "point_tile_bytes"),
        )
    ]
)

# Opcodes of the row pass. An instruction is (opcode, address, bytes per row, argument), with one
# real coefficient beside it. Zero bytes per row means an offset into the thread's scratch space.
RECEIVE, DIFFERENTIATE, EMIT, SUM, ADD, NEST, TIMES = range(7)
# What a field is multiplied by in the column pass.
BY_ONE, BY_FIELD, BY_PROFILE, BY_SQUARE = range(4)
# Which norm a SUM adds to.
NO_NORM, SOLUTION_NORM, ERROR_NORM = range(3)

NOTES, SCRATCH_ROWS = 1024, 2
"""The bytes, and then the rows, at the start of the scratch space that the row pass keeps."""
LONGEST_SUM = 63
"""The most instructions in one sum: their addresses must fit in the notes."""

_RUN = TILE * 16
"""Bytes in one row of a tile: two vectors."""

_geometry, _integer = numba.from_dtype(GEOMETRY)[::1], numba.int64
_table, _coefficients = numba.int64[:, ::1], numba.float64[::1]


@subroutine
def _piece(places: IntArray, k: int, tile: int, offset: int) -> int:
    """Row k₁ = k of a tile. `places` has its address in tile 0, and the bytes to the next."""
    return places[k, 0] + tile * places[k, 1] + offset  # type: ignore[no-any-return]


@subroutine
def _pack(n1: int, places: IntArray, tile: int, offset: int, lines: int, stride: int) -> None:
    """Half spectra of 16 real columns → whole spectra of 8 complex ones, column + i·next column."""
    for k in range(n1 // 2 + 1):
        piece = _piece(places, k, tile, offset)
        low, high = v.load(piece), v.load(piece + v.BYTES)
        a, ib = v.evens(low, high), v.times_i(v.odds(low, high))
        direct, mirrored = v.add(a, ib), v.conjugate(v.subtract(a, ib))
        if k == 0 or 2 * k == n1:
            v.scatter(lines + 16 * k, stride, v.lanewise(v.add(direct, mirrored), v.fill(0.5)))
        else:
            v.scatter(lines + 16 * k, stride, direct)
            v.scatter(lines + 16 * (n1 - k), stride, mirrored)


@subroutine
def _unpack(n1: int, places: IntArray, tile: int, offset: int, lines: int, stride: int) -> None:
    """Twice the inverse of `_pack`."""
    for k in range(n1 // 2 + 1):
        direct = v.gather(lines + 16 * k, stride)
        mirrored = v.conjugate(v.gather(lines + 16 * (n1 - k if k else 0), stride))
        a, b = v.add(direct, mirrored), v.times_i(v.subtract(mirrored, direct))
        piece = _piece(places, k, tile, offset)
        v.store(piece, v.weave_low(a, b))
        v.store(piece + v.BYTES, v.weave_high(a, b))


@subroutine
def form_flux(
    field: int,
    flux: int,
    values: int,
    line: int,
    length: int,
    offset: int,
    code: IntArray,
    c: FloatArray,
) -> None:
    """One field's flux, from values that lie `line` bytes apart. `offset` is into the profiles.

    A row of `code` is (the flux's field, first factor's line, BY_…, second factor). The fields'
    lines come first, then the flux's own, and then the registers of `pointwise`.
    """
    is_first = True
    for j in range(len(code)):
        if code[j, 0] != field:
            continue
        first, kind, factor = values + code[j, 1] * line, code[j, 2], v.fill(c[j])
        second = code[j, 3] + offset if kind == BY_PROFILE else values + code[j, 3] * line
        for at in range(0, length, v.BYTES):
            term = factor if kind == BY_ONE else v.lanewise(factor, v.load(second + at))
            if kind == BY_SQUARE:
                term = v.lanewise(term, v.load(second + at))
            term = v.lanewise(term, v.load(first + at))
            v.store(flux + at, term if is_first else v.add(term, v.load(flux + at)))
        is_first = False
    for at in range(0, length if is_first else 0, v.BYTES):
        v.store(flux + at, v.fill(0.0))


@subroutine
def has_formulas(code: IntArray) -> bool:
    """Such a program has one field. Any second line only carries its source to the row pass."""
    return len(code) > 0 and code[0, 0] == pointwise.POINTWISE


@kernel(_integer, _integer, _integer, _geometry, _table, _integer, _table, _coefficients)
def column_pass(
    start: int,
    stop: int,
    scratch: int,
    geometry: Any,
    places: IntArray,
    fields: int,
    code: IntArray,
    c: FloatArray,
) -> None:
    """Replace each field in these tiles by its flux, a sum of products."""
    g = geometry[0]
    line = g.line_bytes
    values = scratch + 8 * fields * line
    flux = values + fields * line
    inputs = 1 if has_formulas(code) else fields
    for t in range(start, stop):
        for f in range(inputs):
            _pack(g.n1, places, t, f * g.field_bytes, scratch + 8 * f * line, line)
        for pair in range(8):
            for f in range(inputs):
                spectrum = scratch + (8 * f + pair) * line
                v.execute(g.execute, g.column_backward, spectrum, values + f * line)
            offset = (8 * t + pair) * line
            pointwise.run(code, c, values, flux + line, line, 16 * g.n1, offset)
            for f in range(fields):
                form_flux(f, flux, values, line, 16 * g.n1, offset, code, c)
                v.execute(g.execute, g.column_forward, flux, scratch + (8 * f + pair) * line)
        for f in range(fields):
            _unpack(g.n1, places, t, f * g.field_bytes, scratch + 8 * f * line, line)


@kernel(_integer, _integer, _integer, _geometry, _table, _integer, numba.boolean)
def point_pass(
    start: int, stop: int, scratch: int, geometry: Any, places: IntArray, points: int, inverse: bool
) -> None:
    """The column transform alone, between the first field's tiles and tiles of point values."""
    g = geometry[0]
    line = g.line_bytes
    values = scratch + 8 * line
    for t in range(start, stop):
        physical = points + t * g.point_tile_bytes
        if inverse:
            _pack(g.n1, places, t, 0, scratch, line)
            for pair in range(8):
                v.execute(g.execute, g.column_backward, scratch + pair * line, values + pair * line)
            for n in range(g.n1):
                v.store(physical + n * v.BYTES, v.gather(values + 16 * n, line))
        else:
            for n in range(g.n1):
                v.scatter(values + 16 * n, line, v.load(physical + n * v.BYTES))
            for pair in range(8):
                v.execute(g.execute, g.column_forward, values + pair * line, scratch + pair * line)
            _unpack(g.n1, places, t, 0, scratch, line)


@subroutine
def _twiddle(g: Any, row: int, field: int, buffer: int, inverse: bool) -> None:
    """Move a row between the tiles and a buffer, times exp(∓2πi n₂k₁/N) in two factors."""
    tile = g.rows + field * g.field_bytes + row * _RUN
    coarse, fine = g.coarse_twiddles + 16 * row * g.tiles, g.fine_twiddles + row * _RUN
    fine_low, fine_high = v.load(fine), v.load(fine + v.BYTES)
    for t in range(g.tiles):
        factor = v.repeat(coarse + 16 * t)
        low, high = v.multiply(factor, fine_low), v.multiply(factor, fine_high)
        source, target = tile + t * g.row_tile_bytes, buffer + t * _RUN
        # The processor cannot foresee this stride, so ask now for the next row's piece.
        v.prefetch(source + _RUN)
        v.prefetch(source + _RUN + v.BYTES)
        if inverse:
            source, target, low, high = target, source, v.conjugate(low), v.conjugate(high)
        v.store(target, v.multiply(low, v.load(source)))
        v.store(target + v.BYTES, v.multiply(high, v.load(source + v.BYTES)))


@subroutine
def locate(code: IntArray, j: int, row: int, scratch: int) -> int:
    return code[j, 1] + (row * code[j, 2] if code[j, 2] else scratch)  # type: ignore[no-any-return]


@subroutine
def sum_row(
    length: int, row: int, scratch: int, code: IntArray, c: FloatArray, first: int, last: int
) -> float:
    """One row of Σ weight · (Σ coefficient · array), stored; returns its squared norm if asked.

    The open bracket fills the registers of AVX2, so the closed ones are summed in scratch space.
    """
    target, zero = locate(code, first, row, scratch), v.fill(0.0)
    closed, squares, table = scratch, scratch + _RUN, scratch + 2 * _RUN
    for j in range(first + 1, last):
        v.store_address(table + 8 * (j - first), locate(code, j, row, scratch))
    v.store(squares, zero)
    for at in range(0, length, _RUN):
        low = high = zero
        any_closed = False
        for j in range(np.uint64(first + 1), np.uint64(last)):
            address = v.load_address(table + 8 * (np.int64(j) - first)) + at
            if code[j, 0] == ADD:
                low = v.add(low, v.lanewise(v.fill(c[j]), v.load(address)))
                high = v.add(high, v.lanewise(v.fill(c[j]), v.load(address + v.BYTES)))
                continue
            low, high = (
                v.multiply(v.load(address), low),
                v.multiply(v.load(address + v.BYTES), high),
            )
            if code[j, 0] == TIMES:
                if any_closed:
                    low, high = v.add(low, v.load(closed)), v.add(high, v.load(closed + v.BYTES))
                v.store(closed, low)
                v.store(closed + v.BYTES, high)
                low, high, any_closed = zero, zero, True
        if any_closed:
            low, high = v.add(low, v.load(closed)), v.add(high, v.load(closed + v.BYTES))
        v.store(target + at, low)
        v.store(target + at + v.BYTES, high)
        if code[first, 3] != NO_NORM:
            both = v.add(v.lanewise(low, low), v.lanewise(high, high))
            v.store(squares, v.add(v.load(squares), both))
    return v.total(v.load(squares))  # type: ignore[no-any-return]


@kernel(_integer, _integer, _integer, _geometry, _table, _coefficients)
def row_pass(
    start: int, stop: int, scratch: int, geometry: Any, code: IntArray, c: FloatArray
) -> tuple[float, float]:
    """Run a program on these rows. Returns their part of Σ|solution|² and of Σ|error|²."""
    g = geometry[0]
    length = g.tiles * _RUN
    # Only FFTW writes to `transformed`, so its padding stays zero.
    gathered, transformed = scratch + NOTES, scratch + NOTES + g.row_bytes
    solution = error = 0.0
    for row in range(start, stop):
        k1 = g.first_row + row
        j = 0
        while j < len(code):
            opcode, argument = code[j, 0], code[j, 3]
            address = locate(code, j, row, scratch)
            after = j + 1
            if opcode == SUM:
                while after < len(code) and code[after, 0] > SUM:
                    after += 1
                squares = sum_row(length, row, scratch, code, c, j, after)
                squares *= 1 if k1 == 0 or 2 * k1 == g.n1 else 2
                solution += squares if argument == SOLUTION_NORM else 0.0
                error += squares if argument == ERROR_NORM else 0.0
            elif opcode == EMIT:
                if k1 == 0 and c[j] != 0:
                    # Take the background from mode zero of a copy. The spectrum must stay.
                    for at in range(0, length, v.BYTES):
                        v.store(gathered + at, v.load(address + at))
                    v.lower(gathered, c[j])
                    address = gathered
                v.execute(g.execute, g.row_backward, address, transformed)
                _twiddle(g, row, argument, transformed, True)
            else:
                _twiddle(g, row, argument, gathered, False)
                v.execute(g.execute, g.row_forward, gathered, transformed)
                # A DIFFERENTIATE follows its RECEIVE, and holds the highest mode to keep.
                derivative = after < len(code) and code[after, 0] == DIFFERENTIATE
                for at in range(0, length, v.BYTES):
                    value = v.lanewise(v.load(transformed + at), v.fill(c[j]))
                    if derivative:
                        modes = v.clip(v.add(v.load(g.modes + at), v.fill(float(k1))), c[after])
                        value = v.lanewise(modes, v.times_i(value))
                    v.store(address + at, value)
                after += derivative
            j = after
    return solution, error
