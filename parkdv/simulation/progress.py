"""What a user sees of a run while it goes. Nothing here is collective."""

from collections import deque
from time import monotonic

from parkdv.runtime.console import Console, clock
from parkdv.simulation.advance import Step
from parkdv.simulation.loop import Simulation
from parkdv.simulation.watchers import Watcher

_BAR = 20
"""The characters in the bar."""
_REDRAW, _LOG_SOONEST, _LOG_LATEST = 0.2, 5.0, 600.0
"""Seconds between bars on a terminal, and the least and most between lines in a log."""


def _grid(simulation: Simulation) -> str:
    low, grid = simulation.domain.lab_origin, simulation.domain.grid
    return f"{grid.size} points on [{low:.6g}, {low + grid.length:.6g}]"


def opening(simulation: Simulation) -> str:
    setup, steps = simulation.setup, simulation.setup.steps
    tolerance = simulation.steering.tolerance
    step = f"step {steps.fixed:g}" if steps.fixed else f"tolerance {tolerance:.2g}"
    layer = (
        f"\nA layer {setup.grid.absorb:g} wide absorbs the tail. "
        "Integrals, such as the mass, leave out what it takes."
    )
    return (
        f"parkdv {setup.name}: {setup.problem.label}; t = {simulation.time:.10g} to {steps.end:g}\n"
        f"{steps.method.name} with {step}; {_grid(simulation)}; {setup.team.comm.size} rank(s)"
        f"{layer if setup.grid.absorb else ''}"
    )


def closing(simulation: Simulation, seconds: float) -> str:
    count = simulation.state.clock
    return (
        f"t = {count.time:.10g} after {count.step} steps ({count.rejections} rejected), "
        f"{count.evaluations} nonlinear evaluations and {clock(seconds)}; {_grid(simulation)}"
    )


class Progress(Watcher):
    """A line a step with -ts_monitor; else a bar on a terminal, or a line now and then in a log."""

    def __init__(self, simulation: Simulation, console: Console) -> None:
        self._simulation, self._console = simulation, console
        self._started = monotonic()
        self._due = self._started + (_REDRAW if console.is_terminal else _LOG_SOONEST)
        # Steps and grids change, so the recent pace says most about the time remaining.
        self._recent = deque([(self._started, simulation.time)], 25 if console.is_terminal else 2)

    def after_step(self, step: Step, requested: bool, is_output: bool) -> None:
        simulation, console = self._simulation, self._console
        time, size = simulation.time, simulation.domain.grid.size
        if simulation.setup.options.ts_monitor:
            console.report(
                f"{simulation.state.clock.step} TS dt {step.length:.6g} time {time:.12g} "
                f"points {size}{f' error {step.error:.2e}' if step.error else ''}"
            )
        elif console.chatty and (now := monotonic()) >= self._due:
            end, (then, time_then) = simulation.setup.steps.end, self._recent[0]
            self._recent.append((now, time))
            left = clock((end - time) * (now - then) / max(time - time_then, step.length))
            text = f"{time / end:4.0%}  t = {time:.6g}, {left} left, {size} points"
            if console.is_terminal:
                console.status(f"[{'#' * int(_BAR * time / end):-<{_BAR}}] {text}")
                self._due = now + _REDRAW
            else:
                console.tell(text)
                self._due = now + min(max(_LOG_SOONEST, (now - self._started) / 4), _LOG_LATEST)
