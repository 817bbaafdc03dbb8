"""Let two jobs on different nodes race for one directory, and check that the run stays whole.

python tests/race.py COUNT [FIRST_SEED]

Each job has its own host name, and flock is local to it or absent. The jobs have no end and write a
checkpoint at every step, so whatever befalls one is likely to find it in the middle of a write.
"""

import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from support.background import on_node, running, words_of
from support.synthetic import contents

import parkdv

CASE = {"dm_size": 1024, "dm_bounds": "-200,40", "ts_dt": 0.01, "history_interval": 0.02}
CASE |= {"wavenumber": 0.5}
OUTPUT_INTERVAL = 0.1
ENDLESS = words_of(CASE | {"ts_max_time": 1000, "output_interval": OUTPUT_INTERVAL})
EPS = {"east": 0.1, "west": 0.2}
"""A new run has its node's ε, so a directory that mixed two would show it."""

# The command, with shorter waits. It stops itself when loaded, so that two can start as one.
PROGRAM = """
import os, signal, sys
from parkdv.viewer import claim, lock
claim.HEARTBEAT, lock.GRACE, lock.SILENCE = 0.05, 0.1, float(sys.argv.pop(1))
from parkdv import api, cli
os.kill(os.getpid(), signal.SIGSTOP)
sys.exit(cli.main())
"""
NEVER, SOON = 1e6, 0.3
"""The silence after which a job takes over, where it must not and where it must."""

REFUSED, DISPLACED = "is in use by another job", "another job has taken over"


class Race:
    def __init__(self, seed, path, stack):
        self.chance, self.path, self._stack = random.Random(seed), path, stack
        self._flock = self.chance.choice(["local", "local", "none"])
        self.eps = EPS["east"]

    def load(self, node, *words, silence=NEVER):
        words = *words, "-checkpoint_every", 0, "-o", self.path
        ranks, program = self.chance.choice([None, None, None, 2]), ("-c", PROGRAM, silence)
        job = running(*words, ranks=ranks, program=program, env=on_node(node, self._flock))
        return self._stack.enter_context(job)

    def load_new(self, node, *words, **settings):
        return self.load(node, "bkdv", *ENDLESS, "-eps", EPS[node], *words, **settings)

    def under_way(self, silence):
        """A job at a random moment of its work, and a rival about to resume or overwrite."""
        first = self.load_new("east")
        if self.chance.random() < 0.5:
            second, self.rivals_eps = self.load("west", "resume", silence=silence), EPS["east"]
        else:
            second = self.load_new("west", "-overwrite", silence=silence)
            self.rivals_eps = EPS["west"]
        wait_until_frozen(first, second)
        thaw(first)
        first.wait_for_step(self.chance.randint(2, 25))
        time.sleep(self.chance.uniform(0, 0.03))
        return first, second


def wait_until_frozen(*jobs):
    for job in jobs:
        job.wait_until(job.is_frozen, pause=0.05)


def thaw(*jobs):
    for process in [process for job in jobs for process in job.ranks()]:
        os.kill(process, signal.SIGCONT)


def freeze(job):
    for process in job.ranks():
        os.kill(process, signal.SIGSTOP)
    wait_until_frozen(job)


def stop(job):
    """The job must still be at work."""
    job.wait_for_step(job.steps() + 2)
    job.send(signal.SIGUSR1, 0)
    job.ends_with(75)


def first_to_end(*jobs):
    """That job, and the other."""
    deadline = time.monotonic() + 200
    while all(job.process.poll() is None for job in jobs):
        assert time.monotonic() < deadline, "both jobs go on"
        time.sleep(0.01)
    return sorted(jobs, key=lambda job: job.process.poll() is None)


def both_start_at_once(race):
    jobs = {race.load_new(node): node for node in race.chance.sample(list(EPS), 2)}
    wait_until_frozen(*jobs)
    thaw(*jobs)
    loser, winner = first_to_end(*jobs)
    assert REFUSED in loser.ends_with(2)
    stop(winner)
    race.eps = EPS[jobs[winner]]


