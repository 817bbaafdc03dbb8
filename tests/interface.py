"""The public interface as plain data. To record it for a release:

python tests/interface.py > tests/fixtures/interface.json
"""

import importlib
import inspect
import json

import parkdv
from parkdv.options.table import TABLE, Options
from parkdv.postprocess.command import SCRIPTS
from parkdv.postprocess.published import points
from parkdv.postprocess.result import Result
from parkdv.viewer.reader import Field, Run

INTERNAL = {
    "parkdv.Simulation.run",
    "Run.in_memory",
    "Result.frames",
    "Result.parts",
    "Result.text",
}


def _parameters(function):
    """Each as `name` or `name=default`, in order."""
    found = inspect.signature(function).parameters.values()
    return [str(each.replace(annotation=each.empty)) for each in found]


def _describe(name, item, constructed=True):
    if inspect.isfunction(item) or inspect.ismethod(item):
        return {name: _parameters(item)}
    if not inspect.isclass(item) or issubclass(item, Exception):
        return {name: []}
    found = {name: _parameters(item) if constructed else []}
    for member in vars(item):
        if (
            not member.startswith("_") and f"{name}.{member}" not in INTERNAL
        ) or member == "__call__":
            found |= _describe(f"{name}.{member}", getattr(item, member))
    return found


def interface():
    """For each public name its parameters, and for each option its default."""
    found = _describe("Run", Run, constructed=False) | _describe("Field", Field, constructed=False)
    found |= _describe("Result", Result, constructed=False) | _describe("points", points)
    for module in parkdv, parkdv.theory:
        for name in module.__all__:
            found |= _describe(f"{module.__name__}.{name}", getattr(module, name))
    for name, script in SCRIPTS.items():
        analyse = importlib.import_module(f"parkdv.postprocess.{name}").analyse
        found |= _describe(f"post {name}", analyse)
        found |= {f"post {name} -{option}": [] for option in script.options}
    for name, row in TABLE.items():
        found |= {f"{command} -{name}": [repr(getattr(Options, name))] for command in row.commands}
    return found


if __name__ == "__main__":
    rows = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    print("{", ",\n".join(rows), "}", sep="\n")
