"""Fixtures for tests that every rank runs together."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from mpi4py import MPI


@pytest.fixture
def comm():
    return MPI.COMM_WORLD


@pytest.fixture
def shared_path(comm):
    """One temporary directory for all ranks."""
    path = Path(comm.bcast(tempfile.mkdtemp(prefix="parkdv-") if comm.rank == 0 else None))
    yield path
    comm.Barrier()
    if comm.rank == 0:
        shutil.rmtree(path)


def pytest_runtest_logreport(report):
    # A rank that fails alone would leave the others waiting for ever.
    if report.failed and MPI.COMM_WORLD.size > 1:
        os.write(
            2, f"\nrank {MPI.COMM_WORLD.rank}: {report.nodeid}\n{report.longreprtext}".encode()
        )
        MPI.COMM_WORLD.Abort(1)
