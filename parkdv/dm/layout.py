"""The index arithmetic of the four-step transform. Nothing here allocates a field or uses MPI.

With N = N₁N₂, point n = n₁N₂ + n₂ and mode k = k₁ + N₁k₂. A real field needs only the rows
k₁ ≤ N₁/2. The N₂ columns are grouped into tiles of `TILE`, the last one padded with zeros.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from parkdv.runtime.errors import InputError

TILE = 16
SMALLEST = 8
LARGEST = 2**40
_MOST_LOPSIDED = 64
"""The largest N₂/N₁. Past it a row is a good part of the field, and few ranks have work."""


def ownership(total: int, ranks: int, rank: int) -> range:
    """A rank's share of `total` items. As in PETSc, the first ranks take one more each."""
    share, extra = divmod(total, ranks)
    start = rank * share + min(rank, extra)
    return range(start, start + share + (rank < extra))


@dataclass(frozen=True)
class Layout:
    """How N points are split. It depends on N alone, so every rank count does the same sums."""

    n1: int
    n2: int

    @classmethod
    def of(cls, size: int) -> "Layout":
        """The split of `size` points, or an InputError that names the nearest sizes that split."""
        if not SMALLEST <= size <= LARGEST:
            raise InputError(
                f"-dm_size {size} is out of range: no memory holds more than 2^40 points, and "
                f"fewer than {SMALLEST} hold no wave. Use a size in between, such as 4096."
            )
        if layout := _split(size):
            return layout
        below = next(n for n in range(size, 0, -1) if _split(n))
        above = next(n for n in count(size) if _split(n))
        fault = "is odd" if size % 2 else "has too large a prime factor"
        raise InputError(
            f"-dm_size {size} {fault}, so it cannot be split over ranks. Use {below} or {above}; "
            f"{fast_size(size)} is faster."
        )

    @property
    def size(self) -> int:
        return self.n1 * self.n2

    @property
    def rows(self) -> int:
        return self.n1 // 2 + 1

    @property
    def tiles(self) -> int:
        return -(-self.n2 // TILE)

    @property
    def width(self) -> int:
        """The length of a row as stored, with its padding."""
        return self.tiles * TILE

    @property
    def busy_ranks(self) -> int:
        """The most ranks that all have work in both passes. More still give the right answer."""
        return min(self.rows, self.tiles)

    def points(self, ranks: int, rank: int) -> range:
        """The grid points that a rank owns in natural order."""
        lines = ownership(self.n1, ranks, rank)
        return range(lines.start * self.n2, lines.stop * self.n2)


def _split(size: int) -> Layout | None:
    if size % 2:
        return None
    shortest = max(2, math.ceil(math.sqrt(size / _MOST_LOPSIDED)))
    choices = [n1 for n1 in range(math.isqrt(size), shortest - 1, -1) if size % n1 == 0]
    if not choices:
        return None
    # Whole tiles waste no arithmetic, which is worth a somewhat less square split.
    whole = [n1 for n1 in choices if (size // n1) % TILE == 0 and 2 * n1 >= choices[0]]
    n1 = (whole or choices)[0]
    return Layout(n1, size // n1)


def fast_sizes() -> Iterator[int]:
    """The sizes that an automatic grid takes: 4, 5 or 6 times a power of two, from 128."""
    return (factor << power for power in count(5) for factor in (4, 5, 6))


def fast_size(at_least: float) -> int:
    return next(size for size in fast_sizes() if size >= at_least)
