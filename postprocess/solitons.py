"""The solitons that a field holds, by direct scattering, and their course through a run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from parkdv.options.data import PythonData
from parkdv.options.keywords import naming_keywords
from parkdv.options.values import number_list
from parkdv.postprocess.analysis import naming, runs, spectra, tracking
from parkdv.postprocess.analysis.several import of_each_run
from parkdv.postprocess.analysis.soliton_laws import SolitonLaws
from parkdv.postprocess.analysis.soliton_results import of_one_field, over_time
from parkdv.postprocess.command import SCRIPTS, run_as_script
from parkdv.postprocess.result import Result
from parkdv.postprocess.result.joining import joined
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.theory.symbols import perturbation_of
from parkdv.theory.varying import of_option
from parkdv.viewer.reader import Field, Run
from parkdv.viewer.slices import is_checkpoint

_MOST_TIMES = 200  # as many as the history has rows; more would only take longer


@naming_keywords("time")
def analyse(source: Any, time: Sequence[float] | float | None = None, **options: Any) -> Result:
    """The solitons of a bkdv run at the times `time`, or those that will emerge from data.

    `source` is a Run or its path; or a table's path, an expression, a function or (x, eta); or a
    list or dictionary of runs or of data. The `options`, such as `nonlinearity`, are for data.
    """
    items = list(source.values()) if isinstance(source, Mapping) else source
    if not isinstance(items, list | tuple) or (items and _is_arrays(items)):
        items = [items]
    if unknown := options.keys() - SCRIPTS["solitons"].options.keys():
        raise InputError(f"post solitons has no option {quoted(min(unknown))}. Leave it out.")
    if not items or any(map(_is_run, items)):
        if options:
            raise InputError(
                f"-{min(options)} is for a table or an expression, and a run has its own. Leave it "
                "out."
            )
        return _of_run(items, time)
    results = [_of_data(item, options) for item in items]
    if time is not None:
        raise InputError("a table or an expression has no times. Leave out -time, or give a run.")
    labels = [
        str(item) if isinstance(item, str | os.PathLike) else f"data {number}"
        for number, item in enumerate(items, 1)
    ]
    return joined(results, labels) if len(results) > 1 else results[0]


def _is_arrays(items: Sequence[Any]) -> bool:
    return not any(
        isinstance(i, Run | Field | str | os.PathLike) or callable(i) for i in items
    ) and (PythonData.of(items) is not None)


def _is_run(item: object) -> bool:
    if isinstance(item, Field):
        raise InputError("a Field does not know its equation. Give its run, and its -time.")
    if isinstance(item, str | os.PathLike):
        return os.path.isdir(item) or (h5py.is_hdf5(item) and is_checkpoint(Path(item)))
    # What is not data either is refused as a run, in the words of the other scripts.
    return isinstance(item, Run) or not (callable(item) or PythonData.of(item))


def _of_data(source: object, options: Mapping[str, Any]) -> Result:
    spectrum, label = spectra.of_data(source, options)
    result = of_one_field(f"Solitons: {label}", spectrum)
    a0, a1, a2 = spectrum.coefficients
    note = f"The equation has a₀ = {a0:g}, a₁ = {a1:g} and a₂ = {a2:g}"
    if not spectrum.scattering.kappa.size:
        note += f", so only η {'>' if a1 * a2 > 0 else '<'} {spectrum.level:g} can hold solitons"
    note += ". -speed, -nonlinearity and -dispersion set them."
    return replace(result, notes=[note, *result.notes])


@of_each_run
def _of_run(run: Run, time: Sequence[float] | float | None) -> Result:
    runs.require(run, "bkdv", "solitons")
    spectra.check_equation(run.options)
    times = runs.spread(run.times, _MOST_TIMES) if time is None else sorted(set(number_list(time)))
    a0 = of_option(run.options, "speed")
    travel = a0.integral(max(times))
    drift = run.options["eps"] * perturbation_of(run.options).speed
    frames, shares, level, notes = [], [], 0.0, []
    warnings: dict[str, str] = {}
    refusals: list[tuple[float, InputError]] = []
    for when in times:
        field = run.at(when)
        try:
            # Only the last field is kept, so that a run of any length fits in memory.
            last = spectra.of_field(run.options, field)
        except InputError as error:
            refusals.append((when, error))
            continue
        columns = {name: getattr(last.scattering, name).copy() for name in tracking.COLUMNS}
        carried = float(travel(when)) + drift * when
        speed = float(a0(when)) + drift
        frames.append(tracking.Solitons(last.time, columns, carried, speed))
        shares.append(last.scattering.shares())
        level = level or last.level
        for warning in last.warnings:
            # One flaw, with other numbers, is reported only where it is first seen.
            kind = "".join(filter(str.isalpha, warning))
            warnings.setdefault(kind, f"at t = {when:g}, {warning}")
    if not frames:
        raise InputError(f"at t = {refusals[0][0]:g}, {refusals[0][1]}")
    if refusals:
        warnings[""] = (
            f"{len(refusals)} of the times are left out. At t = {refusals[0][0]:g}, "
            f"{refusals[0][1]}"
        )
    if time is None and len(times) < len(run.times):
        notes.append(f"These are {len(times)} of {len(run.times)} checkpoints. -time gives others.")
    if len(times) < 3:
        notes.append("To follow the solitons through time, make the run with -output_interval.")
    tracks, numbers = tracking.follow(frames, run.options["dm_bounds"])
    laws = SolitonLaws(run, np.array([frame.time for frame in frames]), tracks, level)
    title = f"Solitons: {naming.place(run)}, ε = {run.options['eps']:g}"
    result = over_time(of_one_field(title, last), frames, np.array(shares), tracks, numbers, laws)
    own = [warning for warning in result.warnings if warning not in last.warnings]
    return replace(result, notes=[*result.notes, *notes], warnings=[*warnings.values(), *own])


if __name__ == "__main__":
    run_as_script("solitons")
