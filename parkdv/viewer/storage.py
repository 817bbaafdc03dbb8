"""Files that appear whole or not at all, and the room for them. Nothing here is collective."""

import ctypes
import errno
import os
import resource
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def aside(path: Path) -> Path:
    """A name under which to write the file that will be `path`."""
    # Open MPI names a semaphore after the file, and one left by a killed job would hang the next.
    return path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, and then put that file in place."""
    partial = aside(path)
    try:
        with blaming(path):
            yield partial
            flush(partial)
            publish(partial, path)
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


def publish(partial: Path, path: Path) -> None:
    """Rename a flushed file, durably."""
    os.replace(partial, path)
    flush(path.parent)


def discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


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
