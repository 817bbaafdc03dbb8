"""The two decorators that let every `analyse` take one run or several, on disk or in memory."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol

from parkdv.options import values
from parkdv.options.keywords import naming_keywords
from parkdv.postprocess.analysis.naming import labels, recorded_warnings
from parkdv.postprocess.result import Result
from parkdv.postprocess.result.joining import joined
from parkdv.runtime.errors import InputError
from parkdv.viewer.reader import Run, open_run

_RunOrPath = Run | str | os.PathLike[str]
Runs = _RunOrPath | Iterable[_RunOrPath] | Mapping[Any, _RunOrPath]
_P = ParamSpec("_P")
_KEYWORDS = "time", "cut", "window", "name", "colours"  # the scripts' own options
_ACCEPTS = "\n\nGive a Run or its path, or a list or dictionary of those."


class _OfEach(Protocol[_P]):
    def __call__(self, run: Runs, *args: _P.args, **kwargs: _P.kwargs) -> Result: ...


class _OfAll(Protocol[_P]):
    def __call__(self, runs: Runs, *args: _P.args, **kwargs: _P.kwargs) -> Result: ...


def of_all_runs(analyse: Callable[Concatenate[Sequence[Run], _P], Result]) -> _OfAll[_P]:
    """For an `analyse` that compares its runs with each other."""

    @wraps(analyse)
    def wrapped(runs: Runs, *args: _P.args, **kwargs: _P.kwargs) -> Result:
        with naming_keywords(*_KEYWORDS):
            opened = open_runs(runs)
            return replace(analyse(opened, *args, **kwargs), run_warnings=recorded_warnings(opened))

    wrapped.__doc__ = f"{analyse.__doc__}{_ACCEPTS}"
    return wrapped


def of_each_run(analyse: Callable[Concatenate[Run, _P], Result]) -> _OfEach[_P]:
    """For an `analyse` of one run. Several are analysed in turn, and their results joined."""

    @wraps(analyse)
    def wrapped(run: Runs, *args: _P.args, **kwargs: _P.kwargs) -> Result:
        with naming_keywords(*_KEYWORDS):
            opened, results = open_runs(run), []
            for number, each in enumerate(opened, 1):
                try:
                    result = analyse(each, *args, **kwargs)
                except InputError as error:
                    if len(opened) > 1:
                        error.args = (f"in run {number} of {len(opened)}, {error}",)
                    raise
                results.append(replace(result, run_warnings=recorded_warnings([each])))
        if len(results) == 1:
            return results[0]
        return replace(joined(results, labels(opened)), run_warnings=recorded_warnings(opened))

    wrapped.__doc__ = f"{analyse.__doc__}{_ACCEPTS} The result's `each` has one for each run."
    return wrapped


def open_runs(given: Runs) -> list[Run]:
    """One or more runs, in the order given. Those given by their paths are opened."""
    items = given.values() if isinstance(given, Mapping) else given
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        return [_opened(items)]
    if runs := [_opened(item) for item in items]:
        return runs
    raise InputError("there is no run to analyse. Give a run or its path, or a list of those.")


def _opened(item: object) -> Run:
    if isinstance(item, str | os.PathLike):
        return open_run(values.path(Path(item)))
    if not isinstance(item, Run):
        raise InputError(
            f"an object of type {type(item).__name__} is not a run. Give what parkdv.solve, "
            "simulate or open_run returns, or the path of a run directory."
        )
    return item
