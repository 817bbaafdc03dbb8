"""A table as one period of a wave, on a box that holds a whole number of them."""

from collections.abc import Callable

import numpy as np

from parkdv.dm.interpolation import Interpolant, SlicedInterpolant
from parkdv.initial import seam
from parkdv.initial.profile import InitialData
from parkdv.initial.shape import Shape
from parkdv.initial.table import BLOCK, MAX_WHOLE, CheckedTable, Column, resolution
from parkdv.options.table import Options
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError


def as_period(
    checked: CheckedTable, eta: Column, own: tuple[float, float], shape: Shape, options: Options
) -> InitialData:
    """`eta` is one period, which spans `own`. The label says only how the table is taken."""
    name, box, size = checked.table.name, options.dm_bounds or own, len(eta)
    copies = 1 if box == own else _copies_in(box, checked, own[1] - own[0])
    spacing, label = (box[1] - box[0]) / copies / size, "as one period"
    notes = _seam_notes(checked, eta, options)
    may_be_a_pulse = not shape.repeats and (shape.has_plateau or shape.is_close or bool(notes))
    if options.initial_cutoff:
        modes = int(min(options.initial_cutoff * size * spacing / (2 * np.pi) + 1e-9, size))
        smooth, change = seam.truncated(checked.table.whole(eta, "-initial_cutoff"), modes)
        if np.abs(smooth).max() < 1e-3 * checked.height:
            raise InputError(f"-initial_cutoff leaves next to nothing of {name}. Raise it.")
        eta = Column.of(smooth)
        label += f", without waves above k = {options.initial_cutoff:g}"
        label += f" (a change of {change / checked.height:.0e} of its height)"
    elif notes and size <= MAX_WHOLE and not options.dm_size:
        samples = eta[:]
        smooth, change = seam.truncated(samples, modes := seam.own_modes(samples))
        if modes < size / 4 and change <= seam.NEARLY_MEET * checked.span:
            eta = Column.of(smooth)
            notes[0] += f" {seam.joined_note(change / checked.height)}"
    if copies > 1:
        label += f", {copies} times over"
        if may_be_a_pulse and not options.initial_type:
            notes.append(
                f"{name} is taken as periodic, so the box holds {copies} copies of it. For a "
                "single pulse give -initial_type pulse; if the copies are meant, give "
                "-initial_type periodic."
            )
    values: Callable[[FloatArray], FloatArray]
    # The whole transform is exact up to the Nyquist mode, but only a small table affords it.
    if size <= BLOCK:
        values = Interpolant(eta[:], own[0], spacing)
    else:
        values = SlicedInterpolant(eta, own[0], spacing)
    needed, coarse = resolution(name, eta, spacing, box, options.dm_size)
    return InitialData(values, box, needed, False, label, notes + coarse)


def _copies_in(box: tuple[float, float], checked: CheckedTable, period: float) -> int:
    """How many periods the box holds, which must be a whole number to within rounding."""
    length = box[1] - box[0]
    count = max(float(np.rint(length / period)), 1.0)
    if abs(length / count - period) > checked.slack(period):
        why = "is taken as" if checked.has_decayed else "does not decay to zero at its ends, so is"
        raise InputError(
            f"{checked.table.name} {why} periodic, with period {period:.10g}; but the box is "
            f"{length:.10g} long. Leave -dm_bounds out, span a whole number of periods, or give "
            "-initial_type pulse."
        )
    return int(count)


def _seam_notes(checked: CheckedTable, eta: Column, options: Options) -> list[str]:
    """A note if the ends do not meet smoothly. A plain jump is refused, unless the user insists."""
    jump, table = seam.flaw(eta, checked.height), checked.table
    if table.time is not None or not jump:
        return []
    around = np.concatenate([eta[-2:], eta[:2]])
    last, first = (table.place(eta.rows[index]) for index in (-1, 0))
    message = (
        f"{table.name} has a jump or a corner at the periodic boundary, between "
        f"η = {around[1]:.6g} ({last}) and {around[2]:.6g} ({first}). Give a whole number of "
        "periods, or -initial_type pulse if it is zero beyond its ends."
    )
    # A coarsely sampled crest on the boundary is rough too, but only a jump bends both ways.
    down, up = sorted(np.diff(around, 2).tolist())
    is_a_jump = min(up, -down) > max(up, -down) / 3
    if is_a_jump and jump > seam.NEARLY_MEET * checked.span and not options.initial_type:
        raise InputError(f"{message} With -initial_type periodic it is taken as it stands.")
    return [message]
