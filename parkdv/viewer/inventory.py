"""Which of parkdv's files a run directory holds, and their changes. It lives on rank 0 alone."""

import itertools
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from parkdv.runtime.errors import InputError
from parkdv.viewer import hdf5, storage
from parkdv.viewer.claim import CLAIMS, Claim, DisplacedError
from parkdv.viewer.format import (
    CHECKPOINT,
    CONVERGENCE,
    HISTORY,
    Header,
    checkpoint_name,
    list_checkpoints,
    read_header,
)
from parkdv.viewer.history import load_history

_ROLLING = 2
"""The rolling checkpoints that stay: the newest, and one in case that proves damaged."""

_OWN = rf"({CHECKPOINT.pattern}|{re.escape(HISTORY)}|{re.escape(CONVERGENCE)})"
# MPI-IO keeps lock files beside the one that it writes, under names that begin with its name.
_PARTIAL = re.compile(rf"(\.?{_OWN}|{re.escape(CLAIMS)})\.[0-9a-f]{{8}}\.partial.*")
_SET_ASIDE = re.compile(rf"{_OWN}\.damaged(-[0-9]+)?")


class Inventory:
    """Nothing is removed or renamed before `tidy`, so a job that is refused changes nothing.

    Every change goes through the claim, and touches only files that are as this job found or wrote
    them. That check is for jobs that came while the claim was lost, or that stake none.
    """

    def __init__(self, directory: Path, claim: Claim) -> None:
        self._directory, self._claim = directory, claim
        files = *list_checkpoints(directory).values(), directory / HISTORY
        self._fingerprints = {path: storage.fingerprint(path) for path in files}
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
        if not overwrite and (checkpoints or any(map(_goes_past_the_start, history))):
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

    def confirm(self) -> None:
        """Raise a DisplacedError if another job holds the directory or has written in it."""
        self._claim.confirm()
        checkpoints = list_checkpoints(self._directory)
        newest = [path for number, path in checkpoints.items() if number >= self._number]
        if any(map(self._is_anothers, [*newest, self._directory / HISTORY])):
            raise DisplacedError.of(self._directory)

    def _is_anothers(self, path: Path) -> bool:
        return storage.fingerprint(path) not in (None, self._fingerprints.get(path))

    def tidy(self) -> None:
        """Clear the way for a checkpoint. Damaged files stay, under other names."""
        self.confirm()
        for path in self.damaged:
            suffixes = itertools.chain([".damaged"], (f".damaged-{n}" for n in itertools.count(2)))
            names = (path.with_name(path.name + suffix) for suffix in suffixes)
            self._claim.set_aside(path, next(name for name in names if not os.path.lexists(name)))
        for path in self._stale:
            self._claim.remove(path)
        # Without the claim those did nothing, and taking it back later would hide that.
        if not self._claim.is_held():
            raise DisplacedError.of(self._directory)
        self.damaged, self._stale = [], []

    def path_for(self, time: float) -> Path:
        """The file of a checkpoint at this time: the next, or the newest if it has that time."""
        return self._directory / checkpoint_name(self._number_for(time))

    def _number_for(self, time: float) -> int:
        if self.newest and time < self.newest.time:
            raise ValueError(f"a checkpoint at {time} cannot follow one at {self.newest.time}")
        return self._number + (self.newest is None or time > self.newest.time)

    def save(self, name: str, write: Callable[[Path], object]) -> None:
        """Replace the history or the error bars with the file that `write` makes."""
        with storage.replacing(self._directory / name, self._put) as partial:
            write(partial)

    def _put(self, partial: Path, path: Path) -> None:
        fingerprint = storage.fingerprint(partial)
        self.confirm()
        is_new = path == self._directory / checkpoint_name(self._number + 1)
        try:
            self._claim.put(partial, path, may_replace=not is_new)
        except FileExistsError:
            raise DisplacedError.of(self._directory) from None
        self._fingerprints[path] = fingerprint

    def add(self, partial: Path, header: Header) -> None:
        """Put a flushed checkpoint in place, and only then let older ones roll away."""
        path = self.path_for(header.time)
        self._put(partial, path)
        self._number, self.newest = self._number_for(header.time), header
        self._rolling = [each for each in self._rolling if each != path]
        if not header.kept:
            self._rolling.append(path)
        while len(self._rolling) > _ROLLING:
            oldest = self._rolling.pop(0)
            with suppress(OSError):
                if not self._is_anothers(oldest):
                    self._claim.remove(oldest)
            self._fingerprints.pop(oldest, None)


def _goes_past_the_start(history: Path) -> bool:
    with suppress(InputError, FileNotFoundError):
        return len(load_history(history)["time"]) > 1
    return True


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
