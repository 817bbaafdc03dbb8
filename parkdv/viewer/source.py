"""Where a run keeps its numbers. The source in memory is here, and the one on disk in reader.py."""

import pickle
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from parkdv.runtime.arrays import FloatArray
from parkdv.viewer.field import Field
from parkdv.viewer.format import Header

Snapshot = tuple[Header, Mapping[str, FloatArray]]
"""A checkpoint in memory: its header, and each whole field by name."""


class Source(Protocol):
    """What a `Run` reads from. No array that it returns is shared with it."""

    path: Path | None
    label: str
    headers: list[Header]
    """Those of the checkpoints, in time order. They may lack their `state`."""
    fields: tuple[str, ...]
    warnings: list[str]

    def field(self, index: int, name: str) -> Field:
        """A field of the checkpoint that has `headers[index]`."""

    def is_periodic(self) -> bool:
        """Whether the run's fields repeat beyond their boxes."""

    def history(self) -> dict[str, FloatArray]: ...

    def convergence(self) -> dict[str, Any] | None: ...


class MemorySource:
    """A run that has no files. It keeps its own copy of all that it is given."""

    path: Path | None = None

    def __init__(
        self,
        snapshots: Sequence[Snapshot],
        history: Mapping[str, FloatArray],
        convergence: Mapping[str, Any] | None,
    ) -> None:
        # This is a deep copy too, and takes a tenth of deepcopy's time.
        self.headers: list[Header] = pickle.loads(pickle.dumps([each for each, _ in snapshots]))
        self._values = [_copied(fields) for _, fields in snapshots]
        self._history = _copied(history)
        self._convergence = None if convergence is None else deepcopy(dict(convergence))
        self._check()
        newest = self.headers[-1]
        self.fields, self.warnings = tuple(self._values[-1]), list(newest.warnings)
        eps = "" if newest.eps is None else f" (ε = {newest.eps:g})"
        self.label = f"the {newest.problem} run in memory{eps}"

    def _check(self) -> None:
        times = [header.time for header in self.headers]
        if not times or not (np.diff(times) > 0).all():
            raise ValueError(f"a run needs snapshots at increasing times, not at {times}")
        for header, fields in zip(self.headers, self._values, strict=True):
            shapes = {name: values.shape for name, values in fields.items()}
            if not shapes or shapes != dict.fromkeys(self._values[-1], (header.size,)):
                raise ValueError(f"at t = {header.time}, {shapes} are not the run's whole fields")

    def field(self, index: int, name: str) -> Field:
        return Field(self.headers[index], name, self._values[index][name].copy())

    def is_periodic(self) -> bool:
        return self.headers[-1].periodic

    def history(self) -> dict[str, FloatArray]:
        return _copied(self._history)

    def convergence(self) -> dict[str, Any] | None:
        return deepcopy(self._convergence)


def _copied(arrays: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
    return {name: np.array(values, np.float64) for name, values in arrays.items()}
