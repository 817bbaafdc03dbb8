"""The scales of an equation's solitary wave, from which the solver chooses its grid and step."""

import math
from collections.abc import Callable

import numpy as np

from parkdv.initial.profile import Step
from parkdv.runtime.arrays import FloatArray
from parkdv.theory.symbols import Perturbation, phase_speeds

_FAINT = 1e-3
"""Tolerances are relative to this share of the height that a drive will make, while the field is
lower. That height is only an estimate, and may be far too high."""
_NEEDED = 0.6
"""The share of the wavenumbers that resolve a drive to 1e-10 which a grid must always have."""
_STEP_REACH = 6
"""The widths beyond which a step is whole to round-off."""


class SolitaryWave:
    """The soliton (12a₂α²/a₁) sech²(αx) of η_t + a₁ηη_x + a₂η_xxx = 0.

    A `cubic` term counts as a larger a₁ for a taller wave.
    `decay` forecasts γ, the wave's wavenumber over its initial one, at an array of times.
    """

    pinned: tuple[float, float] | None = None
    """The stretch that the box must hold, if the equation depends on x. No frame moves then."""
    held: tuple[float, float] = math.inf, -math.inf
    """Any other stretch that it must hold: that of a drive, or of a step between two levels."""
    driven_height = 0.0
    """The height that a drive will give the field, roughly."""
    _driven_wavenumber = 0.0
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
        cubic: float = 0.0,
    ) -> None:
        self.direction = 1 if dispersion > 0 else -1
        """The way that the wave travels. Its tail lies the other way."""
        self.sign = self.direction * int(np.sign(nonlinearity))
        """The sign of its height, or zero if the equation has such waves of both signs, or none."""
        self.quadratic, self.cubic = abs(nonlinearity), abs(cubic)
        self.is_nonlinear = bool(nonlinearity or cubic)
        self.decay, self._dispersion = decay, abs(dispersion)

    def driven_by(self, extent: tuple[float, float], spacing: float, height: float) -> None:
        """Allow for a drive that needs this stretch and this spacing."""
        self._hold(*extent)
        self.sign = 0  # it may make waves of either sign, and none of the soliton's
        self.driven_height, self._driven_wavenumber = height, _NEEDED * math.pi / spacing
        self.least_height = least = _FAINT * height
        self.error_scale = least * math.sqrt(spacing), 1.0

    def between_levels(self, step: Step, jump: float) -> None:
        """The field's norm grows with its fan, and must not loosen the hold on its waves."""
        self._hold(step.centre - _STEP_REACH * step.width, step.centre + _STEP_REACH * step.width)
        self.least_height = jump
        width = min(step.width, 1 / (self.inverse_width(jump) or 1 / step.width))
        self.error_scale = jump * math.sqrt(width), 0.1

    def _hold(self, low: float, high: float) -> None:
        self.held = min(self.held[0], low), max(self.held[1], high)

    def carrying_speed(self, height: float) -> float:
        """That at which the nonlinearity carries a field of this height."""
        return (self.quadratic + self.cubic * height) * height

    def inverse_width(self, height: float) -> float:
        """α for the wave of this height."""
        return math.sqrt(self.carrying_speed(height) / (12 * self._dispersion))

    def time_scale(self, height: float) -> float:
        """1/|a₂α³| for the wave of this height, kept between 1e-300 and 1e300."""
        rate = self.carrying_speed(height) * self.inverse_width(height)
        return 12 / min(max(rate, 12e-300), 12e300)

    def least_wavenumber(self, level: float) -> float:
        """What a grid must resolve to this level for the equation's sake, whatever the field."""
        return self._driven_wavenumber

    def airy_length(self, time: float) -> float:
        """The length over which dispersion smooths a step in this time."""
        return float((self._dispersion * time) ** (1 / 3))


class Front(SolitaryWave):
    """With no dispersion, the front tanh(αx) that the perturbation keeps from breaking."""

    def __init__(self, nonlinearity: float, cubic: float, eps: float, symbol: Perturbation) -> None:
        super().__init__(nonlinearity, 1.0, cubic=cubic)
        self.sign, self._dispersion = 0, 0.0
        self._kappa, speeds = phase_speeds(symbol)
        self._speeds = (
            abs(eps) * np.minimum.accumulate(speeds[::-1])[::-1] if eps else 0 * self._kappa
        )

    def inverse_width(self, height: float) -> float:
        """The wavenumber above which the perturbation outruns the nonlinearity, or else zero."""
        place = int(np.searchsorted(self._speeds, self.carrying_speed(height) / 2))
        return float(self._kappa[place]) if 0 < place < len(self._kappa) else 0.0
