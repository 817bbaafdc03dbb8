"""`solve` and `resume`."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np
from mpi4py import MPI

from parkdv.dm.layout import Layout
from parkdv.dm.team import Team
from parkdv.job import Job, load_fields, stop_request
from parkdv.options.parsing import parse_keywords
from parkdv.options.table import Options, for_command, for_resume
from parkdv.problems.base import Problem
from parkdv.problems.registry import PROBLEMS
from parkdv.runtime import signals
from parkdv.runtime.console import Console
from parkdv.runtime.errors import InputError
from parkdv.runtime.ranks import agree, check_alike, check_launcher, ending_all_ranks
from parkdv.runtime.text import quoted
from parkdv.theory.damping import with_tabulated_damping
from parkdv.ts.forecast import forecast
from parkdv.ts.marcher import Marcher, begin
from parkdv.ts.methods import method_name
from parkdv.ts.schedule import Schedule, automatic_interval, is_before
from parkdv.ts.state import State
from parkdv.viewer.directory import RunDirectory
from parkdv.viewer.format import Header
from parkdv.viewer.history import History
from parkdv.viewer.reader import Run, open_run

_FOR_EACH_RANK = {"o", "options_file", "quiet", "ts_monitor", "threads", "overwrite"}
_FOR_EACH_RANK |= {"max_wall_time", "checkpoint_every", "initial", "perturbation"}
"""Options in which ranks may differ. The last two may be functions, whose values are compared."""

_PROBES = np.geomspace(1e-3, 1, 7)


def solve(problem: str, comm: MPI.Intracomm | None = None, **options: Any) -> Run:
    """Solve "bkdv" or "j" into the directory `o`, and open the run. Collective on `comm`.

    The keywords are the command line's options. A run that a signal or a limit has stopped comes
    back with `finished` false. With `dry_run` there is no run, and the result is None.
    """
    comm = _communicator(comm)
    with agree(comm):
        settings = for_command(problem, parse_keywords(options))
    start_run(problem, settings, comm)
    return None if settings.dry_run else _opened(settings.o or "", comm)  # type: ignore[return-value]


def resume(
    path: str | os.PathLike[str] | Run, comm: MPI.Intracomm | None = None, **options: Any
) -> Run:
    """Go on from the newest good checkpoint, and open the run. Collective on `comm`."""
    comm = _communicator(comm)
    with agree(comm):
        given = parse_keywords(options)
        if isinstance(path, Run):
            if path.path is None:
                raise InputError(f"{path.label} has no files to resume from. Make it with solve.")
            path = path.path
    resume_run(os.fspath(path), given, comm)
    return _opened(path, comm)


def _communicator(comm: object) -> MPI.Intracomm:
    if comm is None:
        return MPI.COMM_WORLD
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise InputError(
            f"comm is {quoted(comm)}, not a communicator. Give options by name, as in eps=0.1."
        )
    return comm


def _opened(path: str | os.PathLike[str], comm: MPI.Intracomm) -> Run:
    with agree(comm):
        return open_run(path)


@contextmanager
def _working(comm: MPI.Intracomm, quiet: bool) -> Iterator[Console]:
    check_launcher(comm)
    with signals.listening(), ending_all_ranks(comm):
        yield Console(comm.rank, quiet)


def start_run(name: str, options: Options, comm: MPI.Intracomm) -> bool:
    """Returns whether the run has finished. Collective."""
    must_stop = stop_request(options, monotonic())
    with _working(comm, options.quiet) as console, ExitStack() as stack:
        automatic = options.history_interval is None
        if automatic:
            interval = automatic_interval(options.end_time, options.ts_dt)
            options = replace(options, history_interval=interval)
        with agree(comm):
            options = with_tabulated_damping(options)
            problem = PROBLEMS[name](options)
            _check(options)
        symbol = problem.perturbation(_PROBES)
        check_alike(comm, {"the problem": name, **_shared(options), "-perturbation": symbol})
        data = problem.initial(comm)
        check_alike(comm, {"-initial": data.fingerprint(), "the box": np.array(data.bounds)})
        if options.dry_run:
            console.report(forecast(problem, options, data, comm.size))
            return True
        directory = stack.enter_context(
            RunDirectory.create(options.o or "", comm, options.overwrite, console.warn)
        )
        team, history = Team(comm, options.threads), History(problem.columns)
        marcher = stack.enter_context(
            closing(begin(problem, options, team, data, console.warn, history.append))
        )
        marcher.state.history_is_automatic = automatic
        job = Job(marcher, directory, history, console)
        job.save(kept=True)
        job.run(must_stop, f"Initial data: {data.label}")
        job.conclude(must_stop)
        return job.finished


def resume_run(path: str, given: Mapping[str, Any], comm: MPI.Intracomm) -> bool:
    """Returns whether the run has finished. Collective."""
    started = monotonic()
    with _working(comm, given.get("quiet", False)) as console, ExitStack() as stack:
        directory = stack.enter_context(RunDirectory.reopen(path, comm, console.warn))
        header = directory.newest_good()
        with agree(comm):
            problem, options, state = _recall(header, given)
        check_alike(comm, _shared(options))
        end = options.end_time
        if is_before(end, state.time):
            raise InputError(
                f"the run has reached t = {state.time:.10g}, past -ts_max_time {end:g}. "
                "Give a later time."
            )
        is_over = header.finished and not is_before(state.time, end)
        if is_over and not (options.ts_convergence_estimate and _lacks_estimate(path, comm)):
            console.tell(f"The run is finished, at t = {end:g}. A later -ts_max_time extends it.")
            return True
        if options.dry_run:
            raise InputError("-dry_run is for a new run. Give it to bkdv or j, with these options.")
        for warning in state.warnings.values():
            console.warn(warning)
        team = Team(comm, options.threads, wisdom=state.wisdom)
        history = directory.read_history(problem.columns, state.time)
        marcher = Marcher(
            problem, options, state, *load_fields(directory, header, problem, options, state, team),
            console.warn, history.append,
        )  # fmt: skip
        stack.enter_context(closing(marcher))
        job, must_stop = Job(marcher, directory, history, console), stop_request(options, started)
        if not is_over:
            if job.finished:
                job.save(kept=True)
            job.run(must_stop, f"Resuming at step {state.step}")
        job.conclude(must_stop)
        return job.finished


def _check(options: Options, start: float = 0.0) -> None:
    """Refuse what can be refused before any work."""
    method_name(options)
    Schedule(options, start)
    if options.dm_size is not None:
        Layout.of(options.dm_size)


def _shared(options: Options) -> dict[str, Any]:
    stored = options.to_json()
    return {f"-{name}": value for name, value in stored.items() if name not in _FOR_EACH_RANK}


def _recall(header: Header, given: Mapping[str, Any]) -> tuple[Problem, Options, State]:
    try:
        state, make = State(**header.state), PROBLEMS[header.problem]
    except (TypeError, KeyError):
        raise InputError(
            "the checkpoint's stepper state is not one that this parkdv knows. Upgrade parkdv, "
            "or start from its field with bkdv -initial RUN."
        ) from None
    options = with_tabulated_damping(for_resume(header.options, given))
    if state.history_is_automatic:
        interval = automatic_interval(options.end_time, options.ts_dt)
        options = replace(options, history_interval=max(interval, options.history_interval or 0.0))
    _check(options, state.time)
    problem = make(options)
    # A box that began by leaving out a tail cannot take it in later.
    problem.has_algebraic_tails |= "algebraic" in state.warnings
    return problem, options, state


def _lacks_estimate(path: str, comm: MPI.Intracomm) -> bool:
    return _opened(path, comm).convergence is None
