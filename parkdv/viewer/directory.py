"""The run directory as the solver sees it: locked, written and read by all ranks together."""

import errno
import json
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError, ParkdvError
from parkdv.runtime.failures import ranks_raising
from parkdv.runtime.ranks import agree
from parkdv.viewer import hdf5, sinks, storage
from parkdv.viewer.checkpoint import check_shared, split, verify, write_checkpoint
from parkdv.viewer.claim import HEARTBEAT, DisplacedError
from parkdv.viewer.format import CONVERGENCE, HISTORY, Header, list_checkpoints, spectrum_of
from parkdv.viewer.history import History, load_history
from parkdv.viewer.inventory import Inventory
from parkdv.viewer.lock import GRACE, SILENCE, Lock

__all__ = ["RunDirectory"]

Say = Callable[[str], None]
T = TypeVar("T")


class RunDirectory:
    """Made by `create` or `reopen`. Every method is collective, and every rank calls `say`."""

    _lock: Lock  # on rank 0
    _inventory: Inventory  # on rank 0
    _selected: Path
    _newest: Header | None = None

    def __init__(self, path: Path, comm: MPI.Intracomm, say: Say) -> None:
        self.path, self._comm, self._say = path, comm, say

    @classmethod
    @contextmanager
    def create(
        cls, path: str | os.PathLike[str], comm: MPI.Intracomm, overwrite: bool, say: Say
    ) -> Iterator["RunDirectory"]:
        """Hold the directory of a new run. With `overwrite`, the old goes at the first `write`."""
        with cls._hold(Path(path), comm, say, new=True) as self:
            self._on_root(lambda: self._inventory.start_afresh(overwrite))
            yield self

    @classmethod
    @contextmanager
    def reopen(
        cls, path: str | os.PathLike[str], comm: MPI.Intracomm, say: Say
    ) -> Iterator["RunDirectory"]:
        """Hold the directory of an earlier run. Call `newest_good` next."""
        with cls._hold(Path(path), comm, say, new=False) as self:
            yield self

    @classmethod
    @contextmanager
    def _hold(
        cls, path: Path, comm: MPI.Intracomm, say: Say, new: bool
    ) -> Iterator["RunDirectory"]:
        # No message of the caller's can be taken for a piece on a communicator of its own.
        self = cls(path, comm.Dup(), say)
        with ExitStack() as cleanup:
            cleanup.callback(self._comm.Free)
            self._on_root(lambda: self._prepare(cleanup, new))
            # A live job is refused at its first heartbeat after the grace.
            if holder := self._on_root(lambda: self._take_lock(GRACE + 2 * HEARTBEAT)):
                say(
                    f"another job ({holder}) has {hdf5.named(path)}, but gives no sign of life. "
                    f"This one takes over if it stays silent for {SILENCE:g} seconds."
                )
                self._on_root(lambda: self._take_lock(math.inf))
            check_shared(path.is_dir(), path, comm)
            if comm.size > 1 and (reason := sinks.why_not_parallel(path)):
                say(f"{reason}, so checkpoints stream through rank 0: the same files, more slowly.")
            yield self

    def _prepare(self, cleanup: ExitStack, new: bool) -> None:
        if not new and not list_checkpoints(self.path):
            raise InputError(
                f"{hdf5.named(self.path)} holds no checkpoint to resume. Start the run with parkdv "
                "bkdv or parkdv j."
            )
        with _needing_access(self.path):
            missing = [path for path in (self.path, *self.path.parents) if not path.exists()]
            for path in reversed(missing):
                cleanup.callback(_remove_if_empty, path)
            self.path.mkdir(parents=True, exist_ok=True)
        self._lock = Lock(self.path)
        cleanup.callback(self._lock.release)

    def _take_lock(self, seconds: float) -> str | None:
        with _needing_access(self.path):
            if not (holder := self._lock.take(seconds)):
                self._inventory = Inventory(self.path, self._lock.claim)
        return holder

    @contextmanager
    def _noticing_a_takeover(self) -> Iterator[None]:
        """A job that takes over removes files that this one is using. Name that as the cause."""
        try:
            yield
        except (OSError, ParkdvError) as error:
            # Only rank 0 can tell: to a slower rank, a claim that it has released looks lost too.
            if ranks_raising(error) == self._comm.size:
                self._on_root(self._check_claim)
            elif self._comm.rank == 0:
                self._check_claim()
            raise

    def _check_claim(self) -> None:
        if self.path.is_dir() and not self._lock.claim.is_held():
            raise DisplacedError.of(self.path)

    def _on_root(self, work: Callable[[], T]) -> T:
        """Do something on rank 0, and give all ranks its result or its error."""
        with agree(self._comm):
            result = work() if self._comm.rank == 0 else None
        shared: T = self._comm.bcast(result)
        return shared

    def newest_good(self) -> Header:
        """Select, for the reads, the newest checkpoint that passes its checksums."""
        damage: dict[Path, str] = {}
        for number, path in reversed(self._on_root(lambda: list_checkpoints(self.path)).items()):
            try:
                header = verify(path, self._comm)
            except hdf5.DamagedError as error:
                damage[path] = str(error)
                continue
            for message in damage.values():
                self._say(f"{message} Skipping it, to go on from t = {header.time:.10g}.")
            self._selected, self._newest = path, header
            with agree(self._comm):
                if self._comm.rank == 0:
                    self._inventory.go_on_from(number, header)
                    self._inventory.damaged += damage
            return header
        raise InputError(
            f"{' '.join(list(damage.values())[:1])} No checkpoint there is sound: restore one from "
            "a copy, or start the run again with -overwrite."
        )

    def read_spectrum(self, name: str, rows: range, out: ComplexArray) -> bool:
        """Read these rows of a field's spectral copy, if there is one with rows like `out`'s."""
        width = 2 * out.shape[1]
        size = width * self._comm.allreduce(len(rows))
        with agree(self._comm), hdf5.reading(self._selected, "checkpoint") as file:
            usable = hdf5.holds(file, spectrum_of(name))
            if usable:
                source = hdf5.dataset(file, spectrum_of(name))
                usable = len(source) == size and int(source.attrs["columns"]) == out.shape[1]
            if usable:
                for piece in split(range(rows.start * width, rows.stop * width), width):
                    block = source[piece.start : piece.stop].view(np.complex128)
                    first = piece.start // width - rows.start
                    out[first : first + len(piece) // width] = block.reshape(-1, out.shape[1])
        return usable

    def read_points(self, name: str, points: range, out: FloatArray) -> None:
        """Read a field at these points."""
        with agree(self._comm), hdf5.reading(self._selected, "checkpoint") as file:
            source = hdf5.dataset(file, name)
            for piece in split(points):
                first = piece.start - points.start
                out[first : first + len(piece)] = source[piece.start : piece.stop]

    def read_history(self, names: Sequence[str], time: float) -> History:
        """The rows up to that time, less one that only marks where the run used to end."""
        history, loss = self._on_root(lambda: self._load_history(names))
        if loss:
            self._say(f"{loss} The run goes on, with a history that begins after t = {time:.10g}.")
        history.truncate(time)
        interval = self._newest and self._newest.options.get("history_interval")
        if interval and abs(math.remainder(time, interval)) > 1e-12 * time:
            history.truncate(math.nextafter(time, -math.inf))
        return history

    def _load_history(self, names: Sequence[str]) -> tuple[History, str | None]:
        path = self.path / HISTORY
        try:
            columns = load_history(path)
            if list(columns) == list(names):
                return History.of(columns), None
            loss = f"{hdf5.named(path)} belongs to another kind of run."
        except FileNotFoundError:
            loss = f"{hdf5.named(path)} is missing."
        except hdf5.DamagedError as error:
            loss = str(error)
        self._inventory.damaged.append(path)
        return History(names), loss

    def write(
        self,
        header: Header,
        fields: Mapping[str, Callable[[], FloatArray]],
        points: range,
        spectra: Mapping[str, ComplexArray],
        rows: range,
        history: History,
    ) -> None:
        """Add a checkpoint and the history, or replace the newest if it has the same time.

        Each of `fields` is a collective call that gives this rank's values at `points`; they need
        last only until the next is called. `spectra` are this rank's `rows` of spectral copies.
        """
        replaces_kept = self._newest and self._newest.time == header.time and self._newest.kept
        header = replace(header, kept=bool(header.kept or header.finished or replaces_kept))

        def begin() -> Path:
            self._inventory.tidy()
            return storage.aside(self._inventory.path_for(header.time))

        def end() -> None:
            # The history goes first: a resume can drop rows, but cannot make up missing ones.
            self._inventory.save(HISTORY, history.save)
            self._inventory.add(partial, header)

        # A slower rank may still be reading a file that rank 0 is about to remove.
        self._comm.Barrier()
        partial = self._on_root(begin)
        try:
            with self._noticing_a_takeover():
                write_checkpoint(partial, self._comm, header, fields, points, spectra, rows)
                self._on_root(end)
        except BaseException:
            storage.discard(partial)
            raise
        self._newest = header

    def write_convergence(self, estimate: Mapping[str, Any]) -> None:
        """Record error bars for the newest checkpoint."""
        record = {"time": self._newest and self._newest.time, "estimate": dict(estimate)}
        text = json.dumps(record, indent=1) + "\n"
        with self._noticing_a_takeover():
            self._on_root(lambda: self._inventory.save(CONVERGENCE, lambda to: to.write_text(text)))


@contextmanager
def _needing_access(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        reason = "it is not a directory" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"cannot write to {hdf5.named(path)}: {reason}. Use a directory that you may write to."
        ) from None


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        path.rmdir()
