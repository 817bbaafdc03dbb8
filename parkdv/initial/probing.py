"""Initial data from a function of x, which is probed for its extent and its finest scale."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from parkdv.dm.interpolation import Interpolant
from parkdv.initial import levels, seam
from parkdv.initial.profile import (
    DECAYED,
    EDGE,
    GROSS,
    HEIGHTS,
    NEGLIGIBLE,
    NOTICEABLE,
    RESOLVED,
    InitialData,
    Spectrum,
    Step,
    interval,
    taken_as_periodic,
)
from parkdv.initial.shape import describe
from parkdv.options.table import Options
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

FARTHEST = 1e12  # the probes lie between 1/FARTHEST and FARTHEST from the origin
_PROBES = 2**16  # on each side of the origin, each 0.08% further out than the last
_SAMPLES = (2**14, 2**17, 2**20)  # tried in turn, until they resolve the function
_THINNING = 16  # one probe in this many is asked for again, to see whether its value is the same
_SLIGHT = 1e-5  # roughness below this level leaves an automatic grid affordable
_Function = Callable[[FloatArray], FloatArray]
_GIVE_A_BOX = "Give its period, or a box to hold it, with -dm_bounds A,B."


def from_function(
    function: Callable[[FloatArray], Any],
    label: str,
    options: Options,
    still: InitialData | None = None,
    may_have_levels: bool = True,
) -> InitialData:
    """With -dm_bounds, `function` is called only inside them. If it is zero, `still` stands in."""
    box = options.dm_bounds
    x = _probes(box)
    eta = _call(function, label, x)
    if still and not eta.any():
        return still
    if may_have_levels and (step := _step(function, label, x, eta, options, bool(still))):
        rest = levels.remainder(lambda x: _call(function, label, x), step)
        pulse = from_function(rest, label, replace(options, initial_type="pulse"), still, False)
        return levels.on_step(pulse, step)
    height = _height(eta, label, box)
    support = _support(x, eta, height * NEGLIGIBLE)

    def checked(x: FloatArray, eta: FloatArray) -> FloatArray:
        # Far from the wave, a quotient such as e^x/(1 + e^x)² overflows on its way to zero.
        if not (bad := ~np.isfinite(eta)).any():
            return eta
        if (near := x[bad & (np.abs(x - np.mean(support)) <= np.ptp(support))]).size:
            raise InputError(
                f"{label} is not a finite real number at x = {near[np.abs(near).argmin()]:.6g}. "
                "Rewrite it so that it is defined there, or give -dm_bounds that leave that out."
            )
        return np.where(bad, 0.0, eta)

    def values(x: FloatArray) -> FloatArray:
        return checked(x, _call(function, label, x))

    eta = checked(x, eta)
    notes = _dependence(values, x, eta, label)
    if not box:
        _check_decay(x, eta, height, support, label)
    if not HEIGHTS[0] < height < HEIGHTS[1]:
        raise InputError(f"{label} reaches {height:g}, which is out of range. Change the units.")
    localized, misfits = _fit(x, eta, box, label, options) if box else (True, [])
    spectrum, is_smooth = _spectrum(values, support)
    data: _Function = values
    # The seam can make even smooth data need a fine grid. A given grid takes the data as it is.
    finest = spectrum.spacing(RESOLVED) if spectrum and is_smooth else 0.0
    may_join = box and not options.dm_size and {*box} & {*support}
    if box and may_join and (joined := _joined(values, box, 4 * finest)):
        data, spacing, change = joined
        rough = []
        if change > NOTICEABLE * height:
            flaw = misfits.pop() if misfits else f"{label} has a corner where the box's ends meet."
            rough = [f"{flaw} {seam.joined_note(change / height)}"]
    else:
        spacing, rough = _resolve(spectrum, is_smooth, support, label, options)
    notes += misfits + rough
    if options.initial_type:
        localized = options.initial_type != "periodic"
    elif box and not localized and _may_be_a_pulse(values, box, height):
        notes.append(taken_as_periodic(label))
    return InitialData(data, box or support, spacing, localized, label, notes)


def _step(
    function: _Function,
    label: str,
    x: FloatArray,
    eta: FloatArray,
    options: Options,
    is_driven: bool,
) -> Step | None:
    box, is_meant = options.dm_bounds, options.initial_type == "step"
    if options.initial_type and not is_meant:
        return None
    if not box:
        # A constant is a problem only if something drives it.
        return levels.of_probes(x, eta) if is_driven or (eta != eta[0]).any() else None
    if not (is_meant or abs(eta[-1] - eta[0]) > seam.NEARLY_MEET * np.ptp(eta)):
        return None
    samples = _call(function, label, np.linspace(*box, _SAMPLES[0]))
    return levels.of_samples(samples, box, is_meant) if np.isfinite(samples).all() else None


def _midpoints(box: tuple[float, float], count: int) -> FloatArray:
    return box[0] + (np.arange(count) + 0.5) * ((box[1] - box[0]) / count)


def _may_be_a_pulse(values: _Function, box: tuple[float, float], height: float) -> bool:
    samples = values(_midpoints(box, _SAMPLES[0]))
    shape = describe(samples, height, ends_meet=not seam.flaw(samples, height))
    return shape.is_pulse or shape.is_close


def _joined(
    values: _Function, box: tuple[float, float], least_spacing: float
) -> tuple[_Function, float, float] | None:
    """The function with its ends joined, its spacing, and the change; None if that is no cure."""
    length = box[1] - box[0]
    for count in _SAMPLES:
        x = _midpoints(box, count)
        samples = values(x)
        modes = seam.own_modes(samples)
        if (spacing := length / (2 * modes + 2)) < least_spacing:
            break
        if modes < count / 8 and samples.any():
            smooth, change = seam.truncated(samples, modes)
            if change > seam.NEARLY_MEET * np.ptp(samples):
                break
            return Interpolant(smooth, x[0], length / count), spacing, change
    return None


@lru_cache(maxsize=2)  # a sweep asks for the same ones in every run
def _probes(box: tuple[float, float] | None) -> FloatArray:
    if box is None:
        outward = np.geomspace(1 / FARTHEST, FARTHEST, _PROBES)
        x = np.concatenate([-outward[::-1], [0.0], outward])
    else:
        x = _probes(None)
        x = np.union1d(x[(x > box[0]) & (x < box[1])], np.linspace(*box, _PROBES + 1))
    x.flags.writeable = False
    return x


def _call(function: Callable[[FloatArray], Any], label: str, x: FloatArray) -> FloatArray:
    """The function's values, with NaN where they are not real."""
    try:
        with np.errstate(all="ignore"):
            eta = np.asarray(function(x.copy()))
    except Exception as error:
        raise InputError(
            f"{label} raised {type(error).__name__} ({quoted(error, 200)}) for x in "
            f"{interval((x.min(), x.max()))}. It must take a numpy array; if it is defined on an "
            "interval only, give that as -dm_bounds."
        ) from error
    if eta.dtype.kind not in "biufc" or eta.shape not in (x.shape, ()):
        raise InputError(
            f"{label} returned {eta.dtype} values of shape {eta.shape} for {x.size} points. "
            "It must return one number for each x."
        )
    if eta.dtype.kind == "c":
        rounding = NEGLIGIBLE * np.abs(eta[np.isfinite(eta)]).max(initial=1e-300)
        eta = np.where(np.abs(eta.imag) <= rounding, eta.real, np.nan)
    return np.broadcast_to(eta, x.shape).astype(np.float64)


