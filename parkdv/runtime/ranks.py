"""Errors that reach every rank, so that a failure on one never leaves the others waiting."""

import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

import numpy as np
from mpi4py import MPI

from parkdv.runtime.errors import InputError, ParkdvError
from parkdv.runtime.failures import explained

__all__ = ["agree", "check_launcher", "ending_all_ranks"]

_PATIENCE = 3.0
"""The seconds for which a failed rank waits to learn whether the others have failed too."""

_MARK = "known_to_ranks"
"""An error's attribute for the number of ranks that raise it together."""

# The nearest launcher comes first: mpirun itself starts its daemons with srun.
_LAUNCHER_SIZES = "OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"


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
    first = comm.allreduce(comm.size if failure is None else comm.rank, MPI.MIN)
    if first < comm.size:
        _raise_everywhere(comm, first, failure)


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
        if failure is not None and getattr(failure, _MARK, 0) == comm.size:
            raise failure
        roll_call = private.Ibarrier()
        if failure is None:
            roll_call.Wait()
        elif not _completes(roll_call):
            _abort(private, failure)
        outcomes = private.allgather(None if failure is None else repr(failure))
        alike = len(set(outcomes)) == 1
        if alike and failure is not None and not isinstance(failure, OSError | MemoryError):
            setattr(failure, _MARK, comm.size)
            raise failure
        if any(outcomes):
            _raise_everywhere(private, [*map(bool, outcomes)].index(True), failure)
    finally:
        private.Free()


def check_alike(comm: MPI.Intracomm, settings: Mapping[str, Any]) -> None:
    """Refuse ranks that were given different problems. Collective.

    Arrays need agree only closely, since the processors of two nodes may round differently.
    """
    first = comm.bcast(settings)
    with agree(comm):
        for name, mine in settings.items():
            if isinstance(mine, np.ndarray):
                is_alike = np.abs(mine - first[name]).max() <= 1e-9 * np.abs(mine).max()
            else:
                is_alike = mine == first[name]
            if not is_alike:
                raise InputError(
                    f"ranks 0 and {comm.rank} differ in {name}, but they share one run. Give all "
                    "the same, or pass comm=MPI.COMM_SELF for a run on each rank."
                )


def check_launcher(comm: MPI.Intracomm) -> None:
    """Refuse to run as one of several processes that each believe that they are alone."""
    name = next((name for name in _LAUNCHER_SIZES if name in os.environ), None)
    if name is None or max(comm.size, MPI.COMM_WORLD.size) > 1:
        return
    started = os.environ[name].strip()
    if started.isdecimal() and int(started) > 1:
        library = MPI.Get_library_version().strip("\0").splitlines()[0].partition(",")[0]
        raise InputError(
            f"the launcher started {started} processes ({name}), but each is rank 0 of 1, so it "
            f"belongs to another MPI than mpi4py's, which is {' '.join(library.split())}. Use "
            "that MPI's own mpirun, or srun --mpi=pmix; parkdv doctor shows what is in use."
        )


def _explained(error: BaseException, comm: MPI.Intracomm) -> ParkdvError:
    return explained(error, comm.rank if comm.size > 1 else None)


def _raise_everywhere(comm: MPI.Intracomm, root: int, failure: BaseException | None) -> NoReturn:
    mine = None if failure is None else _explained(failure, comm)
    error: ParkdvError = comm.bcast(mine, root)
    setattr(error, _MARK, comm.size)
    raise error from failure


def _completes(request: MPI.Request) -> bool:
    deadline = time.monotonic() + _PATIENCE
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


def _abort(comm: MPI.Intracomm, failure: BaseException) -> NoReturn:
    """End the job. Of the ranks that come here, only the lowest speaks."""
    notices = [comm.Isend(b"", rank) for rank in range(comm.rank + 1, comm.size)]
    deadline = time.monotonic() + _PATIENCE / 6
    while time.monotonic() < deadline:
        MPI.Request.Testall(notices)
        if comm.Iprobe():
            time.sleep(3 * _PATIENCE)
        time.sleep(0.001)
    error = _explained(failure, comm)
    try:
        sys.stderr.write(f"parkdv: {error}\n")
        sys.stderr.flush()
        sys.stdout.flush()
    finally:
        comm.Abort(error.exit_status)
