"""Transfer matrices of ψ″ + Uψ = Eψ across short cells, as Chebyshev series in E.

A cell's matrix takes (ψ, ψ′) from its left edge to its right. It is an entire function of E, so a
few terms hold it to round-off. The samples are then read once, however many E are asked for.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError

_SUBSTEPS = 1, 2, 3, 4, 5
"""In one step. The error is even in the substep, so extrapolation from these is of order 10."""
_STEP_PHASE = 0.4
"""The most radians of √|U| in a step, which leaves an error near 1e-12."""
_CELL_PHASE = 2.0
"""The same in a cell. Below π, no solution vanishes at both edges of a cell."""
_STEP_WAVES, _CELL_WAVES = 2.0, 4 * math.pi
"""The most radians of √−E in a step and in a cell. More would alias, or need a longer series."""
_MARGIN = 16
"""Zeros beyond each end, over which the interpolant of the samples dies away."""
_AT_ONCE = 2**14
"""Numbers in one array of the inner loop, which then stays in the cache."""
_MOST_STEPS = 2**25
"""The tables of more steps would take over 8 GiB."""


class Cells:
    """`count` cells of one `width`, from the edge `start`, measured from the first sample of U.

    Between the samples U is their band-limited interpolant, and beyond them it is zero. The
    matrices hold for E in `energies`. There are up to three kinds: "best"; "rough", which is two
    orders less accurate; and, for a `slope`, "tilted", whose U gains slope·(x − the cell's centre).
    """

    def __init__(
        self, u: FloatArray, spacing: float, energies: tuple[float, float], slope: float = 0.0
    ) -> None:
        from scipy.fft import next_fast_len

        self._low, self._high = energies
        depth, k = math.sqrt(np.abs(u).max()), math.sqrt(max(-self._low, 0))
        parts = math.ceil(spacing * max(depth / _STEP_PHASE, k / _STEP_WAVES))
        if parts * len(u) > _MOST_STEPS:
            raise InputError(
                f"scattering by this field needs {parts * len(u):.2g} steps, and the limit is "
                f"{_MOST_STEPS:.2g}. Check the units of η and the coefficients, or give a part of "
                "it."
            )
        self._step = spacing / parts
        widest = min(_CELL_PHASE / depth, _CELL_WAVES / k if k else math.inf)
        # At least eight cells, so that a faint field is not one cell much longer than itself.
        self._steps = max(min(int(widest / self._step), len(u) * parts // 8), 1)
        self.width, self.start = self._steps * self._step, -_MARGIN * spacing
        self.count = -(-(len(u) + 2 * _MARGIN) * parts // self._steps)
        size = next_fast_len(-(-self.count * self._steps // parts) + 2, real=True)
        modes = np.fft.rfft(np.pad(u, (_MARGIN, size - len(u) - _MARGIN)), norm="forward")
        modes[-1] = 0  # samples cannot tell the phase of the shortest wave

        nodes = chebyshev.chebpts1(self._terms())
        at_nodes = (self._low + self._high + nodes * (self._high - self._low)) / 2
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
        self._free_series = _free(at_nodes, self.width) @ to_series.T
        best, rough = _extrapolation(_SUBSTEPS), [0.0, *_extrapolation(_SUBSTEPS[1:])]
        kinds = ["best", "rough", *["tilted"] * bool(slope)]
        self._series = {kind: np.zeros((4, len(nodes), self.count)) for kind in kinds}
        for substeps, weight, rough_weight in zip(_SUBSTEPS, best, rough, strict=True):
            fine = np.fft.irfft(modes, size * parts * substeps, norm="forward")
            for cells, values in self._pieces(fine, substeps, _AT_ONCE // len(nodes)):
                series = to_series @ self._beyond_free(values, at_nodes)
                self._series["best"][..., cells] += weight * series
                self._series["rough"][..., cells] += rough_weight * series
                if slope:
                    tilt = slope * np.linspace(-0.5, 0.5, len(values))[:, None] * self.width
                    series = to_series @ self._beyond_free(values + tilt, at_nodes)
                    self._series["tilted"][..., cells] += weight * series

    def matrices(
        self, energies: FloatArray, kind: str = "best", cells: slice = slice(None)
    ) -> FloatArray:
        """The entries A, B, C and D of [[A, B], [C, D]], with the shape (4, energies, cells)."""
        terms = chebyshev.chebvander(self._scaled(energies), self._series[kind].shape[1] - 1)
        found: FloatArray = terms @ self._series[kind][..., cells]
        found += _free(energies, self.width)[..., None]
        return found

    def slopes(self, energy: float) -> FloatArray:
        """Their derivatives with respect to E, with the shape (4, cells)."""
        derivatives = chebyshev.chebder(np.eye(self._free_series.shape[1]))
        terms = chebyshev.chebval(self._scaled(energy), derivatives) * 2 / (self._high - self._low)
        return np.asarray(terms @ self._series["best"] + (self._free_series @ terms)[:, None])

    def _scaled(self, energies: FloatArray | float) -> FloatArray:
        return np.asarray((2 * energies - self._low - self._high) / (self._high - self._low))

    def _terms(self) -> int:
        """Term n of cosh(width·√E) on the range of E is about 2qⁿ/(2n)!."""
        q = (self._high - self._low) * self.width**2 / 4
        return next(n for n in range(3, 99) if 2 * q**n / math.factorial(2 * n) < 1e-15)

    def _pieces(
        self, fine: FloatArray, substeps: int, most: int
    ) -> Iterator[tuple[slice, FloatArray]]:
        """Some cells at a time, and U in them, with a row for each point from edge to edge."""
        length = self._steps * substeps
        cells = sliding_window_view(fine, length + 1)[::length][: self.count]
        for first in range(0, self.count, most):
            yield slice(first, first + most), np.ascontiguousarray(cells[first : first + most].T)

    def _beyond_free(self, u: FloatArray, energies: FloatArray) -> FloatArray:
        """The matrices less those of U = 0, so that an empty cell is exact.

        ψ moves freely over each substep h, and at each point its slope gains −hUψ. That is exact to
        first order in U for any wavenumber, which is all that a faint tail needs.
        """
        h = self.width / (len(u) - 1)
        u = np.pad(u, ((0, 0), (0, 1)))  # the last column is the empty cell
        sine = _free(energies, h)[1, :, None]
        bend = 2 * energies[:, None] * _free(energies, h / 2)[1, :, None] ** 2  # cosh(h√E) − 1
        # The two solutions start from (1, 0) and (0, 1). `rise` is ψ's change in the next substep.
        psi, rise = np.zeros((2, 2, len(energies), u.shape[1]))
        psi[0], rise[0], rise[1] = 1, bend - sine * h / 2 * u[0], sine
        for row in u[1:-1]:
            psi += rise
            rise += (2 * bend - sine * h * row) * psi
        psi += rise
        slope = (rise + bend * psi) / sine - h / 2 * u[-1] * psi
        entries = np.concatenate([psi, slope])
        return entries[..., :-1] - entries[..., -1:]


def _free(energies: FloatArray, width: float) -> FloatArray:
    """A, B, C and D for U = 0."""
    phase = np.sqrt(energies + 0j) * width
    diagonal, upper = np.cosh(phase).real, width * np.sinc(1j * phase / np.pi).real
    return np.array([diagonal, upper, energies * upper, diagonal])


def _extrapolation(substeps: tuple[int, ...]) -> list[float]:
    """The weights of Richardson's extrapolation to a substep of zero."""
    return [math.prod(n * n / (n * n - m * m) for m in substeps if m != n) for n in substeps]
