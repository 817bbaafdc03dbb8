"""The shape of the solitary wave's core under Burgers damping. F = sech²θ and T = tanh θ."""

import numpy as np
from numpy.typing import ArrayLike

from parkdv.runtime.arrays import FloatArray

MU = 8 / 15
"""μ, and also μ₁ while t = O(1)."""

SHELF = 4 / 15
"""The limit of J behind the core."""

C = (1 - np.pi**2 / 18) / 10
"""c = J_θ(0, ∞), the multiple of TF in the stationary core."""


def sech2(theta: ArrayLike) -> FloatArray:
    """F = sech²θ, to full relative accuracy and without overflow."""
    decay = np.exp(-np.abs(np.asarray(theta, dtype=np.float64)))
    return np.asarray((2 * decay / (1 + decay**2)) ** 2)


def core(theta: ArrayLike, c: ArrayLike = C, mu1: ArrayLike = MU) -> FloatArray:
    """J̄ + μ₁g + cTF, the solution of L(J) = R(F) that vanishes ahead, with g = F(1 − θT)/4.

    The defaults give Ĵ, the limit of J as t̃ → ∞, and c = 0 gives Ĵ₀. On the slow timescale pass
    `c_tilde(tau)` and `mu1(tau)`.
    """
    # F underflows to zero well inside this range, so clipping changes nothing but θ²F = ∞·0.
    theta = np.clip(np.asarray(theta, dtype=np.float64), -400, 400)
    F, T = sech2(theta), np.tanh(theta)
    one_minus_T = np.where(theta > 0, F / (1 + np.abs(T)), 1 - T)
    g = F * (1 - theta * T) / 4
    j_bar = (2 * one_minus_T + 2 * theta * F - theta**2 * F * T - 24 * g) / 15
    return np.asarray(j_bar + np.asarray(mu1) * g + np.asarray(c) * T * F)
