"""Named arrays, as binary files and Python hold them: which are x and η, and how to unpack them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from parkdv.initial.table import MIN_ROWS, Column, Table
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

NAMES_OF_ETA = ("eta", "η", "eta0", "u", "u0", "y", "elevation", "height")

PACKING = (
    "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned",
    "valid_min", "valid_max", "valid_range",
)  # fmt: skip
"""The attributes by which netCDF's conventions say what a stored number means."""

# What netCDF puts where nothing was written, if the variable has no _FillValue of its own.
_UNWRITTEN = {"i2": -32767, "i4": -2147483647, "f4": 15 * 2.0**119, "f8": 15 * 2.0**119}


class Names(NamedTuple):
    """-initial_x and -initial_eta."""

    x: str | None = None
    eta: str | None = None


@dataclass(frozen=True)
class Variable:
    """An array that is read only when it is indexed."""

    shape: tuple[int, ...]
    read: Callable[[Any], Any]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()  # if the format names them, as netCDF does

    @property
    def long_axes(self) -> list[int]:
        """MATLAB has only matrices, and netCDF often has a time axis of length one."""
        return [axis for axis, length in enumerate(self.shape) if length != 1]


def table_of(name: str, variables: Mapping[str, Variable], names: Names) -> Table:
    """From the variables that the user names, or that have the usual names, or the only ones."""
    large = {key: each for key, each in variables.items() if math.prod(each.shape) >= MIN_ROWS}
    if len(large) == 1 and len((only := next(iter(large.values()))).long_axes) == 2:
        return table_of_matrix(name, only, names)
    listing = f"It has {quoted(', '.join(variables), 200) if variables else 'nothing'}"

    def find(*wanted: str) -> str | None:
        lower = {key.lower(): key for key in reversed(list(variables))}
        found = (key if key in variables else lower.get(key.lower()) for key in wanted)
        return next(filter(None, found), None)

    for given, option in zip(names, ("-initial_x", "-initial_eta"), strict=True):
        if given and not find(given):
            raise InputError(f"{name} has no {quoted(given)} for {option}. {listing}.")
    x = find(names.x) if names.x else find("x", "arr_0")
    eta = find(names.eta) if names.eta else find(*(key for key in NAMES_OF_ETA if key != x))
    coordinates = {key for each in variables.values() for key in each.dimensions}
    # In netCDF, y is more often a coordinate than a wave.
    if not names.eta and (eta is None or eta in coordinates):
        others = [key for key in large if key != x and key not in coordinates]
        eta = others[0] if len(others) == 1 else None
    if eta and not x and (wave := variables[eta]).dimensions and wave.long_axes:
        x = find(wave.dimensions[wave.long_axes[-1]])
    if not x or not eta or x == eta:
        raise InputError(
            f"{name} does not say which arrays are x and η. {listing}. Name them with -initial_x "
            "and -initial_eta."
        )
    return table_of_pair(name, variables[x], variables[eta])


def table_of_pair(name: str, x: Variable, eta: Variable) -> Table:
    return _table(name, _vector(name, x, "x"), _vector(name, eta, "η"))


def table_of_matrix(name: str, matrix: Variable, names: Names) -> Table:
    """From two of the columns, or of the rows if those are the longer."""
    shape = matrix.shape
    if len(matrix.long_axes) == 2:
        across, along = sorted(matrix.long_axes, key=lambda axis: (shape[axis] != 2, shape[axis]))
    if len(matrix.long_axes) != 2 or (shape[across] != 2 and not all(names)):
        raise InputError(
            f"{name} has shape {shape}, but a table has shape (N, 2) or (2, N). Give "
            "numpy.column_stack([x, eta]), or number two columns by -initial_x and -initial_eta."
        )
    x, eta = (column_number(name, given, shape[across]) if given else None for given in names)
    x = int(eta == 0) if x is None else x
    eta = 1 - x if eta is None else eta
    if x == eta:
        raise InputError("-initial_x and -initial_eta name the same column. Give two.")
    return _table(name, *(_column(name, matrix, along, {across: at}) for at in (x, eta)))


def column_number(name: str, given: str, count: int) -> int:
    """The index of a column that the user counts from 1."""
    if not (given.isdecimal() and len(given) < 10 and 1 <= int(given) <= count):
        raise InputError(
            f"{name} has no column {quoted(given)}. Give -initial_x and -initial_eta as names from "
            f"its header, if it has one, or as numbers from 1 to {count}."
        )
    return int(given) - 1


def _table(name: str, x: Column, eta: Column) -> Table:
    if len(x) != len(eta):
        raise InputError(f"{name} has {len(x)} values of x and {len(eta)} of η. Make them match.")
    return Table(name, x, eta, lambda row: f"index {row}")


def _vector(name: str, variable: Variable, what: str) -> Column:
    if len(variable.long_axes) != 1:
        raise InputError(
            f"in {name}, {what} has shape {variable.shape}. Give one value for each point, "
            "at a single time."
        )
    return _column(name, variable, variable.long_axes[0], {})


def _column(name: str, variable: Variable, along: int, fixed: dict[int, int]) -> Column:
    """The values along one axis, unpacked, with NaN for those that are marked as missing."""

    def stored(rows: slice) -> Any:
        axes = range(len(variable.shape))
        return variable.read(tuple(rows if axis == along else fixed.get(axis, 0) for axis in axes))

    if (kind := np.asarray(stored(slice(0, 1))).dtype).kind not in "iuf":
        raise InputError(f"{name} holds values of type {quoted(kind)}. Give real numbers.")
    attributes = variable.attributes
    flag = attributes.get("_Unsigned", "")
    is_unsigned = kind.kind == "i" and "true" in str(flag).lower()

    def numbers(key: str, *default: float) -> FloatArray:
        try:
            return np.asarray(attributes.get(key, default), np.float64).ravel()
        except (TypeError, ValueError):
            raise InputError(f"in {name}, the attribute {key} is not a number. Mend it.") from None

    def unsigned(values: FloatArray) -> FloatArray:
        return values % 2.0 ** (8 * kind.itemsize) if is_unsigned else values

    scale, offset = numbers("scale_factor", 1.0), numbers("add_offset", 0.0)
    if not (scale.size == offset.size == 1 and np.isfinite(scale + offset) and scale):
        raise InputError(f"in {name}, scale_factor or add_offset is not one usable number.")
    unwritten = [_UNWRITTEN.get(kind.str[1:], np.nan)] if variable.dimensions else []
    marks = np.append(numbers("_FillValue", *unwritten), numbers("missing_value"))
    with np.errstate(over="ignore"):
        # A mark such as −999.9 is often stored in double precision beside data in single.
        marks = marks.astype(kind).astype(np.float64) if kind.kind == "f" else marks
    valid = unsigned(numbers("valid_range"))
    least = max([-np.inf, *valid[:1], *unsigned(numbers("valid_min"))])
    most = min([np.inf, *valid[1:2], *unsigned(numbers("valid_max"))])

    def read(rows: slice) -> FloatArray:
        with np.errstate(all="ignore"):
            raw = np.ma.filled(stored(rows).astype(np.float64), np.nan)
            if not attributes and not marks.size:
                return np.asarray(raw)
            is_marked, raw = np.isin(raw, marks), unsigned(raw)
            return np.where(is_marked | (raw < least) | (raw > most), np.nan, raw * scale + offset)

    is_packed = kind.kind != "f" and "scale_factor" in attributes
    return Column(read, range(variable.shape[along]), abs(float(scale[0])) * is_packed)
