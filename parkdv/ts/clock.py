"""How far a run has come, and the moving frame in which it steps."""

from dataclasses import dataclass


@dataclass
class Clock:
    time: float = 0.0
    step: int = 0
    rejections: int = 0
    evaluations: int = 0


@dataclass
class Frame:
    """Grids are in the coordinate x − shift, and products are formed of u − background.

    A background carries the rest of the field along, and so it acts as a speed does.
    """

    speed: float = 0.0
    """The part of its speed that steps integrate exactly. Changing it takes new weights."""
    speed_since: float = 0.0
    shift_then: float = 0.0
    background: float = 0.0
    drift: float = 0.0
    acceleration: float = 0.0
    """The rest of its speed, at `speed_since`, and the rate of change of that. Both act in N."""
    reference_time: float = 0.0
    """Steps integrate the linear terms exactly as they are at this time. Any change acts in N."""

    def speed_at(self, time: float) -> float:
        return self.speed + self.drift + self.acceleration * (time - self.speed_since)

    def shift(self, time: float) -> float:
        """How far the frame has moved."""
        elapsed = time - self.speed_since
        return self.shift_then + self.speed_at(time - elapsed / 2) * elapsed

    def change_speed(
        self, speed: float, time: float, drift: float = 0.0, acceleration: float = 0.0
    ) -> None:
        if speed != self.speed or any((drift, acceleration, self.drift, self.acceleration)):
            self.shift_then, self.speed_since, self.speed = self.shift(time), time, speed
            self.drift, self.acceleration = drift, acceleration
