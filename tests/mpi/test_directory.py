"""The run directory, written and read back by all ranks."""

import math
import os
import resource
import tracemalloc
from time import sleep

import h5py
import numpy as np
import pytest
from mpi4py import MPI
from support.synthetic import (
    NAMES,
    contents,
    flip_a_bit,
    header_at,
    history_to,
    modes_of,
    points_of,
    wave,
    write,
)

from parkdv.dm.layout import ownership
from parkdv.runtime.errors import InputError, NumericsError, ParkdvError
from parkdv.runtime.ranks import agree
from parkdv.viewer import checkpoint
from parkdv.viewer.directory import RunDirectory
from parkdv.viewer.reader import open_run


def create(path, comm, overwrite=False):
    return RunDirectory.create(path, comm, overwrite, pytest.fail)


def reopen(path, comm, say=pytest.fail):
    return RunDirectory.reopen(path, comm, say)


def on_root(comm, work):
    comm.Barrier()
    with agree(comm):
        result = work() if comm.rank == 0 else None
    return comm.bcast(result)


def numbers(path):
    return sorted(int(file.name[11:17]) for file in path.glob("checkpoint-*.h5"))


def assert_reads_back(path, comm, size, shape):
    points = ownership(size, comm.size, comm.rank)
    rows = ownership(shape[0], comm.size, comm.rank)
    values, padded = np.empty(len(points)), np.zeros((len(rows), shape[1] + 2), complex)
    with reopen(path, comm) as directory:
        directory.newest_good()
        directory.read_points("eta", points, values)
        assert directory.read_spectrum("eta", rows, padded[:, :-2])
        assert not directory.read_spectrum("eta", rows, padded)
        assert not directory.read_spectrum("K", rows, padded[:, :-2])
    assert np.array_equal(values, wave(points_of(size)[points.start : points.stop], 0.5))
    assert np.array_equal(padded[:, :-2], modes_of(*shape)[rows.start : rows.stop])
    assert not padded[:, -2:].any()


@pytest.mark.parametrize(("size", "shape"), [(2, (1, 2)), (101, (7, 5))])
def test_any_rank_count_reads_what_another_wrote(comm, shared_path, monkeypatch, size, shape):
    # The small case leaves ranks with nothing, and the large gives them unequal numbers of pieces.
    monkeypatch.setattr(checkpoint, "PIECE", 25)
    with create(shared_path, comm) as directory:
        write(directory, comm, 0.5, size, shape)
    assert_reads_back(shared_path, comm, size, shape)
    on_root(comm, lambda: assert_reads_back(shared_path, MPI.COMM_SELF, size, shape))
    with h5py.File(shared_path / "checkpoint-000000.h5") as file:
        assert np.array_equal(file["x"], points_of(size))
        assert np.array_equal(file["eta"], wave(points_of(size), 0.5))


def test_no_write_nears_two_gigabytes_on_a_huge_grid():
    share, row = range(2**31, 2**32), 2 * 2**16
    for pieces in checkpoint.split(share), checkpoint.split(share, row):
        assert 8 * max(map(len, pieces)) < 2**30
        assert [piece.start for piece in pieces[1:]] == [piece.stop for piece in pieces[:-1]]
        assert (pieces[0].start, pieces[-1].stop) == (share.start, share.stop)


def test_the_header_comes_back_exactly(comm, shared_path):
    state = {"dt": 0.1 + 0.2, "tiny": 5e-324, "limit": math.inf, "wisdom": "(fftw é)\n" * 20_000}
    changes = {"state": state, "warnings": ["η wraps", "x" * 70_000], "options": {"o": "ü\udcff"}}
    with create(shared_path, comm) as directory:
        write(directory, comm, 1 / 3, **changes)
    with reopen(shared_path, comm) as directory:
        assert directory.newest_good() == header_at(1 / 3, **changes)


def test_fields_may_share_a_buffer_and_writing_copies_none(comm, shared_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "PIECE", 2**14)
    size = 2**18 * comm.size
    points = ownership(size, comm.size, comm.rank)
    buffer = np.empty(len(points))
    fields = {"J": lambda: buffer.fill(1) or buffer, "K": lambda: buffer.fill(2) or buffer}
    with create(shared_path, comm) as directory:
        tracemalloc.start()
        directory.write(header_at(0, size), fields, points, {}, range(0), history_to(0))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 3 * len(points)
    run = open_run(shared_path)
    assert (run.at(0).values == 1).all()
    assert (run.at(0, "K").values == 2).all()


def test_the_last_two_clock_checkpoints_stay_across_jobs(comm, shared_path):
    with create(shared_path, comm) as directory:
        for time, kept in (0, True), (1, False), (2, False), (3, True), (4, False):
            write(directory, comm, time, kept=kept)
    assert numbers(shared_path) == [0, 2, 3, 4]
    with reopen(shared_path, comm) as directory:
        directory.newest_good()
        write(directory, comm, 5, kept=False)
    assert numbers(shared_path) == [0, 3, 4, 5]


def test_an_extended_run_keeps_its_old_end_but_not_its_error_bars(comm, shared_path):
    with create(shared_path, comm) as directory:
        write(directory, comm, 0.7, kept=False, finished=True)
        directory.write_convergence({"field": 1e-7})
    assert open_run(shared_path).convergence == {"field": 1e-7}
    with reopen(shared_path, comm) as directory:
        directory.newest_good()
        assert directory.read_history(NAMES, 0.7).last_time == 0.5
        assert directory.read_history(NAMES, 0.5).last_time == 0.5
        for time in 0.7, 1, 2, 3:
            write(directory, comm, time, kept=False)
    assert numbers(shared_path) == [0, 2, 3]
    assert list(open_run(shared_path).times) == [0.7, 2, 3]
    assert not (shared_path / "convergence.json").exists()


