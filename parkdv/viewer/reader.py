"""Reading a run, finished or still going, in one process and without MPI."""

import json
import math
import os
import warnings
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import ArrayLike

from parkdv.dm.interpolation import Interpolant
from parkdv.options.table import TABLE
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.datasets import Flaw
from parkdv.runtime.errors import InputError, RangeWarning
from parkdv.runtime.text import quoted, read_bytes
from parkdv.viewer import hdf5
from parkdv.viewer.format import (
    CHECKPOINT,
    CONVERGENCE,
    HISTORY,
    Header,
    list_checkpoints,
    read_header,
)
from parkdv.viewer.history import load_history

__all__ = ["Field", "Run", "open_run"]

_SAME_TIME = 1e-9
"""The relative difference up to which a time that is asked for is that of a checkpoint."""

_REPAIR = "Restore it from a copy, or use another time; parkdv resume redoes a damaged last one."


class Field:
    """One field at one time, on its periodic grid. Call it to interpolate.

    It is not `periodic` if parkdv chose the box, which then stands for the infinite line.
    """

    def __init__(self, header: Header, name: str, values: FloatArray) -> None:
        self._header = header
        self.periodic = bool(header.options.get("dm_bounds") or not header.state.get("localized"))
        self.time, self.name, self.values = header.time, name, values
        self.spacing = header.length / header.size
        self.bounds = header.origin, header.origin + header.length

    @cached_property
    def x(self) -> FloatArray:
        """The grid points, in the laboratory."""
        return self._header.x(range(self._header.size))

    @cached_property
    def _interpolant(self) -> Interpolant:
        return Interpolant(self.values, self.bounds[0], self.spacing)

    def __call__(
        self, x: ArrayLike, derivative: int = 0, outside: float | None = None
    ) -> FloatArray:
        """The field or a derivative at any x, to spectral accuracy.

        Beyond `bounds` it is `outside`. Without that it repeats, and warns unless it is `periodic`.
        """
        if not isinstance(outside, Real | None):
            raise InputError(f"outside={quoted(outside)} is not a number. Give 0, or numpy.nan.")
        values, (left, right) = self._interpolant(x, derivative), self.bounds
        beyond = np.abs(np.subtract(x, (left + right) / 2)) > (right - left + self.spacing) / 2
        if outside is not None:
            return np.where(beyond, outside, values)[()]
        if not self.periodic and beyond.any():
            warnings.warn(
                f"{self.name} at t = {self.time:g} is known on {left:g} ≤ x ≤ {right:g}, and what "
                "you get beyond is its periodic image. Pass outside=0, or keep within its bounds.",
                RangeWarning,
                stacklevel=2,
            )
        return values

    def __repr__(self) -> str:
        left, right = self.bounds
        return (
            f"<Field {self.name} at t = {self.time:g}: "
            f"{len(self.values)} points on [{left:g}, {right:g})>"
        )


@dataclass
class _Checkpoint:
    path: Path
    header: Header
    fields: tuple[str, ...]
    # One that may roll away is held open, which keeps it readable after it has been removed.
    stream: BinaryIO | None = None

    @classmethod
    def open(cls, path: Path) -> "_Checkpoint":
        stream = hdf5.open_stream(path)
        checkpoint = None
        try:
            with hdf5.reading(path, "checkpoint", stream) as file:
                checkpoint = cls(path.absolute(), *read_header(file))
        finally:
            if checkpoint is None or checkpoint.header.kept:
                stream.close()
            else:
                checkpoint.stream = stream
                weakref.finalize(checkpoint, stream.close)
        return checkpoint

    def __reduce__(self) -> tuple[Any, ...]:
        return _Checkpoint, (self.path, self.header, self.fields)

    @contextmanager
    def reopened(self) -> Iterator[h5py.File]:
        """The file, provided that it still belongs to the run that was opened."""
        with (
            suppress(FileNotFoundError),
            hdf5.reading(self.path, "checkpoint", self.stream) as file,
        ):
            if _identity(read_header(file)[0]) == _identity(self.header):
                yield file
                return
        raise InputError(
            f"{hdf5.named(self.path)} has been removed or replaced since the run was opened. "
            "Open the run again."
        )

    def load(self, name: str) -> Field:
        try:
            with self.reopened() as file:
                header, values = read_header(file)[0], hdf5.load(file, name)
                # A sound field stays readable beside a damaged state.
                with suppress(Flaw):
                    header = read_header(file, with_state=True)[0]
                if len(values) != header.size:
                    raise Flaw(f"{quoted(name)} does not fit its grid")
        except hdf5.DamagedError as error:
            raise InputError(f"{error} {_REPAIR}") from None
        return Field(header, name, values)


