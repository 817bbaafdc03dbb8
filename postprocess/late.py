"""The leading wave and the global maximum at late times, and the approach to the Burgers wave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from parkdv import theory
from parkdv.postprocess.analysis import shelf
from parkdv.postprocess.analysis.family import ScaledHistory, family, scaling_notes
from parkdv.postprocess.analysis.naming import name
from parkdv.postprocess.analysis.runs import TIME_SLACK
from parkdv.postprocess.analysis.several import of_all_runs
from parkdv.postprocess.command import run_as_script
from parkdv.postprocess.result import Cell, Curve, Panel, Result, ResultTable
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.arguments import range_warnings
from parkdv.viewer.reader import Run

_OFF = 0.1  # the 10% in the names of the events
_MASS = 4.0  # ∫2sech²x dx, which Burgers damping conserves
_COARSE = 0.1  # an event whose time is less sure than this, relatively, gets a warning
_DOTS = 70  # that mark the leading wave, evenly in ln t
_PARTS = 4  # of a grid spacing: |η − wave| has corners, so its sum on the grid is only O(Δx²)

_EVENTS = {
    "shelf_taller": "the shelf is the taller",
    "m2_off": "M2 is 10% off the global maximum",
    "m2_off_lead": "M2 is 10% off the leading wave",
    "lead_taller_again": "the leading wave is the taller again",
    "burgers": "η is within 10% of the Burgers wave",
}


@dataclass(frozen=True)
class LateRun:
    """For one run: η_M2, the distance from the Burgers wave, and each event's time and error."""

    member: ScaledHistory
    m2: FloatArray
    field_times: FloatArray
    distance: FloatArray
    events: dict[str, tuple[float, float]]


@of_all_runs
def analyse(runs: Sequence[Run], time: float | None = None) -> Result:
    """bkdv runs up to `time`. Two or more that differ in ε give the powers of ε."""
    members = family(runs, "late", time)
    studied, eps = list(map(_study, members)), np.array([member.eps for member in members])
    events = {key: np.array([one.events[key] for one in studied]).T for key in _EVENTS}
    powers = {key: _power(eps, *event) for key, event in events.items()}
    limit = np.maximum(15 * (eps**-2 - 1) / (16 * eps), 0)

    headings = [f"ε = {each:g}" for each in eps]
    rows: list[list[Cell]] = [[_EVENTS[key], *events[key][0], *powers[key]] for key in _EVENTS]
    rows.append(["δ = 1, the paper's limit", *limit, -3, ""])
    formats = ["", *[".4g" if limit.max() < 1e4 else ".0f"] * eps.size, ".2f", ".2f"]
    ends: list[list[Cell]] = [
        ["t", *(member.time[-1] for member in members)],
        ["maximum / (4/3t)^½", *(m.amplitude[-1] * np.sqrt(3 * m.time[-1] / 4) for m in members)],
        ["∫|η − Burgers wave| dx / 4", *(one.distance[-1] for one in studied)],
    ]
    shelves = [
        shelf.shelf_solitons(one.member, one.field_times, one.events["shelf_taller"][0])
        for one in studied
    ]
    held = [
        [text, *(None if np.isnan(own[key]) else format(own[key], form) for own in shelves)]
        for key, (text, form) in shelf.ROWS.items()
    ]
    tables = [
        ResultTable(["the time when", *headings, "power of ε", "±"], formats, rows),
        ResultTable(["at the end", *headings], ["", *[".5g"] * eps.size], ends),
        ResultTable(["by scattering", *headings], ["", *["g"] * eps.size], held),
    ]
    notes = [
        "Each power is a least-squares fit, and its ±, which needs three runs, reaches to the "
        "power between any two neighbours. The leading wave is the foremost crest.",
        *scaling_notes(members),
    ]
    if any(np.isnan(event[0]).any() for event in events.values()):
        notes.append(
            "A dash is an event that has not happened, or that the output is too sparse to place. "
            "They need ε²t ≈ 20."
        )
    series = [_series(one) for one in studied]
    values = {
        "eps": eps,
        **{key: event[0] for key, event in events.items()},
        "errors": {key: event[1] for key, event in events.items()},
        "powers": {key: power[0] for key, power in powers.items()},
        "power_errors": {key: power[1] for key, power in powers.items()},
        "paper_limit": limit,
        "solitons": {key: [own[key] for own in shelves] for key in shelf.ROWS},
        "runs": [
            {**own, "field_times": one.field_times, "distance": one.distance}
            for own, one in zip(series, studied, strict=True)
        ],
    }
    columns = {key: np.concatenate([own[key] for own in series]) for key in series[0]}
    columns = {"eps": np.repeat(eps, [own["time"].size for own in series]), **columns}
    panels = _panels(studied, {key: event[0] for key, event in events.items()}, limit)
    warnings = [warning for one in studied for warning in _warnings(one)]
    return Result("Late times, scaled", tables, values, columns, panels, notes, warnings)