@pytest.mark.parametrize("name", ["x", "eta", "extras/eta_spectrum", "extras/state"])
def test_a_damaged_checkpoint_is_skipped_and_set_aside(comm, shared_path, name):
    newest, said = shared_path / "checkpoint-000001.h5", []
    with create(shared_path, comm) as directory:
        write(directory, comm, 0, state={"long enough": 1})
        write(directory, comm, 1, state={"long enough": 1})
    evidence = on_root(comm, lambda: flip_a_bit(newest, name) or newest.read_bytes())
    with reopen(shared_path, comm, said.append) as directory:
        assert directory.newest_good().time == 0
        assert len(directory.read_history(NAMES, 0)) == 1
        write(directory, comm, 0.5)
    assert len(said) == 1
    assert f"checkpoint-000001.h5' is damaged: '{name}' fails its checksum" in said[0]
    assert list(open_run(shared_path).times) == [0, 0.5]
    assert newest.with_suffix(".h5.damaged").read_bytes() == evidence


def test_a_damaged_history_does_not_stop_a_resume(comm, shared_path):
    said = []
    with create(shared_path, comm) as directory:
        write(directory, comm, 1)
    on_root(comm, lambda: flip_a_bit(shared_path / "history.h5", "mass"))
    with reopen(shared_path, comm, said.append) as directory:
        directory.newest_good()
        assert len(directory.read_history(NAMES, 1)) == 0
        write(directory, comm, 2)
    assert "history.h5' is damaged" in said[0]
    assert (shared_path / "history.h5.damaged").exists()


def test_a_failed_write_leaves_the_directory_as_it_was(comm, shared_path):
    def infinite_at_the_end(x, time):
        return np.where(x == points_of(64)[-1], np.inf, x)

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with create(shared_path, comm) as directory:
        write(directory, comm, 1)
        before = on_root(comm, lambda: contents(shared_path))
        with pytest.raises(NumericsError, match="t = 1 it is no longer finite"):
            write(directory, comm, 1, function=infinite_at_the_end)
        # The first limit is below the arrays, on one rank. The second is met inside HDF5.
        for rank, limit, state in (comm.size - 1, 100, ""), (0, 30_000, "x" * 50_000):
            if comm.rank == rank:
                resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limits[1]))
            try:
                with pytest.raises(ParkdvError, match="ulimit -f"):
                    write(directory, comm, 2, state={"wisdom": state})
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert on_root(comm, lambda: contents(shared_path)) == before


def test_overwrite_removes_only_parkdvs_files_and_only_once_it_writes(comm, shared_path):
    own = "checkpoint-000007.h5.damaged", "checkpoint-000002.h5.0123abcd.partial"
    others = "notes.txt", "checkpoint-000001.h5.bak", "checkpoint-best.h5", "my-history.h5"
    with create(shared_path, comm) as directory:
        write(directory, comm, 0)
        write(directory, comm, 1)
    on_root(comm, lambda: [(shared_path / name).touch() for name in own + others])
    with pytest.raises(InputError, match="-overwrite"), create(shared_path, comm):
        pass
    with create(shared_path, comm, overwrite=True) as directory:
        assert on_root(comm, lambda: list(open_run(shared_path).times)) == [0, 1]
        write(directory, comm, 0.5)
    left = on_root(comm, lambda: set(os.listdir(shared_path)))
    assert left == {*others, "checkpoint-000000.h5", "history.h5"}


def test_overwrite_spares_a_foreign_file_of_the_same_name(comm, shared_path):
    on_root(comm, lambda: h5py.File(shared_path / "history.h5", "w").close())
    with pytest.raises(InputError, match="did not write it"), create(shared_path, comm, True):
        pass


def test_a_job_killed_in_its_first_write_blocks_no_new_run(comm, shared_path):
    first = shared_path / "checkpoint-000000.h5"
    with create(shared_path, comm) as directory:
        write(directory, comm, 0)
    on_root(comm, lambda: first.rename(f"{first}.0123abcd.partial"))
    with create(shared_path, comm) as directory:
        write(directory, comm, 0)
    assert on_root(comm, lambda: set(os.listdir(shared_path))) == {first.name, "history.h5"}


@pytest.mark.parametrize("name", ["with space, ü and 'quotes'", "12:30", "long" * 60])
def test_any_directory_name_will_do(comm, shared_path, name):
    with RunDirectory.create(shared_path / name, comm, False, print) as directory:
        write(directory, comm, 0)
    assert np.array_equal(open_run(shared_path / name).at(0).values, wave(points_of(64), 0))


def test_a_job_that_writes_nothing_leaves_no_directory(comm, shared_path):
    with create(shared_path / "new" / "run", comm):
        assert (shared_path / "new" / "run").is_dir()
        comm.Barrier()
    assert on_root(comm, lambda: os.listdir(shared_path)) == []


def test_a_slow_rank_does_not_take_a_failed_write_for_a_takeover(comm, shared_path, monkeypatch):
    def late_to_fail(*words):
        try:
            checkpoint.write_checkpoint(*words)
        finally:
            sleep(0.2 if comm.rank else 0)

    monkeypatch.setattr("parkdv.viewer.directory.write_checkpoint", late_to_fail)
    with pytest.raises(NumericsError), create(shared_path, comm) as directory:
        write(directory, comm, 0, function=lambda x, time: x + np.inf)
