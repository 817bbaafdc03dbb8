"""Rows of the history, at their own times, so that they never shorten a step.

A row between two steps gets a step of its own, to one side. Where every column is seen to change
smoothly through the step, Hermite's cubic through its two ends is as accurate, and much cheaper.
"""

from collections.abc import Sequence

from parkdv.adapt.domain import Domain
from parkdv.problems.base import Instant, Observer, Reading
from parkdv.runtime.arrays import ComplexArray
from parkdv.simulation.advance import GlobalSteps
from parkdv.ts.schedule import SLACK, is_before, next_multiple
from parkdv.viewer.history import History

_HERMITE = 384
"""The error of Hermite's cubic is h⁴/384 times the fourth derivative."""


class Recorder:
    """All methods are collective. Readings leave out the problem's travel, and so do the rows,
    unless the domain `is_whole`."""

    def __init__(
        self,
        interval: float,
        history: History,
        domain: Domain,
        steps: GlobalSteps,
        is_whole: bool = True,
    ) -> None:
        self._is_whole = is_whole
        self.history, self.interval, self._domain, self._steps = history, interval, domain, steps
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

    def _read(
        self, time: float, fields: Sequence[ComplexArray], rates: Sequence[ComplexArray]
    ) -> list[Reading]:
        domain, state = self._domain, self._domain.state
        with domain.grid.team.log.event("History"):
            self._observer = self._observer or domain.problem.observer(domain.grid)
            frame = domain.frame.shift(time), domain.frame.speed_at(time)
            crests = domain.polarity, domain.favoured
            return self._observer(
                Instant(time, fields, rates, *frame, state.cut, state.localized, *crests)
            )

    def readings(self) -> list[Reading]:
        """The columns at the present time, with their rates."""
        time = self._clock.time
        if self._known is None or self._known[0] != time:
            self._known = time, self._read(time, self._domain.fields, self._steps.rates())
        return self._known[1]

    def row(self) -> dict[str, float]:
        """The columns at the present time, without the time itself."""
        fields = self._domain.fields
        # Steps that overwrite their start never ask for the rates, which are dear.
        is_plain = self._steps.overwrites
        readings = self._read(self._clock.time, fields, fields) if is_plain else self.readings()
        values = self._in_laboratory(self._clock.time, [reading.value for reading in readings])
        return dict(zip(self._domain.problem.columns[1:], values, strict=True))

    def _in_laboratory(self, time: float, values: Sequence[float]) -> Sequence[float]:
        problem = self._domain.problem
        if not (self._is_whole and (travel := problem.travel(time))):
            return values
        return problem.moved(values, travel, time)

    def add_row(self) -> None:
        """Add the row for the present time, unless the history has it."""
        if is_before(self.history.last_time, self._clock.time):
            self.history.append([self._clock.time, *self.row().values()])

    def _add(self, values: Sequence[float]) -> None:
        self.history.append([self._next, *self._in_laboratory(self._next, values)])
        self._next = next_multiple(self._next, self.interval)

    def _step_to_rows(self, end: float) -> None:
        while is_before(self._next, end):
            fields = self._steps.fields_at(self._next)
            # Only the values are wanted, so anything may stand for the rates.
            self._add([reading.value for reading in self._read(self._next, fields, fields)])

    def steps_to_row(self) -> float:
        """How many steps may be taken unseen."""
        return (self._next * (1 + SLACK / 4) - self._clock.time) / self._steps.control.length

    def has_row_before(self, end: float) -> bool:
        return is_before(self._next, end)

    def add_from_part(
        self,
        rows: Sequence[Sequence[float]],
        start: float,
        first: Sequence[Reading],
        of_part: Sequence[Sequence[Reading]],
    ) -> None:
        """Add the rows within the last step, from those of a part that holds all the waves.

        `first` are the whole's readings at the `start`, and `of_part` the part's at both ends.
        The rest of the field changes slowly, and its share is interpolated.
        """
        step = self._clock.time - start
        rests = [
            [
                a._replace(value=a.value - b.value, rate=a.rate - b.rate)
                for a, b in zip(*end, strict=True)
            ]
            for end in zip((first, self.readings()), of_part, strict=True)
        ]
        for time, *values in rows:
            s = (time - start) / step
            # In other columns the rest is steady or linear, but short waves swamp its rate.
            shares = (
                _hermite(a, b, step, s) if a.is_smooth_total else a.value + s * (b.value - a.value)
                for a, b in zip(*rests, strict=True)
            )
            self._add([value + share for value, share in zip(values, shares, strict=True)])

    def before_step(self, stop: float) -> None:
        if self.has_row_before(end := self._steps.control.propose(self._clock.time, stop)[1]):
            if self._steps.overwrites:
                self._step_to_rows(end)
            else:
                self.readings()

    def after_step(self, start: float, tolerance: float) -> None:
        end = self._clock.time
        if self._known and is_before(self._next, end):
            first, step = self._known[1], end - start
            if all(reading.scale for reading in first):
                ends = list(zip(first, self.readings(), strict=True))
                is_smooth = all(_doubt(a, b, step) < tolerance * b.scale for a, b in ends)
                while is_smooth and is_before(self._next, end):
                    self._add([_hermite(a, b, step, (self._next - start) / step) for a, b in ends])
            self._step_to_rows(end)
        if not is_before(end, self._next):
            self.add_row()
            self._next = next_multiple(self._next, self.interval)


def _defect(first: Reading, last: Reading, step: float) -> float:
    """What the trapezoidal rule misses of the change: h³/12 times the third derivative."""
    return last.value - first.value - step * (first.rate + last.rate) / 2


def _doubt(first: Reading, last: Reading, step: float) -> float:
    """The cubic's error for a fast oscillation, or for one whose defect vanishes by chance."""
    return max(abs(_defect(first, last, step)) / 4, abs(step * (last.rate - first.rate)) / _HERMITE)


def _hermite(first: Reading, last: Reading, step: float, s: float) -> float:
    """The value at the fraction s of a step."""
    da, db = step * first.rate, step * last.rate
    return first.value + s * (da + s * ((db - da) / 2 + _defect(first, last, step) * (3 - 2 * s)))
