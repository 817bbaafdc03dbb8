"""Exponential time differencing that carries the slope of N from each step into the next.

A method's first stages take N as constant, and that is most of its error on a wave that changes
slowly. So let D = (Nₙ − Nₙ₋₁)/h, integrate Nₙ + (t − tₙ)D exactly, and apply the method to what is
left of N. A stage at c then gains h²D(c²φ₂(cz) − Σ a_j c_j), at no cost in evaluations.
"""

from dataclasses import replace

from parkdv.ts.methods import etdrk4, etdrk5
from parkdv.ts.methods.tableau import Method, Phi

_ROUND_OFF = 1e-14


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


# The slope takes more from the estimate than from the error. With these factors a tolerance gives
# wave trains and collisions the accuracy that it gives them with etdrk5.
FOURTH_ORDER = _with_slope(etdrk4.METHOD, error_factor=12, stable_step=0.04)
FIFTH_ORDER = _with_slope(etdrk5.METHOD, error_factor=4, stable_step=0.08)
