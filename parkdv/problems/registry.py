"""The problems that commands name."""

from collections.abc import Callable

from parkdv.problems.base import Problem
from parkdv.problems.j import Corrections
from parkdv.problems.kdv import PerturbedKdV
from parkdv.runtime.options import Options

PROBLEMS: dict[str, Callable[[Options], Problem]] = {"bkdv": PerturbedKdV, "j": Corrections}
