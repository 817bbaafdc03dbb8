"""A run that stops and resumes is the run that never stopped."""

import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from kill_storm import kill_and_resume
from support.background import assert_same_run, running, words_of
from support.launch import ROOT
from support.launch import parkdv as command
from support.synthetic import contents, flip_a_bit

import parkdv
from parkdv.runtime.cache import cache_directory
from parkdv.runtime.errors import InputError
from parkdv.viewer.format import slope_of

BOX = {"dm_size": 512, "dm_bounds": "-60,20"}
FIXED = {**BOX, "ts_dt": 0.005, "ts_max_time": 1, "output_interval": 0.5}
AUTOMATIC = {"ts_max_time": 4, "output_interval": 1, "ts_rtol": 1e-6}


@pytest.fixture(scope="module")
def fixed(tmp_path_factory):
    return parkdv.solve("bkdv", o=tmp_path_factory.mktemp("fixed"), **FIXED).path


@pytest.fixture(scope="module")
def on_two_ranks(tmp_path_factory):
    path = tmp_path_factory.mktemp("two")
    command("bkdv", *words_of(AUTOMATIC), "-o", path, ranks=2)
    run = parkdv.open_run(path)
    assert len(run.at(4).x) > len(run.at(0).x), "the grid must change, or these tests show less"
    return path


@pytest.fixture
def copy(fixed, tmp_path):
    return Path(shutil.copytree(fixed, tmp_path / "copy"))


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("bkdv", FIXED),
        ("bkdv", {**FIXED, "ts_type": "ifrk4", "dm_dealias": True}),
        ("bkdv", {**BOX, "ts_max_time": 1}),
        ("bkdv", {**FIXED, "ts_type": "etdrk4s"}),
        ("bkdv", {**BOX, "ts_max_time": 4, "ts_type": "etdrk5s"}),
        ("bkdv", {**AUTOMATIC, "ts_type": "etdrk5"}),
        ("bkdv", AUTOMATIC),
        ("bkdv", {"ts_max_time": 2, "dm_absorb": 20, "dm_keep": 30, "damping": "1 + sin(t)"}),
        ("j", {"order": 2, "ts_max_time": 0.3, "output_times": 0.1}),
    ],
    ids=[
        *("etdrk4", "ifrk4", "adaptive", "fixed etdrk4s", "etdrk5s", "etdrk5"),
        *("automatic grid", "absorbing", "J and K"),
    ],
)
def test_a_run_in_many_pieces_is_bit_identical(tmp_path, problem, options):
    whole = parkdv.solve(problem, o=tmp_path / "whole", **options)
    run, steps = parkdv.solve(problem, o=tmp_path / "pieces", ts_max_steps=0, **options), 1
    while not run.finished:
        run, steps = parkdv.resume(run.path, ts_max_steps=steps), 2 * steps + 1
    assert steps > 100
    assert_same_run(run.path, whole.path)
    assert run.warnings == whole.warnings


def test_a_checkpoint_has_the_slope_that_an_exact_resume_needs(tmp_path):
    whole = parkdv.solve("bkdv", o=tmp_path / "whole", **AUTOMATIC).at(4)
    errors = {}
    for has_slope in True, False:
        run = parkdv.solve("bkdv", o=tmp_path / str(has_slope), ts_max_steps=50, **AUTOMATIC)
        if not has_slope:
            with h5py.File(max(run.path.glob("checkpoint-*")), "r+") as file:
                del file[f"extras/{slope_of('eta')}_spectrum"]
        errors[has_slope] = np.abs(parkdv.resume(run).at(4)(whole.x) - whole(whole.x)).max()
    assert errors[True] == 0 < errors[False] < 1e-6


