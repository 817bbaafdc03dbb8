"""Between steps: surveying the solution, and fitting the grid, the frame and the step to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from parkdv.adapt.domain import Domain
from parkdv.adapt.long_control import WindowState
from parkdv.adapt.survey import Survey
from parkdv.dm.grid import BANDS
from parkdv.simulation.advance import GlobalSteps
from parkdv.simulation.guards import Guards
from parkdv.simulation.pacing import Pace, Pacer
from parkdv.ts.control import Ladder, StepSettings

_MOST_STEPS = 32
"""Between surveys, each of which costs about one step."""
_SMALL_GRID, _CHEAP_STEPS = 2**13, 128
"""On so few points a survey costs ten steps, and a frame that accelerates can wait this long.
So can blocks, whose seams would show a loss of resolution, and whose steps move far less data."""
_SAFE_RISE = 3
"""The bands by which the spectrum may widen between surveys. A grid keeps about four free."""
_DRIFT = 0.004
"""How far the background may stray from the solution's, over the height; and how far the a₂ of L
may from the equation's."""
_SHARES = np.linspace(0, 1, 17)[1:]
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
    steps_between_surveys: int = 0
    bandwidth: float = 0.0
    """The wavenumber above which the last survey found nothing."""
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
    pace: Pace
    window: WindowState
    domain: Domain
    steps: GlobalSteps
    guards: Guards
    release: Callable[[], None]

    @property
    def _pacer(self) -> Pacer:
        return Pacer(self.settings, self.pace, self.domain, self.steps)

    @property
    def tolerance(self) -> float:
        life, state = self.settings.end, self.state
        life = min(life, _E_FOLDINGS / state.decay_rate) if state.decay_rate else life
        # A pinned wave has no speed to get wrong. The other methods keep the results they had.
        life *= not (self.domain.problem.wave.pinned and self.settings.method.slope)
        clock, growth = self.domain.clock, self.domain.state.relative_growth
        steps = max(life - clock.time, 0) / self.steps.control.length
        steps += clock.step + self.window.short_steps
        return self.settings.tolerance(life / state.time_scale, steps * state.is_restless, growth)

    def start(self, ladder: Ladder) -> None:
        """Choose the frame, the grid and the first step from the initial data."""
        state, domain, frame = self.state, self.domain, self.domain.frame
        self._follow_background(domain.survey().height)
        found = domain.meet_data()
        if domain.settings.size:
            self.guards.check_resolution(found, is_final=True)
        frame.speed = self.pace.measured_speed = self._pacer.wave_speed()
        domain.clock.evaluations += 1
        (rate, *_) = self.steps.rates()
        products = domain.grid.products(domain.fields[0], rate)
        norm = math.sqrt(max(products.aa - domain.grid.length * frame.background**2, 0.0))
        state.decay_rate = abs(products.ab) / products.aa if products.aa else 0.0
        state.decay_rate *= domain.problem.has_one_tail  # for otherwise the wave may gain again
        change = math.sqrt(domain.grid.products(rate, rate).aa)
        domain.forecast_tail(rate, frame.speed)
        del rate  # the grid may change now, and the old one should then be freed
        if self.settings.frame != "wave":
            frame.speed = domain.carrying_speed * (self.settings.frame == "background")
        height, wave = self._fit_grid().height, domain.problem.wave
        state.time_scale = wave.time_scale(max(height, wave.driven_height))
        changes_fast = change > _STEADY * norm / state.time_scale
        state.is_restless = not wave.pinned and (
            changes_fast or domain.problem.equation.depends_on_x
        )
        pace = abs(domain.problem.equation.linear(np.array([state.bandwidth / 4]))[0])
        pace += wave.carrying_speed(height) * state.bandwidth
        ladder.go_to(min(_FIRST_STEP / pace if pace else 1.0, self.settings.longest))
        ladder.longest_step = self._pacer.longest_step(height)
        self.guards.check_work(self.settings.fixed or _USUAL_STEP * state.time_scale)
        # One step makes many generations of harmonics, so see what the first will need.
        first = min(self.steps.control.length, self.settings.end)
        while first and not domain.settings.size and wave.is_nonlinear:
            if not domain.refine_for(self.steps.fields_at(first), self.release):
                break
        self.steps.prepare(state.bandwidth, height)

    def is_due(self) -> bool:
        state, clock = self.state, self.domain.clock
        steps = clock.step - state.surveyed_step
        elapsed = clock.time + self.steps.control.length - state.surveyed_time
        is_late = steps > 0 and elapsed > self.pace.time_between_surveys
        is_called_for = clock.step == 1 or (steps > 0 and self.window.window_size > 0)
        return steps >= state.steps_between_surveys or is_late or is_called_for

    def steps_to_survey(self) -> float:
        """How many steps of the present length may be taken before a survey could be due."""
        state, clock = self.state, self.domain.clock
        time = state.surveyed_time + self.pace.time_between_surveys - clock.time
        steps = state.surveyed_step + state.steps_between_surveys - clock.step
        return min(steps, time / self.steps.control.length - 1e-6) if clock.step else 1

    def steer(self) -> None:
        domain, elapsed = self.domain, self.domain.clock.time - self.state.surveyed_time
        self._follow_background(self.guards.state.height)
        height = self._fit_grid().height
        if domain.settings.absorb:
            self.steps.fields_changed()
        if domain.problem.equation.linear_part_varies:
            self._follow_coefficients()
        self._pacer.adjust(height, elapsed)
        self.steps.prepare(self.state.bandwidth, height)
        if domain.clock.step >= 4 * _MOST_STEPS:  # by then the step has settled
            self.guards.check_work(self.steps.control.length)

    def _follow_background(self, height: float) -> None:
        if abs((mean := self.domain.mean) - self.domain.frame.background) > _DRIFT * height:
            self.domain.frame.background = mean

    def _follow_coefficients(self) -> None:
        """Give L the coefficients of the middle of the time until the next survey.

        What is left of them in N then changes sign half way, and its errors largely cancel.
        """
        time, pace = self.domain.clock.time, self.pace
        steps = self.state.steps_between_surveys * self.steps.control.length
        spans = _SHARES * min(pace.time_between_surveys, steps, self.settings.end - time)
        for term in self.domain.problem.equation.varying:
            if (
                is_far := np.abs(term.factor(time + spans) / term.factor(time) - 1) > 2 * _DRIFT
            ).any():
                spans = spans[: is_far.argmax() + 1]
                pace.time_between_surveys = float(spans[-1])
        self.domain.frame.reference_time = time + float(spans[-1]) / 2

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
        self.pace.time_between_surveys = min(lasting, clock.time or math.inf)
        is_cheap = self.settings.accelerates and domain.grid.size <= _SMALL_GRID
        most = _CHEAP_STEPS if is_cheap or self.steps.in_blocks else _MOST_STEPS
        steps = min(2 * state.steps_between_surveys, most)
        if is_widening:
            steps = min(steps, int((clock.step - state.surveyed_step) * _SAFE_RISE / rise))
        state.steps_between_surveys, state.bandwidth = max(steps, 1), bandwidth
        state.surveyed_step, state.surveyed_time = clock.step, clock.time
        # The first stage of a step is the last of the one before, unless the field has changed.
        clock.evaluations += domain.state.box != box or domain.settings.absorb > 0
        return found
