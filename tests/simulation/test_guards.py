"""A run says when its numbers are wrong, and is silent when they are right."""

import re

import numpy as np
import pytest

import parkdv
from parkdv.theory import exact_j, sech2


@pytest.mark.parametrize(
    ("problem", "options"),
    [("j", {"ts_max_time": 2}), ("bkdv", {"ts_max_time": 10}), ("bkdv", {"dispersion": -1})],
)
def test_a_wrapped_tail_is_reported_with_a_length_that_suffices(solve, capsys, problem, options):
    (warning,) = solve(problem, dm_bounds=(-60, 60), **options).warnings
    assert "wrap" in warning and capsys.readouterr().err.count("wrap") == 1
    needed = float(re.search(r"length of about (\d+)", warning)[1])
    box = (-60, needed - 60) if "dispersion" in options else (60 - needed, 60)
    assert solve(problem, dm_bounds=box, **options).warnings == []
    box = (-60, needed / 3 - 60) if "dispersion" in options else (60 - needed / 3, 60)
    assert "wrap" in solve(problem, dm_bounds=box, **options).warnings[0]


def test_without_a_wrap_warning_the_error_is_under_a_millionth(solve):
    outcomes = set()
    for back in (250, 400, 500, 600, 800):
        run = solve("j", dm_bounds=(-back, 30), ts_max_time=2)
        field = run.at(2)
        assert run.warnings or np.abs(field.values - exact_j(field.x, 2.0)).max() < 1e-6
        outcomes.add(bool(run.warnings))
    assert outcomes == {True, False}


@pytest.mark.parametrize("step", [None, 0.001])
@pytest.mark.parametrize("box", [(-15, 15), (0, 30)])
def test_a_soliton_that_laps_its_box_has_no_tail_and_keeps_its_position(solve, box, step):
    run = solve("bkdv", eps=0, dm_bounds=box, dm_size=256, ts_dt=step, ts_max_time=10)
    assert run.warnings == []
    for name in ("position", "lead_position"):
        assert np.abs(run.history[name] - 4 * run.history["time"]).max() < 1e-5
    field = run.at(10)
    assert field.x[0] == box[0]
    assert np.abs(field.values - 2 * sech2((field.x + 5) % 30 - 15)).max() < 1e-5


def test_periodic_data_gets_no_wrap_warning(solve):
    assert solve("bkdv", initial="cos(x)", dm_bounds="0,2pi", ts_max_time=1).warnings == []


def test_an_unresolved_spectrum_is_reported_with_a_larger_size(solve):
    options, size = {"dm_bounds": (-150, 30), "ts_max_time": 1}, 400
    for _ in range(3):
        found = [w for w in solve("bkdv", dm_size=size, **options).warnings if "unresolved" in w]
        if not found:
            break
        size = int(re.search(r"-dm_size (\d+)", found[0])[1])
    assert 400 < size < 2000 and not found


def test_a_grid_too_coarse_for_the_soliton_is_reported_for_j(solve):
    run = solve("j", dm_bounds=(-400, 50), dm_size=256, ts_max_time=0.5)
    assert any("unresolved" in warning for warning in run.warnings)


def test_a_long_fixed_step_is_reported(solve):
    options = {"dm_bounds": (-200, 30), "dm_size": 1536, "ts_max_time": 1}
    assert "-ts_dt 0.05 is too long" in solve("bkdv", ts_dt=0.05, **options).warnings[0]
    assert solve("bkdv", ts_dt=0.005, **options).warnings == []


def test_a_wave_that_runs_into_the_absorbing_layer_is_reported(solve):
    run = solve("bkdv", eps=0.01, dm_bounds=(-50, 15), dm_absorb=25, ts_max_time=4, ts_rtol=1e-6)
    assert "keep the wave out of it" in run.warnings[0]


def test_a_grid_that_outgrows_its_memory_stops_with_a_checkpoint(solve, capsys):
    stopped = solve("j", ts_max_time=3, dm_max_memory="600K")
    assert not stopped.finished and 0 < stopped.times[-1] < 3
    assert "resume with more memory" in capsys.readouterr().err
    resumed = parkdv.resume(stopped.path).at(3).values
    assert np.array_equal(resumed, solve("j", ts_max_time=3).at(3).values)


@pytest.mark.parametrize(
    ("problem", "options"),
    [("j", {"ts_max_time": 30}), ("bkdv", {"eps": 0.03, "ts_max_time": 100})],
)
def test_a_dry_run_foretells_the_grid_and_the_steps(solve, tmp_path, capsys, problem, options):
    assert solve(problem, o=tmp_path / "run", dry_run=True, **options) is None
    assert not (tmp_path / "run").exists()
    foretold = capsys.readouterr().out
    size = len(solve(problem, **options).at(options["ts_max_time"]).x)
    # The forecast is of short steps, whether they are whole or in a window.
    closing = r"after (\d+) steps.*\nOf those steps (\d+) were long, with (\d+) in a window"
    taken, long, in_window = map(int, re.search(closing, capsys.readouterr().out).groups())
    steps = taken - long + in_window
    assert size / 2 <= int(re.search(r"up to (\d+) points", foretold)[1]) <= 2 * size
    assert steps / 2 <= float(re.search(r"Steps: about (\S+)", foretold)[1]) <= 2 * steps


def test_a_dry_run_sizes_a_job_that_this_machine_could_not_hold(solve, capsys):
    solve("bkdv", dm_size=2**34, dm_bounds=(-1e9, 1e9), ts_dt=0.001, dry_run=True)
    report = capsys.readouterr().out
    # The transform's two buffers and the solution alone take 24 bytes a point.
    number, unit = re.search(r"\n +1 +(\S+) ([GT])iB", report).groups()
    assert 24 < float(number) * 2 ** {"G": 30, "T": 40}[unit] / 2**34 < 120
    assert int(re.search(r"sensible rank count is (\d+)", report)[1]) >= 1024
