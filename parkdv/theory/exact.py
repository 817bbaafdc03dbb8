"""The exact solution of J_t̃ = −L(J) + R(F) from J = 0, and its three integral constraints."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.arguments import PerturbationLike, as_perturbation, finite, one_time, times
from parkdv.theory.radiation import RadiationSpectrum, radiation
from parkdv.theory.shape import sech2
from parkdv.theory.solvability import coefficients, taylor_coefficient
from parkdv.theory.waves import oscillatory_rule, sum_waves

CORE_HALF_WIDTH = 20.0
"""Beyond this |θ|, sech²θ is below round-off."""

SETTLING_TIME = 16.0
"""By this t̃ the core is stationary if S is local: its transient dies like exp(−16t̃/√27)."""


def exact_j(
    theta: ArrayLike, t_tilde: float, perturbation: PerturbationLike = None, derivative: int = 0
) -> FloatArray:
    """J(θ, t̃), or J_θ with `derivative=1`, at any points, with μ and μ₁ as the theory fixes them.

    J = 2 Re ∫₀^∞ ∂_θ[e^(2ikθ)(k + iT)²] r(k) (e^(iωt̃) − 1)/(iω) / (2πik(k² + 1)²) dk
        + 2·shelf·t̃·F_θ,    ω = 8k(k² + 1),  T = tanh θ.
    """
    if derivative not in (0, 1):
        raise InputError(f"the exact J has no derivative={derivative}. Give 0 or 1.")
    theta, time = finite(theta, "θ"), one_time(t_tilde, "t̃")
    perturbation = as_perturbation(perturbation)
    waves = radiation(perturbation)
    behind, ahead = theta < -CORE_HALF_WIDTH, theta > CORE_HALF_WIDTH
    core = ~(behind | ahead)
    if perturbation.is_local:
        # Nothing runs ahead of the soliton, nor behind the fastest wave that it sheds.
        behind &= theta > -_speed(waves.edges[-1]) * time - 2 * CORE_HALF_WIDTH
        ahead = np.zeros_like(ahead)
    values = np.zeros(theta.shape)
    # In the core, the two terms that grow with t̃ cancel. Stopping the clock keeps their digits.
    core_time = min(time, 2 * SETTLING_TIME) if perturbation.is_local else time
    for region, when in (behind, time), (core, core_time), (ahead, time):
        if region.any():
            values[region] = _spectral_integral(theta[region], when, waves, derivative)
    return values


def _speed(kappa: ArrayLike) -> FloatArray:
    """How fast waves of wavenumber κ fall behind the soliton."""
    return np.asarray(3 * np.square(kappa) + 4.0)


def _spectral_integral(
    theta: FloatArray, time: float, waves: RadiationSpectrum, derivative: int
) -> FloatArray:
    """J on points that lie all in the core, or all to one side of it."""
    kappa, weights = oscillatory_rule(
        waves.edges, lambda kappa: np.maximum(-theta.min(), theta.max() + _speed(kappa) * time)
    )
    k = kappa / 2
    half_angle = 4 * k * (k**2 + 1) * time
    growth = time * np.exp(1j * half_angle) * np.sinc(half_angle / np.pi)
    density = weights * waves.r(kappa) * growth / (2j * np.pi * k * (k**2 + 1) ** 2)
    T, F = np.tanh(theta), sech2(theta)
    if np.abs(theta).min() > CORE_HALF_WIDTH:
        mode = (2j * k) ** (derivative + 1) * (k + 1j * T[0]) ** 2
        return np.ravel(sum_waves(kappa, (density * mode)[None], theta).real)

    # ∂_θ[e^(2ikθ)(k + iT)²] = e^(2ikθ)[2ik(k² − 1) − 4k²T + 4ikF + F_θ].
    modes = np.array([2j * k * (k**2 - 1), -4 * k**2, 4j * k, np.ones_like(k)]) * density
    shapes = np.array([np.ones_like(T), T, F, -2 * T * F, F * (4 - 6 * F)])
    sums = sum_waves(kappa, modes, theta).real
    sums[3] += 2 * waves.shelf * time
    if derivative == 0:
        return np.asarray((sums * shapes[:4]).sum(axis=0))
    slopes = sum_waves(kappa, 1j * kappa * modes, theta).real
    return np.asarray((slopes * shapes[:4]).sum(axis=0) + (sums[1:] * shapes[2:]).sum(axis=0))


def j_at_origin(
    t_tilde: ArrayLike, perturbation: PerturbationLike = None
) -> tuple[FloatArray, FloatArray]:
    """J(0, t̃) and J_θ(0, t̃) at many times: the corrections to the maximum's height and place."""
    time = times(t_tilde, "t̃")
    perturbation = as_perturbation(perturbation)
    waves = radiation(perturbation)
    if not time.size:
        return time, time
    time = np.minimum(time, SETTLING_TIME) if perturbation.is_local else time
    kappa, weights = oscillatory_rule(waves.edges, lambda kappa: _speed(kappa) * time.max())
    k = kappa / 2
    omega = 8 * k * (k**2 + 1)
    density = weights * waves.r(kappa) / (2j * np.pi * k * (k**2 + 1) ** 2)
    modes = np.array([2j * k * (k**2 + 1), -4 * k**4 - 8 * k**2 - 2]) * density

    # Slow waves are summed directly, since e^(iωt̃) − 1 would lose their digits.
    slow = omega < 1
    flat = time.ravel()
    fast = modes[:, ~slow] / (1j * omega[~slow])
    values = (sum_waves(omega[~slow], fast, flat) - fast.sum(axis=1, keepdims=True)).real
    for start in range(0, flat.size, 256):
        block = slice(start, start + 256)
        growth = np.expm1(1j * np.outer(omega[slow], flat[block])) / (1j * omega[slow, None])
        values[:, block] += (modes[:, slow] @ growth).real
    values[1] -= 4 * waves.shelf * flat
    return values[0].reshape(time.shape), values[1].reshape(time.shape)


class Constraints(NamedTuple):
    """∫FJ dθ, ∫J dθ and ∫θJ dθ. The last is None where J decays too slowly for it to exist."""

    int_FJ: FloatArray
    int_J: FloatArray
    int_thetaJ: FloatArray | None


def constraints(
    t_tilde: ArrayLike,
    mu: float | None = None,
    mu1: float | None = None,
    perturbation: PerturbationLike = None,
) -> Constraints:
    """The exact laws of the three integrals, for any μ and μ₁ (None: the theory's values).

    For Burgers damping they are 2(μ − 8/15)t̃, 2μt̃ and 8(μ − 4/5)t̃² − 2μ₁t̃.
    """
    time = times(t_tilde, "t̃")
    perturbation = as_perturbation(perturbation)
    solvable = coefficients(perturbation)
    mu = solvable.mu if mu is None else mu
    energy_rate = 2 * (mu - solvable.mu)
    mass_rate = 2 * (mu + float(perturbation(0.0).real))
    moment = None
    if perturbation.smoothness > 1:
        drift = -2 * taylor_coefficient(perturbation, 1) - 2 * (
            solvable.mu1 if mu1 is None else mu1
        )
        moment = (6 * energy_rate - 2 * mass_rate) * time**2 + drift * time
    return Constraints(energy_rate * time, mass_rate * time, moment)
