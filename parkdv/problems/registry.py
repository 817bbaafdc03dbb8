"""The problems that commands name. The command line starts here, so it loads no library."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

if TYPE_CHECKING:
    from parkdv.initial.profile import Step
    from parkdv.options.table import Options
    from parkdv.problems.base import Problem


class Listing(NamedTuple):
    module: str
    """It has a function `problem`, from the options to a Problem."""
    takes: str
    """Whose options and defaults it takes: those of bkdv, or of j."""
    summary: str


PROBLEMS = {
    "bkdv": Listing(
        "parkdv.problems.kdv", "bkdv", "η_t + a₁ηη_x + a₂η_xxx = εS(η); the paper's case by default"
    ),
    "j": Listing("parkdv.problems.j", "j", "for the correction J, and with -order 2 for K too"),
}


def options_for(name: str, given: Mapping[str, Any]) -> "Options":
    """The options of a new run of this problem."""
    from parkdv.options.table import for_command

    if not (isinstance(name, str) and name in PROBLEMS):
        raise InputError(f"there is no problem {quoted(name)}. Use {' or '.join(PROBLEMS)}.")
    return for_command(PROBLEMS[name].takes, given)


def make_problem(name: str, options: "Options", step: "Step | None" = None) -> "Problem":
    """Only a problem whose `initial` can give data on a step need take one."""
    make = import_module(PROBLEMS[name].module).problem
    problem: Problem = make(options, step) if step else make(options)
    return problem
