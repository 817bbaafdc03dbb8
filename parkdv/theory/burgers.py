"""The slow evolution of the soliton η = 2sech²x under η_t + 6ηη_x + η_xxx = εη_xx.

Functions of τ = εt take it alone; the others take t and ε. A negative ε is allowed up to the
blow-up at τ = −15/16. The predictions of η and of its maximum are asymptotic in δ = ε/γ, and give a
`RangeWarning` where |δ| > 1.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError, RangeWarning
from parkdv.theory.arguments import finite, times
from parkdv.theory.exact import j_at_origin
from parkdv.theory.shape import MU, C

_ZETA_3 = 1.2020569031595942  # ζ(3)

_C_TILDE = np.polynomial.Polynomial(
    [
        np.pi**2 / 16 - 329 / 1080,
        0,
        (12 * _ZETA_3 - 23 * np.pi**2 - 951) / 360,
        176 / 135,
        (532 - np.pi**2 - 8 * _ZETA_3) / 240,
        0,
        -64 / 135,
    ]
)
"""c̃ as a polynomial in γ. docs/theory.md derives it."""


def beta(tau: ArrayLike) -> FloatArray:
    """β = 16τ/15."""
    values = 16 * finite(tau, "τ = εt") / 15
    if (values <= -1).any():
        raise InputError(
            "the amplitude law blows up at τ = εt = −15/16, and τ reaches "
            f"{15 * values.min() / 16:g}. Ask for an earlier time."
        )
    return values


def wavenumber(tau: ArrayLike) -> FloatArray:
    """γ(τ) = (1 + 16τ/15)^(−1/2). The amplitude is 2γ² to leading order."""
    return (1 + beta(tau)) ** -0.5


def scaled_time(t: ArrayLike, eps: float) -> FloatArray:
    """t̃ = ∫₀ᵗγ³dt = 15(1 − γ)/8ε, in a form that holds at ε = 0 too."""
    gamma = _gamma(t, eps)
    return 2 * times(t) * gamma**2 / (1 + gamma)


def physical_time(t_tilde: ArrayLike, eps: float) -> FloatArray:
    """The inverse of `scaled_time`. For ε > 0, t̃ stays below 15/8ε for ever."""
    time = times(t_tilde, "t̃")
    gamma = 1 - MU * finite(eps, "ε") * time
    if (gamma <= 0).any():
        raise InputError(
            f"t̃ never reaches {time.max():g} when ε = {eps:g}. Give t̃ < 15/8ε = {1 / (MU * eps):g}."
        )
    return time * (1 + gamma) / (2 * gamma**2)


def mu1(tau: ArrayLike) -> FloatArray:
    """μ₁(τ) = (8/45)(11 − 8γ³). The wave's speed is 4γ² + εγμ₁."""
    return 8 / 45 * (11 - 8 * wavenumber(tau) ** 3)


def c_tilde(tau: ArrayLike) -> FloatArray:
    """c̃(τ), from the solvability condition at third order. It starts at c̃(0) = c.

    c̃ = π²/16 − 329/1080 + (12ζ(3) − 23π² − 951)γ²/360 + 176γ³/135
        + (532 − π² − 8ζ(3))γ⁴/240 − 64γ⁶/135.
    """
    return np.asarray(_C_TILDE(wavenumber(tau)))


def second_order_amplitude(tau: ArrayLike) -> FloatArray:
    """a(τ) in η_M = η_M2 + ε²a(τ) + O(ε³), once the core has formed (t ≫ 1).

    a = 2K(0) + c̃²/2 = (53 − 72 ln 2)/675 + 64γ³/675 + 4c̃/15 − (2γ/15) dc̃/dγ.
    """
    gamma = wavenumber(tau)
    from_c_tilde = 4 * _C_TILDE(gamma) / 15 - 2 * gamma * _C_TILDE.deriv()(gamma) / 15
    return np.asarray((53 - 72 * np.log(2) + 64 * gamma**3) / 675 + from_c_tilde)


def centre(t: ArrayLike, eps: float, slow: bool = True) -> FloatArray:
    """ξ + χ, where θ = 0. ξ = (15/4ε) ln(1 + β), and χ = ∫γμ₁dτ.

    With `slow`, μ₁ = μ₁(τ) and χ = 11/3γ + 4γ²/3 − 5. Without, μ₁ = 8/15 as in the equations for
    J and K, and χ = 1/γ − 1. The two differ by O(τ²).
    """
    time = times(t)
    gamma = _gamma(time, eps)
    xi = 15 / (4 * eps) * np.log1p(beta(eps * time)) if eps else 4 * time
    return xi + (11 / (3 * gamma) + 4 * gamma**2 / 3 - 5 if slow else 1 / gamma - 1)


def theta(x: ArrayLike, t: ArrayLike, eps: float, slow: bool = True) -> FloatArray:
    """θ = γ(x − ξ − χ). `centre` explains `slow`."""
    return _gamma(t, eps) * (finite(x, "x") - centre(t, eps, slow))


