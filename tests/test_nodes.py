"""Ranks on what MPI takes for two nodes: each has its own daemon and name, with TCP between."""

import sys
from functools import partial

import numpy as np
import pytest
from support import busy
from support.background import assert_same_run, words_of
from support.launch import on_own_core, run

from parkdv import open_run

# mpirun starts each node's daemon through this, in place of ssh.
AGENT = '#!/bin/sh\nnode=$1\nshift\nTEST_NODE=$node exec sh -c "$*"\n'
PARKDV = sys.executable, "-m", "parkdv"
J = {"ts_max_time": 0.5, "output_times": 0.25}


@pytest.fixture
def mpirun(tmp_path):
    (tmp_path / "agent").write_text(AGENT)
    (tmp_path / "agent").chmod(0o755)
    settings = {"plm_rsh_agent": str(tmp_path / "agent"), "if_base_do_not_resolve": "1"}
    env = {f"OMPI_MCA_{name}": value for name, value in settings.items()}
    return partial(run, *on_own_core(), "mpirun", env=env, cwd=tmp_path)


def test_two_nodes_give_the_answer_of_one_rank(mpirun, solve, tmp_path):
    nodes = "-H", "east:2,west:1", "-n", 3, *PARKDV
    assert "3 on 2 node(s)" in mpirun(*nodes, "doctor").stdout
    mpirun(*nodes, "j", *words_of(J), "-o", "run")
    assert_same_run(tmp_path / "run", solve("j", **J).path, 1e-12)


@pytest.mark.parametrize("field", [busy.soliton_gas, busy.random_waves])
def test_blocks_on_two_nodes_equal_the_global_step(mpirun, solve, tmp_path, field):
    options = busy.options(field, ts_dt=0.002, ts_max_time=0.4)
    np.save(tmp_path / "field.npy", np.transpose(options["initial"]))
    words = words_of(options | {"initial": "field.npy", "dm_bounds": f"0,{busy.LENGTH}"})
    nodes = "-H", "east:2,west:2", "-n", 4, *PARKDV
    said = mpirun(*nodes, "bkdv", *words, "-dm_type", "blocks", "-o", "run").stdout
    assert "200 were taken in overlapping blocks" in said
    true = solve(dm_type="global", **options).at(0.4).values
    assert np.abs(open_run(tmp_path / "run").at(0.4).values - true).max() < 1e-9


@pytest.mark.parametrize("exists", [False, True])
def test_a_directory_that_the_ranks_do_not_share_is_refused(mpirun, tmp_path, exists):
    words = []
    for disk in tmp_path / "east", tmp_path / "west":
        (disk / "run" if exists else disk).mkdir(parents=True)
        words += [":", "-n", 1, "-wdir", disk, *PARKDV, "bkdv", "-o", "run"]
    assert mpirun(*words[1:], status=2).stderr.count("all nodes share") == 1
    assert not list(tmp_path.glob("*/run/*"))
