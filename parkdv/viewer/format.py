"""The names in a run directory, and the header of a checkpoint. See docs/file-format.md."""

import json
import os
import platform
import re
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from parkdv import __version__
from parkdv.options.table import TABLE
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.viewer import hdf5
from parkdv.viewer.datasets import Flaw

__all__ = ["Header"]

HISTORY = "history.h5"
CONVERGENCE = "convergence.json"
CHECKPOINT = re.compile(r"checkpoint-([0-9]{6,})\.h5")

_STATE = f"{hdf5.EXTRAS}/state"
_NUMBERS = {
    "time": float, "step": int, "origin": float, "length": float, "size": int,
    "kept": bool, "finished": bool,
}  # fmt: skip
_TEXTS = "problem", "fields", "options", "warnings"


@dataclass(frozen=True)
class Header:
    """All that a checkpoint holds besides its arrays. The points are origin + j·length/size."""

    problem: str
    time: float
    step: int
    origin: float
    length: float
    size: int
    options: dict[str, Any]
    state: dict[str, Any]
    warnings: list[str]
    kept: bool
    finished: bool

    @property
    def spacing(self) -> float:
        return self.length / self.size

    @property
    def bounds(self) -> tuple[float, float]:
        return self.origin, self.origin + self.length

    @property
    def periodic(self) -> bool:
        """False if parkdv chose the box, which then stands for the infinite line. Needs `state`."""
        is_given = self.options.get("dm_bounds") or not self.state.get("localized")
        return bool(is_given and not self.levels)

    @property
    def levels(self) -> tuple[float, float] | None:
        """Those of a field that has them, far to the left and to the right. Needs `state`."""
        return tuple(self.state.get("levels_now", ())) or None

    @property
    def eps(self) -> float | None:
        """ε, or None for a problem that has none, although its options store the default."""
        return self.options.get("eps") if self.problem in TABLE["eps"].commands else None

    def x(self, points: range) -> FloatArray:
        """The grid points with these indices. They go on beyond the box at the same spacing."""
        x = np.arange(points.start, points.stop, dtype=np.float64)
        x *= self.spacing
        x += self.origin
        return x


def checkpoint_name(number: int) -> str:
    return f"checkpoint-{number:06d}.h5"


def slope_of(name: str) -> str:
    """The name under which the spectrum of a field's dN/dt is kept."""
    return f"{name}_slope"


def spectrum_of(name: str) -> str:
    """Where the spectral copy of a field is."""
    return f"{hdf5.EXTRAS}/{name}_spectrum"


def list_checkpoints(directory: Path) -> dict[int, Path]:
    """A directory's checkpoints by their numbers, oldest first."""
    try:
        names = os.listdir(directory)
    except (OSError, ValueError) as error:
        raise InputError(
            f"there is no run to read at {hdf5.named(directory)}: "
            f"{getattr(error, 'strerror', error)}. Give the directory that the run's -o named."
        ) from None
    matches = filter(None, map(CHECKPOINT.fullmatch, names))
    return dict(sorted((int(match[1]), directory / match[0]) for match in matches))


def write_header(file: h5py.File, header: Header, fields: list[str]) -> None:
    values = {name: kind(getattr(header, name)) for name, kind in _NUMBERS.items()} | {
        "problem": header.problem,
        "fields": " ".join(fields),
        "options": json.dumps(header.options),
        "warnings": json.dumps(header.warnings),
    }
    values |= {"checksum": _checksum(values), "versions": json.dumps(_versions())}
    for name, value in values.items():
        # Unlike those of variable length, fixed strings are not kept in HDF5's unchecked heap.
        # netCDF has no booleans.
        plain = (
            np.bytes_ if isinstance(value, str) else np.int8 if type(value) is bool else np.array
        )
        file.attrs[name] = plain(value)
    hdf5.store(file, _STATE, np.frombuffer(json.dumps(header.state).encode(), np.uint8))


def read_header(file: h5py.File, with_state: bool = False) -> tuple[Header, tuple[str, ...]]:
    """The header and the names of the fields. Call it inside `hdf5.reading`."""
    values: dict[str, Any] = {name: kind(file.attrs[name]) for name, kind in _NUMBERS.items()}
    values |= {name: file.attrs[name].decode() for name in _TEXTS}
    if _checksum(values) != file.attrs["checksum"]:
        raise Flaw("its attributes fail their checksum")
    fields = tuple(values.pop("fields").split())
    values["options"] = dict(json.loads(values["options"]))
    values["warnings"] = list(map(str, json.loads(values["warnings"])))
    state = json.loads(hdf5.load(file, _STATE, "u1").tobytes()) if with_state else {}
    return Header(state=state, **values), fields


def _checksum(values: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(values, sort_keys=True).encode())


def _versions() -> dict[str, str]:
    versions = {"parkdv": __version__, "python": platform.python_version()}
    for name in "numpy", "scipy", "numba", "mpi4py", "mpi4py_fft", "h5py":
        if name in sys.modules:
            versions[name] = sys.modules[name].__version__
    versions["hdf5"] = h5py.version.hdf5_version
    if mpi := sys.modules.get("mpi4py.MPI"):
        versions["mpi"] = mpi.Get_library_version().strip("\0").splitlines()[0]
    return versions