def _study(member: ScaledHistory) -> LateRun:
    run, t, units = member.run, member.time, member.scaled.scaling
    kept = run.times[(run.times > 0) & (run.times <= t[-1] * units.time * TIME_SLACK)]
    if not kept.size:
        raise InputError(
            f"post late needs a checkpoint of {name(run)} after t = 0. Give a later -time, or run "
            "again with -output_interval."
        )
    # How M2 fails outside its range is the subject here.
    with range_warnings():
        m2 = theory.amplitude_m2(t, member.eps)
    distance = np.array([_distance(member, time) for time in kept])
    parted = np.abs(member.position - member.lead_position) > 1
    joined = ~parted & np.maximum.accumulate(parted)
    events = {
        "shelf_taller": _first_positive(t, np.where(parted, 1.0, -1.0)),
        "m2_off": _first_positive(t, np.abs(member.amplitude / m2 - 1) - _OFF),
        "m2_off_lead": _first_positive(t, np.abs(member.lead_amplitude / m2 - 1) - _OFF),
        "lead_taller_again": _first_positive(t, np.where(joined, 1.0, -1.0)),
        # At t = 0 the Burgers wave is a point mass, and so as far from η as it can be.
        "burgers": _first_positive(np.append(0, kept / units.time), _OFF - np.append(2, distance)),
    }
    return LateRun(member, m2, kept / units.time, distance, events)


