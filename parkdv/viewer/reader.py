"""Opening a run on disk, finished or still going, in one process and without MPI."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from parkdv.options.keywords import naming_keywords
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import read_bytes
from parkdv.viewer import hdf5
from parkdv.viewer.field import Field
from parkdv.viewer.format import (
    CHECKPOINT,
    CONVERGENCE,
    HISTORY,
    Header,
    list_checkpoints,
    read_header,
)
from parkdv.viewer.history import load_history
from parkdv.viewer.run import Run
from parkdv.viewer.stored import REPAIR, StoredCheckpoint

__all__ = ["Field", "Run", "open_run"]

_MOST_JSON_BYTES = 2**24
"""The error bars take a few hundred bytes, so a file past this is not one of parkdv's."""


class DiskSource:
    """The `Source` of a run on disk. `damage` says what is wrong with the checkpoints left out."""

    def __init__(self, path: Path, checkpoints: list[StoredCheckpoint], damage: list[str]) -> None:
        self._checkpoints = checkpoints
        self.path: Path | None = path
        self.label, self.fields = hdf5.named(path), checkpoints[-1].fields
        self.headers = [checkpoint.header for checkpoint in checkpoints]
        left_out = [f"{each} It is left out. {REPAIR}" for each in damage]
        self.warnings = [*self.headers[-1].warnings, *left_out]

    def field(self, index: int, name: str) -> Field:
        header, values = self._checkpoints[index].load(name)
        field = Field(header, name, values)
        # If it is damaged, another checkpoint may know what lies beyond the box.
        if not header.state and (sound := self._sound_header()):
            field.periodic = sound.periodic
            field.levels = sound.levels and (float(values[0]), float(values[-1]))
        return field

    def _sound_header(self) -> Header | None:
        for checkpoint in self._checkpoints:
            with suppress(hdf5.DamagedError), checkpoint.reopened() as file:
                return read_header(file, with_state=True)[0]
        return None

    def is_periodic(self) -> bool:
        # The answer is the same throughout a run, so any sound state gives it.
        if sound := self._sound_header():
            return sound.periodic
        if self.headers[-1].options.get("dm_bounds"):
            return True
        raise InputError(
            f"{self.label} is damaged: no checkpoint says whether its box is periodic. Restore "
            "one from a copy, or run again."
        )

    def history(self) -> dict[str, FloatArray]:
        path = self._beside(HISTORY)
        try:
            with self._checkpoints[0].reopened():
                pass
            columns = load_history(path) if path else None
        except hdf5.DamagedError as error:
            raise InputError(f"{error} Restore it from a copy, or run again.") from None
        if columns is None:
            raise InputError(
                f"{self.label} has no {HISTORY} to go with it. Give the whole run "
                "directory, as parkdv wrote it."
            )
        count = np.searchsorted(columns["time"], self.headers[-1].time, side="right")
        return {name: values[:count] for name, values in columns.items()}

    def convergence(self) -> dict[str, Any] | None:
        path = self._beside(CONVERGENCE)
        if path is None:
            return None
        try:
            stored = json.loads(read_bytes(path, _MOST_JSON_BYTES))
            return dict(stored["estimate"]) if stored["time"] == self.headers[-1].time else None
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(f"{hdf5.named(path)} is damaged. Remove it, or run again.") from None

    def _beside(self, name: str) -> Path | None:
        newest = self._checkpoints[-1].path
        # A checkpoint under another name is a copy, and what lies beside it is another run's.
        path = newest.with_name(name)
        return path if CHECKPOINT.fullmatch(newest.name) and path.exists() else None


@naming_keywords()
def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a run directory, or one checkpoint. Not collective: it needs no MPI and takes no lock.

    In a directory, a checkpoint whose header is damaged is left out, with an entry in `warnings`.
    """
    path = Path(path)
    if os.path.isfile(path):
        try:
            return Run(DiskSource(path, [StoredCheckpoint.open(path)], []))
        except hdf5.DamagedError as error:
            raise InputError(f"{error} Give a sound checkpoint, or a run directory.") from None
    found, damage = _scan(path)
    if found:
        return Run(DiskSource(path, found, damage))
    if damage:
        raise InputError(f"{damage[0]} No other is sound: restore one from a copy, or run again.")
    raise InputError(
        f"{hdf5.named(path)} holds no checkpoint. Give the directory that the run's -o named, or "
        "start a run there."
    )


def _scan(directory: Path) -> tuple[list[StoredCheckpoint], list[str]]:
    """The sound checkpoints in time order, and what is wrong with the others."""
    while True:
        listed = list_checkpoints(directory)
        found: dict[float, StoredCheckpoint] = {}
        damage = []
        for path in reversed(listed.values()):
            try:
                checkpoint = StoredCheckpoint.open(path)
                found.setdefault(checkpoint.header.time, checkpoint)
            except hdf5.DamagedError as error:
                damage.append(str(error))
            except FileNotFoundError:
                # It has rolled away, so newer ones have come. Without one of them, look again.
                if not found and list_checkpoints(directory) != listed:
                    break
        else:
            return [found[time] for time in sorted(found)], damage
