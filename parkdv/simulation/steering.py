"""Between steps: surveying the solution, and fitting the grid, the frame and the step to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from parkdv.adapt.domain import Domain
from parkdv.adapt.survey import Survey
from parkdv.dm.grid import BANDS
from parkdv.simulation.advance import GlobalSteps
from parkdv.simulation.guards import Guards
from parkdv.ts import tracking
from parkdv.ts.control import Ladder, StepSettings

_MOST_STEPS = 32
"""Between surveys, each of which costs about one step."""
_SMALL_GRID, _SMALL_GRID_STEPS = 2**13, 128
"""On so few points a survey costs ten steps, and a frame that accelerates can wait this long."""
_SAFE_RISE = 3
"""The bands by which the spectrum may widen between surveys. A grid keeps about four free."""
_DRIFT = 0.004
"""How far the background may stray from the solution's, over the height."""
_USUAL_STEP = 0.01
"""The step that a solitary wave usually needs, over its time scale."""
_FIRST_STEP = 0.1
"""The first step, over the time in which dispersion or advection changes the data."""
_STEADY = 0.5
"""A wave is nearly steady if it changes by less than this share of itself in its time scale."""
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
    measured_speed: float = 0.0
    """The wave's, at the last survey."""
    time_scale: float = 1.0
    decay_rate: float = 0.0
    is_restless: bool = False
    """These three describe the wave at t = 0. One that is nearly steady in its frame sheds the
    steps' errors into its tail, and a restless one gathers them."""


