"""NumPy's .npz archives. Only the arrays that are needed are expanded."""

import math
import zipfile
from functools import cache
from typing import Any

import numpy as np
from numpy.lib import format as npy

from parkdv.initial.files.binary import check_expansion, reporting_damage
from parkdv.initial.table import Table
from parkdv.initial.variables import Names, Variable, table_of
from parkdv.runtime.errors import InputError


def read_npz(path: str, name: str, names: Names) -> Table:
    """A pickle is never loaded."""

    def variable(archive: zipfile.ZipFile, member: str) -> Variable:
        with archive.open(member) as stream:
            is_first_version = npy.read_magic(stream) == (1, 0)
            header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, _, dtype = header(stream)

        @cache
        def load() -> Any:
            if dtype.hasobject:
                raise InputError(f"{name} holds Python objects. Save x and η as plain arrays.")
            check_expansion(name, math.prod(shape) * dtype.itemsize)
            with reporting_damage(name), np.load(path, allow_pickle=False) as arrays:
                return arrays[member]

        return Variable(shape, lambda where: load()[where])

    with reporting_damage(name), zipfile.ZipFile(path) as archive:
        held = [member for member in archive.namelist() if member.endswith(".npy")]
        variables = {member.removesuffix(".npy"): variable(archive, member) for member in held}
    return table_of(name, variables, names)
