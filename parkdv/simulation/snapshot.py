"""What is kept of a simulation at one time."""

import os

import numpy as np

from parkdv.adapt.domain import Domain
from parkdv.dm.grid import Grid
from parkdv.runtime import memory
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import ParkdvError
from parkdv.runtime.ranks import agree
from parkdv.simulation.setup import Setup
from parkdv.simulation.state import State
from parkdv.ts.schedule import is_before
from parkdv.viewer.format import Header


def header(setup: Setup, state: State, domain: Domain, kept: bool = True) -> Header:
    """All but the fields and the history."""
    clock, grid = state.clock, domain.grid
    state.choices.wisdom = state.choices.wisdom | grid.transform.wisdom
    state.domain.levels_now = setup.problem.levels.at(clock.time) if setup.problem.levels else []
    options = setup.options.to_json() | {"perturbation": setup.problem.perturbation.spec}
    return Header(
        setup.name, clock.time, clock.step, domain.lab_origin, grid.length, grid.size, options,
        state.record(), list(state.guards.warnings.values()), kept,
        finished=not is_before(clock.time, setup.schedule.end),
    )  # fmt: skip


def gathered(grid: Grid, values: FloatArray) -> FloatArray:
    """A whole field on every rank, from each rank's values. Collective."""
    comm, needed = grid.team.comm, 8 * grid.size
    with agree(comm):
        # Smaller fields are not worth asking about. Every rank may be on this node.
        if (
            needed > 2**24
            and 2 * needed * min(comm.size, os.cpu_count() or 1) > memory.available_on_node()
        ):
            raise ParkdvError(
                f"there is no room for a whole field of {memory.readable(needed)} on every rank. "
                "Use parkdv.solve, which gathers none, or keep fewer outputs."
            )
        whole = np.empty(grid.size)
    comm.Allgatherv(values, [whole, comm.allgather(len(values))])
    return whole
