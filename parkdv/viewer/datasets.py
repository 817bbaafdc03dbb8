"""What the readers of runs and of initial data both ask of an HDF5 file before they trust it."""

import h5py

from parkdv.runtime.text import quoted

FORMAT_VERSION = 1
"""Of parkdv's own files. See docs/file-format.md."""

# HDF5 has filters 1 to 6 built in, and h5py has LZF. Any other would load a library.
_FILTERS = {*range(1, 7), h5py.h5z.FILTER_LZF}


class Flaw(Exception):
    """What is wrong with a file, as a clause for the reader's message."""


def is_marked(file: h5py.File, kind: str) -> bool:
    """Whether parkdv wrote this file as a checkpoint, or as a history."""
    mark = file.attrs["format"] if "format" in file.attrs else None  # noqa: SIM401 (hides damage)
    return isinstance(mark, bytes) and mark == f"parkdv {kind}".encode()


def plain_dataset(file: h5py.File, name: str) -> h5py.Dataset:
    """A dataset that is wholly in the file. Values kept elsewhere read as zeros once they move."""
    item = file
    for part in name.split("/"):
        link = item.get(part, getlink=True)
        if link is None:
            raise Flaw(f"it has no {quoted(name)}")
        if not isinstance(link, h5py.HardLink):
            raise Flaw(f"{quoted(name)} is a link, and parkdv follows none")
        item = item[part]
    if not isinstance(item, h5py.Dataset):
        raise Flaw(f"{quoted(name)} is a group")
    if item.is_virtual or item.external:
        raise Flaw(f"{quoted(name)} is stored in other files, which parkdv does not open")
    properties = item.id.get_create_plist()
    if {properties.get_filter(i)[0] for i in range(properties.get_nfilters())} - _FILTERS:
        raise Flaw(f"{quoted(name)} needs a filter plug-in, and parkdv loads none")
    return item
