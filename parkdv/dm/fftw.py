"""FFTW plans for one row or one column, and the wisdom that makes them the same every time.

The library is the one that mpi4py-fft was built against. Its plans are made here, not through
mpi4py-fft's classes, because compiled loops must call them without returning to Python.
"""

import ctypes
import functools
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft import fftw

from parkdv.dm.kernels.compiler import machine_cache
from parkdv.runtime.cache import exclusive
from parkdv.runtime.errors import ParkdvError

_LONGEST_ESTIMATED = 1024
"""Up to this length a timed plan is no faster than FFTW's estimate, which needs no wisdom."""

_PAGE = 4096
"""The bytes in a page of memory."""


def _load() -> ctypes.CDLL:
    """FFTW, through mpi4py-fft's double-precision module, whose failure mpi4py-fft would hide."""
    try:
        return ctypes.CDLL(import_module("mpi4py_fft.fftw.fftw_xfftn").__file__)
    except ImportError as error:
        raise ImportError(
            f"mpi4py-fft cannot load FFTW ({error}). It needs libfftw3 and libfftw3_threads: load "
            "the module of an FFTW that was built with --enable-threads, and if it is another "
            "one, install mpi4py-fft again"
        ) from error


_library = _load()
_library.fftw_plan_dft_1d.restype = ctypes.c_void_p
_library.fftw_plan_dft_1d.argtypes = [ctypes.c_int, *[ctypes.c_void_p] * 2, *[ctypes.c_int] * 2]
_library.fftw_export_wisdom_to_string.restype = ctypes.c_void_p
_library.fftw_execute_dft.argtypes = [ctypes.c_void_p] * 3

# FFTW's strings come from the process's malloc. Under jemalloc or tcmalloc that is not the C
# library's, which is the one that a search from FFTW itself would find.
_free = ctypes.CDLL(None).free
_free.argtypes, _free.restype = [ctypes.c_void_p], None

EXECUTE = ctypes.cast(_library.fftw_execute_dft, ctypes.c_void_p).value
"""The address of fftw_execute_dft."""


@dataclass(frozen=True)
class Plans:
    """Out-of-place complex transforms of one length, for 64-byte-aligned data."""

    forward: int
    backward: int
    wisdom: str


def version() -> str:
    return ctypes.string_at(
        ctypes.addressof(ctypes.c_char.in_dll(_library, "fftw_version"))
    ).decode()


def check() -> None:
    """Time a plan, keep its wisdom and transform one wave, or raise. It needs no running MPI."""
    length = 2 * _LONGEST_ESTIMATED
    source, target = _buffers(length)
    source[:] = np.exp(2j * np.pi * np.arange(length) / length)
    plan = _plan(length, "").forward
    _library.fftw_execute_dft(plan, source.ctypes.data, target.ctypes.data)
    if not np.allclose(target, length * (np.arange(length) == 1)):
        raise ParkdvError(f"{version()} transforms a sine wave wrongly. Use another FFTW.")


def aligned_zeros(shape: tuple[int, ...], dtype: Any, offset: int = 0) -> Any:
    """Zeros that start `offset` bytes past a page boundary, and take no memory until written."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _PAGE, np.uint8)
    start = (offset - raw.ctypes.data) % _PAGE
    return raw[start : start + size].view(dtype).reshape(shape)


def plans(length: int, comm: MPI.Intracomm, known: Mapping[str, str]) -> Plans:
    """The same plans on every rank. Collective.

    Two timed plans for one length round differently, so a resumed run passes the wisdom from its
    checkpoint as `known`, by length.
    """
    if length <= _LONGEST_ESTIMATED:
        return estimated_plans(length)
    wisdom = (known.get(str(length)) or _cached_wisdom(length)) if comm.rank == 0 else None
    return _plan(length, comm.bcast(wisdom))


def estimated_plans(length: int) -> Plans:
    """Plans that take no time to make, and are always the same."""
    return _plan(length, "", timed=False)


@functools.cache
def _cached_wisdom(length: int) -> str:
    if (directory := machine_cache()) is None:
        return _plan(length, "").wisdom
    path = directory / f"{version()}-{length}.wisdom"
    with exclusive(directory / "wisdom.lock"):
        stored = ""
        with suppress(OSError, UnicodeError):
            stored = path.read_text("ascii")
        wisdom = _plan(length, stored).wisdom
        if sorted(wisdom.splitlines()) != sorted(stored.splitlines()):
            with suppress(OSError):
                aside = path.with_suffix(f".{os.getpid()}")
                aside.write_text(wisdom, "ascii")
                aside.replace(path)
    return wisdom


def _buffers(length: int) -> list[Any]:
    """A source and a target, half a page apart so that they do not compete for cache lines."""
    return [aligned_zeros((length,), complex, offset) for offset in (0, _PAGE // 2)]


def _export() -> bytes:
    pointer = _library.fftw_export_wisdom_to_string()
    text = ctypes.string_at(pointer) if pointer else b""
    _free(pointer)
    return text


@functools.cache
def _plan(length: int, wisdom: str, timed: bool = True) -> Plans:
    """Plan from this wisdom alone, so that nothing else the process has planned can matter."""
    flags = fftw.FFTW_MEASURE if timed else fftw.FFTW_ESTIMATE
    source, target = _buffers(length)
    others = _export()
    _library.fftw_forget_wisdom()
    _library.fftw_import_wisdom_from_string(wisdom.encode())
    forward, backward = (
        _library.fftw_plan_dft_1d(length, source.ctypes.data, target.ctypes.data, sign, flags)
        for sign in (fftw.FFTW_FORWARD, fftw.FFTW_BACKWARD)
    )
    wisdom = _export().decode() if timed else ""
    _library.fftw_import_wisdom_from_string(others)
    return Plans(forward, backward, wisdom)
