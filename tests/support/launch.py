"""Starting real processes from tests: the command line, alone or under mpirun."""

import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]

MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    # Naming the layer saves each start a search for network cards.
    "OMPI_MCA_pml": "ob1",
    "OPENBLAS_NUM_THREADS": "1",
}


@cache
def _loopback():
    """A directory with loopback.c compiled in it, which lasts as long as this process."""
    # LD_PRELOAD cannot name a path with spaces, and some tests run as another user.
    home = tempfile.TemporaryDirectory(prefix="loopback-", dir="/tmp")
    os.chmod(home.name, 0o755)
    source = Path(__file__).with_name("loopback.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", f"{home.name}/loopback.so", source], check=True)
    return home


def environment(**extra):
    """Pass this to every child: MPI, once started here, leaves variables that confuse mpirun."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    preload = f"{_loopback().name}/loopback.so"
    # An Open MPI job that ends removes the shared directory in which another may be starting.
    os.chmod(own := tempfile.mkdtemp(dir=_loopback().name), 0o1777)
    ours = {"PATH": path, "LD_PRELOAD": preload, "OMPI_MCA_orte_tmpdir_base": own}
    return {**os.environ, **MPI_SETTINGS, **ours, **extra}


def on_own_core():
    """What to put before a command that starts ranks. Where each of pytest's workers has only one
    core, this keeps the ranks on that core.

    A waiting rank that yields to another worker's test loses a whole time slice at each message.
    """
    cores, worker = sorted(os.sched_getaffinity(0)), os.environ.get("PYTEST_XDIST_WORKER")
    is_crowded = worker and len(cores) <= int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
    return ["taskset", "-c", str(cores[int(worker[2:]) % len(cores)])] if is_crowded else []


def mpirun(ranks):
    return [*on_own_core(), "mpirun", "-n", str(ranks)]


def python_command(*words, ranks=None):
    launcher = mpirun(ranks) if ranks else []
    return [*launcher, sys.executable, *map(str, words)]


def run(*words, status=0, env=None, cwd=None, timeout=240):
    """Run a command to its end, and check its exit status unless that is None."""
    done = subprocess.run(
        list(map(str, words)),
        env=environment(**(env or {})),
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert status in (None, done.returncode), f"{done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def python(*words, ranks=None, **settings):
    return run(*python_command(*words, ranks=ranks), **settings)


def parkdv(*words, **settings):
    """Run the command line. No outcome may show a traceback."""
    done = python("-m", "parkdv", *words, **settings)
    assert "Traceback" not in done.stderr, done.stderr
    return done
