"""How much an unstable symbol will magnify what a run neglects now. All collective."""

import math
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.dm.grid import Grid
from parkdv.problems.terms import Equation
from parkdv.runtime.arrays import ComplexArray, FloatArray

_MOST = 1e16
"""Beyond this factor, round-off itself would grow as tall as the field."""


class Growth(NamedTuple):
    rate: float = 0.0
    """That of the fastest mode of the box."""
    absolute: float = 1.0
    """The factor by which that mode grows in the time that is left."""
    relative: float = 1.0
    """That factor, over the one by which the present solution's norm would grow."""


def growth(equation: Equation, grid: Grid, u: ComplexArray, time_left: float) -> Growth:
    """By the linear terms alone. The mean is left out, since no error reaches it."""
    if not equation.amplifies(grid.highest_wavenumber):
        return Growth()

    def rates(modes: FloatArray) -> FloatArray:
        return equation.linear(modes * grid.fundamental).real

    fastest = max((rates(modes).max() for _, modes in grid.mode_chunks()), default=0.0)
    rate = float(grid.team.reduce(np.array([max(fastest, 0.0)]), MPI.MAX)[0])
    sums = np.zeros(2)
    for part, modes in grid.mode_chunks():
        squares = np.abs(u[part]) ** 2 * (modes != 0)
        lag = np.exp(2 * (rates(modes) - rate) * time_left)
        sums += squares.sum(), (squares * lag).sum()
    now, later = grid.team.reduce(sums).tolist()
    relative = math.sqrt(now / max(later, now / _MOST**2)) if now else 1.0
    return Growth(rate, math.exp(min(rate * time_left, math.log(_MOST))), relative)
