"""`parkdv doctor`: which libraries are in use, and what is amiss.

It has to work when nothing else does, so each library is imported only where it is examined,
and the examination runs in a child process whose crash can be reported.
"""

import importlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import parkdv
from parkdv.runtime import launcher, startup
from parkdv.runtime.cache import cache_directory
from parkdv.runtime.console import write
from parkdv.runtime.errors import InputError, ParkdvError
from parkdv.runtime.failures import place
from parkdv.runtime.watchdog import CrashError, Progress, watched

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

__all__ = ["main"]

Line = tuple[str, str]
"""A line of the report: a heading, which may be WARNING or FAULT, and its text."""

Findings = Iterator[Line]

WARNING, FAULT = "warning", "fault"

_USAGE = """usage: [mpirun -n P] parkdv doctor

Shows which MPI, HDF5, FFTW and caches are in use, takes two steps of a real run, and says what is
amiss. Start it as you would start a run, from the same directory. It exits 1 on a fault, and 0 if
there are only warnings."""

# Only a clone has `make setup`.
if (Path(parkdv.__file__).parents[1] / "Makefile").exists():
    _INSTALL = "Run make setup, and use the Python in .venv."
    _RECOMPILE = "remove .venv and run make setup"
    _PARALLEL = "make setup builds a parallel one."
else:
    _INSTALL = "Install it with pip."
    _RECOMPILE = "reinstall mpi4py, mpi4py-fft and h5py with pip's --no-cache-dir"
    _PARALLEL = (
        "For a parallel one: CC=mpicc HDF5_MPI=ON pip install --force-reinstall --no-deps "
        "--no-cache-dir --no-binary h5py h5py, with HDF5_DIR set, or on Debian "
        "HDF5_PKGCONFIG_NAME=hdf5-openmpi."
    )
_REBUILD = f"Load the modules that it was built with, or {_RECOMPILE}."
_PACKAGES = "mpi4py.MPI", "numpy", "scipy", "matplotlib", "openpyxl", "numba", "mpi4py_fft", "h5py"
_THREAD_COUNTS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"

_TRIAL: dict[str, Any] = {"eps": 0, "ts_dt": 0.001, "ts_max_time": 0.002, "quiet": True}
_TRIAL |= {"dm_size": 32 * 1031, "dm_bounds": (-1500, 1500)}
"""Two steps of the exact soliton. Rows of 1031 points are long enough for timed FFTW plans."""

_TRIAL_TOLERANCE = 1e-7
"""A sound installation errs by less than a tenth of this, and the wave changes by 0.01."""


def main(argv: list[str]) -> int:
    """Print the report, and return 1 if it has a fault. Collective, where MPI can be loaded."""
    if argv and argv[0].lstrip("-") not in ("h", "help"):
        raise InputError("doctor takes no options. Write parkdv doctor.")
    if argv:
        print(_USAGE)
        return 0
    try:
        return watched(_examine)
    except CrashError as crash:
        remedy = _REBUILD
        if preloaded := os.environ.get("LD_PRELOAD"):
            remedy = f"Try without LD_PRELOAD, which is {preloaded}. {remedy}"
        _show([(FAULT, f"Python {crash}, {place(launcher.rank())}. {remedy}")])
        launcher.end_waiting_ranks()
        return 1


