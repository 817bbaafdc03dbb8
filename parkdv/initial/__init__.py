"""η(x, 0) from -initial: solitons, an expression, a function, a table or another run."""

import os
import re

from parkdv.initial.probing import from_function
from parkdv.initial.profile import InitialData
from parkdv.initial.solitons import solitons
from parkdv.initial.table import Communicator
from parkdv.options.expression import Expression
from parkdv.options.table import Options
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

__all__ = ["InitialData", "initial_data"]


def initial_data(options: Options, comm: Communicator | None = None) -> InitialData:
    """The checked initial data of a bkdv run. Collective on `comm`, if one is given."""
    source = options.initial
    if callable(source):
        name = getattr(source, "__name__", type(source).__name__)
        return from_function(source, f"the function {quoted(name)}", options)
    if source == "soliton":
        return solitons(options)
    if os.path.lexists(source):
        # h5py is slow to import, and most runs start without a file.
        from parkdv.initial.files import from_path

        return from_path(source, options, comm)
    return from_function(_expression(source), quoted(source), options)


def _expression(text: str) -> Expression:
    try:
        return Expression(text, "x")
    except InputError as error:
        if re.search(r"\.[A-Za-z]\w*$|^[~.]*/|\\", text) or os.path.isdir(os.path.dirname(text)):
            raise InputError(
                f"-initial: there is no file {quoted(text, 200)}. Check its name and directory."
            ) from None
        raise InputError(
            f"-initial is not soliton, nor a file that exists, nor an expression in x: {error}"
        ) from None
