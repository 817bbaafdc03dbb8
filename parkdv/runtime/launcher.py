"""What mpirun or srun has told this process. Nothing here needs MPI, or any other library."""

import os
import signal
import stat
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

# The nearest launcher comes first: mpirun itself starts its daemons with srun.
_SIZES = "OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"
_RANKS = "OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"

_SIGNATURE = "OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "PMIX_NAMESPACE", "PMI_FD", "PMI_SIZE"
"""Every mpirun sets at least one of these to another value than srun did."""

_SETTLING_SECONDS = 1.0
"""Time for a message to be passed on, and for the other ranks to connect to the launcher. Open
MPI 5's mpirun can hang or crash if the job ends while one is connecting."""


def started() -> tuple[int, str]:
    """How many processes the launcher started, and the variable that says so, if any does."""
    name = next((name for name in _SIZES if name in os.environ), "")
    count = os.environ.get(name, "").strip()
    return int(count) if count.isdecimal() else 1, name


def rank() -> int | None:
    """The rank that this process is to have, if a launcher of MPI ranks has started it."""
    numbers = (os.environ.get(name, "") for name in _RANKS)
    return next((int(number) for number in numbers if number.isdecimal()), None)


def environment_of(process: Path) -> Mapping[str, str]:
    """The environment with which a process began, from its directory in /proc."""
    entries = os.fsdecode((process / "environ").read_bytes()).split("\0")
    return dict(entry.partition("=")[::2] for entry in entries)


def forget_interactive_step() -> None:
    """Let a command that is typed after `srun -n 4 --pty bash` start MPI as a single process.

    It inherits the variables of a step of four tasks, but the other three shells have no input and
    have ended. MPI would wait for them, or abort. Without them it is as in a batch script.
    """
    if _is_typed_at_sruns_terminal():
        for name in list(os.environ):
            if name.startswith(("PMI_", "PMIX_", "SLURM_STEP")) and not name.startswith(
                "PMIX_MCA_"
            ):
                del os.environ[name]
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")


def skip_network_if_alone() -> None:
    """Spare a process that no launcher has started Open MPI's search for network cards, which
    takes a quarter of a second. Child processes inherit this, so it is for commands alone."""
    if not any(name in os.environ for name in (*_SIZES, *_RANKS)):
        # Ranks of a launcher that is unknown here would still reach each other with this layer.
        os.environ.setdefault("OMPI_MCA_pml", "ob1")


def end_waiting_ranks() -> None:
    """End the ranks that are waiting for this one to start MPI, which it cannot do.

    Open MPI's mpirun does so when a rank exits with a failure. MPICH's and srun have to be asked.
    """
    if rank() is None or started()[0] == 1:
        return
    time.sleep(_SETTLING_SECONDS)
    if "MPI_LOCALNRANKS" in os.environ:
        # MPICH's mpirun gives each rank a socket, and this is how MPI_Abort would use it.
        with suppress(OSError, KeyError, ValueError):
            if stat.S_ISSOCK(os.fstat(channel := int(os.environ["PMI_FD"])).st_mode):
                os.write(channel, b"cmd=abort exitcode=1\n")
    job, step = (os.environ.get(name, "") for name in ("SLURM_JOB_ID", "SLURM_STEP_ID"))
    if job.isdecimal() and step.isdecimal():
        import subprocess

        with suppress(OSError, KeyError, subprocess.TimeoutExpired):
            if _srun_is_nearest() and not _task_is_interactive():
                words = ["scancel", "--signal=KILL", f"{job}.{step}"]
                subprocess.run(words, stdin=subprocess.DEVNULL, timeout=30)


def _task() -> Path:
    """The process that srun started: this one, or an ancestor."""
    return Path("/proc", os.environ["SLURM_TASK_PID"])


def _srun_is_nearest() -> bool:
    original = environment_of(_task())
    return all(os.environ.get(name) == original.get(name) for name in _SIGNATURE)


def _task_is_interactive() -> bool:
    """Whether the task takes its commands from a terminal, and not from its own arguments."""
    if not os.readlink(_task() / "fd/0").startswith("/dev/pts/"):
        return False
    if _task().name == str(os.getpid()):
        return hasattr(sys, "ps1")  # Python's own prompt
    # POSIX has a shell ignore SIGTSTP when it controls jobs, as it does at a prompt.
    ignored = (_task() / "status").read_text().partition("SigIgn:")[2].split()[0]
    return bool(int(ignored, 16) >> (signal.SIGTSTP - 1) & 1)


def _is_typed_at_sruns_terminal() -> bool:
    # An srun or mpirun that is typed there passes SLURM_PTY_PORT on, so that alone proves nothing.
    if "SLURM_PTY_PORT" not in os.environ or os.environ.get("SLURM_PROCID", "0") != "0":
        return False
    try:
        return _srun_is_nearest() and _task_is_interactive()
    except (OSError, KeyError, IndexError):
        # A container may hide the task. With no rank to take, this process can only be alone.
        return rank() is None
