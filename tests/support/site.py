"""A copy of jobs/ on a real SLURM, in a checkout and with runs whose paths have spaces."""

import shlex
import shutil
import sys

import numpy as np
from support.launch import ROOT

import parkdv

SMALL = shlex.split("-dm_size 512 -dm_bounds -40,40 -ts_dt 0.01 -history_interval 0.5")


class Site:
    def __init__(self, cluster):
        self.cluster = cluster
        self.checkout = cluster.home / "my checkout"
        shutil.copytree(ROOT / "jobs", self.checkout / "jobs")
        (self.checkout / "benchmarks").symlink_to(ROOT / "benchmarks")
        (self.checkout / ".venv").symlink_to(sys.prefix)
        self.runs = cluster.home / "Ada's runs $HOME *"
        self.runs.mkdir()

    def submit(self, *words, settings="", status=0):
        """The ids of the jobs, or the message of a refusal."""
        (own := self.runs / f"site {hash(settings)}.sh").write_text(settings)
        script = self.checkout / "jobs" / "submit"
        done = self.cluster.command(script, *words, status=status, PARKDV_SITE=str(own))
        return done.stderr if status else done.stdout.split()

    def submit_endless_run(self, run, settings="", sizes=()):
        options = run.with_suffix(".opts")
        options.write_text("-ts_max_time 1e5\n")
        words = *sizes, "run", run, "bkdv", *SMALL, "-options_file", options
        (job,) = self.submit(*words, settings=f"least_progress=0\n{settings}")
        return job, options

    def start_endless_run(self, run, settings="", sizes=()):
        job, options = self.submit_endless_run(run, settings, sizes)
        self.cluster.follow(job, lambda _: (run / "checkpoint-000000.h5").exists())
        return job, options


def assert_same_as_unbroken(path, scratch):
    run = parkdv.open_run(path)
    end = run.times[-1]
    settings = {name[1:]: value for name, value in zip(SMALL[::2], SMALL[1::2], strict=True)}
    unbroken = parkdv.solve("bkdv", eps=run.options["eps"], ts_max_time=end, o=scratch, **settings)
    assert run.finished
    assert np.abs(run.at(end).values - unbroken.at(end).values).max() < 1e-12
    np.testing.assert_array_equal(run.history["time"], unbroken.history["time"])
