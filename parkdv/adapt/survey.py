"""A survey of the solution: its height, where it lies, and which wavenumbers it needs."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from parkdv.adapt.settings import Levels
from parkdv.dm import features
from parkdv.dm.grid import BANDS, Grid
from parkdv.problems.base import Problem
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.ranks import agree

_LOWEST = 1e-120
"""A field that has decayed below this counts as gone, before its squares underflow."""
_ROUND_OFF = 3e-14
"""A background leaves noise of this share of its level in the spectrum, summed over the modes."""
_TOP_BANDS = BANDS // 8
_FOLDED = 1 / 64
"""A source's modes that alias to long waves lie twice as high as the top bands, and even for drag
are 8 times lower. They also act with either sign by turns, as the waves cross the grid's points."""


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
        self._gains = lru_cache(4)(self._harmonic_gains)

    def __call__(
        self,
        grid: Grid,
        fields: list[ComplexArray],
        cut: float,
        background: float,
        levels: Levels,
        time: float,
    ) -> Survey:
        """Collective."""
        wave = self._problem.wave
        low, high = wave.pinned or wave.held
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
        produced = _sums_from(self._products(bands, height, background, grid, time))
        if self._problem.equation.source:
            aliased = self._aliased_source(grid, values, background, time) / height
            content = np.maximum(content, _sums_from(aliased))
        needed = max(np.count_nonzero(each > levels.spectrum) for each in (content, produced))
        filled = levels.excess * max(
            max(1, int(needed)) / BANDS,
            wave.least_wavenumber(levels.spectrum) / grid.highest_wavenumber,
        )
        return Survey(
            height, low, high, edge, filled, float(content[-_TOP_BANDS]), float(produced[BANDS])
        )

    def _products(
        self, bands: FloatArray, height: float, background: float, grid: Grid, time: float
    ) -> FloatArray:
        """The waves that the nonlinear terms drive, in more bands than the grid's, over the height.

        A narrow spectrum has harmonics far above its own top, so the top alone says nothing.
        """
        wave, highest = self._problem.wave, grid.highest_wavenumber
        time *= bool(self._problem.equation.varying)
        # Where many waves lie apart, the bands add up to far more than the height.
        shares = bands / max(bands.sum(), 1.0)
        pairs = np.convolve(bands, shares)
        quadratic = (wave.quadratic + 2 * wave.cubic * abs(background)) * height
        driven = np.append(0.0, quadratic * pairs * self._gains(highest, 2, time))
        if not wave.cubic:
            return driven
        triples = wave.cubic * height**2 / 3 * np.convolve(pairs, shares)
        driven = np.pad(driven, (0, BANDS))
        driven[2:] += triples * self._gains(highest, 3, time)[1:]
        return driven

    def _harmonic_gains(self, highest_wavenumber: float, count: int, time: float) -> FloatArray:
        """The height of the wave of each κ that so many waves drive, for a unit coefficient.

        It grows until the free wave of that κ drifts out of step with them, or until the run ends.
        """
        kappa = np.arange(1, count * BANDS) * highest_wavenumber / BANDS
        linear = self._problem.equation.linear
        detuning = np.abs(linear(kappa, time) - count * linear(kappa / count, time))
        # A resonance may lie between two of these wavenumbers.
        detuning = np.maximum(detuning - np.abs(np.gradient(detuning)) / 2, 1e-130)
        # The exact factor is 1/4. With half of it, a soliton is found to drive its own spectrum.
        return np.asarray(kappa / 8 * np.minimum(1 / detuning, self._end))

    def _aliased_source(
        self, grid: Grid, values: FloatArray, background: float, time: float
    ) -> FloatArray:
        """For each band of the source, the error in the field if the grid ended there.

        Its short waves barely move the field, but they would alias to long ones, which build up.
        """
        equation = self._problem.equation
        with agree(grid.team.comm):
            for part, x in grid.point_chunks():
                u = values[part] + background
                values[part] = equation.formulas[-1](time, x, u)
                if (bad := ~np.isfinite(values[part]) & (np.abs(u) < 1 / _LOWEST)).any():
                    levels = self._problem.levels
                    eta = levels.eta(time, x, u) if levels else u
                    raise InputError(
                        f"the source or the forcing is not finite at t = {time:.6g}, where η = "
                        f"{eta[bad][0]:.6g} and x is {x[bad][0]:.6g}. Define it there: write "
                        "sqrt(abs(eta)), say, for sqrt(eta)."
                    )
        kappa = np.geomspace(grid.fundamental / 2, grid.highest_wavenumber, 2 * BANDS)
        lasting = self._end / (1 + self._end * np.abs(equation.linear(kappa, time)))
        mean = np.diff(kappa, prepend=0.0) @ lasting / kappa[-1]
        return grid.bands(grid.transform.forward(values)) * (_FOLDED * BANDS * mean)  # type: ignore[no-any-return]


def _sums_from(bands: FloatArray) -> FloatArray:
    """Entry j bounds the part of |u| in band j and above."""
    return np.cumsum(bands[::-1])[::-1]
