"""A result as text, JSON or CSV, and files that appear whole and never replace a run's."""

import json
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from parkdv.postprocess.result import Result, printable
from parkdv.runtime.errors import InputError, ParkdvError

_RUN_FILE = re.compile(r".*\.h5(\..*)?|convergence\.json|\.parkdv-lock")
_ROWS_AT_ONCE = 2**16  # of a CSV file, so that its text is never all in memory


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"parkdv: warning: {printable(warning)}", file=sys.stderr)


def show(result: Result, in_json: bool) -> None:
    # Flushed, so that a full disk is an error here and not a remark as Python exits.
    print(as_json(result) if in_json else result.text(), flush=True)


def as_json(result: Result) -> str:
    """One object, in strict JSON: the values, with the notes and warnings."""
    values = {**result.values, "notes": result.notes, "warnings": result.all_warnings}
    return json.dumps(_plain(values), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(result: Result, path: Path) -> None:
    """A line of names, then numbers that read back exactly."""
    columns = [np.atleast_1d(np.asarray(c, dtype=np.float64)) for c in result.columns.values()]
    with writing(path) as aside, open(aside, "w", encoding="utf-8") as file:
        file.write(",".join(result.columns) + "\n")
        for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
            block = [map(repr, c[start : start + _ROWS_AT_ONCE].tolist()) for c in columns]
            file.write("\n".join(map(",".join, zip(*block, strict=True))) + "\n")


def check_destination(path: Path, option: str) -> None:
    """Refuse, before any work, a file that cannot be written or that a run may own."""
    real, shown = Path(os.path.realpath(path)), printable(path)
    if any(_RUN_FILE.fullmatch(name) for name in (path.name, real.name)):
        raise InputError(f"{option} {shown} is named like a run's own files. Give another name.")
    if os.path.isdir(real):
        raise InputError(f"{option} {shown} is a directory. Give the name of a file.")
    if not (os.path.exists(path) or os.path.isdir(real.parent)):
        raise InputError(f"{option} {shown} is in a directory that does not exist. Make it first.")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A name to write to, which replaces `path` only when the block succeeds."""
    real = Path(os.path.realpath(path))
    aside = real.with_name(f".parkdv-{os.getpid()}{path.suffix}")
    try:
        if path.exists() and not path.is_file():
            yield path  # a pipe or a device cannot be replaced
            return
        try:
            yield aside
            aside.replace(real)
        finally:
            aside.unlink(missing_ok=True)
    except OSError as error:
        raise ParkdvError(
            f"cannot write {printable(path)}: {error.strerror or error}. Give another place."
        ) from None
