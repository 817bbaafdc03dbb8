"""Faults that users of other codes report, each met through the real command or API."""

import os
import resource
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import launch
from support.background import assert_same_run, running, words_of
from support.launch import parkdv as command
from support.launch import python, python_command
from support.synthetic import contents

import parkdv
from parkdv.runtime.errors import InputError
from parkdv.viewer.format import read_header, write_header

BOX = {"dm_size": 512, "dm_bounds": "-60,20"}
GENTLE = {**BOX, "wavenumber": 0.4, "ts_dt": 0.1}
ENDLESS = words_of({**BOX, "ts_dt": 0.005, "ts_max_time": 1000, "history_interval": 0.01})


def message(errors):
    """The one line of parkdv's own that is not a warning."""
    (line,) = [x for x in errors.splitlines() if x.startswith("parkdv:") and "warning" not in x]
    assert "Traceback" not in errors
    return line


def assert_sound(path):
    run = parkdv.open_run(path)
    assert not [warning for warning in run.warnings if "damaged" in warning]
    assert all(np.isfinite(run.at(time).values).all() for time in run.times)
    assert all(np.isfinite(column).all() for column in run.history.values())
    assert not list(path.glob("*.partial"))
    return run


def test_a_tenth_goes_into_one_ten_times(tmp_path, capsys):
    every = {"output_interval": 0.1, "history_interval": 0.1}
    run = parkdv.solve("bkdv", o=tmp_path, ts_max_time=1, ts_monitor=True, **every, **GENTLE)
    assert capsys.readouterr().out.count(" TS dt 0.1 ") == 10
    for times in run.times, run.history["time"]:
        assert times == pytest.approx(np.arange(11) / 10, abs=1e-15)
        assert times[-1] == 1


def test_after_a_restart_between_outputs_the_next_is_on_the_multiple(tmp_path):
    every = {"output_interval": 0.5, "history_interval": 0.5}
    parkdv.solve("bkdv", o=tmp_path, ts_max_time=2, ts_max_steps=7, **every, **GENTLE)
    run = parkdv.resume(tmp_path)
    assert run.times == pytest.approx([0, 0.5, 0.7, 1, 1.5, 2])
    assert list(run.history["time"]) == [0, 0.5, 1, 1.5, 2]


def test_a_history_that_ran_ahead_of_its_checkpoint_does_not_repeat(tmp_path):
    options = {**GENTLE, "ts_max_time": 2, "output_interval": 1, "history_interval": 0.1}
    whole = parkdv.solve("bkdv", o=tmp_path / "whole", **options)
    run = parkdv.solve("bkdv", o=tmp_path / "killed", ts_max_steps=14, **options)
    assert run.history["time"][-1] == pytest.approx(1.4)
    # This is what a kill between the history's rename and the checkpoint's leaves.
    (run.path / "checkpoint-000002.h5").unlink()
    assert (np.diff(parkdv.resume(run.path).history["time"]) > 0.09).all()
    assert_same_run(run.path, whole.path)


def test_a_blow_up_exits_3_and_spares_the_checkpoints(tmp_path):
    parkdv.solve("bkdv", o=tmp_path, ts_type="ifrk4", ts_dt=0.005, ts_max_time=0.5, **BOX)
    before = contents(tmp_path)
    words = "-ts_dt", 0.5, "-ts_max_time", 100, "-checkpoint_every", 0
    line = message(command("resume", tmp_path, *words, ranks=2, status=3).stderr)
    assert "at t = " in line
    assert "-ts_dt" in line
    assert_sound(tmp_path)
    del before["history.h5"]
    assert before.items() <= contents(tmp_path).items()


def test_an_exception_on_one_rank_in_mid_run_ends_all_with_one_message(tmp_path):
    script = (
        "import signal, sys; from mpi4py import MPI; from parkdv.cli import main\n"
        "signal.signal(signal.SIGUSR2, lambda *_: 1 / 0); sys.exit(main())"
    )
    with running("bkdv", *ENDLESS, "-o", tmp_path, ranks=2, program=("-c", script)) as job:
        job.wait_for_step(3)
        job.send(signal.SIGUSR2, 1)
        assert "ZeroDivisionError on rank 1" in message(job.ends_with(1))
    command("resume", tmp_path, "-ts_max_time", 0.1)
    assert parkdv.open_run(tmp_path).finished


def launched(prefix, *words, ranks):
    return launch.run(*prefix, *python_command("-m", "parkdv", *words, ranks=ranks), status=None)


def test_an_unwritable_directory_is_refused_with_one_message(tmp_path):
    tmp_path.chmod(0o555)
    as_a_user = ["setpriv", "--bounding-set", "-dac_override"] * (os.geteuid() == 0)
    done = launched(as_a_user, "bkdv", "-o", tmp_path, ranks=2)
    assert done.returncode == 2
    assert "Permission denied. Use a directory" in message(done.stderr)


def test_a_file_in_the_directorys_place_is_refused(tmp_path):
    (tmp_path / "file").write_text("mine")
    for path in tmp_path / "file", tmp_path / "file" / "run":
        with pytest.raises(InputError, match="ot a directory"):
            parkdv.solve("bkdv", o=path, overwrite=True, **GENTLE)
    assert contents(tmp_path) == {"file": b"mine"}


