"""The first grid of a run, and the initial data on it."""

import math

from parkdv.dm.grid import Grid
from parkdv.dm.layout import fast_size
from parkdv.dm.team import Team
from parkdv.dm.transform import Transform
from parkdv.initial import InitialData
from parkdv.options.table import Options
from parkdv.problems.base import Problem
from parkdv.runtime.arrays import ComplexArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.ranks import agree
from parkdv.ts.absorber import LEAST_POINTS
from parkdv.ts.budget import Budget
from parkdv.ts.sizing import FULL, SETTLED, Box, Needs, resolving_size
from parkdv.ts.state import State
from parkdv.ts.survey import Survey, survey
from parkdv.ts.tolerances import Tolerances

_SMALLEST_BOX = 640
"""Below this many points a step takes no less time, so the first box might as well be roomy."""


def make_grid(problem: Problem, options: Options, team: Team, box: Box) -> Grid:
    """Collective."""
    transform = Transform(box.size, team, len(problem.fields))
    return Grid(transform, box.origin, box.length, options.dm_dealias)


def sample(
    problem: Problem, options: Options, team: Team, data: InitialData, box: Box
) -> tuple[Grid, list[ComplexArray]]:
    """A grid with the initial data on it, or an InputError if it does not fit. Collective."""
    if reason := Budget(problem, options, team.comm).shortfall(box.size):
        raise InputError(
            f"{reason}. Use fewer points or more nodes; -dry_run shows what is needed."
        )
    grid = make_grid(problem, options, team, box)
    with team.log.event("Set-up: initial data"), agree(team.comm):
        values = grid.sample(data.values)
    first = grid.truncate(grid.transform.forward(values))
    return grid, [first, *(grid.transform.spectrum() for _ in problem.fields[1:])]


def first_state(problem: Problem, options: Options, team: Team, data: InitialData) -> State:
    """Choose whatever the options leave open of the grid. Collective."""
    box = Box(data.bounds[0], data.bounds[1] - data.bounds[0], options.dm_size or 0)
    finest, layer = 0.0, options.dm_absorb
    if layer and not data.localized:
        raise InputError("-dm_absorb is for a tail, and this data is periodic. Leave it out.")
    free_box = data.localized and not options.dm_bounds
    if free_box or not options.dm_size:
        trial, found = _resolved(problem, options, team, data, box)
        spacing = trial.spacing * min(SETTLED * 0.98 / found.filled, 4)
        spacing = min(spacing, 2 * data.spacing, layer / (1.5 * LEAST_POINTS) or math.inf)
        # Noise would refine the grid without end, but a hump may split into far narrower waves.
        finest = 1 / max(6 / spacing, 60 * problem.inverse_width(found.height))
        if free_box:
            box = _first_box(problem, options, found, trial._replace(length=spacing, size=1))
        else:
            box = box._replace(size=fast_size(box.length / spacing))
    if layer and not LEAST_POINTS * box.spacing <= layer <= box.length / 2:
        raise InputError(
            f"-dm_absorb {layer:g} must span {LEAST_POINTS} points and at most half the box, that "
            f"is {LEAST_POINTS * box.spacing:.3g} to {box.length / 2:.3g}. Change it, or the grid."
        )
    return State(*box, window=box.origin, localized=data.localized, finest_spacing=finest)


def _resolved(
    problem: Problem, options: Options, team: Team, data: InitialData, box: Box
) -> tuple[Box, Survey]:
    """The data's own box with enough points, or with as many as rough data is worth."""
    tolerances = Tolerances.of(options, problem)
    box = box._replace(size=fast_size(box.length / data.spacing))
    most = 8 * box.size
    while True:
        grid, fields = sample(problem, options, team, data, box)
        found = survey(problem, grid, fields, box.origin, tolerances.edge, tolerances)
        grid.transform.close()
        if found.filled <= FULL or box.size >= most:
            return box, found
        box = box._replace(size=resolving_size(box.size, found.filled))


def _first_box(problem: Problem, options: Options, found: Survey, lattice: Box) -> Box:
    """A box round the data, on a lattice of points."""
    room = options.dm_absorb and options.dm_absorb + options.dm_keep
    forwards = problem.direction > 0
    low, high = found.low - room * forwards, found.high + room * (not forwards)
    needs = Needs(low, high, problem.direction, behind=True, ahead=not problem.is_local)
    spacing, size = lattice.spacing, options.dm_size
    if size is None:
        size = max(_SMALLEST_BOX, needs.roomy_size(spacing if room else spacing / 1.5))
    elif size >= 8 * needs.roomy_size(spacing):
        spacing *= 0.8
    else:
        spacing = max(spacing, (high - low) / size)
    # With a short binary spacing and a point at x = 0, every point is an exact number.
    unit = 2.0 ** (math.floor(math.log2(spacing)) - 6)
    spacing = math.floor(spacing / unit) * unit
    return needs.placed(Box(math.floor(low / spacing) * spacing, spacing, 1), size)
