"""One fixed ETDRK4 step: global and in blocks, against rkstiff, two ranks and its bare FFTs.

Run it on 2 ranks. While one rank is timed alone, the other sleeps.
"""

import sys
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
_WAYS = "global", "blocks"
_BLOCK = 2560
"""The size of block that the solver chooses for this grid and step."""


@numba.njit
def _repeat(execute: int, forward: int, backward: int, a: int, b: int, count: int) -> None:
    for _ in range(count):
        simd.execute(execute, backward, a, b)
        simd.execute(execute, forward, b, a)


def floor_timer(size: int, way: str) -> Timer:
    """A step's own FFTW plans, as often as it calls them, on one line that stays in cache."""
    layout = Layout.of(size)
    counts = [(layout.n1, layout.tiles * TILE // 2), (layout.n2, layout.rows)]
    planned = [(fftw.plans(length, MPI.COMM_SELF, {}), count) for length, count in counts]
    if way == "blocks":  # with no overlaps
        planned = [(fftw.estimated_plans(_BLOCK // 2), round(size / _BLOCK))]

    def transforms(a: Any, b: Any) -> None:
        for plans, count in planned:
            addresses = a.ctypes.data, b.ctypes.data
            _repeat(fftw.EXECUTE, plans.forward, plans.backward, *addresses, 4 * count)

    # Where the two lines happen to lie in the cache matters, so try several places.
    lines = [fftw.aligned_zeros((max(layout.n2, _BLOCK),), complex, 576 * i) for i in range(8)]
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

        def timer(comm: MPI.Intracomm, way: str) -> Timer:
            return cycle_timer(
                stack.enter_context(Simulation("bkdv", comm, **fixed_grid(size, way)))
            )

        def rested(together: Timer) -> float:
            rest()
            return together()

        timers: dict[str, Timer] = {}
        if WORLD.rank == 0 and size <= 2**22:
            timers["rkstiff"] = rkstiff_timer(size)
        for way in _WAYS:
            if WORLD.rank == 0:
                timers[f"{way} 1"] = timer(MPI.COMM_SELF, way)
                timers[f"{way} FFTs"] = floor_timer(size, way)
            rest()
            timers[f"{way} 2"] = partial(rested, timer(WORLD, way))
        best = best_of(rounds, timers)
    return {name: 1e9 * time / size for name, time in best.items()}


def two_at_once() -> float:
    """The gain of a second core on this machine, for two runs that exchange nothing."""
    with Simulation("bkdv", MPI.COMM_SELF, **fixed_grid(2**18, "blocks")) as simulation:
        timer = cycle_timer(simulation)

        def alone() -> float:
            time = timer() if WORLD.rank == 0 else 0.0
            rest()
            return time

        best = best_of(5, {"alone": alone, "both": lambda: WORLD.allreduce(timer(), MPI.MAX)})
    return 2 * best["alone"] / best["both"]


def main(powers: list[int]) -> None:
    columns = ["rkstiff", *(f"{way} {kind}" for way in _WAYS for kind in (1, 2, "FFTs"))]
    say("Nanoseconds a point for one ETDRK4 step, on 1 and 2 ranks")
    say("     N" + "".join(f"{column:>12}" for column in columns))
    table = {}
    for power in powers:
        row = table[power] = compare(2**power, rounds=min(8, max(1, 2 ** (23 - power))))
        say(f"  2^{power}" + "".join(f"{row[c]:12.1f}" if c in row else " " * 12 for c in columns))
    say(f"  Two separate runs at once are {two_at_once():.2f} times as fast as one")
    for power, row in table.items() if WORLD.rank == 0 else ():
        if power >= 18:
            verdict(
                f"Blocks on 2 ranks over 1 at 2^{power}", row["blocks 1"] / row["blocks 2"], 1.8
            )
        if power == 22:
            verdict("Speed over rkstiff's ETD4", row["rkstiff"] / row["blocks 1"], 12)
            verdict("Speed over global steps on 2 ranks", row["global 2"] / row["blocks 2"], 1.5)
            verdict("Time over the bare FFTs", row["blocks 1"] / row["blocks FFTs"], most=1.6)
    if WORLD.rank == 0:
        times = [row["blocks 1"] for row in table.values()]
        verdict("The slowest size over the smallest", max(times) / times[0], most=1.2)


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [16, 18, 20, 22, 24])
