"""How messages, titles and legends speak of a run, which may be on disk or in memory."""

import shlex
from collections.abc import Sequence

from parkdv.options.table import FUNCTIONS_OF_TIME
from parkdv.postprocess.result import printable
from parkdv.viewer.reader import Run

_LONGEST_VALUE = 32  # characters of an option in a legend; more would cover the curves
_EQUATION = "perturbation", *FUNCTIONS_OF_TIME, "source", "forcing"


def name(run: Run) -> str:
    """The run in a message. A path is written as a word that the user may paste into a command."""
    return printable(shlex.quote(str(run.path))) if run.path else run.label


def place(run: Run) -> str:
    """Where the run is, for a title."""
    return str(run.path or "a run in memory")


def how_to_extend(run: Run, time: float) -> str:
    """A sentence that says how to take the run on to `time`."""
    command = f"parkdv resume {name(run)}" if run.path else "it again with"
    return f"Run {command} -ts_max_time {time:g}."


def recorded_warnings(runs: Sequence[Run]) -> list[str]:
    """What the solver warned of, and which runs have not reached their end."""
    found = []
    for number, run in enumerate(runs, 1):
        # Runs in memory may share a name, so among several their place in the list is added.
        who = name(run) if run.path or len(runs) == 1 else f"run {number}, {name(run)}"
        found += [f"{who}: {warning}" for warning in run.warnings]
        if not run.finished and not run.path:
            found.append(f"{who} has not reached its end time.")
        elif not run.finished and run.path and run.path.is_dir():
            found.append(
                f"{who} has not reached its end time. If it is not still running, "
                f"parkdv resume {who} goes on with it."
            )
    return found


def labels(runs: Sequence[Run]) -> list[str]:
    """A label for each run that no other has: its ε, and the options that tell it from the rest."""
    words = [[f"ε = {run.options['eps']:g}"] * (run.problem == "bkdv") for run in runs]
    keys = [*_EQUATION, *(key for key in runs[0].options if key not in ("eps", "o"))]
    for key in dict.fromkeys(keys):
        settings = [_setting(run, key) for run in runs]
        longer = [[*own, setting] for own, setting in zip(words, settings, strict=True)]
        # Another equation is always named. Any other option must help to tell the runs apart.
        is_equation = key in _EQUATION and len(set(settings)) > 1
        if is_equation or len(set(map(tuple, longer))) > len(set(map(tuple, words))):
            words = longer
    texts = [", ".join(filter(None, own)) for own in words]
    return [
        text if text and texts.count(text) == 1 else ", ".join(filter(None, [f"run {n}", text]))
        for n, text in enumerate(texts, 1)
    ]


def _setting(run: Run, key: str) -> str:
    value = run.options.get(key)
    if key == "perturbation" and value is None and run.options.get("damping") is None:
        value = "burgers"
    if value is None:
        return ""
    if isinstance(value, dict):
        value = value.get("name", "a table")
    items = value if isinstance(value, list | tuple) else [value]
    text = printable(",".join(f"{x:g}" if isinstance(x, float) else str(x) for x in items))
    text = text if len(text) <= _LONGEST_VALUE else f"…{text[1 - _LONGEST_VALUE :]}"
    return text if key == "perturbation" else f"{key} = {text}"
