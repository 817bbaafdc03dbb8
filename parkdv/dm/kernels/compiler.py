"""Compiling the tuned loops once, and loading them from the cache after that."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from mpi4py import MPI
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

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
    if node.rank == 0 and _pending and machine_cache():
        _compile()
    node.Barrier()
    node.Free()
    _compile()


def _compile() -> None:
    if not _pending:
        return
    if (machine := machine_cache()) is not None:
        # numba sees a change only in a kernel's own file, so the name covers those they call.
        digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
        here = Path(__file__).parent
        for path in (*sorted(here.glob("*.py")), here.parent / "layout.py"):
            digest.update(f"{path} {path.stat().st_mtime_ns}".encode() + path.read_bytes())
        # A damaged or unwritable cache costs time and nothing else. A true fault recurs below.
        with suppress(Exception):
            _compile_through(machine / f"kernels-{digest.hexdigest()[:16]}")
    for dispatcher, argument_types in _pending:
        dispatcher._cache = NullCache()
        dispatcher.compile(argument_types)
        dispatcher.disable_compile()
    _pending.clear()


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's own cache first readies the whole compiler, and with it scipy.linalg. That takes
    half a second, and code that is already compiled needs only numba's allocator."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(signature, context)


def _contents(directory: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(directory.glob("*/*.nb?")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _is_sound(directory: Path) -> bool:
    """numba would load damaged machine code and run it, so the cache carries a checksum."""
    try:
        return (directory / "checksum").read_bytes() == _contents(directory).encode()
    except OSError:
        return False


def _compile_through(directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, str(directory)
    try:
        with ExitStack() as stack:
            if not (is_sound := _is_sound(directory)):
                stack.enter_context(exclusive(directory / "lock"))
                is_sound = _is_sound(directory)
            for path in () if is_sound else directory.glob("*/*.nb?"):
                path.unlink()
            for dispatcher, argument_types in _pending:
                dispatcher._cache = _Cache(dispatcher.py_func)
                dispatcher.compile(argument_types)
            if not is_sound:
                (directory / "checksum").write_text(_contents(directory))
    finally:
        config.CACHE_DIR = users_choice
