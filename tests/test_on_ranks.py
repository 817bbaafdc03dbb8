"""Runs the tests in mpi/ on real ranks."""

import pytest
from support.launch import ROOT, python

# Three ranks already split the data unevenly, and have one in the middle. A fourth is added only
# where the pattern of the messages or of the file depends on the count.
ON_FOUR = "test_transform.py", "test_rank_counts.py", "test_blocks.py", "test_directory.py"


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_collective_tests_pass(ranks):
    folder = ROOT / "tests" / "mpi"
    paths = [folder / name for name in ON_FOUR] if ranks == 4 else [folder]
    words = "-m", "pytest", "--with-mpi", "-q", "-p", "no:cacheprovider", *paths
    output = python(*words, ranks=ranks).stdout
    assert output.count(" passed") == ranks
    assert "skipped" not in output
