"""What is kept of a simulation at one time."""

from parkdv.adapt.domain import Domain
from parkdv.simulation.setup import Setup
from parkdv.simulation.state import State
from parkdv.ts.schedule import is_before
from parkdv.viewer.format import Header


def header(setup: Setup, state: State, domain: Domain, kept: bool) -> Header:
    """All but the fields and the history."""
    clock, grid = state.clock, domain.grid
    state.choices.wisdom = state.choices.wisdom | grid.transform.wisdom
    options = setup.options.to_json() | {"perturbation": setup.problem.perturbation.spec}
    return Header(
        setup.name, clock.time, clock.step, domain.lab_origin, grid.length, grid.size, options,
        state.record(), list(state.guards.warnings.values()), kept,
        finished=not is_before(clock.time, setup.schedule.end),
    )  # fmt: skip
