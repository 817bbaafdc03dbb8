"""A table as a pulse on the infinite line, which is zero beyond the table's ends."""

import math

import numpy as np

from parkdv.dm.interpolation import HALO, SlicedInterpolant
from parkdv.initial.profile import EDGE, GROSS, NEGLIGIBLE, NOTICEABLE, InitialData, interval
from parkdv.initial.shape import AT_REST, Shape, describe, white_noise
from parkdv.initial.table import BLOCK, MAX_WHOLE, MIN_ROWS, CheckedTable, Column, resolution
from parkdv.options.table import Options
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError

# As fractions of the height:
_SILENT = 1e-9  # noise below this is far under any tolerance of the grid, so it is left in
_SLIGHT = 1e-6  # a smaller change gets no warning; a run's own box also ends below this


def as_pulse(checked: CheckedTable, shape: Shape, options: Options) -> InitialData:
    """The label says only how the table is taken."""
    table, height = checked.table, checked.height
    if options.initial_cutoff:
        return _smoothed(checked, shape, options)
    if table.time is not None and (checked.has_decayed or table.periodic is False):
        return _on_the_line(checked, table.eta, options)
    if len(table.eta) > MAX_WHOLE:
        if checked.has_decayed:
            return _on_the_line(checked, table.eta, options)
        return _tapered(checked, shape, options)
    ends = max(abs(table.eta[:1][0]), abs(table.eta[-1:][0]))
    is_exact = ends <= NOTICEABLE * height and white_noise(table.eta[:]) <= _SILENT * height
    if checked.has_decayed and is_exact:
        return _on_the_line(checked, table.eta, options)
    return _smoothed(checked, shape, options)


def _on_the_line(checked: CheckedTable, eta: Column, options: Options) -> InitialData:
    """`eta` as it stands, read in slices."""
    name, start, spacing = checked.table.name, checked.start, checked.spacing
    box = options.dm_bounds or _extent(eta, start, spacing, checked.height)
    notes = _rows_in(box, checked, eta)[1]
    own = start, start + (len(eta) - 1) * spacing
    ends = abs(eta[:1][0]) * (box[0] < own[0]), abs(eta[-1:][0]) * (box[1] > own[1] + spacing)
    if max(ends) > (NOTICEABLE if checked.table.time is None else _SLIGHT) * checked.height:
        notes.append(
            f"η is taken as zero outside {interval(own)}, though {name} ends at "
            f"{max(ends) / checked.height:.0e} of its height. A longer table would be smoother."
        )
    values = SlicedInterpolant(eta, start, spacing, periodic=False)
    needed, coarse = resolution(name, eta, spacing, box, options.dm_size)
    return InitialData(values, box, needed, True, "and zero outside", notes + coarse)


def _tapered(checked: CheckedTable, shape: Shape, options: Options) -> InitialData:
    """A table that is too long to smooth has its ends brought to zero as they are read."""
    from scipy.special import erf

    eta, size = checked.table.eta, len(checked.table.eta)

    def read(rows: slice) -> FloatArray:
        row = np.arange(rows.start, rows.stop)
        depth = np.minimum(row, size - 1 - row) / (EDGE * size)
        # erf(±6) is ±1 to round-off.
        return np.asarray((eta[rows] - shape.background) * (1 + erf(12 * depth - 6)) / 2)

    data = _on_the_line(checked, Column(read, range(size)), options)
    steps = [*_background_step(shape.background), f"its outer {EDGE:.0%} is tapered to zero"]
    data.notes.append(
        f"{checked.table.name} is taken as a pulse: {'; '.join(steps)}. Any noise is left in, "
        f"which makes the run slow. From a table of at most {MAX_WHOLE:,} rows it is removed."
    )
    return data


