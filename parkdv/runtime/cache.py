"""Where compiled code and FFTW wisdom are kept between runs."""

import fcntl
import functools
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@functools.cache
def cache_directory() -> Path | None:
    """The first usable of $PARKDV_CACHE_DIR, the user's cache, and a private temporary directory.

    It is never inside the installation, which may be read-only. None means that nothing is cached.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    candidates = (
        os.environ.get("PARKDV_CACHE_DIR"),
        os.path.join(home, "parkdv"),
        os.path.join(os.environ.get("TMPDIR") or "/tmp", f"parkdv-cache-{os.geteuid()}"),
    )
    for path in map(Path, filter(None, candidates)):
        with suppress(OSError):
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so another user's directory is not to be trusted.
            if path.stat().st_uid == os.geteuid():
                tempfile.TemporaryFile(dir=path).close()
                return path
    return None


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Hold a lock on the file, waiting for it; go on without where the file system has no locks."""
    descriptor = None
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)