@pytest.mark.parametrize("frame", ["auto", "moving"])
@pytest.mark.parametrize("method", [None, "etdrk4s", "etdrk5"])
def test_a_resume_may_change_between_fixed_and_adaptive_steps(tmp_path, method, frame):
    options = {"ts_max_time": 2, "history_interval": 0.05, "dm_bounds": (-300, 20), "dm_size": 3072}
    truth = parkdv.simulate("bkdv", ts_type="ifrk4", ts_dt=2.5e-4, **options)
    run = parkdv.solve(
        "bkdv", o=tmp_path, ts_type=method, ts_frame=frame, ts_rtol=1e-9, ts_max_steps=80, **options
    )
    for change in {"ts_dt": 5e-4}, {"ts_rtol": 1e-9}, {"ts_dt": 5e-4}:
        run = parkdv.resume(run, ts_max_steps=80, **change)
        assert not run.finished
    run = parkdv.resume(run, ts_rtol=1e-9)
    assert np.abs(run.at(2).values - truth.at(2).values).max() < 1e-8
    assert run.history["position"] == pytest.approx(truth.history["position"], abs=1e-8)


def test_a_resume_takes_fftws_timed_plans_from_the_checkpoint(tmp_path):
    options = {"dm_size": 5 << 18, "dm_bounds": "-1e5,1e5", "ts_dt": 0.001, "ts_max_time": 0.002}
    whole = parkdv.solve("bkdv", o=tmp_path / "whole", **options)
    run = parkdv.solve("bkdv", o=tmp_path / "pieces", ts_max_steps=1, **options)
    cache = tmp_path / "cache"
    assert list(cache_directory().rglob("*.wisdom"))
    shutil.copytree(cache_directory(), cache, ignore=shutil.ignore_patterns("*.wisdom*"))
    command("resume", run.path, env={"PARKDV_CACHE_DIR": str(cache)})
    assert not list(cache.rglob("*.wisdom"))
    assert_same_run(run.path, whole.path)


def test_signals_to_one_rank_and_the_clock_stop_all_ranks_and_change_no_bit(on_two_ranks, tmp_path):
    # A checkpoint at every step holds the run back until the signal has come.
    words = "bkdv", *words_of(AUTOMATIC), "-checkpoint_every", 0, "-o", tmp_path
    times = [0]
    for number, rank in (signal.SIGUSR1, 1), (signal.SIGTERM, 0):
        with running(*words, ranks=2) as job:
            job.wait_for_step(3)
            job.send(number, rank)
            job.ends_with(75)
        words = "resume", tmp_path
        times.append(parkdv.open_run(tmp_path).times[-1])
    command(*words, "-max_wall_time", 0.01, ranks=2, status=75)
    times.append(parkdv.open_run(tmp_path).times[-1])
    assert (np.diff([*times, 4]) > 0).all()
    command(*words, "-checkpoint_every", "1:00:00", ranks=2)
    assert_same_run(tmp_path, on_two_ranks)
    assert len(parkdv.open_run(tmp_path).times) == 5 + 2


def test_other_rank_counts_agree_to_round_off(on_two_ranks, tmp_path):
    parkdv.solve("bkdv", o=tmp_path, ts_max_steps=30, **AUTOMATIC)
    command("resume", tmp_path, "-ts_max_steps", 100, ranks=3, status=75)
    parkdv.resume(tmp_path)
    assert_same_run(tmp_path, on_two_ranks, 1e-12)


def test_tcp_gives_the_shared_memory_answer(on_two_ranks, tmp_path):
    tcp = {"OMPI_MCA_btl": "tcp,self", "OMPI_MCA_btl_base_verbose": "30"}
    done = command("bkdv", *words_of(AUTOMATIC), "-o", tmp_path, ranks=2, env=tcp)
    assert "address 127.0.0.1" in done.stderr
    assert_same_run(tmp_path, on_two_ranks)


