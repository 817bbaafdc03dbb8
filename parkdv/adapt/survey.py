"""A survey of the solution: its height, where it lies, and which wavenumbers it needs."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from parkdv.adapt.settings import Levels
from parkdv.dm import features
from parkdv.dm.grid import BANDS, Grid
from parkdv.problems.base import Problem
from parkdv.runtime.arrays import ComplexArray, FloatArray

_LOWEST = 1e-120
"""A field that has decayed below this counts as gone, before its squares underflow."""
_ROUND_OFF = 3e-14
"""A background leaves noise of this share of its level in the spectrum, summed over the modes."""
_TOP_BANDS = BANDS // 8


@dataclass(frozen=True)
class Survey:
    height: float
    """Measured from the background, as are the shares of it below."""
    low: float
    high: float
    """The field is negligible outside [low, high]."""
    edge: float
    """The share of the height at the cut."""
    filled: float
    """The share of the grid's wavenumbers that the field and its products need. It may exceed 1."""
    highest: float
    """The share of the height in the highest eighth of the wavenumbers."""
    overflow: float
    """The share that the nonlinear term would put beyond the grid's wavenumbers."""


class Surveyor:
    """`end` is the time for which the run's nonlinear term can act."""

    def __init__(self, problem: Problem, end: float) -> None:
        self._problem, self._end = problem, end
        self._gains = lru_cache(2)(self._harmonic_gains)

    def __call__(
        self, grid: Grid, fields: list[ComplexArray], cut: float, background: float, levels: Levels
    ) -> Survey:
        """Collective."""
        wave = self._problem.wave
        low, high = wave.pinned or (math.inf, -math.inf)
        least = max(wave.least_height, _ROUND_OFF * abs(background) / levels.spectrum, _LOWEST)
        edge, content = 0.0, np.zeros(BANDS)
        for field in reversed(fields):
            values = grid.transform.backward(field, background)
            height = max(*grid.extremes(values), least)
            found = features.extent(grid, values, cut, levels.edge * height)
            if found.low <= found.high:
                low, high = min(low, found.low), max(high, found.high)
            edge = max(edge, found.edge / height)
            bands = grid.bands(field) / height
            content = np.maximum(content, _sums_from(bands))
        if low > high:
            low = high = cut + grid.length / 2
        bands[0] = max(bands[0] - abs(background) / height, 0.0)
        produced = _sums_from(self._products(bands, height, grid.highest_wavenumber))
        needed = max(np.count_nonzero(each > levels.spectrum) for each in (content, produced))
        filled = levels.excess * max(
            max(1, int(needed)) / BANDS,
            wave.least_wavenumber(levels.spectrum) / grid.highest_wavenumber,
        )
        return Survey(
            height, low, high, edge, filled, float(content[-_TOP_BANDS]), float(produced[BANDS])
        )

    def _products(self, bands: FloatArray, height: float, highest_wavenumber: float) -> FloatArray:
        """The waves that the nonlinear term drives, in twice as many bands, over the height.

        A narrow spectrum has harmonics far above its own top, so the top alone says nothing.
        """
        # Where many waves lie apart, the bands add up to far more than the height.
        pairs = np.convolve(bands, bands / max(bands.sum(), 1.0))
        return np.append(0.0, pairs * height * self._gains(highest_wavenumber))

    def _harmonic_gains(self, highest_wavenumber: float) -> FloatArray:
        """The height of the wave of each κ that a pair of waves of unit height drives.

        It grows until the free wave of that κ drifts out of step with them, or until the run ends.
        """
        kappa, linear = (
            np.arange(1, 2 * BANDS) * highest_wavenumber / BANDS,
            self._problem.equation.linear,
        )
        detuning = np.abs(linear(kappa) - 2 * linear(kappa / 2))
        # A resonance may lie between two of these wavenumbers.
        detuning = np.maximum(detuning - np.abs(np.gradient(detuning)) / 2, 1e-130)
        # The exact factor is 1/4. With half of it, a soliton is found to drive its own spectrum.
        return np.asarray(
            self._problem.wave.advection * kappa / 8 * np.minimum(1 / detuning, self._end)
        )


def _sums_from(bands: FloatArray) -> FloatArray:
    """Entry j bounds the part of |u| in band j and above."""
    return np.cumsum(bands[::-1])[::-1]
