"""A whole run as one xarray Dataset."""

import json
import shutil

import numpy as np
import pytest
import xarray
from support.launch import ROOT, python
from support.synthetic import flip_a_bit, header_at, points_of, wave

from parkdv.runtime.errors import InputError
from parkdv.theory import exact_j, sech2
from parkdv.viewer.reader import Run, open_run

FIXTURES = ROOT / "tests" / "fixtures"


def run_of(function, *headers):
    snapshots = [(h, {"eta": function(h.x(range(h.size)), h.time)}) for h in headers]
    return Run.in_memory(snapshots, {"time": [0.0, 0.5], "mass": [1.0, 2.0]})


def soliton(x, time):
    return 2 * sech2(x - 4 * time)


def on_the_line(time, origin, length, size):
    return header_at(time, size, origin=origin, length=length, state={"localized": True})


def error_of(array, exact):
    return np.abs(array.values - exact(array.x.values, array.time.values[:, None])).max()


def test_boxes_that_move_grow_and_coarsen_join_on_the_finest_grid():
    boxes = [(0, -30.3, 61, 640), (10, 17.7, 45, 512), (50, 100, 130, 1200)]
    run = run_of(soliton, *(on_the_line(*box) for box in boxes))
    eta = run.to_xarray().eta
    spacing = 45 / 512
    assert eta.dims == ("time", "x") and np.diff(eta.x) == pytest.approx(spacing, abs=1e-12)
    assert -30.3 - spacing < eta.x[0] <= -30.3 and 230 - spacing <= eta.x[-1] < 230
    assert error_of(eta, soliton) < 1e-12
    assert not eta.sel(time=0, x=slice(31, None)).any()
    # More points than one batch, in no order, and some far from any box.
    x = np.r_[np.random.default_rng(1).uniform(-100, 300, 70_000), -1e300]
    assert error_of(run.to_xarray(x).eta, soliton) < 1e-12


def test_a_periodic_run_gives_one_period_and_repeats_at_any_points():
    run = run_of(wave, header_at(0, 48), header_at(1, 64))
    eta = run.to_xarray().eta
    assert np.array_equal(eta.x, points_of(64)) and error_of(eta, wave) < 1e-13
    assert error_of(run.to_xarray(x=range(-100, 100)).eta, wave) < 1e-12


def test_one_shared_grid_gives_the_stored_values_exactly():
    noise = np.random.default_rng(1).normal(size=(2, 640))
    run = run_of(lambda _, t: noise[t], *(on_the_line(t, 1e9 / 7, 0.1, 640) for t in (0, 1)))
    eta = run.to_xarray().eta
    assert np.array_equal(eta, noise) and np.array_equal(eta.x, run.at(0).x)
    eta.values[:] = 0
    assert np.array_equal(run.to_xarray().eta, noise)


def test_a_solved_soliton_is_exact_along_its_whole_track(solve):
    run = solve(eps=0, ts_max_time=4, output_interval=1, ts_rtol=1e-9, quiet=True)
    assert len({run.at(time).bounds for time in run.times}) > 1
    data = run.to_xarray()
    assert error_of(data.eta, soliton) < 1e-7
    assert np.abs(data.position - 4 * data.history_time).max() < 1e-7


def test_j_and_k_join_across_regridding(solve):
    run = solve("j", order=2, ts_max_time=0.25, output_interval=0.125, quiet=True)
    assert len({run.at(time).spacing for time in run.times}) > 1
    data = run.to_xarray()
    assert np.abs(data.J[-1] - exact_j(data.x.values, 0.25)).max() < 1e-6
    projection = (data.K * sech2(data.x.values)).integrate("x")
    recorded = data.int_FK.sel(history_time=data.time, method="nearest")
    assert np.abs(projection - recorded).max() < 1e-10 < abs(recorded[-1])
    assert data.x.long_name == "θ" and data.order == 2 and "eps" not in data.attrs


