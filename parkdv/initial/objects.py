"""Initial data from Python: a pair of arrays, a Field, a Run or an xarray DataArray."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from parkdv.initial.profile import InitialData
from parkdv.initial.resampling import from_table
from parkdv.initial.runs import check_holds_eta, from_run
from parkdv.initial.table import BLOCK, Column, Communicator, Table, on_every_rank
from parkdv.initial.variables import PACKING, Names, Variable, table_of_matrix, table_of_pair
from parkdv.options.data import PythonData
from parkdv.options.table import Options
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted


def from_object(data: PythonData, options: Options, comm: Communicator | None) -> InitialData:
    """Collective on `comm`. Each rank checks its own copy, since the copies may differ."""
    if data.kind == "Run" and data.value.path is not None:
        return from_run(os.fspath(data.value.path), options, comm, float(data.value.times[-1]))

    def checked() -> InitialData:
        table = _table(data, Names(options.initial_x, options.initial_eta))
        return replace(from_table(table, options, None), digest=_digest(table.eta))

    return on_every_rank(checked, comm)


def _table(data: PythonData, names: Names) -> Table:
    value = data.value
    if data.kind == "Run":
        return _of_field("the run in memory", value.at(value.times[-1]))
    if data.kind == "Field":
        return _of_field("the field", value)
    if data.kind == "DataArray":
        return _of_data_array(value, names.x)
    if isinstance(value, np.ndarray):
        return table_of_matrix("the array", _variable(value), names)
    return table_of_pair("the pair (x, eta)", *map(_variable, value))


def _variable(values: Any) -> Variable:
    try:
        # A masked array keeps its mask, and a matrix becomes an array, whose slices are vectors.
        array = values if np.ma.isMaskedArray(values) else np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"x and eta must be arrays of numbers ({quoted(error, 100)}).") from None
    # xarray leaves these among the attributes only if it has not applied them.
    attributes = getattr(values, "attrs", {})
    packing = {key: attributes[key] for key in PACKING if key in attributes}
    if "scale_factor" in (encoding := getattr(values, "encoding", {})) or "add_offset" in encoding:
        packing = {}  # but for the valid range, which is then in the packed units
    return Variable(array.shape, array.__getitem__, packing)


def _of_field(name: str, field: Any) -> Table:
    check_holds_eta(name, field.name)
    x, eta = Column.of(field.x), Column.of(np.array(field.values, np.float64))
    return Table(name, x, eta, "index {}".format, field.time, field.periodic)


def _of_data_array(array: Any, x_name: str | None) -> Table:
    long = [dimension for dimension in array.dims if array.sizes[dimension] != 1]
    if len(long) != 1:
        raise InputError(
            f"the DataArray has the dimensions {dict(array.sizes)}. Select one profile along x, "
            "as with .isel(time=-1)."
        )
    along = [key for key in array.coords if long[0] in array.coords[key].dims]
    x = x_name or ("x" if "x" in along else along[0] if len(along) == 1 else long[0])
    if x not in along:
        raise InputError(
            f"the DataArray has no coordinate {quoted(x)} along its points. Give it one with "
            ".assign_coords, name one with -initial_x, or pass (x, eta)."
        )
    return table_of_pair("the DataArray", _variable(array.coords[x]), _variable(array))


def _digest(eta: Column) -> np.ndarray:
    """A mean of all the values, with weights that vary, so that a change in any one shows."""
    total = 0.0
    for first in range(0, len(eta), BLOCK):
        block = np.nan_to_num(eta[first : first + BLOCK])
        total += block @ (2 + np.sin(first + np.arange(len(block))))
    return np.array([total / len(eta) ** 0.5])
