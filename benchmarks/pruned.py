"""The most that a pruned transform could gain in the J equation.

FJ vanishes outside one line of the four-step layout, so the column transforms and transpositions
could give way to one reduction of that line. The row transforms and the stages' sums would remain.
This times just those, with the tiles folded into cache: no pruned step can take less.
"""

import numpy as np
from harness import WORLD, best_of, marching, say, seconds


def gain(size: int) -> float:
    bounds = 40 - 0.19 * size, 40
    with marching("j", WORLD, dm_size=size, dm_bounds=bounds) as marcher:
        stepper, transform = marcher.stepper, marcher.domain.grid.transform
        line, stride = np.zeros(transform.layout.n2), int(transform.geometry["row_tile_bytes"][0])

        def steps() -> None:
            for _ in range(20):
                stepper.attempt(0.0, 1e-3, 1e-3, checked=True)

        def bound() -> float:
            transform.column_pass = lambda program: marcher.team.reduce(line)
            transform.geometry["row_tile_bytes"] = 0
            elapsed = seconds(steps)
            transform.geometry["row_tile_bytes"] = stride
            del transform.column_pass
            return elapsed

        stepper.rates(0.0)
        best = best_of(7, {"full": lambda: seconds(steps), "bound": bound})
    return best["full"] / best["bound"]


if __name__ == "__main__":
    gains = ", ".join(f"{gain(2**power):.2f} at 2^{power}" for power in (15, 17, 20))
    say(f"On {WORLD.size} rank(s), a pruned transform could gain at most {gains}")
