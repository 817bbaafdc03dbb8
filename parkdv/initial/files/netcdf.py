"""netCDF-3 files, which are mapped into memory and read in slices. netCDF-4 is HDF5."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from parkdv.initial.files.binary import reporting_damage
from parkdv.initial.table import Table
from parkdv.initial.variables import PACKING, Names, Variable, table_of


def read_netcdf(path: str, name: str, names: Names) -> Table:
    def variable(key: str, stored: Any) -> Variable:
        def read(where: Any) -> Any:
            # A copy, since the file cannot close while an array refers to it.
            with _opened(path, name) as again:
                return np.array(again.variables[key].data[where])

        packing = {each: getattr(stored, each) for each in PACKING if hasattr(stored, each)}
        return Variable(stored.shape, read, packing, stored.dimensions)

    with _opened(path, name) as file:
        variables = {key: variable(key, file.variables[key]) for key in file.variables}
    return table_of(name, variables, names)


@contextmanager
def _opened(path: str, name: str) -> Iterator[Any]:
    from scipy.io import netcdf_file

    with reporting_damage(name), open(path, "rb") as stream, netcdf_file(stream, mmap=True) as file:
        yield file
