"""Writing and verifying one checkpoint file, with the work shared by all ranks.

Rank 0 lays the file out alone and claims its space. All ranks then fill it, a piece at a time.
"""

import math
import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from mpi4py import MPI

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError, NumericsError, ParkdvError
from parkdv.runtime.ranks import agree
from parkdv.viewer import hdf5, sinks, storage
from parkdv.viewer.format import Header, read_header, slope_of, spectrum_of, write_header

PIECE = 2**19
"""The values in one write: little memory, and far below MPI-IO's limit of 2 GB."""

Source = Callable[[range], FloatArray]
"""This rank's values in a range of a dataset."""


@dataclass(frozen=True)
class _Array:
    """One dataset: the pieces that each rank writes, and a collective call for their source."""

    name: str
    pieces: list[list[range]]
    source: Callable[[], Source]

    @property
    def size(self) -> int:
        return sum(len(piece) for share in self.pieces for piece in share)


def split(share: range, unit: int = 1) -> list[range]:
    """Cut a range into pieces of whole units."""
    step = max(1, PIECE // unit) * unit
    return [share[start : start + step] for start in range(0, len(share), step)]


def check_shared(is_seen: bool, directory: Path, comm: MPI.Intracomm) -> None:
    """Refuse a directory unless every rank has seen what rank 0 made. Collective."""
    with agree(comm):
        if not is_seen:
            raise InputError(
                f"rank {comm.rank} cannot see what rank 0 writes in {hdf5.named(directory)}. Give "
                "every rank the same directory, on a file system that all nodes share."
            )


def write_checkpoint(
    path: Path,
    comm: MPI.Intracomm,
    header: Header,
    fields: Mapping[str, Callable[[], FloatArray]],
    points: range,
    spectra: Mapping[str, ComplexArray],
    rows: range,
) -> None:
    """Write a new file, flush it and read it back. Collective."""
    shares = [split(share) for share in comm.allgather(points)]
    arrays = [_Array("x", shares, lambda: header.x)]
    arrays += [_field(name, values, points, shares) for name, values in fields.items()]
    arrays += [_spectrum(name, modes, rows, comm) for name, modes in spectra.items()]

    offsets: dict[str, int] = {}
    with agree(comm), storage.blaming(path.parent):
        storage.check_size_limit(8 * sum(array.size for array in arrays))
        if comm.rank == 0:
            offsets = _lay_out(path, header, list(fields), arrays, spectra)
            storage.reserve(path)

    # A directory of this name may exist on every node and yet not be shared. MPI-IO would hang.
    check_shared(path.exists(), path.parent, comm)
    parallel = comm.size > 1 and not sinks.why_not_parallel(path.parent)
    sink = sinks.Parallel(path, comm) if parallel else sinks.Streamed(path, comm, offsets)
    try:
        tables = {array.name: _fill(sink, array, comm, header.time) for array in arrays}
    except NumericsError:
        sink.close()
        raise
    sink.close()

    with agree(comm), storage.blaming(path.parent):
        if comm.rank == 0:
            for name, table in tables.items():
                storage.write_at(path, offsets[hdf5.table_of(name)], np.array(table, "<i8").data)
    _flush_and_read_back(path, comm)


def _flush_and_read_back(path: Path, comm: MPI.Intracomm) -> None:
    """MPI-IO can lose a write without a word, and an older checkpoint is about to be removed."""
    # The check costs no time while the disk is busy. Each node has its own cache to flush.
    with ThreadPoolExecutor(1) as pool:
        flushed = pool.submit(storage.flush, path)
        try:
            verify(path, comm)
        except hdf5.DamagedError as error:
            raise ParkdvError(
                f"a checkpoint in {hdf5.named(path.parent)} did not read back as it was written. "
                "Check the disk's free space and your quota. Earlier checkpoints are unharmed."
            ) from error
        with agree(comm), storage.blaming(path.parent):
            flushed.result()


def verify(path: Path, comm: MPI.Intracomm) -> Header:
    """The header of a checkpoint that passes all its checksums, or a DamagedError. Collective."""
    with agree(comm), hdf5.reading(path, "checkpoint") as file:
        header, fields = read_header(file, with_state=True)
        spectra = map(spectrum_of, [*fields, *map(slope_of, fields)])
        copies = [name for name in spectra if hdf5.holds(file, name)]
        for name in "x", *fields, *copies:
            source = hdf5.dataset(file, name)
            pieces = hdf5.pieces(file, name, len(source) if name in copies else header.size)
            buffer = np.empty(max(piece.stop - piece.start for piece in pieces))
            # Neighbouring pieces go together, as they were written: they may still be in memory.
            first, last = (len(pieces) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
            for piece in pieces[first:last]:
                hdf5.read_piece(source, piece, buffer[: piece.stop - piece.start])
    return header


def _field(
    name: str, compute: Callable[[], FloatArray], points: range, shares: list[list[range]]
) -> _Array:
    def source() -> Source:
        values = compute().reshape(len(points))
        return lambda piece: values[piece.start - points.start : piece.stop - points.start]

    return _Array(name, shares, source)


def _spectrum(name: str, modes: ComplexArray, rows: range, comm: MPI.Intracomm) -> _Array:
    width = 2 * modes.shape[1]

    def source(piece: range) -> FloatArray:
        part = modes[piece.start // width - rows.start : piece.stop // width - rows.start]
        return np.ascontiguousarray(part).reshape(-1).view(np.float64)

    shares = comm.allgather(range(rows.start * width, rows.stop * width))
    return _Array(spectrum_of(name), [split(share, width) for share in shares], lambda: source)


def _lay_out(
    path: Path,
    header: Header,
    fields: list[str],
    arrays: list[_Array],
    spectra: Mapping[str, ComplexArray],
) -> dict[str, int]:
    """Write all but the arrays and their checksums, and return where in the file those go."""
    offsets = {}
    with hdf5.creating(path, "checkpoint") as file:
        write_header(file, header, fields)
        for array in arrays:
            table = hdf5.table_of(array.name), (sum(map(len, array.pieces)), 3), "<i8"
            for name, shape, dtype in table, (array.name, (array.size,), "<f8"):
                plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                plist.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                offsets[name] = file.create_dataset(name, shape, dtype, dcpl=plist).id.get_offset()
        for name, modes in spectra.items():
            file[spectrum_of(name)].attrs["columns"] = modes.shape[1]
        hdf5.attach_scale(file, "x", fields)
    return offsets


def _fill(
    sink: sinks.Parallel | sinks.Streamed, array: _Array, comm: MPI.Intracomm, time: float
) -> list[hdf5.Piece]:
    """Write one dataset, and return its checksums. Collective."""
    source, mine = array.source(), array.pieces[comm.rank]
    table, finite = [], True
    for turn in range(max(map(len, array.pieces))):
        start, values = 0, np.empty(0)
        if turn < len(mine):
            start, values = mine[turn].start, np.ascontiguousarray(source(mine[turn]), "<f8")
            finite = finite and math.isfinite(values.min()) and math.isfinite(values.max())
            table.append(hdf5.Piece(start, mine[turn].stop, zlib.crc32(values.data)))
        sink.write(array.name, start, values)
    if not comm.allreduce(finite, MPI.LAND):
        raise NumericsError(
            f"the solution has blown up: at t = {time:.10g} it is no longer finite. Earlier "
            "checkpoints are unharmed. Use a smaller -ts_dt or -ts_rtol, or a finer grid."
        )
    return sorted(piece for share in comm.allgather(table) for piece in share)
