"""What all tests share. Those in mpi/ run on every rank, started by test_on_ranks.py."""

import os

import hypothesis
import pytest
from support.launch import MPI_SETTINGS

import parkdv

os.environ.update(MPI_SETTINGS)

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def solve(tmp_path_factory):
    """parkdv.solve, each time into a new directory unless `o` names one."""

    def solved(problem="bkdv", **options):
        return parkdv.solve(problem, **{"o": tmp_path_factory.mktemp("run"), **options})

    return solved


def pytest_collection_modifyitems(items):
    """The slowest files start first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("tests", "jobs", "viewer"))


def pytest_ignore_collect(collection_path, config):
    return (collection_path.name == "mpi" and not config.getoption("--with-mpi")) or None