def _smoothed(checked: CheckedTable, shape: Shape, options: Options) -> InitialData:
    """A measured pulse: less its background and its noise, and fading to zero beyond its ends."""
    # scipy is slow to import.
    from parkdv.initial.smoothing import smoothed

    table, spacing, box = checked.table, checked.spacing, options.dm_bounds
    background = 0.0 if checked.has_decayed else shape.background
    eta = table.whole(table.eta, "-initial_cutoff") - background
    height = float(np.abs(eta).max())
    if height <= NOTICEABLE * checked.height:
        raise InputError(f"η is constant throughout {table.name}, so it is no pulse. Give a wave.")
    rows, rest = range(len(eta)), shape.rest
    notes: list[str] = []
    if box:
        # A box may cut off what is no higher than the noise at the table's own ends.
        outer = np.abs(np.roll(eta, len(eta) // 20)[: len(eta) // 10 + 1]).max()
        noise = max(min(2 * outer, AT_REST * height), 5 * white_noise(eta))
        rows, notes = _rows_in(box, checked._replace(height=height), Column.of(eta), noise)
        if len(rows) < len(eta):
            eta = eta[rows.start : rows.stop]
            rest = describe(eta, height, ends_meet=False).rest
    if (options.initial_cutoff or math.inf) < (longest := 2 * math.pi / (len(eta) * spacing)):
        raise InputError(
            f"-initial_cutoff would remove even the longest wave in {table.name}, of "
            f"k = {longest:.3g}. Give a higher wavenumber."
        )
    result = smoothed(eta, rest, options.initial_cutoff and options.initial_cutoff * spacing)
    start = checked.start + (rows.start - result.rows_before) * spacing
    samples = Column.of(result.samples)
    extent = _extent(samples, start, spacing, height)
    pulse = SlicedInterpolant(samples, start, spacing, periodic=False)

    def values(x: FloatArray) -> FloatArray:
        if not box:
            return pulse(x)
        # What fades beyond one end of a given box comes in at the other, so that the ends meet.
        length = box[1] - box[0]
        first, last = (math.floor((end - box[0]) / length) for end in extent)
        return np.asarray(sum(pulse(x + image * length) for image in range(first, last + 1)))

    steps, label = _background_step(background), "and zero outside"
    if (ends := max(abs(eta[0]), abs(eta[-1])) / height) > NOTICEABLE:
        steps.append(
            f"its ends, at {ends:.0e} of its height, fade within a further "
            f"{result.fade * spacing:.2g}, and beyond that η is taken as zero"
        )
    if result.cutoff:
        label += f", without waves above k = {result.cutoff / spacing:.3g}"
        if result.change > _SLIGHT * height:
            steps.append(
                f"waves above k = {result.cutoff / spacing:.3g} are removed as noise, which changes"
                f" η by up to {result.change / height:.0e} of its height (-initial_cutoff sets k)"
            )
    elif steps and not options.initial_cutoff and shape.noise > _SLIGHT * height:
        steps.append(
            "its shortest waves are kept, which can be slow (-initial_cutoff removes them)"
        )
    if steps:
        notes.append(f"{table.name} is taken as a pulse: {'; '.join(steps)}.")
    needed, coarse = resolution(table.name, samples, spacing, box or extent, options.dm_size)
    return InitialData(values, box or extent, needed, True, label, notes + coarse)


def _background_step(background: float) -> list[str]:
    return [f"the level of its ends, {background:.3g}, is subtracted"] if background else []


def _extent(eta: Column, start: float, spacing: float, height: float) -> tuple[float, float]:
    """A box outside which the interpolant is negligible."""
    first = _first_above(eta, NEGLIGIBLE * height)
    last = _first_above(eta.part(slice(None, None, -1)), NEGLIGIBLE * height)
    # An end that has not fallen to zero rings for the length of a stencil.
    before, after = (rows - 1 if rows else -HALO for rows in (first, last))
    return start + before * spacing, start + (len(eta) - 1 - after) * spacing


def _first_above(eta: Column, level: float) -> int:
    for first in range(0, len(eta), BLOCK):
        if (above := np.abs(eta[first : first + BLOCK]) > level).any():
            return first + int(above.argmax())
    raise InputError("nothing is left of the pulse. Leave out -initial_type and -initial_cutoff.")


def _rows_in(
    box: tuple[float, float], checked: CheckedTable, eta: Column, noise: float = 0.0
) -> tuple[range, list[str]]:
    """The rows that the box holds, and a note of what it cuts off. Too much is refused."""
    start, spacing, height = checked.start, checked.spacing, checked.height
    low, high = (int(np.clip((end - start) / spacing + 0.5, 0, len(eta))) for end in box)
    # A last row that lies on the end of the box is not lost.
    high += high == len(eta) - 1 and noise > 0
    lost = max(_largest(eta.part(slice(low))), _largest(eta.part(slice(high, None))))
    message = (
        f"the box {interval(box)} cuts off {checked.table.name} where η is {lost / height:.0e} of "
        f"its height. Widen -dm_bounds to {interval((start, start + (len(eta) - 1) * spacing))}, "
        "or leave it out."
    )
    if lost > max(GROSS * height, noise) or (noise > 0 and high - low < MIN_ROWS):
        raise InputError(message)
    return range(low, high), [message] if lost > NOTICEABLE * height else []


def _largest(eta: Column) -> float:
    blocks = (eta[first : first + BLOCK] for first in range(0, len(eta), BLOCK))
    return max((float(np.abs(block).max()) for block in blocks), default=0.0)
