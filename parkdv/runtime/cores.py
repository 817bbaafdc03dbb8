"""Whether the threads of each rank have cores of their own."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mpi4py import MPI

from parkdv.runtime.failures import place


class Share(NamedTuple):
    """The cores on which a rank may run, and the ranks and threads that are confined to them."""

    cores: int
    ranks: int
    threads: int


def usable_cpus() -> set[int]:
    """The CPUs to which the launcher has bound this process. Hyperthreads count one each."""
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def cores_of(cpus: Iterable[int], system: Path = Path("/sys/devices/system/cpu")) -> set[str]:
    """A name for each core that holds one of these CPUs."""

    def core(cpu: int) -> str:
        try:
            return (system / f"cpu{cpu}/topology/thread_siblings_list").read_text().strip()
        except OSError:
            return str(cpu)

    return set(map(core, cpus))


def share_of_cores(comm: MPI.Intracomm, threads: int) -> Share:
    """This rank's share, if it runs so many threads. Collective."""
    mine = cores_of(usable_cpus())
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    confined = [count for cores, count in node.allgather((mine, threads)) if cores <= mine]
    node.Free()
    return Share(len(mine), len(confined), sum(confined))


def threads_advice(comm: MPI.Intracomm, threads: int) -> str | None:
    """What to change, if the -threads of any rank share a core. Collective; the same on all."""
    if comm.allreduce(threads, MPI.MAX) == 1:
        return None
    share = share_of_cores(comm, threads)
    is_crowded = threads > 1 and share.threads > share.cores
    first = comm.allreduce(comm.rank if is_crowded else comm.size, MPI.MIN)
    if first == comm.size:
        return None
    advice: str = comm.bcast(
        f"with -threads {threads}, {share.threads} threads share {share.cores} core(s) "
        f"{place(comm.rank if comm.size > 1 else None)}, which slows the run. Use fewer threads, "
        f"or give each rank more cores: srun --cpus-per-task={threads} --threads-per-core=1, or "
        f"Open MPI's mpirun --map-by slot:PE={threads}.",
        first,
    )
    return advice
