"""Blocks on all ranks, against global steps and against blocks on one rank."""

import numpy as np
import pytest
from mpi4py import MPI
from support import busy
from support.background import state_of

import parkdv
from parkdv.dm.blocks import Blocks, Halo
from parkdv.dm.grid import Grid, make_transform
from parkdv.dm.team import Team


@pytest.mark.mpi
@pytest.mark.parametrize(("total", "size"), [(2048, 1024), (6000, 1024), (8, 4), (9000, 4096)])
def test_a_swap_fills_every_block(comm, total, size):
    grid = Grid(make_transform(total, Team(comm)), 0.0, 1.0, False)
    blocks, points = Blocks(total, size, size // 8, size // 3), grid.transform.points
    halo = Halo(grid, blocks)
    array = np.full(len(halo.extent), np.nan)
    array[halo.own] = points
    halo.swap([array])
    halo.close()
    assert np.array_equal(array, np.array(halo.extent) % total)
    assert {point for middle in blocks.middles(points) for point in middle} >= set(points)


@pytest.mark.mpi
@pytest.mark.parametrize("field", [busy.soliton_gas, busy.random_waves])
def test_blocks_equal_the_global_step(comm, field):
    options = busy.options(field, ts_dt=0.002, ts_max_time=0.4)
    run = parkdv.simulate("bkdv", comm, dm_type="blocks", **options)
    assert state_of(run)["block_steps"] == 200
    if comm.rank == 0:
        for way, bound in ("global", 1e-9), ("blocks", 1e-12):
            other = parkdv.simulate("bkdv", MPI.COMM_SELF, dm_type=way, **options)
            assert np.abs(run.at(0.4).values - other.at(0.4).values).max() < bound
        mass = run.history["mass"]
        assert np.ptp(mass) < 1e-15 * np.abs(run.at(0).values).sum()


@pytest.mark.mpi
def test_adaptive_blocks_for_two_fields_do_not_depend_on_the_ranks(comm):
    options = {"order": 2, "dm_size": 3072, "dm_bounds": (-500, 40), "ts_max_time": 0.1}
    options |= {"dm_type": "blocks", "ts_window": "off", "history_interval": 0.04, "ts_rtol": 1e-6}
    run = parkdv.simulate("j", comm, **options)
    assert state_of(run)["block_steps"] > 20
    if comm.rank == 0:
        alone = parkdv.simulate("j", MPI.COMM_SELF, **options)
        for name in run.fields:
            assert np.abs(run.at(0.1, name).values - alone.at(0.1, name).values).max() < 1e-12
