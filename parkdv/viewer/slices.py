"""A checkpoint's field, read a slice at a time, so that a new run can start from a huge one."""

import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.viewer import hdf5
from parkdv.viewer.datasets import Flaw
from parkdv.viewer.format import read_header
from parkdv.viewer.stored import StoredCheckpoint

_SLICE = 2**18  # values, or 2 MiB


def is_checkpoint(path: Path) -> bool:
    """Whether parkdv has marked this HDF5 file as a checkpoint."""
    with suppress(hdf5.ForeignError), hdf5.reading(path, "checkpoint"):
        return True
    return False


class SlicedField:
    """The first field of a checkpoint. Nothing here is collective.

    `values` verifies nothing. The caller shares out `pieces` among its ranks, for `verify`.
    """

    def __init__(self, path: Path) -> None:
        try:
            self._checkpoint = StoredCheckpoint.open(path)
        except FileNotFoundError:
            raise InputError(f"{hdf5.named(path)} has been removed. Give its run.") from None
        self.name = self._checkpoint.fields[0]
        with self._checkpoint.reopened() as file:
            self.header = self._checkpoint.header
            # A sound field stays readable beside a damaged state.
            with suppress(Flaw):
                self.header = read_header(file, with_state=True)[0]
            if hdf5.dataset(file, self.name).shape != (self.header.size,):
                raise Flaw("its field does not fit its grid")
            self.pieces = hdf5.pieces(file, self.name, self.header.size)

    def x(self, points: slice) -> FloatArray:
        return self.header.x(range(self.header.size)[points])

    def values(self, points: slice) -> FloatArray:
        with self._checkpoint.reopened() as file:
            return np.asarray(hdf5.dataset(file, self.name)[points])

    def verify(self, piece: hdf5.Piece) -> None:
        """Refuse a piece that fails its checksum."""
        with self._checkpoint.reopened() as file:
            source, crc = hdf5.dataset(file, self.name), 0
            for first in range(piece.start, piece.stop, _SLICE):
                crc = zlib.crc32(source[first : min(first + _SLICE, piece.stop)].data, crc)
            if crc != piece.crc:
                raise Flaw(f"{self.name!r} fails its checksum")
