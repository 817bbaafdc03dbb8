"""Jobs that a test interferes with while they run, and comparisons of the runs that they leave."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np
from support.launch import environment, python_command

from parkdv import open_run

PATIENCE = 200
"""Seconds after which a job counts as hung, even on a busy machine."""


def words_of(options):
    return [word for name, value in options.items() for word in (f"-{name}", value)]


@cache
def _locks():
    """A directory with locks.c compiled in it, which lasts as long as this process."""
    home = tempfile.TemporaryDirectory(prefix="locks-", dir="/tmp")
    source = Path(__file__).with_name("locks.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", f"{home.name}/locks.so", source], check=True)
    return home


def on_node(name, flock="local"):
    """The variables that put a job on a host of this name, whose flock is "local" or "none"."""
    preload = f"{environment()['LD_PRELOAD']} {_locks().name}/locks.so"
    # The name is made up, so Open MPI must not look it up.
    settings = {"OMPI_MCA_if_base_do_not_resolve": "1"}
    return settings | {"LD_PRELOAD": preload, "TEST_NODE": name, "TEST_FLOCK": flock}


def _status(process):
    """The fields of /proc/PID/stat that follow the name: the state, the parent, and so on."""
    return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()


class Job:
    """The command in the background, with -ts_monitor to show how far it has come."""

    def __init__(self, words, ranks, scratch, env):
        self._count = ranks or 1
        self._out, self._errors = scratch / "out", scratch / "errors"
        # A killed MPI leaves its shared memory and its temporary files behind.
        places = "OMPI_MCA_orte_tmpdir_base", "OMPI_MCA_btl_vader_backing_directory"
        with self._out.open("w") as out, self._errors.open("w") as errors:
            self.process = subprocess.Popen(
                python_command(*words, "-ts_monitor", ranks=ranks),
                env=environment(**dict.fromkeys(places, str(scratch)), **env),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
            )

    def wait_until(self, condition, pause=0.001):
        """Or until the job has finished. It must not fail first."""
        deadline = time.monotonic() + PATIENCE
        while not condition() and (status := self.process.poll()) != 0:
            assert status is None, self._errors.read_text()
            assert time.monotonic() < deadline
            time.sleep(pause)

    def steps(self):
        return self._out.read_bytes().count(b" TS dt ")

    def wait_for_step(self, step):
        self.wait_until(lambda: self.steps() >= step)

    def is_frozen(self):
        """Whether SIGSTOP has stopped every rank."""
        with suppress(OSError):
            return [_status(process)[0] for process in self.ranks()] == ["T"] * self._count

    def ranks(self):
        """The process of each rank, in the order in which mpirun started them."""
        children = []
        for process in filter(str.isdecimal, os.listdir("/proc")):
            with suppress(OSError):
                if int(_status(process)[1]) == self.process.pid:
                    children.append(int(process))
        return sorted(children) or [self.process.pid]

    def send(self, number, rank):
        os.kill(self.ranks()[rank], number)

    def kill(self, processes):
        for process in processes if self.process.poll() is None else ():
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)

    def ends_with(self, status):
        """Wait for the end, and return what went to the standard error."""
        self.process.wait(PATIENCE)
        errors = self._errors.read_text()
        assert self.process.returncode == status, errors
        assert "Traceback" not in errors
        return errors


@contextmanager
def running(*words, ranks=None, program=("-m", "parkdv"), env=None):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        job = Job([*program, *words], ranks, Path(scratch), env or {})
        try:
            yield job
        finally:
            if job.process.poll() is None:
                job.kill({*job.ranks(), job.process.pid})
                job.process.wait()


def state_of(run):
    """The stepper's record, as the newest checkpoint has it."""
    return run.at(run.times[-1])._header.state


def assert_same_run(path, reference, tolerance=0.0):
    """Every checkpoint of the reference, and the whole history, recur. By default, bit for bit."""
    run, expected = open_run(path), open_run(reference)
    assert run.finished == expected.finished
    assert run.times[-1] == expected.times[-1]
    assert list(run.history) == list(expected.history)
    pairs = [(run.history[name], column) for name, column in expected.history.items()]
    for when in expected.times:
        for name in expected.fields:
            mine, theirs = run.at(when, name), expected.at(when, name)
            pairs += [(mine.x, theirs.x), (mine.values, theirs.values)]
    for mine, theirs in pairs:
        scale = max(1.0, np.abs(theirs).max())
        np.testing.assert_allclose(mine, theirs, rtol=0, atol=tolerance * scale, strict=True)
