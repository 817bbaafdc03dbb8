"""What a run in memory costs beyond its steps, in sweeps of 100 runs in one process."""

import statistics
from typing import Any

import numpy as np
from harness import say, seconds, verdict

from parkdv import simulate

RUNS = 100
X = np.linspace(-20, 20, 400, endpoint=False)
DATA: dict[str, dict[str, Any]] = {
    "soliton": {},
    "array": {"initial": (X, 2 / np.cosh(X) ** 2)},
    "expression": {"initial": "2sech(x)^2"},
    "periodic": {"initial": "0.5cos(x)", "dm_bounds": "0,2pi"},
    "function": {"initial": lambda x: 3 * np.exp(-(x**2) / 2)},
}
BRIEF = 1e-5
"""A time that one step spans, so that nearly all of the run is its start and its end."""


def sweep(end: float, **options: Any) -> float:
    """The mean milliseconds for a run. The first, which loads the libraries, is left out."""
    times = [
        seconds(lambda eps=eps: simulate("bkdv", eps=eps, ts_max_time=end, **options))
        for eps in np.linspace(0.01, 0.1, RUNS + 1)
    ]
    return 1000 * statistics.mean(times[1:])


if __name__ == "__main__":
    for name, options in DATA.items():
        verdict(
            f"Milliseconds for a run of one step, from {name} data",
            sweep(BRIEF, **options),
            most=20,
        )
    say(
        f"  A soliton to t = 1: {sweep(1, history_interval=1):.3g} ms with 2 rows of history, "
        f"and {sweep(1):.3g} ms with the default 201"
    )
