"""Seeded random terms of the wider equation, which join a random problem.

Each is drawn in the problem's scaled units, and given both to parkdv and to the other solver.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Units(NamedTuple):
    """The scaled problem's units of x, t and η, and its height and end in those units."""

    length: float
    time: float
    unit: float
    height: float
    end: float

    @property
    def tall(self):
        return self.unit * self.height

    @property
    def rate(self):
        """That at which a term does as much in the whole run as the wave is tall."""
        return 1 / (self.end * self.time)


@dataclass
class Terms:
    """What the other solver adds: η_t = … − Σ fluxes_x + Σ sources, and exp(Σ phases(κ, t))."""

    fluxes: list = field(default_factory=list)
    sources: list = field(default_factory=list)
    phases: list = field(default_factory=list)
    step: Callable | None = None
    """What the other solver's field stands on, as a function of x."""
    either_sign: bool = False
    is_smooth: bool = True


def _add(problem, name, coefficient, text):
    """A term that parkdv multiplies by ε."""
    options = problem.options
    options["eps"] = options["eps"] or 1.0
    options.setdefault("perturbation", "none")
    term = f"({float(coefficient / options['eps'])!r}) {text}"
    options[name] = f"{options[name]} + {term}" if name in options else term


def speed(chance, problem, units):
    a0, pace = chance.uniform(-6, 6) * units.length / units.time, 4 * units.rate
    swing = a0 * chance.choice([0, 0, 0.5])
    problem.options["speed"] = f"{a0} + ({swing}) sin({pace}t)" if swing else a0
    problem.terms.phases.append(lambda k, t: -1j * k * (a0 * t - swing / pace * np.cos(pace * t)))


def cubic(chance, problem, units):
    tallest = np.abs(problem.initial(np.linspace(*problem.box, 999))).max()
    a3 = chance.uniform(-1, 1) * problem.a1 / tallest
    problem.options["cubic"], problem.terms.either_sign = a3, a3 * problem.a2 > 0
    problem.terms.fluxes.append(lambda eta, x, t: a3 / 3 * eta * eta * eta)


def drag(chance, problem, units):
    """Its kink drives short waves, which hold the other solver's step back, so the run is brief."""
    problem.end = problem.options["ts_max_time"] = problem.end / 10
    tallest = np.abs(problem.initial(np.linspace(*problem.box, 999))).max()
    c = chance.uniform(0.05, 1) * units.rate / tallest
    _add(problem, "perturbation", c, "chezy")
    problem.terms.sources.append(lambda eta, x, t: -c * np.abs(eta) * eta)
    problem.terms.is_smooth = False


def source(chance, problem, units):
    c, tall, pace = chance.uniform(-1, 0.5) * units.rate, units.tall, 6 * units.rate
    k = 2 * np.pi / np.ptp(problem.box) if problem.periodic else 0.2 / units.length
    text, function = [
        (f"eta^3/({tall**2} + eta^2)", lambda eta, x, t: c * eta**3 / (tall**2 + eta**2)),
        (f"eta cos({k}x - {pace}t)", lambda eta, x, t: c * eta * np.cos(k * x - pace * t)),
        (f"({tall}) tanh(eta/({tall}))", lambda eta, x, t: c * tall * np.tanh(eta / tall)),
    ][chance.integers(3)]
    _add(problem, "source", c, f"({text})")
    if chance.random() < 0.3:
        problem.options["source"] = lambda eta, x, t: function(eta, x, t) / problem.options["eps"]
    problem.terms.sources.append(function)


def forcing(chance, problem, units):
    c, pace = chance.uniform(-1, 1) * units.tall * units.rate, chance.choice([0, 8]) * units.rate
    width, at = chance.uniform(2, 5) * abs(units.length), chance.uniform(-9, 9) * units.length
    k = chance.integers(0, 4) * 2 * np.pi / np.ptp(problem.box)

    def function(x, t):
        shape = np.cos(k * x) if problem.periodic else np.exp(-(((x - at) / width) ** 2))
        return c * shape * np.cos(pace * t)

    shape = f"cos({k}x)" if problem.periodic else f"exp(-((x - ({at}))/{width})^2)"
    if problem.periodic:
        problem.options["dm_bounds"] = problem.box
    problem.options["forcing"] = f"{c} {shape} cos({pace}t)" if chance.random() < 0.7 else function
    problem.terms.sources.append(lambda eta, x, t: function(x, t))
    problem.terms.either_sign = True


