"""Kill runs with SIGKILL at seeded random moments, and check that each resumes to the right answer.

python tests/kill_storm.py COUNT [FIRST_SEED]
"""

import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import h5py
from support.background import PATIENCE, assert_same_run, running
from support.launch import parkdv

from parkdv import open_run


class Victim(NamedTuple):
    """A run to kill, and the changes of grid that it must go through."""

    name: str
    words: str
    regrids: set[str]


# Ten victims and three rank counts have no common factor, so the seeds pair each with each.
VICTIMS = [
    Victim(
        "a soliton in a moving frame",
        "bkdv -ts_max_time 4 -output_interval 1 -ts_rtol 1e-6",
        {"longer"},
    ),
    Victim(
        "Zabusky and Kruskal's periodic wave",
        "bkdv -initial cos(pi*x) -dm_bounds 0,2 -nonlinearity 1 -dispersion 0.022^2 -eps 1e-4 "
        "-ts_max_time 1 -output_interval 0.25 -ts_rtol 1e-6",
        {"finer"},
    ),
    Victim("J and K", "j -order 2 -ts_max_time 1 -output_interval 0.25 -ts_rtol 1e-6", {"longer"}),
    Victim(
        "a hump that breaks into solitons",
        "bkdv -initial 4*sech(x)^2 -eps 0.02 -ts_max_time 1 -output_times 0.1,0.5 -ts_rtol 1e-5",
        {"finer", "longer"},
    ),
    Victim(
        "the paper's fixed step and grid",
        "bkdv -ts_type ifrk4 -ts_dt 0.005 -dm_size 1024 -dm_bounds -100,20 -ts_max_time 1 "
        "-output_interval 0.25",
        set(),
    ),
    Victim(
        "a soliton in the window",
        "bkdv -eps 0.01 -ts_window on -ts_max_time 30 -output_interval 10 -ts_rtol 1e-6",
        {"longer"},
    ),
    Victim(
        "J in the window",
        "j -ts_window on -ts_max_time 12 -output_interval 4 -ts_rtol 1e-6",
        {"longer"},
    ),
    Victim(
        "a train of waves in blocks",
        "bkdv -initial cos(x)/2 -dm_bounds 0,160*pi -dm_size 4096 -dm_type blocks -ts_max_time 3 "
        "-history_interval 0.1 -output_interval 1",
        set(),
    ),
    Victim(
        "an undular bore under drag",
        "bkdv -initial (1-tanh(x))/2 -perturbation chezy -speed -1 -ts_max_time 1.5 "
        "-output_interval 0.5 -ts_rtol 1e-5",
        {"longer"},
    ),
    Victim(
        "a forced wave that shoals",
        "bkdv -initial 0 -forcing sech(x)^2*cos(t) -nonlinearity 6-4t -cubic 1 -dispersion 1-t/4 "
        "-ts_max_time 2 -output_interval 0.5 -ts_rtol 1e-6",
        {"longer"},
    ),
]


def regrids(path, after=0.0):
    """How the grid changes from each checkpoint to the next, from this time on."""
    run, found = open_run(path), set()
    for old, new in pairwise(run.at(when) for when in run.times if when >= after):
        # Rounding alone changes neither by a hundredth.
        if new.spacing < 0.99 * old.spacing:
            found.add("finer")
        if len(new.x) * new.spacing > 1.01 * len(old.x) * old.spacing:
            found.add("longer")
    return found


def is_writing(path):
    return any(path.glob("*.partial"))


def kill(words, path, ranks, steps, chance):
    """Start a run, and kill one of its ranks or all. Returns False if it finished first."""
    # Early steps are favoured, because the grid changes most while the data take shape.
    step = int(steps * chance.random() ** 2)
    every, aim_at_a_write = chance.choice([0.01, 0.1]), chance.random() < 0.5
    with running(*words, "-checkpoint_every", every, "-o", path, ranks=ranks) as job:
        job.wait_until(path.exists)
        processes = job.ranks()
        doomed = chance.choice([[*processes, job.process.pid], [chance.choice(processes)]])
        job.wait_for_step(step)
        if aim_at_a_write:
            job.wait_until(lambda: is_writing(path))
        time.sleep(chance.uniform(0, 0.02))
        job.kill(doomed)
        job.process.wait(PATIENCE)
    for partial in path.glob("*.partial"):  # Open MPI may have been killed holding its semaphore
        Path("/dev/shm", f"sem.OMPIO_{partial.name}").unlink(missing_ok=True)
    return not (any(path.glob("checkpoint-*.h5")) and open_run(path).finished)


def kill_and_resume(seed, parent):
    """Returns what the kill met. The unbroken runs are kept in `parent`, for the next call."""
    chance, path = random.Random(seed), parent / f"seed-{seed}"
    victim, ranks = VICTIMS[seed % len(VICTIMS)], 1 + seed % 3
    words = victim.words.split()
    later_ranks = chance.choice([ranks, chance.randint(1, 3)])
    unbroken = parent / f"{victim.name} on {ranks}"
    if not unbroken.exists():
        parkdv(*words, "-o", unbroken, ranks=ranks)
        assert regrids(unbroken) >= victim.regrids, f"{victim.name} no longer tests regridding"
    with h5py.File(max(unbroken.glob("checkpoint-*.h5"))) as file:
        steps = int(file.attrs["step"])
    while not kill(words, path, ranks, steps, chance):
        shutil.rmtree(path)
    facts = ["killed in mid-write" if is_writing(path) else "killed between writes"]

    if any(path.glob("checkpoint-*.h5")):
        reached = open_run(path).times[-1]
        facts += [f"on a grid already made {change}" for change in sorted(regrids(path))]
        again = parkdv("resume", path, "-checkpoint_every", 1000, ranks=later_ranks)
        facts += [f"made {change} after the resume" for change in sorted(regrids(path, reached))]
    else:
        again = parkdv(*words, "-o", path, ranks=later_ranks)
        facts.append("before the first checkpoint")
    assert "parkdv:" not in again.stderr, again.stderr
    assert_same_run(path, unbroken, 0.0 if later_ranks == ranks else 1e-12)
    assert {file.suffix for file in path.iterdir()} == {".h5"}
    shutil.rmtree(path)
    return [victim.name, *facts]


def main(count, first=0):
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as parent:
        for seed in range(first, first + count):
            print(f"seed {seed}: ", end="", flush=True)
            facts = kill_and_resume(seed, Path(parent))
            outcomes.update(facts)
            print(f"{', '.join(facts)}; resumed to the right answer", flush=True)
    print(f"All {count} resumed.")
    for fact, number in sorted(outcomes.items()):
        print(f"{number:6} {fact}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:] or ["100"]))
