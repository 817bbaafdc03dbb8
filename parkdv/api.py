"""`solve`, `simulate` and `resume`."""

import os
from typing import Any

from mpi4py import MPI

from parkdv.job import resume_run, start_run
from parkdv.options.keywords import listing_options, naming_keywords
from parkdv.options.parsing import parse_keywords
from parkdv.problems.registry import options_for
from parkdv.runtime.errors import InputError
from parkdv.runtime.ranks import agree
from parkdv.simulation.keepers import Memory
from parkdv.simulation.setup import communicator, options_in_memory
from parkdv.viewer.reader import Run, open_run


@listing_options
@naming_keywords()
def solve(problem: str, comm: MPI.Intracomm | None = None, **options: Any) -> Run:
    """Solve "bkdv" or "j" into the directory `o`, and open the run. Collective on `comm`.

    The keywords are the command line's options. A run that a signal or a limit has stopped comes
    back with `finished` false. With `dry_run` there is no run, and the result is None.
    """
    comm = communicator(comm)
    with agree(comm):
        settings = options_for(problem, parse_keywords(options))
    start_run(problem, settings, comm)
    return None if settings.dry_run else _opened(settings.o or "", comm)  # type: ignore[return-value]


@listing_options
@naming_keywords()
def simulate(problem: str, comm: MPI.Intracomm | None = None, **options: Any) -> Run:
    """Solve as `solve` does, but in memory, with no files. Collective on `comm`.

    Every rank gets the run, with the whole field at each output time. It is quiet by default.
    """
    comm = communicator(comm)
    keeper = start_run(problem, options_in_memory(problem, options, comm), comm)
    return keeper.run() if isinstance(keeper, Memory) else None  # type: ignore[return-value]


@naming_keywords()
def resume(
    path: str | os.PathLike[str] | Run, comm: MPI.Intracomm | None = None, **options: Any
) -> Run:
    """Go on from the newest good checkpoint, and open the run. Collective on `comm`."""
    comm = communicator(comm)
    with agree(comm):
        given = parse_keywords(options)
        if isinstance(path, Run):
            if path.path is None:
                raise InputError(f"{path.label} has no files to resume from. Make it with solve.")
            path = path.path
    resume_run(os.fspath(path), given, comm)
    return _opened(path, comm)


def _opened(path: str | os.PathLike[str], comm: MPI.Intracomm) -> Run:
    with agree(comm):
        return open_run(path)
