"""Warnings that a run's numbers are not to be trusted. Each is said once, and kept with the run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from parkdv.adapt.budget import shortfall
from parkdv.adapt.domain import Domain, GridOutgrown
from parkdv.adapt.survey import Survey
from parkdv.runtime.errors import InputError, NumericsError
from parkdv.simulation import advice
from parkdv.simulation.advance import Step
from parkdv.ts.control import StepSettings
from parkdv.ts.stepper import bytes_per_point

_TOO_COARSE = 1.25
"""A grid that lacks this factor of the wavenumbers which the equation needs is too coarse."""
_NOTICED = 1e-4
"""An error of this share of the height, in one fixed step or in all, gets a warning."""
_IN_HEIGHT, _SCATTERED = 0.5, 0.3
"""A step's errors over its embedded estimate, as measured on solitons and on wave trains. The first
goes with the estimate raised to the method's own order."""
_ROUND_OFF = 1e-16
_MOST_GROWTH = 1e100
"""A solution with this norm would soon overflow."""
_MANY_STEPS, _UNCOUNTABLE = 1e9, 1e17
"""A run of so many steps takes days. One of the second number could not tell its times apart."""


@dataclass
class GuardState:
    warnings: dict[str, str] = field(default_factory=dict)
    """The text of each, by its kind."""
    least_norm: float | None = None
    first_height: float = 0.0
    height: float = 0.0
    step_error: float = 0.0
    height_error: float = 0.0
    field_error: float = 0.0
    """Of fixed steps: the last estimate for one, and the sums that follow from those so far."""


@dataclass
class Guards:
    """Only one call is collective, but every rank must make the same calls."""

    steps: StepSettings
    state: GuardState
    domain: Domain
    say: Callable[[str], None]

    def warn(self, kind: str, text: str) -> None:
        if kind not in self.state.warnings:
            self.state.warnings[kind] = text
            self.say(text)

    def check_resolution(self, found: Survey, is_final: bool) -> None:
        """`is_final` says that the grid will not be refined for what the survey has found."""
        state, domain, levels = self.state, self.domain, self.domain.settings.levels
        state.height, state.first_height = found.height, state.first_height or found.height
        least = domain.problem.wave.least_wavenumber(levels.spectrum)
        if found.highest > levels.unresolved:
            evidence = (
                f"{found.highest:.1e} of its height lies in the highest eighth of the wavenumbers"
            )
        elif is_final and found.overflow > levels.unresolved:
            evidence = f"its harmonics, at {found.overflow:.1e} of its height, lie beyond the grid"
        elif is_final and least > _TOO_COARSE * domain.grid.highest_wavenumber:
            driver = "soliton" if domain.problem.wave.pinned else "forcing"
            evidence = f"the grid is too coarse for the {driver}"
        else:
            return
        self.warn("resolution", advice.unresolved(domain, found, evidence))

    def check_box(self, found: Survey) -> None:
        if "wrap" not in self.state.warnings and self.domain.has_wrapped(found):
            self.warn("wrap", advice.wrapped(self.domain, found))

    def refuse_blocks(self, reason: str) -> None:
        """Blocks were asked for. A run that has begun goes on without them."""
        clock = self.domain.clock
        if not clock.step:
            raise InputError(f"-dm_type blocks cannot work here: {reason}. Leave -dm_type out.")
        self.warn("blocks", f"at t = {clock.time:.6g} blocks gave way to global steps: {reason}.")

    def check_room_for_global_steps(self) -> None:
        """The grid may have been allowed on the strength of blocks, which need less. Collective."""
        domain = self.domain
        needed = bytes_per_point(domain.problem.equation, self.steps.method, not self.steps.fixed)
        if needed > domain.settings.bytes_per_point:
            settings, size = replace(domain.settings, bytes_per_point=needed), domain.grid.size
            if reason := shortfall(settings, domain.grid.team.comm, size):
                raise GridOutgrown(
                    f"at t = {domain.clock.time:.6g} the steps must be global, and then {reason}. "
                    "Use more memory or more nodes."
                )

    def check_work(self, step: float) -> None:
        """Speak up if steps of this length would take for ever."""
        clock = self.domain.clock
        if (count := (self.steps.end - clock.time) / step) >= _MANY_STEPS:
            text = advice.endless(self.domain, count, self.state.height, bool(self.steps.fixed))
            if count > _UNCOUNTABLE and not clock.step:
                raise InputError(text)
            self.warn("work", text)

    def check_round_off(self, growth_rate: float) -> None:
        """An unstable symbol magnifies the data's round-off too, and no tolerance can stop that."""
        state, time = self.state, self.domain.clock.time
        noise = _ROUND_OFF * state.first_height / math.sqrt(self.domain.grid.size)
        if growth_rate * time > math.log(_NOTICED * state.height / noise):
            self.warn(
                "round-off",
                f"by t = {time:.6g} the symbol may have magnified round-off to over "
                f"{_NOTICED:.0e} of the height, so details of the field may be chance. "
                "-ts_convergence_estimate shows how much they are.",
            )

    def check_step(self, step: Step, is_restless: bool) -> None:
        """End a run that has blown up, and warn of fixed steps that are too long."""
        state, domain = self.state, self.domain
        if not step.norm < _MOST_GROWTH:
            self._blow_up("it is no longer finite")
        state.least_norm = min(state.least_norm or math.inf, step.norm)
        has_grown = step.norm > 2 * state.least_norm > 0
        if has_grown and domain.problem.equation.loses_energy(domain.grid.highest_wavenumber):
            self._blow_up("its energy has grown fourfold, which the equation forbids")
        if self.steps.fixed:
            self._add_up(step, is_restless)

    def _add_up(self, step: Step, is_restless: bool) -> None:
        state, method, wave = self.state, self.steps.method, self.domain.problem.wave
        if step.error > 1:
            self._blow_up("one step's error is as large as the solution")
        error = state.step_error = step.error or state.step_error
        power = (method.order + 1) / method.error_order
        state.height_error += (_IN_HEIGHT * error**power + step.missed) * step.steps
        # An error in the height is one in the speed, and so it moves the wave ever further.
        moved = state.height_error * step.length / wave.time_scale(state.height)
        added = moved * wave.is_nonlinear + _SCATTERED * error * is_restless
        state.field_error += added * step.steps
        if (error := max(error, step.missed)) > _NOTICED:
            evidence = f"one step has a relative error of about {error:.0e}, and these add up"
        elif state.height_error + state.field_error > _NOTICED:
            evidence = f"the steps' errors may have added up to {_NOTICED:.0e} of the height"
        else:
            return
        self.warn(
            "step",
            f"-ts_dt {self.steps.fixed:g} is too long at t = {step.start:.6g}: {evidence}. Leave "
            "it out for an adaptive step, or shorten it; -ts_convergence_estimate shows the error.",
        )

    def _blow_up(self, evidence: str) -> None:
        remedy = "Use a finer grid, or -dm_dealias; if the equation itself grows, end earlier."
        if self.steps.fixed:
            remedy = "Use a shorter -ts_dt, or leave it out for an adaptive step."
        raise NumericsError(
            f"the solution blew up at t = {self.domain.clock.time:.6g}: {evidence}. {remedy} "
            "Any checkpoints so far are kept."
        )
