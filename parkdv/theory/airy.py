"""The tail: φ, its moments, and its convolution with the Airy function."""

import numpy as np
from numpy.typing import ArrayLike

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.arguments import PerturbationLike, as_perturbation, finite, one_time
from parkdv.theory.panels import TERMS, Function, gauss_rule
from parkdv.theory.radiation import radiation
from parkdv.theory.solvability import (
    REACH,
    coefficients,
    resolving_edges,
    soliton_transform,
    taylor_coefficient,
)
from parkdv.theory.waves import oscillatory_rule, sum_waves

SUPPORT = 30.0
"""Beyond this |x|, the φ of a local perturbation is below round-off."""


def phi_transform(kappa: ArrayLike, perturbation: PerturbationLike = None) -> ComplexArray:
    """φ̂(κ) = ∫φ e^(−iκx) dx = e^(−iκ) r(k) / (4(k² + 1)(k + i)²), with κ = 2k.

    For Burgers damping this is −e^(−iκ) 2πk(3k² + 2) / (15(k + i)² sinh πk).
    """
    kappa = finite(kappa, "κ")
    size = np.minimum(np.abs(kappa), 1e3)
    values = radiation(as_perturbation(perturbation)).phi_transform(size)
    return np.where(kappa < 0, values.conj(), values)


def phi(x: ArrayLike, perturbation: PerturbationLike = None) -> FloatArray:
    """φ(x), the function that the tail's slope is a convolution of."""
    return tail(finite(x, "x") - 1, 0.0, perturbation, derivative=1)


def phi_moments(perturbation: PerturbationLike = None) -> tuple[float | None, ...]:
    """∫φ dx, ∫xφ dx and ∫x²φ dx, with None for each that does not exist.

    They are M₀ = ¼∫T²S, ¼∫(θT² − T)S and M₀ + ⅛∫(1 − 4θT + 2θ²T²)S, where S stands for S(F).
    """
    perturbation = as_perturbation(perturbation)
    solvable, smoothness = coefficients(perturbation), perturbation.smoothness
    if smoothness <= 1:
        return solvable.shelf if smoothness > 0 else None, None, None

    # By Parseval's theorem, with T̂ = F̂/iκ and F̂′ = (1/κ − h)F̂.
    kappa, weights = gauss_rule(resolving_edges(perturbation), TERMS)
    weights = weights * soliton_transform(kappa) ** 2 / np.pi
    symbol, at_zero = perturbation(kappa), float(perturbation(0.0).real)
    h = np.pi / 2 / np.tanh(np.pi * kappa / 2)
    first = (weights @ (symbol.imag * h) - 2 * taylor_coefficient(perturbation, 1)) / 4
    if smoothness <= 2:
        return solvable.shelf, float(first), None
    # The constant part of σ is integrated in θ, since (θT)^ is singular at κ = 0.
    varying = weights @ ((symbol.real - at_zero) * (4 * h**2 - np.pi**2 / 2))
    constant = at_zero * (np.pi**2 / 9 - 2 / 3)
    second = solvable.shelf + (varying + constant - 8 * taylor_coefficient(perturbation, 2)) / 8
    return solvable.shelf, float(first), float(second)


def tail(
    theta: ArrayLike,
    t_tilde: float,
    perturbation: PerturbationLike = None,
    derivative: int = 0,
    phi: tuple[ArrayLike, ArrayLike] | None = None,
) -> FloatArray:
    """J̃(θ, t̃), which rises from 0 to the shelf, or J̃_θ with `derivative=1`.

    J̃_z = ∫Tφ(T(z − y)) Ai(y) dy, with T = (3t̃)^(1/3) and z = (θ + 4t̃ + 1)/T. φ is that of the
    perturbation, unless `phi` gives evenly spaced points x and the values of another there.
    """
    if derivative not in (0, 1):
        raise InputError(f"the tail has no derivative={derivative}. Give 0 or 1.")
    time = one_time(t_tilde, "t̃")
    y = finite(theta, "θ") + 4 * time + 1
    if phi is not None:
        return disperse(y, time, *_sampled(*phi), derivative)
    perturbation = as_perturbation(perturbation)
    waves = radiation(perturbation)
    support = SUPPORT if perturbation.is_local else np.inf
    return disperse(y, time, waves.phi_transform, waves.edges, support, derivative)


def disperse(
    y: FloatArray,
    time: float,
    transform: Function,
    edges: FloatArray,
    support: float,
    derivative: int = 0,
) -> FloatArray:
    """The solution of u_t + u_yyy = 0, or its slope, from u_y = φ, which is 0 for |y| > support.

    The transform of Ai is e^(iκ³/3), so u_y = (1/π) Re ∫₀^∞ φ̂ e^(iκy + iκ³t) dκ.
    """
    height = 0.0 if derivative else transform(np.zeros(1))[0].real
    values = np.where(y > 0, height, 0.0)
    inside = (y > -3 * edges[-1] ** 2 * time - support) & (y < 15 * np.cbrt(3 * time) + support)
    if inside.any():
        y = y[inside]
        kappa, weights = oscillatory_rule(
            edges, lambda kappa: np.maximum(-y.min(), y.max() + 3 * kappa**2 * time)
        )
        density = weights * transform(kappa) * np.exp(1j * kappa**3 * time) / np.pi
        density *= (1j * kappa) ** (derivative - 1)
        values[inside] = height / 2 + sum_waves(kappa, density[None], y)[0].real
    return values


def _sampled(points: ArrayLike, samples: ArrayLike) -> tuple[Function, FloatArray, float]:
    """The transform of the band-limited φ through samples, panels for it, and φ's support."""
    x, values = finite(points, "x"), finite(samples, "φ")
    if x.ndim != 1 or x.shape != values.shape or x.size < 4:
        raise InputError("phi must be a pair (x, values) of one length, with four points or more.")
    spacing = (x[-1] - x[0]) / (x.size - 1)
    if not (spacing > 0 and np.abs(np.diff(x) - spacing).max() < 1e-6 * spacing):
        raise InputError("the points of phi must rise evenly. Interpolate φ onto such a grid.")
    spectrum = np.abs(np.fft.rfft(values, 2 * x.size))
    kappa = np.linspace(0, np.pi / spacing, spectrum.size)
    if spectrum[kappa > REACH].max(initial=0) > 1e-4 * spectrum.max():
        raise InputError(f"phi has wavenumbers above {REACH:g}. Give one that decays smoothly.")
    last = np.flatnonzero(spectrum > 1e-14 * spectrum.max()).max(initial=0) + 1
    top, extent = min(kappa[min(last, kappa.size - 1)], REACH), float(np.abs(x).max())

    def transform(kappa: FloatArray) -> ComplexArray:
        return np.ravel(sum_waves(x, (values * spacing + 0j)[None], -kappa))

    return transform, np.linspace(0, top, int(top * (1 + extent / 8)) + 2), extent + SUPPORT
