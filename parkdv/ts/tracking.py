"""Keeping the frame with the wave, where the solution changes least and steps can be longest."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from parkdv.ts.clock import Frame

_LAG = 0.004
"""How far the frame's speed may stray from the wave's, relatively."""
_OVERSHOOT = 0.8
"""A frame that aims past the wave's speed by this share of the lag lasts twice as long."""
_DRIFT, _MOST_DRIFT = 0.004, 0.1
"""The share of a soliton's speed that may usually act in N, and the most that ever does. The
nonlinear term carries the field faster than that, so the steps need be no shorter for it."""


class Wave(NamedTuple):
    """Its speed, that at which the background carries it, and that of a soliton as tall."""

    speed: float
    carried: float
    soliton: float


def _exact_part(frame: Frame, wave: Wave, share: float) -> float:
    """The speed for the weights. It stays as it is if it can, since new weights are dear."""
    allowed = max(_LAG * abs(wave.speed - wave.carried), share * wave.soliton)
    lag = wave.speed - frame.speed
    return (
        frame.speed
        if abs(lag) <= allowed
        else wave.speed + math.copysign(_OVERSHOOT * allowed, lag)
    )


def keep_up(frame: Frame, time: float, wave: Wave) -> None:
    """Change the speed in jumps."""
    frame.change_speed(_exact_part(frame, wave, _LAG), time)


@dataclass
class Track:
    """The wave's speed when it was last measured, and its mean acceleration until then."""

    measured_speed: float = 0.0
    measured_acceleration: float = 0.0
    measured_over: float = 0.0


def accelerate(frame: Frame, time: float, wave: Wave, track: Track, elapsed: float) -> float:
    """Match the speed, and how it is changing. Returns for how long that may hold."""
    speed, most = _exact_part(frame, wave, _DRIFT), _MOST_DRIFT * wave.soliton
    drift, change = wave.speed - speed, wave.speed - track.measured_speed
    if abs(drift) > most:
        drift = change = 0.0
    past = change / elapsed if elapsed and abs(change) < most else 0.0
    # The past acceleration alone would always lag, and that triples the error of a decaying wave.
    trend = (
        (past - track.measured_acceleration) * 2 * elapsed / (elapsed + track.measured_over or 1)
    )
    acceleration = past + trend * (abs(trend) < abs(past) / 2)
    track.measured_acceleration, track.measured_over = past, elapsed
    frame.change_speed(speed, time, drift, acceleration)
    return most / abs(acceleration) if acceleration else math.inf
