"""Rows of the history, at their own times, so that they never shorten a step.

Each column and its rate of change are measured at both ends of a step that holds a row, and
Hermite's cubic joins them.
"""

from collections.abc import Callable, Sequence

import numpy as np

from parkdv.runtime.arrays import FloatArray
from parkdv.ts.schedule import is_before, next_multiple


class Recorder:
    """`measure` gives (value, rate) for each column now. All methods are collective."""

    def __init__(
        self,
        measure: Callable[[], Sequence[tuple[float, float]]],
        append: Callable[[Sequence[float]], None],
        interval: float,
        time: float,
    ) -> None:
        self._measure, self._append, self._interval = measure, append, interval
        self._next = next_multiple(time, interval)
        self._known: tuple[float, FloatArray] | None = None

    def forget(self) -> None:
        """Call this when the solution has moved to another grid or frame."""
        self._known = None

    def _at(self, time: float) -> FloatArray:
        if self._known is None or self._known[0] != time:
            self._known = time, np.array(self._measure()).T
        return self._known[1]

    def row(self, time: float) -> list[float]:
        """The row for the present time."""
        return [time, *self._at(time)[0].tolist()]

    def before_step(self, time: float, end: float) -> None:
        if is_before(self._next, end):
            self._at(time)

    def after_step(self, end: float) -> None:
        if self._known and is_before(self._next, end):
            time, first = self._known
            times = []
            while is_before(self._next, end):
                times.append(self._next)
                self._next = next_multiple(self._next, self._interval)
            rows = _hermite(first, self._at(end), end - time, np.array(times) - time)
            for when, row in zip(times, rows.tolist(), strict=True):
                self._append([when, *row])
        if not is_before(end, self._next):
            self._append(self.row(end))
            self._next = next_multiple(self._next, self._interval)


def _hermite(first: FloatArray, last: FloatArray, step: float, offsets: FloatArray) -> FloatArray:
    s = offsets[:, None] / step
    a, b, da, db = first[0], last[0], step * first[1], step * last[1]
    defect = b - a - (da + db) / 2
    cubic = a + s * (da + s * ((db - da) / 2 + defect * (3 - 2 * s)))
    # When another crest takes over, a column jumps, and no curve joins its two ends.
    jumps = np.abs(defect) > (np.abs(da) + np.abs(db)) / 2
    return np.asarray(np.where(jumps, np.where(s < 0.5, a + s * da, b + (s - 1) * db), cubic))