class Run:
    """A run as it stood when `open_run` opened it. Fields are read when `at` asks for them.

    `times` are those of the checkpoints, and `fields` the names of what each holds. `problem`,
    `options`, `warnings` and `finished` are those of the newest.
    """

    def __init__(self, path: Path, checkpoints: list[_Checkpoint], skipped: list[str]) -> None:
        self._checkpoints = checkpoints
        newest = checkpoints[-1]
        self.path = path
        self.problem = newest.header.problem
        self.options = newest.header.options
        self.times: FloatArray = np.array([each.header.time for each in checkpoints])
        self.fields = newest.fields
        self.warnings = [*newest.header.warnings, *skipped]
        self.finished = newest.header.finished

    def at(self, time: float, name: str | None = None) -> Field:
        """The field of that name, or the first, at one of `times`. Its checksums are verified."""
        if name is not None and name not in self.fields:
            remedy = "parkdv j -order 2 computes it" if name == "K" else "Ask for one of those"
            raise InputError(
                f"{hdf5.named(self.path)} holds {' and '.join(self.fields)}, not {quoted(name)}. "
                f"{remedy}."
            )
        return self._checkpoints[self._index(time)].load(name or self.fields[0])

    def _index(self, time: object) -> int:
        if not isinstance(time, Real) or not math.isfinite(time):
            raise InputError(f"{quoted(time)} is not a time. Give one of the run's times.")
        wanted = float(time)
        distances = np.abs(self.times - wanted)
        nearest = int(distances.argmin())
        if distances[nearest] <= _SAME_TIME * abs(wanted):
            return nearest
        listed = ", ".join(f"{t:.10g}" for t in self.times[np.sort(distances.argsort()[:8])])
        remedy = f"run again with -output_times {wanted:.10g}"
        if wanted > self.times[-1]:
            remedy = f"go on with parkdv resume and -ts_max_time {wanted:.10g}"
        raise InputError(
            f"{hdf5.named(self.path)} has no checkpoint at t = {wanted:.10g}. The nearest are at "
            f"{listed}. Use one of them{'' if wanted < 0 else ', or ' + remedy}."
        )

    @cached_property
    def history(self) -> dict[str, FloatArray]:
        """The columns of the history by name, up to the newest checkpoint."""
        path = self._beside(HISTORY)
        try:
            with self._checkpoints[0].reopened():
                pass
            columns = load_history(path) if path else None
        except hdf5.DamagedError as error:
            raise InputError(f"{error} Restore it from a copy, or run again.") from None
        if columns is None:
            raise InputError(
                f"{hdf5.named(self.path)} has no {HISTORY} to go with it. Give the whole run "
                "directory, as parkdv wrote it."
            )
        count = np.searchsorted(columns["time"], self.times[-1], side="right")
        return {name: values[:count] for name, values in columns.items()}

    @cached_property
    def convergence(self) -> dict[str, Any] | None:
        """The error bars of -ts_convergence_estimate at the final time, if there are any."""
        path = self._beside(CONVERGENCE)
        if path is None:
            return None
        try:
            stored = json.loads(read_bytes(path, 2**24))
            return dict(stored["estimate"]) if stored["time"] == self.times[-1] else None
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(f"{hdf5.named(path)} is damaged. Remove it, or run again.") from None

    def _beside(self, name: str) -> Path | None:
        newest = self._checkpoints[-1].path
        # A checkpoint under another name is a copy, and what lies beside it is another run's.
        path = newest.with_name(name)
        return path if CHECKPOINT.fullmatch(newest.name) and path.exists() else None

    def __repr__(self) -> str:
        return (
            f"<Run {self.problem} in {hdf5.named(self.path)}: {len(self.times)} checkpoint(s) "
            f"to t = {self.times[-1]:g}, {'finished' if self.finished else 'unfinished'}>"
        )


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a run directory, or one checkpoint. Not collective: it needs no MPI and takes no lock.

    In a directory, a checkpoint whose header is damaged is left out, with an entry in `warnings`.
    """
    path = Path(path)
    if os.path.isfile(path):
        try:
            return Run(path, [_Checkpoint.open(path)], [])
        except hdf5.DamagedError as error:
            raise InputError(f"{error} Give a sound checkpoint, or a run directory.") from None
    found, damage = _scan(path)
    if found:
        return Run(path, found, [f"{each} It is left out. {_REPAIR}" for each in damage])
    if damage:
        raise InputError(f"{damage[0]} No other is sound: restore one from a copy, or run again.")
    raise InputError(
        f"{hdf5.named(path)} holds no checkpoint. Give the directory that the run's -o named, or "
        "start a run with parkdv bkdv or parkdv j."
    )


def _scan(directory: Path) -> tuple[list[_Checkpoint], list[str]]:
    """The sound checkpoints in time order, and what is wrong with the others."""
    while True:
        listed = list_checkpoints(directory)
        found: dict[float, _Checkpoint] = {}
        damage = []
        for path in reversed(listed.values()):
            try:
                checkpoint = _Checkpoint.open(path)
                found.setdefault(checkpoint.header.time, checkpoint)
            except hdf5.DamagedError as error:
                damage.append(str(error))
            except FileNotFoundError:
                # It has rolled away, so newer ones have come. Without one of them, look again.
                if not found and list_checkpoints(directory) != listed:
                    break
        else:
            return [found[time] for time in sorted(found)], damage


def _identity(header: Header) -> tuple[object, ...]:
    """What stays the same when a resumed run writes a checkpoint again."""
    physics = {name: header.options.get(name) for name in TABLE if TABLE[name].resume == "fixed"}
    return header.problem, header.time, header.step, physics
