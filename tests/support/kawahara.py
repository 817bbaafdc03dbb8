"""A whole new equation, in one file: Kawahara's, η_t + a₁ηη_x + a₂η_xxx = εη_xxxxx."""

from functools import partial

from parkdv.initial import initial_data
from parkdv.problems import crests
from parkdv.problems.base import Problem
from parkdv.problems.terms import Advection, Equation, Linear
from parkdv.problems.wave import SolitaryWave


def problem(options):
    a1, a2, eps = options.nonlinearity, options.dispersion, options.eps
    terms = [Linear(lambda k: 1j * (a2 * k**3 + eps * k**5)), Advection(a1=a1)]
    wave = SolitaryWave(a1, a2)
    return Problem(
        f"ε = {eps:g}",
        Equation(["eta"], terms),
        wave,
        partial(initial_data, options),
        crests.COLUMNS,
        partial(crests.observer, wave),
    )
