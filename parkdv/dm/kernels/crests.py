"""Compiled searches for the crests of a field, between its points.

A resolved wave may have under three points to a wavelength, so its samples hide its height.
Round each point that could lie beside a crest, the field is therefore interpolated to round-off.

Each search sees some points with a halo at both ends. `weights` turns the samples round a point
into a polynomial in twice the offset from it. `places` is (the place of the first point after the
halo, the size at which places wrap). A `sign` of zero stands for crests of either sign.
"""

import numba
import numpy as np

from parkdv.dm.kernels.compiler import kernel, subroutine
from parkdv.runtime.arrays import FloatArray, IntArray

_real, _reals = numba.float64, numba.float64[::1]
_SEARCH = _reals, numba.float64[:, ::1], numba.int64[::1], _real, _real, _real
_FAST = {"reassoc", "contract", "nsz"}

_REACH, _PARTS = 1.1, 8
"""Neighbouring polynomials overlap a little, so that no crest falls between two. Each is searched
in this many parts."""
_BEND = 3.0
"""For any wavenumber, u_xx Δx² is at most this many times the nearby second differences."""


@subroutine
def _polynomial(c: FloatArray, t: float) -> tuple[float, float]:
    value = slope = 0.0
    for power in range(len(c) - 1, -1, -1):
        value, slope = value * t + c[power], slope * t + value
    return value, slope


@subroutine
def _crest_near(
    u: FloatArray, j: int, sign: float, level: float, weights: FloatArray, c: FloatArray
) -> tuple[float, float]:
    """The height and offset of the tallest crest of sign·u by point j; −∞ if under `level`."""
    height, offset, bend = -np.inf, 0.0, 0.0
    for i in range(j - 2, j + 3):
        bend = max(bend, _BEND * abs(u[i - 1] - 2 * u[i] + u[i + 1]))
    if sign * u[j] + bend / 8 < level or abs(u[j + 1] - u[j - 1]) / 2 > bend:
        return height, offset
    near = u[j - weights.shape[1] // 2 :]
    for power in range(len(c)):
        total = 0.0
        for i in range(weights.shape[1]):
            total += weights[power, i] * near[i]
        c[power] = sign * total
    for part in range(_PARTS):
        low, high = _REACH * (2 * part / _PARTS - 1), _REACH * (2 * (part + 1) / _PARTS - 1)
        if _polynomial(c, low)[1] > 0 >= _polynomial(c, high)[1]:
            for _ in range(24):  # bisection, to a height that is right to round-off
                middle = (low + high) / 2
                if _polynomial(c, middle)[1] > 0:
                    low = middle
                else:
                    high = middle
            top = _polynomial(c, low)[0]
            if top > max(height, level):
                height, offset = top, low / 2
    return height, offset


@kernel(*_SEARCH, _real, _real, _reals, fastmath=_FAST)
def tallest(
    u: FloatArray,
    weights: FloatArray,
    places: IntArray,
    sign: float,
    level: float,
    rival: float,
    tie: float,
    favoured: float,
    out: FloatArray,
) -> None:
    """Update `out`: the height and place of the tallest crest above `level`, and how many points
    stand above `rival` and their neighbours.

    Of crests within `tie` of each other, the positive one nearest to the place `favoured` wins.
    """
    halo, c = weights.shape[1] // 2, np.empty(len(weights))
    for j in range(halo, len(u) - halo):
        s = sign if sign else 1.0 if u[j] >= 0 else -1.0
        out[2] += s * u[j] > rival and s * u[j - 1] < s * u[j] >= s * u[j + 1]
        height, offset = _crest_near(u, j, s, max(level, out[0]) - 4 * tie, weights, c)
        if height > -np.inf:
            height -= 2 * tie * (s < 0 and not sign)
            place = (places[0] + j - halo) % places[1] + offset
            is_nearer = abs(place - favoured) < abs(out[1] - favoured)
            if height > out[0] + tie or (height > out[0] - tie and is_nearer):
                out[0], out[1] = height, place


@kernel(*_SEARCH, _reals, fastmath=_FAST)
def foremost(
    u: FloatArray,
    weights: FloatArray,
    places: IntArray,
    sign: float,
    level: float,
    direction: float,
    out: FloatArray,
) -> None:
    """Update `out`: direction × the place of the foremost crest above `level`, and its height."""
    halo, c = weights.shape[1] // 2, np.empty(len(weights))
    for count in range(len(u) - 2 * halo):
        j = len(u) - halo - 1 - count if direction > 0 else halo + count
        place = (places[0] + j - halo) % places[1]
        if direction * place + 1 > out[0]:
            s = sign if sign else 1.0 if u[j] >= 0 else -1.0
            height, offset = _crest_near(u, j, s, level, weights, c)
            if height > -np.inf and direction * (place + offset) > out[0]:
                out[0], out[1] = direction * (place + offset), height