def test_a_full_disk_ends_all_ranks_and_the_run_resumes_elsewhere(tmp_path):
    disk, rescued = tmp_path / "disk", tmp_path / "rescued"
    options = {**GENTLE, "dm_size": 4096, "ts_max_time": 3, "output_interval": 0.1}
    disk.mkdir()
    # The mount is private to the job, so that none is left behind, and needs no privilege.
    script = (
        'mount -t tmpfs -o size=600k tmpfs "$0" || exit; to=$1; shift; "$@"; status=$?; '
        'cp -r "$0/run" "$to"; exit $status'
    )
    on_a_small_disk = "unshare", "-rm", "sh", "-c", script, disk, rescued
    done = launched(on_a_small_disk, "bkdv", *words_of(options), "-o", disk / "run", ranks=2)
    if rescued.exists():
        assert "The disk is full" in message(done.stderr)
    else:
        # Containers may forbid mounts. A limit on file size then fails the same write.
        parkdv.solve("bkdv", o=rescued, ts_max_steps=3, **options)
        script = (
            "import resource, sys; from mpi4py import MPI; from parkdv.cli import main\n"
            "resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2); sys.exit(main())"
        )
        done = python("-c", script, "resume", rescued, ranks=2, status=None)
        assert "ulimit -f" in message(done.stderr)
    assert done.returncode == 1
    assert 0 < assert_sound(rescued).times[-1] < 3
    parkdv.resume(rescued)
    assert_same_run(rescued, parkdv.solve("bkdv", o=tmp_path / "whole", **options).path, 1e-12)


def test_a_live_run_can_be_read_refuses_a_second_job_and_survives_a_file_limit(tmp_path):
    path = tmp_path / "live"
    with running("bkdv", *ENDLESS, "-checkpoint_every", 0, "-o", path, ranks=2) as job:
        job.wait_for_step(3)
        seen = set()
        while len(seen) < 10:
            assert job.process.poll() is None
            run = parkdv.open_run(path)
            field = run.at(run.times[-1])
            assert field.values.sum() * field.spacing == pytest.approx(4, abs=1e-12)
            assert run.history["time"][-1] == pytest.approx(field.time, abs=0.011)
            seen.add(field.time)
        command("post", "decay", path, "-json")
        second = command("bkdv", "-o", path, "-overwrite", status=2)
        assert f"in use by another job (process '{job.ranks()[0]}'" in message(second.stderr)
        resource.prlimit(job.ranks()[1], resource.RLIMIT_FSIZE, (1000, 1000))
        message(job.ends_with(1))
    end = assert_sound(path).times[-1] + 0.1
    whole = parkdv.solve("bkdv", o=tmp_path / "whole", ts_dt=0.005, ts_max_time=end, **BOX)
    command("resume", path, "-ts_max_time", end, "-checkpoint_every", 100)
    resumed = parkdv.open_run(path)
    assert resumed.at(end).values == pytest.approx(whole.at(end).values, abs=1e-12)


@pytest.mark.parametrize("variable", ["PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_another_mpis_launcher_is_refused_before_any_writing(tmp_path, monkeypatch, variable):
    monkeypatch.setenv("SLURM_NTASKS", "4")
    assert parkdv.solve("bkdv", o=tmp_path / "batch", ts_max_time=0.1, **GENTLE).finished
    monkeypatch.setenv(variable, "4")
    with pytest.raises(InputError, match=rf"4 processes \({variable}\).*another MPI"):
        parkdv.solve("bkdv", o=tmp_path / "run", **GENTLE)
    assert not (tmp_path / "run").exists()


def test_ranks_with_nothing_to_write_hang_nobody(tmp_path):
    options = {**GENTLE, "dm_size": 8, "ts_max_time": 0.3, "wavenumber": 0.05}
    command("bkdv", *words_of(options), "-o", tmp_path / "three", ranks=3)
    alone = parkdv.solve("bkdv", o=tmp_path / "one", **options)
    assert_same_run(tmp_path / "three", alone.path, 1e-12)


def test_resume_refuses_a_newer_format_and_a_foreign_file(tmp_path):
    path = parkdv.solve("bkdv", o=tmp_path / "newer", ts_max_steps=2, **GENTLE).path
    other = Path(shutil.copytree(path, tmp_path / "foreign"))
    with h5py.File(path / "checkpoint-000001.h5", "r+") as file:
        file.attrs["format_version"] = 2
    with h5py.File(other / "checkpoint-000001.h5", "w") as file:
        file["eta"] = [1.0]
    for where, words in (path, "newer than"), (other, "not a parkdv checkpoint"):
        before = contents(where)
        with pytest.raises(InputError, match=words):
            parkdv.resume(where)
        assert contents(where) == before


@pytest.mark.parametrize("option", ["perturbation", "damping"])
def test_code_stored_in_a_run_is_never_executed(tmp_path, option):
    path = parkdv.solve("bkdv", o=tmp_path / "run", ts_max_steps=0, **GENTLE).path
    code = f"__import__('os').mkdir({str(tmp_path / 'executed')!r})"
    with h5py.File(path / "checkpoint-000000.h5", "r+") as file:
        header, fields = read_header(file, with_state=True)
        del file["extras/state"], file["extras/state_crc32"]
        write_header(file, replace(header, options=header.options | {option: code}), fields)
    assert parkdv.open_run(path).options[option] == code
    with pytest.raises(InputError):
        parkdv.resume(path)
    assert not (tmp_path / "executed").exists()