def the_second_meets_a_live_job(race):
    first, second = race.under_way(NEVER)
    thaw(second)
    assert f"{REFUSED} (process '{first.ranks()[0]}' on 'east'" in second.ends_with(2)
    stop(first)


def the_first_is_killed(race):
    first, second = race.under_way(SOON)
    first.kill([*first.ranks(), first.process.pid])
    thaw(second)
    stop(second)
    race.eps = race.rivals_eps


def the_first_wakes_after_the_second_has_gone(race):
    first, second = race.under_way(SOON)
    freeze(first)
    thaw(second)
    second.wait_for_step(race.chance.randint(1, 25))
    stop(second)
    before = contents(race.path)
    thaw(first)
    assert DISPLACED in first.ends_with(1)
    assert contents(race.path) == before
    race.eps = race.rivals_eps


def the_first_wakes_while_the_second_works(race):
    first, second = race.under_way(SOON)
    freeze(first)
    thaw(second)
    second.wait_for_step(race.chance.randint(2, 25))
    freeze(second)
    before = contents(race.path)
    thaw(first)
    assert DISPLACED in first.ends_with(1)
    assert contents(race.path) == before
    thaw(second)
    stop(second)
    race.eps = race.rivals_eps


def the_lock_is_removed(race):
    first, second = race.under_way(NEVER)
    freeze(first)
    (race.path / ".parkdv-lock").unlink()
    shutil.rmtree(race.path / ".parkdv-job")
    thaw(second)
    time.sleep(race.chance.uniform(0, 0.1))
    thaw(first)
    loser, winner = first_to_end(first, second)
    if loser is second:
        assert REFUSED in second.ends_with(2)
    else:
        assert DISPLACED in first.ends_with(1)
        race.eps = race.rivals_eps
    stop(winner)


KINDS = [
    both_start_at_once,
    the_second_meets_a_live_job,
    the_first_is_killed,
    the_first_wakes_after_the_second_has_gone,
    the_first_wakes_while_the_second_works,
    the_lock_is_removed,
]


def assert_whole(path, eps, scratch):
    """No output is missing, and every checkpoint and row is that of one job that ran alone."""
    run = parkdv.open_run(path)
    end, times = run.times[-1], list(run.times[1:])
    assert not [warning for warning in run.warnings if "damaged" in warning]
    assert {file.suffix for file in path.iterdir()} == {".h5"}
    assert len(list(path.glob("checkpoint-*"))) == len(run.times)
    alone = parkdv.solve(
        "bkdv", o=scratch, eps=eps, ts_max_time=end + 1, ts_max_steps=round(end / CASE["ts_dt"]),
        output_times=times, output_interval=OUTPUT_INTERVAL, quiet=True, **CASE,
    )  # fmt: skip
    np.testing.assert_allclose(run.times, alone.times, rtol=0, atol=1e-12)
    for mine, theirs in zip(run.times, alone.times, strict=True):
        np.testing.assert_allclose(run.at(mine).values, alone.at(theirs).values, rtol=0, atol=1e-11)
    for name, column in alone.history.items():
        np.testing.assert_allclose(run.history[name], column, rtol=0, atol=1e-9)


def race_once(seed):
    """Returns the kind of race."""
    kind = KINDS[seed % len(KINDS)]
    with tempfile.TemporaryDirectory() as parent, ExitStack() as stack:
        race = Race(seed, Path(parent, "run"), stack)
        kind(race)
        assert_whole(race.path, race.eps, Path(parent, "alone"))
    return kind.__name__.replace("_", " ")


def main(count, first=0):
    outcomes = Counter()
    for seed in range(first, first + count):
        print(f"seed {seed}: ", end="", flush=True)
        outcomes[kind := race_once(seed)] += 1
        print(f"{kind}; the run is whole", flush=True)
    print(f"All {count} runs are whole.", *(f"In {n}, {kind}." for kind, n in outcomes.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:] or ["100"]))
