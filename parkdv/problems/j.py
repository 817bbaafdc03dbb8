"""The corrections in η = 2γ²(F + δJ + δ²K), where F = sech²θ. With σ of degree p,

J_t + (J_θθ − 4J + 12FJ)_θ = S(F) + μF + (μθF + μ₁F)_θ,
K_t + (K_θθ − 4K + 12FK)_θ = S(J) + (p − 2)μJ + (μθJ + μ₁J − 6J²)_θ.
"""

import math

import numpy as np
from mpi4py import MPI

from parkdv.dm.grid import Grid
from parkdv.initial import InitialData
from parkdv.options.table import Options
from parkdv.problems.base import Coupling, Flux, Instant, Observer, Problem
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.shape import sech2
from parkdv.theory.solvability import REACH, coefficients, forcing_transform, soliton_transform
from parkdv.theory.symbols import Perturbation

_LEAST_ROOM = 5.0
"""How far from θ = 0 the ends of a given box must be."""


class Corrections(Problem):
    name = "j"
    pinned = (-20.0, 20.0)
    tail_care = 0.2  # φ and ∫θJ are taken from the tail, and magnify what is left out

    def __init__(self, options: Options) -> None:
        self.options = options
        self.perturbation = symbol = Perturbation.parse(options.perturbation, options.cutoff)
        self.mu, self.mu1 = options.mu or 0.0, options.mu1 or 0.0
        if options.mu is None or options.mu1 is None:
            theory = coefficients(symbol)
            self.mu = theory.mu if options.mu is None else options.mu
            self.mu1 = theory.mu1 if options.mu1 is None else options.mu1
        self.label = f"{symbol.label}, μ = {self.mu:.8g}, μ₁ = {self.mu1:.8g}"
        self.is_local = symbol.is_local
        self.has_algebraic_tails = not (self.is_local or symbol.is_smooth)
        self.forcing = self._forcing
        self._kappa = np.linspace(0, REACH, 257)[1:]
        self._response = np.abs(self._forcing(self._kappa) / self.linear(self._kappa))
        # Burgers damping gives 0.3, the height of its J. Other symbols scale with their forcing.
        self.least_height = 0.1 * float(np.abs(self._forcing(self._kappa)).max()) or 1.0

        self.fields = ("J", "K")[: options.order]
        self.columns = ("time", "mass", "energy", "J0", "Jtheta0", "int_FJ", "int_J", "int_thetaJ")
        if options.order == 2:
            if (degree := symbol.degree) is None:
                raise InputError(
                    f"-order 2 needs a perturbation that is one power of k, and {symbol.label} is "
                    "not: its terms change at different rates as the wave decays. Use -order 1."
                )
            self.columns += ("K0", "int_FK")
            self.couplings = [Coupling(1, 0, lambda k: symbol(k) + (degree - 2) * self.mu)]
        if (box := options.dm_bounds) and min(-box[0], box[1]) < _LEAST_ROOM:
            raise InputError(
                f"-dm_bounds {box[0]:g},{box[1]:g} does not hold the soliton at θ = 0, which "
                "drives J. Give a box that reaches past ±20, and much further behind."
            )

    def linear(self, kappa: FloatArray) -> ComplexArray:
        return 1j * kappa * (kappa * kappa + 4)

    def _forcing(self, kappa: FloatArray) -> ComplexArray:
        soliton, y = soliton_transform(kappa), np.maximum(np.pi / 2 * np.abs(kappa), 1e-300)
        # The transform of (θF)_θ is −κF̂′ = (y coth y − 1)F̂, where y = πκ/2.
        stretching = self.mu * y / np.tanh(y) + 1j * self.mu1 * kappa
        return np.asarray(forcing_transform(self.perturbation, kappa) + stretching * soliton)

    def fluxes(self, length: float) -> list[Flux]:
        def soliton(theta: FloatArray) -> FloatArray:
            return sech2(theta - length) + sech2(theta) + sech2(theta + length)

        terms = [Flux(f, 12.0, f, soliton) for f in range(len(self.fields))]
        if len(self.fields) == 2:
            terms += [Flux(1, -self.mu, 0, np.positive), Flux(1, -self.mu1, 0), Flux(1, 6.0, 0, 0)]
        return terms

    def initial(self, comm: MPI.Intracomm) -> InitialData:
        box = self.options.dm_bounds or self.pinned
        return InitialData(np.zeros_like, box, spacing=0.5, localized=True, label="J = 0")

    def inverse_width(self, height: float) -> float:
        return 1.0

    def time_scale(self, height: float) -> float:
        return 1.0

    def least_wavenumber(self, tolerance: float) -> float:
        content = self._response / self.least_height + soliton_transform(self._kappa)
        return float(self._kappa[content > 4 * tolerance].max(initial=4.0))

    def error_scale(self, norm: float) -> float:
        # J's norm grows with its shelf, and that must not loosen the hold on its core.
        return max(self.least_height, 0.01 * norm)

    def observer(self, grid: Grid) -> Observer:
        def sawtooth(kappa: FloatArray) -> ComplexArray:
            middle = grid.origin + grid.length / 2
            return np.where(kappa == 0, middle, 1j / np.where(kappa == 0, math.inf, kappa))

        soliton, theta = grid.periodized(soliton_transform), grid.symbol(sawtooth)

        def integral(weight: ComplexArray, now: Instant, field: int) -> tuple[float, float]:
            value, rate = (grid.products(weight, u[field]).ab for u in (now.fields, now.rates))
            return value, rate

        def observe(now: Instant) -> list[tuple[float, float]]:
            j, rate = now.fields[0], now.rates[0]
            mass, products = (grid.integral(j), grid.integral(rate)), grid.products(j, rate)
            core = grid.derivatives(j, rate, 0.0)
            row = [mass, (products.aa / 2, products.ab), (core[0], core[6]), (core[1], core[7])]
            row += [integral(soliton, now, 0), mass, integral(theta, now, 0)]
            if len(now.fields) == 2:
                core = grid.derivatives(now.fields[1], now.rates[1], 0.0)
                row += [(core[0], core[6]), integral(soliton, now, 1)]
            return row

        return observe
