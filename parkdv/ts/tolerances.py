"""Every accuracy that a run keeps, from -ts_rtol and -dm_tol."""

from dataclasses import dataclass

from parkdv.options.table import Options
from parkdv.problems.base import Problem
from parkdv.ts.state import State

DEFAULT_RTOL = 1e-7

_LONG_LIFE = 200.0
_ROUND_OFF = 2e-14
_ALGEBRAIC = 100.0
"""A tail that falls like a power of x needs a vast box for each digit, so it is given two fewer."""


def step_tolerance(options: Options, state: State) -> float:
    """-ts_rtol, or its default, which is tighter for a wave that lives long.

    An error in the height is one in the speed, so the error in the field grows with the square of
    the time for which the wave runs.
    """
    if options.ts_rtol:
        return max(options.ts_rtol, _ROUND_OFF / 10)
    life = options.end_time
    life = min(life, 1.5 / state.decay_rate) if state.decay_rate else life
    return max(DEFAULT_RTOL * max(1.0, life / state.time_scale / _LONG_LIFE) ** -1.5, 1e-10)


@dataclass(frozen=True)
class Tolerances:
    """What the grid may leave out at its ends and of its spectrum, over the field's height."""

    edge: float
    spectrum: float

    @classmethod
    def of(cls, options: Options, problem: Problem) -> "Tolerances":
        level = max(options.dm_tol or min(options.ts_rtol or DEFAULT_RTOL, 1e-4), 10 * _ROUND_OFF)
        factor = _ALGEBRAIC if problem.has_algebraic_tails else problem.tail_care
        # The finer run of an error estimate sets its own dm_tol. Only the user's lifts the factor.
        return cls(level if problem.options.dm_tol else min(level * factor, 1e-3), level)

    @property
    def wrapped(self) -> float:
        """The height of a tail that may come round the box without a warning."""
        return min(10 * max(self.edge, self.spectrum), 1e-2)

    @property
    def unresolved(self) -> float:
        """How much may lie in the highest eighth of the wavenumbers without a warning."""
        return min(100 * self.spectrum, 1e-2)
