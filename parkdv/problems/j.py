"""The corrections in η = 2γ²(F + δJ + δ²K), where F = sech²θ. With σ of degree p,

J_t + (J_θθ − 4J + 12FJ)_θ = S(F) + μF + (μθF + μ₁F)_θ,
K_t + (K_θθ − 4K + 12FK)_θ = S(J) + (p − 2)μJ + (μθJ + μ₁J − 6J²)_θ.
"""

import math
from functools import partial

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.initial import InitialData
from parkdv.options.table import Options
from parkdv.problems.base import Instant, Observer, Problem, Reading
from parkdv.problems.terms import Coupling, Equation, Flux, Forcing, Linear, Symbol, Term
from parkdv.problems.wave import SolitaryWave
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.shape import sech2
from parkdv.theory.solvability import (
    REACH,
    check_has_correction,
    coefficients,
    forcing_transform,
    soliton_transform,
)
from parkdv.theory.symbols import Perturbation

J, K = 0, 1

_CORE = (-20.0, 20.0)
"""Beyond this stretch F is below round-off."""
_AT_STEPS = 0.1
"""The errors of the history's columns at the steps are about this share of the tolerance."""
_LEAST_ROOM = 5.0
"""How far from θ = 0 the ends of a given box must be."""


def problem(options: Options) -> Problem:
    symbol = Perturbation.parse(options.perturbation, options.cutoff)
    check_has_correction(symbol)
    mu = coefficients(symbol).mu if options.mu is None else options.mu
    mu1 = coefficients(symbol).mu1 if options.mu1 is None else options.mu1

    def forcing(kappa: FloatArray) -> ComplexArray:
        soliton, y = soliton_transform(kappa), np.maximum(np.pi / 2 * np.abs(kappa), 1e-300)
        # The transform of (θF)_θ is −κF̂′ = (y coth y − 1)F̂, where y = πκ/2.
        stretching = mu * y / np.tanh(y) + 1j * mu1 * kappa
        return np.asarray(forcing_transform(symbol, kappa) + stretching * soliton)

    near: list[Term] = [Flux(J, 12.0, J, _soliton), Forcing(forcing)]
    terms: list[Term] = [Linear(_linear)]
    columns = ["time", "mass", "energy", "J0", "Jtheta0", "int_FJ", "int_J", "int_thetaJ"]
    if options.order == 2:
        if (degree := symbol.degree) is None:
            raise InputError(
                f"-order 2 needs a perturbation that is one power of k, and {symbol.label} is "
                "not: its terms change at different rates as the wave decays. Use -order 1."
            )
        near.append(Flux(K, 12.0, K, _soliton))
        terms += [
            Flux(K, -mu, J, lambda theta, length: theta),
            Flux(K, -mu1, J),
            Flux(K, 6.0, J, J),
            Coupling(K, J, lambda k: symbol(k) + (degree - 2) * mu),
        ]
        columns += ["K0", "int_FK"]
    box = options.dm_bounds or _CORE
    if min(-box[0], box[1]) < _LEAST_ROOM:
        raise InputError(
            f"-dm_bounds {box[0]:g},{box[1]:g} does not hold the soliton at θ = 0, which "
            "drives J. Give a box that reaches past ±20, and much further behind."
        )
    return Problem(
        f"{symbol.label}, μ = {mu:.8g}, μ₁ = {mu1:.8g}",
        Equation("JK"[: options.order], near + terms),
        wave := _DrivingWave(forcing),
        lambda comm: InitialData(np.zeros_like, box, spacing=0.5, localized=True, label="J = 0"),
        tuple(columns),
        partial(_observer, wave),
        symbol,
        symbol.is_local,
        Equation("JK"[: options.order], terms),
    )


def _linear(kappa: FloatArray) -> ComplexArray:
    return 1j * kappa * (kappa * kappa + 4)


def _soliton(theta: FloatArray, length: float) -> FloatArray:
    return sech2(theta - length) + sech2(theta) + sech2(theta + length)


class _DrivingWave(SolitaryWave):
    """The soliton F, which stands at θ = 0 with unit scales, however tall J is."""

    pinned = _CORE
    tail_factor = 0.2  # φ and ∫θJ are taken from the tail, and magnify what is left out

    def __init__(self, forcing: Symbol) -> None:
        super().__init__(nonlinearity=0.0, dispersion=1.0)
        self._kappa = kappa = np.linspace(0, REACH, 257)[1:]
        self._response = np.abs(forcing(kappa) / _linear(kappa))
        # Burgers damping gives 0.3, the height of its J. Other symbols scale with their forcing.
        self.least_height = 0.1 * float(np.abs(forcing(kappa)).max()) or 1.0
        # J's norm grows with its shelf, and that must not loosen the hold on its core.
        self.error_scale = self.least_height, 0.01

    def inverse_width(self, height: float) -> float:
        return 1.0

    def time_scale(self, height: float) -> float:
        return 1.0

    def least_wavenumber(self, level: float) -> float:
        content = self._response / self.least_height + soliton_transform(self._kappa)
        return float(self._kappa[content > 4 * level].max(initial=4.0))


def _observer(wave: SolitaryWave, grid: Grid) -> Observer:
    def sawtooth(kappa: FloatArray) -> ComplexArray:
        middle = grid.origin + grid.length / 2
        return np.where(kappa == 0, middle, 1j / np.where(kappa == 0, math.inf, kappa))

    soliton, theta = grid.periodized(soliton_transform), grid.symbol(sawtooth)

    def reading(value: float, rate: float, order: int = 0) -> Reading:
        scale = _AT_STEPS * max(abs(value), wave.least_height)
        return Reading(value, rate, scale * grid.highest_wavenumber**order)

    def observe(now: Instant) -> list[Reading]:
        def moment(weight: ComplexArray, field: int) -> Reading:
            value, rate = (grid.products(weight, u[field]).ab for u in (now.fields, now.rates))
            return reading(value, rate)

        def at_origin(field: int) -> list[Reading]:
            """The field and its slope."""
            values, rates = grid.derivatives(now.fields[field], now.rates[field], 0.0)
            return [reading(values[order], rates[order], order) for order in (0, 1)]

        j, rate = now.fields[J], now.rates[J]
        mass, products = reading(grid.integral(j), grid.integral(rate)), grid.products(j, rate)
        energy = reading(products.aa / 2, products.ab)._replace(is_smooth_total=True)
        row = [mass, energy, *at_origin(J), moment(soliton, J), mass, moment(theta, J)]
        return row + ([at_origin(K)[0], moment(soliton, K)] if len(now.fields) == 2 else [])

    return observe
