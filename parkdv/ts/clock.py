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
    speed_since: float = 0.0
    shift_then: float = 0.0
    background: float = 0.0

    def shift(self, time: float) -> float:
        """How far the frame has moved."""
        return self.shift_then + self.speed * (time - self.speed_since)

    def change_speed(self, speed: float, time: float) -> None:
        self.shift_then, self.speed_since, self.speed = self.shift(time), time, speed
