"""φ from a computed J, by dividing the transform of the tail's slope by that of Ai.

With y = θ + 4t̃ + 1, the slope Q(y) has the transform φ̂(κ) e^(iκ³t̃).
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d
from scipy.special import erfc

from parkdv import theory
from parkdv.dm.interpolation import Interpolant
from parkdv.postprocess.analysis.j_run import CLEAR_OF_CORE, JRun, tail_front
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.exact import CORE_HALF_WIDTH
from parkdv.viewer.reader import Field

_HIGHEST_WAVENUMBER = 40.0  # no perturbation that the theory takes has much of φ above this
_NEAREST_CUT = -3.0  # a cut at any larger θ would be inside the core
_HALF_RANGE, _SPACING = 18.0, 0.05  # of the x at which φ is found; both are ample for a local S
_EDGE_WIDTH = 4.0  # the room that a soft edge needs, since erfc(4) is 2e-8


@dataclass(frozen=True)
class Extraction:
    """φ(x) and ∫xⁿφ dx for n = 0, 1, 2, from θ < `cut` and wavenumbers below `highest`."""

    x: FloatArray
    phi: FloatArray
    moments: tuple[float, ...]
    cut: float
    highest: float


def extract(j: JRun, field: Field, cut: float | None = None) -> Extraction:
    """Deconvolve the tail behind `cut`, which by default is the flattest point on the shelf."""
    front = tail_front(field.time)
    if cut is not None and not front < cut < 0:
        raise InputError(
            f"-cut {cut:g} is not on the shelf. Give a θ between {front:g} and 0, or leave it out."
        )
    theta, slope = slope_of(field)
    length = field.bounds[1] - field.bounds[0]
    if j.settles:
        # The core's flank reaches past any cut, and would spoil φ's second moment.
        near = np.abs(theta) < CORE_HALF_WIDTH
        slope[near] -= j.stationary(theta[near], derivative=1)
        # The multiple of TF is the run's own, so that c is not assumed.
        F = theory.sech2(theta[near])
        shape = F * (3 * F - 2)
        slope[near] -= shape * (shape @ slope[near]) / (shape @ shape)
    cut = flattest_point(theta, slope, front) if cut is None else cut
    # Waves that have come round a periodic box lie ahead of the core, and still belong to φ.
    slope *= 1 - erfc(cut - theta) * erfc(theta + CLEAR_OF_CORE) / 4

    spectrum = fft.rfft(slope)
    kappa = 2 * np.pi / length * np.arange(len(spectrum), dtype=np.float64)
    highest = _noise_from(kappa, spectrum)
    spectrum *= np.exp(-1j * kappa**3 * field.time) * erfc(2 * (kappa - highest)) / 2
    x = np.linspace(-_HALF_RANGE, _HALF_RANGE, round(2 * _HALF_RANGE / _SPACING) + 1)
    samples = fft.irfft(spectrum, len(theta))
    phi = Interpolant(samples, theta[0] - front, length / len(theta))(x)
    return Extraction(x, phi, _moments(x, phi, cut - front, length), cut, highest)


def slope_of(field: Field) -> tuple[FloatArray, FloatArray]:
    """J_θ, on a grid no finer than φ needs."""
    start, length = field.bounds[0], field.bounds[1] - field.bounds[0]
    size = min(
        len(field.values), fft.next_fast_len(int(_HIGHEST_WAVENUMBER * length / np.pi), real=True)
    )
    spectrum = fft.rfft(field.values, norm="forward")[: (size + 1) // 2]
    spectrum *= 2j * np.pi / length * np.arange(len(spectrum))
    return start + length / size * np.arange(size), fft.irfft(spectrum, size, norm="forward")


def flattest_point(theta: FloatArray, slope: FloatArray, front: float) -> float:
    """The θ between the tail's front and the core where the slope is least over a unit's width."""
    shelf = (theta > front) & (theta < _NEAREST_CUT)
    envelope = maximum_filter1d(np.abs(slope[shelf]), 1 + int(2 / (theta[1] - theta[0])))
    # On a long shelf noise alone would choose, and might leave no room for φ.
    flat = theta[shelf][envelope <= 2 * envelope.min()]
    return float(flat[np.abs(flat - CLEAR_OF_CORE).argmin()])


def _noise_from(kappa: FloatArray, spectrum: ComplexArray) -> float:
    """The wavenumber above which the spectrum is noise: near its least value, or round-off."""
    starts = np.unique(np.searchsorted(kappa, np.arange(0, kappa[-1], 0.5)))
    envelope = np.maximum.reduceat(np.abs(spectrum), starts)
    floor = max(10 * envelope.min(), 1e-14 * envelope.max())
    return float(kappa[starts[np.flatnonzero(envelope <= floor)[0]]]) + 1


def _moments(x: FloatArray, phi: FloatArray, cut: float, length: float) -> tuple[float, ...]:
    """∫xⁿφ dx over a window that stops short of the cut. Its soft edges average out ringing."""
    right = min(_HALF_RANGE - _EDGE_WIDTH, cut - 5, length / 4)
    window = erfc(x - right) * erfc(-x - min(_HALF_RANGE - _EDGE_WIDTH, length / 4)) / 4
    return tuple(float(_SPACING * np.sum(window * x**n * phi)) for n in range(3))
