"""One checkpoint on disk, read by one process while its run may still be going."""

import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import h5py

from parkdv.options.table import TABLE
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.viewer import hdf5
from parkdv.viewer.datasets import Flaw
from parkdv.viewer.format import Header, read_header

REPAIR = "Restore it from a copy, or use another time; parkdv resume redoes a damaged last one."


@dataclass
class StoredCheckpoint:
    """A checkpoint whose header has been read. Its fields are read and verified on demand."""

    path: Path
    header: Header
    fields: tuple[str, ...]
    # One that may roll away is held open, which keeps it readable after it has been removed.
    stream: BinaryIO | None = None

    @classmethod
    def open(cls, path: Path) -> "StoredCheckpoint":
        stream = hdf5.open_stream(path)
        checkpoint = None
        try:
            with hdf5.reading(path, "checkpoint", stream) as file:
                checkpoint = cls(path.absolute(), *read_header(file))
        finally:
            if checkpoint is None or checkpoint.header.kept:
                stream.close()
            else:
                checkpoint.stream = stream
                weakref.finalize(checkpoint, stream.close)
        return checkpoint

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredCheckpoint, (self.path, self.header, self.fields)

    @contextmanager
    def reopened(self) -> Iterator[h5py.File]:
        """The file, provided that it still belongs to the run that was opened."""
        with (
            suppress(FileNotFoundError),
            hdf5.reading(self.path, "checkpoint", self.stream) as file,
        ):
            if _identity(read_header(file)[0]) == _identity(self.header):
                yield file
                return
        raise InputError(
            f"{hdf5.named(self.path)} has been removed or replaced since the run was opened. "
            "Open the run again."
        )

    def load(self, name: str) -> tuple[Header, FloatArray]:
        """The header, with its state unless that is damaged, and the values of one field."""
        try:
            with self.reopened() as file:
                header, values = read_header(file)[0], hdf5.load(file, name)
                # A sound field stays readable beside a damaged state.
                with suppress(Flaw):
                    header = read_header(file, with_state=True)[0]
                if len(values) != header.size:
                    raise Flaw(f"{quoted(name)} does not fit its grid")
        except hdf5.DamagedError as error:
            raise InputError(f"{error} {REPAIR}") from None
        return header, values


def _identity(header: Header) -> tuple[object, ...]:
    """What stays the same when a resumed run writes a checkpoint again."""
    physics = {name: header.options.get(name) for name in TABLE if TABLE[name].resume == "fixed"}
    return header.problem, header.time, header.step, physics
