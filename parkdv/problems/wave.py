"""The scales of an equation's solitary wave, from which the solver chooses its grid and step."""

import math
from collections.abc import Callable

import numpy as np

from parkdv.runtime.arrays import FloatArray


class SolitaryWave:
    """The soliton (12a₂α²/a₁) sech²(αx) of η_t + a₁ηη_x + a₂η_xxx = 0.

    `decay` forecasts γ, the wave's wavenumber over its initial one, at an array of times.
    """

    pinned: tuple[float, float] | None = None
    """The stretch that the box must hold, if the equation depends on x. No frame moves then."""
    least_height = 0.0
    """The height that tolerances are relative to while the field is lower."""
    error_scale = 0.0, 1.0
    """-ts_rtol is relative to the first of these, or to the second times the L² norm if larger."""
    tail_factor = 1.0
    """A factor on the default level below which the box leaves the tail out."""

    def __init__(
        self,
        nonlinearity: float,
        dispersion: float,
        decay: Callable[[FloatArray], FloatArray] = np.ones_like,
    ) -> None:
        self.direction = 1 if dispersion > 0 else -1
        """The way that the wave travels. Its tail lies the other way."""
        self.sign = self.direction * int(np.sign(nonlinearity))
        """The sign of its height, or zero if the equation is linear and has no such wave."""
        self.advection = abs(nonlinearity)
        """The speed at which the nonlinearity carries a field of height 1."""
        self.decay, self._dispersion = decay, abs(dispersion)

    def inverse_width(self, height: float) -> float:
        """α for the wave of this height."""
        return math.sqrt(self.advection * height / (12 * self._dispersion))

    def time_scale(self, height: float) -> float:
        """1/|a₂α³| for the wave of this height, kept between 1e-300 and 1e300."""
        rate = self.advection * height * self.inverse_width(height)
        return 12 / min(max(rate, 12e-300), 12e300)

    def least_wavenumber(self, level: float) -> float:
        """What a grid must resolve to this level for the equation's sake, whatever the field."""
        return 0.0

    def airy_length(self, time: float) -> float:
        """The length over which dispersion smooths a step in this time."""
        return float((self._dispersion * time) ** (1 / 3))
