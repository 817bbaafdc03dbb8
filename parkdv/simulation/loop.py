"""The one step loop. It knows no disk: whatever saves or shows a run watches it from outside."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from time import monotonic
from typing import Any

from mpi4py import MPI

from parkdv.adapt import start
from parkdv.adapt.domain import Domain, GridOutgrown
from parkdv.dm.grid import Grid
from parkdv.initial import InitialData
from parkdv.initial.profile import NOTICEABLE
from parkdv.options.keywords import naming_keywords
from parkdv.options.table import FUNCTIONS_OF_TIME
from parkdv.options.values import number
from parkdv.runtime.arrays import ComplexArray
from parkdv.runtime.console import Console
from parkdv.runtime.cores import threads_advice
from parkdv.runtime.display import counted
from parkdv.runtime.errors import InputError
from parkdv.runtime.ranks import agree, check_alike, check_launcher, ending_all_ranks
from parkdv.runtime.signals import deferred_interrupt
from parkdv.runtime.text import quoted
from parkdv.simulation import snapshot
from parkdv.simulation.advance import Step
from parkdv.simulation.block_steps import BlockSteps
from parkdv.simulation.guards import Guards
from parkdv.simulation.long_steps import LongSteps
from parkdv.simulation.progress import ProgressReport
from parkdv.simulation.recorder import Recorder
from parkdv.simulation.setup import (
    Setup,
    check_window,
    communicator,
    options_in_memory,
    set_up,
    set_up_with_data,
)
from parkdv.simulation.state import State
from parkdv.simulation.steering import Steering
from parkdv.simulation.watchers import Limits, Watcher
from parkdv.ts.schedule import is_before
from parkdv.viewer.columns import Columns
from parkdv.viewer.field import Field
from parkdv.viewer.history import History

Say = Callable[[str], None]
Solution = tuple[Grid, list[ComplexArray], list[ComplexArray]]
"""A grid, the fields on it, and their slopes."""


class Simulation:
    """A solution in progress, in memory, for a program that owns the loop.

        with parkdv.Simulation("bkdv", eps=0.05, ts_max_time=40) as sim:
            sim.advance(10)
            print(sim.time, sim.field(), sim.history, sim.warnings)

    It takes the arguments of `parkdv.simulate`. Creation and all methods are collective.
    """

    @naming_keywords()
    def __init__(self, problem: str, comm: MPI.Intracomm | None = None, **options: Any) -> None:
        check_launcher(comm := communicator(comm))
        self._given = given = options_in_memory(problem, options, comm)
        for name in "dry_run", "ts_convergence_estimate", "log_view":
            if getattr(given, name):
                raise InputError(f"-{name} is for a whole run. Give it to parkdv.simulate.")
        self._console = console = Console(comm.rank, given.quiet)
        with ending_all_ranks(comm):
            self._begin(*set_up_with_data(problem, given, comm), console.warn)
            if advice := threads_advice(comm, given.threads):
                console.warn(advice)

    def _assemble(
        self,
        setup: Setup,
        state: State,
        solution: Solution,
        history: History,
        say: Say,
    ) -> None:
        """The future depends on the state and the fields alone, so a run resumes bit for bit."""
        check_window(setup, state.domain.localized)
        self.setup, self.state, self._is_open = setup, state, True
        self.domain = domain = Domain(
            setup.problem, setup.grid, state.domain, state.clock, state.frame, *solution
        )
        self.guards = guards = Guards(setup.steps, state.guards, domain, say)
        interval = setup.schedule.row_interval
        self.steps = steps = BlockSteps(
            setup.steps, state.ladder, domain, state.blocks, interval, guards
        )
        self.recorder = recorder = Recorder(interval, history, domain, steps)
        self.long_steps = long_steps = LongSteps(
            setup.steps, state.window, state.ladder, state.pace, domain, steps, recorder
        )

        def release() -> None:
            for part in steps, long_steps, recorder:
                part.release()

        self.steering = Steering(
            setup.steps, state.steering, state.pace, state.window, domain, steps, self.guards,
            release,
        )  # fmt: skip

    def _begin(self, setup: Setup, data: InitialData, say: Say) -> None:
        problem, team = setup.problem, setup.team
        state = State(start.first_domain(problem, setup.grid, team, data), setup.choices)
        self._assemble(
            setup,
            state,
            (*start.sample(problem, setup.grid, team, data, state.domain.box), []),
            History(problem.columns),
            say,
        )
        is_loose = setup.choices.has_algebraic_tails and setup.options.dm_tol is None
        if is_loose and not self.domain.box_is_given:
            self.guards.warn(
                "algebraic",
                f"the symbol of {problem.perturbation.label} is not smooth, so the field falls "
                "only like a power of x. The box leaves out what is below "
                f"{setup.grid.levels.edge:.0e} of its height; -dm_tol sets that level.",
            )
        for index, note in enumerate(data.notes):
            self.guards.warn(f"initial data {index}", note)
        if problem.has_zero_mean:
            self._remove_mean()
        try:
            self.steering.start(state.ladder)
        except GridOutgrown as error:
            raise InputError(str(error)) from None
        if problem.wave.sign and not self.domain.polarity:
            self.guards.warn(
                "polarity",
                "the initial data has the polarity that makes no soliton, and will disperse: with "
                f"these coefficients solitons have η {'>' if problem.wave.sign > 0 else '<'} 0. "
                "The history's amplitudes are the largest displacement, of either sign.",
            )
        self.recorder.add_row()

    def _remove_mean(self) -> None:
        grid, (u,) = self.domain.grid, self.domain.fields
        mean, size = grid.integral(u) / grid.length, math.sqrt(grid.products(u, u).aa / grid.length)
        grid.set_integral(u, 0.0)
        if abs(mean) > NOTICEABLE * size:
            self.guards.warn(
                "mean",
                f"rotation needs ∫η dx = 0, so the data's mean of {mean:.6g} is taken away. That "
                "mean, and the longest waves, depend on the box: try a longer one too.",
            )

    @property
    def time(self) -> float:
        return self.state.clock.time

    @property
    def finished(self) -> bool:
        """Whether it has reached `ts_max_time`."""
        return not is_before(self.time, self.setup.schedule.end)

    @property
    def warnings(self) -> list[str]:
        """Everything that it has warned of so far."""
        return list(self.state.guards.warnings.values())

    @property
    def history(self) -> Columns:
        """A copy of the rows so far, as arrays by column."""
        return self.recorder.history.columns()

    @naming_keywords()
    def field(self, name: str | None = None) -> Field:
        """The field of that name, or the first, now. It is gathered, whole, on every rank."""
        self._check_open()
        names = self.setup.problem.equation.fields
        if name not in (None, *names):
            raise InputError(f"there is no field {quoted(name)}. Ask for {' or '.join(names)}.")
        with ending_all_ranks(self.setup.team.comm):
            values = self.steps.lab_values(names.index(name or names[0]))
            whole = snapshot.gathered(self.domain.grid, values)
        return Field(snapshot.header(self.setup, self.state, self.domain), name or names[0], whole)

    @naming_keywords()
    def advance(self, time: float | None = None) -> None:
        """Step to exactly this time, or to `ts_max_time`. A later time extends the run.

        `ts_max_steps` and `max_wall_time` limit each call. After Ctrl-C it can go on.
        """
        self._check_open()
        comm, options = self.setup.team.comm, self.setup.options
        with agree(comm):
            goal = options.end_time if time is None else number(time)
            if is_before(goal, self.time):
                raise InputError(
                    f"it is at t = {self.time:.10g}, past {goal:g}. Give a later time."
                )
        check_alike(comm, {"the time to advance to": goal})
        with ending_all_ranks(comm), deferred_interrupt() as interrupts:
            if is_before(options.end_time, goal):
                self._extend(goal)
            limits = Limits(
                monotonic(), options.max_wall_time, options.ts_max_steps, interrupts.copy
            )
            self.run([ProgressReport(self.setup, self.domain, self._console), limits], goal)
            self._console.clear()
        if comm.allreduce(len(interrupts)):
            raise KeyboardInterrupt

    def _extend(self, end: float) -> None:
        old, domain = self.setup, self.domain
        # A table has been read, but a function must be followed further.
        kept = {
            name: getattr(old.options, name) for name in ("history_interval", *FUNCTIONS_OF_TIME)
        }
        kept = {name: v for name, v in kept.items() if not callable(getattr(self._given, name))}
        options = replace(self._given, ts_max_time=end, **kept)
        setup = set_up(old.name, options, old.team.comm, old.choices, self.time)
        solution, history = (domain.grid, domain.fields, domain.slopes), self.recorder.history
        self._assemble(setup, self.state, solution, history, self._console.warn)

    def run(self, watchers: Sequence[Watcher], goal: float | None = None) -> None:
        """The loop itself: step to the goal, or to the end, unless a watcher stops it sooner."""
        schedule, log = self.setup.schedule, self.setup.team.log
        goal = schedule.end if goal is None else goal
        while is_before(self.time, goal):
            output = schedule.next_output(self.time)
            stop = goal if is_before(goal, output) else output
            while self.time != stop:
                if any(watcher.stop_reason for watcher in watchers):
                    return
                if self.steering.is_due():
                    with log.event("Surveys"):
                        self.steering.steer()
                    self.recorder.forget()
                requests = [watcher.has_request() for watcher in watchers]
                tolerance = self.steering.tolerance
                step = self._step(stop, tolerance, requests, watchers)
                self.guards.check_step(step, self.state.steering.is_restless)
                self.recorder.after_step(step.start, tolerance)
                if self.time == stop:
                    self._arrive()
                for watcher, requested in zip(watchers, step.requests, strict=True):
                    watcher.after_step(step, requested, self.time == output)

    def _step(
        self, stop: float, tolerance: float, requests: list[bool], watchers: Sequence[Watcher]
    ) -> Step:
        """A long step if one is to be had, and else whole steps until something is due."""
        is_surveyed = self.state.clock.step == self.state.steering.surveyed_step
        if is_surveyed and (step := self.long_steps.step(stop, tolerance, requests)):
            return step
        self.recorder.before_step(stop)
        most = min(
            self.steering.steps_to_survey(),
            self.recorder.steps_to_row(),
            *(watcher.most_steps for watcher in watchers),
        )
        glances = min((watcher.glances for watcher in watchers), default=math.inf)
        return self.steps.step(stop, tolerance, is_surveyed, requests, int(most), glances)

    def _arrive(self) -> None:
        """Bring the warnings, and at the end the history, up to the present time."""
        with self.setup.team.log.event("Surveys"):
            found = self.domain.survey()
            self.guards.check_resolution(found, is_final=bool(self.setup.grid.size))
            self.guards.check_box(found)
        if self.finished:
            self.recorder.add_row()

    def close(self) -> None:
        """Free its fields. Its time, its history and its warnings can still be read."""
        self.steering.release()
        self.domain.grid.transform.close()
        self.domain.fields, self.domain.slopes, self._is_open = [], [], False

    def _check_open(self) -> None:
        if not self._is_open:
            raise InputError("this Simulation is closed. Use it inside its `with` block.")

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return (
            f"<Simulation {self.setup.name} at t = {self.time:g} of {self.setup.steps.end:g}: "
            f"{self.domain.grid.size} points, {counted(len(self.warnings), 'warning')}>"
        )


def begin(setup: Setup, data: InitialData, say: Say = lambda _: None) -> Simulation:
    """A simulation at t = 0. Every rank calls `say` with each new warning. Collective."""
    simulation = Simulation.__new__(Simulation)
    simulation._begin(setup, data, say)
    return simulation


def restore(
    setup: Setup,
    state: State,
    solution: Solution,
    history: History,
    say: Say,
) -> Simulation:
    """A simulation as a checkpoint left it. Collective."""
    simulation = Simulation.__new__(Simulation)
    simulation._assemble(setup, state, solution, history, say)
    if simulation.finished:
        simulation._arrive()
    return simulation
