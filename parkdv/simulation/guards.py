"""Warnings that a run's numbers are not to be trusted. Each is said once, and kept with the run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from parkdv.adapt.domain import Domain
from parkdv.adapt.survey import Survey
from parkdv.dm.layout import fast_size
from parkdv.runtime.errors import NumericsError
from parkdv.simulation.advance import Step
from parkdv.ts.control import StepSettings

_COARSE_STEP = 1e-4
"""A fixed step with this relative error is too long, however few of them there are."""
_MOST_GROWTH = 1e100
"""A solution with this norm would soon overflow."""
_CORE_WIDTHS = 40
"""A soliton exceeds round-off over this many of its widths."""


@dataclass
class GuardState:
    warnings: dict[str, str] = field(default_factory=dict)
    """The text of each, by its kind."""
    least_norm: float | None = None


class Guards:
    """Nothing here is collective, but every rank must make the same calls."""

    def __init__(
        self, steps: StepSettings, state: GuardState, domain: Domain, say: Callable[[str], None]
    ) -> None:
        self._steps, self._state, self._domain, self._say = steps, state, domain, say
        self._grid, self._levels = domain.settings, domain.settings.levels
        self._loses_energy = lru_cache(1)(domain.problem.equation.loses_energy)

    def warn(self, kind: str, text: str) -> None:
        if kind not in self._state.warnings:
            self._state.warnings[kind] = text
            self._say(text)

    def check_grid(self, found: Survey) -> None:
        """Warn if the grid does not hold the solution."""
        if found.highest > self._levels.unresolved or found.filled > 1.25:
            self.warn("resolution", self._unresolved(found))
        if "wrap" not in self._state.warnings and self._domain.has_wrapped(found):
            self.warn("wrap", self._wrapped(found))

    def _unresolved(self, found: Survey) -> str:
        size = fast_size(self._domain.grid.size * max(1.5, found.filled))
        remedy = f"Use -dm_size {size} or more in this box, or leave -dm_size out."
        if not self._grid.size:
            remedy = "Smooth the initial data" + (
                ", or shorten -ts_dt." if self._steps.fixed else "."
            )
        evidence = "the grid is too coarse for the soliton"
        if found.highest > self._levels.unresolved:
            evidence = (
                f"{found.highest:.1e} of its height lies in the highest eighth of the wavenumbers"
            )
        return (
            f"the spectrum is unresolved at t = {self._domain.clock.time:.6g}: {evidence}, so "
            f"the run is under-resolved. {remedy}"
        )

    def _wrapped(self, found: Survey) -> str:
        domain, clock, length = self._domain, self._domain.clock, self._domain.grid.length
        times = np.linspace(0, max(self._steps.end, clock.time), 65)
        span = domain.tail.span(times, self._levels.edge * found.height).max()
        core = _CORE_WIDTHS / (domain.problem.wave.inverse_width(found.height) or math.inf)
        needed = max(1.2 * span + core, 1.5 * length)
        remedy = "Leave out -dm_bounds and -dm_size, and the box will grow with the tail."
        if self._grid.absorb:
            remedy = "Widen the layer of -dm_absorb, and keep the wave out of it."
        elif not self._grid.bounds and not self._grid.size:
            remedy = "The box could not grow in time: shorten -ts_dt, or tighten -dm_tol."
        what = f"by t = {clock.time:.6g} the tail has begun to wrap"
        return (
            f"{what if clock.step else 'the initial data wraps'} round the periodic box, at over "
            f"{self._levels.wrapped:.0e} of the wave's height. To reach t = {times[-1]:g} the "
            f"box needs a length of about {float(f'{needed:.2g}'):g}, most of it behind the wave, "
            f"and has {length:.6g}. {remedy}"
        )

    def check_step(self, step: Step) -> None:
        """End a run that has blown up, and warn of a fixed step that is too long."""
        state = self._state
        if not step.norm < _MOST_GROWTH:
            self._blow_up("it is no longer finite")
        state.least_norm = min(state.least_norm or math.inf, step.norm)
        has_grown = step.norm > 2 * state.least_norm > 0
        if has_grown and self._loses_energy(self._domain.grid.highest_wavenumber):
            self._blow_up("its energy has grown fourfold, which the equation forbids")
        if self._steps.fixed and step.error > 1:
            self._blow_up("one step's error is as large as the solution")
        if self._steps.fixed and (error := max(step.error, step.missed)) > _COARSE_STEP:
            self.warn(
                "step",
                f"-ts_dt {self._steps.fixed:g} is too long at t = {step.start:.6g}: one "
                f"step has a relative error of about {error:.0e}, and these add up. Shorten it, or "
                "leave it out for an adaptive step.",
            )

    def _blow_up(self, evidence: str) -> None:
        remedy = "Use a finer grid, or -dm_dealias; if the equation itself grows, end earlier."
        if self._steps.fixed:
            remedy = "Use a shorter -ts_dt, or leave it out for an adaptive step."
        raise NumericsError(
            f"the solution blew up at t = {self._domain.clock.time:.6g}: {evidence}. {remedy} "
            "Any checkpoints so far are kept."
        )
