"""Initial data from a path. A file's kind is told by its content, whatever its name."""

import os

import h5py

from parkdv.initial.files.binary import checkpoints, read_hdf5, read_npy
from parkdv.initial.files.text import read_text_table
from parkdv.initial.profile import InitialData
from parkdv.initial.resampling import from_table
from parkdv.initial.table import Communicator, Table, share, survey
from parkdv.options.table import Options
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted, read_bytes

_UNREAD = {
    b"PK\x03\x04": "a workbook, .npz or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed",
    b"MATLAB 5": "an old MATLAB file",
    b"CDF\x01": "a classic netCDF file",
    b"CDF\x02": "a classic netCDF file",
}


def from_path(path: str, options: Options, comm: Communicator | None) -> InitialData:
    """From a table, a checkpoint or a run's directory. Collective on `comm`."""
    if not os.path.isdir(path):
        return _from_file(path, options, comm)
    _keep_source(path, options)
    faults: list[InputError] = []
    # One rank lists them, since a run that is still going may add one at any moment.
    for checkpoint in share(checkpoints, [path], comm)[0]:
        try:
            found = survey(_read(checkpoint, comm), comm)
        except InputError as fault:
            faults.append(fault)
            continue
        data = from_table(found, options)
        data.notes.extend(f"a newer checkpoint was passed over: {fault}" for fault in faults)
        return data
    if faults:
        raise faults[0]
    raise InputError(
        f"the directory {quoted(path, 200)} holds no checkpoint. Give a run's directory, or a file."
    )


def _from_file(path: str, options: Options, comm: Communicator | None) -> InitialData:
    table = _read(path, comm)
    if table.time is not None:
        _keep_source(os.path.dirname(os.path.realpath(path)), options)
    return from_table(survey(table, comm), options)


def _read(path: str, comm: Communicator | None) -> Table:
    name, magic = quoted(path, 200), read_bytes(path, 8)
    if magic.startswith(b"\x93NUMPY"):
        return read_npy(path, name)
    if h5py.is_hdf5(path):
        return read_hdf5(path, name, comm)
    for mark, kind in _UNREAD.items():
        if magic.startswith(mark):
            raise InputError(f"{name} is {kind}. Save x and η as text (CSV), .npy or HDF5.")
    return read_text_table(path, name)


def _keep_source(directory: str, options: Options) -> None:
    if options.o and os.path.isdir(options.o) and os.path.samefile(directory, options.o):
        raise InputError(
            f"-initial reads the run in {quoted(options.o, 200)}, which -o would replace. "
            "Give another -o, or continue that run with parkdv resume."
        )
