"""What a process asks of MPI as it starts, and what it makes of its cores and its malloc."""

import os
import signal
import sys

import numpy as np
import pytest
from support.broken import JEMALLOC, TCMALLOC, preloading
from support.launch import parkdv, python, run

from parkdv import open_run
from parkdv.runtime import signals
from parkdv.runtime.cores import cores_of

CHOICE = "import mpi4py; mpi4py.rc.thread_level = {!r}"


@pytest.mark.parametrize(
    ("script", "env", "level"),
    [
        ("import parkdv", {}, "FUNNELED"),
        ("import parkdv", {"MPI4PY_RC_THREAD_LEVEL": "serialized"}, "SERIALIZED"),
        (f"{CHOICE.format('multiple')}; import parkdv", {}, "MULTIPLE"),
        (f"import parkdv; {CHOICE.format('serialized')}", {}, "SERIALIZED"),
    ],
)
def test_thread_support_is_funneled_unless_the_user_chooses(script, env, level):
    check = f"from mpi4py import MPI; assert MPI.Query_thread() == MPI.THREAD_{level}"
    python("-c", f"{script}; {check}", env=env)


@pytest.mark.parametrize("malloc", [JEMALLOC, TCMALLOC])
def test_soliton_moves_with_timed_plans_under_another_malloc(tmp_path, malloc):
    words = "-eps 0 -dm_size 32992 -dm_bounds -1500,1500 -ts_dt 0.001 -ts_max_time 0.002"
    parkdv("bkdv", *words.split(), "-o", tmp_path, env=preloading(malloc))
    x = np.linspace(-5, 5, 21)
    assert np.abs(open_run(tmp_path).at(0.002)(x) - 2 / np.cosh(x - 0.008) ** 2).max() < 1e-8


def test_threads_that_share_a_core_get_one_piece_of_advice_that_the_run_does_not_keep(tmp_path):
    command = sys.executable, "-m", "parkdv", "bkdv", "-threads", 2, "-ts_max_steps", 1
    cpu = min(os.sched_getaffinity(0))
    done = run("mpirun", "-n", 2, "taskset", "-c", cpu, *command, "-o", tmp_path, status=75)
    assert done.stderr.count("4 threads share 1 core(s)") == 1
    assert "--cpus-per-task=2" in done.stderr
    assert not open_run(tmp_path).warnings


def test_advice_begins_at_one_thread_more_than_there_are_cores():
    from mpi4py import MPI

    from parkdv.runtime.cores import threads_advice

    table = run("lscpu", "--parse=CPU,CORE").stdout.splitlines()
    pairs = (row.split(",") for row in table if not row.startswith("#"))
    cores = len({core for cpu, core in pairs if int(cpu) in os.sched_getaffinity(0)})
    assert threads_advice(MPI.COMM_SELF, cores) is None
    assert f"{cores + 1} threads share {cores} core" in threads_advice(MPI.COMM_SELF, cores + 1)


def test_hyperthreads_are_one_core(tmp_path):
    for cpu, siblings in enumerate(["0,2", "1,3", "0,2", "1,3"]):
        (tmp_path / f"cpu{cpu}/topology").mkdir(parents=True)
        (tmp_path / f"cpu{cpu}/topology/thread_siblings_list").write_text(siblings + "\n")
    assert [len(cores_of(cpus, tmp_path)) for cpus in ([0, 2], [0, 1], range(4))] == [1, 2, 2]


def test_signal_outlasts_one_run_of_a_series_but_not_the_series():
    with signals.listening():
        with signals.listening():
            signal.raise_signal(signal.SIGUSR1)
        assert signals.received()
    assert not signals.received()