def _height(eta: FloatArray, label: str, box: tuple[float, float] | None) -> float:
    height = float(np.abs(eta).max(initial=0.0, where=np.isfinite(eta)))
    if height > 0:
        return height
    if not np.isfinite(eta).all():
        raise InputError(f"{label} is complex, infinite or undefined. Give a real function of x.")
    where = f"all over {interval(box)}" if box else "wherever it was probed"
    raise InputError(f"{label} is zero {where}. Give a wave, and -dm_bounds close around it.")


def _support(x: FloatArray, eta: FloatArray, level: float) -> tuple[float, float]:
    """From the last probe below `level` on the left to the first on the right."""
    above = np.isfinite(eta) & (np.abs(eta) > level)
    first, last = int(above.argmax()), len(x) - 1 - int(above[::-1].argmax())
    return float(x[max(first - 1, 0)]), float(x[min(last + 1, len(x) - 1)])


def _dependence(
    values: Callable[[FloatArray], FloatArray], x: FloatArray, eta: FloatArray, label: str
) -> list[str]:
    """A note if the value at a point depends on the others, for a grid is filled in pieces."""
    height = np.abs(eta).max()
    flank = int(np.argmax(np.abs(eta) > height / 2))
    cut = flank if _THINNING < flank < len(x) - _THINNING else len(x) // 3
    pieces = slice(0, cut, _THINNING), slice(cut, None, _THINNING)
    if max(np.abs(values(x[piece]) - eta[piece]).max() for piece in pieces) <= NOTICEABLE * height:
        return []
    if (eta == np.rint(eta)).all():
        raise InputError(
            f"{label} returns whole numbers for some arrays of x and not for others. With "
            "numpy.vectorize the first value sets the type: return 0.0, not 0."
        )
    return [
        f"{label} gives other values for the same x when the array changes, and it is called on "
        "pieces of the grid. The data then depends on the grid and the ranks. Use no x.mean(), "
        "len(x), max() or random numbers in it, or give a table."
    ]


