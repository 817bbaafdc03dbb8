"""Exponential time differencing that carries the slope of N from each step into the next.

A method's first stages take N as constant, and that is most of its error on a wave that changes
slowly. So let D = (Nₙ − Nₙ₋₁)/h, integrate Nₙ + (t − tₙ)D exactly, and apply the method to what is
left of N. A stage at c then gains h²D(c²φ₂(cz) − Σ a_j c_j), at no cost in evaluations.
"""

from dataclasses import replace

from parkdv.ts.methods import etdrk4, etdrk5
from parkdv.ts.methods.tableau import Method, Phi

_ROUND_OFF = 1e-14

_THIRD_DIFFERENCE, _ITS_SLOPE = (5 / 3, 0, -8 / 3, 0, 1), 1 / 3
"""N's divided difference over the times −h, 0, h/2 and h: its multiples of N₁ to N₅, and of hD."""
_QUADRATURE = {Phi(2, 1): -1.0, Phi(3, 1): 3.0}
"""A parabola through N misses that difference times 6φ₄ − 3φ₃ + φ₂/2. These weights need no φ₄,
and are about five times that from z = 0 to the first resonance with the step, at z = 2πi. The
margin is for short waves, in which the errors of all steps add up in phase. With the other sign,
they would partly cancel Krogstad's estimate on a solitary wave."""


def _with_slope(method: Method, error_factor: float, stable_step: float) -> Method:
    gains = []
    for c, terms in zip(method.nodes, method.stages, strict=True):
        gain = {Phi(2, c): c * c}
        for phi, row in terms.items():
            moment = sum(a * node for a, node in zip(row, (0, *method.nodes), strict=False))
            gain[phi] = gain.get(phi, 0.0) - moment
        gains.append({phi: value for phi, value in gain.items() if abs(value) > _ROUND_OFF})
    error = {phi: [error_factor * a for a in row] for phi, row in method.error.items()}
    return replace(
        method, name=f"{method.name}s", slope=tuple(gains), error=error, stable_step=stable_step
    )


def _with_quadrature_error(method: Method, factor: float) -> Method:
    """Krogstad's estimate compares two values of N at one time, so it is blind to how N varies
    through the step. For a low wave that disperses fast, that is nearly all of the error."""
    error = {
        phi: [
            a + factor * weight * d
            for a, d in zip(method.error[phi], _THIRD_DIFFERENCE, strict=True)
        ]
        for phi, weight in _QUADRATURE.items()
    }
    gains = {phi: factor * weight * _ITS_SLOPE for phi, weight in _QUADRATURE.items()}
    return replace(method, error=error, error_slope=gains)


# The slope takes more from the estimate than from the error. With these factors a tolerance gives
# wave trains, collisions and low waves the accuracy that it gives them with etdrk5.
FOURTH_ORDER = replace(
    _with_quadrature_error(
        _with_slope(etdrk4.METHOD, error_factor=12, stable_step=0.04), factor=10
    ),
    extra_power=1 / 4,  # on a slow wave the estimate falls like h⁵, and the run's error like h⁴
)
FIFTH_ORDER = _with_slope(etdrk5.METHOD, error_factor=4, stable_step=0.08)
