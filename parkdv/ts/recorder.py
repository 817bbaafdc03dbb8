"""Rows of the history, at their own times, so that they never shorten a step.

Each column and its rate of change are measured at both ends of a step that holds a row, and
Hermite's cubic joins them.
"""

from collections.abc import Callable, Sequence

from parkdv.ts.schedule import is_before, next_multiple

Sample = tuple[float, float]
"""A value and its rate of change."""


class Recorder:
    """`measure` samples each column now. All methods are collective."""

    def __init__(
        self,
        measure: Callable[[], Sequence[Sample]],
        append: Callable[[Sequence[float]], None],
        interval: float,
        time: float,
    ) -> None:
        self._measure, self._append, self._interval = measure, append, interval
        self._next = next_multiple(time, interval)
        self._known: tuple[float, Sequence[Sample]] | None = None

    def forget(self) -> None:
        """Call this when the solution has moved to another grid or frame."""
        self._known = None

    def _at(self, time: float) -> Sequence[Sample]:
        if self._known is None or self._known[0] != time:
            self._known = time, self._measure()
        return self._known[1]

    def row(self, time: float) -> list[float]:
        """The row for the present time."""
        return [time, *(value for value, _ in self._at(time))]

    def before_step(self, time: float, end: float) -> None:
        if is_before(self._next, end):
            self._at(time)

    def after_step(self, end: float) -> None:
        if self._known and is_before(self._next, end):
            time, first = self._known
            step, ends = end - time, list(zip(first, self._at(end), strict=True))
            while is_before(self._next, end):
                s = (self._next - time) / step
                self._append([self._next, *(_hermite(a, b, step, s) for a, b in ends)])
                self._next = next_multiple(self._next, self._interval)
        if not is_before(end, self._next):
            self._append(self.row(end))
            self._next = next_multiple(self._next, self._interval)


def _hermite(first: Sample, last: Sample, step: float, s: float) -> float:
    """The value at the fraction s of a step."""
    a, b, da, db = first[0], last[0], step * first[1], step * last[1]
    defect = b - a - (da + db) / 2
    # When another crest takes over, a column jumps, and no curve joins its two ends.
    if abs(defect) > (abs(da) + abs(db)) / 2:
        return a + s * da if s < 0.5 else b + (s - 1) * db
    return a + s * (da + s * ((db - da) / 2 + defect * (3 - 2 * s)))
