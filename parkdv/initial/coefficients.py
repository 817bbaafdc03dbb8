"""Tables of a coefficient against time, read from any kind of file that initial data may be in."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

from parkdv.options.table import FUNCTIONS_OF_TIME, Options
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.theory.varying import MAX_ROWS


def with_tables_read(options: Options) -> Options:
    """The options with each table's numbers beside its path, so that a run keeps them."""
    return replace(options, **{n: table_read(n, getattr(options, n)) for n in FUNCTIONS_OF_TIME})


def table_read(name: str, value: Any) -> Any:
    """The value of one of those options. Only a path changes."""
    if not (isinstance(value, dict) and value.keys() == {"path"}):
        return value
    # These import h5py, which is slow.
    from parkdv.initial.files import read_table
    from parkdv.initial.variables import Names

    path = value["path"]
    label = f"the table {quoted(path, 200)}"
    if not os.path.lexists(path):
        raise InputError(
            f"-{name}: there is no file {quoted(path, 200)}. Check its name and directory."
        )

    def read() -> Any:
        for column in "t", "time":
            with suppress(InputError):
                return read_table(path, Names(column, None), may_have_gaps=False)
        return read_table(path, Names(None, None), may_have_gaps=False)

    try:
        table = read()
    except InputError as error:
        cause = str(error).partition(". ")[0].rstrip(".")
        raise InputError(
            f"-{name}: {cause}. Give a table of two columns, t and the value."
        ) from None
    if table is None or len(table.x) > MAX_ROWS:
        raise InputError(
            f"-{name}: {label} is too long, or is a checkpoint. Give up to {MAX_ROWS:,} rows."
        )
    return {
        "name": label,
        "path": path,
        "times": table.x[:].tolist(),
        "values": table.eta[:].tolist(),
    }
