"""Which of parkdv's files a run directory holds, and their changes. It lives on rank 0 alone."""

import itertools
import os
import re
from contextlib import suppress
from pathlib import Path

from parkdv.runtime.errors import InputError
from parkdv.viewer import hdf5, storage
from parkdv.viewer.format import (
    CHECKPOINT,
    CONVERGENCE,
    HISTORY,
    Header,
    checkpoint_name,
    list_checkpoints,
    read_header,
)

_ROLLING = 2

_OWN = rf"({CHECKPOINT.pattern}|{re.escape(HISTORY)}|{re.escape(CONVERGENCE)})"
# MPI-IO keeps lock files beside the one that it writes, under names that begin with its name.
_PARTIAL = re.compile(rf"\.?{_OWN}\.[0-9a-f]{{8}}\.partial.*")
_SET_ASIDE = re.compile(rf"{_OWN}\.damaged(-[0-9]+)?")


class Inventory:
    """Nothing is removed or renamed before `tidy`, so a job that is refused changes nothing."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._stale = [directory / CONVERGENCE, *self._matching(_PARTIAL)]
        self._rolling: list[Path] = []
        self._number = -1
        self.newest: Header | None = None
        self.damaged: list[Path] = []

    def _matching(self, pattern: re.Pattern[str]) -> list[Path]:
        return [self._directory / n for n in os.listdir(self._directory) if pattern.fullmatch(n)]

    def start_afresh(self, overwrite: bool) -> None:
        checkpoints = list(list_checkpoints(self._directory).values())
        history = [path for path in [self._directory / HISTORY] if os.path.lexists(path)]
        for path in *checkpoints, *history:
            _refuse_foreign(path)
        # A job that was killed as it wrote its first checkpoint has left nothing worth keeping.
        stillborn = any(path.name.startswith(checkpoint_name(0)) for path in self._stale)
        if not overwrite and (checkpoints or (history and not stillborn)):
            raise InputError(
                f"{hdf5.named(self._directory)} holds a run already. Continue it with parkdv "
                "resume, replace it with -overwrite, or name another directory with -o."
            )
        # In this order, what a kill leaves half-way is still the beginning of the old run.
        evidence = self._matching(_SET_ASIDE) if overwrite else []
        self._stale = [*reversed(checkpoints), *history, *evidence, *self._stale]

    def go_on_from(self, number: int, header: Header) -> None:
        self._number, self.newest = number, header
        self._rolling = [
            path
            for each, path in list_checkpoints(self._directory).items()
            if each <= number and _rolls(path)
        ]

    def tidy(self) -> None:
        """Clear the way for this job's first checkpoint. Damaged files stay, under other names."""
        for path in self.damaged:
            suffixes = itertools.chain([".damaged"], (f".damaged-{n}" for n in itertools.count(2)))
            names = (path.with_name(path.name + suffix) for suffix in suffixes)
            with suppress(FileNotFoundError):
                path.rename(next(name for name in names if not os.path.lexists(name)))
        for path in self._stale:
            path.unlink(missing_ok=True)
        self.damaged, self._stale = [], []

    def path_for(self, time: float) -> Path:
        """The file of a checkpoint at this time: the next, or the newest if it has that time."""
        return self._directory / checkpoint_name(self._number_for(time))

    def _number_for(self, time: float) -> int:
        if self.newest and time < self.newest.time:
            raise ValueError(f"a checkpoint at {time} cannot follow one at {self.newest.time}")
        return self._number + (self.newest is None or time > self.newest.time)

    def add(self, partial: Path, header: Header) -> None:
        """Put a flushed checkpoint in place, and only then let older ones roll away."""
        path = self.path_for(header.time)
        storage.publish(partial, path)
        self._number, self.newest = self._number_for(header.time), header
        self._rolling = [each for each in self._rolling if each != path]
        if not header.kept:
            self._rolling.append(path)
        while len(self._rolling) > _ROLLING:
            storage.discard(self._rolling.pop(0))


def _rolls(path: Path) -> bool:
    with suppress(InputError, FileNotFoundError), hdf5.reading(path, "checkpoint") as file:
        return not read_header(file)[0].kept
    return False


def _refuse_foreign(path: Path) -> None:
    try:
        with hdf5.reading(path, "history" if path.name == HISTORY else "checkpoint"):
            pass
    except hdf5.ForeignError:
        raise InputError(
            f"{hdf5.named(path)} has a name that the run needs, but parkdv did not write it and "
            "will not replace it. Move it, or name another directory with -o."
        ) from None
    except (InputError, FileNotFoundError):
        pass