def _profile(member: ScaledHistory, time: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """x, η and the Burgers wave, all scaled, at one of the run's own times."""
    field, units = member.run.at(time), member.scaled.scaling
    x = units.scaled_x(field.x)
    return x, field.values / units.height, theory.burgers_wave(x, time / units.time, member.eps)


def _distance(member: ScaledHistory, time: float) -> float:
    field, units, total = member.run.at(time), member.scaled.scaling, 0.0
    for part in range(_PARTS):
        points = field.x + part / _PARTS * field.spacing
        x, eta = units.scaled_x(points), field(points) / units.height
        total += np.abs(eta - theory.burgers_wave(x, time / units.time, member.eps)).sum()
    return float(total * abs(x[1] - x[0]) / _PARTS / _MASS)


def _first_positive(t: FloatArray, f: FloatArray) -> tuple[float, float]:
    """Where f first rises through 0, between two rows, and the distance to the farther of them.

    The time is NaN if the rows are too far apart to place it, and both are if f never rises.
    """
    rises = np.flatnonzero((f[:-1] <= 0) & (f[1:] > 0))
    if not rises.size:
        return np.nan, np.nan
    pair = slice(rises[0], rises[0] + 2)
    time = float(np.interp(0, f[pair], t[pair]))
    error = float(np.abs(t[pair] - time).max())
    return time if error < time / 2 else np.nan, error


def _power(eps: FloatArray, times: FloatArray, errors: FloatArray) -> tuple[float, float]:
    """The p of t ∝ ε^p, and an error that covers its drift with ε and the errors of the times."""
    known = np.isfinite(times)
    if known.sum() < 2:
        return np.nan, np.nan
    x, y = np.log(eps[known]), np.log(times[known])
    weights = (x - x.mean()) / np.sum((x - x.mean()) ** 2)
    power = float(weights @ y)
    if known.sum() == 2:
        return power, np.nan
    drift = np.abs(np.diff(y) / np.diff(x) - power).max()
    return power, float(max(drift, np.abs(weights) @ (errors / times)[known]))


def _series(one: LateRun) -> dict[str, FloatArray]:
    keys = "time", "amplitude", "position", "lead_amplitude", "lead_position"
    return {key: getattr(one.member, key) for key in keys} | {"m2": one.m2}


def _warnings(one: LateRun) -> list[str]:
    run, found = one.member.run, []
    if run.options["dm_absorb"]:
        found.append(
            f"{name(run)} has an absorbing layer, which removes the shelf once it gets there. Run "
            "again without -dm_absorb."
        )
    for key, (time, error) in one.events.items():
        if np.isfinite(error) and not error <= _COARSE * time:
            option = "-output_interval" if key == "burgers" else "-history_interval"
            found.append(
                f"for {name(run)}, the time when {_EVENTS[key]} is known only to ±{error:.2g}. "
                f"Run again with a shorter {option}."
            )
    return found


def _panels(
    studied: list[LateRun], events: dict[str, FloatArray], limit: FloatArray
) -> list[Panel]:
    heights, distances = [], []
    for colour, one in enumerate(studied):
        member, eps = one.member, one.member.eps
        clock, label = eps**2 * member.time, rf"$\epsilon = {eps:g}$"
        rows = np.unique(np.geomspace(1, clock.size, _DOTS).astype(int) - 1)
        heights += [
            Curve(clock, member.amplitude / eps, label, "solid", colour),
            Curve(clock[rows], member.lead_amplitude[rows] / eps, "", "dots", colour),
            Curve(clock, one.m2 / eps, "", "dashed", colour),
        ]
        line = Curve(eps**2 * one.field_times, one.distance, colour=colour)
        distances.append(line if one.distance.size > 1 else replace(line, style="dots"))
    end = max(one.member.eps**2 * one.member.time[-1] for one in studied)
    span = np.array([min(1, end / 10), end])
    heights.append(Curve(span, np.sqrt(4 / (3 * span)), "$(4/3t)^{1/2}$", "dashdot", "black"))
    title = "global maximum (solid), leading wave (dots) and M2 (dashed)"
    limits = (span[0], end), (0.6 / np.sqrt(end) * min(1, 5 / np.sqrt(end)), 3 / span[0])

    last = studied[-1].member
    x, eta, wave = _profile(last, studied[-1].field_times[-1] * last.scaled.scaling.time)
    clock_then = last.eps**2 * studied[-1].field_times[-1]
    order, front = np.argsort(x), np.sqrt(48 * studied[-1].field_times[-1])
    profiles = [
        Curve(x[order], eta[order], "computed", colour=len(studied) - 1),
        Curve(x[order], wave[order], "Burgers wave", "dashed", "black"),
    ]
    when = rf"$\epsilon = {last.eps:g}$, $\epsilon^2 t = {clock_then:g}$"
    panels = [
        Panel(r"$\epsilon^2 t$", r"height$/\epsilon$", heights, title, "xy", *limits),
        Panel("$x$", r"$\eta$", profiles, when, xlim=(-0.3 * front, 1.3 * front)),
        Panel(r"$\epsilon^2 t$", "distance from Burgers wave", distances, log="xy"),
    ]
    if len(studied) == 1:
        return panels
    each = np.array([one.member.eps for one in studied])
    times = [Curve(each, each**2 * limit, r"$\delta = 1$", "dashdot", "black")]
    # The two times for M2 would be hidden under their neighbours in the table.
    for colour, key in enumerate(("shelf_taller", "lead_taller_again", "burgers")):
        time = events[key]
        times += [
            Curve(each, each**2 * time, _EVENTS[key], "dots", colour),
            Curve(each, each**2 * time, "", "solid", colour),
        ]
    return [*panels, Panel(r"$\epsilon$", r"$\epsilon^2 t$", times, log="xy", ylim=(2, 100))]


if __name__ == "__main__":
    run_as_script("late")
