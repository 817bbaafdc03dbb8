"""Between steps: surveying the solution, and fitting the grid, the frame and the step to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from parkdv.adapt.domain import Domain
from parkdv.adapt.survey import Survey
from parkdv.dm.grid import BANDS
from parkdv.simulation.advance import GlobalSteps
from parkdv.ts.control import Ladder, StepSettings

_FEWEST_STEPS, _MOST_STEPS = 4, 32
"""Between surveys: while the spectrum widens, and at most. A survey costs about one step."""
_DRIFT = 0.004
"""How far the wave's speed may stray from the frame's, relative to itself."""
_OVERSHOOT = 0.8
"""A frame that aims past the wave's speed by this share of the drift lasts twice as long."""
_STABLE = 0.1
"""The longest step, over the wave's time scale. A steady wave shows no error at any step, yet too
long a step is slowly unstable."""
_FIRST_STEP = 0.1
"""The first step, over the time in which dispersion or advection changes the data."""
_E_FOLDINGS = 1.5
"""A wave's life ends when its norm has decayed by this many factors of e."""


@dataclass
class SteeringState:
    surveyed_step: int = -1
    surveyed_time: float = 0.0
    time_between_surveys: float = 0.0
    steps_between_surveys: int = 0
    bandwidth: float = 0.0
    """The wavenumber above which the last survey found nothing."""
    time_scale: float = 1.0
    decay_rate: float = 0.0
    """These two describe the wave at t = 0."""


@dataclass
class Steering:
    """All methods are collective. `check` is shown each survey before the grid changes, and
    `release` frees whatever else lives on the grid."""

    settings: StepSettings
    state: SteeringState
    domain: Domain
    steps: GlobalSteps
    check: Callable[[Survey], None]
    release: Callable[[], None]

    @property
    def tolerance(self) -> float:
        life, state = self.settings.end, self.state
        life = min(life, _E_FOLDINGS / state.decay_rate) if state.decay_rate else life
        return self.settings.tolerance(life / state.time_scale)

    def start(self, ladder: Ladder) -> None:
        """Choose the frame, the grid and the first step from the initial data."""
        state, domain, frame = self.state, self.domain, self.domain.frame
        frame.speed = self._wave_speed()
        domain.clock.evaluations += 1
        (rate, *_) = self.steps.rates()
        products = domain.grid.products(domain.fields[0], rate)
        state.decay_rate = abs(products.ab) / products.aa if products.aa else 0.0
        domain.learn_start(rate, frame.speed)
        del rate  # the grid may change now, and the old one should then be freed
        frame.speed = frame.speed if self.settings.frame_moves else 0.0
        height, wave = self._fit_grid().height, domain.problem.wave
        state.time_scale = wave.time_scale(height)
        pace = abs(domain.problem.equation.linear(np.array([state.bandwidth / 4]))[0])
        pace += wave.advection * height * state.bandwidth
        ladder.go_to(_FIRST_STEP / pace if pace else 1.0)
        ladder.longest_step = self._longest_step(height)

    def is_due(self) -> bool:
        state, clock = self.state, self.domain.clock
        steps = clock.step - state.surveyed_step
        elapsed = clock.time + self.steps.control.length - state.surveyed_time
        is_late = steps > 0 and elapsed > state.time_between_surveys
        return steps >= state.steps_between_surveys or is_late or clock.step == 1

    def steer(self) -> None:
        height = self._fit_grid().height
        if self.domain.settings.absorb:
            self.steps.fields_changed()
        if self.settings.frame_moves:
            frame, speed = self.domain.frame, self._wave_speed()
            soliton_speed = self.domain.problem.wave.advection * height / 3
            allowed = _DRIFT * max(abs(speed), soliton_speed)
            if abs(speed - frame.speed) > allowed:
                speed += math.copysign(_OVERSHOOT * allowed, speed - frame.speed)
                frame.change_speed(speed, self.domain.clock.time)
        self.steps.control.limit(self._longest_step(height))

    def _longest_step(self, height: float) -> float:
        stable = _STABLE * self.domain.problem.wave.time_scale(height)
        return min(self.state.time_between_surveys, stable)

    def _wave_speed(self) -> float:
        """c = −⟨u_t, u_x⟩/⟨u_x, u_x⟩, the speed of the frame in which u changes least."""
        domain = self.domain
        if domain.problem.wave.pinned:
            return 0.0
        products = domain.grid.products(domain.fields[0], self.steps.rates()[0])
        is_flat = products.dada <= 1e-24 * products.aa * domain.grid.fundamental**2
        return domain.frame.speed - (0.0 if is_flat else products.dab / products.dada)

    def _fit_grid(self) -> Survey:
        """Survey the solution, adapt the grid, and set the time of the next survey."""
        state, domain, clock = self.state, self.domain, self.domain.clock
        found, box = domain.survey(), domain.state.box
        self.check(found)
        highest = domain.grid.highest_wavenumber
        bandwidth = found.filled * highest
        # A rise by one band may be only the rounding to whole bands.
        is_widening = bandwidth - state.bandwidth > 1.5 * highest / BANDS
        found = domain.adapt(found, not is_widening, self.release)
        state.time_between_surveys = domain.tend(found, clock.time - state.surveyed_time)
        longer = min(2 * state.steps_between_surveys, _MOST_STEPS)
        state.steps_between_surveys = _FEWEST_STEPS if is_widening else longer
        state.bandwidth = bandwidth
        state.surveyed_step, state.surveyed_time = clock.step, clock.time
        # The first stage of a step is the last of the one before, unless the field has changed.
        clock.evaluations += domain.state.box != box or domain.settings.absorb > 0
        return found
