"""Band-limited interpolation of samples at x_j = start + j·spacing."""

from functools import cache
from math import comb, isqrt
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from parkdv.runtime.arrays import FloatArray, IntArray
from parkdv.runtime.errors import InputError

__all__ = ["Interpolant"]

# A stencil of half-width m is exact to exp(−β) for wavenumbers up to 1 − β/(πm) of the Nyquist.
_BETA = 34.0
_NARROW = 22  # reaches one half, which is all there is after oversampling by two
HALO = 96  # reaches 0.88
_DEGREE = 17  # of the polynomials that give a stencil's weights to round-off

_FEW_POINTS = 64  # up to here, direct sums cost less than one transform
_BATCH = 1024  # points whose polynomials fit in cache together
_BLOCK = 64  # points for which BLAS wakes no threads, which takes milliseconds on a busy machine
_SLICE = 2**18


class Interpolant:
    """The trigonometric polynomial through N samples, with period N·spacing.

    The Nyquist mode of an even N is a cosine. The error is below 1e-13 of the largest value.
    """

    def __init__(self, values: ArrayLike, start: float, spacing: float) -> None:
        samples = np.asarray(values, dtype=np.float64)
        self.size, self.start, self.spacing = len(samples), start, spacing
        # f(x) = Re Σ c_k exp(iκ_k(x − start)), with c padded to a rectangle for _sum_modes.
        count = self.size // 2 + 1
        width = isqrt(count) + 1
        self._modes = np.zeros((-(-count // width), width), dtype=np.complex128)
        c = self._modes.reshape(-1)[:count]
        c[:] = np.fft.rfft(samples, norm="forward")
        c[1 : (self.size + 1) // 2] *= 2
        self._fine: tuple[int, FloatArray] | None = None

    def __call__(self, x: ArrayLike, derivative: int = 0) -> FloatArray:
        """The interpolant or a derivative at any real x: a number, or an array of any shape."""
        if derivative not in range(4):
            raise InputError(f"there is no derivative {derivative!r}. Ask for 0, 1, 2 or 3.")
        points = _finite(x)
        evaluate = self._sum_modes if points.size <= _FEW_POINTS else self._from_fine_grid
        return evaluate(points.ravel(), int(derivative)).reshape(points.shape)[()]

    def _sum_modes(self, x: FloatArray, derivative: int) -> FloatArray:
        """With k = k₁ + k₂ the sum is a matrix product, and needs only 2√N exponentials a point."""
        node, offset = _locate(x, self.start, self.spacing, self.size)
        rows, width = self._modes.shape
        k1, k2 = width * np.arange(rows)[:, None], np.arange(width)[:, None]
        # Whole turns are removed in integers, so that the phases stay accurate at any N.
        wave1, wave2 = (
            np.exp(2j * np.pi / self.size * (k * node % self.size + k * offset)) for k in (k1, k2)
        )
        unit = 2j * np.pi / (self.size * self.spacing)
        total = np.zeros(len(x))
        for r in range(derivative + 1):
            inner = self._modes @ ((unit * k2) ** r * wave2)
            outer = (unit * k1) ** (derivative - r) * wave1
            total += comb(derivative, r) * (outer * inner).real.sum(axis=0)
        return total

    def _from_fine_grid(self, x: FloatArray, derivative: int) -> FloatArray:
        if self._fine is None or self._fine[0] != derivative:
            self._fine = None  # free one large array before making the next
            c = self._modes.reshape(-1)[: self.size // 2 + 1] / 2
            c[0] *= 2
            if derivative:
                c *= (2 * np.pi / (self.size * self.spacing) * np.arange(len(c))) ** derivative
                c *= 1j**derivative
            fine = np.fft.irfft(c, 2 * self.size, norm="forward")
            self._fine = derivative, np.pad(fine, _NARROW, mode="wrap")
        node, offset = _locate(x, self.start, self.spacing / 2, 2 * self.size)
        return _apply_stencil(self._fine[1], node, offset, _NARROW)


class Sliceable(Protocol):
    """Samples that can be read a slice at a time, such as an h5py dataset or a memory map."""

    def __len__(self) -> int: ...

    def __getitem__(self, where: slice, /) -> ArrayLike: ...


class SlicedInterpolant:
    """Interpolation that reads only the samples within HALO of the points asked for.

    Beyond their ends the samples repeat, or are zero if not `periodic`. Points on the samples get
    exact copies. Elsewhere the error is 1e-13 for wavenumbers up to 0.88 of the Nyquist.
    """

    def __init__(
        self, samples: Sliceable, start: float, spacing: float, periodic: bool = True
    ) -> None:
        self.samples, self.start, self.spacing, self.periodic = samples, start, spacing, periodic
        self.size = len(samples)

    def __call__(self, x: ArrayLike) -> FloatArray:
        """The interpolant at any real x: a number, or an array of any shape."""
        points = _finite(x)
        flat, first, last = points.ravel(), self.start, self.start + self.size * self.spacing
        if not self.periodic:
            reach = 2 * HALO * self.spacing
            flat = np.clip(flat, first - reach, last + reach)
        node, offset = _locate(flat, first, self.spacing, self.size if self.periodic else None)
        rounding = 4 * np.spacing(max(abs(first), abs(last))) / self.spacing
        result = np.empty(len(flat))
        order = np.argsort(node // _SLICE, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(node[order] // _SLICE)) + 1):
            if not len(group):
                continue
            low = int(node[group].min())
            window = self._read(low - HALO, int(node[group].max()) + HALO + 1)
            result[group] = window[node[group] - low + HALO]
            between = group[np.abs(offset[group]) > rounding]
            result[between] = _apply_stencil(window, node[between] - low, offset[between], HALO)
        return result.reshape(points.shape)[()]

    def _read(self, low: int, high: int) -> FloatArray:
        window = np.zeros(high - low)
        for origin in range(low - low % self.size, high, self.size):
            if self.periodic or origin == 0:
                a, b = max(low, origin), min(high, origin + self.size)
                window[a - low : b - low] = self.samples[a - origin : b - origin]
        return window


def _finite(x: ArrayLike) -> FloatArray:
    points = np.asarray(x)
    if points.dtype.kind not in "iuf" or not np.isfinite(points).all():
        raise InputError("cannot interpolate at a point that is not a finite real number.")
    return points.astype(np.float64, copy=False)


def _locate(
    x: FloatArray, start: float, spacing: float, size: int | None
) -> tuple[IntArray, FloatArray]:
    """The nearest sample, modulo `size` if given, and the offset from it in spacings."""
    # In double precision, x − start loses the last digits of a small x in a long box.
    position = (x.astype(np.longdouble) - start) / spacing
    node = np.rint(position.astype(np.float64))
    offset = np.clip((position - node).astype(np.float64), -0.5, 0.5)
    return (node if size is None else node % size).astype(np.int64), offset


@cache
def stencil_weights(half_width: int) -> FloatArray:
    """Chebyshev coefficients, in twice the offset, of each weight of a windowed-sinc stencil."""
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    distance = nodes[:, None] / 2 - np.arange(-half_width, half_width + 1)
    u = (distance / (half_width + 0.5)) ** 2
    window = np.exp(-_BETA * u / (1 + np.sqrt(1 - u)))
    return np.asarray(chebyshev.chebfit(nodes, np.sinc(distance) * window, _DEGREE))


def _apply_stencil(
    padded: FloatArray, node: IntArray, offset: FloatArray, half_width: int
) -> FloatArray:
    """Interpolate samples that carry `half_width` more at each end."""
    stencils = sliding_window_view(padded, 2 * half_width + 1)
    weights = stencil_weights(half_width).T
    result = np.empty(len(node))
    for first in range(0, len(node), _BATCH):
        part = slice(first, first + _BATCH)
        basis = chebyshev.chebvander(2 * offset[part], _DEGREE)
        blocks = np.split(node[part], range(_BLOCK, len(basis), _BLOCK))
        series = np.concatenate([stencils[block] @ weights for block in blocks])
        result[part] = np.einsum("pd,pd->p", series, basis)
    return result
