"""Warnings that a run's numbers are not to be trusted. Each is said once, and kept with the run."""

import math
from collections.abc import Callable

import numpy as np

from parkdv.dm.layout import fast_size
from parkdv.options.table import Options
from parkdv.problems.base import Problem
from parkdv.runtime.errors import NumericsError
from parkdv.ts.radiation import Radiation
from parkdv.ts.state import State
from parkdv.ts.survey import Survey
from parkdv.ts.tolerances import Tolerances

_COARSE_STEP = 1e-4
_WILD_STEP = 1.0
_MOST_GROWTH = 1e100


class Guards:
    def __init__(
        self, problem: Problem, options: Options, state: State, say: Callable[[str], None]
    ) -> None:
        self._problem, self._options, self._state, self._say = problem, options, state, say
        self._tolerances = Tolerances.of(options, problem)

    def warn(self, kind: str, text: str) -> None:
        if kind not in self._state.warnings:
            self._state.warnings[kind] = text
            self._say(text)

    def check_resolution(self, found: Survey) -> None:
        state, limit = self._state, self._tolerances.unresolved
        if found.highest <= limit and found.filled <= 1.25:
            return
        size = fast_size(state.size * max(1.5, found.filled))
        remedy = f"Use -dm_size {size} or more in this box, or leave -dm_size out."
        if not self._options.dm_size:
            remedy = "Smooth the initial data" + (
                ", or shorten -ts_dt." if self._options.ts_dt else "."
            )
        share = f"{found.highest:.1e} of its height lies in the highest eighth of the wavenumbers"
        self.warn(
            "resolution",
            f"the spectrum is unresolved at t = {state.time:.6g}: "
            f"{share if found.highest > limit else 'the grid is too coarse for the soliton'}, so "
            f"the run is under-resolved. {remedy}",
        )

    def wrapped(self, found: Survey) -> None:
        """Say that the tail has reached the end of the box."""
        state, options = self._state, self._options
        if "wrap" in state.warnings:
            return
        times = np.linspace(0, max(options.end_time, state.time), 65)
        level = self._tolerances.edge * found.height
        span = Radiation(self._problem, state.radiation).span(times, level, state.wave_speed).max()
        core = 40 / (self._problem.inverse_width(found.height) or math.inf)
        needed = max(1.2 * span + core, 1.5 * state.length)
        remedy = "Leave out -dm_bounds and -dm_size, and the box will grow with the tail."
        if options.dm_absorb:
            remedy = "Widen the layer of -dm_absorb, and keep the wave out of it."
        elif not options.dm_bounds and not options.dm_size:
            remedy = "The box could not grow in time: shorten -ts_dt, or tighten -dm_tol."
        what = f"by t = {state.time:.6g} the tail has begun to wrap"
        self.warn(
            "wrap",
            f"{what if state.step else 'the initial data wraps'} round the periodic box, at over "
            f"{self._tolerances.wrapped:.0e} of the wave's height. To reach t = {times[-1]:g} the "
            f"box needs a length of about {float(f'{needed:.2g}'):g}, most of it behind the wave, "
            f"and has {state.length:.6g}. {remedy}",
        )

    def check_fixed_step(self, step: float, error: float, missed: float) -> None:
        """The method's estimate for one step and what it missed of Γ(t), over the solution."""
        if error > _WILD_STEP:
            self._blow_up(step, "one step's error is as large as the solution")
        if (error := max(error, missed)) > _COARSE_STEP:
            self.warn(
                "step",
                f"-ts_dt {self._options.ts_dt:g} is too long at t = {self._state.time:.6g}: one "
                f"step has a relative error of about {error:.0e}, and these add up. Shorten it, or "
                "leave it out for an adaptive step.",
            )

    def check_norm(self, step: float, norm: float, loses_energy: bool) -> None:
        state = self._state
        state.least_norm = min(state.least_norm or math.inf, norm) if norm < math.inf else None
        if not norm < _MOST_GROWTH:
            self._blow_up(step, "it is no longer finite")
        if loses_energy and norm > 2 * (state.least_norm or 0.0) > 0:
            self._blow_up(step, "its energy has grown fourfold, which the equation forbids")

    def _blow_up(self, step: float, evidence: str) -> None:
        remedy = "Use a finer grid, or -dm_dealias; if the equation itself grows, end earlier."
        if self._options.ts_dt:
            remedy = "Use a shorter -ts_dt, or leave it out for an adaptive step."
        raise NumericsError(
            f"the solution blew up at t = {self._state.time + step:.6g}: {evidence}. {remedy} "
            "The checkpoints so far are kept."
        )