@pytest.mark.parametrize("name", ["format-1", "format-1-jk", "format-1-smooth", "format-1-table"])
def test_released_runs_keep_their_energy_and_survive_netcdf(name, tmp_path):
    run = open_run(FIXTURES / name)
    data = run.to_xarray()
    for field in (run.at(time, each) for time in run.times for each in run.fields):
        joined = data[field.name].sel(time=field.time).values
        energy = (joined**2).sum() * float(data.x[1] - data.x[0])
        assert energy == pytest.approx((field.values**2).sum() * field.spacing, rel=1e-9)
    assert np.array_equal(data.mass, run.history["mass"])
    data.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    assert xarray.load_dataset(tmp_path / "run.nc").identical(data)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_any_options_and_warnings_survive_netcdf(engine, tmp_path):
    options = {"eps": 0.1, "o": "caf\udce9 η", "dm_size": 2**40, "dm_dealias": True, "mu": None}
    options |= {"perturbation": {"k": [0, 1]}, "output_times": list(range(20_000))}
    run = run_of(wave, header_at(0, options=options, warnings=["ε is 'large'", "two\nlines"]))
    run.to_xarray().to_netcdf(tmp_path / "run.nc", engine=engine)
    stored = xarray.load_dataset(tmp_path / "run.nc", engine=engine).attrs
    assert json.loads(stored["options"]) == options
    assert json.loads(stored["warnings"]) == run.warnings
    assert (stored["eps"], stored["dm_size"], stored["dm_dealias"]) == (0.1, 2**40, 1)


def test_a_damaged_state_does_not_make_an_automatic_box_repeat(tmp_path):
    path = shutil.copytree(FIXTURES / "format-1", tmp_path / "run")
    first, *others = sorted(path.glob("checkpoint-*"))
    flip_a_bit(first, "extras/state")
    assert not open_run(path).at(0).periodic
    assert open_run(path).to_xarray().identical(open_run(FIXTURES / "format-1").to_xarray())
    for other in others:
        flip_a_bit(other, "extras/state")
    with pytest.raises(InputError, match="whether its box is periodic"):
        open_run(path).to_xarray()


def test_a_checkpoint_by_itself_gives_its_field_and_says_that_it_has_no_history(tmp_path):
    run = open_run(shutil.copy(FIXTURES / "format-1" / "checkpoint-000001.h5", tmp_path))
    with pytest.warns(UserWarning, match="history is left out"):
        data = run.to_xarray()
    assert list(data) == ["eta"] and np.array_equal(data.eta[0], run.at(0.25).values)


@pytest.mark.parametrize("x", [500, [], [[1, 2]], [[1], [1, 2]], [np.nan], [1j], "0,1", slice(5)])
def test_points_that_are_no_list_of_numbers_are_refused(x):
    with pytest.raises(InputError, match="Give the points themselves"):
        run_of(wave, header_at(0)).to_xarray(x)


def test_a_result_that_no_memory_holds_is_refused_and_the_remedy_works():
    run = run_of(soliton, on_the_line(0, -32, 64, 512), on_the_line(2**42, 2**44 - 32, 64, 512))
    with pytest.raises(InputError, match=r"needs .* TiB of memory.* points as x="):
        run.to_xarray()
    assert run.to_xarray(x=[0, 2**44]).eta.values == pytest.approx(2 * np.eye(2))


def test_xarray_is_optional_and_mpi_is_not_needed():
    script = """
import sys, parkdv
run = parkdv.open_run(sys.argv[1])
run.at(0), run.history, run._repr_html_()
assert "xarray" not in sys.modules
sys.modules["xarray"] = None
try:
    run.to_xarray()
except parkdv.ParkdvError as error:
    assert "pip install xarray" in str(error)
    del sys.modules["xarray"]
assert run.to_xarray().eta.shape[0] == 3 and "mpi4py" not in sys.modules
"""
    python("-c", script, FIXTURES / "format-1")
