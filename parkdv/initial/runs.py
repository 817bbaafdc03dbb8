"""Initial data from another run: its directory, one checkpoint, or a Run that is on disk."""

import os
from functools import partial
from pathlib import Path

from parkdv.initial.profile import InitialData
from parkdv.initial.resampling import from_table
from parkdv.initial.table import Column, Communicator, Table, on_every_rank, share
from parkdv.options.table import Options
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.viewer.format import list_checkpoints
from parkdv.viewer.slices import SlicedField


def from_run(
    path: str, options: Options, comm: Communicator | None, time: float | None = None
) -> InitialData:
    """From a checkpoint, or the newest sound one in a directory. Collective on `comm`.

    A Run gives its last `time`. Its field then stays periodic if it was, as a Field does.
    """
    is_directory = os.path.isdir(path)
    _keep_source(path if is_directory else os.path.dirname(os.path.realpath(path)), options)
    # One rank lists them, since a run that is still going may add one at any moment.
    paths = share(list_checkpoints, [Path(path)], comm)[0] if is_directory else {0: Path(path)}
    faults: list[str] = []
    for checkpoint in reversed(paths.values()):
        try:
            field = on_every_rank(partial(SlicedField, checkpoint), comm)
            if time is not None and field.header.time != time:
                continue
            share(field.verify, field.pieces, comm)
        except InputError as fault:
            faults.append(str(fault))
            continue
        header, name = field.header, quoted(checkpoint, 200)
        check_holds_eta(name, field.name)
        # A path leaves it to the values whether a field in a given box is a pulse.
        periodic = None if header.periodic and time is None else header.periodic
        x, eta = (Column(read, range(header.size)) for read in (field.x, field.values))
        notes = tuple(f"a newer checkpoint was passed over: {fault}" for fault in faults)
        table = Table(name, x, eta, "index {}".format, header.time, periodic, notes)
        return from_table(table, options, comm)
    if faults:
        raise InputError(f"{faults[0]} Give another checkpoint.")
    at = "" if time is None else f" at t = {time:g} any longer"
    raise InputError(
        f"{quoted(path, 200)} holds no checkpoint{at}. Give a run's directory, or a file."
    )


def check_holds_eta(name: str, field: str) -> None:
    if field != "eta":
        raise InputError(f"{name} is from a j run, which has no η. Give a bkdv run.")


def _keep_source(directory: str, options: Options) -> None:
    if options.o and os.path.isdir(options.o) and os.path.samefile(directory, options.o):
        raise InputError(
            f"-initial reads the run in {quoted(options.o, 200)}, which -o would replace. "
            "Give another -o, or continue that run with parkdv resume."
        )
