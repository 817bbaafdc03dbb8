"""Steps of any method for any equation on one grid."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from parkdv.dm.direct import Allowance, Direct, Progress
from parkdv.dm.grid import Grid
from parkdv.problems.terms import Equation
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.ts.clock import Frame
from parkdv.ts.fluxes import Fluxes
from parkdv.ts.methods.tableau import Method
from parkdv.ts.stages import Passes, Side, Stages

_REMEMBERED = 256
"""Steps whose coefficients are kept. A round of blocks has at most 32, on each of two sides."""


class Squares(NamedTuple):
    """One rank's part of the mean squares of a step's results."""

    solution: float
    above_background: float
    """About the present mean, if there is a background: a mean that drifts is no wave."""
    error: float


def overwrites(method: Method, adaptive: bool) -> bool:
    """Whether a step destroys the solution that it starts from."""
    return not (adaptive or method.slope)


def bytes_per_point(equation: Equation, method: Method, adaptive: bool) -> int:
    """What a run holds at its peak: arrays of 8 bytes a point, and half of one in small pieces."""
    weights = sum(map(len, method.weights().values()))
    sides = (2 + bool(method.slope)) * (1 if overwrites(method, adaptive) else 2)
    each_field = len(method.stages) - 2 + sides + 2  # the last two are the transform's
    return 8 * (1 + weights + len(equation.fields) * each_field + _of_terms(equation)) + 4


def _of_terms(equation: Equation) -> int:
    """The arrays that terms need for their symbols, their profiles and their transforms."""
    profiles = sum(callable(flux.second) for flux in equation.fluxes)
    profiles += sum(len(formula.parts_in("x")) for formula in equation.formulas)
    couplings = len(equation.couplings) + len(equation.varying)
    return 2 * couplings + profiles + 3 * len(equation.forcings) + 3 * bool(equation.source)


def bytes_per_point_in_blocks(equation: Equation, method: Method, adaptive: bool) -> int:
    """The same when blocks take the steps, and a stepper on the whole grid only finds u_t."""
    values, for_rates = 3 + 3 * bool(method.slope), 3
    each_field = 3 + (values + for_rates if adaptive else max(values, for_rates))
    return 8 * (len(equation.fields) * each_field + _of_terms(equation)) + 4


class Stepper:
    """Advances `fields` on one grid. Creation and all methods are collective.

    A step is written beside the solution until `accept`, unless it `overwrites`. `slopes` are
    those that an earlier stepper had for these fields.
    """

    def __init__(
        self,
        equation: Equation,
        method: Method,
        grid: Grid,
        fields: list[ComplexArray],
        adaptive: bool,
        slopes: list[ComplexArray] | None = None,
    ) -> None:
        self.equation, self.method, self.grid = equation, method, grid
        self.transform = grid.transform
        self._stages = stages = Stages(equation, method, grid)
        self.spare = stages.spare
        """Spectra that are free between steps."""
        self.knows_slopes = bool(slopes)
        self._sides = [Side(fields, stages.spectra(), slopes or self._new_slopes())]
        if not overwrites(method, adaptive):
            self._sides.append(Side(stages.spectra(), stages.spectra(), self._new_slopes()))
        self._side = 0
        self.forcings = stages.forcings
        self.fluxes = Fluxes(
            equation, grid, len(method.stages) + 1, bool(method.slope) and adaptive
        )
        self._column = self.fluxes.program
        self._programs: dict[tuple[str, int], Passes] = {}
        self._known: dict[tuple[Passes, float, float, float], list[FloatArray]] = {}
        """The coefficients of recent steps, since every block takes the same ones."""
        self._step = self._speed = self._reference_time = np.nan
        self._drift = 0.0, 0.0, 0.0
        self._knows_nonlinear = False
        self._primed = -1
        self.takes_many = isinstance(self.transform, Direct) and not equation.varies_in_time
        """Whether `attempt_many` is available."""

    def _new_slopes(self) -> list[ComplexArray]:
        return self._stages.spectra() if self.method.slope else []

    @property
    def fields(self) -> list[ComplexArray]:
        return self._sides[self._side].fields

    @property
    def slopes(self) -> list[ComplexArray]:
        """dN/dt over the last step, if the method carries that and has taken one."""
        return self._sides[self._side].slopes if self.knows_slopes else []

    def move_with(self, frame: Frame) -> None:
        """Step in this frame. Only an adaptive method that carries the slope lets it drift."""
        stages, background = self._stages, frame.background
        time = frame.reference_time
        if background != stages.background or time != self._reference_time:
            if background != stages.background:
                self._programs.clear()
            stages.background, self._reference_time, self._speed = background, time, np.nan
            stages.held[:] = [term.factor(time) for term in self.equation.varying]
            self.fluxes.expand_about(background, time)
            self._known.clear()
            self.fields_changed()
        if frame.speed != self._speed:
            linear = partial(self.equation.linear, time=time)
            relative = frame.speed - self.equation.advection.speed(background, time)
            with self.grid.team.log.event("Weights"):
                self.grid.symbol(lambda kappa: linear(kappa) + 1j * relative * kappa, stages.linear)
            self._speed, self._step = frame.speed, np.nan
        drift = frame.drift, frame.acceleration, frame.speed_since if frame.acceleration else 0.0
        if drift != self._drift:
            self._column.drift[:] = self._drift = drift
            self.fields_changed()

    def fields_changed(self) -> None:
        """Call this after writing to `fields`."""
        self._knows_nonlinear = False

    def restart(self, knows_slopes: bool = False) -> None:
        """Call this on filling `fields`, and maybe `slopes`, with a solution from elsewhere."""
        self.knows_slopes, self._knows_nonlinear = knows_slopes, False

    def keep_errors(self) -> list[ComplexArray]:
        """Spectra in which each checked step will leave its error."""
        self._stages.errors = self._stages.spectra()
        self._programs.clear()
        return self._stages.errors

    def rates(self, time: float) -> list[ComplexArray]:
        """u_t in the frame, in `spare`."""
        self._evaluate(time)
        self.transform.row_pass(self._passes("rates").programs[0])
        return self.spare

    def attempt(self, time: float, step: float, end: float, checked: bool) -> Squares:
        """Step from `time` to `end`, and estimate the error if `checked`."""
        self._evaluate(time)
        self._find_slopes(time, step, end)
        passes = self._passes("checked" if checked else "step")
        return self._squares(*self._run(passes, time, step, end))

    def attempt_many(
        self, time: float, step: float, count: int, checked: bool, allowance: Allowance
    ) -> tuple[Progress, Squares]:
        """Accept equal steps while they are good, and attempt one more: at most `count` in all.

        The result has the bits of as many single steps.
        """
        assert isinstance(self.transform, Direct)
        self._evaluate(time)
        self._find_slopes(time, step, time + step)
        turns = self._side, self._side - 1
        chains = [self._passes("checked" if checked else "step", side) for side in turns]
        results = [self._sides[(side + 1) % len(self._sides)].fields[0] for side in turns]
        for chain in chains:
            chain.set_step(step)
        progress, solution, error = self.transform.run_many(
            chains, results, self._column, self._start(step), (time, step, count), allowance
        )
        self._column.check()
        self._side = (self._side + progress.steps) % len(self._sides)
        self.knows_slopes |= progress.steps > 0
        return progress, self._squares(solution, error)

    def march(self, time: float, step: float, count: int, end: float, checked: bool) -> None:
        """Accept equal steps, whatever their errors. Only the last is checked, if any is."""
        done = 0
        if self.takes_many and count - checked > 1:
            anything = Allowance(math.inf, 0.0, 0.0)
            done = self.attempt_many(time, step, count - checked, False, anything)[0].steps + 1
            self.accept()
        for number in range(done, count):
            is_last, start = number == count - 1, time + number * step
            self.attempt(start, step, end if is_last else start + step, checked and is_last)
            self.accept()

    def side_step(self, time: float, end: float, from_previous: bool) -> list[ComplexArray]:
        """The solution at `end`, in `spare`. The run itself stays where it is.

        The step starts from the present solution or from the one before it.
        """
        if not from_previous:
            self._evaluate(time)
        self._primed = -1
        self._run(self._passes("aside", self._side - from_previous), time, end - time, end)
        return self.spare

    def lone_step(self, time: float, step: float, end: float) -> list[ComplexArray]:
        """Overwrite `fields`, as they now are, with a step. Returns its error, in `spare`."""
        self.fields_changed()
        self._evaluate(time)
        self._run(self._passes("last"), time, step, end)
        self.fields_changed()
        return self.spare

    def accept(self) -> None:
        self._side = (self._side + 1) % len(self._sides)
        self._primed, self.knows_slopes = self.transform.passes, True

    def _squares(self, solution: float, error: float) -> Squares:
        new, b = self._sides[self._side - 1].fields[0], self._stages.background
        mean = new[0, 0].real if b and 0 in self.transform.rows else 0.0
        return Squares(solution, solution - mean * mean, error)

    def _start(self, step: float) -> bool:
        """Make the weights fit the step. Returns whether the step's first pass is done already."""
        if step != self._step:
            self._stages.weigh(step)
            self._step, self._primed = step, -1
        # The last pass of a step starts the next, which holds unless something has come between.
        is_primed, self._primed = self._primed == self.transform.passes, -1
        return is_primed

    def _run(self, passes: Passes, time: float, step: float, end: float) -> tuple[float, float]:
        self._set_times(passes, time, step, end)
        return self._run_passes(passes, self._start(step))

    def _set_times(self, passes: Passes, time: float, step: float, end: float) -> None:
        if not self.equation.varies_in_time:
            return passes.set_times(time, step, end)
        arrays = passes.times, passes.coefficients, self._column.coefficients
        if known := self._known.get(key := (passes, time, step, end)):
            passes.set_step(step)
            for array, values in zip(arrays, known, strict=True):
                array[:] = values
        else:
            passes.set_times(time, step, end)
            self._column.set_times(passes.times)
            if len(self._known) >= _REMEMBERED:
                self._known.clear()
            self._known[key] = [array.copy() for array in arrays]

    def _run_passes(self, passes: Passes, skips_first: bool) -> tuple[float, float]:
        sums = self.transform.run(passes, self._column, skips_first)
        self._column.check()
        return sums

    def _evaluate(self, time: float) -> None:
        if not self._knows_nonlinear:
            passes = self._passes("evaluation")
            self._set_times(passes, time, 0.0, time)
            self._run_passes(passes, False)
            self._knows_nonlinear = True

    def _find_slopes(self, time: float, step: float, end: float) -> None:
        """With no step behind it, a step takes its slopes from a trial of itself without them."""
        if self.method.slope and not self.knows_slopes:
            slopes, found = self._sides[self._side].slopes, self._sides[self._side - 1].slopes
            for slope in slopes:
                slope.fill(0)
            self._primed = -1
            self._run(self._passes("checked"), time, step, end)
            for slope, value in zip(slopes, found, strict=True):
                slope[:] = value

    def _passes(self, purpose: str, side: int | None = None) -> Passes:
        key = purpose, (side := self._side if side is None else side % len(self._sides))
        if key not in self._programs:
            stages, old = self._stages, self._sides[side]
            if purpose == "rates":
                self._programs[key] = stages.rates(old)
            elif purpose == "evaluation":
                self._programs[key] = stages.evaluation(old)
            else:
                self._programs[key] = stages.step(purpose, old, self._sides[side - 1])  # type: ignore[arg-type]
        return self._programs[key]
