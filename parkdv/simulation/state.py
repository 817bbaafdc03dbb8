"""All that a simulation remembers besides its fields, and the record of it that checkpoints hold.

Each part owns and changes its own piece. The record is one flat dictionary, and it is a file
format: a new entry needs a default under which an older run goes on rightly.
"""

from copy import copy
from dataclasses import dataclass, field, fields
from typing import Any, get_type_hints

from parkdv.adapt.domain import DomainState
from parkdv.adapt.long_control import WindowState
from parkdv.simulation.block_steps import BlockState
from parkdv.simulation.guards import GuardState
from parkdv.simulation.pacing import Pace
from parkdv.simulation.steering import SteeringState
from parkdv.ts.clock import Clock, Frame
from parkdv.ts.control import Ladder

_RECORDED_AS = {
    "cut": "window",
    "shed": "radiation",
    "surveyed_step": "inspected_step",
    "surveyed_time": "inspected_time",
    "time_between_surveys": "horizon",
    "steps_between_surveys": "patience",
}


@dataclass
class Choices:
    """What the first job chose, and later ones must keep to."""

    history_is_automatic: bool = False
    has_algebraic_tails: bool = False
    """A box that began by leaving out such a tail cannot take it in later."""
    adaptive_method: str = "etdrk5"
    """What an adaptive step uses without -ts_type. The first release knew only this one."""
    may_choose_blocks: bool = False
    """The first release had only global steps."""
    wisdom: dict[str, str] = field(default_factory=dict)
    """FFTW's timed plans, by length."""
    initial_step: list[float] = field(default_factory=list)
    """The levels, the centre and the width of the step that the data stands on, if it has one."""


@dataclass
class State:
    domain: DomainState
    choices: Choices
    clock: Clock = field(default_factory=Clock)
    frame: Frame = field(default_factory=Frame)
    ladder: Ladder = field(default_factory=Ladder)
    steering: SteeringState = field(default_factory=SteeringState)
    pace: Pace = field(default_factory=Pace)
    window: WindowState = field(default_factory=WindowState)
    blocks: BlockState = field(default_factory=BlockState)
    guards: GuardState = field(default_factory=GuardState)

    def record(self) -> dict[str, Any]:
        entries = (entry for part in vars(self).values() for entry in vars(part).items())
        return {_RECORDED_AS.get(name, name): copy(value) for name, value in entries}

    @classmethod
    def of(cls, record: dict[str, Any]) -> "State":
        """Raises a TypeError or a KeyError for a record that this release cannot use."""
        # The first release recorded algebraic tails only by its warning of them.
        left = {"has_algebraic_tails": "algebraic" in record["warnings"]} | record
        parts = {}
        for name, kind in get_type_hints(cls).items():
            keys = {each.name: _RECORDED_AS.get(each.name, each.name) for each in fields(kind)}
            parts[name] = kind(**{own: left.pop(key) for own, key in keys.items() if key in left})
        if left:
            raise KeyError(*left)
        return cls(**parts)
