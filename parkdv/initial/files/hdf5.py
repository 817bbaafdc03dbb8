"""HDF5 files, and so netCDF-4 and MATLAB 7.3, which are read in slices."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import h5py

from parkdv.initial.files.binary import MAX_EXPANDED, check_expansion, reporting_damage
from parkdv.initial.table import Table
from parkdv.initial.variables import PACKING, Names, Variable, table_of
from parkdv.runtime.errors import InputError
from parkdv.viewer.datasets import Flaw, plain_dataset

_USUAL = ("x", "eta")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def read_hdf5(path: str, name: str, names: Names) -> Table:
    """From the datasets at the top level, or those that the user names as group/dataset."""

    def variable(key: str, stored: h5py.Dataset) -> Variable:
        def read(where: Any) -> Any:
            with _opened(path, name) as again:
                dataset = again[key]
                if dataset.compression:
                    chunk = math.prod(dataset.chunks) * dataset.dtype.itemsize
                    # Only one chunk is expanded at a time, so the limit can be higher.
                    check_expansion(f"one chunk of {name}", chunk, 4 * MAX_EXPANDED)
                return dataset[where]

        packing = {each: stored.attrs[each] for each in PACKING if each in stored.attrs}
        scales = [axis[0].name.lstrip("/") for axis in stored.dims if len(axis)]
        dimensions = tuple(scales) if len(scales) == stored.ndim else ()
        return Variable(stored.shape or (), read, packing, dimensions)

    variables = {}
    with _opened(path, name) as file:
        for key in [*file, *(given.strip("/") for given in names if given and "/" in given)]:
            # A flaw matters only in a dataset that is plainly meant.
            is_meant = "/" in key or key in (names.x or _USUAL[0], names.eta or _USUAL[1])
            with suppress(*(() if is_meant else (Flaw,))):
                stored = plain_dataset(file, key)
                if _BARE_DIMENSION not in str(stored.attrs.get("NAME")):
                    variables[key] = variable(key, stored)
    return table_of(name, variables, Names(*(given and given.strip("/") for given in names)))


@contextmanager
def _opened(path: str, name: str) -> Iterator[h5py.File]:
    # Through a stream HDF5 takes no lock, so a program that has the file open is not disturbed.
    with reporting_damage(name), open(path, "rb") as stream, h5py.File(stream, "r") as file:
        try:
            yield file
        except Flaw as flaw:
            raise InputError(f"{name} cannot be used: {flaw}. Give a plain dataset.") from None