def shoaling(chance, problem, units):
    """a₁ may change sign."""
    slope, a1, a2 = chance.uniform(-2, 0.7) * units.rate, problem.a1, problem.a2
    swing, pace = chance.choice([0, chance.uniform(-0.5, 0.5)]), 3 * units.rate
    times = np.linspace(0, problem.end, 9)
    forms = f"({a1})(1 + ({slope})t)", (times, a1 * (1 + slope * times))
    problem.options["nonlinearity"] = forms[chance.integers(2)]
    if swing:
        problem.options["dispersion"] = lambda t: a2 * (1 + swing * np.sin(pace * t))
        problem.terms.phases.append(lambda k, t: -1j * k**3 * a2 * swing / pace * np.cos(pace * t))
    problem.terms.fluxes.append(lambda eta, x, t: a1 * slope * t / 2 * eta * eta)
    problem.terms.either_sign = slope * problem.end < -1


def _with_symbol(problem, function):
    before = problem.symbol
    problem.symbol = lambda k: before(k) + function(k)


def rotation(chance, problem, units):
    c = chance.uniform(0.1, 3) * units.rate / units.length
    _add(problem, "perturbation", c, "rotation")
    _with_symbol(problem, lambda k: -1j * c / np.where(k, k, np.inf))


def keulegan(chance, problem, units):
    c = chance.uniform(0.1, 1) * units.rate * abs(units.length) ** 0.5
    _add(problem, "perturbation", c, "keulegan")
    _with_symbol(problem, lambda k: -c * np.sqrt(1j * k))


def viscous(chance, problem, units):
    """Viscosity in place of dispersion."""
    c = chance.uniform(0.3, 2) * max(units.height, 0.01) * units.length**2 / units.time
    problem.a2 = problem.options["dispersion"] = 0.0
    _add(problem, "perturbation", c, "burgers")
    _with_symbol(problem, lambda k: -c * k * k)
    problem.terms.either_sign = True


def levels(chance, problem, units):
    """A step under the data, for an undular bore or a fan. It has no other perturbation."""
    half, width = chance.uniform(-0.4, 0.4) * units.tall, chance.uniform(2, 5) * units.length
    middle, a1, a2, pulse = half * chance.choice([-1, 0.4]), problem.a1, problem.a2, problem.initial
    a0 = problem.options.setdefault("speed", 0.0)

    def of_step(eta, x, t):
        shape = np.tanh(x / width)
        slope = half / width * (1 - shape**2)
        speed = a0 + a1 * (middle + half * shape) + a2 * (6 * shape**2 - 2) / width**2
        return -speed * slope

    step = problem.terms.step = lambda x: middle + half * np.tanh(x / width)
    problem.options |= {"eps": 0, "initial": lambda x: pulse(x) + step(x)}
    problem.symbol, problem.damping = np.zeros_like, None
    problem.terms.fluxes.append(lambda eta, x, t: a1 * step(x) * eta)
    problem.terms.sources.append(of_step)


def join(chance, problem, units):
    """Add one kind of term that suits the problem, and in half of them a speed."""
    problem.terms, kinds = Terms(), [cubic, drag, source, forcing, shoaling, viscous]
    values = problem.initial(np.linspace(*problem.box, 4096, endpoint=False))
    if problem.periodic:
        kinds += [keulegan] + [rotation] * 2 * int(abs(values.mean()) < 1e-13 * np.ptp(values))
    elif problem.table is None:
        kinds += [levels] * 2
    if problem.kind == "unstable":
        kinds = [cubic, drag, shoaling]
    kind, units = kinds[chance.integers(len(kinds))], Units(*map(float, units))
    if chance.random() < 0.5:
        speed(chance, problem, units)
    if kind is levels and isinstance(problem.options.get("speed"), str):
        del problem.options["speed"], problem.terms.phases[0]
    kind(chance, problem, units)
    problem.kind += f" with {kind.__name__}"
