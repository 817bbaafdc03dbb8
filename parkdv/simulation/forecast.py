"""-dry_run: the grid, memory and time that a run will need. No large grid is allocated.

A short pilot run gives the step and the spacing. The theory's decay law and the forecast of the
tail carry them to the end, and a timed step on this machine gives the cost.
"""

import math
from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parkdv.adapt import overlap
from parkdv.adapt.budget import bytes_on_a_rank
from parkdv.adapt.domain import make_grid
from parkdv.adapt.sizing import SETTLED, Box
from parkdv.adapt.window import long_step_evaluations
from parkdv.dm.layout import Layout, fast_size
from parkdv.initial import InitialData
from parkdv.runtime import memory
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.console import clock
from parkdv.runtime.errors import InputError
from parkdv.simulation.advance import Step
from parkdv.simulation.loop import Simulation, begin
from parkdv.simulation.setup import Setup, set_up, set_up_with_data
from parkdv.simulation.watchers import Watcher
from parkdv.ts.clock import Frame
from parkdv.ts.stepper import Stepper

_PILOT_STEPS, _PILOT_WORK, _PILOT_POINTS = 2500, 3e7, 2**20
"""The most steps, steps times points, and points that keep the pilot to a second or two."""
_ROOM = 1.3
"""An automatic box is about this much longer than the field in it."""
_POINTS_PER_RANK = 2**15
"""With fewer points than this, a rank spends most of its time on messages."""
_LATENCY, _BANDWIDTH = 2e-6, 1e9
"""Assumed of the network: seconds a message, and bytes a second for each rank."""
_BETWEEN_STEPS = 1.15
"""Surveys, new weights and the history make a run this much longer than its steps."""
_LONG_OVERHEAD = 2**15
"""A long step costs as much as if the grid had this many points more."""
_EXCHANGES_IN_BLOCKS = 4 / 64 + 2 / 128
"""Transpositions a step: those of a transform there and back, and those of a survey."""
_PYTHON_BYTES = 250 * 2**20


class Stretches(NamedTuple):
    """The run, in stretches of time: the steps in each, and the box and spacing that it needs."""

    steps: FloatArray
    lengths: FloatArray
    spacings: FloatArray
    long_steps: FloatArray
    windows: FloatArray
    """The points of the window in which the steps are taken, or zero if they are whole."""


