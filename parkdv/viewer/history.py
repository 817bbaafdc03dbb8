"""The time series of a run, in memory and in history.h5."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from parkdv.runtime.arrays import FloatArray
from parkdv.viewer import hdf5
from parkdv.viewer.columns import Columns

__all__ = ["History"]


class History:
    """Named columns of numbers, at eight bytes each. The first is the time, which increases."""

    def __init__(self, names: Sequence[str]) -> None:
        self._columns = {name: array("d") for name in names}
        self._times = self._columns["time"]

    @classmethod
    def of(cls, columns: Mapping[str, FloatArray]) -> "History":
        history = cls(list(columns))
        for name, values in columns.items():
            history._columns[name].frombytes(values.tobytes())
        return history

    def __len__(self) -> int:
        return len(self._times)

    @property
    def last_time(self) -> float:
        """The time of the last row, or −∞ if there is none."""
        return self._times[-1] if self._times else -math.inf

    def append(self, row: Sequence[float]) -> None:
        if len(row) != len(self._columns) or not row[0] > self.last_time:
            raise ValueError(f"{row} cannot follow t = {self.last_time} in {list(self._columns)}")
        for column, value in zip(self._columns.values(), row, strict=True):
            column.append(value)

    def truncate(self, time: float) -> None:
        """Drop the rows after that time."""
        count = bisect_right(self._times, time)
        for column in self._columns.values():
            del column[count:]

    def columns(self) -> Columns:
        """A copy of the rows so far, as users get it."""
        return Columns({name: np.array(column) for name, column in self._columns.items()})

    def save(self, path: Path) -> None:
        with hdf5.creating(path, "history") as file:
            file.attrs["columns"] = np.bytes_(" ".join(self._columns))
            for name, column in self._columns.items():
                hdf5.store(file, name, np.array(column, "<f8"))
            hdf5.attach_scale(file, "time", list(self._columns)[1:])


def load_history(path: Path) -> dict[str, FloatArray]:
    with hdf5.reading(path, "history") as file:
        names = file.attrs["columns"].decode().split()
        return {name: hdf5.load(file, name) for name in dict.fromkeys(["time", *names])}
