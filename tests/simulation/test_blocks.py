"""Steps in overlapping blocks. Those on several ranks are in mpi/ and test_nodes.py."""

import numpy as np
import pytest
from support import busy
from support.background import assert_same_run, state_of

import parkdv
from parkdv import theory
from parkdv.adapt import overlap

GAS = busy.options(busy.soliton_gas, ts_dt=0.002, ts_max_time=0.4)
ADAPTIVE = busy.options(busy.random_waves, ts_max_time=0.5, history_interval=0.13, ts_rtol=1e-9)
LARGE = {"dm_size": 2**16, "dm_bounds": (-4096, 4096), "ts_dt": 0.001, "ts_max_time": 0.04}
LARGE |= {"history_interval": 1}


def last_field(run, name=None):
    return run.at(run.times[-1], name)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("bkdv", GAS | {"ts_type": "ifrk4", "output_times": 0.1234}),
        ("bkdv", GAS | {"ts_type": "etdrk4s", "history_interval": 0.0333}),
        ("bkdv", GAS | {"perturbation": "linear", "ts_frame": "lab", "threads": 2}),
        ("bkdv", GAS | {"perturbation": "hyperviscous", "damping": "1 + sin(9*t)"}),
        ("bkdv", GAS | {"dispersion": -1, "nonlinearity": -6, "eps": 0}),
        ("bkdv", ADAPTIVE),
        ("bkdv", ADAPTIVE | {"ts_type": "etdrk5", "dm_dealias": True, "dm_tol": 1e-7}),
        ("j", {"order": 2, "ts_dt": 0.002, "ts_max_time": 0.3, "history_interval": 0.1}),
    ],
    ids=["ifrk4", "slope", "threads", "damping", "leftwards", "adaptive", "etdrk5", "J and K"],
)
def test_blocks_agree_with_global_steps(problem, options):
    options = {"dm_size": 4096, "dm_bounds": (-480, 32)} | options
    run, true = (parkdv.simulate(problem, dm_type=way, **options) for way in ("blocks", "global"))
    assert state_of(run)["block_steps"] == state_of(run)["step"] > 50
    assert state_of(true)["block_steps"] == 0 and run.warnings == true.warnings
    for name in true.fields:
        assert np.abs(last_field(run, name).values - last_field(true, name).values).max() < 1e-9
    for name, column in true.history.items():
        assert run.history[name] == pytest.approx(column, 1e-8, 1e-8), name


def test_an_automatic_grid_takes_to_blocks_as_it_grows():
    run = parkdv.simulate("j", ts_max_time=4, dm_type="blocks", ts_window="off", history_interval=1)
    state, field = state_of(run), run.at(4)
    assert 100 < state["block_steps"] < state["step"] and not run.warnings
    assert np.abs(field.values - theory.exact_j(field.x, 4.0)).max() < 1e-7


def test_the_guard_widens_an_overlap_that_is_too_short(monkeypatch):
    true = parkdv.simulate("bkdv", dm_type="global", **GAS).at(0.4)
    reach = overlap.Spread.reach
    monkeypatch.setattr(overlap.Spread, "reach", lambda *given: np.array(reach(*given)) / 50)
    run = parkdv.simulate("bkdv", dm_type="blocks", **GAS)
    assert state_of(run)["rejections"] > 0 and state_of(run)["widening"] > 1
    assert np.abs(run.at(0.4).values - true.values).max() < 1e-7


@pytest.mark.parametrize(
    ("options", "in_blocks"),
    [
        (LARGE, True),
        (LARGE | {"dm_size": 2**14, "dm_bounds": (-1024, 1024)}, False),
        (LARGE | {"perturbation": "landau"}, False),
        (LARGE | {"dm_bounds": (-16384, 16384)}, False),
        (LARGE | {"history_interval": 0.001}, False),
    ],
    ids=["large", "small", "not local", "unresolved", "a row in every step"],
)
def test_auto_takes_blocks_only_where_they_are_right_and_faster(options, in_blocks, capsys):
    run = parkdv.simulate("bkdv", quiet=False, **options)
    said = capsys.readouterr().out
    assert state_of(run)["block_steps"] == 40 * in_blocks
    assert ("in blocks of" in said, "in one transform" in said) == (in_blocks, not in_blocks)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"perturbation": "landau"}, "not local"),
        ({"dm_size": 1024, "dm_bounds": (-64, 64)}, "two blocks need"),
        ({"dm_bounds": (-16384, 16384)}, "not resolved"),
        ({"perturbation": "fifth-order", "eps": 1, "ts_dt": 0.01}, "would reach its middle"),
    ],
)
def test_asking_for_blocks_where_they_cannot_be_right_is_refused(tmp_path, options, reason):
    with pytest.raises(parkdv.InputError, match=reason):
        parkdv.solve("bkdv", o=tmp_path / "run", dm_type="blocks", **LARGE | options)
    assert not (tmp_path / "run").exists()


def test_blocks_give_way_when_the_field_outgrows_a_given_grid():
    options = {"initial": "12*sech(x)^2", "eps": 0, "dm_size": 4096, "dm_bounds": (-256, 256)}
    options |= {"ts_dt": 0.0002, "ts_max_time": 0.1, "history_interval": 1}
    run, true = (parkdv.simulate("bkdv", dm_type=way, **options) for way in ("blocks", "global"))
    assert 0 < state_of(run)["block_steps"] < 500
    assert any("gave way" in warning for warning in run.warnings)
    assert np.abs(run.at(0.1).values - true.at(0.1).values).max() < 1e-6


def test_a_grid_that_fits_only_in_blocks_is_refused_global_steps():
    options = LARGE | {"dm_max_memory": 70 * 2**16}
    assert parkdv.simulate("bkdv", **options).finished
    with pytest.raises(parkdv.InputError, match="must be global"):
        parkdv.simulate("bkdv", **options | {"history_interval": 0.001})


@pytest.mark.parametrize("options", [GAS, ADAPTIVE], ids=["fixed", "adaptive"])
def test_a_run_stopped_at_every_chance_resumes_bit_for_bit(tmp_path, options):
    options = options | {"dm_type": "blocks"}
    whole = parkdv.solve("bkdv", o=tmp_path / "whole", **options)
    run, pieces = parkdv.solve("bkdv", o=tmp_path / "pieces", max_wall_time=1e-6, **options), 1
    while not run.finished:
        run, pieces = parkdv.resume(run, max_wall_time=1e-6, ts_monitor=True), pieces + 1
    assert pieces > 8
    assert_same_run(run.path, whole.path)


def test_ts_max_steps_cuts_a_round_short_and_the_way_may_then_change(tmp_path):
    true = parkdv.simulate("bkdv", dm_type="global", **GAS).at(0.4)
    run = parkdv.solve("bkdv", o=tmp_path, dm_type="blocks", ts_max_steps=77, **GAS)
    assert state_of(run)["step"] == 77
    run = parkdv.resume(run, dm_type="global")
    assert state_of(run)["block_steps"] == 77
    assert np.abs(run.at(0.4).values - true.values).max() < 1e-9


def test_a_dry_run_knows_of_blocks(capsys):
    options = LARGE | {"dm_size": 2**26, "dm_bounds": (-(2**22), 2**22), "dry_run": True}
    for way in "auto", "global":
        parkdv.simulate("bkdv", dm_type=way, **options)
        assert ("in blocks" in capsys.readouterr().out) == (way == "auto")
