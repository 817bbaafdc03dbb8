"""A periodic box on a transform: coordinates, wavenumbers, and sums over the whole field."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.dm import direct
from parkdv.dm.fourstep import FourStep
from parkdv.dm.kernels import loops
from parkdv.dm.team import Team
from parkdv.dm.transform import Transform
from parkdv.runtime.arrays import ComplexArray, FloatArray

CHUNK = 2**15
"""NumPy expressions see this many values at a time, so their temporaries stay small."""

BANDS = 32
"""The parts into which a survey divides the wavenumbers. Sizes of grids differ by 4 or more."""


class Products(NamedTuple):
    """∫a², ∫ab, ∫a_x² and ∫a_x b over the box."""

    aa: float
    ab: float
    dada: float
    dab: float


def make_transform(size: int, team: Team, fields: int = 1) -> Transform:
    """The faster of the two for this size and team. Collective."""
    return (direct.Direct if direct.serves(size, team) else FourStep)(size, team, fields)


class Grid:
    """The points x_j = origin + j·length/N. With `dealias`, products keep 2/3 of the modes."""

    def __init__(self, transform: Transform, origin: float, length: float, dealias: bool) -> None:
        self.transform, self.team, self.size = transform, transform.team, transform.size
        self.origin, self.length, self.dealias = origin, length, dealias
        self.spacing = length / self.size
        self.fundamental = 2 * math.pi / length
        # The Nyquist mode has no odd derivatives, so it is left out of products in any case.
        self.highest_mode = (self.size - 1) // 3 if dealias else self.size // 2 - 1
        self.highest_wavenumber = self.highest_mode * self.fundamental
        self._rows = transform.column_modes, transform.rows.start, transform.layout.n1
        self._powers = self.fundamental ** np.array([0, 1, 2, 3, 4, 5, 0, 1, 2])

    def point_chunks(self) -> Iterator[tuple[slice, FloatArray]]:
        """This rank's points, a few at a time: where they are among its values, and their x."""
        points = self.transform.points
        for start in range(0, len(points), CHUNK):
            part = points[start : start + CHUNK]
            x = self.origin + np.arange(part.start, part.stop) * self.spacing
            yield slice(start, start + len(part)), x

    def mode_chunks(self) -> Iterator[tuple[tuple[slice, slice], FloatArray]]:
        """This rank's modes, a few rows at a time: where in a spectrum, and signed numbers."""
        rows, n2 = self.transform.rows, self.transform.layout.n2
        step = max(1, CHUNK // n2)
        for start in range(0, len(rows), step):
            k1 = np.array(rows[start : start + step])
            modes = k1[:, None] + self.transform.column_modes[:n2]
            yield (slice(start, start + step), slice(n2)), modes

    def sample(self, function: Callable[[FloatArray], Any]) -> FloatArray:
        """A function of x at this rank's points, in the transform's workspace."""
        values = self.transform.workspace()
        for part, x in self.point_chunks():
            values[part] = function(x)
        return values

    def symbol(
        self, function: Callable[[FloatArray], Any], out: ComplexArray | None = None
    ) -> ComplexArray:
        """A function of the wavenumber at this rank's modes. At Nyquist, its real part."""
        out = self.transform.spectrum() if out is None else out
        for part, modes in self.mode_chunks():
            values = np.broadcast_to(function(modes * self.fundamental), modes.shape)
            out[part] = np.where(np.abs(modes) == self.size // 2, np.real(values), values)
        return out

    def periodized(self, transform: Callable[[FloatArray], Any]) -> ComplexArray:
        """The spectrum of the sum of a function's periodic images, from its Fourier transform."""
        return self.symbol(lambda k: transform(k) * np.exp(1j * k * self.origin) / self.length)

    def profile(self, function: Callable[[FloatArray, float], Any]) -> FloatArray:
        """A function of x and the box's length, laid out for the column pass to multiply by."""
        return self.transform.profile(
            lambda index: function(self.origin + index * self.spacing, self.length)
        )

    def truncate(self, spectrum: ComplexArray) -> ComplexArray:
        """Drop, in place, the modes that the 2/3 rule leaves out."""
        if self.dealias:
            for part, modes in self.mode_chunks():
                spectrum[part] *= np.abs(modes) <= self.highest_mode
        return spectrum

    def translated(
        self, spectrum: ComplexArray, distance: float, out: ComplexArray | None = None
    ) -> ComplexArray:
        """The spectrum of u(x − distance). `out` may be `spectrum` itself."""
        transform, angle = self.transform, math.remainder(distance, self.length) * self.fundamental
        rows, columns = np.array(transform.rows), transform.column_modes
        by_column, nyquist = np.exp(-1j * angle * columns), np.abs(columns) == self.size // 2
        out = transform.spectrum() if out is None else out
        np.multiply(spectrum, by_column, out)
        out *= np.exp(-1j * angle * rows)[:, None]
        if 0 in transform.rows:
            out[0, nyquist] *= by_column[nyquist].real / by_column[nyquist]
        return out

    def integral(self, spectrum: ComplexArray) -> float:
        """∫u over the box. Collective."""
        mean = spectrum[0, 0].real if 0 in self.transform.rows else 0.0
        return float(self.team.reduce(np.array([mean]))[0]) * self.length

    def set_integral(self, spectrum: ComplexArray, integral: float) -> None:
        """Shift the field by the constant that gives it this ∫u."""
        if 0 in self.transform.rows:
            spectrum[0, 0] = integral / self.length

    def products(self, a: ComplexArray, b: ComplexArray) -> Products:
        """Collective."""
        sums = self.team.reduce(np.array(loops.inner_products(a, b, *self._rows)))
        aa, ab, dada, dab = (sums * self.length).tolist()
        return Products(aa, ab, dada * self.fundamental**2, dab * self.fundamental)

    def derivatives(
        self, a: ComplexArray, b: ComplexArray, x: float
    ) -> tuple[list[float], list[float]]:
        """a and five of its derivatives, and b and two of its, at any x. Collective."""
        out = np.empty(9)
        loops.derivatives(a, b, *self._rows, (x - self.origin) * self.fundamental, out)
        both = (self.team.reduce(out) * self._powers).tolist()
        return both[:6], both[6:]

    def bands(self, spectrum: ComplexArray) -> FloatArray:
        """A bound on |u| in each of BANDS equal bands of wavenumber. Collective."""
        out = np.empty(BANDS)
        loops.band_sums(spectrum, *self._rows, float(self.highest_mode), out)
        return self.team.reduce(out)  # type: ignore[no-any-return]

    def extremes(self, values: FloatArray) -> tuple[float, float]:
        """max u and max −u over all ranks' values. Collective."""
        mine = np.array([values.max(initial=-math.inf), -values.min(initial=math.inf)])
        up, down = self.team.reduce(mine, MPI.MAX).tolist()
        return up, down
