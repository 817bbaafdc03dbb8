"""The soliton of Gardner's equation, η_t + a₁ηη_x + a₃η²η_x + a₂η_xxx = 0:

    η = h sech²(αx) / (1 + r tanh²(αx)),    24a₂α² = h(2a₁ + a₃h),    r = a₃h/(2a₁ + a₃h).

Its speed is 4a₂α². KdV has r = 0, modified KdV has r = 1, and the table-top wave is r → −1.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.shape import sech2
from parkdv.theory.varying import coefficients_of

_SERIES = 0.01
"""For |r| below this, eight terms of a series are more accurate than the closed forms."""


class Medium(NamedTuple):
    """a₁, a₃ and a₂ at one time."""

    nonlinearity: float
    cubic: float
    dispersion: float

    @property
    def table_top(self) -> float | None:
        """The height that solitons approach as they widen, if there is such a limit."""
        return -self.nonlinearity / self.cubic if self.cubic * self.dispersion < 0 else None

    def of_height(self, height: float) -> "Soliton | None":
        a1, a3, a2 = self
        slope = 2 * a1 + a3 * height
        if not (a2 and height * slope / a2 > 0 and (a1 + a3 * height) / slope > 0):
            return None
        return Soliton(height, math.sqrt(height * slope / (24 * a2)), a3 * height / slope)

    def of_wavenumber(self, alpha: float) -> "Soliton | None":
        """Of two that have this α, the one with the polarity of KdV's."""
        a1, a3, a2 = self
        if not a3:
            return Soliton(12 * a2 / a1 * alpha * alpha, alpha, 0.0) if a1 and a2 else None
        if not (square := a1 * a1 + 24 * a2 * a3 * alpha * alpha) > 0 or not a2:
            return None
        slope = a1 + math.copysign(math.sqrt(square), a1 or a2)
        height = 24 * a2 * alpha * alpha / slope
        return Soliton(height, alpha, a3 * height / slope)

    def why_none(self) -> str:
        """Which solitons there are, as advice."""
        a1, a3, a2 = self
        if not a2 or (a3 * a2 <= 0 and not a1):
            return "With these coefficients there is none at t = 0, so give other -initial data."
        if top := self.table_top:
            widest = abs(a1) / math.sqrt(-24 * a2 * a3)
            return f"Give a height between 0 and {top:.10g}, or a -wavenumber below {widest:.10g}."
        sign = "positive" if a1 * a2 > 0 else "negative"
        return f"Give a {sign} height{f', or one beyond {-2 * a1 / a3:.10g}' if a3 else ''}."


class Soliton(NamedTuple):
    height: float
    wavenumber: float
    ratio: float
    """r."""

    def __call__(self, x: FloatArray) -> FloatArray:
        shape, r = sech2(self.wavenumber * x), self.ratio
        return self.height * shape / (1 + r - r * shape) if r else self.height * shape

    @property
    def plateau(self) -> float:
        """How much further than KdV's soliton it reaches, in units of 1/α."""
        return max(-math.log1p(self.ratio) / 2, 0.0)

    @property
    def smoothness(self) -> float:
        """The distance of its poles from the real axis, over that for KdV's soliton."""
        return 1 - 2 / math.pi * math.atan(math.sqrt(max(self.ratio, 0)))

    @property
    def _means(self) -> tuple[float, float]:
        """The integrals of 1/(1 + ry²) and of (1 − y²)/(1 + ry²)² over y = tanh αx from 0 to 1."""
        r = self.ratio
        if abs(r) < _SERIES:
            rest = sum((-r) ** n / (2 * n + 3) for n in range(8))
        else:
            root = math.sqrt(abs(r))
            # This form of artanh keeps its digits near the table-top.
            angle = math.atan(root) if r > 0 else math.log1p(root) - math.log1p(r) / 2
            rest = (1 - angle / root) / r
        return 1 - r * rest, (1 + (1 - r) * rest) / 2

    @property
    def mass(self) -> float:
        return 2 * self.height / self.wavenumber * self._means[0]

    @property
    def energy(self) -> float:
        """∫η²/2."""
        return self.height**2 / self.wavenumber * self._means[1]

    def transform(self, kappa: FloatArray) -> FloatArray:
        """∫η e^(−iκx) dx for κ > 0: the mass times π sinh φq / (φ sinh πq), with q = κ/2α."""
        q, root = kappa / (2 * self.wavenumber), math.sqrt(abs(self.ratio))
        if self.ratio > 0:
            phi = 2 * math.atan(root)
            upper = -np.exp((phi - np.pi) * q) * np.expm1(-2 * phi * q) / (2 * phi)
        else:
            phi = 2 * math.log1p(root) - math.log1p(self.ratio)
            upper = np.exp(-np.pi * q) * q * np.sinc(phi * q / np.pi)
        return np.asarray(-2 * np.pi * self.mass * upper / np.expm1(-2 * np.pi * q))


def solitons_of(options: Mapping[str, Any]) -> list[Soliton]:
    """Those that -amplitude or -wavenumber gives, for the coefficients at t = 0."""
    medium = Medium(*(float(each(0.0)) for each in coefficients_of(options)[1:]))
    name = "wavenumber" if options.get("amplitude") is None else "amplitude"
    solitons = []
    for value in np.atleast_1d(options.get(name, 1.0)).tolist():
        soliton = medium.of_height(value) if name == "amplitude" else medium.of_wavenumber(value)
        if soliton is None or soliton.ratio <= -1:
            raise InputError(f"there is no soliton of -{name} {value:.10g}. {medium.why_none()}")
        solitons.append(soliton)
    return solitons
