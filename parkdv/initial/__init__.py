"""η(x, 0) from -initial: solitons, an expression, a function, a table, arrays or another run."""

import os

from parkdv.initial.probing import from_function
from parkdv.initial.profile import InitialData
from parkdv.initial.solitons import solitons
from parkdv.initial.table import Communicator
from parkdv.options.data import PREFIX, PythonData
from parkdv.options.expression import Expression
from parkdv.options.table import Options
from parkdv.options.values import looks_like_a_path
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

__all__ = ["InitialData", "initial_data"]


def initial_data(
    options: Options,
    comm: Communicator | None = None,
    still: InitialData | None = None,
    called: str = "-initial",
) -> InitialData:
    """The checked initial data of a bkdv run. Collective on `comm`, if one is given.

    If something drives the field, the data may be zero, and `still` then stands for it.
    `called` is how an error speaks of the data, for a command that takes it under another name.
    """
    source = options.initial
    # These modules import h5py, which is slow, and most runs start without them.
    if isinstance(source, PythonData):
        from parkdv.initial.objects import from_object

        return from_object(source, options, comm)
    if isinstance(source, str) and source != "soliton" and os.path.lexists(source):
        from parkdv.initial.files import from_path

        return from_path(source, options, comm)
    if callable(source):
        name = getattr(source, "__name__", type(source).__name__)
        _check_options(options)
        return from_function(source, f"the function {quoted(name)}", options, still)
    expression = None if source == "soliton" else _expression(source, called)
    _check_options(options)
    if expression:
        return from_function(expression, quoted(source), options, still)
    return solitons(options)


def _check_options(options: Options) -> None:
    """Refuse what makes no sense for data that is not a table."""
    for name in "initial_x", "initial_eta", "initial_interpolate", "initial_cutoff":
        if getattr(options, name):
            raise InputError(f"-{name} is for a table, and -initial gives none. Leave it out.")
    if options.initial_type == "periodic" and not options.dm_bounds:
        raise InputError("-initial_type periodic needs the period. Give it with -dm_bounds A,B.")


def _expression(text: str, called: str) -> Expression:
    if text.startswith(PREFIX):
        raise InputError(
            f"the run began from data that is not stored ({text}). To repeat it, start a new run "
            "with that data."
        )
    try:
        return Expression(text, "x")
    except InputError as error:
        if looks_like_a_path(text):
            raise InputError(
                f"{called}: there is no file {quoted(text, 200)}. Check its name and directory."
            ) from None
        raise InputError(
            f"{called} is not a run or a file that exists, nor soliton, nor an expression in x: "
            f"{error}"
        ) from None
