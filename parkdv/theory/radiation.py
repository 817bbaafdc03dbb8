"""r(k) = ∫e^(−2ikθ)(k − i tanh θ)² S(F) dθ: how strongly the perturbation drives each wave."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.panels import TERMS, Function, Piecewise, gauss_rule
from parkdv.theory.solvability import (
    coefficients,
    forcing_transform,
    resolving_edges,
    soliton_transform,
)
from parkdv.theory.symbols import Perturbation


@dataclass(frozen=True)
class RadiationSpectrum:
    """r as a function of κ = 2k ≥ 0, and panels that resolve it up to where it is negligible."""

    r: Function
    edges: FloatArray
    shelf: float

    def phi_transform(self, kappa: FloatArray) -> ComplexArray:
        """φ̂(κ) = e^(−iκ) r(k) / (4(k² + 1)(k + i)²), for 0 ≤ κ."""
        k = kappa / 2
        return np.asarray(np.exp(-1j * kappa) * self.r(kappa) / (4 * (k**2 + 1) * (k + 1j) ** 2))


@lru_cache(maxsize=8)
def radiation(perturbation: Perturbation) -> RadiationSpectrum:
    """In closed form for Burgers damping, and otherwise tabulated by quadrature."""
    solvable = coefficients(perturbation)
    if solvable.mu1_if_any is None:
        raise InputError(
            f"J and φ do not exist for {perturbation.label}, because the imaginary part of its "
            "symbol jumps at k = 0. Give a symbol that is continuous there."
        )
    edges = resolving_edges(perturbation)
    r = _burgers if perturbation.is_burgers else _by_quadrature(perturbation, edges)
    size = np.abs(r(edges)) / (1 + edges**2) ** 2
    last = np.flatnonzero(size > 1e-15 * size.max()).max(initial=0) + 1
    return RadiationSpectrum(r, edges[: last + 1], solvable.shelf)


def _burgers(kappa: FloatArray) -> ComplexArray:
    k = kappa / 2
    return np.asarray(-4 / 15 * (k**2 + 1) * (3 * k**2 + 2) * soliton_transform(kappa) + 0j)


def _by_quadrature(perturbation: Perturbation, edges: FloatArray) -> Function:
    """r = (k² − 1)Ŝ(κ) − ½ PV∫ qŜ(q) / sinh(π(κ − q)/2) dq, where Ŝ is the transform of S(F).

    This form needs no S(F), which decays only algebraically when S is not local.
    """
    # One more Gauss point than Chebyshev points: they interlace, so q never comes close to κ.
    q, weights = gauss_rule(edges, TERMS + 1)
    q, weights = np.concatenate([-q, q]), np.concatenate([weights, weights])
    density = q * forcing_transform(perturbation, q)

    def r(kappa: FloatArray) -> ComplexArray:
        forcing = forcing_transform(perturbation, kappa)
        values = (kappa**2 / 4 - 1) * forcing
        for row, points, at_pole in zip(values, kappa, kappa * forcing, strict=True):
            gap = np.sinh(np.pi / 2 * (points[:, None] - q))
            kernel = weights / np.where(gap == 0, np.inf, gap)
            # The principal value of ∫dq/sinh is zero, so subtracting it removes the pole.
            integral = kernel @ density.real + 1j * (kernel @ density.imag)
            row -= (integral - at_pole * kernel.sum(axis=1)) / 2
        return np.asarray(values)

    table = Piecewise.fit(r, edges)
    return lambda kappa: np.where(kappa <= edges[-1], table(np.minimum(kappa, edges[-1])), 0)