def _examine(progress: Progress) -> int:
    lines = list(_packages(progress))
    checks = {
        "mpi4py.MPI": _mpi,
        "h5py": _hdf5,
        "mpi4py_fft": _fftw,
        "numba": _numba,
        "parkdv": _cache,
    }
    for module, check in checks.items():
        if sys.modules.get(module):
            progress.note(doing=f"examining {module}")
            lines += _guarded(check)
    if (comm := startup.world()) is None:
        # Any other ranks are still waiting for this one to start MPI, so it reports alone.
        note = f" [{place(launcher.rank())}]"
        _show([(heading, text + note * (heading == FAULT)) for heading, text in lines])
        write(sys.stdout, _verdict(lines))
        launcher.end_waiting_ranks()
        return 1

    from parkdv.runtime.ranks import ending_all_ranks

    with ending_all_ranks(comm) if comm.size > 1 else nullcontext():
        # Each part is printed before the next begins, in case that crashes.
        lines = _show_once(comm, [*lines, *_cores(comm)])
        if not _count(lines, FAULT):
            progress.note(doing="writing an HDF5 file")
            written = _show_once(comm, list(_trial_write(comm)))
            is_shared = all(heading not in (WARNING, FAULT) for heading, _ in written)
            progress.note(doing="taking a step")
            lines += written + _show_once(comm, list(_trial_run(comm, is_shared, progress)))
        if comm.rank == 0:
            write(sys.stdout, _verdict(lines))
        comm.Barrier()  # mpirun ends the job as soon as one rank exits with a failure
    return 1 if _count(lines, FAULT) else 0


def _count(lines: list[Line], kind: str) -> int:
    return sum(heading == kind for heading, _ in lines)


def _verdict(lines: list[Line]) -> str:
    faults, warnings = _count(lines, FAULT), _count(lines, WARNING)
    return f"Faults: {faults}. Warnings: {warnings}.\n" if faults + warnings else "All is well.\n"


def _show(lines: list[Line]) -> None:
    ordered = sorted(lines, key=lambda line: (line[0] == FAULT, line[0] == WARNING))
    write(sys.stdout, "".join(f"{heading:<10}{text}\n" for heading, text in ordered))


def _show_once(comm: "Intracomm", mine: list[Line]) -> list[Line]:
    """Print the lines of all ranks, each once, and return them. Collective.

    A line that does not hold for all ranks says where it does.
    """
    holders: dict[Line, list[str]] = {}
    for where, report in comm.allgather((place(comm.rank), mine)):
        for line in report:
            holders.setdefault(line, []).append(where)
    lines = []
    for (heading, text), places in holders.items():
        more = f", and {len(places) - 1} more" if len(places) > 1 else ""
        note = "" if len(places) == comm.size else f" [{places[0]}{more}]"
        lines.append((heading, text + note))
    if comm.rank == 0:
        _show(lines)
    comm.Barrier()
    return lines


def _guarded(check: Callable[[], Findings]) -> Findings:
    try:
        yield from check()
    except Exception as error:
        yield FAULT, f"{check.__name__[1:]} cannot be examined ({_brief(error)}). {_REBUILD}"


def _brief(error: Exception) -> str:
    return ": ".join([type(error).__name__, *str(error).splitlines()[:2]])


def _loaded(pattern: str) -> list[str]:
    """The shared libraries in this process whose names match, where the system tells."""
    with suppress(OSError):
        rows = Path("/proc/self/maps").read_text(errors="replace").splitlines()
        paths = {row.split(maxsplit=5)[-1] for row in rows}
        return sorted(path for path in paths if re.match(pattern, os.path.basename(path)))
    return []


def _packages(progress: Progress) -> Findings:
    yield "parkdv", f"{parkdv.__version__}, {Path(parkdv.__file__).parent}"
    yield "Python", f"{platform.python_version()}, {sys.executable}"
    versions = []
    for module in _PACKAGES:
        name = module.partition(".")[0]
        progress.note(doing="starting MPI" if name == "mpi4py" else f"importing {name}")
        try:
            importlib.import_module(module)
            versions.append(f"{name} {sys.modules[name].__version__}")
        except Exception as error:
            missing = isinstance(error, ModuleNotFoundError) and error.name == name
            remedy = _INSTALL if missing else _REBUILD
            yield FAULT, f"{name} cannot be imported ({_brief(error)}). {remedy}"
    yield "packages", ", ".join(versions)


