"""The transform of a small grid on one rank: one FFT of half the length, and nothing to exchange.

It keeps the layout of the four-step transform and runs the same programs, many steps at a time.
"""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from parkdv.dm import fftw
from parkdv.dm.column import ColumnProgram
from parkdv.dm.kernels import direct, pointwise
from parkdv.dm.layout import TILE, Layout
from parkdv.dm.program import Chain, RowProgram
from parkdv.dm.team import Team
from parkdv.dm.transform import Transform
from parkdv.runtime.arrays import ComplexArray, FloatArray

_LARGEST = 2**13
"""Beyond this many points a step's arrays leave the cache, and the four-step transform wins."""


class Allowance(NamedTuple):
    """A step is good if its mean square error is within max(least, share × (u − background)²)."""

    least: float
    share: float
    background: float


class Progress(NamedTuple):
    """The good steps that were taken before a last one, which is still to be judged."""

    steps: int
    time: float
    worst: float
    """Their largest error, over the allowance."""


def serves(size: int, team: Team) -> bool:
    return team.alone and size <= _LARGEST and Layout.of(size).n2 % TILE == 0


class Direct(Transform):
    def __init__(self, size: int, team: Team, fields: int = 1) -> None:
        super().__init__(size, team, fields, rows_at_once=Layout.of(size).rows)
        layout, plans = self.layout, fftw.estimated_plans(size // 2)
        modes = np.arange(layout.rows)[:, None] + self.column_modes[: layout.n2 // 2]
        self._twiddles = self.zeros(modes.shape, np.complex128)
        self._twiddles[:] = 1j * np.exp(2j * np.pi / size * modes)
        self._scratch = self.zeros((self._scratch_bytes,), np.uint8)
        # Each field has a half-length spectrum and its values, and all share one line for a flux.
        self._lines = self.zeros((2 * fields + 1 + pointwise.REGISTERS, size + 40), np.float64)
        self._natural = self._lines[fields, :size]
        values = {
            "n1": layout.n1,
            "n2": layout.n2,
            "fields": fields,
            "execute": fftw.EXECUTE,
            "forward": plans.forward,
            "backward": plans.backward,
            "scratch": self._scratch.ctypes.data,
            "lines": self._lines.ctypes.data,
            "line_bytes": self._lines[0].nbytes,
            "twiddles": self._twiddles.ctypes.data,
            "modes": self._modes.ctypes.data,
        }
        record = tuple(values[name] for name in direct.GEOMETRY.names or ())
        self._geometry = np.array([record], direct.GEOMETRY)
        self.close = lambda: None

    def forward(self, values: FloatArray, out: ComplexArray | None = None) -> ComplexArray:
        if values is not self.workspace():
            self._natural[:] = values
        spectrum = self.spectrum() if out is None else out
        direct.forward(self._geometry, spectrum)
        return spectrum

    def backward(self, spectrum: ComplexArray, background: float = 0.0) -> FloatArray:
        direct.backward(self._geometry, spectrum, background)
        return self.workspace()

    def profile(self, function: Callable[[Any], Any]) -> FloatArray:
        out: FloatArray = self.zeros((self.size,), float)
        out[:] = function(np.arange(self.size))
        return out

    def row_pass(self, program: RowProgram) -> tuple[float, float]:
        self.passes += program.emits
        return direct.row_pass(self._geometry, program.code, program.coefficients)

    def run(self, chain: Chain, column: ColumnProgram, skips_first: bool) -> tuple[float, float]:
        start, self.passes = perf_counter(), self.passes + 1
        sums = direct.one_step(
            self._geometry, column.code, column.coefficients, column.drift,
            chain.code, chain.coefficients, chain.starts, chain.times, skips_first,
        )  # fmt: skip
        self.team.log.add("Transforms: whole steps", start)
        return sums

    def run_many(
        self,
        chains: Sequence[Chain],
        results: Sequence[ComplexArray],
        column: ColumnProgram,
        skips_first: bool,
        span: tuple[float, float, int],
        allowance: Allowance,
    ) -> tuple[Progress, float, float]:
        """Run two chains by turns, until the last step of `span` or the first that is not good.

        `span` is the time, the step and the count. Each chain writes one of the `results`.
        """
        start, self.passes = perf_counter(), self.passes + 1
        first, second = chains
        steps, time, worst, solution, error = direct.many_steps(
            self._geometry, column.code, column.coefficients, column.drift,
            first.code, first.coefficients, results[0], second.code, second.coefficients,
            results[1], first.starts, first.nodes, first.times, skips_first, *span, *allowance,
        )  # fmt: skip
        self.team.log.add("Transforms: whole steps", start)
        return Progress(steps, time, worst), solution, error
