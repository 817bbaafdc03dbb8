"""Every accuracy that a run keeps, from -ts_rtol and -dm_tol."""

from dataclasses import dataclass

from parkdv.problems.base import Problem
from parkdv.runtime.options import Options

DEFAULT_RTOL = 1e-7

_ROUND_OFF = 2e-14
_ALGEBRAIC = 100.0
"""A tail that falls like a power of x needs a vast box for each digit, so it is given two fewer."""


@dataclass(frozen=True)
class Tolerances:
    """`step` is relative to the L² norm of the field, and the others to its height."""

    step: float
    edge: float
    spectrum: float

    @classmethod
    def of(cls, options: Options, problem: Problem) -> "Tolerances":
        step = max(options.ts_rtol or DEFAULT_RTOL, _ROUND_OFF / 10)
        level = max(options.dm_tol or min(step, 1e-4), 10 * _ROUND_OFF)
        loosened = problem.has_algebraic_tails and options.dm_tol is None
        return cls(step, min(level * _ALGEBRAIC, 1e-3) if loosened else level, level)

    @property
    def wrapped(self) -> float:
        """The height of a tail that may come round the box without a warning."""
        return min(10 * self.edge, 1e-2)

    @property
    def unresolved(self) -> float:
        """How much may lie in the highest eighth of the wavenumbers without a warning."""
        return min(100 * self.spectrum, 1e-2)
