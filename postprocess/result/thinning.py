"""Fewer points for a plot, with every peak and trough kept."""

import numpy as np

from parkdv.runtime.arrays import FloatArray, IntArray

PLOTTED_POINTS = 4000  # about two points for each dot across a figure
VISIBLE = 1e-3  # a wave below this share of the peak cannot be told from the axis


def visible(x: FloatArray, y: FloatArray, levels: tuple[float, float]) -> tuple[float, float]:
    """The range of x outside which y cannot be told from its levels on the left and the right."""
    left, right = (np.abs(y - level) for level in levels)
    least = VISIBLE * max(left.max(), right.max())
    return float(x[np.argmax(left >= least)]), float(x[::-1][np.argmax(right[::-1] >= least)])


def thin(y: FloatArray, points: int = PLOTTED_POINTS) -> IntArray:
    """At most `points` ascending indices: both ends, and the least and greatest of each stretch."""
    if len(y) <= points:
        return np.arange(len(y))
    length = -(-len(y) // (points // 2 - 1))
    kept = [0, len(y) - 1]
    for start in range(0, len(y), length):
        stretch = y[start : start + length]
        present = np.flatnonzero(~np.isnan(stretch))
        if present.size:
            kept += [start + present[pick(stretch[present])] for pick in (np.argmin, np.argmax)]
    return np.unique(kept)


def extremes(x: FloatArray, y: FloatArray, edges: FloatArray) -> FloatArray:
    """In each bin of ascending x, the y that is largest in size; NaN outside the range of x."""
    values = np.asarray(np.interp((edges[1:] + edges[:-1]) / 2, x, y, left=np.nan, right=np.nan))
    starts = np.searchsorted(x, edges)
    filled = np.diff(starts) > 0
    if filled.any():
        inside = y[: starts[-1]]
        low, high = (f.reduceat(inside, starts[:-1][filled]) for f in (np.minimum, np.maximum))
        values[filled] = np.where(high >= -low, high, low)
    return values
