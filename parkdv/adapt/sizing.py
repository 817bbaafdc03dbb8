"""The rules of the automatic grid. They are arithmetic on a survey, and move no data."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from parkdv.dm.layout import fast_size
from parkdv.dm.regrid import TAPER

FULL, SETTLED = 0.88, 0.76
"""A grid is refined when the spectrum fills this much of it, and then fills no more than this."""

_LEAST_GAP = TAPER + 16
"""The points between the field and an end of the box, which a change of box tapers."""
_TAIL_GAP, _FRONT_GAP = 0.06, 0.01
"""The shares of the box kept free besides, so that surveys may be far apart. A tail grows fast."""
_SLACK = 0.08
"""The share of a new box that is free beyond those gaps, so that it lasts for a while."""


class Box(NamedTuple):
    origin: float
    length: float
    size: int

    @property
    def spacing(self) -> float:
        return self.length / self.size


def resolving_size(size: int, filled: float) -> int:
    """The size at which a spectrum that fills this share of the grid would be settled."""
    # A spectrum that reaches the top may go on far past it.
    return fast_size(size * max(1.5 * (filled >= 1), filled / SETTLED))


@dataclass(frozen=True)
class Needs:
    """A stretch that the box must hold, and whether a tail grows behind the wave and ahead."""

    low: float
    high: float
    direction: int
    behind: bool
    ahead: bool

    @property
    def tails(self) -> tuple[bool, bool]:
        """Whether a tail grows at the low end, and at the high."""
        return (self.behind, self.ahead) if self.direction > 0 else (self.ahead, self.behind)

    def _least_gaps(self, size: int) -> list[float]:
        return [_LEAST_GAP + size * (_TAIL_GAP if tail else _FRONT_GAP) for tail in self.tails]

    def gaps(self, box: Box) -> tuple[float, float]:
        return self.low - box.origin, box.origin + box.length - self.high

    def short_ends(self, box: Box) -> list[bool]:
        pairs = zip(self.gaps(box), self._least_gaps(box.size), strict=True)
        return [gap < least * box.spacing for gap, least in pairs]

    def spare_points(self, size: int, spacing: float) -> float:
        return size - (self.high - self.low) / spacing - sum(self._least_gaps(size))

    def roomy_size(self, spacing: float) -> int:
        """The least size whose box would not soon be short again."""
        shares = _SLACK + sum(_TAIL_GAP if tail else _FRONT_GAP for tail in self.tails)
        return fast_size(((self.high - self.low) / spacing + 2 * _LEAST_GAP) / (1 - shares))

    def placed(self, box: Box, size: int) -> Box:
        """A box of `size` points on the lattice of `box`, with most room where that is short."""
        short = self.short_ends(box)
        if short[0] == short[1]:
            front = self.direction < 0, self.direction > 0
            short = list(self.tails if any(self.tails) else front)
        share = 0.5 if short[0] == short[1] else 0.85 if short[0] else 0.15
        spare, least = self.spare_points(size, box.spacing), self._least_gaps(size)
        below = least[0] + spare * (share if spare > 0 else least[0] / sum(least))
        offset = math.floor((self.low - box.origin) / box.spacing - below + 0.5)
        return Box(box.origin + offset * box.spacing, size * box.spacing, size)


def plan(
    box: Box, filled: float, needs: Needs | None, fixed_size: bool, may_coarsen: bool, finest: float
) -> list[Box] | None:
    """The grids to pass through, in turn. Each changes the spacing or the box, never both.

    `needs` is None if the box is fixed. Returns None if the box must grow and cannot.
    """
    size = resolving_size(box.size, filled)
    size = min(size, max(box.size, fast_size(box.length / finest / 1.34))) if finest else size
    refines = filled > FULL and size > box.size
    coarser = box._replace(size=size) if size < box.size and may_coarsen else None
    is_short = needs is not None and any(needs.short_ends(box))
    if not fixed_size:
        if refines or coarser:
            return [box._replace(size=size)]
        if needs and is_short:
            return [needs.placed(box, max(box.size, needs.roomy_size(box.spacing)))]
    elif needs and is_short:
        if needs.spare_points(box.size, box.spacing) > 0.02 * box.size:
            return [needs.placed(box, box.size)]
        return [coarser, needs.placed(coarser, box.size)] if coarser else None
    elif needs and refines:
        shorter = fast_size(0.65 * box.size)
        if needs.roomy_size(box.spacing) <= shorter < box.size:
            cut = needs.placed(box, shorter)
            return [cut, cut._replace(size=box.size)]
    return []