def amplitude_m1(t: ArrayLike, eps: float) -> FloatArray:
    """η_M1 = 2γ²(1 − 2ε/15) as the paper prints it, for 1 ≪ t ≪ 1/ε."""
    return 2 * gamma_in_range(t, eps) ** 2 * (1 - 2 * eps / 15)


def amplitude_m1_plotted(t: ArrayLike, eps: float) -> FloatArray:
    """2γ²(1 − 2δ/15) with δ = ε/γ, which is the curve that the paper draws as η_M1."""
    gamma = gamma_in_range(t, eps)
    return 2 * gamma**2 * (1 - 2 * eps / (15 * gamma))


def amplitude_m2(t: ArrayLike, eps: float) -> FloatArray:
    """η_M2 = 2γ²(1 + ε(2/9γ − 16γ²/45)), for t ≫ 1 and τ = O(1)."""
    gamma = gamma_in_range(t, eps)
    return 2 * gamma**2 * (1 + eps * (2 / (9 * gamma) - 16 * gamma**2 / 45))


def leading_eigenvalue(t: ArrayLike, eps: float) -> FloatArray:
    """κ₁ = γ + (8ε/45)(1 − γ³), the largest κ of direct scattering, for τ = O(1)."""
    gamma = gamma_in_range(t, eps)
    return gamma + 8 * eps / 45 * (1 - gamma**3)


def soliton_count(t: ArrayLike, eps: float) -> FloatArray:
    """The wave, and one more at once, and one for each half-wave of ψ in the shelf. For ε > 0."""
    half_waves = np.sqrt(120 / eps) * (1 - np.sqrt(_gamma(t, eps))) / np.pi
    return np.asarray(1 + np.ceil(half_waves))


def birth_time(number: int, eps: float) -> float:
    """When `soliton_count` reaches this number, from 2 up. It is NaN if it never does."""
    root = 1 - (number - 2) * np.pi * np.sqrt(eps / 120)
    return float(15 * (root**-4 - 1) / (16 * eps)) if root > 0 else np.nan


def amplitude_early(t: ArrayLike, eps: float) -> FloatArray:
    """2γ²(1 + εJ(0, t̃)) with the exact J, for t = O(1)."""
    _warn_unless_early(times(t), eps)
    height, _ = j_at_origin(scaled_time(t, eps))
    return 2 * _gamma(t, eps) ** 2 * (1 + eps * height)


def amplitude_composite(t: ArrayLike, eps: float) -> FloatArray:
    """η_M2 + 2εγ(J(0, t̃) + 2/15), with an error O(ε²) from t = 0 to τ = O(1)."""
    height, _ = j_at_origin(scaled_time(t, eps))
    return amplitude_m2(t, eps) + 2 * eps * _gamma(t, eps) * (height + 2 / 15)


def position_early(t: ArrayLike, eps: float) -> FloatArray:
    """x_M = 4t + ε(J_θ(0, t̃)/2 + 8t/15 − 32t²/15) with the exact J, for t = O(1)."""
    time = times(t)
    _warn_unless_early(time, eps)
    _, slope = j_at_origin(scaled_time(time, eps))
    return 4 * time + eps * (slope / 2 + 8 * time / 15 - 32 * time**2 / 15)


def position_slow(t: ArrayLike, eps: float, c: ArrayLike | None = None) -> FloatArray:
    """x_M = ξ + χ + εc̃/2γ², for t ≫ 1 and τ = O(1). `c` takes the place of c̃(τ) if given."""
    shift = c_tilde(eps * times(t)) if c is None else finite(c, "c")
    return centre(t, eps) + eps * shift / (2 * gamma_in_range(t, eps) ** 2)


def position_composite(t: ArrayLike, eps: float) -> FloatArray:
    """`position_slow` + ε(J_θ(0, t̃) − c)/2γ², with an error O(ε²) from t = 0 to τ = O(1)."""
    _, slope = j_at_origin(scaled_time(t, eps))
    return position_slow(t, eps) + eps * (slope - C) / (2 * _gamma(t, eps) ** 2)


def gamma_in_range(t: ArrayLike, eps: float) -> FloatArray:
    """γ, with a warning if the expansion in δ = ε/γ has broken down."""
    gamma = _gamma(t, eps)
    if (abs(eps) > gamma).any():
        since = f"from t = {15 * (eps**-2 - 1) / (16 * eps):.4g} on" if 0 < eps < 1 else "here"
        warnings.warn(
            f"the expansion needs a small δ = ε/γ, but for ε = {eps:g} it exceeds 1 {since}. "
            "Do not rely on the formulas there.",
            RangeWarning,
            stacklevel=3,
        )
    return gamma


def _warn_unless_early(time: FloatArray, eps: float) -> None:
    if abs(eps) * time.max(initial=0) > 1:
        warnings.warn(
            f"the formulas for t = O(1) need a small εt, but it exceeds 1 from t = "
            f"{1 / abs(eps):.4g} on. Use the composite formulas there.",
            RangeWarning,
            stacklevel=3,
        )


def _gamma(t: ArrayLike, eps: float) -> FloatArray:
    return wavenumber(finite(eps, "ε") * times(t))
