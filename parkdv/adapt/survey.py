"""A survey of the solution: its height, where it lies, and which wavenumbers it fills."""

import math
from dataclasses import dataclass

import numpy as np

from parkdv.adapt.settings import Levels
from parkdv.dm import features
from parkdv.dm.grid import BANDS, Grid
from parkdv.problems.wave import SolitaryWave
from parkdv.runtime.arrays import ComplexArray

_LOWEST = 1e-120
"""A field that has decayed below this counts as gone, before its squares underflow."""


@dataclass(frozen=True)
class Survey:
    height: float
    low: float
    high: float
    """The field is negligible outside [low, high]."""
    edge: float
    """Its height at the cut, relative to its height."""
    filled: float
    """The share of the grid's wavenumbers that is not negligible."""
    highest: float
    """The part of the field in the highest eighth of them, relative to its height."""


def survey(
    wave: SolitaryWave, grid: Grid, fields: list[ComplexArray], cut: float, levels: Levels
) -> Survey:
    """Collective."""
    low, high = wave.pinned or (math.inf, -math.inf)
    edge, content = 0.0, np.zeros(BANDS)
    for field in reversed(fields):
        values = grid.transform.backward(field)
        height = max(grid.largest(values), wave.least_height, _LOWEST)
        found = features.extent(grid, values, cut, levels.edge * height)
        if found.low <= found.high:
            low, high = min(low, found.low), max(high, found.high)
        edge = max(edge, found.edge / height)
        content = np.maximum(content, grid.content_above(field) / height)
    if low > high:
        low = high = cut + grid.length / 2
    filled = max(
        max(1, int(np.count_nonzero(content > levels.spectrum))) / BANDS,
        wave.least_wavenumber(levels.spectrum) / grid.highest_wavenumber,
    )
    return Survey(height, low, high, edge, filled, float(content[-BANDS // 8]))
