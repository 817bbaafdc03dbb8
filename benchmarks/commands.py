"""Whole commands, with their time and peak memory."""

import re
import shutil
import sys
from itertools import product

import numpy as np
from harness import OUTPUT, fixed_grid, launch, measured_command, say, seconds, verdict

import parkdv

RUN = OUTPUT / "run"
FRESH = "-o", RUN, "-overwrite"


def _grid_options(size: int, way: str = "blocks") -> list[object]:
    box = "{},{}".format(*fixed_grid(size)["dm_bounds"])
    return ["-dm_size", size, "-dm_bounds", box, "-ts_dt", 0.001, "-dm_type", way]


def small() -> None:
    """The paper's case and the late times, from the shell, with warm caches."""
    for claim, words, most in (
        ("parkdv bkdv", [], 3),
        ("parkdv bkdv -ts_max_time 6000", ["-ts_max_time", 6000], 30),
    ):
        command = ["-m", "parkdv", "bkdv", *words, *FRESH]
        times = [seconds(lambda c=command: launch(*c)) for _ in range(3)]
        verdict(f"Seconds for {claim}", min(times), most=most)


def memory() -> None:
    """Bytes a point at the peak, with set-up and output."""
    for (way, most), ranks in product((("global", 120), ("blocks", 60)), (1, 2)):
        words = "bkdv", "-ts_max_time", 0.003, "-output_times", 0.001, *FRESH
        base, peak = (
            measured_command(*words, *_grid_options(size, way), ranks=ranks)[2]
            for size in (2**12, 2**24)
        )
        say(f"  -dm_type {way} on {ranks} rank(s), where Python takes {base / 2**20:.0f} MiB")
        verdict("Bytes a point at 2^24, above that", (peak - base) / 2**24, most=most)


def large() -> None:
    """N = 2²⁸ on 2 ranks, stopped and resumed, against the same steps on a short box."""
    size, end = 2**28, ("-ts_max_time", 0.02, "-history_interval", 1)
    for words, status in (
        (("bkdv", *_grid_options(size), *end, "-ts_max_steps", 10, *FRESH), 75),
        (("resume", RUN), 0),
    ):
        output, elapsed, peak = measured_command(*words, "-log_view", ranks=2, status=status)
        events = re.findall(
            r"^((?:I/O|Transforms|Blocks|Comm)\D+?) +\d+ +(\S+)", output, re.MULTILINE
        )
        say(f"  parkdv {words[0]}, 10 steps: {elapsed:.1f} s, {peak / 2**30:.2f} GiB, ")
        say(f"    {peak / size:.0f} bytes a point; " + "; ".join(f"{n} {t} s" for n, t in events))
    launch("-m", "parkdv", "bkdv", *_grid_options(2**12, "global"), *end, "-o", RUN / "short")
    long, short = (parkdv.open_run(path).at(0.02).values for path in (RUN, RUN / "short"))
    difference = np.abs(long[size // 2 - 2**11 : size // 2 + 2**11] - short).max()
    verdict("Difference from a run on 2^12 points", difference, most=1e-9)


if __name__ == "__main__":
    {job.__name__: job for job in (small, memory, large)}[sys.argv[1]]()
    shutil.rmtree(RUN)
