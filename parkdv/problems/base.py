"""What a problem tells the solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mpi4py import MPI

from parkdv.dm.grid import Grid
from parkdv.initial import InitialData
from parkdv.problems.terms import Equation
from parkdv.problems.wave import SolitaryWave
from parkdv.runtime.arrays import ComplexArray
from parkdv.theory.symbols import Perturbation


@dataclass(frozen=True)
class Instant:
    """The solution at one time, in a frame that has moved by `shift` and moves at `speed`.

    The periodic images that count are those in the box that starts at `cut`.
    """

    fields: Sequence[ComplexArray]
    rates: Sequence[ComplexArray]
    shift: float
    speed: float
    cut: float
    localized: bool
    polarity: int
    """The sign of the crests that count, or zero for the largest displacement."""
    favoured: float
    """Of crests that are equally tall, the one nearest to this x counts."""


class Reading(NamedTuple):
    """One column of the history at one time, and its rate of change."""

    value: float
    rate: float
    scale: float
    """What its error is relative to, or zero if the column may jump."""
    is_smooth_total: bool = False
    """Whether it is an integral over the whole box whose rate no short waves disturb."""


Observer = Callable[[Instant], list[Reading]]
"""Reads each column of the history after the time. Collective."""


@dataclass(frozen=True)
class Problem:
    label: str
    equation: Equation
    wave: SolitaryWave
    initial: Callable[[MPI.Intracomm], InitialData]
    """The first field at t = 0. Any others start from zero. Collective."""
    columns: tuple[str, ...]
    observer: Callable[[Grid], Observer]
    perturbation: Perturbation = field(default_factory=lambda: Perturbation.parse("none"))
    """What -perturbation gave, for the checkpoints to store."""
    is_local: bool = True
    """If not, the perturbation puts a tail ahead of the wave too."""
    away_from_pin: Equation | None = None
    """The terms that act outside the wave's pinned stretch, if those are not all."""

    @property
    def far_equation(self) -> Equation:
        return self.away_from_pin or self.equation

    @property
    def has_algebraic_tails(self) -> bool:
        """Whether the field falls only like a power of x."""
        return not (self.is_local or self.perturbation.is_smooth)
