"""Profiles of a field at chosen times, a space-time picture, and an animation."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from parkdv import theory
from parkdv.options.values import bounds, number_list
from parkdv.postprocess.analysis import naming, runs
from parkdv.postprocess.analysis.j_run import JRun
from parkdv.postprocess.analysis.several import of_each_run
from parkdv.postprocess.command import SCRIPTS, run_as_script
from parkdv.postprocess.result import Curve, Panel, Picture, Quantity, Result, ResultTable
from parkdv.postprocess.result.labels import ETA, Label, T, X
from parkdv.postprocess.result.thinning import PLOTTED_POINTS, VISIBLE, extremes, thin, visible
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.viewer.reader import Field, Run

_PROFILES = 5  # after the start; more would crowd the figure
_FEWEST_FRAMES, _MOST_FRAMES = 6, 200  # fewer make no picture, and more take too long to draw
_SMOOTH_FRAMES = 50  # with fewer, a moving wave is a staircase
_MOST_KEPT = 2**17  # points of a profile in the JSON and CSV, which then stay at a few megabytes
_PIXELS = 1200  # across the space-time picture
_FAINT = 0.05  # linear colours hide waves below this share of the peak
_MOSTLY = 0.85  # a picture needs logarithmic colours if this share of it is so faint
_NEAR = np.linspace(-10, 10, 201)  # the θ at which a profile is compared with theory

_Window = tuple[float, float]


@dataclass(frozen=True)
class _Profile:
    """What is kept of a checkpoint, so that only one whole field is in memory at a time."""

    time: float
    size: int
    x: FloatArray
    values: FloatArray
    visible: _Window
    error: float | None


@of_each_run
def analyse(
    run: Run,
    time: Sequence[float] | float | None = None,
    window: _Window | None = None,
    name: str | None = None,
    colours: str = "auto",
) -> Result:
    """The field `name` of any run at the times `time`, within `window`.

    The `colours` of the space-time picture are "linear", "log" or "auto".
    """
    colours = SCRIPTS["field"].options["colours"].value("colours", colours)
    name, time = name or run.fields[0], () if time is None else number_list(time)
    if window is not None:
        window = (window[0], window[1]) if np.shape(window) == (2,) else bounds(window)
    spread = runs.spread(run.times, _PROFILES + 1)
    times = time or spread[1:] or spread
    profiles = [_profile(run, run.at(t, name), window) for t in times]
    clock, place = ("t̃", "θ") if run.problem == "j" else ("t", "x")
    rows = [
        (p.time, p.size, p.values.min(), p.values.max(), p.x[abs(p.values).argmax()], p.error)
        for p in profiles
    ]
    headings = (clock, "points", "least", "greatest", f"peak's {place}", "error near the wave")
    notes = ["The extremes are those on the grid. post decay has the maximum between its points."]
    notes = notes * (run.problem == "bkdv") + [_theory_note(run, name, profiles)]
    if not time and len(run.times) > len(spread):
        notes.append(f"These are {len(times)} of {len(run.times)} checkpoints. -time gives others.")
    if any(len(p.x) > _MOST_KEPT / 2 and p.size > _MOST_KEPT for p in profiles):
        notes.append(
            f"The JSON and CSV keep at most {_MOST_KEPT} points of a profile, with its peaks. "
            "A narrower -window gives every point."
        )
    drawn = time or spread
    start = [_profile(run, run.at(t, name), None) for t in drawn if t not in times and not window]
    shown = window or _visible([p for p in start if p.values.any()] + profiles)
    curves = [Curve(*_smooth(run.at(t, name), shown), _time_label(run, t)) for t in drawn]
    panels = [Panel(*_axis_labels(run, name), curves, xlim=shown)]
    if len(run.times) >= _FEWEST_FRAMES:
        picture = partial(_picture, run, name, shown, colours)
        vertical = r"$\tilde{t}$" if run.problem == "j" else T
        panels.append(Panel(panels[0].xlabel, vertical, xlim=shown, picture=picture))
        if len(run.times) < _SMOOTH_FRAMES:
            notes.append(
                f"The picture has only {len(run.times)} rows, so it may be coarse. "
                + _ask_for_checkpoints(run)
            )
    else:
        notes.append(
            f"A space-time picture needs {_FEWEST_FRAMES} checkpoints. {_ask_for_checkpoints(run)}"
        )
    panels += _magnified(panels[0])
    coordinate = "theta" if run.problem == "j" else "x"
    return Result(
        f"Field {name}: {naming.place(run)}",
        [ResultTable(headings, ("g", "d", ".7g", ".7g", ".6g", ".1e"), rows)],
        {
            "name": name,
            "time": [p.time for p in profiles],
            "x": [p.x for p in profiles],
            "values": [p.values for p in profiles],
            "error": [p.error for p in profiles],
        },
        {
            "time": np.concatenate([np.full(len(p.x), p.time) for p in profiles]),
            coordinate: np.concatenate([p.x for p in profiles]),
            name: np.concatenate([p.values for p in profiles]),
        },
        panels,
        notes,
        frames=partial(_frames, run, name, time or runs.spread(run.times, _MOST_FRAMES), shown),
    )


def _within(field: Field, window: _Window | None) -> tuple[FloatArray, FloatArray]:
    part = slice(*np.searchsorted(field.x, window)) if window else slice(None)
    return field.x[part], field.values[part]


def _profile(run: Run, field: Field, window: _Window | None) -> _Profile:
    x, values = _within(field, window)
    if not len(x):
        raise InputError(
            f"-window holds no point of the grid at the time {field.time:g}, which runs from "
            f"{field.bounds[0]:.6g} to {field.bounds[1]:.6g}. Give a wider range, within that."
        )
    kept = thin(values, _MOST_KEPT)
    ends, error = visible(x, values, field.levels or (0.0, 0.0)), _error(run, field)
    return _Profile(field.time, len(field.values), x[kept], values[kept], ends, error)


def _error(run: Run, field: Field) -> float | None:
    """The largest distance from theory within ten widths of the wave, if there is a theory."""
    with suppress(InputError):
        if field.name == "J":
            exact = JRun(run, "field").exact(_NEAR, field.time)
            return float(np.abs(field(_NEAR) - exact).max())
        scaled = runs.ScaledRun.of(run, "field")
        units, time = scaled.scaling, field.time / scaled.scaling.time
        if scaled.is_burgers or scaled.eps == 0:
            x = theory.centre(time, scaled.eps) + _NEAR / theory.wavenumber(scaled.eps * time)
            eta = units.height * theory.composite_eta(x, time, scaled.eps)
            return float(np.abs(runs.sample(field, units.dimensional_x(x)) - eta).max())
    return None


def _theory_note(run: Run, name: str, profiles: list[_Profile]) -> str:
    if all(profile.error is None for profile in profiles):
        return "There is no formula for this field to give an error against."
    if name == "J" or run.options["eps"] == 0:
        return "The error is against the exact solution."
    return (
        "The error is against the asymptotic composite η, which is good to O(ε²) while εt = O(1)."
    )


def _visible(profiles: list[_Profile]) -> _Window:
    """The range outside which no profile would leave the axis."""
    left, right = min(p.visible[0] for p in profiles), max(p.visible[1] for p in profiles)
    margin = 0.03 * (right - left) or 1.0
    left = max(left - margin, min(p.x[0] for p in profiles))
    return float(left), float(min(right + margin, max(p.x[-1] for p in profiles)))


def _smooth(field: Field, window: _Window) -> tuple[FloatArray, FloatArray]:
    """Points for a curve: interpolated where the grid is coarse, and thinned where it is fine."""
    x, values = _within(field, window)
    if field.levels:
        x = np.concatenate([window[:1], x, window[1:]])
        values = np.concatenate([field(x[:1]), values, field(x[-1:])])
    if 1 < len(x) < PLOTTED_POINTS // 2:
        x = np.linspace(x[0], x[-1], PLOTTED_POINTS)
        return x, np.asarray(field(x))
    kept = thin(values)
    return x[kept], values[kept]


def _magnified(profiles: Panel) -> list[Panel]:
    """The last profile on the scale of its shelf and tail, if they are too faint to see."""
    last = replace(profiles.curves[-1], colour=len(profiles.curves) - 1)
    values = np.asarray(last.y)
    peak = max(np.abs(np.asarray(curve.y)).max(initial=0) for curve in profiles.curves)
    if (
        not values.size
        or not VISIBLE * peak < (size := np.quantile(abs(values), _MOSTLY)) < _FAINT * peak
    ):
        return []
    faint = values[np.abs(values) <= 2 * size]
    limits = min(faint.min(), 0) - size / 4, max(faint.max(), 0) + size / 4
    return [replace(profiles, curves=[last], title="magnified", ylim=limits, is_detail=True)]


def _axis_labels(run: Run, name: str) -> tuple[Label, Label]:
    return (r"$\theta$", f"${name}$") if run.problem == "j" else (X, ETA)


def _time_label(run: Run, time: float) -> Label:
    return rf"$\tilde{{t}} = {time:g}$" if run.problem == "j" else Quantity("t", value=time)


def _ask_for_checkpoints(run: Run) -> str:
    return f"Make the run with -output_interval {run.times[-1] / 100 or 1:.3g}."


def _picture(run: Run, name: str, window: _Window, colours: str) -> Picture:
    times, edges = runs.spread(run.times, _MOST_FRAMES), np.linspace(*window, _PIXELS + 1)
    rows = np.full((len(times), _PIXELS), np.nan)
    for row, time in zip(rows, times, strict=True):
        x, values = _smooth(field := run.at(time, name), window)
        if len(x):
            row[:] = extremes(x, values, edges)
    # Logarithmic colours show a faint tail, but would make one block of a field that fills its box.
    sizes = np.abs(rows[np.isfinite(rows)])
    if colours == "auto":
        is_faint = np.quantile(sizes, _MOSTLY) < _FAINT * sizes.max()
        colours = "log" if is_faint and not field.levels else "linear"
    level = 10 ** np.floor(np.log10(sizes.max() / 50 or 1)) if colours == "log" else None
    centres = (edges[1:] + edges[:-1]) / 2
    return Picture(centres, np.array(times), rows, _axis_labels(run, name)[1], level)


def _frames(run: Run, name: str, times: Sequence[float], window: _Window) -> list[Panel]:
    if len(times) < 2:
        raise InputError(
            f"an animation needs two times or more, and has one. {_ask_for_checkpoints(run)}"
        )
    curves = [Curve(*_smooth(run.at(time, name), window)) for time in times]
    values = np.concatenate([np.asarray(curve.y) for curve in curves])
    margin = 0.05 * float(np.ptp(values)) or 1.0
    limits = values.min() - margin, values.max() + margin
    return [
        Panel(*_axis_labels(run, name), [curve], _time_label(run, time), xlim=window, ylim=limits)
        for time, curve in zip(times, curves, strict=True)
    ]


if __name__ == "__main__":
    run_as_script("field")
