"""What the user has fixed of the grid, and how much the grid may leave out."""

from dataclasses import dataclass

from parkdv.options.table import DEFAULT_RTOL

_TIGHTEST = 2e-13
"""Round-off in the transforms, summed over the modes, is near this level."""
_LOOSEST = 1e-4
"""A looser -ts_rtol leaves the grid at this level, below which a soliton stays stable."""
ALGEBRAIC_FACTOR = 100.0
"""A tail that falls like a power of x needs a vast box for each digit, so it is given two fewer."""


@dataclass(frozen=True)
class Levels:
    """What the grid may leave out at its ends and of its spectrum, over the field's height."""

    edge: float
    spectrum: float
    excess: float = 1.0
    """How many times as many wavenumbers as that needs the grid is to have."""

    @classmethod
    def of(cls, dm_tol: float | None, rtol: float | None, tail_factor: float) -> "Levels":
        level = max(dm_tol or min(rtol or DEFAULT_RTOL, _LOOSEST), _TIGHTEST)
        return cls(level if dm_tol else min(level * tail_factor, 10 * _LOOSEST), level)

    def tightened(self, at_edge: float, in_spectrum: float, excess: float = 1.0) -> "Levels":
        edge, spectrum = self.edge / at_edge, self.spectrum / in_spectrum
        return Levels(max(edge, _TIGHTEST), max(spectrum, _TIGHTEST), self.excess * excess)

    @property
    def wrapped(self) -> float:
        """The height of a tail that may come round the box without a warning."""
        return min(10 * max(self.edge, self.spectrum), 1e-2)

    @property
    def unresolved(self) -> float:
        """How much may lie in the highest eighth of the wavenumbers without a warning."""
        return min(100 * self.spectrum, 1e-2)


@dataclass(frozen=True)
class GridSettings:
    """The -dm_ options. `size` and `bounds` are None where the solver chooses."""

    size: int | None
    bounds: tuple[float, float] | None
    dealias: bool
    absorb: float
    keep: float
    max_memory: int | None
    levels: Levels
    bytes_per_point: int
    end: float
    """The end of the run, which bounds what the nonlinear term can build up."""
