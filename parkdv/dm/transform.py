"""What a transform offers: spectra in one layout, and the passes of a step over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from parkdv.dm import fftw
from parkdv.dm.column import ColumnProgram
from parkdv.dm.kernels import passes
from parkdv.dm.layout import Layout, ownership
from parkdv.dm.program import Chain, RowProgram, Scratch
from parkdv.dm.team import Team
from parkdv.runtime.arrays import ComplexArray, FloatArray

_SCRATCH_SPECTRA = 3
"""How many `Scratch` spectra each field may use."""
_PADDING = 320
"""The bytes between rows of scratch space, which keep them out of each other's cache sets."""


class Transform(ABC):
    """Fourier coefficients û = FFT(u)/N of real fields on N points, spread over the ranks.

    A rank holds the points `points` in natural order, and the rows `rows` of a spectrum, in which
    entry (k₁, k₂) is mode k₁ + N₁k₂. All methods that move data are collective, as is creation.
    """

    _natural: FloatArray
    close: Callable[[], object]
    """Free what MPI and the threads hold now, and not when the transform is collected."""

    def __init__(self, size: int, team: Team, fields: int, rows_at_once: int) -> None:
        self.layout = layout = Layout.of(size)
        self.size, self.team, self.fields = size, team, fields
        self.rows = ownership(layout.rows, team.comm.size, team.comm.rank)
        self.points = layout.points(team.comm.size, team.comm.rank)
        self.passes = 0
        """A count of the times that the buffers were written, to tell when they still hold data."""
        self.wisdom: dict[str, str] = {}
        self._allocations = count()

        k2 = np.arange(layout.width)
        self.column_modes = layout.n1 * np.where(2 * k2 < layout.n2, k2, k2 - layout.n2) * 1.0
        """Add k₁ to these for the signed mode numbers of a row."""
        self.column_modes[layout.n2 :] = 0
        self._modes = np.repeat(self.column_modes, 2)
        self._row_bytes = 16 * layout.width * rows_at_once + _PADDING
        self._scratch_bytes = self.scratch(fields, 0).offset

    def zeros(self, shape: tuple[int, ...], dtype: Any) -> Any:
        """Aligned zeros, staggered so that arrays read side by side do not evict each other."""
        return fftw.aligned_zeros(shape, dtype, 448 * next(self._allocations))

    def spectrum(self) -> ComplexArray:
        """This rank's part of a new, zero spectrum. Only the first N₂ columns hold modes."""
        return self.zeros((len(self.rows), self.layout.width), np.complex128)  # type: ignore[no-any-return]

    def scratch(self, field: int, number: int) -> Scratch:
        """One of the few spectra, for each field, that last for one row pass."""
        if not 0 <= number < _SCRATCH_SPECTRA:
            raise IndexError(f"a field has only {_SCRATCH_SPECTRA} scratch spectra")
        rows = passes.SCRATCH_ROWS + _SCRATCH_SPECTRA * field + number
        return Scratch(passes.NOTES + rows * self._row_bytes)

    def workspace(self) -> FloatArray:
        """Room for this rank's point values, which lasts until the next transform or step."""
        self.passes += 1
        return self._natural

    @abstractmethod
    def forward(self, values: FloatArray, out: ComplexArray | None = None) -> ComplexArray:
        """The spectrum of the field with these values at this rank's points."""

    @abstractmethod
    def backward(self, spectrum: ComplexArray, background: float = 0.0) -> FloatArray:
        """The values at this rank's points, less a constant, in the `workspace`."""

    @abstractmethod
    def profile(self, function: Callable[[Any], Any]) -> FloatArray:
        """A function of the point's index, laid out for the column pass to multiply by."""

    @abstractmethod
    def row_pass(self, program: RowProgram) -> tuple[float, float]:
        """Run a program. Returns this rank's part of the squared solution and error norms."""

    @abstractmethod
    def run(self, chain: Chain, column: ColumnProgram, skips_first: bool) -> tuple[float, float]:
        """Run all the passes of a chain. Returns this rank's part of the two squared norms."""
