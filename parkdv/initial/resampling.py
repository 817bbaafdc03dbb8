"""A table as initial data: the interval that it covers, and whether it is a pulse or a period."""

import math
from dataclasses import replace

import numpy as np

from parkdv.initial import levels, seam
from parkdv.initial.periodic import as_period
from parkdv.initial.profile import (
    DECAYED,
    NEGLIGIBLE,
    InitialData,
    Step,
    interval,
    taken_as_periodic,
)
from parkdv.initial.pulse import as_pulse
from parkdv.initial.shape import Shape, describe, white_noise
from parkdv.initial.table import BLOCK, MIN_ROWS, SAME_ROW, CheckedTable, Communicator, Table, check
from parkdv.options.table import Options


def from_table(table: Table, options: Options, comm: Communicator | None) -> InitialData:
    """Collective on `comm`, whose ranks share the pass that checks the table."""
    if options.initial_interpolate and table.time is None:
        # scipy.interpolate is slow to import.
        from parkdv.initial.uneven import evened

        table = evened(table, options.dm_bounds)
    checked, box = check(table, comm), options.dm_bounds
    table = checked.table
    size = len(table.eta) - _repeats_first_point(checked, box)
    own = _ends(checked, size, box)
    checked = checked._replace(start=own[0], spacing=(own[1] - own[0]) / size)
    period = table.eta.part(slice(size))
    ends_meet = table.time is not None or not seam.flaw(period, checked.height)
    shape = describe(checked.outline[:size], checked.height, ends_meet)
    is_pulse, choice = _choose(checked, shape, options)
    if step := _step(checked, own, is_pulse, options):
        rest = levels.remainder_table(checked, step)
        return levels.on_step(from_table(rest, replace(options, initial_type="pulse"), comm), step)

    # A pulse that has decayed within its own box needs nothing done to its ends.
    if is_pulse and not (box == own and checked.has_decayed):
        data = as_pulse(checked, shape, options)
    else:
        data = as_period(checked, period, own, shape, options)
    label = f"{size} points of {table.name} on {interval(own)}"
    if size < len(table.eta):
        label += " (the last row repeats the first)"
    if table.time is not None:
        label += f", at its t = {table.time:g}"
    notes = list(table.notes)
    if checked.rounding > 1e-6 * checked.spacing:
        notes.append(
            f"x in {table.name} is up to {checked.rounding:.1e} off an even grid. That is taken "
            f"for rounding, and the grid for steps of {checked.spacing:.10g} from {own[0]:.10g}."
        )
    notes += data.notes + choice
    # Noise reaches four standard deviations, and beyond its ends a pulse is a guess.
    ends = np.abs(checked.outline[[0, -1]] - shape.background).max() * is_pulse
    noise, label = max(4 * shape.noise, float(ends)), f"{label}, {data.label}"
    return replace(data, localized=is_pulse, label=label, notes=notes, noise=noise)


def _step(
    checked: CheckedTable, own: tuple[float, float], is_pulse: bool, options: Options
) -> Step | None:
    """A run's field on the infinite line that has not decayed must lie at its levels."""
    kind, table, box = options.initial_type, checked.table, options.dm_bounds or own
    is_meant = kind == "step" or (not kind and table.periodic is False and _lies_level(checked))
    if not is_meant and (kind or is_pulse or table.periodic):
        return None
    return levels.of_samples(checked.outline, (max(own[0], box[0]), min(own[1], box[1])), is_meant)


def _lies_level(checked: CheckedTable) -> bool:
    ends = checked.outline[:MIN_ROWS], checked.outline[-MIN_ROWS:]
    return not checked.has_decayed and max(map(np.ptp, ends)) < DECAYED**1.5 * checked.height


def _choose(checked: CheckedTable, shape: Shape, options: Options) -> tuple[bool, list[str]]:
    """Whether the table is a pulse, and a note if the choice was close."""
    table = checked.table
    if options.initial_type:
        return options.initial_type == "pulse", []
    if table.periodic is not None:
        return not table.periodic, []
    if checked.has_decayed:
        # Coarse rounding gives a wave train, too, ends that are exactly zero.
        is_rounded = shape.noise > DECAYED * checked.height
        is_pulse = not (is_rounded and shape.repeats)
        is_close = shape.repeats or (is_rounded and not shape.is_pulse)
    elif table.time is not None:
        is_pulse, is_close = False, shape.is_pulse or shape.is_close
    else:
        is_pulse, is_close = shape.is_pulse, shape.is_close
    if not is_close:
        return is_pulse, []
    if not is_pulse:
        return False, [taken_as_periodic(table.name)]
    return True, [
        f"{table.name} is taken as a pulse, which is zero beyond its ends, but the choice was "
        "close, as it might be one period of a wave. Give -initial_type pulse or -initial_type "
        "periodic to settle it."
    ]


def _repeats_first_point(checked: CheckedTable, box: tuple[float, float] | None) -> bool:
    """Whether the last row is the first again, one period on."""
    eta, size = checked.table.eta, len(checked.table.eta)
    if checked.table.time is not None:
        return False
    # Two readings differ by up to five times their noise. Far more than that is short waves.
    noise = min(5 * white_noise(checked.outline), 0.1 * checked.span)
    if abs(eta[-1:][0] - eta[:1][0]) > max(DECAYED * checked.height, noise):
        return False
    # Equal ends do not settle it: cos x at the centres of cells has them too.
    kept, dropped = seam.at_seam(eta), seam.at_seam(eta.part(slice(-1)))
    is_plain = max(kept, dropped) > 10 * min(kept, dropped) + NEGLIGIBLE * checked.height
    if is_plain and not checked.has_decayed:
        return dropped < kept
    for count in size, size - 1:
        length = count * checked.spacing
        if box and abs(box[1] - box[0] - length) <= checked.slack(length):
            return count < size
    # The ends are flat or noisy, so x decides: a closed interval is often symmetric, and a
    # period is usually cut into an even number of steps.
    last = checked.start + (size - 1) * checked.spacing
    return size % 2 == 1 or abs(checked.start + last) < SAME_ROW * checked.spacing


def _ends(checked: CheckedTable, size: int, box: tuple[float, float] | None) -> tuple[float, float]:
    """The table's period: the box, or round numbers, if x is consistent with them."""
    length = size * checked.spacing
    ends = checked.start, checked.start + length
    if box and max(abs(box[0] - ends[0]), abs(box[1] - ends[1])) <= checked.slack(length):
        return box
    # The fit to x averages the rounding of many rows.
    error = checked.rounding * min(1.5, 8 / math.sqrt(min(size, BLOCK)))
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
