"""Errors that reach every rank, so that a failure on one never leaves the others waiting."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

from mpi4py import MPI

from parkdv.runtime import launcher, startup
from parkdv.runtime.errors import InputError, ParkdvError
from parkdv.runtime.failures import explained, mark_raised_by, place, ranks_raising

__all__ = ["agree", "check_launcher", "ending_all_ranks"]

_ROLL_CALL_SECONDS = 3.0
"""How long a failed rank waits to learn whether the others have failed too."""

_NOTICE_SECONDS = 0.5
"""How long a rank that is about to abort waits to hear of a lower one that will."""

_ROUNDING = 1e-9
"""The relative difference up to which two ranks' arrays are alike: far above rounding errors."""


@contextmanager
def agree(comm: MPI.Intracomm) -> Iterator[None]:
    """If the block raises on any rank, raise one parkdv error on all. Collective.

    The block itself must not be collective: a rank that has left it would not be there to answer.
    """
    failure = None
    try:
        yield
    except Exception as error:
        failure = error
    if comm.allreduce(failure is not None, MPI.LOR):
        _raise_everywhere(comm, failure)


@contextmanager
def ending_all_ranks(comm: MPI.Intracomm) -> Iterator[None]:
    """Let no exception in a block of collective calls hang the job. Collective.

    If every rank leaves the block, all raise. If some are stuck in it, waiting for one that has
    failed, that one prints its message and aborts the job with the error's exit status.
    """
    # The others may be inside any call on `comm`, so the roll call needs its own communicator.
    private = comm.Dup()
    failure = None
    try:
        yield
    except BaseException as error:
        failure = error
    try:
        if failure is not None and 1 < comm.size == ranks_raising(failure):
            raise failure
        roll_call = private.Ibarrier()
        if failure is None:
            roll_call.Wait()
        elif not _completes(roll_call):
            _abort(private, failure)
        outcomes = private.allgather(None if failure is None else repr(failure))
        alike = len(set(outcomes)) == 1
        if alike and failure is not None and not isinstance(failure, OSError | MemoryError):
            mark_raised_by(comm.size, failure)
            raise failure
        if any(outcomes):
            _raise_everywhere(private, failure)
    finally:
        private.Free()


def check_alike(comm: MPI.Intracomm, settings: Mapping[str, Any]) -> None:
    """Refuse ranks that were given different problems. Collective.

    Arrays need agree only closely, since the processors of two nodes may round differently.
    """
    import numpy as np  # not above, since this module must be able to report that it is missing

    first = comm.bcast(settings)
    with agree(comm):
        for name, mine in settings.items():
            if isinstance(mine, np.ndarray):
                is_alike = np.abs(mine - first[name]).max() <= _ROUNDING * np.abs(mine).max()
            else:
                is_alike = mine == first[name]
            if not is_alike:
                raise InputError(
                    f"ranks 0 and {comm.rank} differ in {name}, but they share one run. Give all "
                    "the same, or pass comm=MPI.COMM_SELF for a run on each rank."
                )


def check_launcher(comm: MPI.Intracomm) -> None:
    """Refuse to run as one of several processes that each believe that they are alone."""
    started, name = launcher.started()
    if started > 1 and max(comm.size, MPI.COMM_WORLD.size) == 1:
        library = MPI.Get_library_version().strip("\0").splitlines()[0].partition(",")[0]
        raise InputError(
            f"the launcher started {started} processes ({name}), but each is rank 0 of 1, so it "
            f"belongs to another MPI than mpi4py's, which is {' '.join(library.split())}. Use "
            "that MPI's own mpirun, or srun --mpi=pmix; parkdv doctor shows what is in use."
        )


def _raise_everywhere(comm: MPI.Intracomm, failure: BaseException | None) -> NoReturn:
    """Raise the failure of the lowest rank that has one. Collective."""
    failed, hosts = zip(*comm.allgather((failure is not None, os.uname().nodename)), strict=True)
    first = failed.index(True)
    error = None
    if failure is not None and comm.rank == first:
        # Bad input needs no place, if all ranks found it or rank 0 looked on their behalf.
        is_general = all(failed) or (first == 0 and len(set(hosts)) == 1)
        is_plain = comm.size == 1 or (is_general and isinstance(failure, ParkdvError))
        error = explained(failure, "" if is_plain else place(first))
    shared: ParkdvError = comm.bcast(error, first)
    mark_raised_by(comm.size, shared)
    raise shared from failure


def _completes(request: MPI.Request) -> bool:
    deadline = time.monotonic() + _ROLL_CALL_SECONDS
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


def _abort(comm: MPI.Intracomm, failure: BaseException) -> NoReturn:
    """End the job. Of the ranks that come here, only the lowest speaks."""
    notices = [comm.Isend(b"", rank) for rank in range(comm.rank + 1, comm.size)]
    deadline = time.monotonic() + _NOTICE_SECONDS
    while time.monotonic() < deadline:
        MPI.Request.Testall(notices)
        if comm.Iprobe():
            time.sleep(3 * _ROLL_CALL_SECONDS)  # the lower rank ends the job long before this
        time.sleep(0.001)
    startup.abort(comm, failure)
