"""An equation's fluxes and its source, written as a program for the column pass."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from parkdv.dm.column import Coefficient, ColumnProgram
from parkdv.dm.grid import Grid
from parkdv.dm.kernels import pointwise
from parkdv.problems.formula import FIELD, TIME, Formula, X
from parkdv.problems.terms import Equation, Profile
from parkdv.runtime.arrays import FloatArray

_WHOLE_POWERS = range(1, 9)
"""Multiplying is much faster than the general power."""
_MOST_ARGUMENTS = 3


@dataclass
class _Expansion:
    """The products are formed of u − background, and L holds the speed as it is at `time`."""

    background: float = 0.0
    time: float = 0.0


class Fluxes:
    """For a step of so many `passes`, in a frame that `drifts` or not. Creation is collective."""

    def __init__(self, equation: Equation, grid: Grid, passes: int, drifts: bool) -> None:
        self._grid, self._about = grid, _Expansion()
        self.program = program = ColumnProgram(equation.lines)
        self.profiles: list[tuple[FloatArray, Profile]] = []
        """The values that products use, and the function that gave them. A block refills them."""
        for register, formula in enumerate(equation.formulas):
            self._load(formula, register)
        for register in range(len(equation.formulas)):
            is_source = equation.source and register == len(equation.formulas) - 1
            program.add_register(1 if is_source else 0, register)
        self._add_advection(equation)
        for field, c, first, second in equation.fluxes:
            program.add_product(
                field, c, first, self._profile(second) if callable(second) else second
            )
        program.finish(len(equation.fields) * drifts, passes if equation.varies_in_time else 1)

    def expand_about(self, background: float, time: float) -> None:
        self._about.background, self._about.time = background, time
        self.program.set_times(np.array([time]))

    def _add_advection(self, equation: Equation) -> None:
        term, about, program = equation.advection, self._about, self.program
        a1, a3 = term.nonlinearity, term.cubic
        if term.is_nonlinear:
            program.add_product(0, lambda t: a1(t) / 2 + a3(t) * about.background, 0, 0)
        if a3.constant != 0:
            program.add_cube(0, a3 / 3)
        if term.varies:

            def change(t: FloatArray) -> Any:
                return term.speed(about.background, t) - term.speed(about.background, about.time)

            program.add_product(0, change, 0)

    def _profile(self, function: Profile) -> FloatArray:
        self.profiles.append((self._grid.profile(function), function))
        return self.profiles[-1][0]

    def _load(self, formula: Formula, register: int) -> None:
        """Leave its values in a register. What depends on t or on x alone is not computed anew."""
        program, about, operation = self.program, self._about, formula.operation
        add = partial(program.add_instruction, register=register)
        if formula.variables <= {"t"}:
            number: Coefficient = formula if formula.constant is None else formula.constant
            add(pointwise.NUMBER, number=number)
        elif formula.variables == {"x"}:
            add(pointwise.PROFILE, argument=self._profile(lambda x, length: formula(x=x)))
        elif formula is FIELD:
            add(pointwise.FIELD, number=lambda t: about.background)
        elif register + 2 * _MOST_ARGUMENTS > pointwise.REGISTERS:
            self._call(lambda u, x, t: formula(t, x, u), (FIELD, X, TIME), register)
        elif operation == "^" and (power := formula.arguments[1].constant) in _WHOLE_POWERS:
            self._load(formula.arguments[0], register)
            add(pointwise.WHOLE_POWER, argument=int(power or 0))
        elif operation in pointwise.OPERATIONS:
            for place, argument in enumerate(formula.arguments):
                self._load(argument, register + place)
            add(pointwise.OPERATIONS.index(operation))
        else:
            self._call(formula.function, formula.arguments, register)

    def _call(
        self, function: Callable[..., FloatArray], arguments: tuple[Formula, ...], register: int
    ) -> None:
        for place, argument in enumerate(arguments):
            self._load(argument, register + place)
        self.program.add_call(function, register, [each is not TIME for each in arguments])
