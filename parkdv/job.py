"""One job on one run directory: the step loop joined to its checkpoints. All collective."""

import shlex
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from time import monotonic

from parkdv.dm.grid import Grid
from parkdv.dm.team import Team
from parkdv.options.table import Options
from parkdv.problems.base import Problem
from parkdv.runtime import signals
from parkdv.runtime.arrays import ComplexArray
from parkdv.runtime.console import Console
from parkdv.runtime.errors import InputError
from parkdv.ts import monitors
from parkdv.ts.budget import Budget
from parkdv.ts.convergence import estimate_error
from parkdv.ts.domain import GridOutgrown
from parkdv.ts.marcher import Marcher
from parkdv.ts.schedule import Schedule, is_before
from parkdv.ts.start import make_grid
from parkdv.ts.state import State
from parkdv.viewer.directory import RunDirectory
from parkdv.viewer.format import Header
from parkdv.viewer.history import History


def stop_request(options: Options, started: float) -> Callable[[], bool]:
    """Whether this rank has had a signal, or is out of time. Not collective."""
    deadline = started + (options.max_wall_time or float("inf"))
    return lambda: signals.received() or monotonic() >= deadline


def load_fields(
    directory: RunDirectory,
    header: Header,
    problem: Problem,
    options: Options,
    state: State,
    team: Team,
) -> tuple[Grid, list[ComplexArray]]:
    """The grid and the spectra of the selected checkpoint."""
    if reason := Budget(problem, options, team.comm).shortfall(state.size):
        raise InputError(f"{reason}. Resume it with more memory or more nodes.")
    grid = make_grid(problem, options, team, state.box)
    transform, fields = grid.transform, []
    with team.log.event("I/O: reading"):
        for name in problem.fields:
            field = transform.spectrum()
            if not directory.read_spectrum(name, transform.rows, field[:, : transform.layout.n2]):
                values = transform.workspace()
                directory.read_points(name, transform.points, values)
                distance = header.origin - state.shift - state.origin
                grid.translated(transform.forward(values), distance, field)
            fields.append(field)
    return grid, fields


class Job:
    def __init__(
        self, marcher: Marcher, directory: RunDirectory, history: History, console: Console
    ) -> None:
        self._marcher, self._directory = marcher, directory
        self._history, self._console = history, console
        self._schedule = Schedule(marcher.options, marcher.state.time)

    @property
    def finished(self) -> bool:
        return not is_before(self._marcher.state.time, self._schedule.end)

    def save(self, kept: bool) -> None:
        marcher, history = self._marcher, self._history
        state, grid, names = marcher.state, marcher.domain.grid, marcher.problem.fields
        transform = grid.transform
        if kept and state.step:
            marcher.check()
        if (self.finished or state.step == 0) and is_before(history.last_time, state.time):
            history.append(marcher.recorder.row(state.time))
        state.wisdom = state.wisdom | transform.wisdom
        options = marcher.options.to_json() | {"perturbation": marcher.problem.perturbation.spec}
        header = Header(
            marcher.problem.name, state.time, state.step, marcher.domain.lab_origin, grid.length,
            grid.size, options, asdict(state), list(state.warnings.values()), kept, self.finished,
        )  # fmt: skip
        values = {name: partial(marcher.lab_values, f) for f, name in enumerate(names)}
        pairs = zip(names, marcher.domain.fields, strict=True)
        spectra = {name: field[:, : transform.layout.n2] for name, field in pairs}
        with marcher.team.log.event("I/O: checkpoints"):
            self._directory.write(
                header, values, transform.points, spectra, transform.rows, history
            )

    def run(self, must_stop: Callable[[], bool], origin: str) -> None:
        """March to the end, or until the job must stop, and leave a checkpoint there."""
        marcher, console, began = self._marcher, self._console, monotonic()
        console.tell(f"{monitors.opening(marcher)}\n{origin}")
        try:
            reason = self._march(must_stop)
        except GridOutgrown as error:
            self.save(kept=False)
            reason = "before the memory ran out"
            console.warn(
                f"at t = {marcher.state.time:.6g} the grid must grow, but {error}. A checkpoint is "
                "written: resume with more memory or more nodes."
            )
        finally:
            console.clear()
        console.tell(monitors.closing(marcher, monotonic() - began))
        if self.finished:
            pairs = zip(
                marcher.problem.columns, marcher.recorder.row(marcher.state.time), strict=True
            )
            console.tell(", ".join(f"{name} {value:.9g}" for name, value in list(pairs)[1:]))
            console.tell(f"Finished. The run is in {self._directory.path}")
        else:
            path = shlex.quote(str(self._directory.path))
            console.tell(f"Stopped {reason}. To go on: parkdv resume {path}")

    def conclude(self, must_stop: Callable[[], bool]) -> None:
        """Give the error bars and the timings, if the options ask for them."""
        marcher, options = self._marcher, self._marcher.options
        wanted = self.finished and options.ts_convergence_estimate
        if wanted and (estimate := estimate_error(marcher, self._console, must_stop)):
            self._directory.write_convergence(estimate)
        if options.log_view:
            self._console.report(marcher.team.log.table(marcher.team.comm))

    def _march(self, must_stop: Callable[[], bool]) -> str:
        marcher, options, state = self._marcher, self._marcher.options, self._marcher.state
        monitor = monitors.Monitor(marcher, self._console)
        last_step = state.step + (
            float("inf") if options.ts_max_steps is None else options.ts_max_steps
        )
        due = monotonic() + options.checkpoint_every

        def poll() -> tuple[bool, bool]:
            return must_stop(), monotonic() >= due

        output = self._schedule.next_output(state.time)
        while not self.finished and state.step < last_step:
            stopping, saving = marcher.advance(output, poll)
            monitor.after_step()
            if (kept := state.time == output) or stopping or saving or state.step == last_step:
                self.save(kept)
                due = monotonic() + options.checkpoint_every
                output = self._schedule.next_output(state.time)
            if stopping:
                return "by a signal or -max_wall_time"
        return "by -ts_max_steps"