@dataclass
class Steering:
    """All methods are collective. `release` frees whatever else lives on the grid."""

    settings: StepSettings
    state: SteeringState
    domain: Domain
    steps: GlobalSteps
    guards: Guards
    release: Callable[[], None]

    @property
    def tolerance(self) -> float:
        life, state = self.settings.end, self.state
        life = min(life, _E_FOLDINGS / state.decay_rate) if state.decay_rate else life
        clock, growth = self.domain.clock, self.domain.state.relative_growth
        steps = clock.step + max(life - clock.time, 0) / self.steps.control.length
        return self.settings.tolerance(life / state.time_scale, steps * state.is_restless, growth)

    def start(self, ladder: Ladder) -> None:
        """Choose the frame, the grid and the first step from the initial data."""
        state, domain, frame = self.state, self.domain, self.domain.frame
        self._follow_background(domain.survey().height)
        found = domain.meet_data()
        if domain.settings.size:
            self.guards.check_resolution(found, is_final=True)
        frame.speed = state.measured_speed = self._wave_speed()
        domain.clock.evaluations += 1
        (rate, *_) = self.steps.rates()
        products = domain.grid.products(domain.fields[0], rate)
        norm = math.sqrt(max(products.aa - domain.grid.length * frame.background**2, 0.0))
        state.decay_rate = abs(products.ab) / products.aa if products.aa else 0.0
        change = math.sqrt(domain.grid.products(rate, rate).aa)
        domain.forecast_tail(rate, frame.speed)
        del rate  # the grid may change now, and the old one should then be freed
        if self.settings.frame != "wave":
            frame.speed = self._carrying_speed if self.settings.frame == "background" else 0.0
        height, wave = self._fit_grid().height, domain.problem.wave
        state.time_scale = wave.time_scale(height)
        state.is_restless = not wave.pinned and change > _STEADY * norm / state.time_scale
        pace = abs(domain.problem.equation.linear(np.array([state.bandwidth / 4]))[0])
        pace += wave.advection * height * state.bandwidth
        ladder.go_to(min(_FIRST_STEP / pace if pace else 1.0, self.settings.longest))
        ladder.longest_step = self._longest_step(height)
        self.guards.check_work(self.settings.fixed or _USUAL_STEP * state.time_scale)
        # One step makes many generations of harmonics, so see what the first will need.
        first = min(self.steps.control.length, self.settings.end)
        while first and not domain.settings.size and wave.advection:
            if not domain.refine_for(self.steps.fields_at(first), self.release):
                break

    def is_due(self) -> bool:
        state, clock = self.state, self.domain.clock
        steps = clock.step - state.surveyed_step
        elapsed = clock.time + self.steps.control.length - state.surveyed_time
        is_late = steps > 0 and elapsed > state.time_between_surveys
        return steps >= state.steps_between_surveys or is_late or clock.step == 1

    def steps_to_survey(self) -> float:
        """How many steps of the present length may be taken before a survey could be due."""
        state, clock = self.state, self.domain.clock
        time = state.surveyed_time + state.time_between_surveys - clock.time
        steps = state.surveyed_step + state.steps_between_surveys - clock.step
        return min(steps, time / self.steps.control.length - 1e-6) if clock.step else 1

    def steer(self) -> None:
        domain, elapsed = self.domain, self.domain.clock.time - self.state.surveyed_time
        frame, height = domain.frame, self._fit_grid().height
        if domain.settings.absorb:
            self.steps.fields_changed()
        self._follow_background(height)
        if self.settings.frame == "background":
            frame.change_speed(self._carrying_speed, domain.clock.time)
        elif self.settings.frame == "wave":
            self._follow_wave(height, elapsed)
        self.steps.control.limit(self._longest_step(height))
        if self.settings.method.slope:
            self.steps.control.detune()
        if domain.clock.step >= 4 * _MOST_STEPS:  # by then the step has settled
            self.guards.check_work(self.steps.control.length)

    @property
    def _carrying_speed(self) -> float:
        return self.domain.problem.equation.advection * self.domain.frame.background

    def _follow_wave(self, height: float, elapsed: float) -> None:
        state, domain, wanted = self.state, self.domain, self._wave_speed()
        frame, time = domain.frame, domain.clock.time
        wave = tracking.Wave(
            wanted, self._carrying_speed, domain.problem.wave.advection * height / 3
        )
        if self.settings.accelerates:
            lasting = tracking.accelerate(frame, time, wave, state.measured_speed, elapsed)
            state.time_between_surveys = min(state.time_between_surveys, lasting)
            domain.clock.evaluations += 1
        else:
            tracking.keep_up(frame, time, wave)
        state.measured_speed = wanted

    def _follow_background(self, height: float) -> None:
        if abs((mean := self.domain.mean) - self.domain.frame.background) > _DRIFT * height:
            self.domain.frame.background = mean

    def _longest_step(self, height: float) -> float:
        stable = self.settings.method.stable_step * self.domain.problem.wave.time_scale(height)
        return min(self.state.time_between_surveys, stable, self.settings.longest)

    def _wave_speed(self) -> float:
        """c = −⟨u_t, u_x⟩/⟨u_x, u_x⟩, the speed of the frame in which u changes least."""
        domain = self.domain
        if domain.problem.wave.pinned:
            return 0.0
        products = domain.grid.products(domain.fields[0], self.steps.rates()[0])
        is_flat = products.dada <= 1e-24 * products.aa * domain.grid.fundamental**2
        return domain.frame.speed_at(domain.clock.time) - (
            0.0 if is_flat else products.dab / products.dada
        )

    def _fit_grid(self) -> Survey:
        """Survey the solution, adapt the grid, and set the time of the next survey."""
        state, domain, clock = self.state, self.domain, self.domain.clock
        growth_rate = domain.forecast_growth(self.settings.end - clock.time).rate
        found, box = domain.survey(), domain.state.box
        self.guards.check_box(found)
        if clock.step:
            self.guards.check_resolution(found, is_final=False)
        band = domain.grid.highest_wavenumber / BANDS
        bandwidth = min(found.filled, 1.0) * BANDS * band
        # A rise by one band may be only the rounding to whole bands.
        rise = (bandwidth - state.bandwidth) / band
        is_widening = rise > 1.5
        found = domain.adapt(found, not is_widening, self.release)
        self.guards.check_resolution(found, is_final=True)
        if growth_rate:
            self.guards.check_round_off(growth_rate)
        # While harmonics are born, a run changes as much in each doubling of its time.
        lasting = domain.tend(found, clock.time - state.surveyed_time)
        state.time_between_surveys = min(lasting, clock.time or math.inf)
        is_cheap = self.settings.accelerates and domain.grid.size <= _SMALL_GRID
        steps = min(2 * state.steps_between_surveys, _SMALL_GRID_STEPS if is_cheap else _MOST_STEPS)
        if is_widening:
            steps = min(steps, int((clock.step - state.surveyed_step) * _SAFE_RISE / rise))
        state.steps_between_surveys, state.bandwidth = max(steps, 1), bandwidth
        state.surveyed_step, state.surveyed_time = clock.step, clock.time
        # The first stage of a step is the last of the one before, unless the field has changed.
        clock.evaluations += domain.state.box != box or domain.settings.absorb > 0
        return found
