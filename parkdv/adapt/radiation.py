"""A forecast of how far the tail reaches, by the method of stationary phase.

What is not steady in the wave's own frame is shed as linear waves. If the rate of change in that
frame has the transform R(κ), their transform is A = |R/L|, and after a time t those near κ lie at
ω′t with the height 2A exp(t Re L)/√(2π|ω″|t), where ω = −Im L.
"""

import numpy as np

from parkdv.dm.grid import BANDS, Grid
from parkdv.problems.base import Problem
from parkdv.problems.terms import Equation, Symbol
from parkdv.runtime.arrays import ComplexArray, FloatArray


def crossing_time(
    symbol: Symbol, highest: float, carried: float, gaps: list[float], level: float
) -> float:
    """The least time in which any wave up to this wavenumber crosses the gap below or above.

    Those that are damped to the level on the way do not count.
    """
    kappa = np.linspace(0, highest, 2 * BANDS + 1)[1:]
    values = symbol(kappa)
    velocity = carried - np.gradient(values.imag, kappa, edge_order=2)
    times = np.where(velocity < 0, *gaps) / (np.abs(velocity) + 1e-100)
    return float(times[values.real * times > np.log(level)].min(initial=np.inf))


class TailForecast:
    """`table` is from `measure`, and `speed` is the wave's at t = 0."""

    @staticmethod
    def measure(
        equation: Equation, grid: Grid, rate: ComplexArray, speed: float
    ) -> list[list[float]]:
        """[κ, A(κ)], from the rate of change in the frame that has the wave's speed. Collective."""
        kappa = (np.arange(BANDS) + 0.5) * grid.highest_wavenumber / BANDS
        in_bands = grid.bands(rate)
        transform = in_bands * grid.length * BANDS / (2 * grid.highest_mode)
        frequency = np.abs(equation.linear(kappa) + 1j * speed * kappa)
        # Near a zero of the symbol the response is secular, not infinite.
        frequency = np.maximum(frequency, np.abs(np.gradient(frequency)) / 4) + 1e-100
        return [kappa.tolist(), (transform / frequency).tolist()]

    def __init__(self, problem: Problem, table: list[list[float]], speed: float) -> None:
        self._wave, self._speed = problem.wave, speed
        known, amplitudes = np.array(table)
        self._kappa = kappa = np.linspace(known[0] / 8, known[-1], 400)
        self._amplitude = np.exp(np.interp(kappa, known, np.log(amplitudes + 1e-300)))
        symbol = problem.equation.linear(kappa)
        self._damping = np.minimum(symbol.real, 0)
        self._velocity = -np.gradient(symbol.imag, kappa, edge_order=2)
        self._spreading = np.abs(np.gradient(self._velocity, kappa))

    def _above(self, times: FloatArray, level: float) -> FloatArray:
        """The group velocity of the waves that exceed the level at each time, and else zero."""
        t = times[:, None]
        height = 2 * self._amplitude * np.exp(self._damping * t)
        height /= np.sqrt(2 * np.pi * self._spreading * t + 1 / self._kappa**2)
        return np.where(height > level, self._velocity, 0.0)

    def velocities(self, time: float, level: float) -> tuple[float, float]:
        """The least and the greatest group velocity among zero and the waves above the level."""
        velocities = self._above(np.array([time]), level)
        return float(velocities.min(initial=0.0)), float(velocities.max(initial=0.0))

    def goes_ahead(self, level: float) -> bool:
        return bool((self._wave.direction * self._above(np.zeros(1), level)).max() > 0)

    def span(self, times: FloatArray, level: float) -> FloatArray:
        """The length from the wave to the end of its tail, at times that ascend from zero."""
        gamma = self._wave.decay(times)
        travel = np.cumsum(self._speed * gamma**2 * np.diff(times, prepend=0.0))
        reach = self._above(times, level) * times[:, None]
        ahead = np.maximum(np.maximum(reach.max(axis=1), travel), 0)
        behind = np.minimum(np.minimum(reach.min(axis=1), travel), 0)
        return np.asarray(ahead - behind if self._amplitude.max() > level else 0 * times)
