"""What all tests share. Those in mpi/ run on every rank, started by test_on_ranks.py."""

import os

import hypothesis
from launch import MPI_SETTINGS

os.environ.update(MPI_SETTINGS)

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_ignore_collect(collection_path, config):
    return (collection_path.name == "mpi" and not config.getoption("--with-mpi")) or None
