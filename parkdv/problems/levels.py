"""A field that lies at one level far to the left, and at another far to the right:

    η = l(t) + d(t)H(x) + u,    H = ½ erfc((centre − x)/width).

The solver holds u, which vanishes at both ends, and so its box has no return edge. Each level obeys
the equation without its derivatives. With no jump d, this is a pulse on a level.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from parkdv.dm.grid import Grid
from parkdv.initial.profile import Step
from parkdv.problems import formula
from parkdv.problems.formula import FIELD, TIME, Formula, X
from parkdv.problems.terms import Advection, Forcing, GeneralFlux, Symbol, Term
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError

_SCAN = 256
"""The levels take at least so many steps to the end, so that they see a brief pulse."""


class Levels:
    """`rate` gives η_t for a uniform η, which it takes as a formula."""

    def __init__(self, step: Step, rate: Callable[[Formula], Formula], end: float) -> None:
        self.step, self.has_jump = step, step.left != step.right
        self.left, self.right = _followed(rate(FIELD), step, max(end, 1e-30))
        self.jump = self.right - self.left if self.has_jump else formula.of(0.0)
        self.rise = Formula(step.rise, (X,))
        self.eta = self.left + self.above_left
        self.least_jump = float(np.abs(self.jump(np.linspace(0, end, _SCAN))).min())

    @property
    def above_left(self) -> Formula:
        return FIELD + self.jump * self.rise

    def at(self, time: float) -> list[float]:
        return [float(self.left(time)), float(self.right(time))]

    def add_to(self, values: FloatArray, grid: Grid, time: float, sign: int = 1) -> FloatArray:
        """Turn u into η at this rank's points, in place, or back again."""
        for part, x in grid.point_chunks():
            values[part] += sign * self.eta(time, x, 0.0)
        return values

    def front_speed(self, nonlinear: Advection) -> float:
        """That of a sharp front at t = 0, by Rankine and Hugoniot's condition."""
        left, right = self.step.left, self.step.right
        mean_square = (left * left + left * right + right * right) / 3
        return float(
            nonlinear.nonlinearity(0.0) * (left + right) / 2 + nonlinear.cubic(0.0) * mean_square
        )

    def terms(
        self, nonlinear: Advection, speed: Formula, linear: list[tuple[Symbol, Formula]]
    ) -> list[Term]:
        """What stands for the advection, and what the `linear` terms make of the step.

        `speed` is a₀ in the frame of the step, and each linear term is a symbol and its factor.
        """
        a1, a3, left = nonlinear.nonlinearity, nonlinear.cubic, self.left
        front = self.front_speed(nonlinear)

        def flux(w: Formula) -> Formula:
            """Of η = l + w, in a frame that moves with the front, less that of l."""
            return w * ((a1 + a3 * left) * left - front + w * (a1 / 2 + a3 * left + w * (a3 / 3)))

        at_right, carried = flux(self.jump), speed + front
        terms: list[Term] = [
            Advection(carried),
            GeneralFlux(flux(self.above_left) - at_right * self.rise),
        ]
        if self.has_jump:
            terms += self._forcing(lambda kappa: -1.0, at_right + carried * self.jump)
            for symbol, factor in linear:
                terms += self._forcing(self._over_derivative(symbol), factor * self.jump)
        return terms

    def without_levels(self, source: Callable[[Formula], Formula]) -> Formula:
        """What a source that has no x does to u, besides what it does to the levels."""
        at_left = source(self.left)
        of_jump = (source(self.right) - at_left) * self.rise if self.has_jump else 0.0
        return source(self.eta) - at_left - of_jump

    def _over_derivative(self, symbol: Symbol) -> Symbol:
        """(σ(κ) − σ(0))/iκ, which turns H′ into what the symbol does to the step's shape."""

        def quotient(kappa: FloatArray) -> Any:
            near = np.where(kappa == 0, 1e-9 / self.step.width, kappa)
            values = (symbol(near) - symbol(np.zeros(1))) / (1j * near)
            return np.where(kappa == 0, values.real, values)

        return quotient

    def _forcing(self, symbol: Symbol, factor: Formula) -> list[Term]:
        """factor × symbol × H′."""
        centre, width, scale = self.step.centre, self.step.width, factor.constant

        def transform(kappa: FloatArray) -> Any:
            slope = np.exp(-((kappa * width / 2) ** 2) - 1j * kappa * centre)
            return (scale or 1.0) * symbol(kappa) * slope

        return [] if scale == 0 else [Forcing(transform, None if scale else factor)]


@np.errstate(all="ignore")
def _followed(rate: Formula, step: Step, end: float) -> list[Formula]:
    """The two levels as functions of time."""
    first = np.array([step.left, step.right])
    times = np.linspace(0, end, 8 * _SCAN if "t" in rate.variables else 1)
    rates = np.array([rate(time, 0.0, first) + 0 * first for time in times])
    if not rates.any():
        return [formula.of(step.left), formula.of(step.right)]
    from scipy.integrate import solve_ivp

    size = np.abs(first).max() or np.abs(np.nan_to_num(rates)).max() * end / _SCAN
    solution = np.isfinite(rates[0]).all() and solve_ivp(
        lambda t, levels: rate(t, 0.0, levels) + 0 * levels, (0, end), first, "DOP853",
        dense_output=True, rtol=3e-14, atol=1e-15 * size, max_step=end / _SCAN,
    )  # fmt: skip
    if not (solution and solution.success):
        time = solution.t[-1] if solution else 0
        raise InputError(
            f"the level far from the waves is not finite after t = {time:.6g}. "
            "Check the source and the forcing, or end the run earlier."
        )

    @lru_cache(2)  # all the terms of a step ask for the same times
    def both(times: bytes) -> Any:
        return solution.sol(np.frombuffer(times))

    def level(side: int) -> Formula:
        return Formula(lambda t: both(t.astype(float).tobytes())[side].reshape(t.shape), (TIME,))

    return [level(0), level(1)]
