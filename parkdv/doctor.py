"""`parkdv doctor`: which libraries are in use, and what is amiss.

It has to work when nothing else does, so each library is imported only where it is examined.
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
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import parkdv
from parkdv.runtime.cache import cache_directory
from parkdv.runtime.errors import InputError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

__all__ = ["main"]

Findings = Iterator[tuple[str, str]]
"""Lines of the report: a heading, which may be WARNING or FAULT, and its text."""

WARNING, FAULT = "warning", "fault"

_USAGE = """usage: [mpirun -n P] parkdv doctor

Shows which MPI, HDF5, FFTW and caches are in use, and what is amiss. Start it as you would start a
run, from the same directory. It exits 1 on a fault, and 0 if there are only warnings."""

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
_PACKAGES = "numpy", "scipy", "matplotlib", "numba", "mpi4py.MPI", "mpi4py_fft", "h5py"
_THREAD_COUNTS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


def main(argv: list[str]) -> int:
    """Print the report, and return 1 if it has a fault. Collective, where MPI can be loaded."""
    if argv and argv[0].lstrip("-") not in ("h", "help"):
        raise InputError("doctor takes no options. Write parkdv doctor.")
    if argv:
        print(_USAGE)
        return 0
    lines = list(_packages())
    comm: Intracomm | None = getattr(sys.modules.get("mpi4py.MPI"), "COMM_WORLD", None)
    checks = {
        "mpi4py.MPI": _mpi,
        "h5py": _hdf5,
        "mpi4py_fft": _fftw,
        "numba": _numba,
        "parkdv": _cache,
    }
    for module, check in checks.items():
        if module in sys.modules:
            lines += _guarded(check)
    if comm is not None:
        lines += _cores(comm)
        # With libraries that do not match, a trial could crash before the report is out.
        if not any(comm.allgather(any(heading == FAULT for heading, _ in lines))):
            lines += _trial_write(comm)
        lines = _merged(comm.allgather(lines))
    faults, warnings = (sum(heading == kind for heading, _ in lines) for kind in (FAULT, WARNING))
    if comm is None or comm.rank == 0:
        lines.sort(key=lambda line: (line[0] == FAULT, line[0] == WARNING))
        report = [f"{heading:<10}{text}" for heading, text in lines]
        verdict = (
            f"Faults: {faults}. Warnings: {warnings}." if faults + warnings else "All is well."
        )
        print("\n".join([*report, verdict]), flush=True)
    if comm is not None:
        comm.Barrier()  # mpirun ends the job as soon as one rank exits with a failure
    return 1 if faults else 0


def _guarded(check: Callable[[], Findings]) -> Findings:
    try:
        yield from check()
    except Exception as error:
        yield FAULT, f"{check.__name__[1:]} cannot be examined ({_brief(error)}). {_REBUILD}"


def _brief(error: Exception) -> str:
    return ": ".join([type(error).__name__, *str(error).splitlines()[:2]])


def _merged(reports: list[list[tuple[str, str]]]) -> list[tuple[str, str]]:
    """Each line once, with the ranks that it holds for unless it holds for all."""
    holders: dict[tuple[str, str], list[int]] = {}
    for rank, report in enumerate(reports):
        for line in report:
            holders.setdefault(line, []).append(rank)
    lines = []
    for (heading, text), ranks in holders.items():
        more = f" and {len(ranks) - 1} more" if len(ranks) > 1 else ""
        note = "" if len(ranks) == len(reports) else f" [rank {ranks[0]}{more}]"
        lines.append((heading, text + note))
    return lines


def _loaded(pattern: str) -> list[str]:
    """The shared libraries in this process whose names match, where the system tells."""
    with suppress(OSError):
        rows = Path("/proc/self/maps").read_text(errors="replace").splitlines()
        paths = {row.split(maxsplit=5)[-1] for row in rows}
        return sorted(path for path in paths if re.match(pattern, os.path.basename(path)))
    return []


def _packages() -> Findings:
    yield "parkdv", f"{parkdv.__version__}, {Path(parkdv.__file__).parent}"
    yield "Python", f"{platform.python_version()}, {sys.executable}"
    versions = []
    for module in _PACKAGES:
        name = module.partition(".")[0]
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
    from parkdv.dm import fftw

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

    mine = os.sched_getaffinity(0) if sys.platform == "linux" else range(os.cpu_count() or 1)
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    ranks, cores = node.size, len(set[int]().union(*node.allgather(set(mine))))
    nodes = comm.allreduce(int(node.rank == 0))
    node.Free()
    yield "ranks", f"{comm.size} on {nodes} node(s); {ranks} on a node with {cores} usable CPU(s)"
    if ranks > cores:
        yield WARNING, f"{ranks} ranks share {cores} CPU(s). Start at most one rank for each core."
    for name in _THREAD_COUNTS:
        count = os.environ.get(name, "").partition(",")[0].strip()
        if count.isdecimal() and int(count) > 1 and int(count) * ranks > cores:
            excess = f"{name}={count} makes {int(count) * ranks} threads for {cores} CPU(s)"
            yield WARNING, f"{excess}. Set {name}=1."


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
