"""Runs the tests in mpi/ on real ranks."""

import pytest
from support.launch import ROOT, python


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_collective_tests_pass(ranks):
    words = "-m", "pytest", "--with-mpi", "-q", "-p", "no:cacheprovider", ROOT / "tests" / "mpi"
    output = python(*words, ranks=ranks).stdout
    assert output.count(" passed") == ranks
    assert "skipped" not in output
