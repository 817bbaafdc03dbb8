"""The index arithmetic, which needs no memory, up to sizes that no machine here could hold."""

import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parkdv import InputError
from parkdv.dm.kernels import crests, loops
from parkdv.dm.kernels.compiler import load_kernels
from parkdv.dm.layout import Layout, fast_size, ownership


@given(st.integers(0, 2**40), st.integers(1, 64))
def test_ownership_ranges_tile_the_whole_and_differ_by_at_most_one(total, ranks):
    shares = [ownership(total, ranks, rank) for rank in range(ranks)]
    assert (shares[0].start, shares[-1].stop) == (0, total)
    assert all(a.stop == b.start and len(a) >= len(b) for a, b in pairwise(shares))
    assert len(shares[0]) - len(shares[-1]) <= 1


@given(st.integers(8, 10**7))
def test_a_size_splits_or_the_refusal_names_neighbours_that_do(size):
    try:
        layout = Layout.of(size)
    except InputError as error:
        below, above = map(int, re.search(r"Use (\d+) or (\d+)", str(error)).groups())
        assert Layout.of(below).size < size < Layout.of(above).size
    else:
        assert layout.n1 * layout.n2 == size


@given(st.floats(1, 2**39))
def test_automatic_sizes_split_and_waste_at_most_a_third(wanted):
    assert wanted <= Layout.of(fast_size(wanted)).size <= max(128, 4 / 3 * wanted)


@pytest.mark.parametrize("ranks", [1000, 1024])
def test_index_arithmetic_holds_at_four_billion_points(ranks):
    layout = Layout.of(2**32)
    points = [layout.points(ranks, rank) for rank in range(ranks)]
    assert (points[0].start, points[-1].stop) == (0, 2**32)
    assert all(a.stop == b.start for a, b in pairwise(points))
    assert layout.busy_ranks >= ranks
    # MPI counts are 32-bit: the lengths of a rank's arrays, in bytes, must fit in one.
    rows, tiles = (len(ownership(total, ranks, 0)) for total in (layout.rows, layout.tiles))
    assert 16 * max(rows * layout.width, tiles * 16 * layout.rows) < 2**31


def test_compiled_loops_index_past_two_to_the_32():
    from mpi4py import MPI

    load_kernels(MPI.COMM_SELF)
    size, values = 2**33, np.array([0.0, 0, 1, 3, 1, 0])
    assert loops.extent(values, size - 3, size, 0.5, 1) == (0, size - 1, 3)
    found, parabola = np.array([-np.inf, 0, 0]), np.zeros((3, 7))
    parabola[:, 2:5] = [[0, 1, 0], [-1 / 4, 0, 1 / 4], [1 / 8, -1 / 4, 1 / 8]]
    crests.tallest(np.pad(values, 3), parabola, np.array([size - 5, size]), 1, 2, 0, 0, 0, found)
    assert found == pytest.approx([3, size - 2, 1], rel=0, abs=1e-5)
    # The last row of N = 2³², with its highest and its lowest mode.
    modes, one = np.array([2.0**31 - 2**16, -(2.0**31)]), np.ones((1, 2), complex)
    expected = float((2**31 - 2**15) ** 2 * 2)
    assert loops.inner_products(one, one, modes, 2**15, 2**16)[2] == expected
