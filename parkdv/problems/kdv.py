"""η_t + a₀η_x + a₁ηη_x + a₃η²η_x + a₂η_xxx = εS(η) − εΓ(t)η + εR(η, x, t) + f(x, t).

Unless a term depends on x, a₀ only carries the whole field along, and the solver never sees it.
"""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from mpi4py import MPI

from parkdv.initial import InitialData, initial_data
from parkdv.initial.profile import Step
from parkdv.options.pointwise import Pointwise
from parkdv.options.table import Options
from parkdv.problems import crests, drive, formula, fronts
from parkdv.problems.base import Problem
from parkdv.problems.formula import FIELD, Formula, of_pointwise
from parkdv.problems.levels import Levels
from parkdv.problems.terms import (
    Advection,
    Coupling,
    Equation,
    Linear,
    Source,
    Symbol,
    Term,
    Varying,
)
from parkdv.problems.wave import Front, SolitaryWave
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.symbols import Perturbation
from parkdv.theory.varying import SYMBOLS, of_option, other_terms


def problem(options: Options, step: Step | None = None) -> Problem:
    """`step` is that of the initial data, once it is known to have one."""
    given = _Given(options)
    levels = given.levels(step) if step else None
    # A box that the user gives stands still, and so must a step within it.
    is_tied = given.depends_on_x or bool(levels and levels.has_jump and options.dm_bounds)
    speed, front = given.a0 * float(is_tied), 0.0
    terms: list[Term] = [Linear(s) if f.constant == 1 else Varying(s, f) for s, f in given.linear]
    if options.damping is not None:
        terms.append(Coupling(0, 0, factor=lambda t: given.damping(t) + 0 * t))
    if levels:
        front = 0.0 if is_tied else levels.front_speed(given.nonlinear)
        terms += levels.terms(given.nonlinear, speed - front, given.linear)
    else:
        terms.append(Advection(speed, given.a1, given.a3))
    wave = given.wave(step)
    pushed = drive.probed(given.at_rest, options, Equation(["eta"], terms), wave)
    if pushed:
        # A box that is given holds the drive already.
        extent = wave.held if options.dm_bounds else pushed.still.bounds
        wave.driven_by(extent, pushed.still.spacing, pushed.height)
    if levels and levels.has_jump:
        wave.between_levels(levels.step, levels.least_jump)
    source = given.whole(FIELD)
    if levels and given.uniform(FIELD).constant != 0:
        source = levels.without_levels(given.uniform) + given.local_forcing
    elif levels:
        source = given.local_forcing
    if source.constant != 0:
        without_mean = (lambda kappa: kappa != 0) if given.rotates else None
        terms.append(Source(source, without_mean, pushed.places if pushed else (0.0,)))
    equation, carried = Equation(["eta"], terms), given.functions["speed"]
    travel = (lambda t: 0.0) if is_tied else carried.integral(options.end_time)
    label = f"ε = {options.eps:g}, {given.symbol.label}" if options.eps else "ε = 0"
    return Problem(
        ", ".join([label, *other_terms(vars(options))]),
        equation,
        wave,
        partial(_initial, given, pushed),
        crests.COLUMNS,
        partial(fronts.observer, levels, wave) if levels else partial(crests.observer, wave),
        given.symbol,
        is_local=given.is_local,
        travel=lambda time: float(travel(time)) + front * time,
        levels=levels,
        has_zero_mean=given.rotates,
        has_one_tail=not (
            levels or is_tied or equation.linear_part_varies or isinstance(wave, Front)
        ),
    )


