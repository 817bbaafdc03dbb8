"""The whole field η(x, t) under Burgers damping: soliton, core, shelf and tail, and its end."""

import numpy as np
from numpy.typing import ArrayLike

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory import burgers
from parkdv.theory.airy import SUPPORT, disperse, tail
from parkdv.theory.arguments import as_perturbation, finite, one_time
from parkdv.theory.exact import CORE_HALF_WIDTH, SETTLING_TIME, exact_j
from parkdv.theory.radiation import radiation
from parkdv.theory.shape import MU, SHELF, C, core, sech2


def core_eta(x: ArrayLike, t: float, eps: float, slow: bool = True) -> FloatArray:
    """η = 2γ²(F + δJ) near the wave, with the settled core as J.

    That is J̄ + μ₁(τ)g + c̃(τ)TF for τ = O(1), or without `slow` Ĵ, for 1 ≪ t ≪ 1/ε.
    """
    theta, tau = burgers.theta(x, t, eps, slow), eps * t
    gamma = burgers.gamma_in_range(t, eps)
    J = core(theta, burgers.c_tilde(tau), burgers.mu1(tau)) if slow else core(theta, C, MU)
    return 2 * gamma**2 * sech2(theta) + 2 * eps * gamma * J


def composite_eta(x: ArrayLike, t: float, eps: float) -> FloatArray:
    """η(x, t) everywhere, from t = 0 to τ = O(1), for ε ≥ 0.

    The error is O(ε²) while t = O(1). Later it stays so in the core and on the shelf, but is
    O(ε^(4/3)) at the tail's front, which the shelf's own speed moves.
    """
    if eps < 0:
        raise InputError(
            "with ε < 0 the tail's short waves grow, so it depends on the cut-off and there is no "
            "composite η. core_eta holds near the wave."
        )
    x, t = finite(x, "x"), one_time(t)
    theta = burgers.theta(x, t, eps)
    gamma = float(burgers.wavenumber(eps * t))

    # What the settled core and the tail, which overlap in the shelf, leave out at early times.
    transient = np.zeros(x.shape)
    near, t_tilde = np.abs(theta) <= CORE_HALF_WIDTH, float(burgers.scaled_time(t, eps))
    if t_tilde < SETTLING_TIME:
        points = theta[near]
        transient[near] = exact_j(points, t_tilde) - core(points) - tail(points, t_tilde) + SHELF

    # The shelf stays where it was shed, with the height that it had when the wave passed: ξ = x.
    gamma_when_shed = np.maximum(np.exp(-2 * eps * np.maximum(x, 0) / 15), gamma)
    behind = gamma_when_shed * _damped_tail(x, t, eps)
    return core_eta(x, t, eps) + 2 * eps * (gamma * (transient - SHELF) + behind)


def burgers_wave(x: ArrayLike, t: float, eps: float) -> FloatArray:
    """The self-similar solution of η_t + 6ηη_x = εη_xx with the soliton's mass, 4: η as t → ∞.

    6η = (ε/πt)^(1/2) e^(−z²) / (1/(e^R − 1) + ½ erfc z), with z = x/(4εt)^(1/2) and R = 12/ε. For
    small ε it is the triangle η = x/6t, which ends at the height (4/3t)^(1/2).
    """
    from scipy.special import log_ndtr

    if not (finite([t, eps], "t or ε") > 0).all():
        raise InputError("the Burgers wave needs t > 0 and ε > 0. Give such values.")
    width, R = np.sqrt(4 * eps * t), 12 / eps
    reach = width * (np.sqrt(R) + 40)
    z = np.clip(finite(x, "x"), -reach, reach) / width
    log_denominator = np.logaddexp(-R - np.log(-np.expm1(-R)), log_ndtr(-np.sqrt(2) * z))
    return np.asarray(np.sqrt(eps / (np.pi * t)) / 6 * np.exp(-(z**2) - log_denominator))


def _damped_tail(x: FloatArray, t: float, eps: float) -> FloatArray:
    """The tail in the laboratory's frame, where each wave also decays like exp(−εκ²t)."""
    waves, spread = radiation(as_perturbation("burgers")), np.sqrt(eps * t)
    edges = waves.edges if spread * waves.edges[-1] < 6 else np.linspace(0, 6 / spread, 25)

    def transform(kappa: FloatArray) -> ComplexArray:
        return np.asarray(waves.phi_transform(kappa) * np.exp(-((spread * kappa) ** 2)))

    return disperse(x + 1, t, transform, edges, SUPPORT + 12 * spread)
