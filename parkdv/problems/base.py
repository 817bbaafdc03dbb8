"""What a problem tells the solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mpi4py import MPI

from parkdv.dm.grid import Grid
from parkdv.initial import InitialData
from parkdv.problems.levels import Levels
from parkdv.problems.terms import Equation
from parkdv.problems.wave import SolitaryWave
from parkdv.runtime.arrays import ComplexArray
from parkdv.theory.symbols import Perturbation


@dataclass(frozen=True)
class Instant:
    """The solution at one time, in a frame that has moved by `shift` and moves at `speed`.

    The periodic images that count are those in the box that starts at `cut`.
    """

    time: float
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
    travel: Callable[[float], float] = lambda time: 0.0
    """How far the frame in which the equation is written has moved through the laboratory."""
    levels: Levels | None = None
    """What the first field stands on, if not on zero or on its own mean."""
    has_zero_mean: bool = False
    has_one_tail: bool = True
    """Whether the waves that the data sheds at t = 0 foretell where the field will spread."""

    @property
    def far_equation(self) -> Equation:
        return self.away_from_pin or self.equation

    def moved(self, row: Sequence[float], distance: float, time: float) -> list[float]:
        """The columns after the time, for the same field so much further to the right."""
        left, right = self.levels.at(time) if self.levels else (0.0, 0.0)
        rates = {"mass": left - right, "energy": (left * left - right * right) / 2}
        rates |= {"position": 1.0, "lead_position": 1.0}
        named = zip(self.columns[1:], row, strict=True)
        return [value + rates.get(name, 0.0) * distance for name, value in named]

    @property
    def spreads_ahead(self) -> bool:
        return not (self.is_local and self.has_one_tail)

    @property
    def has_algebraic_tails(self) -> bool:
        """Whether the field falls only like a power of x."""
        return not (self.is_local or self.perturbation.is_smooth)
