"""What each term of the wider equation adds to a fixed step."""

from contextlib import ExitStack

from harness import best_of, cycle_timer, fixed_grid, say, verdict
from mpi4py import MPI

from parkdv import Simulation

TERMS = {
    "KdV": {},
    "speed": {"speed": 1},
    "cubic": {"cubic": 1},
    "a₁(t)": {"nonlinearity": "6 - t/100"},
    "a₂(t)": {"dispersion": "1 + t/100"},
    "drag": {"perturbation": "burgers + chezy"},
    "Python drag": {"perturbation": "burgers", "source": lambda eta: -abs(eta) * eta},
}

if __name__ == "__main__":
    for size, way in (2**12, "global"), (2**18, "global"), (2**18, "blocks"):
        with ExitStack() as stack:
            timers = {}
            for name, options in TERMS.items():
                run = Simulation("bkdv", MPI.COMM_SELF, **fixed_grid(size, way), **options)
                timers[name] = cycle_timer(stack.enter_context(run))
            best = best_of(7, timers)
        ratios = ", ".join(f"{name} {time / best['KdV']:.2f}" for name, time in best.items())
        say(f"N = {size}, {way}: {ratios}")
        verdict("A Gardner step over a KdV step", best["cubic"] / best["KdV"], most=1.2)
