"""Compiled loops outside the stages: weights, sums over modes, and searches over points.

Each sees one rank's part and allocates nothing of a field's size. A loop over modes takes
`modes`, the mode numbers of row k₁ = 0, and the k₁ of its own first row.
"""

import math

import numba
import numpy as np

from parkdv.dm.kernels.compiler import kernel, subroutine
from parkdv.dm.layout import TILE
from parkdv.runtime.arrays import ComplexArray, FloatArray

_integer, _real, _reals = numba.int64, numba.float64, numba.float64[::1]
_spectrum = numba.complex128[:, ::1]
_REASSOCIATE = {"reassoc", "contract", "nsz"}
_INVERSE_FACTORIALS = np.array([1 / math.factorial(n) for n in range(24)])


@kernel(numba.float64[:, :, ::1], _reals, _integer, numba.boolean)
def reorder(tiled: FloatArray, natural: FloatArray, n2: int, to_natural: bool) -> None:
    """Copy between natural order and (tile, line, column in tile), whose padding is zero."""
    lines = len(natural) // n2
    for block in range(0, lines, 8):
        for tile in range((n2 + TILE - 1) // TILE):
            columns = min(TILE, n2 - tile * TILE)
            for line in range(block, min(block + 8, lines)):
                start = np.uint64(line * n2 + tile * TILE)
                if to_natural:
                    for b in range(columns):
                        natural[start + np.uint64(b)] = tiled[tile, line, b]
                else:
                    for b in range(TILE):
                        tiled[tile, line, b] = natural[start + np.uint64(b)] if b < columns else 0.0


@kernel(_spectrum, _real, _integer, numba.complex128[:, :, ::1], fastmath={"contract"})
def phi_functions(linear: ComplexArray, step: float, lowest: int, out: ComplexArray) -> None:
    """out[j] = φ_(lowest + j)(step · linear), where φ₀ = exp and φ_(k+1)(z) = (φ_k(z) − 1/k!)/z."""
    highest = lowest + len(out) - 1
    for row in range(linear.shape[0]):
        for column in range(linear.shape[1]):
            z = step * linear[row, column]
            square = z.real * z.real + z.imag * z.imag
            # The weights stay complex: dispersion makes the linear part imaginary.
            if square < 1:
                # The recurrence cancels near zero, so sum the series and run it downwards.
                phi = 0j
                for k in range(highest + 17, lowest - 1, -1):
                    phi = phi * z + _INVERSE_FACTORIALS[k]
                    if k <= highest:
                        out[k - lowest, row, column] = phi
            else:
                # Flushing what has decayed past 1e-87 keeps slow subnormal numbers out of a step.
                size = math.exp(z.real) if z.real > -200 else 0.0
                phi = complex(size * math.cos(z.imag), size * math.sin(z.imag))
                inverse = complex(z.real / square, -z.imag / square)
                for k in range(highest + 1):
                    if k >= lowest:
                        out[k - lowest, row, column] = phi
                    phi = (phi - _INVERSE_FACTORIALS[k]) * inverse


@subroutine
def _multiplicity(k1: int, n1: int) -> float:
    """The rows k₁ = 0 and N₁/2 hold their own conjugates; every other row stands for two."""
    return 1.0 if k1 == 0 or 2 * k1 == n1 else 2.0


@kernel(_spectrum, _spectrum, _reals, _integer, _integer, fastmath=_REASSOCIATE)
def inner_products(
    a: ComplexArray, b: ComplexArray, modes: FloatArray, first: int, n1: int
) -> tuple[float, float, float, float]:
    """⟨a, a⟩, ⟨a, b⟩, ⟨a′, a′⟩ and ⟨a′, b⟩ as means over a box of length 2π."""
    aa = ab = dada = dab = 0.0
    for row in range(a.shape[0]):
        weight = _multiplicity(first + row, n1)
        for column in range(a.shape[1]):
            p, q, mode = a[row, column], b[row, column], modes[column] + (first + row)
            square = weight * (p.real * p.real + p.imag * p.imag)
            aa += square
            dada += square * mode * mode
            ab += weight * (p.real * q.real + p.imag * q.imag)
            dab += weight * mode * (p.real * q.imag - p.imag * q.real)
    return aa, ab, dada, dab


@kernel(_spectrum, _spectrum, _reals, _integer, _integer, _real, _reals, fastmath=_REASSOCIATE)
def derivatives(
    a: ComplexArray,
    b: ComplexArray,
    modes: FloatArray,
    first: int,
    n1: int,
    angle: float,
    out: FloatArray,
) -> None:
    """a and five derivatives, then b and two derivatives, at one point of a box of length 2π."""
    cosines, sines = np.cos(modes * angle), np.sin(modes * angle)
    a0 = a1 = a2 = a3 = a4 = a5 = b0 = b1 = b2 = 0.0
    for row in range(a.shape[0]):
        k1 = first + row
        turn = _multiplicity(k1, n1) * complex(math.cos(k1 * angle), math.sin(k1 * angle))
        for column in range(a.shape[1]):
            phase = turn * complex(cosines[column], sines[column])
            p, q, m = a[row, column] * phase, b[row, column] * phase, modes[column] + k1
            m2 = m * m
            a0 += p.real
            a1 -= p.imag * m
            a2 -= p.real * m2
            a3 += p.imag * m * m2
            a4 += p.real * m2 * m2
            a5 -= p.imag * m * m2 * m2
            b0 += q.real
            b1 -= q.imag * m
            b2 -= q.real * m2
    for j, value in enumerate((a0, a1, a2, a3, a4, a5, b0, b1, b2)):
        out[j] = value


@kernel(_spectrum, _reals, _integer, _integer, _real, _reals)
def band_sums(
    a: ComplexArray, modes: FloatArray, first: int, n1: int, highest: float, out: FloatArray
) -> None:
    """Σ|a| in equal bands of |mode| up to `highest`; the last band takes what lies beyond."""
    out[:] = 0
    scale = len(out) / highest
    for row in range(a.shape[0]):
        weight = _multiplicity(first + row, n1)
        for column in range(a.shape[1]):
            p = a[row, column]
            band = min(int(abs(modes[column] + (first + row)) * scale), len(out) - 1)
            out[band] += weight * math.sqrt(p.real * p.real + p.imag * p.imag)


@kernel(_reals, _integer, _integer, _real, _integer)
def extent(
    values: FloatArray, first: int, size: int, level: float, margin: int
) -> tuple[int, int, float]:
    """The lowest and highest place where |value| > level, and the most within `margin` of an end.

    values[0] is at place `first`, and places wrap round at `size`.
    """
    lowest, highest, edge = size, -1, 0.0
    for j in range(len(values)):
        place = first + j if first + j < size else first + j - size
        magnitude = abs(values[j])
        if magnitude > level:
            lowest, highest = min(lowest, place), max(highest, place)
        if place < margin or place >= size - margin:
            edge = max(edge, magnitude)
    return lowest, highest, edge