def _mpi() -> Findings:
    from mpi4py import MPI

    from parkdv.runtime.ranks import check_launcher

    vendor, version = MPI.get_vendor()
    libraries = _loaded(r"libmpi(ch|_cray|_gnu\w*)?\.so")
    yield "MPI", ", ".join([f"{vendor} {'.'.join(map(str, version))}", *libraries])
    if len(libraries) > 1:
        yield FAULT, f"two MPI libraries are loaded: h5py was built for another MPI. {_REBUILD}"
    try:
        check_launcher(MPI.COMM_WORLD)
    except InputError as error:
        yield FAULT, str(error)
    # Several ranks in one communicator have proved their launcher already.
    if MPI.COMM_WORLD.size == 1:
        yield from _launcher(vendor, version[0])


def _launcher(vendor: str, major: int) -> Findings:
    if (path := shutil.which("mpirun") or shutil.which("mpiexec")) is None:
        yield WARNING, "there is no mpirun on the PATH. Load the MPI's module, or use srun."
        return
    banner = ""
    with suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run([path, "--version"], capture_output=True, timeout=20)
        banner = " ".join((done.stdout + done.stderr).decode(errors="replace").split())
    open_mpi = re.search(r"\((?:Open MPI|OpenRTE)\) (\d+)\S*", banner)
    yield "launcher", f"{path}, {open_mpi[0] if open_mpi else banner[:50] or 'version unknown'}"
    theirs = int(open_mpi[1]) if open_mpi else None
    if banner and theirs != (major if vendor == "Open MPI" else None):
        remedy = f"Put the bin directory of that {vendor} first on the PATH."
        yield WARNING, f"{path} does not belong to mpi4py's MPI, which is {vendor}. {remedy}"


def _hdf5() -> Findings:
    import h5py

    kind = "parallel" if h5py.get_config().mpi else "serial"
    yield "HDF5", ", ".join([f"{h5py.version.hdf5_version} {kind}", *_loaded(r"libhdf5(?!.*_hl)")])
    if kind == "serial":
        yield WARNING, f"h5py is serial, so one rank writes all of each checkpoint. {_PARALLEL}"
    if (built := h5py.version.hdf5_built_version_tuple) != h5py.version.hdf5_version_tuple:
        yield FAULT, f"h5py was built for HDF5 {'.'.join(map(str, built))}. {_REBUILD}"


def _fftw() -> Findings:
    try:
        from parkdv.dm import fftw
    except ImportError as error:
        yield FAULT, f"{error}."
        return
    fftw.check()
    version = fftw.version()
    yield "FFTW", ", ".join([version, *_loaded(r"libfftw3\.so")])
    if platform.machine() == "x86_64" and version.startswith("fftw") and "avx" not in version:
        remedy = f"Load one built with --enable-avx2, and {_RECOMPILE}."
        yield WARNING, f"this FFTW has no AVX code, so its transforms are slow. {remedy}"


def _numba() -> Findings:
    import llvmlite.binding
    import numba

    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    yield "numba", f"compiles for {processor}"
    if numba.config.DISABLE_JIT:
        yield FAULT, "NUMBA_DISABLE_JIT is set, but the solver's loops must be compiled. Unset it."


def _cache() -> Findings:
    directory, chosen = cache_directory(), os.environ.get("PARKDV_CACHE_DIR")
    remedy = "Set PARKDV_CACHE_DIR to a directory that you own and can write to."
    if directory is None:
        yield WARNING, f"no cache can be written, so every start compiles again. {remedy}"
        return
    yield "cache", str(directory)
    if chosen and Path(chosen) != directory:
        yield WARNING, f"PARKDV_CACHE_DIR names {chosen}, which cannot be used. {remedy}"


