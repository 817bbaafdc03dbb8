"""An equation as a list of terms. Each field u obeys

    u_t = Σ linear − advection − (Σ fluxes)_x + Σ couplings + Σ forcings + source.

Fields are named by their place in `Equation.fields`.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from parkdv.problems import formula
from parkdv.problems.formula import Formula, Operand
from parkdv.runtime.arrays import ComplexArray, FloatArray

Symbol = Callable[[FloatArray], Any]
"""A function of the wavenumber κ."""

Profile = Callable[[FloatArray, float], FloatArray]
"""A function of x and of the length of the periodic box."""


class Linear(NamedTuple):
    """A symbol that acts on every field. Steps integrate it exactly."""

    symbol: Symbol


class Varying(NamedTuple):
    """Such a symbol times a function of t. Steps integrate it exactly at a time near their own."""

    symbol: Symbol
    factor: Formula


class Advection:
    """(a₀ + a₁u + a₃u²)u_x in the first field. Each coefficient is a number or a function of t."""

    def __init__(self, a0: Operand = 0.0, a1: Operand = 0.0, a3: Operand = 0.0) -> None:
        self._all = self._a0, self.nonlinearity, self.cubic = [formula.of(a) for a in (a0, a1, a3)]
        self.is_nonlinear = (self.nonlinearity.constant, self.cubic.constant) != (0, 0)
        self.varies = any(each.constant is None for each in self._all)

    def speed(self, u: float, time: Any) -> Any:
        """That at which a background u carries the rest of the field along."""
        a0, a1, a3 = (each(time) for each in self._all)
        return a0 + (a1 + a3 * u) * u


class Flux(NamedTuple):
    """coefficient × the field `first` × a second field, a profile, or nothing."""

    field: int
    coefficient: float
    first: int
    second: int | Profile | None = None


class Coupling(NamedTuple):
    """A function of time × a symbol × the field `source`. Either factor may be left out.

    `factor` takes an array of times.
    """

    field: int
    source: int
    symbol: Symbol | None = None
    factor: Callable[[Any], Any] | None = None


class Forcing(NamedTuple):
    """A source in the first field: its Fourier transform over the whole line, × a function of t."""

    transform: Symbol
    factor: Formula | None = None


class GeneralFlux(NamedTuple):
    """Any function of u, x and t, as the flux of an equation's only field."""

    formula: Formula


class Source(NamedTuple):
    """Any function of u, x and t, as the source of an equation's only field, times a symbol.

    Steps check at the `places`, which are values of x, that they follow its changes in time.
    """

    formula: Formula
    symbol: Symbol | None = None
    places: Sequence[float] = (0.0,)


Term = Linear | Varying | Advection | Flux | Coupling | Forcing | GeneralFlux | Source


class Equation:
    """It has at most one Advection and one Source."""

    def __init__(self, fields: Sequence[str], terms: Sequence[Term]) -> None:
        self.fields = tuple(fields)
        self._symbols = [term.symbol for term in terms if isinstance(term, Linear)]
        self.varying = [term for term in terms if isinstance(term, Varying)]
        self.advection = next((each for each in terms if isinstance(each, Advection)), Advection())
        self.fluxes = [term for term in terms if isinstance(term, Flux)]
        self.couplings = [term for term in terms if isinstance(term, Coupling)]
        self.forcings = [term for term in terms if isinstance(term, Forcing)]
        self.source = next((term for term in terms if isinstance(term, Source)), None)
        self.formulas = [term.formula for term in terms if isinstance(term, GeneralFlux)]
        self.formulas += [self.source.formula] if self.source else []
        self.lines = len(fields) + bool(self.source)
        """The transforms that a stage needs, from the grid's points to the spectrum."""

        has_products = any(isinstance(flux.second, int) for flux in self.fluxes)
        self.is_nonlinear = bool(has_products or self.advection.is_nonlinear or self.formulas)
        self.is_driven = bool(self.couplings or self.forcings or self.formulas)
        self.is_diagonal = not (self.is_nonlinear or self.is_driven or self.fluxes or self.varying)
        """Whether L is all of it."""

        variables = {name for each in self.formulas for name in each.variables}
        has_profiles = any(callable(flux.second) for flux in self.fluxes)
        self.depends_on_x = bool(self.forcings or has_profiles or "x" in variables)
        self.linear_part_varies = bool(self.varying or self.advection.varies)
        has_factors = any(c.factor for c in self.couplings) or any(f.factor for f in self.forcings)
        self.varies_in_time = self.linear_part_varies or has_factors or "t" in variables
        self.amplifies = lru_cache(2)(self._amplifies)

    def linear(self, kappa: FloatArray, time: float = 0.0) -> ComplexArray:
        """The symbol L of the linear terms, without the advection."""
        parts = [symbol(kappa) for symbol in self._symbols]
        parts += [term.factor(time) * term.symbol(kappa) for term in self.varying]
        return np.asarray(reduce(add, parts), complex)

    def cross_fluxes(
        self, a: Sequence[FloatArray], b: Sequence[FloatArray]
    ) -> Iterator[tuple[int, FloatArray]]:
        """A field, and what a flux of it has for the fields a + b but not for a and b apart."""
        for field, c, i, j in self.fluxes:
            if isinstance(j, int):
                yield field, c * (a[i] * b[j] + a[j] * b[i])
        if (term := self.advection).is_nonlinear:
            yield 0, (term.nonlinearity() + term.cubic() * (a[0] + b[0])) * (a[0] * b[0])

    def varying_rates(self, times: FloatArray, height: float, wavenumber: float) -> Iterator[Any]:
        """For each term that varies in time, how fast it changes a wave of these scales."""
        yield from (term.factor(times) for term in self.couplings if term.factor)
        for term in self.varying:
            yield term.factor(times) * abs(term.symbol(np.array(wavenumber)))
        if self.advection.varies:
            yield self.advection.speed(height, times) * wavenumber
        if self.source and "t" in self.source.formula.variables:
            places = np.array(self.source.places)[:, None]
            yield np.nan_to_num(self.source.formula(times, places, height)) / height

    def _amplifies(self, highest_wavenumber: float) -> bool:
        """Whether the linear terms make any mode grow."""
        kappa = np.append(np.linspace(0, 1, 257), np.geomspace(1e-9, 1, 257)) * highest_wavenumber
        return bool(self.linear(kappa).real.max() > 0)

    def loses_energy(self, highest_wavenumber: float) -> bool:
        """Whether ∫u² can never grow, so that growth proves a numerical instability."""
        return not (self.fluxes or self.is_driven or self.amplifies(highest_wavenumber))
