"""The tables and values of `post solitons`: for one field, and for a run over time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from parkdv.postprocess.analysis import soliton_panels
from parkdv.postprocess.analysis.runs import spread
from parkdv.postprocess.analysis.soliton_laws import SolitonLaws
from parkdv.postprocess.analysis.spectra import Spectrum
from parkdv.postprocess.analysis.tracking import COLUMNS, Solitons, Track
from parkdv.postprocess.result import Cell, Result, ResultTable
from parkdv.runtime.arrays import FloatArray, IntArray
from parkdv.runtime.display import counted

_LISTED, _TIMES_LISTED = 30, 11  # solitons and times in a table; the JSON and the CSV have all
_WAVES = 100  # values of k in the figure of |R|
_SLACK = 3.0  # a trace formula fails if it is off by this multiple of its estimated error
_SURE = 1e-4  # a formula whose error is above this share of its terms checks little


def of_one_field(title: str, spectrum: Spectrum) -> Result:
    """Its solitons, its radiation, and the check by the trace formulas."""
    found, warnings = spectrum.scattering, list(spectrum.warnings)
    columns = {name: getattr(found, name) for name in COLUMNS}
    numbers = np.arange(1, len(found.kappa) + 1)
    traces, shares = dict(zip(("mass", "energy"), found.trace(), strict=True)), found.shares()
    rows: list[list[Cell]] = []
    for (name, trace), integral, share in zip(
        traces.items(), ("∫η, the mass", "∫η², twice the energy"), shares, strict=True
    ):
        miss = trace.field - trace.solitons - trace.radiation
        rows.append([integral, *trace[:3], share, miss, trace.error])
        if abs(miss) > _SLACK * trace.error:
            warnings.append(
                f"the trace formula for the {name} is off by {miss:.1e}, which is beyond its "
                "estimated error. R(k) has detail that the quadrature has not resolved."
            )
    headings = "trace formula", "field", "solitons", "radiation", "its share", "remainder", "±"
    check = ResultTable(headings, ("", *["#.9g"] * 3, ".6g", "+.1e", ".0e"), rows)
    notes = [f"At t = {spectrum.time:g} the field holds {counted(len(numbers), 'soliton')}."]
    if len(numbers):
        notes.append(
            "Each has an eigenvalue κ, which is one over its width, and the height and the speed "
            "that it will have once it is alone. If nothing perturbs it, its crest tends to "
            "outgoing + speed × the time from now."
        )
    notes.append("The radiation is found apart from the solitons, so the remainder checks both.")
    if found.doubtful:
        notes.append(
            f"Not counted: {counted(found.doubtful, 'eigenvalue')} that the errors of the field "
            "could account for."
        )
    if spectrum.level:
        notes.append(f"The heights are measured from the level {spectrum.level:.9g}.")
    if any(trace.error > _SURE * max(map(abs, trace[:3])) for trace in traces.values()):
        notes.append("The check is rough here. Each κ has its own error, which is not affected.")
    if len(numbers) > _LISTED:
        notes.append(f"The table has the {_LISTED} tallest. -json and -csv give them all.")

    k = np.linspace(0, 1, _WAVES + 1)[1:] ** 2 * found.highest_wavenumber / 3
    reflection = found.reflection(k)
    values = {
        "time": [spectrum.time],
        **{name: [column] for name, column in columns.items()},
        "number": [numbers],
        "radiation_mass": [shares[0]],
        "radiation_energy": [shares[1]],
        "trace": {name: trace._asdict() for name, trace in traces.items()},
        "k": k,
        "reflection_real": reflection.reflection.real,
        "reflection_imag": reflection.reflection.imag,
        "reflection_error": reflection.error,
    }
    return Result(
        title,
        [_soliton_table(numbers, columns), check][0 if len(numbers) else 1 :],
        values,
        {"time": np.full(len(numbers), spectrum.time), "number": numbers, **columns},
        soliton_panels.of_one_field(spectrum, k, reflection),
        notes,
        warnings,
    )


def _soliton_table(numbers: IntArray, columns: dict[str, FloatArray]) -> ResultTable:
    names = "kappa", "error", "height", "speed", "position", "outgoing"
    rows = list(zip(numbers, *(columns[name] for name in names), strict=True))[:_LISTED]
    formats = "d", "#.10g", ".0e", "#.8g", "#.8g", ".6f", ".6f"
    return ResultTable(("soliton", "κ", "±", *names[2:]), formats, rows)


def over_time(
    last: Result,
    frames: Sequence[Solitons],
    shares: FloatArray,
    tracks: Sequence[Track],
    numbers: Sequence[IntArray],
    laws: SolitonLaws,
) -> Result:
    """`last` is the result for the last of the frames."""
    times = np.array([frame.time for frame in frames])
    nothing = np.full(len(times), np.nan)
    values = {
        **last.values,
        "time": times,
        **{name: [frame.columns[name] for frame in frames] for name in COLUMNS},
        "number": numbers,
        "radiation_mass": shares[:, 0],
        "radiation_energy": shares[:, 1],
        "kappa1_theory": laws.leading,
        "count_theory": laws.count,
        "solitons": [_track_values(track, laws) for track in tracks],
    }
    rows = np.repeat(np.arange(len(times)), list(map(len, frames)))
    each = np.concatenate(numbers)
    columns: dict[str, Any] = {
        "time": times[rows],
        "number": each,
        **{name: np.concatenate(values[name]) for name in COLUMNS},
        "law": [
            laws.decay.get(number, nothing)[row] for number, row in zip(each, rows, strict=True)
        ],
    }
    tables = [_time_table(frames, shares, tracks, laws)]
    tables += [_soliton_table(numbers[-1], frames[-1].columns)] * bool(len(frames[-1]))
    panels, notes = last.panels, [*last.notes, *laws.notes]
    if tracks and len(times) > 1:
        tables.append(_course_table(tracks, laws))
        panels = soliton_panels.over_time(frames, shares, tracks, laws)
    if len(times) > _TIMES_LISTED:
        notes.append(f"The first table has {_TIMES_LISTED} of the times. -json and -csv have all.")
    return replace(
        last,
        tables=[*tables, last.tables[-1]],
        values=values,
        columns=columns,
        panels=panels,
        notes=notes,
        warnings=[*last.warnings, *laws.warnings],
    )


def _track_values(track: Track, laws: SolitonLaws) -> dict[str, Any]:
    birth = dict(zip(("born", "born_after", "born_by"), track.birth or [None] * 3, strict=True))
    theory = {"born_theory": laws.births.get(track.number), "law": laws.decay.get(track.number)}
    return {"number": track.number, **track.columns, **birth, **theory}


def _time_table(
    frames: Sequence[Solitons], shares: FloatArray, tracks: Sequence[Track], laws: SolitonLaws
) -> ResultTable:
    headings = ["t", "solitons", "κ₁", "κ₂", "radiation's share of mass", "of energy"]
    formats, rows = ["g", "d", "#.9g", "#.9g", ".6f", ".2e"], []
    for row in map(int, spread(range(len(frames)), _TIMES_LISTED)):
        first, second, *_ = *frames[row].columns["kappa"][:2], np.nan, np.nan
        rows.append([frames[row].time, len(frames[row]), first, second, *shares[row]])
        if laws.leading is not None and laws.count is not None:
            # Late on, the first wave is not the tallest, and is known only by following it.
            wave = tracks[0].columns["kappa"][row] if frames[0].time == 0 else np.nan
            rows[-1] += [laws.count[row], wave - laws.leading[row]]
    if laws.leading is not None:
        headings, formats = (
            [*headings, "solitons in theory", "first wave's κ − theory"],
            [*formats, ".0f", "+.1e"],
        )
    return ResultTable(headings, formats, rows)


def _course_table(tracks: Sequence[Track], laws: SolitonLaws) -> ResultTable:
    rows: list[list[Cell]] = []
    for track in tracks[:_LISTED]:
        born, before, after = track.birth or (None, 0, 0)
        kappa, law, last = track.columns["kappa"], laws.decay.get(track.number), track.rows[-1]
        between = f"{before:g} and {after:g}" if track.birth else ""
        birth: list[Cell] = [born, between, laws.births.get(track.number)]
        decay = [None] * 2 if law is None else [law[last], np.fmax.reduce(np.abs(kappa - law))]
        rows.append([track.number, *birth, track.times[last], kappa[last], *decay])
    headings = (
        "soliton",
        "born at",
        "between",
        "in theory",
        "last seen",
        "last κ",
        "by its decay law",
    )
    formats = "d", ".4g", "", ".4g", "g", "#.7g", "#.7g", ".1e"
    columns = [[*column] for column in zip([*headings, "largest gap"], formats, *rows, strict=True)]
    filled = [column for column in columns if any(cell not in (None, "") for cell in column[2:])]
    kept_headings, kept_formats, *kept_rows = zip(*filled, strict=True)
    return ResultTable(kept_headings, kept_formats, kept_rows)
