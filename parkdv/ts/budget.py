"""Whether a grid fits in memory."""

from mpi4py import MPI

from parkdv.dm.layout import Layout
from parkdv.options.table import Options
from parkdv.problems.base import Problem
from parkdv.runtime import memory
from parkdv.ts.methods import METHODS, method_name
from parkdv.ts.stepper import spectra_needed


class Budget:
    """Creation is collective."""

    def __init__(self, problem: Problem, options: Options, comm: MPI.Intracomm) -> None:
        method = METHODS[method_name(options)]
        self.bytes_per_point = 8 * spectra_needed(problem, method, options.ts_dt is None) + 4
        self._comm, self._limit = comm, options.dm_max_memory
        node = comm.Split_type(MPI.COMM_TYPE_SHARED)
        self._neighbours = node.size
        node.Free()

    def each_rank(self, size: int, ranks: int) -> float:
        """The bytes that the busiest rank needs for a grid."""
        layout = Layout.of(size)
        return self.bytes_per_point * 2 * layout.width * -(-layout.rows // ranks)

    def shortfall(self, size: int, present_size: int = 0) -> str | None:
        """Why a grid cannot take the place of the present one, if it cannot. Collective."""
        ranks = self._comm.size
        needed = self.each_rank(size, ranks)
        held = self.each_rank(present_size, ranks) if present_size else 0.0
        wanted = f"a grid of {size} points needs {memory.readable(needed * ranks)}"
        if self._limit and needed * ranks > self._limit:
            return f"{wanted}, and -dm_max_memory is {memory.readable(self._limit)}"
        if needed < 2**20:
            return None
        mine = min(memory.available_on_node() / self._neighbours, memory.available_to_process())
        free = self._comm.allreduce(0.95 * mine, MPI.MIN) + held
        if needed > free:
            return (
                f"{wanted} of memory, and the {ranks} rank(s) have {memory.readable(free * ranks)}"
            )
        return None
