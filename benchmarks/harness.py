"""What the benchmarks share: simulations, timing, and launching ranks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mpi4py import MPI

from parkdv.simulation.loop import Simulation
from parkdv.simulation.watchers import Limits

WORLD = MPI.COMM_WORLD
OUTPUT = Path("runs/bench")
SPACING, STEP = 0.125, 0.001


def fixed_grid(size: int, way: str = "global") -> dict[str, Any]:
    """Options for ETDRK4 with a fixed step, on `size` points."""
    half = size * SPACING / 2
    grid = {"dm_size": size, "dm_bounds": (-half, half), "dm_type": way}
    return grid | {"ts_dt": STEP, "ts_type": "etdrk4", "history_interval": 1000}


def take_steps(simulation: Simulation, count: int) -> None:
    simulation.run([Limits(0.0, None, count)])


def cycle_timer(simulation: Simulation) -> Callable[[], float]:
    """A function that gives the seconds for a step, from one survey to the next. Collective."""
    take_steps(simulation, 3)
    cycle = 128 if simulation.steps.in_blocks else 32

    def timer() -> float:
        # Early surveys are more frequent, so put the run where a long one spends its time.
        clock, steering = simulation.state.clock, simulation.state.steering
        clock.time, steering.surveyed_step = 10.0, clock.step - cycle
        steering.steps_between_surveys = cycle
        simulation.setup.team.comm.Barrier()
        return seconds(lambda: take_steps(simulation, cycle)) / cycle

    return timer


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(rounds: int, timers: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """Each timer's least result. They take turns, so that noise falls on all alike."""
    results = [{name: timer() for name, timer in timers.items()} for _ in range(rounds)]
    return {name: min(result[name] for result in results) for name in timers}


def rest() -> None:
    """Wait for all ranks, without taking a core from one that is timing."""
    request = WORLD.Ibarrier()
    while not request.Test():
        time.sleep(0.005)


def say(text: str = "") -> None:
    if WORLD.rank == 0:
        print(text, flush=True)


def verdict(claim: str, value: float, least: float = 0.0, most: float = float("inf")) -> None:
    target = f"at least {least:g}" if least else f"at most {most:g}"
    say(f"  {claim}: {value:.3g} ({target}: {'met' if least <= value <= most else 'MISSED'})")


def launch(*words: object, ranks: int = 0, status: int = 0, **settings: str) -> str:
    """Run Python, under mpirun if `ranks` is given, and return its output."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    # Passing the environment leaves out what MPI has added to this process's own.
    done = subprocess.run(
        [*launcher, sys.executable, *map(str, words)],
        env={**os.environ, **settings},
        capture_output=True,
        text=True,
    )
    if done.returncode != status:
        raise SystemExit(f"{words} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def measured_command(*words: object, ranks: int, status: int = 0) -> tuple[str, float, int]:
    """A parkdv command's output, its seconds, and its peak memory in bytes summed over ranks."""
    start = time.perf_counter()
    output = launch("-c", _MEASURED, *words, ranks=ranks, status=status)
    return output, time.perf_counter() - start, int(output.split()[-1])


# A child inherits its parent's ru_maxrss, but not its VmHWM.
_MEASURED = """
import re, sys
from parkdv.cli import main
status = main()
from mpi4py import MPI
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
total = MPI.COMM_WORLD.reduce(1024 * peak)
if total:
    print(total, flush=True)
sys.exit(status)
"""
