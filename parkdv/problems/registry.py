"""The problems that commands name."""

from collections.abc import Callable

from parkdv.options.table import Options
from parkdv.problems.base import Problem
from parkdv.problems.j import Corrections
from parkdv.problems.kdv import PerturbedKdV

PROBLEMS: dict[str, Callable[[Options], Problem]] = {"bkdv": PerturbedKdV, "j": Corrections}
