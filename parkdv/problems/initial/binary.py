"""Tables in .npy and HDF5 files, and other runs' checkpoints. Only slices are ever read."""

import os
import re
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from parkdv.problems.initial.table import Column, Table
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

# What HDF5 and numpy raise on a damaged file depends on where the damage is.
_DAMAGE = Exception


def read_npy(path: str, name: str) -> Table:
    """An array of shape (N, 2) or (2, N), or records with fields x and eta. Never a pickle."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except _DAMAGE as error:
        raise InputError(
            f"{name} is damaged or holds Python objects ({quoted(error, 100)}). "
            "Write it by numpy.save(path, numpy.column_stack([x, eta]))."
        ) from None
    if {"x", "eta"} <= set(array.dtype.names or ()):
        return _table(name, array["x"], array["eta"])
    if array.ndim != 2 or 2 not in array.shape:
        raise InputError(
            f"{name} has shape {array.shape}, and a table of x and η has shape (N, 2) or (2, N). "
            "Write it by numpy.save(path, numpy.column_stack([x, eta]))."
        )
    return _table(name, *(array.T if array.shape[1] == 2 else array))


def read_hdf5(path: str, name: str) -> Table:
    """The datasets x and eta. The file stays open for as long as the table is in use."""
    try:
        # Without a lock, a run that is still going is not disturbed.
        file = h5py.File(path, "r", locking=False)
        found = sorted(key for key in file if isinstance(file.get(key), h5py.Dataset))
        time = float(file.attrs["time"]) if "format_version" in file.attrs else None
        if {"x", "eta"} <= set(found):
            return _table(name, file["x"], file["eta"])._replace(time=time)
    except InputError:
        raise
    except _DAMAGE as error:
        raise _damaged(name, error) from None
    if "J" in found:
        raise InputError(f"{name} is from a j run, which has no η. Give a bkdv run.")
    raise InputError(
        f"{name} needs datasets x and eta at its top level, and has "
        f"{quoted(', '.join(found)) if found else 'none'}. Give them those names."
    )


def checkpoints(directory: str) -> Iterator[str]:
    """The paths of a run's checkpoints, the newest first."""
    try:
        matches = [re.fullmatch(r"checkpoint-([0-9]+)\.h5", n) for n in os.listdir(directory)]
    except OSError as error:
        raise InputError(f"cannot read {quoted(directory, 200)}: {error.strerror}.") from None
    for match in sorted(filter(None, matches), key=lambda match: -int(match[1])):
        yield os.path.join(directory, match[0])


def _table(name: str, x: Any, eta: Any) -> Table:
    columns = _column(name, "x", x), _column(name, "eta", eta)
    if len(columns[0]) != len(columns[1]):
        raise InputError(
            f"{name} has {len(columns[0])} values of x and {len(columns[1])} of eta. "
            "Give as many of each."
        )
    return Table(name, *columns, lambda row: f"index {row}")


def _column(name: str, what: str, data: Any) -> Column:
    shape: tuple[int, ...] = data.shape or ()
    if data.dtype.kind not in "iuf":
        raise InputError(f"{what} in {name} has type {quoted(data.dtype)}. Give real numbers.")
    # MATLAB has no vectors, only matrices of one row or one column.
    if not (len(shape) == 1 or (len(shape) == 2 and 1 in shape)):
        raise InputError(f"{what} in {name} has shape {shape}. Give one value for each point.")
    in_a_row = len(shape) == 2 and shape[0] == 1

    def read(rows: slice) -> FloatArray:
        try:
            with np.errstate(all="ignore"):
                return np.array(data[0, rows] if in_a_row else data[rows], np.float64).ravel()
        except _DAMAGE as error:
            raise _damaged(name, error) from None

    return Column(read, range(shape[in_a_row]))


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is damaged or cut short ({quoted(error, 100)}). Copy it again.")
