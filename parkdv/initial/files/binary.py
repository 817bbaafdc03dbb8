"""Tables in .npy and HDF5 files, and other runs' checkpoints. Only slices are ever read."""

import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np

from parkdv.initial.table import BLOCK, Column, Communicator, Table, share
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.viewer.datasets import FORMAT_VERSION, Flaw, is_marked, plain_dataset

_SAVE = "Write it by numpy.save(path, numpy.column_stack([x, eta]))."


def read_npy(path: str, name: str) -> Table:
    """An array of shape (N, 2) or (2, N), or records with fields x and eta. Never a pickle."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # the kind depends on where the damage is
        raise InputError(
            f"{name} is damaged or holds Python objects ({quoted(error, 100)}). {_SAVE}"
        ) from None
    if {"x", "eta"} <= set(array.dtype.names or ()):
        x, eta = array["x"], array["eta"]
    elif array.ndim == 2 and 2 in array.shape:
        x, eta = array.T if array.shape[1] == 2 else array
    else:
        raise InputError(
            f"{name} has shape {array.shape}, but a table has shape (N, 2) or (2, N). {_SAVE}"
        )
    return _table(name, _column(name, x, x.__getitem__), _column(name, eta, eta.__getitem__))


def read_hdf5(path: str, name: str, comm: Communicator | None) -> Table:
    """The datasets x and eta. Collective: the ranks share the checksums of a checkpoint."""

    def column(file: h5py.File, key: str) -> Column:
        def read(where: Any) -> Any:
            with _opened(path, name) as again:
                return again[key][where]

        return _column(name, plain_dataset(file, key), read)

    with _opened(path, name) as file:
        is_checkpoint = is_marked(file, "checkpoint")
        if is_checkpoint and file.attrs["format_version"] > FORMAT_VERSION:
            raise InputError(f"{name} has a newer format than this parkdv reads. Upgrade parkdv.")
        if is_checkpoint and "J" in file:
            raise InputError(f"{name} is from a j run, which has no η. Give a bkdv run.")
        if not {"x", "eta"} <= set(file):
            raise InputError(
                f"{name} needs datasets x and eta at its top level, and has "
                f"{quoted(', '.join(file)) if len(file) else 'nothing'}. Give them those names."
            )
        table = _table(name, column(file, "x"), column(file, "eta"))
        if not is_checkpoint:
            return table
        table = table._replace(time=float(file.attrs["time"]))
        pieces = plain_dataset(file, "extras/eta_crc32")[()].tolist()
        pieces = [(int(start), int(stop), crc) for start, stop, crc in pieces]
    if not all(share(lambda piece: _is_intact(table.eta, *piece), pieces, comm)):
        raise InputError(f"{name} is damaged: η fails its checksum. Give another checkpoint.")
    return table


def checkpoints(directory: str) -> list[str]:
    """The paths of a run's checkpoints, the newest first."""
    try:
        matches = [re.fullmatch(r"checkpoint-([0-9]+)\.h5", n) for n in os.listdir(directory)]
    except OSError as error:
        raise InputError(f"cannot read {quoted(directory, 200)}: {error.strerror}.") from None
    newest_first = sorted(filter(None, matches), key=lambda match: -int(match[1]))
    return [os.path.join(directory, match[0]) for match in newest_first]


@contextmanager
def _opened(path: str, name: str) -> Iterator[h5py.File]:
    try:
        # Through a stream HDF5 takes no lock, so a run that is still going is not disturbed.
        with open(path, "rb") as stream, h5py.File(stream, "r") as file:
            yield file
    except InputError:
        raise
    except Flaw as flaw:
        raise InputError(f"{name} cannot be used: {flaw}. Save it as a plain dataset.") from None
    except Exception as error:  # the kind depends on where the damage is
        raise InputError(
            f"{name} is damaged or cut short ({quoted(error, 100)}). Give a sound copy."
        ) from None


def _is_intact(eta: Column, start: int, stop: int, expected: int) -> bool:
    piece, crc = eta.part(slice(start, stop)), 0
    for first in range(0, len(piece), BLOCK):
        crc = zlib.crc32(piece[first : first + BLOCK].data, crc)
    return crc == expected


def _table(name: str, x: Column, eta: Column) -> Table:
    if len(x) != len(eta):
        raise InputError(f"{name} has {len(x)} values of x and {len(eta)} of η. Make them match.")
    return Table(name, x, eta, lambda row: f"index {row}")


def _column(name: str, data: Any, select: Callable[[Any], Any]) -> Column:
    shape: tuple[int, ...] = data.shape or ()
    if data.dtype.kind not in "iuf":
        raise InputError(f"{name} holds values of type {quoted(data.dtype)}. Give real numbers.")
    # MATLAB has no vectors, only matrices of one row or one column.
    if not (len(shape) == 1 or (len(shape) == 2 and 1 in shape)):
        raise InputError(f"{name} holds an array of shape {shape}. Give one value for each point.")
    in_a_row = len(shape) == 2 and shape[0] == 1

    def read(rows: slice) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.array(select((0, rows) if in_a_row else rows), np.float64).ravel()

    return Column(read, range(shape[in_a_row]))
