"""All that the step loop remembers besides the fields. Checkpoints store it, so it is a format:
a new entry needs a default under which an older run goes on as before.
"""

from dataclasses import dataclass, field

from parkdv.ts.sizing import Box


@dataclass
class State:
    # The grid is in the frame's coordinate, x − shift.
    origin: float
    length: float
    size: int
    window: float
    """Where the periodic box is cut open, so that the wave and its tail lie in one piece."""
    localized: bool
    finest_spacing: float

    time: float = 0.0
    step: int = 0
    rejections: int = 0
    evaluations: int = 0

    speed: float = 0.0
    speed_since: float = 0.0
    shift_then: float = 0.0

    rung: int = 0
    """The adaptive step is 2^(rung/4)."""
    longest_step: float = 0.0
    calm_steps: int = 0
    calm_error: float = 0.0
    least_norm: float | None = None

    inspected_step: int = -1
    inspected_time: float = 0.0
    horizon: float = 0.0
    """For how long, and for how many `patience` steps, the last inspection holds."""
    patience: int = 0
    bandwidth: float = 0.0
    """The wavenumber above which that inspection found nothing."""
    box_is_frozen: bool = False
    began_inside: bool = True
    wave_speed: float = 0.0
    time_scale: float = 1.0
    decay_rate: float = 0.0
    """These three describe the wave at t = 0."""
    radiation: list[list[float]] = field(default_factory=list)
    """Wavenumbers, and the spectral amplitude that the initial data sheds at each."""

    history_is_automatic: bool = False
    warnings: dict[str, str] = field(default_factory=dict)
    wisdom: dict[str, str] = field(default_factory=dict)

    @property
    def box(self) -> Box:
        return Box(self.origin, self.length, self.size)

    @property
    def shift(self) -> float:
        """How far the frame has moved."""
        return self.shift_then + self.speed * (self.time - self.speed_since)
