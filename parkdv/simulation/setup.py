"""From the options to what each part of a simulation is given. No part sees the options."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from mpi4py import MPI

from parkdv.adapt.overlap import LEAST_SIZE
from parkdv.adapt.settings import ALGEBRAIC_FACTOR, GridSettings, Levels
from parkdv.dm.layout import Layout
from parkdv.dm.team import Team
from parkdv.initial import InitialData
from parkdv.initial.coefficients import with_tables_read
from parkdv.initial.profile import Step
from parkdv.options.parsing import parse_keywords
from parkdv.options.table import Options
from parkdv.problems.base import Problem
from parkdv.problems.registry import make_problem, options_for
from parkdv.runtime.errors import InputError
from parkdv.runtime.ranks import agree, check_alike
from parkdv.runtime.text import quoted
from parkdv.simulation.state import Choices
from parkdv.theory.varying import with_functions_tabulated
from parkdv.ts.control import StepSettings
from parkdv.ts.methods import DEFAULT_METHOD, method_named
from parkdv.ts.schedule import Schedule, automatic_interval
from parkdv.ts.stepper import bytes_per_point, bytes_per_point_in_blocks

_FOR_EACH_RANK = {"o", "options_file", "quiet", "ts_monitor", "threads", "overwrite"}
_FOR_EACH_RANK |= {"max_wall_time", "checkpoint_every", "initial", "perturbation"}
"""Options in which ranks may differ. The last two may be functions, whose values are compared."""

_ON_DISK_ONLY = ("o", "overwrite", "checkpoint_every")
_PROBES = np.geomspace(1e-3, 1, 7)
"""The wavenumbers at which the ranks compare their symbols."""


@dataclass(frozen=True)
class Setup:
    name: str
    options: Options
    problem: Problem
    grid: GridSettings
    steps: StepSettings
    schedule: Schedule
    choices: Choices
    team: Team


def communicator(comm: object) -> MPI.Intracomm:
    """The argument `comm` of a public function."""
    if comm is None:
        return MPI.COMM_WORLD
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise InputError(
            f"comm is {quoted(comm)}, not a communicator. Give options by name, as in eps=0.1."
        )
    return comm


def options_in_memory(name: str, keywords: Mapping[str, Any], comm: MPI.Intracomm) -> Options:
    """The options of a run that has no directory. It is quiet by default. Collective."""
    with agree(comm):
        given = parse_keywords(keywords)
        for option in _ON_DISK_ONLY:
            if keywords.get(option):
                raise InputError(
                    f"-{option} is for a run directory, and this run stays in memory. "
                    "Leave it out, or use parkdv.solve."
                )
        return replace(options_for(name, {"quiet": True} | given), o=None)


def set_up(
    name: str,
    options: Options,
    comm: MPI.Intracomm,
    earlier: Choices | None = None,
    time: float = 0,
) -> Setup:
    """For a new run, or for one that has made its choices and goes on from `time`. Collective."""
    choices = earlier or Choices(
        history_is_automatic=options.history_interval is None,
        adaptive_method=DEFAULT_METHOD,
        may_choose_blocks=True,
    )
    if choices.history_is_automatic:
        interval = automatic_interval(options.end_time, options.ts_dt)
        options = replace(options, history_interval=max(interval, options.history_interval or 0.0))
    with agree(comm):
        options = with_functions_tabulated(with_tables_read(options))
        problem = make_problem(
            name, options, Step(*choices.initial_step) if choices.initial_step else None
        )
        choices.has_algebraic_tails |= problem.has_algebraic_tails
        steps = _step_settings(options, problem, choices)
        grid = _grid_settings(options, problem, steps, choices.has_algebraic_tails)
        schedule = Schedule(options, time)
    shared = {f"-{key}": v for key, v in options.to_json().items() if key not in _FOR_EACH_RANK}
    symbol = problem.perturbation(_PROBES)
    check_alike(comm, {"the problem": name, **shared, "-perturbation": symbol})
    team = Team(comm, options.threads, wisdom=choices.wisdom)
    return Setup(name, options, problem, grid, steps, schedule, choices, team)


def set_up_with_data(name: str, options: Options, comm: MPI.Intracomm) -> tuple[Setup, InitialData]:
    """For a new run. The initial data must be the same on all ranks. Collective."""
    setup = set_up(name, options, comm)
    data = setup.problem.initial(comm)
    check_alike(comm, {"-initial": data.fingerprint(), "the box": np.array(data.bounds)})
    if data.step:
        setup.choices.initial_step = comm.bcast(list(data.step))
        setup = set_up(name, setup.options, comm, setup.choices)
    return setup, data


def _against_window(options: Options, problem: Problem, is_localized: bool = True) -> str | None:
    """Why a run cannot use the window, if it cannot."""
    if options.ts_dt:
        return "the window chooses its own steps, and -ts_dt fixes them"
    if not problem.is_local:
        return f"{problem.perturbation.label} is not local, so the waves act on the whole box"
    if not problem.has_one_tail or (problem.equation.source and problem.equation.varies_in_time):
        return "it needs dispersion, steady coefficients, no term in x, and no levels far away"
    if options.dm_absorb:
        return "-dm_absorb takes away the long tail that the window is for"
    return None if is_localized else "periodic data leaves no part of the box quiet"


def check_window(setup: Setup, is_localized: bool) -> None:
    reason = _against_window(setup.options, setup.problem, is_localized)
    if reason and setup.steps.window == "on":
        raise InputError(f"-ts_window on cannot work here: {reason}. Leave -ts_window out.")


def _blocks(
    options: Options, problem: Problem, choices: Choices
) -> Literal["auto", "global", "blocks"]:
    reason = None
    if not problem.is_local:
        reason = f"{problem.perturbation.label} is not local, so each point acts on the whole box"
    elif any("x" in each.variables for each in problem.equation.formulas):
        reason = "a forcing, a source in x or a step between levels would jump at a block's ends"
    if reason and options.dm_type == "blocks":
        raise InputError(f"-dm_type blocks cannot work here: {reason}. Leave -dm_type out.")
    may_choose = not reason and choices.may_choose_blocks
    return "global" if options.dm_type == "auto" and not may_choose else options.dm_type


def _step_settings(options: Options, problem: Problem, choices: Choices) -> StepSettings:
    fixed, frame = options.ts_dt, options.ts_frame
    method = method_named(options.ts_type or ("etdrk4" if fixed else choices.adaptive_method))
    window = options.ts_window
    # The methods that carry no slope keep the results that they have always given.
    if window == "auto" and (not method.slope or _against_window(options, problem)):
        window = "off"
    settings = StepSettings(
        method,
        fixed,
        options.ts_rtol,
        "wave",
        options.end_time,
        window,
        _blocks(options, problem, choices),
    )
    if problem.equation.depends_on_x or frame == "lab":
        return replace(settings, frame="laboratory")
    return replace(settings, frame="background") if fixed and frame == "auto" else settings


def _grid_settings(
    options: Options, problem: Problem, steps: StepSettings, has_algebraic_tails: bool
) -> GridSettings:
    if options.dm_size is not None:
        Layout.of(options.dm_size)
    tail_factor = ALGEBRAIC_FACTOR if has_algebraic_tails else problem.wave.tail_factor
    # A large grid will most likely be stepped in blocks, and the guards look again if it is not.
    is_lean = steps.blocks != "global" and (options.dm_size or 0) >= LEAST_SIZE
    memory = bytes_per_point_in_blocks if is_lean and steps.window == "off" else bytes_per_point
    return GridSettings(
        options.dm_size,
        options.dm_bounds,
        options.dm_dealias,
        options.dm_absorb,
        options.dm_keep,
        options.dm_max_memory,
        Levels.of(options.dm_tol, options.ts_rtol, tail_factor),
        memory(problem.equation, steps.method, not steps.fixed),
        steps.end,
    )
