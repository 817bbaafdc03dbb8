"""Programs for the row pass, written in terms of spectra and fields instead of tiles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parkdv.dm.kernels import passes
from parkdv.runtime.arrays import ComplexArray

SOLUTION_NORM, ERROR_NORM = passes.SOLUTION_NORM, passes.ERROR_NORM


@dataclass(frozen=True)
class Scratch:
    """A spectrum that is needed only within one pass, and so exists only a row at a time."""

    offset: int


Operand = ComplexArray | Scratch


class RowProgram:
    """Pointwise arithmetic on spectra, between receiving a transform and starting an inverse.

    `into(target)` opens a sum. `add` accumulates real multiples of spectra into a bracket;
    `nest` multiplies the bracket by a spectrum; `times` does so too and closes it.
    """

    def __init__(self, node: float = 0.0) -> None:
        self.node = node
        """How far through a step the column pass before this program lies."""
        self.code = np.empty((0, 4), np.int64)
        self.coefficients = np.empty(0)
        self.emits = False
        self._sum_length = 0
        self._instructions: list[tuple[int, int, int, int]] = []
        self._values: list[float] = []
        self._operands: list[Operand] = []  # the code holds bare addresses: keep them alive

    def _append(self, opcode: int, operand: Operand, argument: int = 0, value: float = 0.0) -> int:
        if isinstance(operand, Scratch):
            address, stride = operand.offset, 0
        else:
            if operand.dtype != np.complex128 or not operand.flags.c_contiguous:
                raise TypeError("a spectrum must be a C-contiguous complex array")
            address, stride = operand.ctypes.data, 16 * operand.shape[1]
        self._sum_length = self._sum_length + 1 if opcode > passes.SUM else 1
        if self._sum_length > passes.LONGEST_SUM:
            raise ValueError(f"a sum may have at most {passes.LONGEST_SUM} instructions")
        self._instructions.append((opcode, address, stride, argument))
        self._values.append(value)
        self._operands.append(operand)
        return len(self._values) - 1

    def receive(self, field: int, target: Operand, scale: float) -> None:
        """target = scale × the unnormalised transform of what the column pass left for a field."""
        self._append(passes.RECEIVE, target, field, scale / 2)

    def receive_derivative(self, field: int, target: Operand, scale: float, highest: int) -> None:
        """The same times i·(mode number), and zero in the modes above `highest`."""
        self.receive(field, target, scale)
        self._append(passes.DIFFERENTIATE, target, field, highest + 0.5)

    def into(self, target: Operand, norm: int = passes.NO_NORM) -> None:
        self._append(passes.SUM, target, norm)

    def add(self, source: Operand, coefficient: float = 1.0) -> int:
        """Returns the place in `coefficients`, where the value may be changed between runs."""
        return self._append(passes.ADD, source, 0, coefficient)

    def nest(self, weight: ComplexArray) -> None:
        self._append(passes.NEST, weight)

    def times(self, weight: ComplexArray) -> None:
        self._append(passes.TIMES, weight)

    def emit(self, field: int, source: Operand, background: float = 0.0) -> None:
        """Start the inverse transform of a spectrum less a constant, for the next column pass."""
        self.emits = True
        self._append(passes.EMIT, source, field, background)

    def finish(self) -> "RowProgram":
        self.code = np.array(self._instructions, np.int64)
        self.coefficients = np.array(self._values)
        return self


class Chain:
    """Finished row programs that run in turn, with a column pass between each two."""

    def __init__(self, programs: Sequence[RowProgram]) -> None:
        self.programs = programs
        self.code = np.concatenate([program.code for program in programs])
        self.coefficients = np.concatenate([program.coefficients for program in programs])
        self.starts = np.cumsum([0, *(len(program.code) for program in programs)])
        self.nodes = np.array([program.node for program in programs], float)
        self.times = np.zeros(len(programs))
        for program, view in zip(
            programs, np.split(self.coefficients, self.starts[1:-1]), strict=True
        ):
            program.coefficients = view
