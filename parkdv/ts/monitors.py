"""What a user sees of a run while it goes. Nothing here is collective."""

from collections import deque
from time import monotonic

from parkdv.runtime.console import Console, clock
from parkdv.ts.marcher import Marcher
from parkdv.ts.methods import method_name

_BAR = 20


def _grid(marcher: Marcher) -> str:
    low, grid = marcher.domain.lab_origin, marcher.domain.grid
    return f"{grid.size} points on [{low:.6g}, {low + grid.length:.6g}]"


def opening(marcher: Marcher) -> str:
    options, state, problem = marcher.options, marcher.state, marcher.problem
    step = f"step {options.ts_dt:g}" if options.ts_dt else f"tolerance {marcher.tolerance:.2g}"
    layer = (
        f"\nA layer {options.dm_absorb:g} wide absorbs the tail. "
        "Integrals, such as the mass, leave out what it takes."
    )
    return (
        f"parkdv {problem.name}: {problem.label}; "
        f"t = {state.time:.10g} to {options.ts_max_time:g}\n"
        f"{method_name(options)} with {step}; {_grid(marcher)}; {marcher.team.comm.size} rank(s)"
        f"{layer if options.dm_absorb else ''}"
    )


def closing(marcher: Marcher, seconds: float) -> str:
    state = marcher.state
    return (
        f"t = {state.time:.10g} after {state.step} steps ({state.rejections} rejected), "
        f"{state.evaluations} nonlinear evaluations and {clock(seconds)}; {_grid(marcher)}"
    )


class Monitor:
    """A line a step with -ts_monitor; else a bar on a terminal, or a line now and then in a log."""

    def __init__(self, marcher: Marcher, console: Console) -> None:
        self._marcher, self._console = marcher, console
        self._started = monotonic()
        self._due = self._started + (0.2 if console.is_terminal else 5.0)
        # Steps and grids change, so the recent pace says most about the time remaining.
        self._recent = deque(
            [(self._started, marcher.state.time)], 25 if console.is_terminal else 2
        )

    def after_step(self) -> None:
        marcher, console = self._marcher, self._console
        state = marcher.state
        if marcher.options.ts_monitor:
            error = f" error {marcher.last_error:.2e}" if marcher.last_error else ""
            console.report(
                f"{state.step} TS dt {marcher.last_step:.6g} time {state.time:.12g} "
                f"points {state.size}{error}"
            )
        elif console.chatty and (now := monotonic()) >= self._due:
            end, (then, time_then) = marcher.options.end_time, self._recent[0]
            self._recent.append((now, state.time))
            left = clock((end - state.time) * (now - then) / (state.time - time_then))
            text = (
                f"{state.time / end:4.0%}  t = {state.time:.6g}, {left} left, {state.size} points"
            )
            if console.is_terminal:
                done = int(_BAR * state.time / end)
                console.status(f"[{'#' * done:-<{_BAR}}] {text}")
                self._due = now + 0.2
            else:
                console.tell(text)
                self._due = now + min(max(5.0, (now - self._started) / 4), 600.0)
