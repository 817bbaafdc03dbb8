"""parkdv: weakly perturbed Korteweg–de Vries equations on very large periodic domains.

Names load on first use, so that reading a run or using the theory never starts MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from parkdv.runtime import startup as _startup
from parkdv.runtime.errors import InputError, NumericsError, ParkdvError

if TYPE_CHECKING:
    from parkdv import theory
    from parkdv.api import resume, simulate, solve
    from parkdv.simulation.loop import Simulation
    from parkdv.viewer.reader import open_run

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "NumericsError",
    "ParkdvError",
    "Simulation",
    "open_run",
    "resume",
    "simulate",
    "solve",
    "theory",
]

_HOMES = {
    "solve": "api",
    "resume": "api",
    "simulate": "api",
    "Simulation": "simulation.loop",
    "open_run": "viewer.reader",
}
_WITHOUT_MPI = {"open_run"}

_startup.prepare()


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("parkdv.theory")
    if name in _HOMES:
        load = import_module if name in _WITHOUT_MPI else _startup.load_with_mpi
        return getattr(load(f"parkdv.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'parkdv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
