"""One job on one run: a simulation joined to its console and to what keeps it. All collective."""

from collections.abc import Mapping
from contextlib import ExitStack
from time import monotonic
from typing import Any

from mpi4py import MPI

from parkdv.adapt.budget import shortfall
from parkdv.adapt.domain import GridOutgrown, make_grid
from parkdv.dm.grid import Grid
from parkdv.options.table import Options, for_resume
from parkdv.problems.registry import PROBLEMS
from parkdv.runtime import signals
from parkdv.runtime.arrays import ComplexArray
from parkdv.runtime.console import Console
from parkdv.runtime.cores import threads_advice
from parkdv.runtime.errors import InputError
from parkdv.runtime.ranks import agree, check_launcher, ending_all_ranks
from parkdv.simulation import progress
from parkdv.simulation.convergence import estimate_error
from parkdv.simulation.forecast import forecast
from parkdv.simulation.keepers import Checkpoints, Keeper, Memory
from parkdv.simulation.loop import begin, restore
from parkdv.simulation.setup import Setup, set_up, set_up_with_data
from parkdv.simulation.state import State
from parkdv.simulation.watchers import Limits
from parkdv.ts.schedule import is_before
from parkdv.viewer.directory import RunDirectory
from parkdv.viewer.format import Header, slope_of
from parkdv.viewer.reader import open_run


def start_run(name: str, options: Options, comm: MPI.Intracomm) -> Keeper | None:
    """Solve into the directory of -o, or else into memory. A dry run has no keeper."""
    started = monotonic()
    with ExitStack() as stack:
        console = _start_job(stack, comm, options.quiet, can_resume=bool(options.o))
        setup, data = set_up_with_data(name, options, comm)
        if options.dry_run:
            console.report(forecast(setup, data))
            return None
        directory = None
        if options.o:
            creating = RunDirectory.create(options.o, comm, options.overwrite, console.warn)
            directory = stack.enter_context(creating)
        simulation = stack.enter_context(begin(setup, data, console.warn))
        keeper = Checkpoints(simulation, directory) if directory else Memory(simulation)
        keeper.save(kept=True)
        _run(keeper, console, started, f"Initial data: {data.label}")
        _conclude(keeper, console, started)
        return keeper


def resume_run(path: str, given: Mapping[str, Any], comm: MPI.Intracomm) -> bool:
    """Go on from the newest good checkpoint. Returns whether the run has finished."""
    started = monotonic()
    with ExitStack() as stack:
        console = _start_job(stack, comm, given.get("quiet", False), can_resume=True)
        directory = stack.enter_context(RunDirectory.reopen(path, comm, console.warn))
        header = directory.newest_good()
        with agree(comm):
            state, options = _recall(header), for_resume(header.options, given)
            lacks_estimate = options.ts_convergence_estimate and not open_run(path).convergence
        setup = set_up(header.problem, options, comm, state.choices, header.time)
        if is_before(end := options.end_time, header.time):
            raise InputError(
                f"the run has reached t = {header.time:.10g}, past -ts_max_time {end:g}. "
                "Give a later time."
            )
        is_over = header.finished and not is_before(header.time, end)
        if is_over and not lacks_estimate:
            console.tell(f"The run is finished, at t = {end:g}. A later -ts_max_time extends it.")
            return True
        if options.dry_run:
            raise InputError("-dry_run is for a new run. Give it to bkdv or j, with these options.")
        for warning in state.guards.warnings.values():
            console.warn(warning)
        history = directory.read_history(setup.problem.columns, header.time)
        simulation = restore(
            setup, state, _load(directory, header, setup, state), history, console.warn
        )
        stack.enter_context(simulation)
        keeper = Checkpoints(simulation, directory)
        if not is_over:
            if simulation.finished:
                keeper.save(kept=True)
            _run(keeper, console, started, f"Resuming at step {header.step}")
        _conclude(keeper, console, started)
        return simulation.finished


def _start_job(stack: ExitStack, comm: MPI.Intracomm, quiet: bool, can_resume: bool) -> Console:
    check_launcher(comm)
    if can_resume:
        stack.enter_context(signals.listening())
    stack.enter_context(ending_all_ranks(comm))
    return Console(comm.rank, quiet)


def _recall(header: Header) -> State:
    try:
        PROBLEMS[header.problem]
        return State.of(header.state)
    except (TypeError, KeyError):
        raise InputError(
            "the checkpoint's stepper state is not one that this parkdv knows. Upgrade parkdv, "
            "or start from its field with bkdv -initial RUN."
        ) from None


def _load(
    directory: RunDirectory, header: Header, setup: Setup, state: State
) -> tuple[Grid, list[ComplexArray], list[ComplexArray]]:
    """The grid, the fields and the slopes of the selected checkpoint."""
    team, box = setup.team, state.domain.box
    if reason := shortfall(setup.grid, team.comm, box.size):
        raise InputError(f"{reason}. Resume it with more memory or more nodes.")
    grid = make_grid(setup.problem, setup.grid, team, box)
    transform, fields, slopes = grid.transform, [], []
    with team.log.event("I/O: reading"):
        for name in setup.problem.equation.fields:
            field = transform.spectrum()
            if not directory.read_spectrum(name, transform.rows, field[:, : transform.layout.n2]):
                values = transform.workspace()
                directory.read_points(name, transform.points, values)
                if levels := setup.problem.levels:
                    levels.add_to(values, grid, header.time, sign=-1)
                shift = state.frame.shift(header.time) + setup.problem.travel(header.time)
                distance = header.origin - shift - box.origin
                grid.translated(transform.forward(values), distance, field)
            fields.append(field)
            slope = transform.spectrum()
            if directory.read_spectrum(
                slope_of(name), transform.rows, slope[:, : transform.layout.n2]
            ):
                slopes.append(slope)
    return grid, fields, slopes if len(slopes) == len(fields) else []


def _run(keeper: Keeper, console: Console, started: float, origin: str) -> None:
    """Advance to the end, or until the job must stop, and keep the solution there."""
    simulation, began = keeper.simulation, monotonic()
    setup, domain, options = simulation.setup, simulation.domain, simulation.setup.options
    limits = Limits(started, options.max_wall_time, options.ts_max_steps)
    opening = progress.opening(setup, domain, simulation.state, simulation.steering.tolerance)
    console.tell(f"{opening}\n{origin}")
    if advice := threads_advice(simulation.setup.team.comm, options.threads):
        console.warn(advice)
    try:
        simulation.run([progress.ProgressReport(setup, domain, console), keeper, limits])
    except GridOutgrown as error:
        limits.stop_reason = "before the memory ran out"
        console.warn(
            f"{error} The run so far is kept{': resume with more memory' if options.o else ''}."
        )
    finally:
        console.clear()
    if keeper.saved_step != simulation.state.clock.step:
        keeper.save(kept=False)
    console.tell(progress.closing(domain, simulation.state, monotonic() - began))
    if simulation.finished:
        row = simulation.recorder.row()
        console.tell(", ".join(f"{name} {value:.9g}" for name, value in row.items()))
    console.tell(keeper.farewell(limits.stop_reason))


def _conclude(keeper: Keeper, console: Console, started: float) -> None:
    """Give the error bars and the timings, if the options ask for them."""
    simulation = keeper.simulation
    options, team = simulation.setup.options, simulation.setup.team
    if simulation.finished and options.ts_convergence_estimate:
        limits = Limits(started, options.max_wall_time)
        if estimate := estimate_error(simulation, console, limits):
            keeper.save_error_bars(estimate)
    if options.log_view:
        console.report(team.log.table(team.comm))
