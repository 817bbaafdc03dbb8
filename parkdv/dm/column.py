"""Programs for the column pass, which forms the fluxes and the source at the grid's points."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from parkdv.dm.kernels import passes, pointwise
from parkdv.runtime.arrays import FloatArray

Coefficient = float | Callable[[FloatArray], Any]
"""A number, or a function of an array of times."""

_Callback = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


class ColumnProgram:
    """First any instructions of `pointwise`, and then sums of products for each of the `lines`."""

    def __init__(self, lines: int) -> None:
        self._lines, self._drifting = lines, 0
        self._rows: list[tuple[int, int, int, int]] = []
        self._coefficients: list[Coefficient] = []
        self._alive: list[Any] = []  # the code holds bare addresses
        self._failures: list[BaseException] = []

    def add_instruction(
        self, opcode: int, register: int, argument: int | FloatArray = 0, number: Coefficient = 0.0
    ) -> None:
        self._alive.append(argument)
        address = argument if isinstance(argument, int) else argument.ctypes.data
        self._rows.append((pointwise.POINTWISE, opcode, register, address))
        self._coefficients.append(number)

    def add_call(
        self, function: Callable[..., Any], register: int, are_lines: Sequence[bool]
    ) -> None:
        """Call back into Python. Each argument is a register's line, or just its one number."""
        failures = self._failures

        def call(address: int, line: int, length: int) -> None:
            kind = ctypes.c_double * (length // 8)
            places = range(address, address + line * max(len(are_lines), 1), line)
            lines = [np.ctypeslib.as_array(kind.from_address(place)) for place in places]
            try:
                arguments = (
                    a if is_line else a[0] for a, is_line in zip(lines, are_lines, strict=False)
                )
                with np.errstate(all="ignore"):
                    lines[0][:] = np.nan if failures else function(*arguments)
            except BaseException as error:  # compiled code cannot pass it on
                failures.append(error)

        self._alive.append(callback := _Callback(call))
        address = ctypes.cast(callback, ctypes.c_void_p).value or 0
        self.add_instruction(pointwise.CALL, register, address)

    def add_register(self, target: int, register: int) -> None:
        self.add_product(target, 1.0, self._lines + 1 + register)

    def add_product(
        self,
        target: int,
        coefficient: Coefficient,
        field: int,
        other: int | FloatArray | None = None,
    ) -> None:
        """`other` is the number of a second field, or a profile from `Grid.profile`."""
        if other is None:
            self._rows.append((target, field, passes.BY_ONE, 0))
        elif isinstance(other, int):
            self._rows.append((target, field, passes.BY_FIELD, other))
        else:
            self._rows.append((target, field, passes.BY_PROFILE, other.ctypes.data))
        self._coefficients.append(coefficient)
        self._alive.append(other)

    def add_cube(self, field: int, coefficient: Coefficient) -> None:
        self._rows.append((field, field, passes.BY_SQUARE, field))
        self._coefficients.append(coefficient)

    def finish(self, drifting: int = 0, times: int = 1) -> "ColumnProgram":
        """The first `drifting` fields move at drift[0] + drift[1]·(time − drift[2]) with the frame.

        The coefficients are held for so many `times`: one, or one for each pass of a step.
        """
        for field in range(drifting):
            self.add_product(field, 0.0, field)
        self.drift, self._drifting = np.zeros(3 * bool(drifting)), drifting
        self.code = np.array(self._rows, np.int64).reshape(-1, 4)
        numbers = [0.0 if callable(each) else each for each in self._coefficients]
        self.coefficients = np.tile(np.array(numbers, float), (times, 1))
        self._functions = [(j, f) for j, f in enumerate(self._coefficients) if callable(f)]
        return self

    def set_times(self, times: FloatArray) -> None:
        for place, function in self._functions:
            self.coefficients[: len(times), place] = function(times)

    def at(self, number: int, time: float) -> FloatArray:
        """The coefficients for that pass of a step."""
        now = self.coefficients[min(number, len(self.coefficients) - 1)]
        if self._drifting:
            speed, acceleration, since = self.drift.tolist()
            now[-self._drifting :] = -(speed + acceleration * (time - since))
        return now  # type: ignore[no-any-return]

    def check(self) -> None:
        """Raise what a function has raised within the passes since the last check."""
        if self._failures:
            first = self._failures[0]
            self._failures.clear()
            raise first
