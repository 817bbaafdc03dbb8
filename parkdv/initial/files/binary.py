"""What the readers of binary files share: one message for damage, and limits on expansion."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

MAX_EXPANDED = 2**26
"""The most bytes that a compressed array, chunk or workbook may expand to, on every rank."""


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Libraries raise nearly any kind of error on a damaged file, depending on where it is."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is damaged or cut short ({quoted(error, 100)}). Give a sound copy."
        ) from None


def check_expansion(name: str, size: int, limit: int = MAX_EXPANDED) -> None:
    if size > limit:
        raise InputError(
            f"{name} would expand to {size:,} bytes on every rank, and the limit is {limit:,}. "
            "Save x and η as .npy or as uncompressed HDF5, which are read in slices."
        )


def members(path: str, name: str) -> dict[str, int]:
    """The files in a zip archive, with their expanded sizes. zipfile never reads past those."""
    with reporting_damage(name), zipfile.ZipFile(path) as archive:
        return {member.filename: member.file_size for member in archive.infolist()}
