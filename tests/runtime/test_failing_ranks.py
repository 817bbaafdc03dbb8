"""Failures that only a job of its own can show: they end it."""

import os
import re
import sys

import pytest
from support.broken import fftw_without_threads, on_rank_1
from support.launch import parkdv, python, run

RANK_1 = f"on rank 1, host {os.uname().nodename}"

STUCK = """
import sys
from mpi4py import MPI
from parkdv.runtime.errors import NumericsError
from parkdv.runtime.ranks import ending_all_ranks

comm = MPI.COMM_WORLD
with ending_all_ranks(comm):
    comm.Barrier()
    if comm.rank > 0:
        raise {"known": NumericsError, "unforeseen": KeyError}[sys.argv[1]](f"lost {comm.rank}")
    comm.Barrier()
"""


@pytest.mark.parametrize(("kind", "ranks", "status"), [("known", 3, 3), ("unforeseen", 2, 1)])
def test_ranks_that_fail_while_another_waits_end_the_job_with_one_message(kind, ranks, status):
    errors = python("-c", STUCK, kind, ranks=ranks, status=status, timeout=60).stderr
    assert errors.count("parkdv: ") == errors.count("lost ") == errors.count("lost 1") == 1
    assert "Traceback" not in errors
    assert RANK_1 in errors


def message(done):
    (line,) = re.findall("^parkdv: .*", done.stderr, re.MULTILINE)
    return line


@pytest.mark.parametrize(
    ("words", "library"),
    [
        ("bkdv -o run", "numpy"),
        ("bkdv -o run", "mpi4py"),
        ("j -o run", "numba"),
        ("resume run", "h5py"),
        ("paper -o run", "scipy"),
    ],
)
def test_command_ends_when_one_rank_lacks_a_library(tmp_path, words, library):
    env = on_rank_1(tmp_path, f"sys.modules[{library!r}] = None")
    done = parkdv(*words.split(), ranks=2, env=env, cwd=tmp_path, status=1, timeout=60)
    assert re.search(f"cannot be loaded {RANK_1}: .*{library}", message(done))
    assert not (tmp_path / "run").exists()


def test_command_ends_when_mpi4py_finds_no_mpi_on_one_rank(tmp_path):
    # mpi4py's wheel reads this variable. A compiled one needs its library to be spoilt.
    (tmp_path / "lib").mkdir()
    for name in "libmpi.so.40", "libmpi.so.12", "libmpich.so.12":
        (tmp_path / "lib" / name).touch()
    command = sys.executable, "-m", "parkdv", "bkdv", "-o", "run"
    spoilt = "env", f"MPI4PY_LIBMPI={tmp_path}/lib", f"LD_LIBRARY_PATH={tmp_path}/lib"
    words = "mpirun", "-n", 1, *command, ":", "-n", 1, *spoilt, *command
    done = run(*words, cwd=tmp_path, status=1, timeout=60)
    assert re.search(f"cannot be loaded {RANK_1}: .*libmpi", message(done))


def test_script_ends_when_one_rank_cannot_load_the_solver_even_if_it_catches_errors(tmp_path):
    script = "import parkdv\ntry: parkdv.solve('bkdv', o='run')\nexcept Exception: pass"
    env = on_rank_1(tmp_path, "sys.modules['numpy'] = None")
    done = python("-c", script, ranks=2, env=env, cwd=tmp_path, status=1, timeout=60)
    assert re.search(f"cannot be loaded {RANK_1}: .*numpy", message(done))


def test_script_ends_when_its_own_code_fails_on_one_rank(tmp_path):
    script = (
        "import parkdv; from mpi4py import MPI\n"
        "parkdv.solve('bkdv', o='run', eps=0.1 / (1 - MPI.COMM_WORLD.rank))"
    )
    done = python("-c", script, ranks=2, cwd=tmp_path, status=1, timeout=60)
    assert f"ZeroDivisionError above was raised {RANK_1}" in message(done)
    assert "Traceback" in done.stderr


def test_error_that_all_ranks_share_lets_each_finish_its_own_clean_up():
    script = (
        "import time, parkdv; from mpi4py import MPI\n"
        "try: parkdv.solve('bkdv', eps='much')\n"
        "finally: time.sleep(1.5 * MPI.COMM_WORLD.rank); print('cleaned')"
    )
    done = python("-c", script, ranks=2, status=1, timeout=60)
    assert done.stdout.count("cleaned") == 2
    assert "All ranks are ended" not in done.stderr


def test_fftw_without_threads_is_named_with_its_remedy(tmp_path):
    done = parkdv("bkdv", "-o", tmp_path / "run", env=fftw_without_threads(tmp_path), status=1)
    assert re.search("cannot load FFTW.*undefined symbol.*--enable-threads", message(done))
