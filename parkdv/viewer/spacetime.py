"""A whole run as one xarray Dataset, with its fields on a grid that is common to all times."""

import json
import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parkdv.options.table import TABLE
from parkdv.runtime import memory
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.display import counted
from parkdv.runtime.errors import InputError, ParkdvError
from parkdv.viewer.field import Field
from parkdv.viewer.format import Header
from parkdv.viewer.source import Source

_ROUNDING = 1e-3
"""A box that passes a grid point by this fraction of a spacing does so only through rounding."""

_BATCH = 2**16
"""The points that are interpolated in one call, which keeps its scratch arrays to a few MiB."""

_WORK_PER_POINT = 100
"""The bytes that interpolating a checkpoint takes for each of its points: 72, and a margin."""

_USABLE = 0.9
"""The share of the free memory that the result may take. The rest is for the user's next step."""

_SYMBOLS = {"eta": "η", "time": "t", "history_time": "t"}
_J_SYMBOLS = {"x": "θ", "time": "t̃", "history_time": "t̃"}
"""What xarray writes on the axes of a plot, where the paper has a symbol for a name."""


def dataset_of(source: Source, x: ArrayLike | None) -> Any:
    """What `Run.to_xarray` returns."""
    try:
        import xarray
    except ImportError as error:
        raise ParkdvError(
            f"to_xarray needs xarray, which cannot be imported ({error}). Install it with pip "
            "install xarray; it is parkdv's optional extra 'notebook'."
        ) from error
    if x is None:
        finest, indices = _common_grid(source.headers)
        _check_memory(source, len(indices))
        points = finest.x(indices)
    else:
        points = _checked(x)
        _check_memory(source, len(points))
    variables: dict[str, Any] = {
        name: (("time", "x"), values) for name, values in _joined(source, points).items()
    }
    coordinates = {"time": [float(header.time) for header in source.headers], "x": points}
    notes = list(source.warnings)
    try:
        history = source.history()
        coordinates["history_time"] = history.pop("time")
        variables |= {name: ("history_time", values) for name, values in history.items()}
    except InputError as error:
        # A checkpoint that was copied by itself has no history, and its fields are still of use.
        notes.append(f"The history is left out: {error}")
        warnings.warn(notes[-1], stacklevel=3)
    dataset = xarray.Dataset(variables, coordinates, _attributes(source, notes))
    symbols = _SYMBOLS | (_J_SYMBOLS if source.headers[-1].problem == "j" else {})
    for name in symbols.keys() & dataset.variables.keys():
        dataset[name].attrs["long_name"] = symbols[name]
    return dataset


def _common_grid(headers: Sequence[Header]) -> tuple[Header, range]:
    """The finest of the grids, and the indices with which it runs on to cover every box."""
    finest = min(headers, key=lambda header: header.spacing)
    left = min(header.origin - finest.origin for header in headers)
    right = max(header.origin - finest.origin + header.length for header in headers)
    first = math.floor(left / finest.spacing + _ROUNDING)
    return finest, range(first, math.ceil(right / finest.spacing - _ROUNDING))


def _checked(x: ArrayLike) -> FloatArray:
    with suppress(ValueError):  # rows of unequal length
        points = np.asarray(x)
        is_real = points.dtype.kind in "iuf" and np.isfinite(points).all()
        if is_real and points.ndim == 1 and len(points):
            return points.astype(np.float64)
    raise InputError(
        "x is not a list of finite real numbers. Give the points themselves, as in "
        "x=numpy.linspace(-50, 50, 1001) or x=[20], or leave x out."
    )


def _check_memory(source: Source, size: int) -> None:
    times = len(source.headers)
    work = _WORK_PER_POINT * max(header.size for header in source.headers)
    # Besides the fields there are the points, and xarray's index of them.
    each_point = 8 * (times * len(source.fields) + 2)
    free = _USABLE * min(memory.available_on_node(), memory.available_to_process())
    if work + each_point * size > free:
        most = int((free - work) / each_point)
        remedy = f"Give fewer than {most:,} points as x=, or read each time in turn with at()."
        raise InputError(
            f"{source.label} has {counted(times, 'time')}, and joining them on {size:,} points "
            f"needs {memory.readable(work + each_point * size)} of memory, where "
            f"{memory.readable(max(free, 0))} can be spared. "
            f"{remedy if most > 0 else 'Free some memory, or use a machine that has more.'}"
        )


def _joined(source: Source, points: FloatArray) -> dict[str, FloatArray]:
    """Each field at all times. Only one checkpoint's field is in memory at once."""
    is_periodic = source.is_periodic()
    joined = {name: np.zeros((len(source.headers), len(points))) for name in source.fields}
    for name, rows in joined.items():
        for index, row in enumerate(rows):
            _fill(row, source.field(index, name), points, is_periodic)
    return joined


def _fill(row: FloatArray, field: Field, points: FloatArray, is_periodic: bool) -> None:
    """Write the field into a row of zeros."""
    if len(points) == len(field.values) and np.array_equal(points, field.x):
        row[:] = field.values
        return
    left, right = field.bounds
    for start in range(0, len(points), _BATCH):
        x, part = points[start : start + _BATCH], row[start : start + _BATCH]
        if is_periodic or field.levels:
            part[:] = field(x)
        else:
            near = (left - field.spacing < x) & (x < right + field.spacing)
            part[near] = field(x[near], outside=0.0)


def _attributes(source: Source, notes: list[str]) -> dict[str, Any]:
    """Only what every kind of netCDF can hold: text, floats and integers of 32 bits."""
    newest = source.headers[-1]
    attributes: dict[str, Any] = {
        "problem": newest.problem,
        "finished": int(newest.finished),
        "periodic": int(source.is_periodic()),
        "warnings": _json(notes),
        "options": _json(newest.options),
    }
    if convergence := source.convergence():
        attributes["convergence"] = _json(convergence)
    # For ease of use, each option that shapes the run and is one number or text has its own too.
    for name, value in newest.options.items():
        row = TABLE.get(name)
        if row is None or row.resume == "forgotten" or newest.problem not in row.commands:
            continue
        if isinstance(value, str):
            attributes[name] = _encodable(value)
        elif isinstance(value, int | float):
            is_small_integer = isinstance(value, int) and abs(value) < 2**31
            attributes[name] = int(value) if is_small_integer else float(value)
    return attributes


def _json(value: object) -> str:
    return _encodable(json.dumps(value, ensure_ascii=False))


def _encodable(text: str) -> str:
    """A path may hold bytes that are not UTF-8. They become escapes, which JSON reads back."""
    return text.encode(errors="backslashreplace").decode()
