"""An error on any rank becomes the same error on all."""

import errno
import os

import numpy as np
import pytest
from mpi4py import MPI

import parkdv
from parkdv.runtime.errors import InputError, NumericsError, ParkdvError
from parkdv.runtime.ranks import agree, check_launcher, ending_all_ranks


@pytest.mark.parametrize("guard", [agree, ending_all_ranks])
@pytest.mark.parametrize(
    ("error", "kind", "words"),
    [
        (lambda: NumericsError("it blew up"), NumericsError, "^it blew up"),
        (
            lambda: OSError(errno.ENOSPC, "No space left", "a/b"),
            ParkdvError,
            "'a/b'.*free some space",
        ),
        (MemoryError, ParkdvError, "memory ran out.*more nodes"),
    ],
)
def test_the_last_ranks_error_is_raised_on_all(comm, guard, error, kind, words):
    with pytest.raises(kind, match=words) as caught, guard(comm):
        if comm.rank == comm.size - 1:
            raise error()
    assert len(set(comm.allgather(str(caught.value)))) == 1
    place = f"on rank {comm.size - 1}, host {os.uname().nodename}"
    assert (place in str(caught.value)) == (comm.size > 1)


def test_of_different_errors_the_lowest_ranks_is_raised(comm):
    with pytest.raises(InputError, match=r"^rank 0$"), ending_all_ranks(comm), agree(comm):
        raise InputError(f"rank {comm.rank}")


def test_an_error_that_only_a_part_of_the_ranks_agreed_on_reaches_the_rest(comm):
    with pytest.raises(InputError, match="alone"), ending_all_ranks(comm), agree(MPI.COMM_SELF):
        if comm.rank == 0:
            raise InputError("alone")


def test_an_unforeseen_error_names_its_kind_and_its_line(comm):
    with pytest.raises(ParkdvError, match=r"KeyError.*test_agreement.py, line"), agree(comm):
        if comm.rank == 0:
            raise KeyError("eta")


def test_a_callers_own_exception_on_all_ranks_passes_unchanged(comm):
    with pytest.raises(ZeroDivisionError), ending_all_ranks(comm):
        comm.allreduce(1) / 0


def test_a_part_of_the_world_is_not_taken_for_a_wrong_launcher(comm, monkeypatch):
    alone = comm.Split(comm.rank)
    check_launcher(alone)
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "4")
    if comm.size == 1:
        with pytest.raises(InputError, match="another MPI"):
            check_launcher(alone)
    else:
        check_launcher(alone)
    alone.Free()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("eps", lambda rank: 0.1 + rank),
        ("perturbation", lambda rank: lambda k: -(1 + rank) * k * k),
        ("initial", lambda rank: lambda x: (1 + rank) * np.exp(-x * x)),
    ],
)
def test_ranks_that_were_given_different_problems_are_refused(comm, tmp_path, name, value):
    path = comm.bcast(tmp_path) / "run"
    options = {name: value(comm.rank), "o": path, "ts_max_steps": 0, "quiet": comm.rank > 0}
    if comm.size == 1:
        assert parkdv.solve("bkdv", comm, **options).times.tolist() == [0]
        return
    with pytest.raises(InputError, match=f"0 and 1 differ in {name}.*COMM_SELF"):
        parkdv.solve("bkdv", comm, **options)
    assert not path.exists()
