"""The identity of each soliton from one checkpoint to the next, and the time of its birth.

A collision changes no κ, and a weak perturbation keeps the κ of solitons that overlap in their
order. So solitons are matched by that order, unless one that stands alone has kept its place while
its κ has passed another's. One that is born or lost is matched with κ = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from parkdv.runtime.arrays import FloatArray, IntArray

COLUMNS = "kappa", "error", "height", "speed", "position", "spread", "outgoing"

_SPREADS = 4.0
"""A soliton may be this many of its spreads from where its speed would have taken it."""
_COMPACT = 1.5
"""κ times the spread is 0.91 for a soliton alone. Above this, it is part of something wider."""
_FAINT = 0.2
"""Below this share of the largest κ, a state that has just been born would pass for compact."""
_DRIFTS = 10.0
"""To stay compact and in place outweighs a change in κ of this many times the largest that the
order of the κ shows. So where no κ changes, as in a collision, the order alone decides."""


@dataclass(frozen=True)
class Solitons:
    """Those of one time, from the largest κ down. `columns` has an array for each of COLUMNS.

    Long waves have travelled the distance `carried`, and have the speed `speed`.
    """

    time: float
    columns: dict[str, FloatArray]
    carried: float
    speed: float

    def __len__(self) -> int:
        return len(self.columns["kappa"])

    def move(self, which: IntArray | slice, distances: FloatArray) -> None:
        for name in "position", "outgoing":
            self.columns[name][which] += distances


@dataclass(frozen=True)
class Track:
    """One soliton, with its `columns` at all the times. They are NaN when it does not exist."""

    number: int
    times: FloatArray
    columns: dict[str, FloatArray]

    @property
    def rows(self) -> IntArray:
        """The times at which it exists."""
        return np.flatnonzero(np.isfinite(self.columns["kappa"]))

    @property
    def birth(self) -> tuple[float, float, float] | None:
        """An estimate of the time, then the times before and after. None if it was there at first.

        κ passes smoothly through zero, so the estimate follows it back from its first values. It is
        NaN if they are too few, or lead elsewhere.
        """
        if not (first := self.rows[0]):
            return None
        before, after = self.times[first - 1 : first + 1].tolist()
        t, kappa = self.times[self.rows[:3]], self.columns["kappa"][self.rows[:3]]
        roots = np.polynomial.Polynomial.fit(t, kappa, len(t) - 1).roots() if len(t) > 1 else t[:0]
        earliest = before - (after - before) / 2  # allows for the error of extrapolating
        roots = roots.real[(roots.imag == 0) & (roots.real > earliest) & (roots.real < after)]
        estimate = max(float(roots.max()), before) if roots.size else np.nan
        return estimate, before, after


def follow(
    frames: Sequence[Solitons], box: Sequence[float] | None
) -> tuple[list[Track], list[IntArray]]:
    """The tracks, and at each time the solitons' numbers, which start from 1 in order of birth.

    In a periodic `box`, a track begins inside it, and its positions go on past its ends.
    """
    period = box[1] - box[0] if box else 0.0
    if box:
        for frame in frames:
            frame.move(slice(None), -period * ((frame.columns["position"] - box[0]) // period))
    numbers, count = [np.arange(1, len(frames[0]) + 1)], len(frames[0])
    for old, new in pairwise(frames):
        own = np.zeros(len(new), np.int64)
        before, after, periods = _matched(old, new, period)
        own[after] = numbers[-1][before]
        new.move(after, -periods)
        born = np.flatnonzero(own == 0)
        own[born], count = count + 1 + np.arange(len(born)), count + len(born)
        numbers.append(own)
    table = np.full((count, len(COLUMNS), len(frames)), np.nan)
    for row, (frame, own) in enumerate(zip(frames, numbers, strict=True)):
        table[own - 1, :, row] = np.transpose([frame.columns[name] for name in COLUMNS])
    times = np.array([frame.time for frame in frames])
    tracks = [
        Track(n, times, dict(zip(COLUMNS, own, strict=True))) for n, own in enumerate(table, 1)
    ]
    return tracks, numbers


def _is_compact(columns: dict[str, FloatArray]) -> NDArray[np.bool_]:
    kappa = columns["kappa"]
    is_deep = kappa > _FAINT * kappa.max(initial=0)
    return np.asarray(is_deep & (kappa * columns["spread"] < _COMPACT))


def _matched(old: Solitons, new: Solitons, period: float) -> tuple[IntArray, IntArray, FloatArray]:
    """The indices of those that are in both, and the whole periods by which the new are off."""
    a = {name: column[:, None] for name, column in old.columns.items()}
    b = {name: column[None, :] for name, column in new.columns.items()}
    # The mean of two speeds gives the distance, and their difference bounds its error.
    first, last = (np.array(each["speed"] - at.speed) for each, at in ((a, old), (b, new)))
    interval = new.time - old.time
    miss = (
        b["position"] - a["position"] - (new.carried - old.carried) - (first + last) / 2 * interval
    )
    periods = period * np.round(miss / period) if period else 0 * miss
    allowed = _SPREADS * (a["spread"] + b["spread"]) + np.abs(last - first) / 2 * interval

    size = max(len(old), len(new))
    kappas = np.array([np.pad(each.columns["kappa"], (0, size - len(each))) for each in (old, new)])
    kappas /= kappas.max(initial=1e-300)
    cost = np.subtract.outer(*kappas) ** 2
    stays = _is_compact(a) & _is_compact(b) & (np.abs(miss - periods) < allowed)
    cost[: len(old), : len(new)] -= stays * _DRIFTS**2 * cost.diagonal().max(initial=0)
    # Solitons of one κ are told apart by their distance alone.
    cost[: len(old), : len(new)] += 1e-9 * np.tanh(np.abs(miss - periods) / allowed)
    before, after = linear_sum_assignment(cost)
    kept = (before < len(old)) & (after < len(new))
    return before[kept], after[kept], periods[before[kept], after[kept]]