def forecast(setup: Setup, data: InitialData) -> str:
    """The report. Not collective."""
    given, ranks, notes = setup.grid, setup.team.comm.size, []
    free = replace(setup.options, dm_size=None, dm_max_memory=None, dm_type="global")
    alone = set_up(setup.name, free, MPI.COMM_SELF, replace(setup.choices, wisdom={}))
    run = _stretches(alone, data)
    length = float(run.lengths.max())
    if given.bounds or not data.localized:
        box = data.bounds[1] - data.bounds[0]
        if data.localized and box < length / _ROOM:
            notes.append(f"The tail is likely to wrap round this box: it needs about {length:.3g}.")
        run, length = run._replace(lengths=0 * run.lengths + box), box
    sizes = np.array([fast_size(0.95 * n) for n in run.lengths / run.spacings])
    if given.size:
        if given.size < sizes.max() / _ROOM:
            notes.append(f"-dm_size is likely too small: this run needs about {sizes.max()}.")
        sizes[:] = given.size
        if data.localized and not given.bounds:
            length = given.size * float(run.spacings[0])
    size = int(sizes.max())
    if size > 2**40:
        raise InputError(
            f"this run would need {size:.2g} points. End it earlier, or use -dm_absorb."
        )

    most, method = Layout.of(size).busy_ranks, setup.steps.method
    overhead, timed = _step_seconds(alone, 128), min(size, _PILOT_POINTS)
    per_point = max(_step_seconds(alone, timed) - overhead, 0) / timed
    fields, choice = setup.problem.equation.lines, _blocks(setup, run, size, length)
    exchanges = float(2 * len(method.stages))
    if choice:
        each, most = choice.blocks.size, Layout.of(size).n1
        per_point = choice.cost * max(_step_seconds(alone, each) - overhead, 0) / each
        exchanges, overhead = _EXCHANGES_IN_BLOCKS, 0.0
    far_work = long_step_evaluations(setup.problem) / len(method.stages)

    def seconds(count: int) -> float:
        exchange = (_LATENCY * count + 8 * sizes / count / _BANDWIDTH) * (count > 1)
        messages = exchanges * fields * exchange
        whole = overhead + messages + per_point * sizes / min(count, most)
        each = np.where(run.windows, per_point * run.windows, whole)
        long = far_work * (whole + per_point * _LONG_OVERHEAD)
        return _BETWEEN_STEPS * float(run.steps @ each + run.long_steps @ long)

    useful = min(most, max(1, size // _POINTS_PER_RANK))
    sensible = min([2**power for power in range(useful.bit_length())] + [ranks], key=seconds)
    long_steps = run.long_steps.sum()
    in_window = f", most in a window, within {long_steps:.0f} long steps" if run.windows[-1] else ""
    way = in_window or (f", in blocks of {choice.blocks.size} points" if choice else "")
    lines = [
        f"parkdv {setup.name}: {setup.problem.label}; a forecast, to t = {setup.steps.end:g}",
        f"Grid: up to {size} points, in a box of length {length:.4g}",
        f"Steps: about {run.steps.sum():.3g} of {method.name}{way}",
        f"{'Ranks':>7}  {'Memory for each rank':>20}  {'Run time':>12}",
    ]
    for count in sorted({1, ranks, sensible}):
        held = memory.readable(bytes_on_a_rank(given, size, count) + _PYTHON_BYTES)
        lines.append(f"{count:>7}  {held:>20}  {clock(seconds(count)):>12}")
    lines.append(f"A sensible rank count is {sensible}; more than {most} would leave some idle.")
    checkpoint = memory.readable(
        8 * size * (1 + (2 + bool(method.slope)) * len(setup.problem.equation.fields))
    )
    lines.append(f"A checkpoint takes up to {checkpoint}. Allow a factor of 2 in grid and time.")
    return "\n".join(lines + notes)


def _blocks(setup: Setup, run: Stretches, size: int, length: float) -> overlap.Choice | None:
    """The blocks that the run is likely to end with, if any."""
    wish, spacing = setup.steps.blocks, length / size
    if wish == "global" or run.windows[-1]:
        return None
    step = setup.steps.fixed or setup.steps.end / max(run.steps.sum(), 1)
    bandwidth, level = SETTLED * math.pi / run.spacings[-1], setup.grid.levels.spectrum
    spread = overlap.Spread(setup.problem.equation, bandwidth, 0.0, 0.0, level)
    lattice = overlap.Lattice(size, spacing, math.pi / spacing)
    choice = step and overlap.cheapest(lattice, spread, step, setup.schedule.row_interval / step, 1)
    return choice if choice and (choice.wins or wish == "blocks") else None


class _Pilot(Watcher):
    """Notes the grid of each step, and stops the run when it has done enough."""

    def __init__(self, simulation: Simulation) -> None:
        self._domain, self._window = simulation.domain, simulation.state.window
        self._work = self._short_steps = 0
        self.seen = [(0, self._domain.grid.length, self._domain.grid.spacing, 0, 0)]

    def after_step(self, step: Step, requested: bool, is_output: bool) -> None:
        grid, size = self._domain.grid, self._window.window_size
        steps = self._window.short_steps - self._short_steps or step.steps
        self._short_steps = self._window.short_steps
        self._work += steps * size + 3 * (grid.size + _LONG_OVERHEAD) if size else steps * grid.size
        self.seen.append((steps, grid.length, grid.spacing, size > 0, size))
        if self._domain.clock.step >= _PILOT_STEPS or self._work >= _PILOT_WORK:
            self.stop_reason = "as a pilot"


def _stretches(setup: Setup, data: InitialData) -> Stretches:
    if data.localized and setup.grid.bounds:
        with suppress(InputError):  # some data make sense only in their own box
            free = replace(setup.options, dm_bounds=None)
            setup, data = set_up_with_data(setup.name, free, MPI.COMM_SELF)
    length = data.bounds[1] - data.bounds[0]
    if length / data.spacing > _PILOT_POINTS:
        # Too large for a pilot: take a step that is typical of a soliton with this spacing.
        rate = abs(setup.problem.equation.linear(np.array([1 / data.spacing]))[0])
        step = setup.steps.fixed or 1 / (rate or 1 / data.spacing)
        return Stretches(*np.array([[setup.steps.end / step], [length], [data.spacing], [0], [0]]))
    setup = replace(setup, schedule=setup.schedule.bare())
    with begin(setup, data) as simulation:
        simulation.run([pilot := _Pilot(simulation)])
        seen = np.array(pilot.seen).T
        return Stretches(*(seen if simulation.finished else np.hstack([seen, _rest(simulation)])))


def _rest(pilot: Simulation) -> Stretches:
    """From where the pilot stopped to the end."""
    setup, grid, found = pilot.setup, pilot.domain.grid, pilot.domain.survey()
    times = np.concatenate([[0.0], np.geomspace(pilot.time, setup.steps.end, 100)])
    span = pilot.domain.tail.span(times, setup.grid.levels.edge * found.height)[1:]
    gamma, times = setup.problem.wave.decay(times)[1:], times[1:]
    # The waves of the tail keep the grid fine, and the step short, for longer than the soliton.
    gamma = np.maximum(gamma / gamma[0], np.sqrt(times[0] / times))
    if setup.problem.has_algebraic_tails:
        power = 1 / (1 + min(setup.problem.perturbation.smoothness, 3))
        span = np.maximum(span, (found.high - found.low) * (times / times[0]) ** power)
    lengths = np.maximum.accumulate(np.maximum(_ROOM * span, grid.length))
    step = setup.steps.fixed or pilot.steps.control.length / gamma**3
    steps = np.diff(times, prepend=times[0]) / step
    held = 0 * lengths + grid.length if setup.grid.absorb else lengths
    # Long steps are seen to grow about as the square root of the time.
    window = 0 * times + pilot.state.window.window_size
    long_step = (pilot.state.window.longest_long_step or math.inf) * np.sqrt(times / times[0])
    long_steps = np.diff(times, prepend=times[0]) / long_step * (window > 0)
    return Stretches(steps, held, grid.spacing / gamma**0.75, long_steps, window)


def _step_seconds(setup: Setup, size: int) -> float:
    grid = make_grid(setup.problem, setup.grid, setup.team, Box(-size / 10, size / 5, size))
    equation, adaptive, best = setup.problem.equation, not setup.steps.fixed, math.inf
    fields = [grid.transform.spectrum() for _ in equation.fields]
    stepper = Stepper(equation, setup.steps.method, grid, fields, adaptive)
    stepper.move_with(Frame())
    for _ in range(5):
        start = perf_counter()
        stepper.attempt(0.0, 1e-6, 1e-6, adaptive)
        stepper.accept()
        best = min(best, perf_counter() - start)
    return best
