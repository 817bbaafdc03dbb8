"""The one step loop. It knows no disk: whatever saves or shows a run watches it from outside."""

from collections.abc import Callable, Sequence

from parkdv.adapt import start
from parkdv.adapt.domain import Domain, GridOutgrown
from parkdv.dm.grid import Grid
from parkdv.initial import InitialData
from parkdv.runtime.arrays import ComplexArray
from parkdv.runtime.errors import InputError
from parkdv.simulation.advance import GlobalSteps
from parkdv.simulation.guards import Guards
from parkdv.simulation.recorder import Recorder
from parkdv.simulation.setup import Setup
from parkdv.simulation.state import State
from parkdv.simulation.steering import Steering
from parkdv.simulation.watchers import Watcher
from parkdv.ts.schedule import is_before
from parkdv.viewer.history import History

Say = Callable[[str], None]


class Simulation:
    """A solution in progress. Creation and all methods are collective.

    Its future depends on `state` and the fields alone, so a run resumes bit for bit.
    """

    def _assemble(
        self,
        setup: Setup,
        state: State,
        solution: tuple[Grid, list[ComplexArray]],
        history: History,
        say: Say,
    ) -> None:
        self.setup, self.state, self.say = setup, state, say
        self.domain = domain = Domain(
            setup.problem, setup.grid, state.domain, state.clock, state.frame, *solution
        )
        self.steps = steps = GlobalSteps(setup.steps, state.ladder, domain)
        self.recorder = recorder = Recorder(setup.schedule.row_interval, history, domain, steps)
        self.guards = Guards(setup.steps, state.guards, domain, say)

        def release() -> None:
            steps.release()
            recorder.release()

        self.steering = Steering(
            setup.steps, state.steering, domain, steps, self.guards.check_grid, release
        )

    def _begin(self, setup: Setup, data: InitialData, say: Say) -> None:
        problem, team = setup.problem, setup.team
        state = State(start.first_domain(problem, setup.grid, team, data), setup.choices)
        self._assemble(
            setup,
            state,
            start.sample(problem, setup.grid, team, data, state.domain.box),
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
        for number, note in enumerate(data.notes):
            self.guards.warn(f"initial data {number}", note)
        try:
            self.steering.start(state.ladder)
        except GridOutgrown as error:
            raise InputError(str(error)) from None
        self.recorder.add_row()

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

    def advance(self, time: float | None = None, watchers: Sequence[Watcher] = ()) -> None:
        """Step to this time, or to the end, unless a watcher stops it sooner."""
        schedule, log = self.setup.schedule, self.setup.team.log
        goal = schedule.end if time is None else time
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
                self.recorder.before_step(stop)
                is_surveyed = self.state.clock.step == self.state.steering.surveyed_step
                requests = [watcher.has_request() for watcher in watchers]
                step = self.steps.step(stop, self.steering.tolerance, is_surveyed, requests)
                self.guards.check_step(step)
                self.recorder.after_step()
                if self.time == stop:
                    self._arrive()
                for watcher, requested in zip(watchers, step.requests, strict=True):
                    watcher.after_step(step, requested, self.time == output)

    def _arrive(self) -> None:
        """Bring the warnings, and at the end the history, up to the present time."""
        with self.setup.team.log.event("Surveys"):
            self.guards.check_grid(self.domain.survey())
        if self.finished:
            self.recorder.add_row()

    def close(self) -> None:
        """Free its memory and its MPI datatypes."""
        self.steering.release()
        self.domain.grid.transform.close()


def begin(setup: Setup, data: InitialData, say: Say) -> Simulation:
    """A simulation at t = 0. Every rank calls `say` with each new warning. Collective."""
    simulation = Simulation.__new__(Simulation)
    simulation._begin(setup, data, say)
    return simulation


def restore(
    setup: Setup,
    state: State,
    solution: tuple[Grid, list[ComplexArray]],
    history: History,
    say: Say,
) -> Simulation:
    """A simulation as a checkpoint left it. Collective."""
    simulation = Simulation.__new__(Simulation)
    simulation._assemble(setup, state, solution, history, say)
    if simulation.finished:
        simulation._arrive()
    return simulation
