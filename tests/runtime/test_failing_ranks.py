"""Failures that only a job of its own can show: they end it."""

import pytest
from support.launch import python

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
