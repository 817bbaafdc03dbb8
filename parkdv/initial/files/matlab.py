"""MATLAB's files up to version 7. Those of version 7.3 are HDF5."""

import math
from functools import cache
from typing import Any

from parkdv.initial.files.binary import check_expansion, reporting_damage
from parkdv.initial.table import Table
from parkdv.initial.variables import Names, Variable, table_of
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted


def read_matlab(path: str, name: str, names: Names) -> Table:
    """Only the variables that are needed are expanded."""
    from scipy.io import loadmat, whosmat

    def variable(key: str, shape: tuple[int, ...], kind: str) -> Variable:
        @cache
        def load() -> Any:
            if not kind.startswith(("double", "single", "int", "uint")):
                raise InputError(f"in {name}, {quoted(key)} is a {kind} array. Save numbers.")
            check_expansion(name, 8 * math.prod(shape))
            with reporting_damage(name):
                return loadmat(path, appendmat=False, variable_names=[key])[key].reshape(shape)

        return Variable(shape, lambda where: load()[where])

    with reporting_damage(name):
        listed = whosmat(path, appendmat=False)
    if listed and all(kind in ("struct", "cell", "opaque") for _, _, kind in listed):
        raise InputError(
            f"{name} holds no plain array. Save x and η as variables of their own, as with "
            "save(file, '-struct', 's')."
        )
    return table_of(name, {key: variable(key, shape, kind) for key, shape, kind in listed}, names)
