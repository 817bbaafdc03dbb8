"""Other ways to solve η_t + 6ηη_x + η_xxx = εη_xx from the soliton, on one core."""

import logging
import time
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.theory import sech2

FIXED = ("ETD4", "ETD5", "IF4")
ADAPTIVE = ("ETD34", "ETD35", "IF34", "IF45DP")


class TooSlow(Exception):
    """A run has taken several times the evaluations that any competitive method needs."""


class Outcome(NamedTuple):
    x: FloatArray
    values: FloatArray
    evaluations: int
    seconds: float
    """Of the marching alone."""


@dataclass
class Case:
    eps: float
    end: float
    bounds: tuple[float, float]
    size: int

    def __post_init__(self) -> None:
        self.x = np.linspace(*self.bounds, self.size, endpoint=False)
        kappa = 2 * np.pi * fft.rfftfreq(self.size, self.x[1] - self.x[0])
        odd = np.append(kappa[:-1], 0.0)
        self.linear, self._factor = 1j * odd**3 - self.eps * kappa**2, -3j * odd
        self.start = fft.rfft(2 * sech2(self.x))
        self.evaluations = 0

    def nonlinear(self, u: ComplexArray) -> ComplexArray:
        self.evaluations += 1
        if self.evaluations > 10_000 * self.end:
            self.evaluations = 0
            raise TooSlow
        eta = fft.irfft(u)
        eta *= eta
        out: ComplexArray = fft.rfft(eta)
        out *= self._factor
        return out

    def outcome(self, u: ComplexArray, started: float) -> Outcome:
        elapsed, count, self.evaluations = time.perf_counter() - started, self.evaluations, 0
        return Outcome(self.x, fft.irfft(u), count, elapsed)


def papers_scheme(case: Case, step: float) -> Outcome:
    """Integrating-factor RK4, in NumPy."""
    steps = round(case.end / step)
    h, u, slope = case.end / steps, case.start, case.nonlinear
    half, whole = np.exp(h / 2 * case.linear), np.exp(h * case.linear)
    started = time.perf_counter()
    for _ in range(steps):
        moved = whole * u
        a = slope(u)
        b = slope(half * (u + h / 2 * a))
        c = slope(half * u + h / 2 * b)
        d = slope(moved + h * half * c)
        u = moved + h / 6 * (whole * a + 2 * half * (b + c) + d)
    return case.outcome(u, started)


def rkstiff_solver(case: Case, method: str, **settings: Any) -> Any:
    return getattr(import_module(f"rkstiff.{method.lower()}"), method)(
        case.linear, case.nonlinear, **settings
    )


def rkstiff(case: Case, method: str, setting: float) -> Outcome:
    """`setting` is the step of a fixed method, or the tolerance of an adaptive one."""
    if method in ADAPTIVE:
        config = import_module("rkstiff.solveras").SolverConfig(epsilon=setting)
        solver, started = rkstiff_solver(case, method, config=config), time.perf_counter()
        u = solver.evolve(case.start, 0.0, case.end, h_init=1e-3, store_data=False)
    else:
        solver, u, steps = rkstiff_solver(case, method), case.start, round(case.end / setting)
        started = time.perf_counter()
        for _ in range(steps):
            u = solver.step(u, case.end / steps)
    return case.outcome(u, started)


def dedalus(case: Case, method: str, step: float) -> Outcome:
    d3 = import_module("dedalus.public")
    logging.disable(logging.INFO)
    coordinate = d3.Coordinate("x")
    basis = d3.RealFourier(coordinate, size=case.size, bounds=case.bounds, dealias=1)
    eta = d3.Distributor(coordinate, dtype=np.float64).Field(name="eta", bases=basis)
    names = {"eta": eta, "eps": case.eps, "dx": lambda f: d3.Differentiate(f, coordinate)}
    problem = d3.IVP([eta], namespace=names)
    problem.add_equation("dt(eta) + dx(dx(dx(eta))) - eps*dx(dx(eta)) = -3*dx(eta**2)")
    solver = problem.build_solver(getattr(d3, method))
    eta["g"] = 2 * sech2(case.x)
    steps = round(case.end / step)
    solver.step(case.end / steps)  # this one factorises the matrices
    started = time.perf_counter()
    for _ in range(steps - 1):
        solver.step(case.end / steps)
    elapsed = time.perf_counter() - started
    eta.change_scales(1)
    return Outcome(case.x, eta["g"].copy(), steps * solver.timestepper.stages, elapsed)
