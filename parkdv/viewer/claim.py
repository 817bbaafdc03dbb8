"""A job's right to change a run directory. It needs no locks and no clocks, only an atomic rename.

The claim is a folder, `.parkdv-job/TOKEN`. It is staked by renaming a folder that holds it to
`.parkdv-job`, which fails while another is there. Every file that the job puts into the run or
takes out of it passes through its folder. So a job whose claim has been removed can change nothing,
however long it was held up between a check and a change. Nothing here is collective.
"""

import errno
import json
import os
import secrets
import shutil
import socket
import stat
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from parkdv.runtime.errors import ParkdvError
from parkdv.runtime.text import quoted
from parkdv.viewer import storage
from parkdv.viewer.hdf5 import named

CLAIMS = ".parkdv-job"
"""jobs/signals.sh looks here too, to learn that the ranks have started."""

_OWNER = "owner"

HEARTBEAT = 1.0
"""Seconds between a job's signs of life. One small write a second troubles no file system."""

_OCCUPIED = errno.ENOTEMPTY, errno.EEXIST
"""POSIX allows either error for a folder that is not empty."""

_LONGEST_RECORD = 4096
"""In bytes, and far more than an owner's record takes. A stray file is not read whole."""


class DisplacedError(ParkdvError):
    """Another job has taken the run directory from this one."""

    @classmethod
    def of(cls, directory: Path) -> "DisplacedError":
        return cls(
            f"another job has taken over {named(directory)}, so this one stops and leaves that "
            "job's files as they are. This job was suspended or cut off from the disk, or its lock "
            "was removed. Let the other go on, or use another directory."
        )


@dataclass(frozen=True)
class Owner:
    """Who holds a claim. `machine` tells apart hosts of one name, such as containers."""

    process: int
    host: str
    machine: str
    slurm_job: str
    attempt: int

    @classmethod
    def this_process(cls) -> "Owner":
        machine, env = "", os.environ
        with suppress(OSError):
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
            machine = f"{boot} {os.readlink('/proc/self/ns/pid')}"
        job = env.get("SLURM_JOB_ID", "")
        restarts = env.get("SLURM_RESTART_COUNT", "")
        attempt = 1 + (int(restarts) if restarts.isdecimal() else 0)
        return cls(os.getpid(), socket.gethostname(), machine, job, attempt)

    @classmethod
    def of(cls, record: bytes) -> "Owner | None":
        """None if the record is damaged."""
        try:
            fields = json.loads(record)
            return cls(**{name: kind(fields[name]) for name, kind in cls.__annotations__.items()})
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return None

    def __str__(self) -> str:
        job = f", SLURM job {quoted(self.slurm_job)}" if self.slurm_job else ""
        return f"process {quoted(str(self.process))} on {quoted(self.host)}{job}"

    def has_ended(self) -> bool:
        """Whether that is certain: its process here is gone, or SLURM has restarted its job."""
        me = Owner.this_process()
        if self.slurm_job and self.slurm_job == me.slurm_job and self.attempt < me.attempt:
            return True
        return (self.host, self.machine) == (me.host, me.machine) and not is_alive(self.process)


class Claim:
    """This process's claim on a directory, whether or not it holds at the moment."""

    def __init__(self, directory: Path) -> None:
        self._directory, self._claims = directory, directory / CLAIMS
        self.folder = self._claims / secrets.token_hex(8)
        self._owner, self._beats = Owner.this_process(), 0
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, name="parkdv heartbeat", daemon=True)

    def is_held(self) -> bool:
        return self.folder.is_dir()

    def stake(self) -> bool:
        """Take the directory, unless another job's claim is there."""
        try:
            self._claims.rmdir()
        except FileNotFoundError:
            pass
        except OSError as error:
            if error.errno in _OCCUPIED:
                return False
            raise
        draft = storage.aside(self._claims)
        try:
            for folder in draft, draft / self.folder.name:
                storage.make_folder_like(folder, self._directory)
            (draft / self.folder.name / _OWNER).write_bytes(self._record())
            draft.rename(self._claims)
        except OSError as error:
            # Another job came first, and may have cleared the draft away as a dead job's.
            is_late = error.errno in (*_OCCUPIED, errno.ENOENT)
            if not (is_late and self._directory.is_dir()):
                raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        if (is_held := self.is_held()) and self._heart.ident is None:
            self._heart.start()
        return is_held

    def confirm(self) -> None:
        """Raise a DisplacedError if another job holds the directory. A vacant one is taken back."""
        if not (self.is_held() or self.stake()):
            raise DisplacedError.of(self._directory)

    def rivals(self) -> dict[Path, bytes]:
        """The claims that block `stake`, each with a record that changes while its job lives."""
        try:
            if not stat.S_ISDIR(self._claims.lstat().st_mode):
                raise OSError(errno.ENOTDIR, f"{CLAIMS} in it is not a directory")
            return {path: _read_record(path) for path in self._claims.iterdir()}
        except FileNotFoundError:
            return {}

    def evict(self, folder: Path) -> None:
        """Remove a claim. Its name is its job's alone, so a newer claim is never hit."""
        with suppress(FileNotFoundError):
            storage.discard(folder.rename(storage.aside(self._claims)))

    def put(self, partial: Path, path: Path, may_replace: bool = True) -> None:
        """Give a flushed file its name in the run, durably."""
        storage.publish(partial.rename(self.folder / partial.name), path, may_replace)

    def remove(self, path: Path) -> None:
        """Take a file out of the run, if it is there and the claim holds."""
        with suppress(FileNotFoundError):
            storage.discard(path.rename(self.folder / path.name))

    def set_aside(self, path: Path, target: Path) -> None:
        """Rename a file of the run, if it is there and the claim holds."""
        with suppress(FileNotFoundError):
            path.rename(self.folder / path.name).rename(target)

    def release(self) -> None:
        self._released.set()
        if self._heart.is_alive():
            self._heart.join()
        with suppress(OSError):
            self.evict(self.folder)
            self._claims.rmdir()

    def _record(self) -> bytes:
        return json.dumps(asdict(self._owner) | {"beats": self._beats}).encode()

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT):
            self._beats += 1
            # Opening and closing the file each time is what makes NFS show the change elsewhere.
            with suppress(OSError):
                storage.write_at(self.folder / _OWNER, 0, memoryview(self._record()))


def is_alive(process: int) -> bool:
    """Whether this host has such a process, other than one that only waits to be reaped."""
    try:
        os.getpgid(process)
    except (OverflowError, ProcessLookupError):
        return False
    with suppress(OSError, IndexError):
        return Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()[0] != b"Z"
    return True


def _read_record(folder: Path) -> bytes:
    with suppress(OSError):
        if (folder / _OWNER).is_file():
            with (folder / _OWNER).open("rb") as file:
                return file.read(_LONGEST_RECORD)
    return b""
