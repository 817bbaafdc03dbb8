"""What a user sees of a run while it goes. Nothing here is collective."""

from collections import deque
from time import monotonic

from parkdv.adapt.domain import Domain
from parkdv.runtime.console import Console, clock
from parkdv.simulation.advance import Step
from parkdv.simulation.setup import Setup
from parkdv.simulation.state import State
from parkdv.simulation.watchers import Watcher

_BAR = 20
"""The characters in the bar."""
_REDRAW, _LOG_SOONEST, _LOG_LATEST = 0.2, 5.0, 600.0
"""Seconds between bars on a terminal, and the least and most between lines in a log."""


def _grid(domain: Domain) -> str:
    low, grid = domain.lab_origin, domain.grid
    return f"{grid.size} points on [{low:.6g}, {low + grid.length:.6g}]"


def opening(setup: Setup, domain: Domain, state: State, tolerance: float) -> str:
    steps = setup.steps
    step = f"step {steps.fixed:g}" if steps.fixed else f"tolerance {tolerance:.2g} at first"
    size = state.blocks.block_size
    way = f"in blocks of {size}" if size else "in one transform"
    layer = (
        f"\nA layer {setup.grid.absorb:g} wide absorbs the tail. "
        "Integrals, such as the mass, leave out what it takes."
    )
    return (
        f"parkdv {setup.name}: {setup.problem.label}; "
        f"t = {domain.clock.time:.10g} to {steps.end:g}\n"
        f"{steps.method.name} with {step}; {_grid(domain)}, {way}; {setup.team.comm.size} rank(s)"
        f"{layer if setup.grid.absorb else ''}"
    )


def closing(domain: Domain, state: State, seconds: float) -> str:
    count, window, blocks = state.clock, state.window, state.blocks.block_steps
    in_blocks = f"\nOf those steps {blocks} were taken in overlapping blocks."
    long = f"\nOf those steps {window.long_steps} were long, with {window.short_steps} in a window."
    return (
        f"t = {count.time:.10g} after {count.step} steps ({count.rejections} rejected), "
        f"{count.evaluations} nonlinear evaluations and {clock(seconds)}; {_grid(domain)}"
        f"{long if window.long_steps else ''}{in_blocks if blocks else ''}"
    )


class ProgressReport(Watcher):
    """A line a step with -ts_monitor; else a bar on a terminal, or a line now and then in a log."""

    def __init__(self, setup: Setup, domain: Domain, console: Console) -> None:
        self._options, self._domain, self._console = setup.options, domain, console
        self._started = monotonic()
        if setup.options.ts_monitor:
            self.glances = 1
        self._due = self._started + (_REDRAW if console.is_terminal else _LOG_SOONEST)
        # Steps and grids change, so the recent pace says most about the time remaining.
        self._recent = deque([(self._started, domain.clock.time)], 25 if console.is_terminal else 2)

    def after_step(self, step: Step, requested: bool, is_output: bool) -> None:
        domain, console = self._domain, self._console
        time, size = domain.clock.time, domain.grid.size
        if self._options.ts_monitor:
            console.report(
                f"{domain.clock.step} TS dt {step.length:.6g} time {time:.12g} "
                f"points {size}{f' error {step.error:.2e}' if step.error else ''}"
            )
        elif console.chatty and (now := monotonic()) >= self._due:
            end, (then, time_then) = self._options.end_time, self._recent[0]
            self._recent.append((now, time))
            left = clock((end - time) * (now - then) / max(time - time_then, step.length))
            text = f"{time / end:4.0%}  t = {time:.6g}, {left} left, {size} points"
            if console.is_terminal:
                console.status(f"[{'#' * int(_BAR * time / end):-<{_BAR}}] {text}")
                self._due = now + _REDRAW
            else:
                console.tell(text)
                self._due = now + min(max(_LOG_SOONEST, (now - self._started) / 4), _LOG_LATEST)
