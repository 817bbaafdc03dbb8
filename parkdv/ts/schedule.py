"""The times at which a run records something. Two times within round-off are the same time."""

import math
from bisect import bisect_right

from parkdv.options.table import Options
from parkdv.runtime.errors import InputError

SLACK = 1e-13
MOST_ROWS = 10**6
MOST_CHECKPOINTS = 10**5
MOST_STEPS = 10**11
_NEVER = 1e300


def is_before(time: float, other: float) -> bool:
    return time < other * (1 - SLACK)


def next_multiple(time: float, interval: float) -> float:
    """The first multiple after `time`, rounded so that three times 0.1 is 0.3."""
    return float(f"{(math.floor(time * (1 + SLACK) / interval) + 1) * interval:.15g}")


def automatic_interval(end: float, step: float | None) -> float:
    """A round spacing that gives a few hundred rows, and is a whole number of fixed steps."""
    unit = step or 1.0
    wanted = (end or 1.0) / 200 / unit * (1 + SLACK)
    power = 10.0 ** math.floor(math.log10(wanted))
    count = max(digit * power for digit in (1, 2, 5) if digit * power <= wanted or digit == 1)
    return float(f"{unit * (max(count, 1) if step else count):.15g}")


class Schedule:
    """When fields are kept and rows of the history are added, up to the end."""

    def __init__(self, options: Options, start: float = 0.0) -> None:
        self.end, self.row_interval = options.end_time, options.history_interval or _NEVER
        self._times, self._interval = sorted(options.output_times), options.output_interval
        for name, interval, most, things in (
            ("history_interval", options.history_interval, MOST_ROWS, "rows"),
            ("output_interval", options.output_interval, MOST_CHECKPOINTS, "checkpoints"),
            ("ts_dt", options.ts_dt, MOST_STEPS, "steps"),
        ):
            if interval and (count := (self.end - start) / interval) > most * (1 + SLACK):
                raise InputError(
                    f"-{name} {interval:g} would make {count:.3g} {things} by t = {self.end:g}, "
                    f"and the limit is {most:g}. Use {(self.end - start) / most:.3g} or more."
                )

    def bare(self) -> "Schedule":
        """The same end, with no outputs or rows before it."""
        return Schedule(Options(ts_max_time=self.end))

    def next_output(self, time: float) -> float:
        later = self._times[bisect_right(self._times, time * (1 + SLACK)) :][:1]
        if self._interval:
            later.append(next_multiple(time, self._interval))
        first = min(later, default=self.end)
        return first if is_before(first, self.end) else self.end
