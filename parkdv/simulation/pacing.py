"""Keeping the frame with the wave, and the step within what is stable."""

from dataclasses import dataclass

from parkdv.adapt.domain import Domain
from parkdv.simulation.advance import GlobalSteps
from parkdv.ts import tracking
from parkdv.ts.control import StepSettings


@dataclass
class Pace(tracking.Track):
    time_between_surveys: float = 0.0


@dataclass
class Pacer:
    """All methods are collective."""

    settings: StepSettings
    state: Pace
    domain: Domain
    steps: GlobalSteps

    def adjust(self, height: float, elapsed: float) -> None:
        """For a wave of this height, so long after the last call."""
        if self.settings.frame == "background":
            self.domain.frame.change_speed(self.domain.carrying_speed, self.domain.clock.time)
        elif self.settings.frame == "wave":
            self._follow_wave(height, elapsed)
        self.steps.control.limit(self.longest_step(height))
        if self.settings.method.slope:
            self.steps.control.detune()

    def longest_step(self, height: float) -> float:
        stable = self.settings.method.stable_step * self.domain.problem.wave.time_scale(height)
        return min(self.state.time_between_surveys, stable, self.settings.longest)

    def wave_speed(self) -> float:
        """c = −⟨u_t, u_x⟩/⟨u_x, u_x⟩, the speed of the frame in which u changes least."""
        domain = self.domain
        if domain.problem.wave.pinned:
            return 0.0
        products = domain.grid.products(domain.fields[0], self.steps.rates()[0])
        is_flat = products.dada <= 1e-24 * products.aa * domain.grid.fundamental**2
        return domain.frame.speed_at(domain.clock.time) - (
            0.0 if is_flat else products.dab / products.dada
        )

    def _follow_wave(self, height: float, elapsed: float) -> None:
        state, domain, wanted = self.state, self.domain, self.wave_speed()
        frame, time = domain.frame, domain.clock.time
        soliton = domain.problem.wave.carrying_speed(height) / 3
        wave = tracking.Wave(wanted, domain.carrying_speed, soliton)
        if self.settings.accelerates:
            lasting = tracking.accelerate(frame, time, wave, state, elapsed)
            state.time_between_surveys = min(state.time_between_surveys, lasting)
            domain.clock.evaluations += 1
        else:
            tracking.keep_up(frame, time, wave)
        state.measured_speed = wanted
