"""One step of any method for any equation, as programs for the fused passes."""

from collections.abc import Callable, Sequence

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.dm.kernels import loops
from parkdv.dm.program import ERROR_NORM, SOLUTION_NORM, ColumnProgram, Operand, RowProgram
from parkdv.problems.terms import Equation
from parkdv.runtime.arrays import ComplexArray
from parkdv.ts.methods.tableau import ONE, Method, Phi, Sum

Fields = Sequence[Operand]


class _Pass(RowProgram):
    """A row program whose coefficients follow the step size and the time."""

    def __init__(self) -> None:
        super().__init__()
        self.per_step: dict[int, float] = {}
        self.in_time: list[tuple[int, Callable[[float], float]]] = []
        self.node = 1.0

    def add_per_step(self, source: Operand, coefficient: float) -> None:
        self.per_step[self.add(source)] = coefficient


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
        self._programs: dict[tuple[str, int], list[_Pass]] = {}
        self._step = self._speed = np.nan
        self._knows_slope = False
        self._primed = -1

    @property
    def fields(self) -> list[ComplexArray]:
        return self._sides[self._side][0]

    def _spectra(self) -> list[ComplexArray]:
        return [self.transform.spectrum() for _ in self._count]

    def move_at(self, speed: float) -> None:
        """Step in a frame that has this speed."""
        if speed != self._speed:
            linear = self.equation.linear
            with self.grid.team.log.event("Weights"):
                self.grid.symbol(lambda kappa: linear(kappa) + 1j * speed * kappa, self._linear)
            self._speed, self._step = speed, np.nan

    def fields_changed(self) -> None:
        """Call this after writing to `fields`."""
        self._knows_slope = False

    def rates(self, time: float) -> list[ComplexArray]:
        """u_t in the frame, in `spare`."""
        self._find_slope(time)
        self.transform.row_pass(self._passes("rates")[0])
        return self.spare

    def attempt(self, time: float, step: float, end: float, checked: bool) -> tuple[float, float]:
        """Step from `time` to `end`. Returns this rank's part of the mean squares of the new
        solution and, if `checked`, of its error."""
        self._find_slope(time)
        first, *rest = self._passes("checked" if checked else "step")
        if step != self._step:
            self._weigh(step)
        transform = self.transform
        # The last pass of a step starts the next, which holds unless something has come between.
        if self._primed != transform.passes:
            transform.row_pass(first)
        solution = error = 0.0
        for program in rest:
            for place, factor in program.in_time:
                program.coefficients[place] = factor(
                    end if program.node == 1 else time + program.node * step
                )
            transform.column_pass(self._column)
            for squares in transform.row_pass(program):
                solution += squares[0]
                error += squares[1]
        self._primed = -1
        return solution, error

    def accept(self) -> None:
        self._side = (self._side + 1) % len(self._sides)
        self._primed = self.transform.passes

    def _find_slope(self, time: float) -> None:
        if not self._knows_slope:
            emit, receive = self._passes("slope")
            for place, factor in receive.in_time:
                receive.coefficients[place] = factor(time)
            self.transform.row_pass(emit)
            self.transform.column_pass(self._column)
            self.transform.row_pass(receive)
            self._knows_slope = True

    def _weigh(self, step: float) -> None:
        with self.grid.team.log.event("Weights"):
            for c, (orders, weights) in self._weights.items():
                loops.phi_functions(self._linear, c * step, orders.start, weights)
            self._step, self._primed = step, -1
            for passes in self._programs.values():
                self._scale(passes)

    def _scale(self, passes: list[_Pass]) -> None:
        for program in passes:
            for place, coefficient in program.per_step.items():
                program.coefficients[place] = coefficient * self._step

    def _passes(self, purpose: str) -> list[_Pass]:
        key = purpose, self._side
        if key not in self._programs:
            u, slope = self._sides[self._side]
            if purpose == "rates":
                passes = [self._rate_pass(u, slope)]
            elif purpose == "slope":
                passes = [_Pass(), self._receiving(slope, u, 1.0)]
                for f in self._count:
                    passes[0].emit(f, u[f])
            else:
                passes = self._step_passes(checked=purpose == "checked")
            for program in passes:
                program.finish()
            self._scale(passes)
            self._programs[key] = passes
        return self._programs[key]

    def _rate_pass(self, u: Fields, slope: Fields) -> _Pass:
        program = _Pass()
        for f in self._count:
            program.into(self.spare[f])
            program.add(u[f])
            program.nest(self._linear)
            program.add(slope[f])
        return program

    def _step_passes(self, checked: bool) -> list[_Pass]:
        method, scratch = self.method, self.transform.scratch
        u, slope = self._sides[self._side]
        new, new_slope = self._sides[self._side - 1]
        brief = [scratch(f, 0) for f in self._count]
        slopes: list[Fields] = [slope, *self._slopes, brief, new_slope]
        last, error_pass = len(method.stages), max(map(len, method.error.values())) - 1

        passes = [_Pass()]
        for i, (c, terms) in enumerate(zip(method.nodes, method.stages, strict=True), 1):
            target = new if i == last else self._stage
            self._emit_stage(passes[-1], target, u, slopes, c, terms, measured=i == last)
            passes.append(self._receiving(slopes[i], target, c))
        if checked:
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
            program.emit(f, target[f])

    def _add_terms(self, program: _Pass, slopes: Fields, terms: Sum) -> None:
        # A term with no weight leaves its bracket open, so it comes last.
        for phi in sorted(terms, key=lambda phi: phi == ONE):
            for slope, coefficient in zip(slopes, terms[phi], strict=False):
                if coefficient:
                    program.add_per_step(slope, coefficient)
            if phi != ONE:
                orders, weights = self._weights[phi.c]
                program.times(weights[phi.k - orders.start])
