"""-initial_interpolate: a table with uneven x or missing values, moved onto evenly spaced x."""

import numpy as np
from scipy.interpolate import make_interp_spline

from parkdv.initial.profile import HEIGHTS
from parkdv.initial.table import MAX_WHOLE, MIN_ROWS, Column, Table, check
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError

# A quintic is best for smooth data. For noisy data it overshoots, and a cubic or a line is better.
_DEGREES = (5, 3, 1)


def evened(table: Table, box: tuple[float, float] | None) -> Table:
    """A spline through the rows, sampled evenly. A table that needs none comes back as it is."""
    x, eta = (table.whole(column, "-initial_interpolate") for column in (table.x, table.eta))
    try:
        return check(table, None).table
    except InputError:
        rows = _usable_rows(table, x, eta)
    missing, x, eta = len(x) - len(rows), x[rows], eta[rows]
    steps = np.diff(x)
    # Rows that fill the box, but for one more step, are a period of it.
    gap = box[1] - box[0] - (x[-1] - x[0]) if box else 0.0
    is_period = 0.1 * np.median(steps) < gap <= 2 * steps.max() and box and box[0] <= x[0] < box[1]
    if is_period:
        x, eta = np.append(x, x[-1] + gap), np.append(eta, eta[0])
    error, degree = min((_error(x, eta, degree), degree) for degree in _DEGREES)
    # As fine as the table's own finest part, though a few very short steps do not count.
    with np.errstate(over="ignore"):
        finest = np.ceil((x[-1] - x[0]) / np.quantile(steps, 0.1) / 2 - 1e-6)
    even = np.linspace(x[0], x[-1], 2 * int(min(max(finest, MIN_ROWS), MAX_WHOLE // 2 - 1)) + 1)
    spline = make_interp_spline(x, eta, degree, bc_type="periodic" if is_period else None)
    without = f", without the {missing} that lack a value," if missing else ""
    note = (
        f"the {len(rows)} rows of {table.name}{without} are interpolated to steps of "
        f"{even[1] - even[0]:.4g} by a spline of degree {degree}. The error is about "
        f"{error / np.abs(eta).max():.0e} of the height or less, for that is the change if every "
        "other row is left out."
    )
    return Table(
        table.name,
        Column.of(even),
        Column.of(spline(even)),
        lambda row: f"x = {even[row]:.6g}",
        notes=(*table.notes, note),
    )


def _usable_rows(table: Table, x: FloatArray, eta: FloatArray) -> np.ndarray:
    """The rows that have both values, in ascending order of x."""
    rows = np.flatnonzero(~(np.isnan(x) | np.isnan(eta)))
    if (huge := rows[~(np.maximum(np.abs(x[rows]), np.abs(eta[rows])) < HEIGHTS[1])]).size:
        row = int(huge[0])
        raise table.fault(row, f"x = {x[row]:g} and η = {eta[row]:g}, which is out of range.")
    if len(rows) < 2 * MIN_ROWS:
        raise InputError(
            f"{table.name} has {len(rows)} rows of x and η, too few to interpolate. "
            f"Give at least {2 * MIN_ROWS}."
        )
    if not eta[rows].any():
        raise InputError(f"η is zero throughout {table.name}. Give a wave.")
    rows = rows if x[rows[0]] <= x[rows[-1]] else rows[::-1]
    if (wrong := np.flatnonzero(np.diff(x[rows]) <= 1 / HEIGHTS[1])).size:
        before, row = rows[wrong[0]], int(rows[wrong[0] + 1])
        fault = "is repeated" if x[row] == x[before] else "is out of order"
        raise table.fault(row, f"x = {x[row]:.10g} {fault}. Give each x once, and in order.")
    return rows


def _error(x: FloatArray, eta: FloatArray, degree: int) -> float:
    """How far a spline through every other row, and both ends, is from that through all."""
    kept = np.arange(len(x)) % 2 == 0
    kept[-1] = True
    # Between the rows, this also shows where noise makes a spline overshoot.
    points = np.append(x, (x[1:] + x[:-1]) / 2)
    whole, half = (make_interp_spline(x[rows], eta[rows], degree) for rows in (slice(None), kept))
    return float(np.abs(whole(points) - half(points)).max())
