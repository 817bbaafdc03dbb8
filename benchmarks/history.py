"""What a dense history costs: a row in every step, and ten, beside the default."""

from harness import best_of, say, seconds
from mpi4py import MPI

from parkdv import Simulation


def timed(interval: float) -> float:
    with Simulation(
        "bkdv", MPI.COMM_SELF, eps=0.01, ts_max_time=40, history_interval=interval
    ) as run:
        return seconds(run.advance)


if __name__ == "__main__":
    intervals = {"200 rows": 0.2, "4,000 rows": 0.01, "40,000 rows": 0.001}
    best = best_of(3, {name: lambda i=interval: timed(i) for name, interval in intervals.items()})
    say("ε = 0.01 to t = 40: " + ", ".join(f"{name} {time:.2f} s" for name, time in best.items()))
