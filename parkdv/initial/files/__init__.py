"""Initial data from a path. A file's kind is told by its content, whatever its name."""

import os
from functools import partial
from pathlib import Path

import h5py

from parkdv.initial.files.binary import members
from parkdv.initial.files.hdf5 import read_hdf5
from parkdv.initial.files.matlab import read_matlab
from parkdv.initial.files.netcdf import read_netcdf
from parkdv.initial.files.npy import read_npy
from parkdv.initial.files.npz import read_npz
from parkdv.initial.files.text import read_text_table
from parkdv.initial.files.xlsx import read_xlsx
from parkdv.initial.profile import InitialData
from parkdv.initial.resampling import from_table
from parkdv.initial.runs import from_run
from parkdv.initial.table import Communicator, Table, on_every_rank
from parkdv.initial.variables import Names
from parkdv.options.table import Options
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted, read_bytes
from parkdv.viewer.slices import is_checkpoint

# By a file's first bytes.
_READERS = {
    b"\x93NUMPY": read_npy,
    b"MATLAB 5": read_matlab,
    b"CDF\x01": read_netcdf,
    b"CDF\x02": read_netcdf,
}
_ZIP = b"PK\x03\x04"
_UNREAD = {
    _ZIP: "a zip archive, and neither .npz nor .xlsx",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"\x1f\x8b": "compressed",
    b"CDF\x05": "in netCDF's CDF-5 format",
}


def from_path(path: str, options: Options, comm: Communicator | None) -> InitialData:
    """From a table, a checkpoint or a run's directory. Collective on `comm`."""
    names = Names(options.initial_x, options.initial_eta)
    read = partial(read_table, path, names, bool(options.initial_interpolate))
    if os.path.isdir(path) or not (table := on_every_rank(read, comm)):
        return from_run(path, options, comm)
    return from_table(table, options, comm)


def read_table(path: str, names: Names, may_have_gaps: bool) -> Table | None:
    """None for a checkpoint."""
    name, magic = quoted(path, 200), read_bytes(path, 8)
    for mark, reader in _READERS.items():
        if magic.startswith(mark):
            return reader(path, name, names)
    if magic.startswith(_ZIP):
        held = members(path, name)
        if any(member.endswith(".npy") for member in held):
            return read_npz(path, name, names)
        if "xl/workbook.xml" in held:
            return read_xlsx(path, name, names, may_have_gaps)
    if h5py.is_hdf5(path):
        return None if is_checkpoint(Path(path)) else read_hdf5(path, name, names)
    for mark, kind in _UNREAD.items():
        if magic.startswith(mark):
            raise InputError(f"{name} is {kind}. Save x and η as text (CSV), .npy or HDF5.")
    return read_text_table(path, name, names, may_have_gaps)
