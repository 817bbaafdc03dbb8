"""Starting MPI, and loading libraries, so that a failure on one rank never hangs the others.

A rank that fails and exits in the ordinary way waits in MPI_Finalize, while the others wait for it
elsewhere. Only MPI_Abort ends that. So MPI starts before any other library is loaded, and this
module and those that it imports need the standard library alone.
"""

import math
import sys
import time
import traceback
from importlib import import_module
from types import ModuleType, TracebackType
from typing import TYPE_CHECKING, NoReturn

from parkdv.runtime import launcher
from parkdv.runtime.console import write
from parkdv.runtime.failures import explained, place, ranks_raising

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_STAGGER = 0.2
"""The seconds by which rank 2r waits longer than rank r to report a failure. Of many ranks that
fail at once, the lowest then ends the job before the others repeat its message."""


class _ThreadSupport:
    """An import hook that acts just before MPI starts, so `import parkdv` need not load mpi4py."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        # parkdv's worker threads never call MPI. mpi4py would ask for "multiple", which costs
        # locks and can make Open MPI give up UCX. MPI4PY_RC_THREAD_LEVEL still wins over this.
        if name == "mpi4py.MPI":
            rc = getattr(sys.modules.get("mpi4py"), "rc", None)
            if rc is not None and "thread_level" not in vars(rc):
                rc.thread_level = "funneled"


def prepare() -> None:
    """What `import parkdv` does. It starts no MPI."""
    launcher.forget_interactive_step()
    sys.meta_path.insert(0, _ThreadSupport())
    _end_all_ranks_on_uncaught_exceptions()


def world() -> "Intracomm | None":
    """COMM_WORLD, if MPI is running."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.Is_initialized() and not mpi.Is_finalized() else None


def start_mpi() -> "Intracomm":
    """COMM_WORLD. Collective the first time. Among several ranks, one that fails ends the job."""
    try:
        from mpi4py import MPI
    except Exception as error:
        # mpi4py raises RuntimeError when it finds no MPI library.
        failure = error if isinstance(error, ImportError) else ImportError(f"mpi4py: {error}")
        if launcher.started()[0] == 1:
            raise failure from None
        _report(failure, launcher.rank())
        launcher.end_waiting_ranks()
        sys.exit(1)
    return MPI.COMM_WORLD


def load_with_mpi(name: str) -> ModuleType:
    """Import a module of collective calls. Among several ranks, one that fails ends the job.

    The ranks cannot agree on the failure, because a script need not load the module on them all.
    """
    start_mpi()
    try:
        return import_module(name)
    except Exception as error:
        if (comm := world()) is None or comm.size == 1:
            raise
        time.sleep(_STAGGER * math.log2(comm.rank + 1))
        abort(comm, error)


def abort(comm: "Intracomm", failure: BaseException) -> NoReturn:
    """Say what has failed and where, and end the job with the failure's exit status."""
    try:
        _report(failure, comm.rank)
    finally:
        comm.Abort(explained(failure).exit_status)


def _report(failure: BaseException, rank: int | None) -> None:
    write(sys.stdout, "")
    write(sys.stderr, f"parkdv: {explained(failure, place(rank))}\n")


def _end_all_ranks_on_uncaught_exceptions() -> None:
    earlier_hook = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        try:
            earlier_hook(kind, error, trace)
        finally:
            if not (sys.flags.inspect or hasattr(sys, "ps1")):  # a prompt outlives its errors
                _end_all_ranks(error)

    sys.excepthook = hook


def _end_all_ranks(error: BaseException) -> None:
    notice = f"parkdv: the {type(error).__name__} above was raised {{}}. All ranks are ended.\n"
    if (comm := world()) is not None:
        if ranks_raising(error) < comm.size:
            write(sys.stdout, "")
            write(sys.stderr, notice.format(place(comm.rank)))
            comm.Abort(1)
    elif "mpi4py.MPI" not in sys.modules and launcher.started()[0] > 1 and _is_from_import(error):
        write(sys.stderr, notice.format(place(launcher.rank())))
        launcher.end_waiting_ranks()


def _is_from_import(error: BaseException) -> bool:
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    modules = {frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames}
    return isinstance(error, ImportError) or "mpi4py" in modules
