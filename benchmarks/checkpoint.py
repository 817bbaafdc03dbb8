"""A checkpoint at N = 2²², beside a plain write and fsync of as many bytes. Run it on 2 ranks."""

import os
import shutil

from harness import (
    OUTPUT,
    WORLD,
    best_of,
    cycle_timer,
    fixed_grid,
    rest,
    say,
    seconds,
    verdict,
)

from parkdv import Simulation
from parkdv.simulation.keepers import Checkpoints
from parkdv.viewer.directory import RunDirectory


def main() -> None:
    path = OUTPUT / "checkpoint"
    with (
        Simulation("bkdv", WORLD, **fixed_grid(2**22)) as simulation,
        RunDirectory.create(path, WORLD, True, say) as directory,
    ):
        step = cycle_timer(simulation)
        keeper = Checkpoints(simulation, directory)
        keeper.save(kept=True)
        data = os.urandom(next(path.glob("checkpoint-*.h5")).stat().st_size)

        def write() -> None:
            with open(path / "plain", "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())

        def plain() -> float:
            elapsed = seconds(write) if WORLD.rank == 0 else 0.0
            rest()
            (path / "plain").unlink(missing_ok=True)
            return elapsed

        def checkpoint() -> float:
            simulation.state.clock.time += 1e-6  # a new file, not a replacement
            return seconds(lambda: keeper.save(kept=True))

        best = best_of(5, {"step": step, "checkpoint": checkpoint, "plain": plain})
    say(f"Milliseconds for {len(data) / 2**20:.0f} MiB on {WORLD.size} rank(s)")
    say("  " + ", ".join(f"{name} {1e3 * time:.0f}" for name, time in best.items()))
    allowed = 2 * best["plain"] + 2 * best["step"]
    verdict("Checkpoint over (2 plain writes + 2 steps)", best["checkpoint"] / allowed, most=1)
    if WORLD.rank == 0:
        shutil.rmtree(path)


if __name__ == "__main__":
    main()
