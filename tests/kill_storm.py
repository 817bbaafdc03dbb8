"""Kill runs with SIGKILL at seeded random moments, and check that each resumes to the right answer.

python tests/kill_storm.py COUNT [FIRST_SEED]
"""

import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import h5py
from support.background import PATIENCE, assert_same_run, running
from support.launch import parkdv

from parkdv import open_run

# The step is adaptive, the frame moves and the grid grows, so that all the state matters.
CASE = "bkdv", "-ts_max_time", 4, "-output_interval", 1, "-ts_rtol", 1e-6


def is_writing(path):
    return any(path.glob("*.partial"))


def kill(path, ranks, steps, chance):
    """Start a run, and kill one of its ranks or all. Returns False if it finished first."""
    step = 0 if chance.random() < 0.1 else chance.randrange(steps)
    every, aim_at_a_write = chance.choice([0.01, 0.1]), chance.random() < 0.5
    with running(*CASE, "-checkpoint_every", every, "-o", path, ranks=ranks) as job:
        job.wait_until(path.exists)
        processes = job.ranks()
        victims = chance.choice([[*processes, job.process.pid], [chance.choice(processes)]])
        job.wait_for_step(step)
        if aim_at_a_write:
            job.wait_until(lambda: is_writing(path))
        time.sleep(chance.uniform(0, 0.02))
        job.kill(victims)
        job.process.wait(PATIENCE)
    for partial in path.glob("*.partial"):  # Open MPI may have been killed holding its semaphore
        Path("/dev/shm", f"sem.OMPIO_{partial.name}").unlink(missing_ok=True)
    return not (any(path.glob("checkpoint-*.h5")) and open_run(path).finished)


def kill_and_resume(seed, parent):
    """Returns what the kill met. The unbroken runs are kept in `parent`, for the next call."""
    chance, path = random.Random(seed), parent / f"seed-{seed}"
    ranks = 1 + seed % 3
    later_ranks = chance.choice([ranks, chance.randint(1, 3)])
    unbroken = parent / f"unbroken-{ranks}"
    if not unbroken.exists():
        parkdv(*CASE, "-o", unbroken, ranks=ranks)
    with h5py.File(max(unbroken.glob("checkpoint-*.h5"))) as file:
        steps = int(file.attrs["step"])
    while not kill(path, ranks, steps, chance):
        shutil.rmtree(path)
    met = "in mid-write" if is_writing(path) else "between writes"

    if any(path.glob("checkpoint-*.h5")):
        again = parkdv("resume", path, "-checkpoint_every", 1000, ranks=later_ranks)
    else:
        again = parkdv(*CASE, "-o", path, ranks=later_ranks)
        met += ", before the first checkpoint"
    assert "parkdv:" not in again.stderr, again.stderr
    assert_same_run(path, unbroken, 0.0 if later_ranks == ranks else 1e-12)
    assert {file.suffix for file in path.iterdir()} == {".h5"}
    return met


def main(count, first=0):
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as parent:
        for seed in range(first, first + count):
            print(f"seed {seed}: ", end="", flush=True)
            met = kill_and_resume(seed, Path(parent))
            outcomes[met] += 1
            print(f"killed {met}; resumed to the right answer")
    print(f"All {count} resumed.", *(f"{n} killed {met}." for met, n in outcomes.most_common()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:] or ["100"]))