def _check_decay(
    x: FloatArray, eta: FloatArray, height: float, support: tuple[float, float], label: str
) -> None:
    half_way = _support(x, eta, height * NEGLIGIBLE**0.5)
    if max(map(abs, half_way)) >= FARTHEST:
        raise InputError(
            f"{label} does not decay to zero on both sides, nor to two levels. {_GIVE_A_BOX}"
        )
    # Exponential decay needs twice the room for twice the digits, and a power needs far more.
    if support[1] - support[0] > 4 * (half_way[1] - half_way[0]):
        raise InputError(f"{label} decays too slowly for parkdv to choose a box. {_GIVE_A_BOX}")


def _fit(
    x: FloatArray, eta: FloatArray, box: tuple[float, float], label: str, options: Options
) -> tuple[bool, list[str]]:
    """Whether the data is localized in the box, and notes on how its ends meet."""
    margin, height = EDGE * (box[1] - box[0]), np.abs(eta).max()
    edges = np.abs(eta[(x <= box[0] + margin) | (x >= box[1] - margin)])
    localized = bool(edges.max() <= DECAYED * height)
    jump = abs(eta[-1] - eta[0])
    message = (
        f"{label} jumps across the periodic boundary, from {eta[-1]:.6g} at x = {box[1]:.10g} to "
        f"{eta[0]:.6g} at x = {box[0]:.10g}. Give -dm_bounds that span a whole number of periods, "
        "or in which it decays at both ends."
    )
    if jump > max(seam.NEARLY_MEET * np.ptp(eta), NOTICEABLE * height) and not options.initial_type:
        raise InputError(message)
    if jump > NOTICEABLE * height:
        return localized, [message]
    if localized and abs(eta[0]) > NOTICEABLE * height:
        return True, [
            f"the box cuts {label} off at {abs(eta[0]) / height:.0e} of its height. "
            "Widen -dm_bounds, or leave it out."
        ]
    return localized, []


def _spectrum(
    values: Callable[[FloatArray], FloatArray], support: tuple[float, float]
) -> tuple[Spectrum | None, bool]:
    """The spectrum, or None if the data is rough, and whether it is smooth to round-off."""
    length, spectrum = support[1] - support[0], None
    for count in _SAMPLES:
        # The irrational shift keeps a wave from vanishing at every sample.
        samples = values(support[0] + (np.arange(count) + 0.5**0.5) * (length / count))
        if samples.any():
            spectrum = Spectrum(samples, length)
            if spectrum.spacing(RESOLVED) > 4 * length / count:
                return spectrum, True
    # Where a jump or a corner shows, each further digit takes ten times the points.
    if spectrum and spectrum.spacing(_SLIGHT) > max(
        spectrum.spacing(GROSS) / 8, 4 * length / count
    ):
        return spectrum, False
    return None, False


def _resolve(
    spectrum: Spectrum | None,
    smooth: bool,
    support: tuple[float, float],
    label: str,
    options: Options,
) -> tuple[float, list[str]]:
    """A spacing for the data, and notes if it is not smooth or the given grid is too coarse."""
    box = options.dm_bounds or support
    given = (box[1] - box[0]) / options.dm_size if options.dm_size else None
    if spectrum and smooth:
        return spectrum.spacing(RESOLVED), spectrum.aliasing(given)
    flaw = f"{label} has a jump or a corner"
    if options.dm_bounds:
        flaw += " (perhaps where the ends of the periodic box meet)"
    if spectrum:
        note = f"{flaw}. It is slight, but limits the accuracy."
        return spectrum.spacing(_SLIGHT), [*spectrum.aliasing(given), note]
    flaw += f", or more detail than {_SAMPLES[-1]:,} points resolve"
    if given is None:
        wider = "widen -dm_bounds, " if options.dm_bounds else ""
        raise InputError(
            f"{flaw}, so parkdv cannot choose a grid. Smooth it (with tanh, say), {wider}or fix "
            "the grid with -dm_size."
        )
    return given, [f"{flaw}. If it is not smooth, expect ripples at the grid's scale."]
