"""What a problem tells the solver. Each field u obeys

    u_t = Lu − (Σ fluxes)_x + Σ couplings + forcing,

with the same linear symbol L for all fields, and the forcing in the first alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mpi4py import MPI

from parkdv.dm.grid import Grid
from parkdv.initial import InitialData
from parkdv.options.table import Options
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.theory.symbols import Perturbation

Function = Callable[[FloatArray], Any]


class Flux(NamedTuple):
    """coefficient × the field `first` × a second field, a function of x, or nothing."""

    field: int
    coefficient: float
    first: int
    second: int | Function | None = None


class Coupling(NamedTuple):
    """A function of time × a symbol × the field `source`. Either factor may be left out.

    `factor` takes one time or an array of them.
    """

    field: int
    source: int
    symbol: Function | None = None
    factor: Callable[[Any], Any] | None = None


@dataclass(frozen=True)
class Instant:
    """The solution at one time, in a frame that has moved by `shift` and moves at `speed`.

    The periodic images that count are those in the box that starts at `window`.
    """

    fields: Sequence[ComplexArray]
    rates: Sequence[ComplexArray]
    shift: float
    speed: float
    window: float
    localized: bool


Observer = Callable[[Instant], list[tuple[float, float]]]
"""Gives each column of the history after the time, with its rate of change. Collective."""


class Problem(ABC):
    name: str
    options: Options
    fields: tuple[str, ...]
    columns: tuple[str, ...]
    label: str
    perturbation: Perturbation
    couplings: Sequence[Coupling] = ()
    forcing: Function | None = None
    """The Fourier transform, over the whole line, of the forcing."""

    direction = 1
    """The way that solitary waves travel. The tail lies the other way."""
    sign = 1
    """The sign of a solitary wave."""
    advection = 0.0
    """The speed at which the nonlinearity carries a field of height 1."""
    pinned: tuple[float, float] | None = None
    """The stretch that the box must hold, if the equation depends on x. No frame moves then."""
    least_height = 0.0
    """The height that tolerances are relative to while the field is lower."""
    is_local = True
    """If not, the field has a tail ahead of the wave too."""
    has_algebraic_tails = False
    tail_care = 1.0
    """A factor on the default level below which the box leaves the tail out."""

    @abstractmethod
    def linear(self, kappa: FloatArray) -> ComplexArray:
        """The symbol L in the laboratory."""

    @abstractmethod
    def fluxes(self, length: float) -> list[Flux]:
        """The terms under the x derivative, in a box of this length."""

    @abstractmethod
    def initial(self, comm: MPI.Intracomm) -> InitialData:
        """The first field at t = 0. Any others start from zero. Collective."""

    @abstractmethod
    def observer(self, grid: Grid) -> Observer: ...

    @abstractmethod
    def inverse_width(self, height: float) -> float:
        """The wavenumber α of the solitary wave of this height."""

    def time_scale(self, height: float) -> float:
        """1/|a₂α³| for the solitary wave of this height, and at most 1e300."""
        return 12 / max(self.advection * height * self.inverse_width(height), 12e-300)

    def least_wavenumber(self, tolerance: float) -> float:
        """What a grid must resolve for the equation's own sake, whatever the field."""
        return 0.0

    def loses_energy(self, highest_wavenumber: float) -> bool:
        """Whether ∫u² can never grow, so that growth proves an instability."""
        return False

    def error_scale(self, norm: float) -> float:
        """What -ts_rtol is relative to, when the solution's L² norm is `norm`."""
        return norm

    def decay(self, times: FloatArray) -> FloatArray:
        """A forecast of γ, the wave's wavenumber over its initial one."""
        return times * 0 + 1
