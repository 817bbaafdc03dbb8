"""The first grid of a run, and the initial data on it. All collective."""

import math

import numpy as np

from parkdv.adapt.absorber import LEAST_POINTS
from parkdv.adapt.budget import shortfall
from parkdv.adapt.domain import DomainState, make_grid
from parkdv.adapt.settings import GridSettings
from parkdv.adapt.sizing import FULL, SETTLED, Box, Needs, resolving_size
from parkdv.adapt.survey import Survey, Surveyor
from parkdv.dm.grid import Grid
from parkdv.dm.layout import fast_size
from parkdv.dm.team import Team
from parkdv.initial import InitialData
from parkdv.problems.base import Problem
from parkdv.runtime.arrays import ComplexArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.ranks import agree

_SMALLEST_BOX = 640
"""Below this many points a step takes no less time, so the first box might as well be roomy."""
_LARGEST = 1e150
"""Its square is near the largest number."""
_MOST_REFINEMENT = 8
"""Noise would refine the grid without end, so the spacing stops at this fraction of the first."""


def sample(
    problem: Problem, settings: GridSettings, team: Team, data: InitialData, box: Box
) -> tuple[Grid, list[ComplexArray]]:
    """A grid with the initial data on it, or an InputError if it does not fit."""
    if reason := shortfall(settings, team.comm, box.size):
        raise InputError(
            f"{reason}. Use fewer points or more nodes; -dry_run shows what is needed."
        )
    grid = make_grid(problem, settings, team, box)
    with team.log.event("Set-up: initial data"), agree(team.comm):
        values = grid.sample(data.values)
    first = grid.transform.forward(values)
    return grid, [first, *(grid.transform.spectrum() for _ in problem.equation.fields[1:])]


def first_domain(
    problem: Problem, settings: GridSettings, team: Team, data: InitialData
) -> DomainState:
    """Choose whatever the settings leave open of the grid."""
    box = Box(data.bounds[0], data.bounds[1] - data.bounds[0], settings.size or 0)
    _check_range(problem, data)
    finest, layer = 0.0, settings.absorb
    if layer and not data.localized:
        raise InputError("-dm_absorb is for a tail, and this data is periodic. Leave it out.")
    free_box = data.localized and not settings.bounds
    if free_box or not settings.size:
        trial, found = _resolved(problem, settings, team, data, box)
        spacing = trial.spacing * min(SETTLED * 0.98 / found.filled, 4)
        spacing = min(
            spacing,
            2 * data.spacing / settings.levels.excess,
            layer / (1.5 * LEAST_POINTS) or math.inf,
        )
        finest = spacing / _MOST_REFINEMENT
        if free_box:
            box = _first_box(problem, settings, found, spacing)
        else:
            box = box._replace(size=fast_size(box.length / spacing))
    if layer and not LEAST_POINTS * box.spacing <= layer <= box.length / 2:
        raise InputError(
            f"-dm_absorb {layer:g} must span {LEAST_POINTS} points and at most half the box, that "
            f"is {LEAST_POINTS * box.spacing:.3g} to {box.length / 2:.3g}. Change it, or the grid."
        )
    return DomainState(*box, cut=box.origin, localized=data.localized, finest_spacing=finest)


def _check_range(problem: Problem, data: InitialData) -> None:
    """Refuse coefficients with which the rates of change, or their squares, would overflow."""
    kappa, height = math.pi / data.spacing, float(np.abs(data.fingerprint()).max())
    height = max(height, problem.wave.driven_height)
    with np.errstate(all="ignore"):
        rate = np.abs(problem.equation.linear(kappa * np.array([0.1, 1, 16]))).max()
        rate += problem.wave.carrying_speed(height) * kappa
        size = rate * max(height, 1) * max(data.bounds[1] - data.bounds[0], kappa, 1)
    if not size < _LARGEST:
        raise InputError(
            f"with these coefficients, data of height {height:.3g} changes at a rate of "
            f"{rate:.3g}, which is out of the range that parkdv computes in. Change the units."
        )


def _resolved(
    problem: Problem, settings: GridSettings, team: Team, data: InitialData, box: Box
) -> tuple[Box, Survey]:
    """The data's own box with enough points, or with as many as rough data is worth."""
    box, levels = box._replace(size=fast_size(box.length / data.spacing)), settings.levels
    most = 8 * box.size
    while True:
        grid, fields = sample(problem, settings, team, data, box)
        mean = 0.0 if data.localized else grid.integral(fields[0]) / grid.length
        found = Surveyor(problem, settings.end)(grid, fields, box.origin, mean, levels, 0.0)
        if found.filled <= FULL or box.size >= most:
            return box, found
        box = box._replace(size=resolving_size(box.size, found.filled))


def _first_box(problem: Problem, settings: GridSettings, found: Survey, spacing: float) -> Box:
    """A box round the data, with about this spacing."""
    room, direction = settings.absorb and settings.absorb + settings.keep, problem.wave.direction
    low, high = found.low - room * (direction > 0), found.high + room * (direction < 0)
    needs, size = Needs(low, high, direction, True, problem.spreads_ahead), settings.size
    if size is None:
        size = max(_SMALLEST_BOX, needs.roomy_size(spacing if room else spacing / 1.5))
    elif size >= 8 * needs.roomy_size(spacing):
        spacing *= 0.8  # there are points to spare, and the grid could not be refined later
    else:
        spacing = max(spacing, (high - low) / size)
    # With a short binary spacing and a point at x = 0, every point is an exact number.
    unit = 2.0 ** (math.floor(math.log2(spacing)) - 6)
    spacing = math.floor(spacing / unit) * unit
    return needs.placed(Box(math.floor(low / spacing) * spacing, spacing, 1), size)
