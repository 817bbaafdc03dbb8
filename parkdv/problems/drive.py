"""What acts on still water, f + εR(0, x, t): where it lies, how fine it is, and how strong."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parkdv.initial import InitialData
from parkdv.initial.probing import from_function
from parkdv.initial.profile import NOTICEABLE
from parkdv.options.table import Options
from parkdv.problems.formula import Formula
from parkdv.problems.terms import Equation
from parkdv.problems.wave import SolitaryWave
from parkdv.runtime.arrays import FloatArray

_TIMES, _POINTS = 256, 2048
"""The first look at a drive, which finds when it acts, takes so many times and places."""
_SNAPSHOTS = 12
"""The times, among those, at which it is probed as closely as initial data is."""
_DECADES = 9
"""With no box to look in, the places lie within so many powers of ten of |x| = 1."""
_SAMPLES = 2**12
_GOLDEN = (math.sqrt(5) - 1) / 2
"""Its multiples never line up with a period."""


class Drive(NamedTuple):
    still: InitialData
    """η = 0, with the box and the spacing that the drive needs."""
    places: list[float]
    """Values of x at which it is strongest."""
    height: float
    """Of the waves that it makes, roughly."""


def is_uniform(drive: Formula, end: float) -> bool:
    """Whether it acts, and does so alike at every x."""
    return "x" not in drive.variables and bool(np.any(drive(_times(end))))


def _times(end: float) -> FloatArray:
    return np.concatenate([[0], (np.arange(_TIMES) + _GOLDEN) * (end / _TIMES), [end]])


def probed(
    drive: Formula, options: Options, equation: Equation, wave: SolitaryWave
) -> Drive | None:
    """None if it is zero, or if it is uniform and there is no box."""
    box, end = options.dm_bounds, options.end_time
    times = _times(end) if "t" in drive.variables else np.zeros(1)
    outward = np.geomspace(10.0**-_DECADES, 10.0**_DECADES, _POINTS // 2)
    x = np.concatenate([-outward[::-1], outward])
    if box:
        x = np.union1d(x[(box[0] < x) & (x < box[1])], np.linspace(*box, _POINTS))
    elif "x" not in drive.variables:
        return None
    values = np.array([np.broadcast_to(drive(time, x), x.shape) for time in times])
    values = np.nan_to_num(values, posinf=0, neginf=0)  # the closer look tells of those
    sizes = np.abs(values).max(axis=1)
    if "x" not in drive.variables and not sizes.any():
        return None
    # A narrow drive may lie between these places, and then any time will do.
    (active,) = np.nonzero(sizes >= NOTICEABLE * sizes.max())
    spread = np.linspace(0, len(active) - 1, _SNAPSHOTS).round().astype(int)
    chosen = np.union1d(active[spread], [sizes.argmax()])

    def outline(x: FloatArray) -> FloatArray:
        """It has the extent and the fineness of the drive at all those times."""
        return sum((1 + n * _GOLDEN % 1) * drive(times[n], x) + 0 * x for n in chosen)  # type: ignore[return-value]

    kind = "periodic" if options.initial_type == "periodic" and box else None
    nothing = InitialData(np.zeros_like, (0, 0), 0, True, "")
    name = "the forcing" if options.forcing is not None else "the source at η = 0"
    found = from_function(outline, name, replace(options, initial_type=kind), nothing, False)
    if found is nothing:
        return None
    notes = [note for note in found.notes if "taken as periodic" not in note]
    still = replace(found, values=np.zeros_like, label="η = 0", notes=notes)
    x_fine = np.linspace(*found.bounds, _SAMPLES, endpoint=False)
    strongest = np.nan_to_num(drive(times[sizes.argmax()], x_fine) + 0 * x_fine)
    height = _response(strongest, x_fine[1] - x_fine[0], end, equation, wave)
    if len(times) > 1 and sizes.any():
        # A drive that oscillates, or is brief, builds up less.
        height = min(height, np.abs(np.cumsum(values, axis=0)).max() * end / _TIMES)
    places = np.union1d(
        x[np.abs(values[chosen]).argmax(axis=1)], x_fine[np.abs(strongest).argmax()]
    )
    return Drive(still, places.tolist(), float(height))


def _response(
    values: FloatArray, spacing: float, end: float, equation: Equation, wave: SolitaryWave
) -> float:
    """Each mode builds up until it drifts out of step, or until the nonlinearity carries it off."""
    kappa = 2 * np.pi * np.fft.rfftfreq(len(values), spacing)
    sizes = np.abs(np.fft.rfft(values, norm="forward"))
    rates = np.abs(equation.linear(kappa) - 1j * kappa * equation.advection.speed(0.0, 0.0))
    height = float(sizes @ (end / (1 + end * rates)))
    width = np.abs(values).sum() * spacing / (np.abs(values).max() or 1)
    while wave.carrying_speed(height) * height > np.abs(values).max() * width:
        height /= 2
    return height
