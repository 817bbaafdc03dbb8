"""`parkdv post NAME RUN…`: the registry of scripts, their arguments, and what they write."""

import importlib
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

from parkdv.options import values
from parkdv.options.command import Option, exit_status, option_name, parse, usage_text
from parkdv.options.keywords import naming_flags
from parkdv.options.table import TABLE
from parkdv.postprocess.result import Result, output, plotting
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import closest, quoted


@dataclass(frozen=True)
class Script:
    """A row of `SCRIPTS`. The module of that name has `analyse(runs, **options)`."""

    summary: str
    options: Mapping[str, Option] = field(default_factory=dict)
    animated: bool = False
    takes_data: bool = False
    """Whether a table or an expression may stand in place of a run."""


_AT = {"time": Option("T", values.non_negative, "The time of the checkpoint to use. [the last]")}
_UNTIL = {"time": Option("T", values.non_negative, "Use the history up to this time. [all]")}
_CUT = {"cut": Option("THETA", values.number, "Where the tail ends. [chosen from the data]")}
_WINDOW = {"window": Option("A,B", values.bounds, "The range to show. [where the field is]")}
_TIMES = {"time": Option("LIST", values.times, "The times of the profiles. [up to five]")}
_PICTURE = {
    "name": Option("NAME", values.text, "The field. [eta or J]"),
    "colours": Option(
        "auto|linear|log",
        values.choice("auto", "linear", "log"),
        "The picture's scale. auto is log where linear colours would hide most of the waves. "
        "[auto]",
    ),
}
_DATA = "speed nonlinearity dispersion initial_type initial_x initial_eta initial_interpolate"
_DATA += " initial_cutoff dm_bounds dm_size"
_SOLITONS = {
    "time": Option("LIST", values.times, "The times of the checkpoints to use. [up to 200]"),
    **{name: TABLE[name] for name in _DATA.split()},
}

SCRIPTS = {
    "c": Script("The constant c of the core, in four ways, from a j run.", _AT | _CUT),
    "phi": Script("The tail's function φ by Airy deconvolution, from a j run.", _AT | _CUT),
    "decay": Script("The maximum's height and position, and their order in ε.", _UNTIL),
    "core": Script("The core against its stationary form, and how fast it forms.", _AT),
    "tail": Script("The tail against the Airy convolution, and the shelf's height.", _AT),
    "constraints": Script("The three integrals of J against their exact laws.", _UNTIL),
    "field": Script(
        "Profiles, a space-time picture, or an animation (-plot FILE.gif).",
        _TIMES | _WINDOW | _PICTURE,
        animated=True,
    ),
    "solitons": Script(
        "The solitons that a run, a table or an expression holds, by direct scattering.",
        _SOLITONS,
        takes_data=True,
    ),
    "phase": Script("c̃(τ) and the amplitude's ε² term, from runs at several ε.", _UNTIL),
    "late": Script("The leading wave and the global maximum at late times.", _UNTIL),
}

_COMMON = {
    "json": Option("", values.flag, "Print one JSON object in place of the table."),
    "csv": Option("FILE", values.path, "Write the curves as CSV."),
    "plot": Option("FILE", values.path, "Draw a figure: .png, .pdf or .svg."),
    **plotting.OPTIONS,
    "help": Option("", values.flag, "Print this text."),
}


@naming_flags()
def main(argv: list[str]) -> int:
    """Run `parkdv post` on the words that follow it. Bad input raises InputError."""
    if not argv:
        raise InputError(f"post needs the name of a script.\n{_overview()}")
    name, *words = argv
    if option_name(name) == "help" or name == "help":
        print(_overview())
        return 0
    if name not in SCRIPTS:
        remedy = f"Write parkdv post NAME RUN, where NAME is one of {', '.join(SCRIPTS)}."
        hint = f"Did you mean {close}? " if (close := closest(name, SCRIPTS)) else ""
        raise InputError(f"there is no script {quoted(name)}. {hint}{remedy}")
    script = SCRIPTS[name]
    options = {**script.options, **_COMMON}
    given, paths = parse(words, options, f"post {name}", expressions=script.takes_data)
    if given.pop("help", False):
        usage = (
            f"parkdv post {name} {'RUN|FILE|EXPRESSION' if script.takes_data else 'RUN'}… [options]"
        )
        print(usage_text(usage, script.summary, options))
        return 0
    if not paths:
        raise InputError(f"post {name} needs a run directory. Write parkdv post {name} RUN.")
    as_json = given.pop("json", False)
    figure = {key: given.pop(key) for key in plotting.OPTIONS if key in given}
    csv, plot = (Path(given.pop(key)) if key in given else None for key in ("csv", "plot"))
    _check_files(script, csv, plot)
    if figure and not plot:
        raise InputError(f"-{next(iter(figure))} shapes a figure. Give -plot FILE too.")

    result = _analyse(name, paths, given)
    output.warn(result.all_warnings)
    if plot:
        plotting.plot(result, plot, figure)
    if csv:
        output.write_csv(result, csv)
    output.show(result, bool(as_json))
    return 0


def run_as_script(name: str) -> NoReturn:
    """What `python postprocess/NAME.py` does."""
    sys.exit(exit_status(lambda: main([name, *sys.argv[1:]])))


def _overview() -> str:
    usage = "usage: parkdv post NAME RUN… [-time T] [-json] [-csv FILE] [-plot FILE]"
    lines = [f"  {name:<13}{script.summary}" for name, script in SCRIPTS.items()]
    return "\n".join([usage, "", *lines, "", "parkdv post NAME -help lists a script's options."])


def _check_files(script: Script, csv: Path | None, plot: Path | None) -> None:
    if csv:
        output.check_destination(csv, "-csv")
    if plot:
        plotting.check_plot(plot, script.animated)
    if csv and plot and os.path.realpath(csv) == os.path.realpath(plot):
        raise InputError("-csv and -plot name the same file. Give each its own.")


def _analyse(name: str, paths: list[str], options: dict[str, Any]) -> Result:
    from parkdv.postprocess.analysis.naming import recorded_warnings
    from parkdv.postprocess.analysis.several import open_runs
    from parkdv.theory.arguments import range_warnings

    runs = [] if SCRIPTS[name].takes_data else open_runs(paths)
    module = importlib.import_module(f"parkdv.postprocess.{name}")
    try:
        with range_warnings() as out_of_range:
            result: Result = module.analyse(runs or paths, **options)
    except InputError:
        # What went wrong in the run may be why it cannot be analysed.
        output.warn(recorded_warnings(runs))
        raise
    return replace(result, warnings=[*result.warnings, *out_of_range])
