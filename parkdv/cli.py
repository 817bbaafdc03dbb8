"""The command line: a thin shell over the Python API.

The imports at the top need no library, so that MPI has started before one can be found missing.
"""

import gc
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module
from typing import TYPE_CHECKING

from parkdv import __version__
from parkdv.options.command import exit_status, print_once
from parkdv.problems.registry import PROBLEMS, options_for
from parkdv.runtime import launcher, signals, startup
from parkdv.runtime.errors import EXIT_RESUMABLE, InputError
from parkdv.runtime.text import closest, quoted

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_USAGE = """\
usage: [mpirun -n P] parkdv COMMAND [options]

{}
  resume RUN       go on from the newest good checkpoint
  paper -o DIR     every figure and number of the paper
  post NAME RUN…   analyse runs
  theory           the theory's predictions, with no run
  doctor           which MPI, HDF5 and FFTW are in use, and what is amiss

parkdv COMMAND -help lists a command's options. The exit status is 0 when finished, 2 for bad
input, 3 if the numerics failed, 75 if stopped early and resumable, and 1 for anything else."""

_MODULES = {
    "post": "postprocess",
    "theory": "postprocess.predictions",
}
_HELP = {"-h", "-help", "--help"}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] and words[0] in (*PROBLEMS, "resume", "paper"):
        # Start-up takes a second, and a signal then must not be fatal either.
        signals.listen([*signals.STOPPING, signal.SIGINT])
    # Libraries would start a thread for every core, on every rank.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Without a launcher, Open MPI would spend a fifth of a second starting a daemon for nothing.
    os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
    return exit_status(lambda: _dispatch(words))


def _usage() -> str:
    rows = (f"  {name + ' -o RUN':<16} solve {each.summary}" for name, each in PROBLEMS.items())
    return _USAGE.format("\n".join(rows))


def _dispatch(words: list[str]) -> int:
    if not words:
        raise InputError(f"give a command.\n\n{_usage()}")
    command, rest = words[0], words[1:]
    if command == "help" and rest:
        return _dispatch([rest[0], "-help"])
    if command in {*_HELP, "help"}:
        print_once(_usage())
    elif command in ("-version", "--version"):
        print_once(f"parkdv {__version__}")
    elif command == "paper":
        with _all_ranks() as comm:
            return _paper(rest, comm)
    elif command == "doctor":
        from parkdv import doctor

        return doctor.main(rest)
    elif command in _MODULES:
        from parkdv.options.keywords import naming_flags

        with naming_flags():
            return int(import_module(f"parkdv.{_MODULES[command]}").main(rest))
    elif command not in (*PROBLEMS, "resume"):
        close = closest(command, [*PROBLEMS, *_MODULES, "resume", "paper", "doctor"])
        remedy = f"Did you mean {close}?" if close else "parkdv -help lists the commands."
        raise InputError(f"unknown command {quoted(command)}. {remedy}")
    elif _HELP.intersection(rest):
        from parkdv.options.help import help_text

        listing = PROBLEMS.get(command)
        print_once(help_text(command, *listing[1:]) if listing else help_text(command))
    else:
        with _all_ranks() as comm:
            return 0 if _solve(command, rest, comm) else EXIT_RESUMABLE
    return 0


@contextmanager
def _all_ranks() -> Iterator["Intracomm"]:
    """Start MPI. A failure in the block, on any rank, ends them all. Collective."""
    launcher.skip_network_if_alone()
    comm = startup.start_mpi()
    from parkdv.runtime.ranks import agree, ending_all_ranks

    with ending_all_ranks(comm) if comm.size > 1 else nullcontext():
        with agree(comm), _loading():
            from parkdv.options.keywords import naming_flags
        with naming_flags():
            yield comm


@contextmanager
def _loading() -> Iterator[None]:
    """Hide what the block imports from the garbage collector. Libraries last as long as the
    command does, and searching them again and again would take a fifth of a short run's time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _paper(words: list[str], comm: "Intracomm") -> int:
    from parkdv.runtime.ranks import agree

    with agree(comm), _loading():
        from parkdv import paper

    with signals.listening():
        return paper.main(words)


def _solve(command: str, words: list[str], comm: "Intracomm") -> bool:
    from parkdv.runtime.ranks import agree

    with agree(comm):
        from parkdv.options.parsing import parse_command_line

        given, paths = parse_command_line(words)
        if command == "resume":
            paths += [given.pop("o")] if "o" in given and not paths else []
            if len(paths) != 1:
                raise InputError("resume takes one run directory, as in parkdv resume run.")
        elif paths:
            raise InputError(
                f"{quoted(paths[0])} belongs to no option. Name the run directory with -o, and "
                "put a value that has spaces in quotes."
            )
        else:
            options = options_for(command, given)

    with agree(comm), _loading():
        from parkdv import job

    if command == "resume":
        return job.resume_run(paths[0], given, comm)
    keeper = job.start_run(command, options, comm)
    return keeper is None or keeper.simulation.finished