def _cores(comm: "Intracomm") -> Findings:
    """Collective."""
    from mpi4py import MPI

    from parkdv.runtime.cores import share_of_cores, usable_cpus

    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    ranks, cpus = node.size, len(set[int]().union(*node.allgather(usable_cpus())))
    nodes = comm.allreduce(int(node.rank == 0))
    node.Free()
    yield "ranks", f"{comm.size} on {nodes} node(s); {ranks} on a node with {cpus} usable CPU(s)"
    if ranks > cpus:
        yield WARNING, f"{ranks} ranks share {cpus} CPU(s). Start at most one rank for each core."
    share = share_of_cores(comm, 1)
    most = max(1, share.cores // share.ranks)
    yield "threads", f"up to -threads {most}: {share.ranks} rank(s) on {share.cores} core(s)"
    for name in _THREAD_COUNTS:
        count = os.environ.get(name, "").partition(",")[0].strip()
        if count.isdecimal() and int(count) > most:
            threads = f"{int(count) * share.ranks} threads for {share.cores} core(s)"
            yield WARNING, f"{name}={count} makes {threads}. Set {name}=1."


def _trial_write(comm: "Intracomm") -> Findings:
    """Write a few bytes of HDF5 in the working directory, as a run would. Collective."""
    import h5py

    path = None
    if comm.rank == 0:
        with suppress(OSError):
            descriptor, path = tempfile.mkstemp(".h5", ".parkdv-doctor-", ".")
            os.close(descriptor)
    path = comm.bcast(path)
    if path is None:
        yield WARNING, "this directory cannot be written to. Give runs another with -o."
        return
    try:
        parallel = all(comm.allgather(h5py.get_config().mpi))
        if not all(comm.allgather(os.path.exists(path))):
            yield WARNING, "not every rank sees this directory. Give runs a shared one with -o."
            return
        if parallel or comm.rank == 0:
            driver = {"driver": "mpio", "comm": comm} if parallel else {}
            with h5py.File(path, "w", **driver) as file:
                file.create_dataset("ranks", (comm.size,), float)[comm.rank] = comm.rank
        yield "I/O", f"a {'parallel' if parallel else 'serial'} write in this directory works"
    except (OSError, RuntimeError) as error:
        remedy = "Check the disk, try HDF5_USE_FILE_LOCKING=FALSE, or use another file system."
        yield FAULT, f"HDF5 cannot write in this directory ({_brief(error)}). {remedy}"
    finally:
        comm.Barrier()
        if comm.rank == 0:
            os.remove(path)


def _trial_run(comm: "Intracomm", is_shared: bool, progress: Progress) -> Findings:
    """Move the exact soliton, and compare. Collective.

    All ranks share one run in the working directory, or failing that each has a temporary one.
    """
    from mpi4py import MPI

    from parkdv.runtime.ranks import agree

    team, scratch = comm if is_shared else MPI.COMM_SELF, ""
    try:
        with agree(comm):
            import numpy as np

            from parkdv.api import solve

            if team.rank == 0:
                scratch = tempfile.mkdtemp(prefix=".parkdv-doctor-", dir="." if is_shared else None)
        scratch = team.bcast(scratch)
        progress.note(scratch=scratch)
        run = solve("bkdv", team, o=Path(scratch, "run"), **_TRIAL)
        with agree(team):
            field = run.at(time := _TRIAL["ts_max_time"])
            near = np.abs(field.x) < 100  # further out, cosh would overflow
            error = np.abs(field.values[near] - 2 / np.cosh(field.x[near] - 4 * time) ** 2).max()
        if error < _TRIAL_TOLERANCE:
            yield "step", f"two steps on {team.size} rank(s) match the exact soliton to {error:.0e}"
        else:
            yield FAULT, f"two steps miss the exact soliton by {error:.1e}. {_REBUILD}"
    except ParkdvError as failure:
        yield FAULT, f"a trial run fails: {failure}"
    except Exception as failure:
        yield FAULT, f"a trial run fails ({_brief(failure)}). {_REBUILD}"
    finally:
        if scratch and team.rank == 0:
            shutil.rmtree(scratch, ignore_errors=True)
