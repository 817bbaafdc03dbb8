"""`parkdv paper -o DIR`: solve the paper's cases on all ranks, and report on them from rank 0."""

import time
from pathlib import Path
from typing import Any

from mpi4py import MPI

import parkdv
from parkdv.options import values
from parkdv.options.command import Option, parse, print_once, usage_text
from parkdv.options.table import TABLE, for_command, overlay
from parkdv.postprocess.report.cases import CASES
from parkdv.postprocess.result import printable
from parkdv.runtime.errors import EXIT_RESUMABLE, InputError, NumericsError
from parkdv.runtime.ranks import agree, check_launcher
from parkdv.runtime.text import quoted
from parkdv.viewer.format import list_checkpoints

_USAGE = "[mpirun -n P] parkdv paper -o DIR [options]"
_SUMMARY = """\
Compute every figure and number of the paper, print a scorecard, and write DIR/report.html.
Runs that DIR holds from an earlier call are finished and used again. The exit status is 3 if a
number fails."""
_STEPPING = ("ts_type", "ts_dt", "ts_rtol")
_OPTIONS = {
    "o": Option("DIR", values.path, "Where the runs, the figures and the report go. [paper]"),
    "overwrite": Option("", values.flag, "Solve again, in place of the runs that DIR holds."),
    **{key: TABLE[key] for key in _STEPPING},
    "help": Option("", values.flag, "Print this text."),
}


def main(argv: list[str]) -> int:
    """Run the command on the words that follow it. Collective; all ranks get the same status."""
    comm = MPI.COMM_WORLD
    given, others = parse(argv, _OPTIONS, "paper")
    if given.pop("help", False):
        print_once(usage_text(_USAGE, _SUMMARY, _OPTIONS))
        return 0
    if others:
        raise InputError(f"paper does not take {quoted(others[0])}. Name the directory with -o.")
    check_launcher(comm)
    directory, overwrite = Path(given.pop("o", "paper")), given.pop("overwrite", False)
    cases = {name: (problem, overlay(fixed, given)) for name, (problem, fixed) in CASES.items()}
    begun = []
    with agree(comm):
        from parkdv import api

        if comm.rank == 0 and not overwrite:
            begun = [name for name, case in cases.items() if _is_begun(directory / name, *case)]
    begun = comm.bcast(begun)

    for name, (problem, options) in cases.items():
        path = directory / name
        print_once(f"{'Using' if name in begun else 'Solving'} {printable(path)}")
        if name in begun:
            run = api.resume(path, quiet=True)
        else:
            run = api.solve(problem, o=path, overwrite=overwrite, quiet=True, **options)
        if not run.finished:
            print_once("Stopped early. The same command, without -overwrite, goes on from here.")
            return EXIT_RESUMABLE
    return 0 if _report(comm, directory) else NumericsError.exit_status


def _is_begun(path: Path, problem: str, options: dict[str, Any]) -> bool:
    """Whether `path` holds this case. Any other run there is refused."""
    if not (path.is_dir() and list_checkpoints(path)):
        return False
    run, wanted = parkdv.open_run(path), for_command(problem, options).to_json()
    keys = {*options, *_STEPPING, *(key for key, row in TABLE.items() if row.resume == "fixed")}
    # A run may have been moved, and chooses its own rows of history.
    keys -= {"o", "history_interval"} - options.keys()
    if run.problem != problem or any(run.options.get(key) != wanted[key] for key in keys):
        raise InputError(
            f"{quoted(path, 200)} holds a run with other options. Replace it with -overwrite, or "
            "name another directory with -o."
        )
    return True


def _report(comm: MPI.Intracomm, directory: Path) -> bool:
    passed = False
    with agree(comm):
        try:
            if comm.rank == 0:
                from parkdv.postprocess.report.writer import write_report

                print(flush=True)
                passed = write_report(directory)
        finally:
            # A blocking call would spin, and take cores from rank 0.
            done = comm.Ibarrier()
            while not done.Test():
                time.sleep(0.02)
    return bool(comm.bcast(passed))
