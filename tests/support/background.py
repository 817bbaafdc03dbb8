"""Jobs that a test interferes with while they run, and comparisons of the runs that they leave."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from support.launch import environment, python_command

from parkdv import open_run

PATIENCE = 200


def words_of(options):
    return [word for name, value in options.items() for word in (f"-{name}", value)]


class Job:
    """The command in the background, with -ts_monitor to show how far it has come."""

    def __init__(self, words, ranks, scratch):
        self._out, self._errors = scratch / "out", scratch / "errors"
        # A killed MPI leaves its shared memory and its temporary files behind.
        places = "OMPI_MCA_orte_tmpdir_base", "OMPI_MCA_btl_vader_backing_directory"
        with self._out.open("w") as out, self._errors.open("w") as errors:
            self.process = subprocess.Popen(
                python_command(*words, "-ts_monitor", ranks=ranks),
                env=environment(**dict.fromkeys(places, str(scratch))),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
            )

    def wait_until(self, condition):
        """Or until the job has finished. It must not fail first."""
        deadline = time.monotonic() + PATIENCE
        while not condition() and (status := self.process.poll()) != 0:
            assert status is None, self._errors.read_text()
            assert time.monotonic() < deadline
            time.sleep(0.001)

    def wait_for_step(self, step):
        self.wait_until(lambda: self._out.read_bytes().count(b" TS dt ") >= step)

    def ranks(self):
        """The process of each rank, in the order in which mpirun started them."""
        children = []
        for status in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                if int(status.read_text().rpartition(")")[2].split()[1]) == self.process.pid:
                    children.append(int(status.parent.name))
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
def running(*words, ranks=None, program=("-m", "parkdv")):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        job = Job([*program, *words], ranks, Path(scratch))
        try:
            yield job
        finally:
            if job.process.poll() is None:
                job.kill({*job.ranks(), job.process.pid})
                job.process.wait()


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
