"""The stages of any method for any equation, written as programs for the fused passes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.dm.kernels import loops
from parkdv.dm.program import ERROR_NORM, SOLUTION_NORM, Chain, Operand, RowProgram
from parkdv.problems.terms import Coupling, Equation
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.ts.methods.tableau import ONE, Method, Phi, Sum

Fields = Sequence[Operand]
Purpose = Literal["step", "checked", "aside", "last"]
"""A step; one that also measures its error; one into `spare`; or one that no other will follow,
which leaves its error in `spare`."""


class Side(NamedTuple):
    """A solution at one time: u, N, and dN/dt if the method carries that slope."""

    fields: list[ComplexArray]
    nonlinear: list[ComplexArray]
    slopes: list[ComplexArray]


class _Pass(RowProgram):
    """A row program whose coefficients follow the step size and the time."""

    def __init__(self, node: float = 0.0) -> None:
        super().__init__(node)
        self.per_step: list[tuple[int, int]] = []
        self.in_time: list[tuple[int, Callable[[FloatArray], FloatArray]]] = []

    def add_per_step(self, source: Operand, coefficient: float, power: int = 1) -> None:
        self.per_step.append((self.add(source, coefficient), power))


class Passes(Chain):
    def __init__(self, passes: list[_Pass]) -> None:
        super().__init__([each.finish() for each in passes])
        numbered = list(enumerate(zip(passes, self.starts.tolist(), strict=False)))
        per_step = [(start + j, n) for _, (p, start) in numbered for j, n in p.per_step]
        self._per_step, self._powers = np.array(per_step, int).reshape(-1, 2).T
        self._factors, self._step = self.coefficients[self._per_step], np.nan
        self._in_time: dict[Callable[[FloatArray], FloatArray], list[tuple[int, int]]] = {}
        for number, (program, start) in numbered:
            for place, factor in program.in_time:
                self._in_time.setdefault(factor, []).append((start + place, number))
        self._nodes = self.nodes.tolist()

    def set_step(self, step: float) -> None:
        if step != self._step:
            self.coefficients[self._per_step], self._step = self._factors * step**self._powers, step

    def set_times(self, time: float, step: float, end: float) -> None:
        self.set_step(step)
        self.times[:] = [end if node == 1 else time + node * step for node in self._nodes]
        for factor, uses in self._in_time.items():
            values = factor(self.times)
            for place, number in uses:
                self.coefficients[place] = values[number]


def _beyond(factor: Any, held: list[float], number: int, times: FloatArray) -> Any:
    return factor(times) - held[number]


class Stages:
    """The weights and the working arrays of a step, and the programs that use them. Collective."""

    def __init__(self, equation: Equation, method: Method, grid: Grid) -> None:
        self._equation, self._method, self._grid = equation, method, grid
        transform, self._count = grid.transform, range(len(equation.fields))
        self.background = 0.0
        """What the programs made from now on leave out of the products."""
        self._nonlinear = [self.spectra() for _ in method.stages[2:]]
        self.spare = self._nonlinear[0]
        """Spectra that are free between steps."""
        self.errors: list[ComplexArray] = []
        """Where the programs made from now on leave a checked step's error, if anywhere."""
        self.linear = transform.spectrum()
        self._weights = {
            c: (orders, transform.zeros((len(orders), *self.linear.shape), np.complex128))
            for c, orders in method.weights().items()
        }
        self.held = [0.0 for _ in equation.varying]
        """The factors of the linear terms that vary, as `linear` has them. The rest acts in N."""
        self._couplings = equation.couplings + [
            Coupling(f, f, term.symbol, partial(_beyond, term.factor, self.held, number))
            for number, term in enumerate(equation.varying)
            for f in self._count
        ]
        sources = {coupling.source for coupling in self._couplings}
        # A stage's value must outlast the column pass only if a coupling reads it afterwards.
        self._stage: Fields = [
            transform.spectrum() if f in sources else transform.scratch(f, 1) for f in self._count
        ]
        self._symbols = [c.symbol and grid.symbol(c.symbol) for c in self._couplings]
        self.forcings = [grid.truncate(grid.periodized(f.transform)) for f in equation.forcings]
        if equation.source:
            # A source has no part in the Nyquist mode, which is left out of all products.
            kept = equation.source.symbol or np.ones_like
            highest = grid.highest_wavenumber + grid.fundamental / 2
            self._source_symbol = grid.symbol(lambda k: kept(k) * (np.abs(k) < highest))

    def spectra(self) -> list[ComplexArray]:
        return [self._grid.transform.spectrum() for _ in self._count]

    def weigh(self, step: float) -> None:
        """Compute the weights for this step, from `linear`."""
        with self._grid.team.log.event("Weights"):
            for c, (orders, weights) in self._weights.items():
                loops.phi_functions(self.linear, c * step, orders.start, weights)

    def rates(self, side: Side) -> Passes:
        """Lu + N, into `spare`."""
        program = _Pass()
        for f in self._count:
            program.into(self.spare[f])
            program.add(side.fields[f])
            program.nest(self.linear)
            program.add(side.nonlinear[f])
        return Passes([program])

    def evaluation(self, side: Side) -> Passes:
        """N, from u."""
        first = _Pass()
        for f in self._count:
            first.emit(f, side.fields[f], self.background)
        return Passes([first, self._receiving(side.nonlinear, side.fields, 1.0)])

    def step(self, purpose: Purpose, old: Side, new: Side) -> Passes:
        method, scratch = self._method, self._grid.transform.scratch
        result = self.spare if purpose == "aside" else new.fields
        brief = [scratch(f, 0) for f in self._count]
        nonlinear: list[Fields] = [old.nonlinear, *self._nonlinear, brief, new.nonlinear]
        last, error_pass = len(method.stages), max(map(len, method.error.values())) - 1
        goes_on = purpose in ("step", "checked")

        passes = [_Pass()]
        for i in range(1, last):
            self._add_stage(passes[-1], i, self._stage, old, nonlinear)
            passes.append(self._receiving(nonlinear[i], self._stage, method.nodes[i - 1]))
        self._add_stage(passes[-1], last, result, old, nonlinear, emits=goes_on)
        if goes_on:
            passes.append(self._receiving(new.nonlinear, result, 1.0))
        if purpose == "checked" and error_pass == last:
            # The last stage's N must outlast its pass, and N₂, which no such error uses, is free.
            nonlinear[last - 1] = self.spare
            for f in self._count:
                passes[-2].into(self.spare[f])
                passes[-2].add(brief[f])
        for f in self._count if purpose in ("checked", "last") else ():
            kept = self.errors if goes_on else self.spare
            passes[error_pass].into(kept[f] if kept else scratch(f, 2), ERROR_NORM)
            slope = (old.slopes[f], method.error_slope) if method.slope else None
            self._add_terms(passes[error_pass], [n[f] for n in nonlinear], method.error, slope)
        if goes_on:
            for f, target in enumerate(new.slopes):
                passes[-1].into(target)
                passes[-1].add_per_step(new.nonlinear[f], 1.0, power=-1)
                passes[-1].add_per_step(old.nonlinear[f], -1.0, power=-1)
            self._add_stage(passes[-1], 1, self._stage, new, [new.nonlinear])
        return Passes(passes)

    def _receiving(self, nonlinear: Fields, stage: Fields, node: float) -> _Pass:
        """A pass that starts by finishing N at a stage."""
        program, grid = _Pass(node), self._grid
        for f in self._count:
            program.receive_derivative(
                f, nonlinear[f], -grid.fundamental / grid.size, grid.highest_mode
            )
            pairs = zip(self._couplings, self._symbols, strict=True)
            couplings = [(coupling, symbol) for coupling, symbol in pairs if coupling.field == f]
            forcings = self.forcings if f == 0 else []
            if not (couplings or forcings or self._equation.source):
                continue
            if self._equation.source:
                program.receive(1, source := grid.transform.scratch(1, 0), 1 / grid.size)
            program.into(nonlinear[f])
            if self._equation.source:
                program.add(source)
                program.times(self._source_symbol)
            for coupling, symbol in sorted(couplings, key=lambda pair: pair[1] is None):
                place = program.add(stage[coupling.source])
                if coupling.factor:
                    program.in_time.append((place, coupling.factor))
                if symbol is not None:
                    program.times(symbol)
            program.add(nonlinear[f])
            for spectrum, forcing in zip(forcings, self._equation.forcings, strict=False):
                place = program.add(spectrum)
                if forcing.factor:
                    program.in_time.append((place, forcing.factor))
        return program

    def _add_stage(
        self,
        program: _Pass,
        number: int,
        target: Fields,
        old: Side,
        nonlinear: Sequence[Fields],
        emits: bool = True,
    ) -> None:
        """Stages count from 1, and the last is the new solution."""
        method = self._method
        c, terms = method.nodes[number - 1], method.stages[number - 1]
        for f, u in enumerate(old.fields):
            program.into(target[f], SOLUTION_NORM if number == len(method.stages) else 0)
            own = [n[f] for n in nonlinear]
            slope = (old.slopes[f], method.slope[number - 1]) if method.slope else None
            if Phi(1, c) in terms:
                # exp(cz) = 1 + cz φ₁(cz) spares an array, and keeps a steady state to round-off.
                program.add_per_step(u, c)
                program.nest(self.linear)
                self._add_terms(program, own, {Phi(1, c): (), **terms}, slope)
                program.add(u)
            else:
                program.add(u)
                self._add_terms(program, own, {Phi(0, c): (), **terms}, slope)
            if emits:
                program.emit(f, target[f], self.background)

    def _add_terms(
        self,
        program: _Pass,
        nonlinear: Fields,
        terms: Sum,
        slope: tuple[ComplexArray, Mapping[Phi, float]] | None = None,
    ) -> None:
        # A term with no weight leaves its bracket open, so it comes last.
        for phi in sorted({**terms, **(slope[1] if slope else {})}, key=lambda phi: phi == ONE):
            for source, coefficient in zip(nonlinear, terms.get(phi, ()), strict=False):
                if coefficient:
                    program.add_per_step(source, coefficient)
            if slope and phi in slope[1]:
                program.add_per_step(slope[0], slope[1][phi], power=2)
            if phi != ONE:
                orders, weights = self._weights[phi.c]
                program.times(weights[phi.k - orders.start])
