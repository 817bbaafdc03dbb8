"""Compiling the tuned loops once, and loading them from the cache after that."""

import hashlib
import shutil
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from mpi4py import MPI
from numba.core.caching import NullCache

from parkdv.runtime.cache import cache_directory, exclusive

Function = TypeVar("Function", bound=Callable[..., Any])

_pending: list[tuple[Any, Any]] = []


def kernel(*argument_types: Any, fastmath: Any = False) -> Callable[[Function], Function]:
    """Mark a loop that Python calls. `load_kernels` compiles it, for these types alone."""

    def register(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, fastmath=fastmath, error_model="numpy")(function)
        _pending.append((dispatcher, argument_types))
        return cast(Function, dispatcher)

    return register


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def machine_cache() -> Path | None:
    """The cache for this kind of processor: the nodes of a cluster may differ and share a home."""
    root = cache_directory()
    features = llvmlite.binding.get_host_cpu_features().flatten()
    digest = hashlib.sha256(features.encode()).hexdigest()[:8]
    return root and root / f"{llvmlite.binding.get_host_cpu_name()}-{digest}"


def load_kernels(comm: MPI.Intracomm) -> None:
    """Make every kernel callable. Collective: one rank of a node compiles, and the rest load."""
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    if node.rank == 0:
        _compile()
    node.Barrier()
    node.Free()
    _compile()


def _compile() -> None:
    if not _pending:
        return
    if (machine := machine_cache()) is not None:
        # numba sees a change only in a kernel's own file, so the name covers those they call.
        digest = hashlib.sha256(numba.__version__.encode())
        for name in ("simd.py", "passes.py", "loops.py", "layout.py"):
            digest.update(Path(__file__).with_name(name).read_bytes())
        directory = machine / f"kernels-{digest.hexdigest()[:16]}"
        try:
            _compile_through(directory)
        except Exception:
            # A damaged or unwritable cache costs time and nothing else. A true fault recurs below.
            shutil.rmtree(directory, ignore_errors=True)
    for dispatcher, argument_types in _pending:
        dispatcher._cache = NullCache()
        dispatcher.compile(argument_types)
        dispatcher.disable_compile()
    _pending.clear()


def _compile_through(directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    ready = directory / "ready"
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, str(directory)
    try:
        with nullcontext() if ready.exists() else exclusive(directory / "lock"):
            for dispatcher, argument_types in _pending:
                dispatcher.enable_caching()
                dispatcher.compile(argument_types)
            with suppress(OSError):
                ready.touch()
    finally:
        config.CACHE_DIR = users_choice
