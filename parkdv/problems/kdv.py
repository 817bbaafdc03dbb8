"""η_t + a₁ηη_x + a₂η_xxx = εS(η) − εΓ(t)η."""

import warnings
from contextlib import suppress
from functools import partial

import numpy as np

from parkdv.initial import initial_data
from parkdv.options.table import Options
from parkdv.problems import crests
from parkdv.problems.base import Problem
from parkdv.problems.terms import Coupling, Equation, Flux, Linear, Term
from parkdv.problems.wave import SolitaryWave
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.damping import Damping
from parkdv.theory.symbols import Perturbation


def problem(options: Options) -> Problem:
    eps, a1, a2 = options.eps, options.nonlinearity, options.dispersion
    symbol = Perturbation.parse(options.perturbation, options.cutoff)
    if symbol.grows_without_bound(eps):
        raise InputError(
            f"with -eps {eps:g}, {symbol.label} amplifies short waves without bound, so "
            "the problem is ill-posed: round-off at the highest wavenumber would swamp the "
            "wave, and a finer grid would make it worse. Give -cutoff K, the wavenumber above "
            "which the perturbation is switched off."
        )
    terms: list[Term] = [Linear(lambda k: 1j * (a2 * k * k * k)), Flux(0, a1 / 2, 0, 0)]
    label = "ε = 0"
    if eps:
        terms.append(Linear(lambda k: eps * symbol(k)))
        label = f"ε = {eps:g}, {symbol.label}"
    if options.damping is not None:
        damping = Damping(options.damping, options.end_time)
        terms.append(Coupling(0, 0, factor=lambda time: -eps * damping(time)))
        label += f", Γ(t) = {damping.label}"
    wave = SolitaryWave(a1, a2, partial(_decay, options, symbol))
    return Problem(
        label,
        Equation(["eta"], terms),
        wave,
        partial(initial_data, options),
        crests.COLUMNS,
        partial(crests.observer, wave),
        symbol,
        is_local=eps == 0 or symbol.is_local,
    )


def _decay(options: Options, symbol: Perturbation, times: FloatArray) -> FloatArray:
    """γ by the adiabatic theory, which holds for one soliton. Other data is taken not to decay."""
    from parkdv.theory.adiabatic import AdiabaticSoliton

    if options.initial == "soliton" and len(options.wavenumber) == 1:
        settings = options.to_json() | {"perturbation": symbol.spec}
        with warnings.catch_warnings(), suppress(InputError):
            warnings.simplefilter("ignore")
            return AdiabaticSoliton.from_options(settings).wavenumber(times) / options.wavenumber[0]
    return np.ones_like(times)
