"""The ranks of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

from mpi4py import MPI

from parkdv.dm.kernels import crests, direct, loops  # noqa: F401 (importing registers the kernels)
from parkdv.dm.kernels.compiler import load_kernels
from parkdv.runtime.events import Log


@dataclass
class Team:
    """The ranks and threads that work on one run, and what they share from grid to grid."""

    comm: MPI.Intracomm
    threads: int = 1
    log: Log = field(default_factory=Log)
    wisdom: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Collective."""
        self.alone = self.comm.size == 1
        with self.log.event("Set-up: compiled code"):
            load_kernels(self.comm)

    def reduce(self, values: Any, op: MPI.Op = MPI.SUM) -> Any:
        """Combine a NumPy array over the ranks, in place. Collective."""
        if not self.alone:
            start = perf_counter()
            self.comm.Allreduce(MPI.IN_PLACE, values, op)
            self.log.add("Communication: reductions", start)
        return values
