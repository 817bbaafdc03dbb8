"""An equation as a list of terms. Each field u obeys

    u_t = Σ linear − (Σ fluxes)_x + Σ couplings + forcing.

Fields are named by their place in `Equation.fields`.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from parkdv.runtime.arrays import ComplexArray, FloatArray

Symbol = Callable[[FloatArray], Any]
"""A function of the wavenumber κ."""

Profile = Callable[[FloatArray, float], FloatArray]
"""A function of x and of the length of the periodic box."""


class Linear(NamedTuple):
    """A symbol that acts on every field. Steps integrate it exactly."""

    symbol: Symbol


class Flux(NamedTuple):
    """coefficient × the field `first` × a second field, a profile, or nothing."""

    field: int
    coefficient: float
    first: int
    second: int | Profile | None = None


class Product(NamedTuple):
    """A flux that is the product of two fields."""

    field: int
    coefficient: float
    first: int
    second: Any


class Coupling(NamedTuple):
    """A function of time × a symbol × the field `source`. Either factor may be left out.

    `factor` takes one time or an array of them.
    """

    field: int
    source: int
    symbol: Symbol | None = None
    factor: Callable[[Any], Any] | None = None


class Forcing(NamedTuple):
    """A steady source in the first field, given by its Fourier transform over the whole line."""

    transform: Symbol


Term = Linear | Flux | Coupling | Forcing


class Equation:
    def __init__(self, fields: Sequence[str], terms: Sequence[Term]) -> None:
        self.fields = tuple(fields)
        self.fluxes = [term for term in terms if isinstance(term, Flux)]
        self.couplings = [term for term in terms if isinstance(term, Coupling)]
        self.forcings = [term.transform for term in terms if isinstance(term, Forcing)]
        self.products = [Product(*flux) for flux in self.fluxes if isinstance(flux.second, int)]
        self.is_nonlinear = bool(self.products)
        self.varies_in_time = any(coupling.factor for coupling in self.couplings)
        self._symbols = [term.symbol for term in terms if isinstance(term, Linear)]
        self._is_square = all(flux[0] == flux.first == flux.second == 0 for flux in self.fluxes)
        self.advection = 2 * sum(flux.coefficient for flux in self.fluxes) * self._is_square
        """a₁, if the fluxes are just a₁u²/2, and else zero. A background b then moves u at a₁b."""
        self.amplifies = lru_cache(2)(self._amplifies)

    def linear(self, kappa: FloatArray) -> ComplexArray:
        """The symbol L of all the linear terms, in the laboratory."""
        return np.asarray(reduce(add, (symbol(kappa) for symbol in self._symbols)), complex)

    def _amplifies(self, highest_wavenumber: float) -> bool:
        """Whether the linear terms make any mode grow."""
        kappa = np.append(np.linspace(0, 1, 257), np.geomspace(1e-9, 1, 257)) * highest_wavenumber
        return bool(self.linear(kappa).real.max() > 0)

    def loses_energy(self, highest_wavenumber: float) -> bool:
        """Whether ∫u² can never grow, so that growth proves a numerical instability."""
        is_driven = self.couplings or self.forcings or self.amplifies(highest_wavenumber)
        return self._is_square and not is_driven
