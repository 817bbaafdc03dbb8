"""The time of `parkdv post solitons` on one checkpoint, against its size."""

from functools import partial

from harness import OUTPUT, measured_command, say, seconds, verdict

import parkdv
from parkdv.theory import Scattering

SPACING = 0.2


def checkpoint(power: int) -> str:
    """The paper's wave at t = 20, with its four solitons, in a box of 2^power points."""
    box = 100 - SPACING * 2**power, 100
    run = parkdv.solve(
        "bkdv", dm_size=2**power, dm_bounds=box, o=OUTPUT / "solitons", overwrite=True, quiet=True
    )
    return str(max(run.path.glob("checkpoint-*.h5")))


if __name__ == "__main__":
    times = {}
    for power in 12, 18, 20, 22:
        field = parkdv.open_run(path := checkpoint(power)).at(20)
        alone = seconds(partial(Scattering, field.x, field.values))
        output, times[power], peak = measured_command("post", "solitons", path, ranks=0)
        assert "holds 4 solitons" in output, output
        say(f"  2^{power} points: {times[power]:.1f} s, {peak / 2**20:.0f} MiB")
        say(f"    The eigenvalues alone: {alone:.2f} s")
    verdict("Time for 2^22 points over that for 2^20", times[22] / times[20], most=5)
