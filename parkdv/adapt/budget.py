"""Whether a grid fits in memory."""

from mpi4py import MPI

from parkdv.adapt.settings import GridSettings
from parkdv.dm.layout import Layout
from parkdv.runtime import memory

_USABLE = 0.95
"""The share of the free memory that a grid may take. The rest is for Python and MPI."""


def bytes_on_a_rank(settings: GridSettings, size: int, ranks: int) -> float:
    """What the busiest rank needs for a grid."""
    layout = Layout.of(size)
    return settings.bytes_per_point * 2 * layout.width * -(-layout.rows // ranks)


def shortfall(
    settings: GridSettings, comm: MPI.Intracomm, size: int, present: int = 0
) -> str | None:
    """Why a grid cannot take the place of one of `present` points, if it cannot. Collective."""
    ranks, limit = comm.size, settings.max_memory
    needed = bytes_on_a_rank(settings, size, ranks)
    wanted = f"a grid of {size} points needs {memory.readable(needed * ranks)}"
    if limit and needed * ranks > limit:
        return f"{wanted}, and -dm_max_memory is {memory.readable(limit)}"
    if needed < 2**20:  # too little to be worth asking the system
        return None
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    mine = min(memory.available_on_node() / node.size, memory.available_to_process())
    node.Free()
    free = comm.allreduce(_USABLE * mine, MPI.MIN)
    free += bytes_on_a_rank(settings, present, ranks) if present else 0.0
    if needed > free:
        return f"{wanted} of memory, and the {ranks} rank(s) have {memory.readable(free * ranks)}"
    return None
