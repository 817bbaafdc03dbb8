"""Steps of any method for any equation on one grid."""

import math
from typing import NamedTuple

import numpy as np

from parkdv.dm.direct import Allowance, Direct, Progress
from parkdv.dm.grid import Grid
from parkdv.dm.program import ColumnProgram
from parkdv.problems.terms import Equation, Flux, Profile
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.ts.clock import Frame
from parkdv.ts.methods.tableau import Method
from parkdv.ts.stages import Passes, Side, Stages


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
    profiles = sum(callable(flux.second) for flux in equation.fluxes)
    given = 2 * len(equation.couplings) + profiles + 3 * len(equation.forcings)
    return 8 * (1 + weights + len(equation.fields) * each_field + given) + 4


def bytes_per_point_in_blocks(equation: Equation, method: Method, adaptive: bool) -> int:
    """The same when blocks take the steps, and a stepper on the whole grid only finds u_t."""
    values, for_rates = 3 + 3 * bool(method.slope), 3
    each_field = 3 + (values + for_rates if adaptive else max(values, for_rates))
    given = 2 * len(equation.couplings) + len(equation.fluxes) - 1 + 3 * len(equation.forcings)
    return 8 * (len(equation.fields) * each_field + given) + 4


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
        drifts = [Flux(f, 0.0, f) for f in range(len(fields)) if method.slope and adaptive]
        self.forcings = stages.forcings
        self.profiles: list[tuple[FloatArray, Profile]] = []
        """The values that products use, and the function that gave them. A block refills both these
        and the forcings."""
        terms: list[tuple[int, float, int, int | FloatArray | None]] = []
        for field, c, first, second in (*equation.fluxes, *drifts):
            if callable(second):
                self.profiles.append((grid.profile(second), second))
            terms.append((field, c, first, self.profiles[-1][0] if callable(second) else second))
        self._column = ColumnProgram(terms, len(drifts))
        self._programs: dict[tuple[str, int], Passes] = {}
        self._step = self._speed = np.nan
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
        if background != stages.background:
            stages.background, self._speed = background, np.nan
            self._programs.clear()
            self.fields_changed()
        if frame.speed != self._speed:
            linear = self.equation.linear
            relative = frame.speed - self.equation.advection * background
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
        passes.set_times(time, step, end)
        return self.transform.run(passes, self._column, self._start(step))

    def _evaluate(self, time: float) -> None:
        if not self._knows_nonlinear:
            passes = self._passes("evaluation")
            passes.set_times(time, 0.0, time)
            self.transform.run(passes, self._column, False)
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
