"""One step of any method for any equation, as programs for the fused passes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.dm.kernels import loops
from parkdv.dm.program import ERROR_NORM, SOLUTION_NORM, Chain, ColumnProgram, Operand, RowProgram
from parkdv.problems.terms import Equation
from parkdv.runtime.arrays import ComplexArray
from parkdv.ts.methods.tableau import ONE, Method, Phi, Sum

Fields = Sequence[Operand]


class Squares(NamedTuple):
    """One rank's part of the mean squares of a step's results."""

    solution: float
    above_background: float
    error: float


class _Pass(RowProgram):
    """A row program whose coefficients follow the step size and the time."""

    def __init__(self) -> None:
        super().__init__()
        self.per_step: list[int] = []
        self.in_time: list[tuple[int, Callable[[float], float]]] = []
        self.node = 1.0

    def add_per_step(self, source: Operand, coefficient: float) -> None:
        self.per_step.append(self.add(source, coefficient))


class _Passes(Chain):
    def __init__(self, passes: list[_Pass]) -> None:
        super().__init__([each.finish() for each in passes])
        starts = list(zip(passes, self.starts.tolist(), strict=False))
        self._per_step = np.array([start + j for p, start in starts for j in p.per_step], int)
        self._factors, self._step = self.coefficients[self._per_step], np.nan
        self._in_time = [(start + j, p.node, f) for p, start in starts for j, f in p.in_time]

    def set_times(self, time: float, step: float, end: float) -> None:
        if step != self._step:
            self.coefficients[self._per_step], self._step = self._factors * step, step
        for place, node, factor in self._in_time:
            self.coefficients[place] = factor(end if node == 1 else time + node * step)


def bytes_per_point(equation: Equation, method: Method, adaptive: bool) -> int:
    """What a run holds at its peak: arrays of 8 bytes a point, and half of one in small pieces."""
    weights = sum(map(len, method.weights().values()))
    each_field = len(method.stages) + 2 * adaptive + 2  # the last two are the transform's
    profiles = sum(callable(flux.second) for flux in equation.fluxes)
    given = 2 * len(equation.couplings) + profiles + 3 * len(equation.forcings)
    return 8 * (1 + weights + len(equation.fields) * each_field + given) + 4


class Stepper:
    """Advances `fields` on one grid. Creation and all methods are collective.

    An adaptive stepper writes a step beside the solution until `accept`; a fixed one overwrites it.
    """

    def __init__(
        self,
        equation: Equation,
        method: Method,
        grid: Grid,
        fields: list[ComplexArray],
        adaptive: bool,
    ) -> None:
        self.equation, self.method, self.grid = equation, method, grid
        self.transform = transform = grid.transform
        self._count = range(len(fields))
        self._sides = [(fields, self._spectra())]  # the solution, and its N
        self._sides += [(self._spectra(), self._spectra())] if adaptive else []
        self._side = 0
        self._slopes = [self._spectra() for _ in method.stages[2:]]
        self.spare = self._slopes[0]
        """Spectra that are free between steps."""
        self._linear = transform.spectrum()
        self._weights = {
            c: (orders, transform.zeros((len(orders), *self._linear.shape), np.complex128))
            for c, orders in method.weights().items()
        }
        sources = {coupling.source for coupling in equation.couplings}
        # A stage's value must outlast the column pass only if a coupling reads it afterwards.
        self._stage: Fields = [
            transform.spectrum() if f in sources else transform.scratch(f, 1) for f in self._count
        ]
        self._symbols = [c.symbol and grid.symbol(c.symbol) for c in equation.couplings]
        self._forcings = [grid.truncate(grid.periodized(each)) for each in equation.forcings]
        self._column = ColumnProgram(
            [
                (field, c, first, grid.profile(second) if callable(second) else second)
                for field, c, first, second in equation.fluxes
            ]
        )
        self._programs: dict[tuple[str, int], _Passes] = {}
        self._step = self._speed = np.nan
        self._background = 0.0
        self._knows_slope = False
        self._primed = -1

    @property
    def fields(self) -> list[ComplexArray]:
        return self._sides[self._side][0]

    def _spectra(self) -> list[ComplexArray]:
        return [self.transform.spectrum() for _ in self._count]

    def move_at(self, speed: float, background: float = 0.0) -> None:
        """Step in a frame that has this speed, with this constant left out of the products."""
        if background != self._background:
            self._background, self._speed = background, np.nan
            self._programs.clear()
            self.fields_changed()
        if speed != self._speed:
            linear, relative = self.equation.linear, speed - self.equation.advection * background
            with self.grid.team.log.event("Weights"):
                self.grid.symbol(lambda kappa: linear(kappa) + 1j * relative * kappa, self._linear)
            self._speed, self._step = speed, np.nan

    def fields_changed(self) -> None:
        """Call this after writing to `fields`."""
        self._knows_slope = False

    def rates(self, time: float) -> list[ComplexArray]:
        """u_t in the frame, in `spare`."""
        self._find_slope(time)
        self.transform.row_pass(self._passes("rates").programs[0])
        return self.spare

    def attempt(self, time: float, step: float, end: float, checked: bool) -> Squares:
        """Step from `time` to `end`, and estimate the error if `checked`."""
        self._find_slope(time)
        solution, error = self._run(self._passes("checked" if checked else "step"), time, step, end)
        new, b = self._sides[self._side - 1][0][0], self._background
        mean = new[0, 0].real if b and 0 in self.transform.rows else None
        return Squares(solution, solution + (0 if mean is None else b * (b - 2 * mean)), error)

    def side_step(self, time: float, end: float, from_previous: bool) -> list[ComplexArray]:
        """The solution at `end`, in `spare`. The run itself stays where it is.

        The step starts from the present solution or, if adaptive, from the one before it.
        """
        if not from_previous:
            self._find_slope(time)
        self._primed = -1
        self._run(self._passes("aside", self._side - from_previous), time, end - time, end)
        return self.spare

    def _run(self, passes: _Passes, time: float, step: float, end: float) -> tuple[float, float]:
        if step != self._step:
            self._weigh(step)
        passes.set_times(time, step, end)
        # The last pass of a step starts the next, which holds unless something has come between.
        is_primed, self._primed = self._primed == self.transform.passes, -1
        return self.transform.run(passes, self._column, is_primed)

    def accept(self) -> None:
        self._side = (self._side + 1) % len(self._sides)
        self._primed = self.transform.passes

    def _find_slope(self, time: float) -> None:
        if not self._knows_slope:
            passes = self._passes("slope")
            passes.set_times(time, 0.0, time)
            self.transform.run(passes, self._column, False)
            self._knows_slope = True

    def _weigh(self, step: float) -> None:
        with self.grid.team.log.event("Weights"):
            for c, (orders, weights) in self._weights.items():
                loops.phi_functions(self._linear, c * step, orders.start, weights)
            self._step, self._primed = step, -1

    def _passes(self, purpose: str, side: int | None = None) -> _Passes:
        key = purpose, (side := self._side if side is None else side % len(self._sides))
        if key not in self._programs:
            u, slope = self._sides[side]
            if purpose == "rates":
                passes = [self._rate_pass(u, slope)]
            elif purpose == "slope":
                passes = [_Pass(), self._receiving(slope, u, 1.0)]
                for f in self._count:
                    passes[0].emit(f, u[f], self._background)
            else:
                passes = self._step_passes(purpose, side)
            self._programs[key] = _Passes(passes)
        return self._programs[key]

    def _rate_pass(self, u: Fields, slope: Fields) -> _Pass:
        program = _Pass()
        for f in self._count:
            program.into(self.spare[f])
            program.add(u[f])
            program.nest(self._linear)
            program.add(slope[f])
        return program

    def _step_passes(self, purpose: str, side: int) -> list[_Pass]:
        method, scratch = self.method, self.transform.scratch
        u, slope = self._sides[side]
        new, new_slope = self._sides[side - 1]
        new = self.spare if purpose == "aside" else new
        brief = [scratch(f, 0) for f in self._count]
        slopes: list[Fields] = [slope, *self._slopes, brief, new_slope]
        last, error_pass = len(method.stages), max(map(len, method.error.values())) - 1

        passes = [_Pass()]
        for i, (c, terms) in enumerate(zip(method.nodes, method.stages, strict=True), 1):
            target = new if i == last else self._stage
            self._emit_stage(passes[-1], target, u, slopes, c, terms, measured=i == last)
            passes.append(self._receiving(slopes[i], target, c))
        if purpose == "aside":
            return passes[:-1]  # N at its end is not needed
        if purpose == "checked":
            if error_pass == last:
                # The last stage's N must outlast its pass, and N₂, which no estimate uses, is free.
                slopes[last - 1] = self.spare
                for f in self._count:
                    passes[-2].into(self.spare[f])
                    passes[-2].add(brief[f])
            for f in self._count:
                passes[error_pass].into(scratch(f, 2), ERROR_NORM)
                self._add_terms(passes[error_pass], [n[f] for n in slopes], method.error)
        c, terms = method.nodes[0], method.stages[0]
        self._emit_stage(passes[-1], self._stage, new, [new_slope], c, terms, measured=False)
        return passes

    def _receiving(self, slope: Fields, stage: Fields, node: float) -> _Pass:
        """A pass that starts by finishing N at a stage."""
        program, grid = _Pass(), self.grid
        program.node = node
        for f in self._count:
            program.receive_derivative(
                f, slope[f], -grid.fundamental / grid.size, grid.highest_mode
            )
            pairs = zip(self.equation.couplings, self._symbols, strict=True)
            couplings = [(coupling, symbol) for coupling, symbol in pairs if coupling.field == f]
            forcings = self._forcings if f == 0 else []
            if not couplings and not forcings:
                continue
            program.into(slope[f])
            for coupling, symbol in sorted(couplings, key=lambda pair: pair[1] is None):
                place = program.add(stage[coupling.source])
                if coupling.factor:
                    program.in_time.append((place, coupling.factor))
                if symbol is not None:
                    program.times(symbol)
            for source in slope[f], *forcings:
                program.add(source)
        return program

    def _emit_stage(
        self,
        program: _Pass,
        target: Fields,
        u: Fields,
        slopes: Sequence[Fields],
        c: float,
        terms: Sum,
        measured: bool,
    ) -> None:
        for f in self._count:
            program.into(target[f], SOLUTION_NORM if measured else 0)
            own = [n[f] for n in slopes]
            if Phi(1, c) in terms:
                # exp(cz) = 1 + cz φ₁(cz) spares an array, and keeps a steady state to round-off.
                program.add_per_step(u[f], c)
                program.nest(self._linear)
                self._add_terms(program, own, {Phi(1, c): (), **terms})
                program.add(u[f])
            else:
                program.add(u[f])
                self._add_terms(program, own, {Phi(0, c): (), **terms})
            program.emit(f, target[f], self._background)

    def _add_terms(self, program: _Pass, slopes: Fields, terms: Sum) -> None:
        # A term with no weight leaves its bracket open, so it comes last.
        for phi in sorted(terms, key=lambda phi: phi == ONE):
            for slope, coefficient in zip(slopes, terms[phi], strict=False):
                if coefficient:
                    program.add_per_step(slope, coefficient)
            if phi != ONE:
                orders, weights = self._weights[phi.c]
                program.times(weights[phi.k - orders.start])
