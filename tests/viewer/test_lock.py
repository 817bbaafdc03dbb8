"""One job to a directory where flock does not cross nodes, and what follows when the lock fails."""

import errno
import fcntl
import os
import shutil
import signal
import socket
import subprocess
import time

import pytest
from mpi4py import MPI
from race import CASE, KINDS, race_once
from support.background import on_node, running, words_of
from support.synthetic import contents, write

import parkdv
from parkdv.runtime.errors import InputError
from parkdv.viewer import claim, lock, storage
from parkdv.viewer.directory import RunDirectory

ALONE = MPI.COMM_SELF


@pytest.fixture
def local_flock(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)


def create(path, overwrite=False):
    return RunDirectory.create(path, ALONE, overwrite, pytest.fail)


def remove_the_lock(path):
    shutil.rmtree(path / claim.CLAIMS)
    (path / lock.LOCK).unlink()


def set_dates(path, offset):
    """Date the files as a node whose clock is that many seconds ahead would have."""
    for file in path.rglob("*"):
        os.utime(file, (time.time() + offset,) * 2)


@pytest.mark.parametrize("seed", [0, 3, 5], ids=lambda seed: KINDS[seed].__name__)
def test_two_jobs_race_and_the_run_is_whole(seed):
    race_once(seed)


def test_a_live_job_on_another_node_is_respected_and_a_dead_one_is_not(
    tmp_path, monkeypatch, capsys
):
    path = tmp_path / "run"
    env = on_node("east") | {"SLURM_JOB_ID": "7"}
    with running("bkdv", *words_of(CASE), "-ts_max_time", 1e4, "-o", path, env=env) as job:
        job.wait_for_step(3)
        set_dates(path, -1e6)
        with pytest.raises(InputError, match=r"in use by another job .* on 'east', SLURM job '7'"):
            parkdv.resume(path, ts_max_steps=1)
        job.send(signal.SIGKILL, 0)
    end = parkdv.open_run(path).times[-1] + 0.05
    requeued = shutil.copytree(path, tmp_path / "requeued")

    set_dates(path, 1e6)
    monkeypatch.setattr(lock, "SILENCE", lock.GRACE + 2.5 * claim.HEARTBEAT)
    assert parkdv.resume(path, ts_max_time=end).finished
    assert "no sign of life" in capsys.readouterr().err
    assert {file.suffix for file in path.iterdir()} == {".h5"}

    # The next attempt of the same job knows that the last is over, and need not wait.
    monkeypatch.setattr(lock, "SILENCE", 200)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    assert parkdv.resume(requeued, ts_max_time=end).finished
    assert "no sign of life" not in capsys.readouterr().err


@pytest.mark.parametrize("has_locks", [True, False])
def test_an_older_parkdv_blocks_only_while_it_lives(tmp_path, monkeypatch, has_locks):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    parkdv.solve("bkdv", o=tmp_path, ts_max_time=0.02, **CASE)
    monkeypatch.setattr(lock, "GRACE", 0)
    with (
        subprocess.Popen(["cat"], stdin=subprocess.PIPE) as owner,
        (tmp_path / lock.LOCK).open("w") as file,
    ):
        print(owner.pid, socket.gethostname(), file=file, flush=True)
        fcntl.flock(file, fcntl.LOCK_EX)
        if not has_locks:
            monkeypatch.setattr(fcntl, "flock", unsupported)
        with pytest.raises(InputError, match=rf"another job \(process '{owner.pid}'"):
            parkdv.resume(tmp_path, ts_max_time=0.04)
    assert parkdv.resume(tmp_path, ts_max_time=0.04).times[-1] == 0.04


