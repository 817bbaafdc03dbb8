"""NumPy's .npy files, which are mapped into memory and read in slices."""

import numpy as np

from parkdv.initial.table import Table
from parkdv.initial.variables import Names, Variable, table_of, table_of_matrix
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted


def read_npy(path: str, name: str, names: Names) -> Table:
    """A matrix, or records with named fields. A pickle is never loaded."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # the kind depends on where the damage is
        raise InputError(
            f"{name} is damaged or holds Python objects ({quoted(error, 100)}). "
            "Write it by numpy.save(path, numpy.column_stack([x, eta]))."
        ) from None
    if not array.dtype.names:
        return table_of_matrix(name, Variable(array.shape, array.__getitem__), names)
    fields = {key: Variable(array[key].shape, array[key].__getitem__) for key in array.dtype.names}
    return table_of(name, fields, names)