class _Given:
    """The equation as the options give it, checked."""

    def __init__(self, options: Options) -> None:
        self.options, eps, stored = options, options.eps, vars(options)
        self.symbol = symbol = Perturbation.parse(options.perturbation, options.cutoff)
        self.functions = {name: of_option(stored, name) for name in SYMBOLS}
        self._ranges = {name: f.up_to(options.end_time) for name, f in self.functions.items()}
        self.a0, self.a1, self.a3, a2, gamma = map(formula.of, self.functions.values())
        self.nonlinear, self.damping = Advection(0.0, self.a1, self.a3), gamma * -eps
        self._source, self._forcing = (Pointwise.of(stored[n], n) for n in ("source", "forcing"))
        self.rotates, self.is_local = bool(eps and symbol.rotation), eps == 0 or symbol.is_local
        self._check()

        # A number goes into its symbol.
        scale, factor = (1.0, a2) if a2.constant is None else (a2.constant, formula.of(1.0))
        self.linear: list[tuple[Symbol, Formula]] = [(lambda k: 1j * (scale * k * k * k), factor)]
        self.linear += [(self._perturbation, formula.of(1.0))] * bool(eps)
        forcing = of_pointwise(self._forcing)
        self.local_forcing = forcing * float("x" in forcing.variables)
        self._uniform_forcing = forcing * float("x" not in forcing.variables)
        self.depends_on_x = "x" in self.whole(FIELD).variables
        self.at_rest = self.whole(formula.of(0.0))

    def _perturbation(self, kappa: FloatArray) -> ComplexArray:
        return self.options.eps * self.symbol(kappa)

    def uniform(self, eta: Formula) -> Formula:
        """εR, the drag, and the forcing if it has no x."""
        drag = formula.apply("abs", eta) * eta * self.symbol.drag
        return (of_pointwise(self._source, eta) - drag) * self.options.eps + self._uniform_forcing

    def whole(self, eta: Formula) -> Formula:
        return self.uniform(eta) + self.local_forcing

    def _check(self) -> None:
        eps, symbol, a2 = self.options.eps, self.symbol, self._ranges["dispersion"]
        if symbol.grows_without_bound(eps):
            raise InputError(
                f"with -eps {eps:g}, {symbol.label} amplifies short waves without bound, so "
                "the problem is ill-posed: round-off at the highest wavenumber would swamp the "
                "wave, and a finer grid would make it worse. Give -cutoff K, the wavenumber above "
                "which the perturbation is switched off."
            )
        if a2.any() and (is_past := np.sign(a2) * np.sign(a2[0]) <= 0).any():
            time = is_past.argmax() / (len(a2) - 1) * self.options.end_time
            raise InputError(
                f"-dispersion reaches zero by t = {time:.4g}, where solitons would have no width. "
                "Give an a₂ that keeps one sign."
            )

    def levels(self, step: Step) -> Levels:
        if not self.is_local:
            raise InputError(
                f"{self.symbol.label} is not local, so it cannot act on a field that keeps a level "
                "far away. Give a local perturbation, or periodic data in a box with -dm_bounds."
            )
        if "x" in self.uniform(FIELD).variables:
            raise InputError(
                "-source depends on x, so the field could not keep a level far away. Leave x out "
                "of it, or give periodic data in a box with -dm_bounds."
            )
        decay = self.damping + float(self._perturbation(np.zeros(1))[0].real)
        return Levels(step, lambda eta: self.uniform(eta) + decay * eta, self.options.end_time)

    def wave(self, step: Step | None) -> SolitaryWave:
        """Of coefficients that vary, the values that make the narrowest and the fastest waves."""
        a1, a3, a2 = (self._ranges[name] for name in ("nonlinearity", "cubic", "dispersion"))
        cubic, level = float(np.abs(a3).max()), max(map(abs, step[:2])) if step else 0.0
        nonlinearity = float(np.abs(a1).max()) + 2 * cubic * level
        if not a2.any():
            return Front(nonlinearity, cubic, self.options.eps, self.symbol)
        decay = partial(_decay, self.options, self.symbol)
        wave = SolitaryWave(nonlinearity, float(a2[np.abs(a2).argmin()]), decay, cubic)
        has_both = a1.min() < 0 < a1.max() or (a3 * np.sign(a2[0])).max() > 0
        wave.sign = 0 if has_both else wave.direction * int(np.sign(a1[np.abs(a1).argmax()]))
        return wave


def _initial(given: _Given, pushed: drive.Drive | None, comm: MPI.Intracomm) -> InitialData:
    """The data, in a box and at a spacing that suit the drive too."""
    options, still = given.options, pushed.still if pushed else None
    data = initial_data(options, comm, still)
    if given.rotates and data.localized and not data.step:
        if not options.dm_bounds:
            raise InputError(
                "under rotation long waves are arbitrarily fast, so no box stands for the infinite "
                "line, and the box is part of the problem. Give it, as in -dm_bounds -200,200."
            )
        data = replace(data, localized=False)
    if data.localized and not data.step and drive.is_uniform(given.at_rest, options.end_time):
        # The whole line rises and falls.
        on_line = not options.dm_bounds
        data = replace(data, localized=on_line, step=Step(0, 0, 0, 1) if on_line else None)
    if not still or data.values is still.values:
        return data
    if data.step and not still.localized and "x" in given.at_rest.variables:
        raise InputError(
            "the forcing does not vanish at the ends of the box, where the data keeps its levels. "
            "Widen -dm_bounds, or leave it out."
        )
    ends = (*data.bounds, *still.bounds) if data.localized else data.bounds
    return replace(
        data,
        bounds=(min(ends), max(ends)),
        spacing=min(data.spacing, still.spacing),
        localized=data.localized and (still.localized or bool(data.step)),
        notes=data.notes + still.notes,
    )


def _decay(options: Options, symbol: Perturbation, times: FloatArray) -> FloatArray:
    """γ by the adiabatic theory, which holds for one soliton. Other data is taken not to decay."""
    from parkdv.theory.adiabatic import AdiabaticSoliton

    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore")
        law = AdiabaticSoliton.from_options(options.to_json() | {"perturbation": symbol.spec})
        return law.wavenumber(times) / law.scaling.wavenumber
    return np.ones_like(times)
