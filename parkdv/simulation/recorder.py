"""Rows of the history, at their own times, so that they never shorten a step.

Each column and its rate of change are measured at both ends of a step that holds a row, and
Hermite's cubic joins them.
"""

from parkdv.adapt.domain import Domain
from parkdv.problems.base import Instant, Observer, Reading
from parkdv.simulation.advance import GlobalSteps
from parkdv.ts.schedule import is_before, next_multiple
from parkdv.viewer.history import History


class Recorder:
    """All methods are collective."""

    def __init__(
        self, interval: float, history: History, domain: Domain, steps: GlobalSteps
    ) -> None:
        self.history, self._interval, self._domain, self._steps = history, interval, domain, steps
        self._clock = domain.clock
        self._next = next_multiple(self._clock.time, interval)
        self._known: tuple[float, list[Reading]] | None = None
        self._observer: Observer | None = None

    def forget(self) -> None:
        """Call this when the solution has moved to another grid or frame."""
        self._known = None

    def release(self) -> None:
        """Free what lives on the grid."""
        self._observer = None

    def _readings(self) -> list[Reading]:
        domain, time = self._domain, self._clock.time
        if self._known is None or self._known[0] != time:
            with domain.grid.team.log.event("History"):
                self._observer = self._observer or domain.problem.observer(domain.grid)
                cut, localized = domain.state.cut, domain.state.localized
                now = Instant(
                    domain.fields,
                    self._steps.rates(),
                    domain.shift,
                    domain.frame.speed,
                    cut,
                    localized,
                )
                self._known = time, self._observer(now)
        return self._known[1]

    def row(self) -> dict[str, float]:
        """The columns at the present time, without the time itself."""
        values = (reading.value for reading in self._readings())
        return dict(zip(self._domain.problem.columns[1:], values, strict=True))

    def add_row(self) -> None:
        """Add the row for the present time, unless the history has it."""
        if is_before(self.history.last_time, self._clock.time):
            self.history.append([self._clock.time, *self.row().values()])

    def before_step(self, stop: float) -> None:
        if is_before(self._next, self._steps.control.propose(self._clock.time, stop)[1]):
            self._readings()

    def after_step(self) -> None:
        end = self._clock.time
        if self._known and is_before(self._next, end):
            time, first = self._known
            step, ends = end - time, list(zip(first, self._readings(), strict=True))
            while is_before(self._next, end):
                s = (self._next - time) / step
                self.history.append([self._next, *(_hermite(a, b, step, s) for a, b in ends)])
                self._next = next_multiple(self._next, self._interval)
        if not is_before(end, self._next):
            self.add_row()
            self._next = next_multiple(self._next, self._interval)


def _hermite(first: Reading, last: Reading, step: float, s: float) -> float:
    """The value at the fraction s of a step."""
    a, b, da, db = first.value, last.value, step * first.rate, step * last.rate
    defect = b - a - (da + db) / 2
    # When another crest takes over, a column jumps, and no curve joins its two ends.
    if abs(defect) > (abs(da) + abs(db)) / 2:
        return a + s * da if s < 0.5 else b + (s - 1) * db
    return a + s * (da + s * ((db - da) / 2 + defect * (3 - 2 * s)))
