"""Whole steps on a small grid, which interpret the programs of `passes.py` with one FFT each way.

The N real values are transformed as M = N/2 complex ones, z_n = u_2n + i·u_(2n+1). With
t = i·exp(2πik/N), their coefficients are

    z_k = (û_k + û_(k+M)) + t(û_k − û_(k+M)),    conj z_(M−k) = (û_k + û_(k+M)) − t(û_k − û_(k+M)).

Modes k and k + M lie in the two halves of one row of a spectrum. `Direct` owns the arrays.
"""

import math
from typing import Any

import numba
import numpy as np

from parkdv.dm.kernels import passes, pointwise
from parkdv.dm.kernels import simd as v
from parkdv.dm.kernels.compiler import kernel, subroutine
from parkdv.runtime.arrays import ComplexArray, FloatArray, IntArray

GEOMETRY = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("n1", "n2", "fields", "execute", "forward", "backward"),
            *("scratch", "lines", "line_bytes", "twiddles", "modes"),
        )
    ]
)

_geometry, _integer, _real = numba.from_dtype(GEOMETRY)[::1], numba.int64, numba.float64
_table, _reals, _integers = numba.int64[:, ::1], numba.float64[::1], numba.int64[::1]
_spectrum = numba.complex128[:, ::1]
_column = _table, numba.float64[:, ::1], _reals