def test_a_serial_h5py_writes_the_same_files_and_says_so_once(on_two_ranks, tmp_path):
    def arrays(path):
        with h5py.File(path) as file:
            names = [*file, *(f"extras/{name}" for name in file["extras"])]
            return {name: file[name][()].tobytes() for name in names if name != "extras"}

    serial = {"PYTHONPATH": str(ROOT / ".venv" / "serial-h5py")}
    done = command("bkdv", *words_of(AUTOMATIC), "-o", tmp_path, ranks=2, env=serial)
    assert done.stderr.count("h5py is serial") == 1
    assert contents(tmp_path).keys() == contents(on_two_ranks).keys()
    for path in tmp_path.iterdir():
        assert arrays(path) == arrays(on_two_ranks / path.name)


def test_xarray_opens_what_two_ranks_wrote(on_two_ranks):
    field = parkdv.open_run(on_two_ranks).at(4)
    with xarray.open_dataset(on_two_ranks / "checkpoint-000004.h5", engine="h5netcdf") as data:
        assert np.array_equal(data.eta.x, field.x)
        assert float(data.eta.sum()) * field.spacing == pytest.approx(4, abs=1e-12)


def test_an_extended_run_is_the_longer_run_and_keeps_its_old_end(tmp_path):
    options = {**FIXED, "history_interval": 0.1}
    longer = parkdv.solve("bkdv", o=tmp_path / "longer", output_times=0.75, **options)
    short = parkdv.solve("bkdv", o=tmp_path / "short", **options | {"ts_max_time": 0.75})
    assert short.history["time"][-2:] == pytest.approx([0.7, 0.75])
    parkdv.resume(short.path, ts_max_time=1)
    assert_same_run(short.path, longer.path)


def test_an_extended_run_has_error_bars_only_for_its_new_end(tmp_path):
    first = parkdv.solve("bkdv", o=tmp_path, ts_convergence_estimate=True, **FIXED).convergence
    assert parkdv.resume(tmp_path, ts_max_time=2, ts_max_steps=5).convergence is None
    assert parkdv.resume(tmp_path).convergence not in (None, first)


def test_a_finished_run_is_left_as_it_is(copy, fixed):
    assert "is finished" in command("resume", copy).stdout
    assert contents(copy) == contents(fixed)


@pytest.mark.parametrize(
    "change",
    [{"eps": 0.2}, {"perturbation": "linear"}, {"dm_size": 1024}, {"wavenumber": 2}],
    ids=str,
)
def test_a_change_to_the_physics_is_refused(copy, fixed, change):
    with pytest.raises(InputError, match=f"cannot change {next(iter(change))}"):
        parkdv.resume(copy, ts_max_time=2, **change)
    assert contents(copy) == contents(fixed)


def test_a_damaged_checkpoint_is_skipped_with_one_warning(on_two_ranks, tmp_path):
    path = Path(shutil.copytree(on_two_ranks, tmp_path / "run"))
    flip_a_bit(path / "checkpoint-000004.h5", "eta")
    (path / "checkpoint-000003.h5").write_bytes(b"")
    errors = command("resume", path, ranks=2).stderr
    assert [errors.count(f"checkpoint-00000{n}.h5' is damaged") for n in (2, 3, 4)] == [0, 1, 1]
    assert_same_run(path, on_two_ranks)
    assert len(list(path.glob("*.damaged"))) == 2


def test_a_run_with_no_sound_checkpoint_is_refused_and_left_alone(copy):
    for path in copy.glob("checkpoint-*"):
        flip_a_bit(path, "x")
    before = contents(copy)
    with pytest.raises(InputError, match="No checkpoint there is sound"):
        parkdv.resume(copy)
    assert contents(copy) == before


def test_the_physical_field_alone_resumes_to_round_off(on_two_ranks, tmp_path):
    path = Path(shutil.copytree(on_two_ranks, tmp_path / "run"))
    (path / "checkpoint-000004.h5").unlink()
    with h5py.File(path / "checkpoint-000003.h5", "r+") as file:
        del file["extras/eta_spectrum"]
    parkdv.resume(path)
    assert_same_run(path, on_two_ranks, 1e-12)


def test_runs_killed_at_random_moments_resume_to_the_right_answer(tmp_path):
    for seed in range(3):
        kill_and_resume(seed, tmp_path)
