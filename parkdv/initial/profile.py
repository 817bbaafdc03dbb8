"""What the solver is told about its initial data, and the measures that all sources share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from parkdv.runtime.arrays import FloatArray

# Levels, as fractions of the data's height.
NEGLIGIBLE = 1e-14  # round-off
RESOLVED = 1e-10  # a first grid leaves out less, far below the default tolerance of 1e-7
NOTICEABLE = 1e-8  # a flaw above this is reported
DECAYED = 1e-4  # data below this near both ends of its range is a pulse, with no further test
GROSS = 1e-3  # a box that cuts off more of a pulse is refused

EDGE = 0.02
"""The fraction of a range that counts as near its end."""

HEIGHTS = (1e-100, 1e100)
"""Outside these, the squares and cubes that a run forms would underflow or overflow."""


class Step(NamedTuple):
    """A smooth step from one level to another, which may be the same."""

    left: float
    right: float
    centre: float
    width: float

    def rise(self, x: FloatArray) -> FloatArray:
        """From 0 to 1."""
        from scipy.special import erfc

        return np.asarray(erfc((self.centre - x) / self.width) / 2)

    def __call__(self, x: FloatArray) -> FloatArray:
        return self.left + (self.right - self.left) * self.rise(x)


@dataclass(frozen=True)
class InitialData:
    """η(x, 0), and what a grid needs to hold it."""

    values: Callable[[FloatArray], FloatArray]  # at any points, any number of times; not collective
    bounds: tuple[float, float]  # -dm_bounds if given; else a box that holds it, or its period
    spacing: float  # resolves it, or is a first guess
    localized: bool  # True for a pulse, and False for one period of a wave
    label: str
    notes: list[str] = field(default_factory=list)  # warnings
    digest: FloatArray | None = None  # of an array that each rank has its own copy of
    step: Step | None = None  # what the values stand on
    noise: float = 0.0  # how far a table's values may be from what was measured

    def fingerprint(self) -> FloatArray:
        """Values by which ranks can tell other data from theirs. Random data has none but zeros."""
        x = np.linspace(*self.bounds, 67)[1:-1]
        values = self.values(x)
        values = values if np.array_equal(values, self.values(x)) else 0 * values
        return values if self.digest is None else np.append(values, self.digest)


class Spectrum:
    """How much of a periodic function lies above each wavenumber, from one period of samples."""

    def __init__(self, samples: FloatArray, length: float) -> None:
        sizes = 2 * np.abs(np.fft.rfft(samples / np.abs(samples).max(), norm="forward"))
        self._above = np.append(np.cumsum(sizes[::-1])[::-1], 0.0)
        self._length = length

    def spacing(self, level: float) -> float:
        """The widest spacing of a grid that leaves out less than `level` of the height."""
        return self._length / (2 * max(int(np.argmax(self._above < level)), 8))

    def aliasing(self, spacing: float | None) -> list[str]:
        """A note if a grid of this spacing misses part of the data, which may then look smooth."""
        if spacing is None:
            return []
        lost = self._above[int(min(self._length / spacing / 2 + 1, len(self._above) - 1))]
        if lost < DECAYED:
            return []
        return [
            f"the grid is too coarse for the initial data: up to {min(lost, 1):.0e} of its height "
            "is in shorter waves than the grid holds. Raise -dm_size."
        ]


def interval(bounds: tuple[float, float]) -> str:
    return f"[{bounds[0]:.10g}, {bounds[1]:.10g}]"


def taken_as_periodic(name: str) -> str:
    """A note for periodic data that may have been meant as a pulse."""
    return (
        f"{name} is taken as periodic, but the choice was close, as it might be a pulse that has "
        "not come to rest at zero. The box will not grow, and waves will wrap round it with no "
        "further warning. Give -initial_type pulse or -initial_type periodic to settle it."
    )
