"""Long steps of a field that is low, and so nearly linear."""

import math

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.problems.terms import Equation
from parkdv.runtime.arrays import ComplexArray
from parkdv.ts.clock import Frame
from parkdv.ts.methods import three_eighths
from parkdv.ts.stepper import Stepper


class FarStepper:
    """Advances its own `fields`, which the caller fills. Creation and steps are collective."""

    def __init__(self, equation: Equation, grid: Grid) -> None:
        self._equation, self._grid = equation, grid
        self.fields = [grid.transform.spectrum() for _ in equation.fields]
        self._stepper: Stepper | None = None
        if not equation.is_diagonal:
            self._stepper = Stepper(equation, three_eighths.METHOD, grid, self.fields, False)
            self._stepper.move_with(Frame())
        else:
            self._step, self._propagator = math.nan, grid.transform.spectrum()

    def step(self, time: float, step: float, end: float, shift: float) -> list[ComplexArray]:
        """Step, and follow a frame that moves by `shift` meanwhile.

        Returns the error of each field, where the step began, or nothing if the step is exact.
        """
        errors = []
        if self._stepper:
            errors = self._stepper.lone_step(time, step, end)
        else:
            if step != self._step:
                linear, self._step = self._equation.linear, step
                self._grid.symbol(lambda kappa: np.exp(step * linear(kappa)), self._propagator)
            for field in self.fields:
                field *= self._propagator
        for field in self.fields if shift else ():
            self._grid.translated(field, -shift, field)
        return errors
