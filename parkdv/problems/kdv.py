"""η_t + a₁ηη_x + a₂η_xxx = εS(η) − εΓ(t)η."""

import math
import warnings

import numpy as np
from mpi4py import MPI

from parkdv.dm import features
from parkdv.dm.grid import Grid
from parkdv.initial import InitialData, initial_data
from parkdv.options.table import Options
from parkdv.problems.base import Coupling, Flux, Instant, Observer, Problem
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.damping import Damping
from parkdv.theory.symbols import Perturbation


class PerturbedKdV(Problem):
    name = "bkdv"
    fields = ("eta",)
    columns = ("time", "mass", "energy", "amplitude", "position", "lead_amplitude", "lead_position")

    def __init__(self, options: Options) -> None:
        self.options, self.eps = options, options.eps
        self.perturbation = symbol = Perturbation.parse(options.perturbation, options.cutoff)
        if symbol.grows_without_bound(self.eps):
            raise InputError(
                f"with -eps {self.eps:g}, {symbol.label} amplifies short waves without bound, so "
                "the problem is ill-posed: round-off at the highest wavenumber would swamp the "
                "wave, and a finer grid would make it worse. Give -cutoff K, the wavenumber above "
                "which the perturbation is switched off."
            )
        self.direction = 1 if options.dispersion > 0 else -1
        self.sign = -self.direction if options.nonlinearity < 0 else self.direction
        self.advection = abs(options.nonlinearity)
        self.label = f"ε = {self.eps:g}, {symbol.label}" if self.eps else "ε = 0"
        self.is_local = self.eps == 0 or symbol.is_local
        self.has_algebraic_tails = not (self.is_local or symbol.is_smooth)
        if options.damping is not None:
            damping = Damping(options.damping, options.end_time)
            self.couplings = [Coupling(0, 0, factor=lambda time: -self.eps * damping(time))]
            self.label += f", Γ(t) = {damping.label}"

    def linear(self, kappa: FloatArray) -> ComplexArray:
        dispersion = np.asarray(1j * (self.options.dispersion * kappa * kappa * kappa))
        return dispersion + self.eps * self.perturbation(kappa) if self.eps else dispersion

    def fluxes(self, length: float) -> list[Flux]:
        return [Flux(0, self.options.nonlinearity / 2, 0, 0)]

    def initial(self, comm: MPI.Intracomm) -> InitialData:
        return initial_data(self.options, comm)

    def inverse_width(self, height: float) -> float:
        return math.sqrt(self.advection * height / (12 * abs(self.options.dispersion)))

    def loses_energy(self, highest_wavenumber: float) -> bool:
        growth = self.linear(np.linspace(0, highest_wavenumber, 257)).real
        return not self.couplings and bool(growth.max() <= 0)

    def decay(self, times: FloatArray) -> FloatArray:
        from parkdv.theory.adiabatic import AdiabaticSoliton

        if self.options.initial != "soliton" or len(self.options.wavenumber) > 1:
            return super().decay(times)
        settings = self.options.to_json() | {"perturbation": self.perturbation.spec}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                alpha = AdiabaticSoliton.from_options(settings).wavenumber(times)
            except InputError:
                return super().decay(times)
        return alpha / self.options.wavenumber[0]

    def observer(self, grid: Grid) -> Observer:
        def observe(now: Instant) -> list[tuple[float, float]]:
            (u,), (rate,) = now.fields, now.rates
            values = grid.transform.backward(u)
            places = features.rough_crests(grid, values, now.window, self.sign, self.direction)
            tallest = lead = features.refine(grid, u, rate, places[0])
            if now.localized and places[1] != places[0]:
                lead = features.refine(grid, u, rate, places[1])
                tallest = max(tallest, lead, key=lambda crest: self.sign * crest.height)
            products = grid.products(u, rate)
            row = [(grid.integral(u), grid.integral(rate)), (products.aa / 2, products.ab)]
            for crest in (tallest, lead):
                row.append((crest.height, crest.growth))
                row.append((crest.position + now.shift, crest.speed + now.speed))
            return row

        return observe
