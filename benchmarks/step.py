"""One fixed ETDRK4 step: against rkstiff, on two ranks, over sizes, and against its bare FFTs.

Run it on 2 ranks. While one rank is timed alone, the other sleeps.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from typing import Any

import numba
from harness import (
    STEP,
    WORLD,
    best_of,
    cycle_timer,
    fixed_grid,
    rest,
    say,
    seconds,
    verdict,
)
from mpi4py import MPI
from peers import Case, rkstiff_solver

from parkdv import Simulation
from parkdv.dm import fftw
from parkdv.dm.kernels import simd
from parkdv.dm.layout import TILE, Layout

Timer = Callable[[], float]


@numba.njit
def _repeat(execute: int, forward: int, backward: int, a: int, b: int, count: int) -> None:
    for _ in range(count):
        simd.execute(execute, backward, a, b)
        simd.execute(execute, forward, b, a)


def floor_timer(size: int) -> Timer:
    """The step's own FFTW plans, as often as a step calls them, on one line that stays in cache."""
    layout = Layout.of(size)
    counts = [(layout.n1, layout.tiles * TILE // 2), (layout.n2, layout.rows)]

    def transforms(a: Any, b: Any) -> None:
        for length, count in counts:
            plans = fftw.plans(length, MPI.COMM_SELF, {})
            addresses = a.ctypes.data, b.ctypes.data
            _repeat(fftw.EXECUTE, plans.forward, plans.backward, *addresses, 4 * count)

    # Where the two lines happen to lie in the cache matters, so try several places.
    lines = [fftw.aligned_zeros((layout.n2,), complex, 576 * i) for i in range(8)]
    return lambda: min(seconds(partial(transforms, a, b)) for a, b in pairwise(lines))


def rkstiff_timer(size: int) -> Timer:
    case = Case(0.1, 20.0, fixed_grid(size)["dm_bounds"], size)
    solver, count = rkstiff_solver(case, "ETD4"), max(2, 2**20 // size)
    state = [solver.step(case.start, STEP)]

    def steps() -> None:
        for _ in range(count):
            state[0] = solver.step(state[0], STEP)

    return lambda: seconds(steps) / count


def compare(size: int, rounds: int) -> dict[str, float]:
    """Nanoseconds a point, as rank 0 measures them."""
    with ExitStack() as stack:
        together = cycle_timer(stack.enter_context(Simulation("bkdv", WORLD, **fixed_grid(size))))
        timers: dict[str, Timer] = {}
        if WORLD.rank == 0:
            alone = stack.enter_context(Simulation("bkdv", MPI.COMM_SELF, **fixed_grid(size)))
            timers = {"1 rank": cycle_timer(alone), "floor": floor_timer(size)}
            timers |= {"rkstiff": rkstiff_timer(size)} if size <= 2**22 else {}

        def both() -> float:
            rest()
            return together()

        best = best_of(rounds, timers | {"2 ranks": both})
    return {name: 1e9 * time / size for name, time in best.items()}


def main() -> None:
    columns, table = ("rkstiff", "1 rank", "2 ranks", "floor"), {}
    say("Nanoseconds a point for one ETDRK4 step\n     N" + "".join(f"{c:>10}" for c in columns))
    for power, rounds in ((15, 30), (20, 4), (22, 4), (24, 1)):
        row = table[power] = compare(2**power, rounds)
        say(f"  2^{power}" + "".join(f"{row[c]:10.1f}" if c in row else " " * 10 for c in columns))
    if WORLD.rank == 0:
        for power, least in ((15, 2), (22, 5)):
            ratio = table[power]["rkstiff"] / table[power]["1 rank"]
            verdict(f"Speed over rkstiff's ETD4 at 2^{power}", ratio, least)
        verdict("2 ranks over 1 at 2^22", table[22]["1 rank"] / table[22]["2 ranks"], 1.5)
        verdict("Growth from 2^20 to 2^24", table[24]["1 rank"] / table[20]["1 rank"], most=1.6)
        for power, row in table.items():
            verdict(f"Time over the floor at 2^{power}", row["1 rank"] / row["floor"], most=1.5)


if __name__ == "__main__":
    main()
