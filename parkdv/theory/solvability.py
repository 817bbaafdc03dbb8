"""μ, μ₁ and the height of the shelf for any symbol, as integrals over the wavenumber."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from parkdv.options.keywords import naming_keywords
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.arguments import PerturbationLike, as_perturbation
from parkdv.theory.panels import TERMS, bisect, gauss_rule, misfit
from parkdv.theory.symbols import Perturbation

REACH = 64.0
"""The wavenumber beyond which the soliton's transform, under 1e-41, counts as zero."""

# The first panels in κ are narrowest where the soliton's transform is largest.
_START = np.concatenate([[0, 0.5, 1, 1.5], np.arange(2, 16), np.arange(16, REACH + 1, 4)])
_MAX_PANELS = 1500  # each kink takes up to a hundred, and r(k) costs the square of their number


def soliton_transform(kappa: ArrayLike) -> FloatArray:
    """F̂(κ) = ∫sech²θ e^(−iκθ) dθ = πκ / sinh(πκ/2)."""
    y = np.clip(np.pi / 2 * np.abs(np.asarray(kappa, dtype=np.float64)), 1e-300, 1e3)
    return np.asarray(-4 * y * np.exp(-y) / np.expm1(-2 * y))


def forcing_transform(perturbation: Perturbation, kappa: ArrayLike) -> ComplexArray:
    """The transform of S(F), σ(κ)F̂(κ)."""
    kappa = np.asarray(kappa, dtype=np.float64)
    inside = np.abs(kappa) <= REACH
    return np.asarray(perturbation(np.where(inside, kappa, 0)) * soliton_transform(kappa) * inside)


def check_has_correction(perturbation: Perturbation) -> None:
    if perturbation.drag or perturbation.rotation:
        raise InputError(
            f"J and its constants are for a linear symbol that is finite at k = 0, and not for "
            f"{perturbation.label}. parkdv theory, or theory.SlowSoliton, gives its leading law."
        )


@naming_keywords()
def resolving_edges(perturbation: Perturbation) -> FloatArray:
    """Panels on 0 ≤ κ ≤ REACH that resolve σF̂, and shrink toward each kink or jump."""

    def forcing(kappa: FloatArray) -> ComplexArray:
        return forcing_transform(perturbation, kappa)

    check_has_correction(perturbation)
    near_zero = 2.0 ** np.arange(-30, 0)
    size = np.abs(forcing(np.concatenate([near_zero, np.linspace(0, REACH, 513)])))
    if size[-8:].max() > 1e-15 * size.max():
        raise InputError(
            f"the symbol of {perturbation.label} grows too fast for the theory: S(sech²θ) has "
            f"not decayed by k = {REACH:g}. Give the perturbation -cutoff K."
        )

    def too_coarse(left: FloatArray, right: FloatArray) -> np.ndarray:
        # Looking past the ends makes the panels shrink toward a break that lies on an edge.
        margin = (right - left) / 4
        error, _ = misfit(forcing, left - margin, right + margin)
        return np.asarray(error * (right - left) / right > 3e-14 * size.max())

    edges = bisect(_START, too_coarse, _MAX_PANELS)
    if edges is None:
        raise InputError(
            f"the symbol of {perturbation.label} has too many kinks or oscillations for the "
            "theory's quadratures. Give a smoother one."
        )
    return edges


@dataclass(frozen=True)
class Coefficients:
    """What the solvability conditions give at γ = 1, with F = sech²θ and T = tanh θ."""

    mu: float
    """μ = −½∫F S(F) dθ, the rate at which the wavenumber falls: γ_τ = −μ."""
    shelf: float
    """¼∫T² S(F) dθ, the limit of J behind the core."""
    mu1_if_any: float | None
    """μ₁, or None where its integral diverges."""

    @property
    def mu1(self) -> float:
        """μ₁ = ½∫(θF + T + T²) S(F) dθ, the correction to the speed, in units of ε."""
        if self.mu1_if_any is None:
            raise InputError(
                "μ₁ does not exist for this perturbation, because the imaginary part of its "
                "symbol jumps at k = 0. Give a symbol that is continuous there."
            )
        return self.mu1_if_any


def coefficients(perturbation: PerturbationLike = None) -> Coefficients:
    """μ, μ₁ and the shelf, by Parseval's theorem, which is exact for non-local symbols too."""
    perturbation = as_perturbation(perturbation)
    edges = resolving_edges(perturbation)
    kappa, weights = gauss_rule(edges, TERMS)
    weighted = perturbation(kappa) * soliton_transform(kappa) ** 2 * weights
    mu = -float(weighted.real.sum()) / (2 * np.pi) + 0.0
    # On the line only the limit at κ = 0 counts, should the symbol have another value just there.
    at_zero, nearer, near = perturbation([0.0, 1e-60, 1e-40]).real
    shelf = (float(near if abs(nearer - near) < 1e-14 * abs(near) else at_zero) + mu) / 2
    odd = weighted.imag / np.tanh(np.pi * kappa / 2)

    # Im σ ~ κ^p with small p leaves a share of the integral inside the narrowest panel.
    inner, outer = perturbation(edges[1] * np.array([1.0, 2.0])).imag
    if edges[1] < 1e-20 and abs(inner) > 1e-13 * np.abs(odd).sum():
        power = math.log2(abs(outer / inner))
        if power < 0.02:
            return Coefficients(mu, shelf, None)
        odd[:TERMS] = 8 / np.pi * inner / power / TERMS
    return Coefficients(mu, shelf, 2 * shelf - float(odd.sum()) / 4)


def taylor_coefficient(perturbation: Perturbation, order: int) -> float:
    """s₁ or s₂ of σ = σ(0) + is₁κ + s₂κ² + …, for an `order` below the symbol's smoothness.

    A term such as |κ|^2.5 makes the difference quotients converge slowly, so Aitken's process
    accelerates them, and the steadiest value is taken.
    """
    steps = min(1.0, perturbation.cutoff or math.inf) * 2.0 ** -np.arange(2, 28)
    at_zero = float(perturbation(0.0).real)
    change = perturbation(steps) - at_zero
    values = (change.imag if order == 1 else change.real) / steps**order
    noise = (order - 1) * 1e-15 * abs(at_zero) / steps**2
    candidates = []
    for _ in range(4):
        first = np.diff(values)
        doubt = np.abs(first[:-1]) + np.abs(first[1:]) + noise[2:]
        candidates.append((doubt.min(), values[2:][doubt.argmin()]))
        second = np.diff(first)
        values = values[2:] - first[1:] ** 2 / np.where(second == 0, np.inf, second)
        noise = 3 * noise[2:]
    return float(min(candidates)[1])
