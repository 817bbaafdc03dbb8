"""-dry_run: the grid, memory and time that a run will need. No large grid is allocated.

A short pilot run gives the step and the spacing. The theory's decay law and the forecast of the
tail carry them to the end, and a timed step on this machine gives the cost.
"""

import math
from contextlib import closing, suppress
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.dm.layout import Layout, fast_size
from parkdv.dm.team import Team
from parkdv.initial import InitialData
from parkdv.options.table import Options
from parkdv.problems.base import Problem
from parkdv.problems.registry import PROBLEMS
from parkdv.runtime import memory
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.console import clock
from parkdv.runtime.errors import InputError
from parkdv.ts.budget import Budget
from parkdv.ts.marcher import Marcher, begin
from parkdv.ts.methods import METHODS, method_name
from parkdv.ts.schedule import is_before
from parkdv.ts.sizing import Box
from parkdv.ts.start import make_grid
from parkdv.ts.stepper import Stepper
from parkdv.ts.tolerances import Tolerances

_PILOT_STEPS, _PILOT_WORK, _PILOT_POINTS = 2500, 3e7, 2**20
_ROOM = 1.3
"""An automatic box is about this much longer than the field in it."""
_POINTS_PER_RANK = 2**15
_LATENCY, _BANDWIDTH = 2e-6, 1e9
"""Assumed of the network: seconds a message, and bytes a second for each rank."""
_PYTHON_BYTES = 250 * 2**20


class Course(NamedTuple):
    """The run, in stretches of time: the steps in each, and what the field needs then."""

    steps: FloatArray
    lengths: FloatArray
    spacings: FloatArray


def forecast(problem: Problem, options: Options, data: InitialData, ranks: int) -> str:
    """The report. Not collective."""
    team = Team(MPI.COMM_SELF, options.threads)
    course, notes = _course(problem, options, data, team), []
    length = float(course.lengths.max())
    if options.dm_bounds or not data.localized:
        given = data.bounds[1] - data.bounds[0]
        if data.localized and given < length / _ROOM:
            notes.append(f"The tail is likely to wrap round this box: it needs about {length:.3g}.")
        course, length = course._replace(lengths=0 * course.lengths + given), given
    sizes = np.array([fast_size(0.95 * n) for n in course.lengths / course.spacings])
    if options.dm_size:
        if options.dm_size < sizes.max() / _ROOM:
            notes.append(f"-dm_size is likely too small: this run needs about {sizes.max()}.")
        sizes[:] = options.dm_size
        if data.localized and not options.dm_bounds:
            length = options.dm_size * float(course.spacings[0])
    size = int(sizes.max())
    if size > 2**40:
        raise InputError(
            f"this run would need {size:.2g} points. End it earlier, or use -dm_absorb."
        )

    budget, most = Budget(problem, options, MPI.COMM_SELF), Layout.of(size).busy_ranks
    sensible = min(most, 2 ** int(math.log2(max(1, size / _POINTS_PER_RANK))))
    stages = len(METHODS[method_name(options)].stages)
    overhead = _step_seconds(problem, options, team, 128)
    timed = min(size, _PILOT_POINTS)
    per_point = max(_step_seconds(problem, options, team, timed) - overhead, 0) / timed
    lines = [
        f"parkdv {problem.name}: {problem.label}; a forecast, to t = {options.ts_max_time:g}",
        f"Grid: up to {size} points, in a box of length {length:.4g}",
        f"Steps: about {course.steps.sum():.3g} of {method_name(options)}",
        f"{'Ranks':>7}  {'Memory for each rank':>20}  {'Run time':>12}",
    ]
    for count in sorted({1, ranks, sensible}):
        exchange = 2 * stages * len(problem.fields) * (count > 1)
        each = exchange * (_LATENCY * count + 8 * sizes / count / _BANDWIDTH)
        each = each + overhead + per_point * sizes / min(count, most)
        held = memory.readable(budget.each_rank(size, count) + _PYTHON_BYTES)
        lines.append(f"{count:>7}  {held:>20}  {clock(1.15 * float(course.steps @ each)):>12}")
    lines.append(f"A sensible rank count is {sensible}; more than {most} would leave some idle.")
    checkpoint = memory.readable(8 * size * (1 + 2 * len(problem.fields)))
    lines.append(f"A checkpoint takes up to {checkpoint}. Allow a factor of 2 in grid and time.")
    return "\n".join(lines + notes)


def _course(problem: Problem, options: Options, data: InitialData, team: Team) -> Course:
    end = options.end_time
    options = replace(options, dm_size=None, dm_max_memory=None, history_interval=None)
    if data.localized and options.dm_bounds:
        with suppress(InputError):  # some data make sense only in their own box
            free = replace(options, dm_bounds=None)
            data, options = PROBLEMS[problem.name](free).initial(team.comm), free
    length = data.bounds[1] - data.bounds[0]
    if length / data.spacing > _PILOT_POINTS:
        # Too large for a pilot: take a step that is typical of a soliton with this spacing.
        step = options.ts_dt or data.spacing**3 / abs(options.dispersion)
        return Course(np.array([end / step]), np.array([length]), np.array([data.spacing]))
    with closing(begin(problem, options, team, data, lambda _: None, lambda _: None)) as pilot:
        state, work, seen = pilot.state, 0, [(0.0, pilot.state.length, pilot.domain.grid.spacing)]
        while is_before(state.time, end) and state.step < _PILOT_STEPS and work < _PILOT_WORK:
            pilot.advance(end, lambda: (False, False))
            work += state.size
            seen.append((1.0, state.length, pilot.domain.grid.spacing))
        course = np.array(seen).T
        if is_before(state.time, end):
            course = np.hstack([course, _remainder(pilot, end)])
    return Course(*course)


def _remainder(pilot: Marcher, end: float) -> Course:
    problem, options, state = pilot.problem, pilot.options, pilot.state
    times = np.concatenate([[0.0], np.geomspace(state.time, end, 100)])
    found = pilot.domain.survey()
    level = Tolerances.of(options, problem).edge * found.height
    span = pilot.domain.radiation.span(times, level, state.wave_speed)[1:]
    gamma, times = problem.decay(times)[1:], times[1:]
    # The waves of the tail keep the grid fine, and the step short, for longer than the soliton.
    gamma = np.maximum(gamma / gamma[0], np.sqrt(times[0] / times))
    if problem.has_algebraic_tails:
        power = 1 / (1 + min(problem.perturbation.smoothness, 3))
        span = np.maximum(span, (found.high - found.low) * (times / times[0]) ** power)
    lengths = np.maximum.accumulate(np.maximum(_ROOM * span, state.length))
    step = options.ts_dt or pilot.control.length / gamma**3
    steps = np.diff(times, prepend=times[0]) / step
    held = 0 * lengths + state.length if options.dm_absorb else lengths
    return Course(steps, held, pilot.domain.grid.spacing / gamma**0.75)


def _step_seconds(problem: Problem, options: Options, team: Team, size: int) -> float:
    grid = make_grid(problem, options, team, Box(-size / 10, size / 5, size))
    fields = [grid.transform.spectrum() for _ in problem.fields]
    adaptive, best = options.ts_dt is None, math.inf
    stepper = Stepper(problem, METHODS[method_name(options)], grid, fields, adaptive)
    stepper.move_at(0.0)
    for _ in range(5):
        start = perf_counter()
        stepper.attempt(0.0, 1e-6, 1e-6, adaptive)
        stepper.accept()
        best = min(best, perf_counter() - start)
    grid.transform.close()
    return best
