"""One field at one time, and its interpolant."""

import warnings
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from parkdv.dm.interpolation import Interpolant
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.display import html_table
from parkdv.runtime.errors import InputError, RangeWarning
from parkdv.runtime.text import quoted
from parkdv.viewer.format import Header

__all__ = ["Field"]


class Field:
    """One field at one time, on its periodic grid. Call it to interpolate.

    It is not `periodic` if parkdv chose the box, which then stands for the infinite line. If the
    field keeps two `levels` far to the left and to the right, it has those beyond the box.
    """

    def __init__(self, header: Header, name: str, values: FloatArray) -> None:
        self._header = header
        self.periodic, self.levels = header.periodic, header.levels
        self.time, self.name, self.values = header.time, name, values
        self.spacing, self.bounds = header.spacing, header.bounds

    @cached_property
    def x(self) -> FloatArray:
        """The grid points, in the laboratory."""
        return self._header.x(range(self._header.size))

    @cached_property
    def _interpolant(self) -> Interpolant:
        values = self.values - self._ramp(self.x, 0) if self.levels else self.values
        return Interpolant(values, self.bounds[0], self.spacing)

    def _ramp(self, x: ArrayLike, derivative: int) -> FloatArray | float:
        """Without this line from level to level, the field's ends meet smoothly."""
        (left, right), (low, high) = self.levels or (0.0, 0.0), self.bounds
        slope = (right - left) / (high - low)
        return slope * (derivative == 1) if derivative else left + slope * np.subtract(x, low)

    def __call__(
        self, x: ArrayLike, derivative: int = 0, outside: float | None = None
    ) -> FloatArray:
        """The field or a derivative at any x, to spectral accuracy.

        Beyond `bounds` it is `outside`. Without that it has its `levels`, or else it repeats, and
        warns unless it is `periodic`.
        """
        if not isinstance(outside, Real | None):
            raise InputError(f"outside={quoted(outside)} is not a number. Give 0, or numpy.nan.")
        values, (left, right) = self._interpolant(x, derivative), self.bounds
        beyond = np.abs(np.subtract(x, (left + right) / 2)) > (right - left + self.spacing) / 2
        if self.levels:
            far = np.where(np.less(x, left), *self.levels) * (derivative == 0)
            values = np.where(beyond, far, values + self._ramp(x, derivative))[()]
        if outside is not None:
            return np.where(beyond, outside, values)[()]
        if not (self.periodic or self.levels) and beyond.any():
            warnings.warn(
                f"{self.name} at t = {self.time:g} is known on {left:g} ≤ x ≤ {right:g}, and what "
                "you get beyond is its periodic image. Pass outside=0, or keep within its bounds.",
                RangeWarning,
                stacklevel=2,
            )
        return values

    def __repr__(self) -> str:
        left, right = self.bounds
        return (
            f"<Field {self.name} at t = {self.time:g}: "
            f"{len(self.values)} points on [{left:g}, {right:g})>"
        )

    def _repr_html_(self) -> str:
        left, right = self.bounds
        kind = "periodic" if self.periodic else "standing for the infinite line"
        rows = [
            ("box", f"[{left:g}, {right:g}), {kind}"),
            ("points", len(self.values)),
            ("spacing", self.spacing),
        ]
        for word, index in ("largest", self.values.argmax()), ("smallest", self.values.argmin()):
            place = left + index * self.spacing
            rows.append((f"{word} grid value", f"{self.values[index]:.6g} at x = {place:g}"))
        return html_table(f"Field {self.name} at t = {self.time:g}", (), rows)
