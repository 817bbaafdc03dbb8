"""The two ways for every rank's values to reach a file whose datasets are laid out already."""

import os
from pathlib import Path

import h5py
import numpy as np
from mpi4py import MPI

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import ParkdvError
from parkdv.runtime.ranks import agree
from parkdv.viewer import storage
from parkdv.viewer.hdf5 import named

_LONGEST_PATH = 190
"""In bytes. Open MPI 4 copies a file's path, and more, into buffers of 256."""


def why_not_parallel(directory: Path) -> str | None:
    """What keeps MPI-IO from writing in this directory, if anything does."""
    if not h5py.get_config().mpi:
        return "this h5py is serial (parkdv doctor says how to build a parallel one)"
    if len(os.fsencode(directory)) > _LONGEST_PATH or ":" in os.fspath(directory):
        return "MPI-IO fails on a path that is very long or has a colon"
    return None


class Parallel:
    """Collective writes through h5py's mpio driver. Every call is collective."""

    def __init__(self, path: Path, comm: MPI.Intracomm) -> None:
        self._path = path
        self._file = h5py.File(path, "r+", driver="mpio", comm=comm, libver=("v108", "v108"))
        self._transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
        self._transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)

    def write(self, name: str, start: int, values: FloatArray) -> None:
        target = self._file[name].id
        there, here = target.get_space(), h5py.h5s.create_simple((max(1, len(values)),))
        if len(values):
            there.select_hyperslab((start,), (len(values),))
        else:
            # h5py's own slicing would skip the call, and the other ranks would wait for ever.
            there.select_none()
            here.select_none()
            values = np.zeros(1)
        try:
            target.write(here, there, values, dxpl=self._transfer)
        except OSError as error:
            raise ParkdvError(
                f"MPI-IO could not write to {named(self._path.parent)}. Check its free space and "
                "your quota. Earlier checkpoints are unharmed."
            ) from error

    def close(self) -> None:
        self._file.close()


class Streamed:
    """Each rank in turn sends a piece to rank 0, which writes it. Every call is collective."""

    def __init__(self, path: Path, comm: MPI.Intracomm, offsets: dict[str, int]) -> None:
        self._path, self._comm, self._offsets = path, comm, offsets
        self._failure: OSError | None = None

    def write(self, name: str, start: int, values: FloatArray) -> None:
        comm = self._comm
        pieces = comm.gather((start, len(values))) or []
        if comm.rank:
            comm.Ssend(values, 0)
        for rank, (start, count) in enumerate(pieces):
            if rank:
                values = np.empty(count)
                comm.Recv(values, rank)
            self._put(self._offsets[name] + 8 * start, values)

    def _put(self, offset: int, values: FloatArray) -> None:
        # Rank 0 must go on receiving after a failure, or the senders would wait for ever.
        if self._failure is None:
            try:
                storage.write_at(self._path, offset, values.data)
            except OSError as error:
                self._failure = error

    def close(self) -> None:
        with agree(self._comm):
            if self._failure:
                raise self._failure
