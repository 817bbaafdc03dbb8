"""The third way that a simulation advances: the same steps, taken in overlapping blocks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parkdv.adapt import overlap
from parkdv.adapt.domain import Domain
from parkdv.dm.blocks import Blocks
from parkdv.dm.direct import Progress
from parkdv.runtime.arrays import ComplexArray
from parkdv.simulation.advance import GlobalSteps, Step
from parkdv.simulation.guards import Guards
from parkdv.simulation.rounds import Rounds
from parkdv.ts.control import Ladder, StepSettings

_MOST_STEPS = 64
"""Between two transforms of the whole grid, which cost half a step. Only then is a signal seen."""
_ALLOWED = 0.1
"""Neighbouring blocks may differ at their seam by this share of the grid's level."""
_WIDER, _NARROWER = 1.5, 0.97
"""The factors on the overlaps after a failure, and at each survey since."""


@dataclass
class BlockState:
    block_size: int = 0
    """Zero while steps are global."""
    left_overlap: int = 0
    right_overlap: int = 0
    round_length: float = 0.0
    """The time for which those overlaps suffice."""
    widening: float = 1.0
    spread_bandwidth: float = 0.0
    spread_height: float = 0.0
    block_steps: int = 0


class BlockSteps(GlobalSteps):
    """Takes its steps in blocks where the settings and the field allow, and else globally.

    Between calls the domain holds the solution as ever. All methods are collective.
    """

    def __init__(
        self,
        settings: StepSettings,
        ladder: Ladder,
        domain: Domain,
        state: BlockState,
        row_interval: float,
        guards: Guards,
    ) -> None:
        super().__init__(settings, ladder, domain)
        self._state, self._row_interval, self._guards = state, row_interval, guards
        self._has_room = False
        self._rounds: Rounds | None = None
        if settings.blocks == "global":
            state.block_size = 0

    @property
    def in_blocks(self) -> bool:
        return self._state.block_size > 0

    @property
    def overwrites(self) -> bool:
        return self.in_blocks or super().overwrites

    def release(self) -> None:
        super().release()
        self._close_rounds()

    def _close_rounds(self) -> None:
        if self._rounds:
            self._rounds.close()
        self._rounds = None

    def prepare(self, bandwidth: float, height: float) -> None:
        state = self._state
        state.spread_bandwidth, state.spread_height = bandwidth, height
        state.widening = max(1.0, _NARROWER * state.widening)
        self._choose()

    def _choose(self) -> None:
        state, grid, wish = self._state, self._domain.grid, self._settings.blocks
        is_resolved = state.spread_bandwidth < grid.highest_wavenumber * (1 - 1e-9)
        is_wanted = wish == "blocks" or (wish == "auto" and grid.size >= overlap.LEAST_SIZE)
        choice = self._cheapest() if is_wanted and is_resolved else None
        if choice and (wish == "blocks" or choice.wins):
            if not self.in_blocks:
                super().release()  # global steps need arrays that blocks do not
            blocks, state.round_length = choice.blocks, choice.steps * self.control.length
            state.block_size = blocks.size
            state.left_overlap, state.right_overlap = blocks.left, blocks.right
            self._has_room = False
            return
        if self.in_blocks:
            self.release()
        if wish == "blocks" and (reason := self._obstacle(is_resolved)):
            self._guards.refuse_blocks(reason)
        if is_wanted and not self._has_room:
            self._guards.check_room_for_global_steps()
        state.block_size, self._has_room = 0, True

    def _cheapest(self) -> overlap.Choice | None:
        state, domain, step = self._state, self._domain, self.control.length
        grid, frame = domain.grid, domain.frame
        speed = frame.speed_at(self._clock.time) - domain.carrying_speed
        carried = domain.problem.wave.carrying_speed(state.spread_height)
        spread = overlap.Spread(
            self._equation, state.spread_bandwidth, carried, speed, domain.levels.spectrum,
            self._clock.time,
        )  # fmt: skip
        lattice = overlap.Lattice(grid.size, grid.spacing, grid.highest_wavenumber)
        return overlap.cheapest(lattice, spread, step, self._row_interval / step, state.widening)

    def _obstacle(self, is_resolved: bool) -> str | None:
        domain, least = self._domain, 2 * min(overlap.SIZES)
        if domain.grid.size < least:
            # An automatic grid may yet grow.
            return f"two blocks need {least} points" if domain.settings.size else None
        if not is_resolved:
            return "the field is not resolved, and a grid's shortest waves act on the whole box"
        if domain.grid.size < 2 * max(overlap.SIZES) and not domain.settings.size:
            return None
        return "within one step, errors from the ends of a block would reach its middle"

    def _loaded(self) -> Rounds:
        state, domain = self._state, self._domain
        blocks = Blocks(domain.grid.size, state.block_size, state.left_overlap, state.right_overlap)
        if not (self._rounds and self._rounds.halo.blocks == blocks):
            self._close_rounds()
            self._rounds = Rounds(domain, self._settings, blocks)
        self._rounds.load(_ALLOWED * domain.levels.spectrum)
        return self._rounds

    def fields_at(self, time: float) -> list[ComplexArray]:
        if not self.in_blocks:
            return super().fields_at(time)
        rounds, start = self._loaded(), self._clock.time
        rounds.attempt(start, time - start, 1, time, checked=False)
        rounds.accept()
        return rounds.unload([self._domain.grid.transform.spectrum() for _ in self._domain.fields])

    def step(
        self,
        stop: float,
        tolerance: float,
        checked: bool,
        requests: Sequence[bool],
        most: int = 1,
        glances: float = math.inf,
    ) -> Step:
        """In blocks it takes no notice of `glances`, for a watcher must not change the result."""
        while self.in_blocks:
            if step := self._cycle(stop, tolerance, checked, max(1, min(most, _MOST_STEPS))):
                asked = self._domain.grid.team.reduce(np.array(requests, float)) > 0
                return step._replace(requests=asked.tolist())
            most = most if self.in_blocks else 1
        return super().step(stop, tolerance, checked, requests, most, glances)

    def _cycle(self, stop: float, tolerance: float, checked: bool, most: int) -> Step | None:
        """Rounds, until `most` steps or their time have passed, or an overlap is too short."""
        clock, control, state, rounds = self._clock, self.control, self._state, self._loaded()
        first, limit, last = clock.step, clock.time + (most + 1e-6) * control.length, None
        worst, seams_hold = 0.0, True
        while clock.time != stop and seams_hold:
            left = min(first + most - clock.step, int((limit - clock.time) / control.length))
            if last and (left < 1 or control.propose(clock.time, stop)[1] > limit):
                break
            count = min(left, int(state.round_length / control.length + 1e-6))
            count = max(1, min(count, control.equal_steps(clock.time, stop)))
            start = control.time_after(clock.time, count - 1)
            length, end = control.propose(start, stop)
            is_checked = not self._settings.fixed or (checked and not last)
            trial = rounds.attempt(clock.time, length, count, end, is_checked)
            clock.evaluations += count * len(self._settings.method.stages) + 1
            norm, error = self._relative(trial.solution, trial.above_background, trial.error)
            times = (clock.time + j * length for j in range(count))
            missed = max(self._missed(time, time + length) for time in times)
            share = max(error, missed) / tolerance
            # Too long a step spoils the seams too, so an adaptive one is judged first.
            seams_hold = trial.seams_hold or not (self._settings.fixed or share <= 1)
            if seams_hold and count > 1 and share <= 1:
                control.pass_over(clock.time, Progress(count - 1, start, share))
            if not (seams_hold and control.accepts(start, length, share)):
                clock.rejections += 1
                continue
            rounds.accept()
            clock.time, clock.step, worst = end, clock.step + count, max(worst, error)
            last = Step(start, length, norm, worst, missed, [], clock.step - first)
        if last:
            self._unload(rounds)
            state.block_steps += last.steps
        if not seams_hold:
            state.widening *= _WIDER
            self._choose()
        return last

    def _unload(self, rounds: Rounds) -> None:
        domain = self._domain
        wanted = domain.fields if self._settings.method.slope else []
        slopes = domain.slopes or [domain.grid.transform.spectrum() for _ in wanted]
        rounds.unload(domain.fields + slopes)
        self.fields_changed()
        domain.slopes = slopes