@subroutine
def _fold(g: Any, spectrum: int, line: int, background: float) -> None:
    """From a spectrum, less a constant, to z."""
    half, stride, end = 8 * g.n2, 16 * g.n1, line + 8 * g.n1 * g.n2
    for k1 in range(g.n1 // 2 + 1):
        row, twiddles = spectrum + 2 * half * k1, g.twiddles + half * k1
        for at in range(0, half, v.BYTES):
            a, b = v.load(row + at), v.load(row + half + at)
            both, turned = v.add(a, b), v.multiply(v.load(twiddles + at), v.subtract(a, b))
            k = 16 * k1 + g.n1 * at
            v.scatter(end - k, -stride, v.conjugate(v.subtract(both, turned)))
            v.scatter(line + k, stride, v.add(both, turned))
    v.lower(line, background)
    v.lower(line + 8, background)


@subroutine
def _unfold(g: Any, line: int, spectrum: int, scale: float, highest: float) -> None:
    """From z to twice the spectrum, times `scale`. Unless `highest` is zero, it is differentiated
    too, and higher modes are dropped."""
    half, stride, end = 8 * g.n2, 16 * g.n1, line + 8 * g.n1 * g.n2
    v.store(end, v.load(line))
    factor = v.fill(scale)
    for k1 in range(g.n1 // 2 + 1):
        row, twiddles, shift = spectrum + 2 * half * k1, g.twiddles + half * k1, v.fill(float(k1))
        for at in range(0, half, v.BYTES):
            k = 16 * k1 + g.n1 * at
            p, q = v.gather(line + k, stride), v.conjugate(v.gather(end - k, -stride))
            both = v.add(p, q)
            turned = v.multiply(v.conjugate(v.load(twiddles + at)), v.subtract(p, q))
            a, b = (
                v.lanewise(factor, v.add(both, turned)),
                v.lanewise(factor, v.subtract(both, turned)),
            )
            if highest:
                low, high = v.load(g.modes + at), v.load(g.modes + half + at)
                a = v.lanewise(v.clip(v.add(low, shift), highest), v.times_i(a))
                b = v.lanewise(v.clip(v.add(high, shift), highest), v.times_i(b))
            v.store(row + at, a)
            v.store(row + half + at, b)


@kernel(_geometry, _spectrum, _real)
def backward(geometry: Any, spectrum: ComplexArray, background: float) -> None:
    """From a spectrum, less a constant, to the first field's values."""
    g = geometry[0]
    _fold(g, np.int64(spectrum.ctypes.data), g.lines, background)  # type: ignore[arg-type]
    v.execute(g.execute, g.backward, g.lines, g.lines + g.fields * g.line_bytes)


@kernel(_geometry, _spectrum)
def forward(geometry: Any, spectrum: ComplexArray) -> None:
    g = geometry[0]
    v.execute(g.execute, g.forward, g.lines + g.fields * g.line_bytes, g.lines)
    _unfold(g, g.lines, np.int64(spectrum.ctypes.data), 0.5 / (g.n1 * g.n2), 0.0)  # type: ignore[arg-type]


@subroutine
def _squares(address: int, length: int) -> float:
    total = v.fill(0.0)
    for at in range(address, address + length, v.BYTES):
        total = v.add(total, v.lanewise(v.load(at), v.load(at)))
    return v.total(total)  # type: ignore[no-any-return]


@kernel(_geometry, _table, _reals)
def row_pass(geometry: Any, code: IntArray, c: FloatArray) -> tuple[float, float]:
    """Run a program on all rows as if they were one. Returns Σ|solution|² and Σ|error|²."""
    g = geometry[0]
    row = 16 * g.n2
    length, solution, error, j = row * (g.n1 // 2 + 1), 0.0, 0.0, 0
    while j < len(code):
        opcode, argument, after = code[j, 0], code[j, 3], j + 1
        address = passes.locate(code, j, 0, g.scratch)
        if opcode == passes.SUM:
            while after < len(code) and code[after, 0] > passes.SUM:
                after += 1
            squares = passes.sum_row(length, 0, g.scratch, code, c, j, after)
            if argument != passes.NO_NORM:
                # The rows k₁ = 0 and N₁/2 hold their own conjugates, and the others stand for two.
                squares = 2 * squares - _squares(address, row)
                squares -= _squares(address + length - row, row) if g.n1 % 2 == 0 else 0.0
            solution += squares if argument == passes.SOLUTION_NORM else 0.0
            error += squares if argument == passes.ERROR_NORM else 0.0
        elif opcode == passes.EMIT:
            _fold(g, address, g.lines + argument * g.line_bytes, c[j])
        else:
            derivative = after < len(code) and code[after, 0] == passes.DIFFERENTIATE
            highest = c[after] if derivative else 0.0
            _unfold(g, g.lines + argument * g.line_bytes, address, c[j], highest)
            after += derivative
        j = after
    return solution, error


@subroutine
def _column_pass(g: Any, inputs: int, code: IntArray, c: FloatArray) -> None:
    line, length = g.line_bytes, 8 * g.n1 * g.n2
    values, flux = g.lines + g.fields * line, g.lines + 2 * g.fields * line
    for f in range(inputs):
        v.execute(g.execute, g.backward, g.lines + f * line, values + f * line)
    pointwise.run(code, c, values, flux + line, line, length, 0)
    for f in range(g.fields):
        passes.form_flux(f, flux, values, line, length, 0, code, c)
        v.execute(g.execute, g.forward, flux, g.lines + f * line)


@kernel(_geometry, *_column, _table, _reals, _integers, _reals, numba.boolean)
def one_step(
    geometry: Any,
    column_code: IntArray,
    column_c: FloatArray,
    drift: FloatArray,
    code: IntArray,
    c: FloatArray,
    starts: IntArray,
    times: FloatArray,
    skips_first: bool,
) -> tuple[float, float]:
    """Row programs, which begin at `starts`, with a column pass at `times` before all but one."""
    g = geometry[0]
    solution = error = 0.0
    inputs = 1 if passes.has_formulas(column_code) else g.fields
    for j in range(int(skips_first), len(starts) - 1):
        if j:
            now = column_c[min(j, len(column_c) - 1)]
            for f in range(1, inputs + 1 if len(drift) else 0):
                now[len(now) - f] = -(drift[0] + drift[1] * (times[j] - drift[2]))
            _column_pass(g, inputs, column_code, now)
        squares = row_pass(geometry, code[starts[j] : starts[j + 1]], c[starts[j] : starts[j + 1]])
        solution, error = solution + squares[0], error + squares[1]
    return solution, error


@kernel(
    *(_geometry, *_column, _table, _reals, _spectrum, _table, _reals, _spectrum),
    *(_integers, _reals, _reals, numba.boolean, _real, _real, _integer, _real, _real, _real),
)
def many_steps(
    geometry: Any,
    column_code: IntArray,
    column_c: FloatArray,
    drift: FloatArray,
    code: IntArray,
    c: FloatArray,
    result: ComplexArray,
    next_code: IntArray,
    next_c: FloatArray,
    next_result: ComplexArray,
    starts: IntArray,
    nodes: FloatArray,
    times: FloatArray,
    skips_first: bool,
    time: float,
    step: float,
    count: int,
    least: float,
    share: float,
    background: float,
) -> tuple[int, float, float, float, float]:
    """See `Direct.run_many`."""
    taken, worst = 0, 0.0
    while True:
        for j in range(len(nodes)):
            times[j] = time + nodes[j] * step
        solution, error = one_step(
            geometry, column_code, column_c, drift, code, c, starts, times, skips_first or taken > 0
        )
        mean = result[0, 0].real if background else 0.0
        varying = solution - mean * mean
        allowed = max(least, share * varying)
        # A near thing is left to the caller, so that one rule decides it.
        if taken + 1 == count or not (error < 0.999 * allowed and solution < math.inf):
            return taken, time, math.sqrt(worst), solution, error
        taken, time, worst = taken + 1, time + step, max(worst, error / allowed)
        code, c, result, next_code, next_c, next_result = (
            next_code, next_c, next_result, code, c, result
        )  # fmt: skip
