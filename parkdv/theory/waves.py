"""Oscillatory integrals ∫a(κ) e^(iκx) dκ at many x at once: Gauss rules and a non-uniform FFT."""

from collections.abc import Callable

import numpy as np

from parkdv.runtime.arrays import ComplexArray, FloatArray, IntArray
from parkdv.runtime.errors import InputError
from parkdv.theory.panels import gauss_rule

_SHORT_ORDER, _SHORT_PHASE = 24, 16.0
_LONG_ORDER, _LONG_PHASE = 64, 140.0
"""Points on a panel, and the radians that the integrand may turn through on it."""

_MAX_PHASE = 5e7  # radians in all, or 8 million wavelengths; more would not fit in memory
_WIDTH = 16  # grid points under the kernel, each of which gains about a digit
_SHAPE = 2.3 * _WIDTH  # the kernel's β, suited to a grid that is oversampled twice
_BLOCK = 2**14  # points handled at once, which bounds the size of the stencils


def oscillatory_rule(
    edges: FloatArray, rate: Callable[[FloatArray], FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """A rule for a function resolved on `edges` times a wave whose phase has slope ≤ rate(κ).

    `rate` must not decrease with κ.
    """
    phases = np.diff(edges) * rate(edges[1:])
    if not phases.sum() <= _MAX_PHASE:
        raise InputError(
            f"the exact solution has {phases.sum() / (2 * np.pi):.1e} waves to sum there, too many "
            "to hold. Ask for an earlier time, or for points nearer the core."
        )
    rules = [
        gauss_rule(np.linspace(left, right, int(phase / _LONG_PHASE) + 2), _LONG_ORDER)
        if phase > _SHORT_PHASE
        else gauss_rule(np.array([left, right]), _SHORT_ORDER)
        for left, right, phase in zip(edges[:-1], edges[1:], phases, strict=True)
    ]
    return np.concatenate([rule[0] for rule in rules]), np.concatenate([rule[1] for rule in rules])


def sum_waves(kappa: FloatArray, amplitudes: ComplexArray, x: FloatArray) -> ComplexArray:
    """Σ_j amplitudes[m, j] e^(iκ_j x) for each row m and each x, to about 1e-14 of Σ|amplitudes|.

    The amplitudes are spread onto a uniform grid in κ, transformed, and interpolated to x, each
    time with a Kaiser–Bessel kernel whose effect is divided out. The cost is linear in κ and in x.
    """
    from scipy import fft

    if x.size <= 16:
        return np.stack([amplitudes @ np.exp(1j * kappa * point) for point in x], axis=1)
    x_centre, kappa_centre = (x.max() + x.min()) / 2, (kappa.max() + kappa.min()) / 2
    amplitudes = amplitudes * np.exp(1j * kappa * x_centre)
    x, kappa = x - x_centre, kappa - kappa_centre
    step = np.pi / (2 * max(np.abs(x).max(), 1.0))
    half = int(kappa.max() / step) + _WIDTH
    size = fft.next_fast_len(4 * half)
    modes = np.arange(-half, half + 1)

    grid = np.zeros((len(amplitudes), size), dtype=np.complex128)
    for start in range(0, kappa.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        index, weights = _stencil(kappa[block] / step)
        covered = np.arange(index.min(), index.max() + 1)
        index = (index - covered[0]).ravel()
        for row, values in zip(grid, amplitudes[:, block], strict=True):
            row.real[covered] += np.bincount(index, (weights * values.real[:, None]).ravel())
            row.imag[covered] += np.bincount(index, (weights * values.imag[:, None]).ravel())
    grid[:, modes] /= _kernel_transform(2 * np.pi * modes / size)
    grid = fft.ifft(grid, norm="forward", overwrite_x=True)

    sums = np.empty((len(amplitudes), x.size), dtype=np.complex128)
    for start in range(0, x.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        index, weights = _stencil(x[block] * (step * size / (2 * np.pi)))
        shift = np.exp(1j * kappa_centre * x[block]) / _kernel_transform(x[block] * step)
        sums[:, block] = np.einsum("mjw,jw->mj", grid[:, index], weights) * shift
    return sums


def _stencil(position: FloatArray) -> tuple[IntArray, FloatArray]:
    """The grid points about each position, and the kernel sinh(βs)/s, s = √(1 − z²), at them."""
    index = np.ceil(position - _WIDTH / 2).astype(np.int64)[:, None] + np.arange(_WIDTH)
    s = np.sqrt(np.maximum(1 - ((index - position[:, None]) / (_WIDTH / 2)) ** 2, 1e-20))
    return index, np.sinh(_SHAPE * s) / s


def _kernel_transform(angle: FloatArray) -> FloatArray:
    """The kernel's Fourier transform, for |angle| ≤ π/2 radians per grid point."""
    from scipy.special import i0

    return np.asarray(np.pi * _WIDTH / 2 * i0(np.sqrt(_SHAPE**2 - (angle * _WIDTH / 2) ** 2)))
