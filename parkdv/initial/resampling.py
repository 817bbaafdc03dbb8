"""A checked table as initial data: its period, its ends, and its interpolant on the box."""

import math
from collections.abc import Callable

import numpy as np

from parkdv.dm.interpolation import HALO, Interpolant, SlicedInterpolant
from parkdv.initial.profile import (
    DECAYED,
    GROSS,
    NEGLIGIBLE,
    NOTICEABLE,
    RESOLVED,
    InitialData,
    Spectrum,
    interval,
    taken_as_periodic,
)
from parkdv.initial.table import BLOCK, Column, Survey
from parkdv.options.table import Options
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError

_Function = Callable[[FloatArray], FloatArray]
_ORDER = 6  # of the differences that measure smoothness; a jump of 1 makes them reach 10


def from_table(found: Survey, options: Options) -> InitialData:
    """A table is periodic, unless it is localized and the box is not its own."""
    table, box, localized = found.table, options.dm_bounds, found.localized
    size = len(table.eta) - _repeats_first_point(found, box)
    start, end = _ends(found, size, box)
    spacing, eta = (end - start) / size, table.eta.part(slice(size))
    label = f"{size} points of {table.name} on {interval((start, end))}"
    if table.time is not None:
        label += f", at its t = {table.time:g}"
    notes = []
    if found.rounding > 1e-6 * spacing:
        notes.append(
            f"x in {table.name} is up to {found.rounding:.1e} off an even grid. That is taken for "
            f"rounding, and the grid for steps of {spacing:.10g} from {start:.10g}."
        )

    values: _Function
    if box == (start, end) or not localized:
        if box and box != (start, end):
            spacing = _period_in(box, found, end - start) / size
        notes += _seam_notes(found, eta)
        # The whole transform is exact up to the Nyquist mode, but only a small table affords it.
        if size <= BLOCK:
            values = Interpolant(eta[:], start, spacing)
        else:
            values = SlicedInterpolant(eta, start, spacing)
        bounds, label = box or (start, end), f"{label}, as one period"
    else:
        # A repeated end point is data like any other once the table is not periodic.
        values = SlicedInterpolant(table.eta, start, spacing, periodic=False)
        bounds = box or _extent(table.eta, start, spacing, found.height)
        label += ", and zero outside"
        notes += _cut_notes(found, start, spacing, bounds)

    given = (bounds[1] - bounds[0]) / options.dm_size if options.dm_size else None
    if size <= 16 * BLOCK:
        spectrum = Spectrum(eta[:], size * spacing)
        notes += spectrum.aliasing(given)
        spacing = max(spacing, spectrum.spacing(RESOLVED))
    elif given and given > 1.001 * spacing:
        notes.append(
            f"the grid is coarser than {table.name}, and would misread any waves that are too "
            "short for it. Raise -dm_size if the table has such waves."
        )
    return InitialData(values, bounds, spacing, localized, label, notes)


def _roughness(values: FloatArray) -> float:
    """The size of the jump that would make `values` as rough as they are."""
    return float(np.abs(np.diff(values, _ORDER)).max()) / 10


def _seam(eta: Column) -> float:
    return _roughness(np.concatenate([eta[-_ORDER:], eta[:_ORDER]]))


def _slack(found: Survey, length: float) -> float:
    """How far two lengths or places may differ and be meant as the same."""
    ends = abs(found.start) + abs(found.start + length)
    # A period may be typed to six digits. Localized data fits any box, and is never stretched.
    typed = ends * (1e-15 if found.localized else 1e-5)
    return min(2 * found.rounding + typed, 0.3 * found.spacing)


def _repeats_first_point(found: Survey, box: tuple[float, float] | None) -> bool:
    """Whether the last row is the first again, one period on."""
    eta, size = found.table.eta, len(found.table.eta)
    if found.table.time is not None or abs(eta[-1:][0] - eta[:1][0]) > DECAYED * found.height:
        return False
    # Equal ends do not settle it: cos x at the centres of cells has them too.
    kept, dropped = _seam(eta), _seam(eta.part(slice(-1)))
    if (
        not found.localized
        and max(kept, dropped) > 10 * min(kept, dropped) + NEGLIGIBLE * found.height
    ):
        return dropped < kept
    for count in size, size - 1:
        length = count * found.spacing
        if box and abs(box[1] - box[0] - length) <= _slack(found, length):
            return count < size
    # The ends are flat or noisy, so x decides: a closed interval is often symmetric, and a
    # period is usually cut into an even number of steps.
    last = found.start + (size - 1) * found.spacing
    return size % 2 == 1 or abs(found.start + last) < 0.3 * found.spacing


