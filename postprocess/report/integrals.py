"""The numbers that the paper derives by hand, each found again by quadrature.

No run enters here. A coefficient that the paper forms from its integrals is formed from ours.
"""

from collections.abc import Callable
from functools import partial
from math import pi

import numpy as np
from scipy.special import airy, erfc

from parkdv import theory
from parkdv.postprocess.report.claim import PaperClaim, closed_form, misprint
from parkdv.runtime.arrays import FloatArray
from parkdv.theory.panels import gauss_rule

_TOLERANCE = 1e-10  # a wide margin, since Gauss's rule is good to round-off here
_FAR = 30  # the θ_M of integrals over the core, and the end of those that decay

_exactly = partial(closed_form, tolerance=_TOLERANCE)
_wrongly = partial(misprint, tolerance=_TOLERANCE)


def _rule(left: int, right: int) -> tuple[FloatArray, Callable[[FloatArray], float]]:
    """Gauss points from `left` to `right`, and a function that integrates values at them."""
    x, weights = gauss_rule(np.arange(left, right + 1.0), 20)
    return x, lambda values: float(weights @ values)


theta, integral = _rule(-_FAR, _FAR)
F, T = theory.sech2(theta), np.tanh(theta)
F_theta, F_theta_theta = -2 * T * F, F * (4 - 6 * F)


def slow_evolution() -> list[PaperClaim]:
    """The solvability conditions, and the coefficients that follow from them."""
    j_bar = theory.core(theta, c=0, mu1=0)
    g = theory.core(theta, c=0, mu1=1) - j_bar
    j_bar_0 = float(theory.core(0, c=0, mu1=0))
    g_0 = float(theory.core(0, c=0, mu1=1)) - j_bar_0
    mu = -integral(F * F_theta_theta) / integral(F * (2 * F + theta * F_theta))
    i1 = integral(F_theta_theta * j_bar - F_theta * (mu * theta * j_bar - 6 * j_bar**2))
    i2 = integral(F_theta_theta * g - F_theta * (mu * theta * g - 12 * g * j_bar + j_bar))
    i3 = integral(F * g)
    start, end = -integral(F * j_bar) / i3, -i1 / i2
    change = start - end
    return [
        _exactly("μ, from ∫F R(F) = 0", "8/15", mu),
        _exactly("μ₁(0), from ∫FĴ = 0", "8/15", start),
        _exactly("β/τ", "16/15", 2 * mu),
        _exactly("I₁", "176/225", i1),
        _exactly("I₂", "−2/5", i2),
        _exactly("I₃", "1/4", i3),
        _exactly("equation for μ₁: factor of γ_τ μ₁", "−3", i2 / (mu * i3)),
        _exactly("equation for μ₁: number on the right", "−88/15", -i1 / (mu * i3)),
        _exactly("μ₁: constant", "88/45", end),
        _exactly("μ₁: factor of γ³", "−64/45", change),
        _wrongly("slow core: factor of (11 − 8γ³)g", "8/15", end / 11, 8 / 45, erratum="slow_core"),
        _exactly("η_M2: factor of ε/γ", "2/9", j_bar_0 + end * g_0),
        _exactly("η_M2: factor of εγ²", "−16/45", change * g_0),
        _exactly("early x_M: factor of εt²", "−32/15", -4 * mu),
        _exactly("slow x_M: factor of ln(1 + β)/ε", "15/4", 2 / mu),
        _exactly("slow x_M: factor of 1/γ", "11/3", end / mu),
        _exactly("slow x_M: factor of γ²", "4/3", -change / (2 * mu)),
        _exactly("slow x_M: constant", "−5", (change / 2 - end) / mu),
    ]


def inverse_scattering() -> list[PaperClaim]:
    """The integrals by which the paper compares its results with inverse scattering."""
    return [
        _exactly("decay, ½∫F F_θθ", "−8/15", integral(F * F_theta_theta) / 2),
        _exactly("shelf, ¼∫T² F_θθ", "4/15", integral(T**2 * F_theta_theta) / 4),
        _exactly(
            "speed, ½∫(θF + T + T²) F_θθ",
            "8/15",
            integral((theta * F + T + T**2) * F_theta_theta) / 2,
        ),
    ]


def appendices() -> list[PaperClaim]:
    """The tables of integrals. Those over the core run from −θ_M, and their growth is taken off."""
    forcing = F_theta_theta + theory.MU * (2 * F + theta * F_theta + F_theta)
    core = theory.core(theta, c=0)
    z, over_z = _rule(-90, 20)
    # Ai's moments converge only in the mean, which a soft edge takes.
    ai = airy(z)[0] * erfc(-(z + 60) / 4) / 2
    return [
        _exactly("∫R(F) = 2μ", "16/15", integral(forcing)),
        _wrongly("∫θR(F) = 2μ₁", "16/15", integral(theta * forcing), -16 / 15, erratum="theta_r"),
        _wrongly("∫S², with S = sech²θ", "2", integral(F**2), 4 / 3, erratum="sech"),
        _exactly("∫S²", "2", integral(F)),
        _exactly("∫S⁴", "4/3", integral(F**2)),
        _exactly("∫S⁶", "16/15", integral(F**3)),
        _exactly("∫θ³S²T", "π²/4", integral(theta**3 * F * T), value=pi**2 / 4),
        _exactly("∫θ²S²", "π²/6", integral(theta**2 * F), value=pi**2 / 6),
        _exactly("∫θS²T", "1", integral(theta * F * T)),
        _exactly("∫θS⁴T", "1/3", integral(theta * F**2 * T)),
        _exactly("∫(1 − T) / θ_M", "2", integral(1 - T) / _FAR),
        _exactly(
            "∫θ(1 − T) + θ_M²", "π²/12", integral(theta * (1 - T)) + _FAR**2, value=pi**2 / 12
        ),
        _exactly("∫Ĵ − 4θ_M/15", "−4/15", integral(core) - 4 * _FAR / 15),
        _exactly(
            "∫θĴ₀ + 2θ_M²/15", "π²/60", integral(theta * core) + 2 * _FAR**2 / 15, value=pi**2 / 60
        ),
        closed_form("I_A(∞) = ∫Ai", "1", over_z(ai), 1e-7),
        closed_form("s − z³/3 at ∞, ∫z³Ai/6", "1/3", over_z(z**3 * ai) / 6, 1e-7),
    ]