def test_a_takeover_before_any_one_change_leaves_the_other_jobs_run_whole(
    tmp_path, monkeypatch, local_flock
):
    """The job is held up at each of its renames in turn, after it has made all its checks."""
    calls = {name: getattr(os, name) for name in ("rename", "replace", "link")}
    left, theirs = [0], {}

    def held_up(call):
        def late(*words, **keywords):
            left[0] -= 1
            if left[0] == 0:
                remove_the_lock(path)
                with create(path, overwrite=True) as other:
                    for when in range(4):
                        write(other, ALONE, 10 + when)
                theirs.update(contents(path))
            return call(*words, **keywords)

        return late

    for name, call in calls.items():
        monkeypatch.setattr(os, name, held_up(call))
    # Python 3.10's Path holds on to the functions of os.
    monkeypatch.setattr(type(tmp_path), "rename", lambda old, new: os.rename(old, new) or new)
    # Two renames each for the history and the checkpoint, and one for the oldest to roll away.
    for turn in range(1, 6):
        path = tmp_path / str(turn)
        with create(path) as directory:
            write(directory, ALONE, 0, kept=False)
            write(directory, ALONE, 1, kept=False)
            left[0] = turn
            theirs.clear()
            with pytest.raises(claim.DisplacedError, match="another job has taken over"):
                write(directory, ALONE, 2, kept=False)
                write(directory, ALONE, 3, kept=False)
        assert contents(path) == theirs
        assert list(parkdv.open_run(path).times) == [10, 11, 12, 13]


@pytest.mark.parametrize("name", ["history.h5", "checkpoint-000000.h5", "checkpoint-000001.h5"])
def test_a_file_from_a_job_that_heeds_no_claim_is_never_replaced(tmp_path, name):
    with create(tmp_path / "other") as other:
        write(other, ALONE, 5)
        write(other, ALONE, 6)
    with create(tmp_path / "run") as directory:
        write(directory, ALONE, 0)
        shutil.copy(other.path / name, directory.path)
        before = contents(directory.path)
        for when in 0, 1:
            with pytest.raises(claim.DisplacedError):
                write(directory, ALONE, when)
        assert contents(directory.path) == before


def test_housekeeping_by_the_user_does_not_stop_a_job(tmp_path):
    with create(tmp_path) as directory:
        write(directory, ALONE, 0)
        write(directory, ALONE, 1)
        remove_the_lock(tmp_path)
        (tmp_path / "checkpoint-000000.h5").unlink()
        set_dates(tmp_path, 1000)
        write(directory, ALONE, 2)
        assert (tmp_path / claim.CLAIMS).is_dir()
    assert list(parkdv.open_run(tmp_path).times) == [1, 2]


@pytest.mark.parametrize("record", [b"", b"[]", b'{"process": 1e999}', b"\xff" * 10_000])
def test_a_damaged_claim_and_stray_files_block_nothing(tmp_path, monkeypatch, record):
    (folder := tmp_path / claim.CLAIMS / "0123").mkdir(parents=True)
    (folder / "owner").write_bytes(record)
    (folder.parent / ".DS_Store").touch()
    monkeypatch.setattr(lock, "SILENCE", 0.1)
    with create(tmp_path) as directory:
        write(directory, ALONE, 0)
    assert sorted(os.listdir(tmp_path)) == ["checkpoint-000000.h5", "history.h5"]


def test_a_link_in_the_claims_place_is_not_followed(tmp_path):
    (tmp_path / "mine" / "thesis").mkdir(parents=True)
    (tmp_path / claim.CLAIMS).symlink_to(tmp_path / "mine")
    with pytest.raises(InputError, match="is not a directory"), create(tmp_path):
        pass
    assert (tmp_path / "mine" / "thesis").is_dir()


def test_a_colleague_may_remove_the_claim_in_a_groups_directory(tmp_path):
    tmp_path.chmod(0o2770)
    with create(tmp_path):
        folders = [tmp_path / claim.CLAIMS, *(tmp_path / claim.CLAIMS).iterdir()]
        assert [folder.stat().st_mode & 0o7777 for folder in folders] == [0o2770] * 2


def test_without_hard_links_a_new_name_is_given_and_a_taken_one_is_not(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", unsupported)
    for name in "first", "second":
        (tmp_path / name).write_text(name)
    storage.publish(tmp_path / "first", tmp_path / "name", may_replace=False)
    with pytest.raises(FileExistsError):
        storage.publish(tmp_path / "second", tmp_path / "name", may_replace=False)
    assert contents(tmp_path) == {"name": b"first", "second": b"second"}