def _ends(found: Survey, size: int, box: tuple[float, float] | None) -> tuple[float, float]:
    """The table's period: the box, or round numbers, if x is consistent with them."""
    length = size * found.spacing
    ends = found.start, found.start + length
    if box and max(abs(box[0] - ends[0]), abs(box[1] - ends[1])) <= _slack(found, length):
        return box
    # The fit to x averages the rounding of many rows.
    error = found.rounding * min(1.5, 8 / math.sqrt(min(size, BLOCK)))
    error += 4 * math.ulp(max(map(abs, ends)))
    return _round_number(ends[0], error), _round_number(ends[1], error)


def _round_number(value: float, error: float) -> float:
    """The shortest decimal, or multiple of π, that is within `error` of `value`."""
    if abs(value) <= error:
        return 0.0
    for digits in range(1, 5):
        for unit in 1.0, math.pi:
            candidate = float(f"{value / unit:.{digits}g}") * unit
            if abs(candidate - value) <= error:
                return candidate
    return value


def _period_in(box: tuple[float, float], found: Survey, period: float) -> float:
    """The period, adjusted by no more than rounding to go evenly into the box."""
    length = box[1] - box[0]
    count = max(float(np.rint(length / period)), 1.0)
    if abs(length / count - period) > _slack(found, period):
        raise InputError(
            f"{found.table.name} does not decay to zero at its ends, so it is periodic, with "
            f"period {period:.10g}; but the box is {length:.10g} long. Leave -dm_bounds out, or "
            "span a whole number of periods."
        )
    return length / count


def _seam_notes(found: Survey, eta: Column) -> list[str]:
    jump, table = _seam(eta), found.table
    nearby = max(_roughness(eta[: 3 * _ORDER]), _roughness(eta[-3 * _ORDER :]))
    if table.time is not None or jump <= max(4 * nearby, NOTICEABLE * found.height):
        return []
    around = np.concatenate([eta[-2:], eta[:2]])
    last, first = (table.place(eta.rows[index]) for index in (-1, 0))
    message = (
        f"{table.name} has a jump or a corner at the periodic boundary, between "
        f"η = {around[1]:.6g} ({last}) and {around[2]:.6g} ({first}). Give a whole number of "
        "periods, or data that decays to zero at both ends."
    )
    # A coarsely sampled crest on the boundary is rough too, but only a jump bends both ways.
    down, up = sorted(np.diff(around, 2).tolist())
    if jump > GROSS * found.span and min(up, -down) > max(up, -down) / 3:
        raise InputError(message)
    return [message] if found.localized else [message, taken_as_periodic(table.name)]


def _extent(eta: Column, start: float, spacing: float, height: float) -> tuple[float, float]:
    """A box outside which the interpolant is negligible."""
    first = _first_above(eta, NEGLIGIBLE * height)
    last = _first_above(eta.part(slice(None, None, -1)), NEGLIGIBLE * height)
    # An end that has not fallen to zero rings for the length of a stencil.
    before, after = (rows - 1 if rows else -HALO for rows in (first, last))
    return start + before * spacing, start + (len(eta) - 1 - after) * spacing


def _first_above(eta: Column, level: float) -> int:
    blocks = (
        (first, np.abs(eta[first : first + BLOCK]) > level) for first in range(0, len(eta), BLOCK)
    )
    return next(first + int(above.argmax()) for first, above in blocks if above.any())


def _cut_notes(found: Survey, start: float, spacing: float, box: tuple[float, float]) -> list[str]:
    """What is lost where the box is shorter than the table, and what is made up where longer."""
    name, eta = found.table.name, found.table.eta
    own = start, start + (len(eta) - 1) * spacing
    low, high = (int(np.clip((end - start) / spacing + 0.5, 0, len(eta))) for end in box)
    lost = max(_largest(eta.part(slice(low))), _largest(eta.part(slice(high, None))))
    message = (
        f"the box {interval(box)} cuts off {name} where η is {lost / found.height:.0e} of its "
        f"height. Widen -dm_bounds to {interval(own)}, or leave it out."
    )
    if lost > GROSS * found.height:
        raise InputError(message)
    notes = [message] if lost > NOTICEABLE * found.height else []
    ends = abs(eta[:1][0]) * (box[0] < own[0]), abs(eta[-1:][0]) * (box[1] > own[1] + spacing)
    # A run's own box ends where its field is below its tolerance.
    if max(ends) > (NOTICEABLE if found.table.time is None else 1e-6) * found.height:
        notes.append(
            f"η is taken as zero outside {interval(own)}, though {name} ends at "
            f"{max(ends) / found.height:.0e} of its height. A longer table would be smoother."
        )
    return notes


def _largest(eta: Column) -> float:
    blocks = (eta[first : first + BLOCK] for first in range(0, len(eta), BLOCK))
    return max((float(np.abs(block).max()) for block in blocks), default=0.0)
