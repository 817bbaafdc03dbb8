"""-ts_convergence_estimate: error bars from a second, finer run, which is kept in memory."""

import math
from dataclasses import replace

from parkdv.adapt.domain import Domain
from parkdv.dm import regrid
from parkdv.dm.grid import Grid, make_transform
from parkdv.dm.layout import fast_size
from parkdv.runtime.console import Console
from parkdv.runtime.errors import ParkdvError
from parkdv.simulation.loop import Simulation, begin
from parkdv.simulation.progress import ProgressReport
from parkdv.simulation.setup import Setup
from parkdv.simulation.watchers import Watcher

_FINER = 16
"""The second run's errors are about this many times smaller, so the difference is the first's."""
_FINER_EDGE = 256
"""A box's errors often lie far below its level, so that must fall by more. This costs little,
unless the tails are algebraic."""
_MORE_POINTS = 1.5
_ROUND_OFF = 2e-16


def _finer(coarse: Simulation) -> Setup:
    """The spacing and the step shrink outright, in case no tolerance was what limited them."""
    grid, steps, state = coarse.setup.grid, coarse.setup.steps, coarse.state
    size = fast_size(_MORE_POINTS * grid.size) if grid.size and coarse.domain.box_is_given else None
    at_edge = _FINER if coarse.setup.choices.has_algebraic_tails else _FINER_EDGE
    return replace(
        coarse.setup,
        grid=replace(grid, size=size, levels=grid.levels.tightened(at_edge, _FINER, _MORE_POINTS)),
        steps=replace(
            steps,
            fixed=steps.fixed and steps.fixed / 2,
            tightening=_FINER,
            longest=state.ladder.longest_taken / 2 or math.inf,
            longest_long_step=state.window.longest_long_step / 2,
        ),
        schedule=coarse.setup.schedule.bare(),
    )


def estimate_error(
    coarse: Simulation, console: Console, limits: Watcher
) -> dict[str, float] | None:
    """The error at the end of the field and of each column of the history. Collective."""
    setup, row = _finer(coarse), coarse.recorder.row()
    coarse.steering.release()
    console.tell("Repeating the run more finely, for error bars.")
    try:
        with begin(setup, setup.problem.initial(setup.team.comm)) as fine:
            fine.run([ProgressReport(setup, fine.domain, console), limits])
            if not fine.finished:
                raise ParkdvError("the job had to stop. parkdv resume tries again")
            names = ("field", *setup.problem.equation.fields[1:])
            errors = {n: _difference(coarse.domain, fine.domain, f) for f, n in enumerate(names)}
            fine_row, found = fine.recorder.row(), fine.domain.survey()
    except ParkdvError as error:
        console.warn(f"the run is whole, but it has no error bars: {str(error).rstrip('.')}.")
        return None
    errors |= {name: abs(value - row[name]) for name, value in fine_row.items()}
    # What neither run resolved cannot show in their difference, and nor can round-off.
    is_unresolved = "resolution" in fine.state.guards.warnings
    share = max(found.highest, found.overflow, setup.grid.levels.unresolved) * is_unresolved
    sizes = dict.fromkeys(names, found.height) | row
    errors = {
        name: max(
            value * _FINER / (_FINER - 1), max(share, _ROUND_OFF) * abs(sizes[name] or found.height)
        )
        for name, value in errors.items()
    }
    listing = ", ".join(f"{name} ± {value:.2e}" for name, value in errors.items())
    console.report(f"Estimated error at t = {coarse.time:g}: {listing}")
    if is_unresolved:
        console.warn("the finer run was under-resolved too, so the errors may exceed these bars.")
    if "wrap" in coarse.state.guards.warnings and coarse.domain.box_is_given:
        console.warn("both runs had the same box, so the error bars leave out the wrapped tail.")
    return errors


def _difference(coarse: Domain, fine: Domain, field: int) -> float:
    """The largest difference in the laboratory. Either box may reach beyond the other."""
    at_fine = _at_points_of(fine, coarse, field)
    return at_fine if coarse.box_is_given else max(at_fine, _at_points_of(coarse, fine, field))


def _at_points_of(domain: Domain, other: Domain, field: int) -> float:
    grid = other.grid
    transform = make_transform(fast_size(2 * grid.size), grid.team)
    smooth = Grid(transform, grid.origin, grid.length, dealias=False)
    values = transform.backward(regrid.resample(other.fields[field], grid, smooth))
    smooth.origin += other.shift - domain.shift
    own = domain.grid.transform.backward(domain.fields[field])
    return regrid.largest_difference(own, domain.grid, values, smooth, other.box_is_given)
