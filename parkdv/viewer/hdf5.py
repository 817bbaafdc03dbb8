"""What checkpoints and the history share: a format mark, checksums, and wary reading.

A file that is read may be damaged or hostile. Nothing here follows a link out of it, loads a filter
plug-in or unpickles, and every failure becomes an InputError.
"""

import io
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from parkdv.runtime.errors import InputError, ParkdvError
from parkdv.runtime.text import quoted
from parkdv.viewer.datasets import FORMAT_VERSION, Flaw, is_marked, plain_dataset

EXTRAS = "extras"
"""The group for all that is not a function of the file's one coordinate."""


class DamagedError(InputError):
    """A file that fails its checksums, or that HDF5 cannot read."""


class ForeignError(InputError):
    """A sound HDF5 file that parkdv did not write."""


class Piece(NamedTuple):
    """The values start ≤ i < stop of a dataset, and the CRC-32 of their bytes."""

    start: int
    stop: int
    crc: int


def named(path: Path) -> str:
    return quoted(path, 300)


def table_of(name: str) -> str:
    """Where the pieces of a dataset are listed."""
    return f"{EXTRAS}/{name.rpartition('/')[2]}_crc32"


class _Forgiving(io.FileIO):
    """A file that keeps a failure to write for later: HDF5 can crash once a write has failed."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


@contextmanager
def creating(path: Path, kind: str) -> Iterator[h5py.File]:
    """A new file, marked as parkdv's file of that kind."""
    with _Forgiving(path, "x+") as stream:
        # The 1.8 layout is the first with checksums on HDF5's own metadata, and all tools read it.
        with h5py.File(stream, "w", libver=("v108", "v108")) as file:
            file.attrs["format"] = np.bytes_(f"parkdv {kind}")
            file.attrs["format_version"] = FORMAT_VERSION
            yield file
        if stream.failure:
            raise OSError(stream.failure.errno, stream.failure.strerror, os.fspath(path))


def store(file: h5py.File, name: str, values: NDArray[Any]) -> None:
    """Write a whole dataset as one piece."""
    file[name] = values
    file[table_of(name)] = np.array([Piece(0, len(values), zlib.crc32(values.data))], "<i8")


def attach_scale(file: h5py.File, coordinate: str, names: list[str]) -> None:
    """Make one dataset the coordinate of others, as netCDF and xarray expect."""
    file[coordinate].make_scale(coordinate)
    for name in names:
        file[name].dims[0].attach_scale(file[coordinate])


def open_stream(path: Path) -> BinaryIO:
    """Open a file for `reading`. A missing one raises FileNotFoundError: it may have rolled."""
    try:
        if stat.S_ISREG(path.stat().st_mode):
            return path.open("rb")
    except FileNotFoundError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {named(path)}: {error.strerror}. Check it.") from None
    raise InputError(f"{named(path)} is not a regular file. Give a run directory or a checkpoint.")


@contextmanager
def reading(path: Path, kind: str, stream: BinaryIO | None = None) -> Iterator[h5py.File]:
    """One of parkdv's files, through `stream` if it is open already. No lock is taken or heeded."""
    source = stream or open_stream(path)
    try:
        with h5py.File(source, "r") as file:
            _check_mark(file, path, kind)
            yield file
    except (ParkdvError, MemoryError):
        raise
    except Exception as error:  # h5py turns HDF5's errors into nearly every built-in kind
        reason = str(error) if isinstance(error, Flaw) else "it cannot be read as HDF5"
        raise DamagedError(f"{named(path)} is damaged: {reason}.") from error
    finally:
        if stream is None:
            source.close()


def _check_mark(file: h5py.File, path: Path, kind: str) -> None:
    if not is_marked(file, kind):
        raise ForeignError(
            f"{named(path)} is an HDF5 file, but not a parkdv {kind}. Give a run directory or a "
            "checkpoint, and keep other files under other names."
        )
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{named(path)} has format version {version}, which is newer than the "
            f"{FORMAT_VERSION} that this parkdv reads. Upgrade parkdv."
        )


def holds(file: h5py.File, name: str) -> bool:
    """Whether there is such a dataset in the extras. Unlike `in`, it follows no link."""
    if not isinstance(file.get(EXTRAS, getlink=True), h5py.HardLink):
        raise Flaw(f"it has no group {EXTRAS!r}")
    return bool(file.id.links.exists(name.encode()))


def dataset(file: h5py.File, name: str, dtype: str = "<f8") -> h5py.Dataset:
    """A dataset of that type whose values are all in this file."""
    item = plain_dataset(file, name)
    if item.dtype != dtype:
        raise Flaw(f"{quoted(name)} has the wrong type")
    return item


def pieces(file: h5py.File, name: str, size: int) -> list[Piece]:
    """The pieces of a dataset, which must cover its `size` values."""
    found = [Piece(*row) for row in dataset(file, table_of(name), "<i8")[()].tolist()]
    if [0, *(piece.stop for piece in found)] != [*(piece.start for piece in found), size]:
        raise Flaw(f"the checksums of {quoted(name)} do not cover it")
    return found


def read_piece(source: h5py.Dataset, piece: Piece, out: NDArray[Any]) -> None:
    if len(out):
        source.read_direct(out, np.s_[piece.start : piece.stop])
    if zlib.crc32(out.data) != piece.crc:
        raise Flaw(f"{quoted(source.name[1:])} fails its checksum")


def load(file: h5py.File, name: str, dtype: str = "<f8") -> NDArray[Any]:
    """A whole dataset, verified."""
    source = dataset(file, name, dtype)
    parts = pieces(file, name, len(source))
    values = np.empty(len(source), dtype)
    for piece in parts:
        read_piece(source, piece, values[piece.start : piece.stop])
    return values
