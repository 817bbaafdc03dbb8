"""Files that appear whole or not at all, and the room for them. Nothing here is collective."""

import ctypes
import errno
import os
import resource
import secrets
import shutil
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SAMPLE = 2**16
"""Bytes at each end of a file that tell it from another: they hold its header and checksums."""


def aside(path: Path) -> Path:
    """A name under which to write the file that will be `path`."""
    # Open MPI names a semaphore after the file, and one left by a killed job would hang the next.
    return path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")


@contextmanager
def replacing(path: Path, put: Callable[[Path, Path], None]) -> Iterator[Path]:
    """Yield a path to write to, and then flush that file and `put` it in place."""
    partial = aside(path)
    try:
        with blaming(path):
            yield partial
            flush(partial)
            put(partial, path)
    finally:
        discard(partial)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Name `path` in any OSError from the block."""
    try:
        yield
    except OSError as error:
        if not error.errno:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def write_at(path: Path, offset: int, data: memoryview) -> None:
    with blaming(path), path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def publish(partial: Path, path: Path, may_replace: bool = True) -> None:
    """Rename a flushed file, durably. A name that is taken may raise FileExistsError."""
    if may_replace:
        os.replace(partial, path)
    else:
        try:
            os.link(partial, path)
        except OSError:
            # Some file systems have no hard links, and NFS can report one that it made as failed.
            if os.path.lexists(path) and not path.samefile(partial):
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), path) from None
            os.replace(partial, path)
        discard(partial)
    flush(path.parent)


def discard(path: Path) -> None:
    """Remove a file or a folder, if that can be done."""
    try:
        path.unlink()
    except OSError:
        shutil.rmtree(path, ignore_errors=True)


def make_folder_like(path: Path, model: Path) -> None:
    """Make a folder in which whoever may write to `model` may write too."""
    path.mkdir()
    status = model.stat()
    with suppress(OSError):
        os.chown(path, -1, status.st_gid)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(status.st_mode) | stat.S_IRWXU)


def fingerprint(path: Path) -> int | None:
    """A checksum of a file's size and its two ends, or None if there is no file to read.

    Dates would not do: users touch their files to save them from a purge.
    """
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head, size = file.read(_SAMPLE), file.seek(0, os.SEEK_END)
                file.seek(max(0, size - _SAMPLE))
                return zlib.crc32(b"%d %b%b" % (size, head, file.read()))
    return None


def flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some file systems cannot flush a directory.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def check_size_limit(size: int) -> None:
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    if limit != resource.RLIM_INFINITY and size > limit:
        raise OSError(errno.EFBIG, f"it needs {size:,} bytes, and files are limited to {limit:,}")


def reserve(path: Path) -> None:
    """Claim the space for a sparse file, so that a full disk shows now and not inside MPI-IO."""
    status, disk = path.stat(), os.statvfs(path)
    needed, free = status.st_size - 512 * status.st_blocks, disk.f_bavail * disk.f_frsize
    if disk.f_blocks and needed > free:
        raise OSError(errno.ENOSPC, f"it needs {needed:,} more bytes, and {free:,} are free")
    # Where the file system cannot reserve, os.posix_fallocate would write to every block instead.
    fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate", None)
    with path.open("r+b") as file:
        extent = ctypes.c_int64(0), ctypes.c_int64(status.st_size)
        if fallocate and fallocate(file.fileno(), 0, *extent):
            code = ctypes.get_errno()
            if code in (errno.ENOSPC, errno.EDQUOT):
                raise OSError(code, os.strerror(code))
