"""Functions of one variable held as Chebyshev series on panels, and Gauss rules on those panels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from parkdv.runtime.arrays import ComplexArray, FloatArray

Function = Callable[[FloatArray], ComplexArray]

TERMS = 24
"""Enough to hold |κ|^p to round-off on a panel [a, 2a]."""

POINTS = chebyshev.chebpts1(TERMS)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(POINTS, TERMS - 1)).T

# A kink just inside a panel hides from the interpolation points, so the ends are checked too.
_CHECKS = np.linspace(-1, 1, 33)
_AT_CHECKS = chebyshev.chebvander(_CHECKS, TERMS - 1).T
_NARROWEST = 2.0**-90  # the halving toward a kink at κ = 0 would otherwise never end


def place(left: FloatArray, right: FloatArray, points: FloatArray) -> FloatArray:
    """`points` of [−1, 1] mapped to each panel: one row for each."""
    return (left + right)[:, None] / 2 + (right - left)[:, None] / 2 * points


def gauss_rule(edges: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights of the Gauss–Legendre rule with `order` points on each panel."""
    points, weights = _legendre(order)
    nodes = place(edges[:-1], edges[1:], points)
    return nodes.ravel(), np.outer(np.diff(edges) / 2, weights).ravel()


@cache
def _legendre(order: int) -> tuple[FloatArray, FloatArray]:
    points, weights = legendre.leggauss(order)
    return points, weights


def misfit(f: Function, left: FloatArray, right: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The error of f's series on each open panel, and the size of f there."""
    inside = np.nextafter(left, right)[:, None], np.nextafter(right, left)[:, None]
    checks = f(np.clip(place(left, right, _CHECKS), *inside))
    fitted = f(place(left, right, POINTS)) @ TO_SERIES @ _AT_CHECKS
    return np.abs(fitted - checks).max(axis=1), np.abs(checks).max(axis=1)


def bisect(
    edges: FloatArray, too_coarse: Callable[[FloatArray, FloatArray], np.ndarray], limit: int
) -> FloatArray | None:
    """Halve panels until none is `too_coarse`. None if that takes more than `limit` panels."""
    left, right = edges[:-1], edges[1:]
    while left.size:
        middle = (left + right) / 2
        split = too_coarse(left, right) & (left < middle) & (middle < right) & (right > _NARROWEST)
        left, middle, right = left[split], middle[split], right[split]
        edges = np.concatenate([edges, middle])
        if edges.size > limit:
            return None
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    return np.sort(edges)


@dataclass(frozen=True)
class Piecewise:
    """Row j of `series` holds the Chebyshev coefficients between edges j and j + 1."""

    edges: FloatArray
    series: ComplexArray

    @classmethod
    def fit(cls, f: Function, edges: FloatArray) -> "Piecewise":
        return cls(edges, f(place(edges[:-1], edges[1:], POINTS)) @ TO_SERIES)

    def integral(self) -> "Piecewise":
        """From the first edge."""
        series = chebyshev.chebint(self.series, lbnd=-1, axis=1) * np.diff(self.edges)[:, None] / 2
        series[1:, 0] += np.cumsum(series.sum(axis=1))[:-1]
        return Piecewise(self.edges, series)

    def __call__(self, x: FloatArray) -> ComplexArray:
        """Clenshaw's recurrence, for x between the first edge and the last."""
        panel = np.clip(np.searchsorted(self.edges, x, side="right") - 1, 0, len(self.series) - 1)
        left, right = self.edges[panel], self.edges[panel + 1]
        twice = 2 * ((x - left) - (right - x)) / (right - left)
        near = far = np.zeros(np.shape(x), dtype=np.complex128)
        for column in self.series.T[:0:-1]:
            near, far = column[panel] + twice * near - far, near
        return np.asarray(self.series[panel, 0] + twice / 2 * near - far)
