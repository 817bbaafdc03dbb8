"""Columns of x and η from a file, and the one pass that checks them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from parkdv.initial.profile import DECAYED, EDGE, HEIGHTS, RESOLVED, Spectrum
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError

MIN_ROWS = 8  # the test of smoothness at the ends takes seven
BLOCK = 2**16  # the rows that are read at a time
MAX_WHOLE = 2**20  # the most rows that a rank may hold at once, as it must to transform them
SAME_ROW = 0.3  # of a step: two values of x that are nearer than this may be meant as one

_T = TypeVar("_T")
_R = TypeVar("_R")


class Communicator(Protocol):
    """The part of an mpi4py communicator that shares out a pass over a table."""

    def Get_rank(self) -> int: ...

    def Get_size(self) -> int: ...

    def allgather(self, sendobj: _T) -> list[_T]: ...


@dataclass(frozen=True)
class Column:
    """Numbers that are read a slice at a time: those of `rows`, in that order."""

    read: Callable[[slice], FloatArray]
    rows: range
    unit: float = 0.0  # of numbers that are stored as multiples of it
    in_memory: bool = False

    @classmethod
    def of(cls, values: FloatArray) -> "Column":
        return cls(values.__getitem__, range(len(values)), in_memory=True)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, where: slice) -> FloatArray:
        if not (rows := self.rows[where]):
            return np.empty(0)
        first, last = sorted((rows[0], rows[-1]))
        return self.read(slice(first, last + 1))[:: rows.step]

    def part(self, where: slice) -> "Column":
        return replace(self, rows=self.rows[where])


class Table(NamedTuple):
    name: str
    x: Column
    eta: Column
    place: Callable[[int], str]  # how a message names a row of the file
    time: float | None = None  # of a run's field, which is exact and whose ends meet
    periodic: bool | None = None  # if the source knows
    notes: tuple[str, ...] = ()

    def fault(self, index: int, reason: str) -> InputError:
        return InputError(f"{self.name}, {self.place(self.x.rows[index])}: {reason}")

    def whole(self, column: Column, purpose: str) -> FloatArray:
        """All of a column, for work that cannot be done in slices."""
        if len(column) > MAX_WHOLE:
            raise InputError(
                f"{self.name} has {len(column):,} rows, and the limit for {purpose} is "
                f"{MAX_WHOLE:,}. Thin the table out, or prepare it yourself."
            )
        return column[:]


class CheckedTable(NamedTuple):
    """A sound table, in ascending order: x_j = start + j·spacing to within `rounding`."""

    table: Table
    start: float
    spacing: float
    rounding: float
    height: float  # max |η|
    span: float  # max η − min η
    has_decayed: bool  # at both ends, so that it is plainly a pulse
    outline: FloatArray  # η at evenly spaced rows, at most BLOCK of them

    def slack(self, length: float) -> float:
        """How far two lengths or places may differ and be meant as the same."""
        ends = abs(self.start) + abs(self.start + length)
        # A period may be typed to six digits. A pulse fits any box, and is never stretched.
        typed = ends * (1e-15 if self.has_decayed else 1e-5)
        return min(2 * self.rounding + typed, SAME_ROW * self.spacing)


class _Block(NamedTuple):
    """Extremes over some rows. Each pair is a size, and the row at which it occurs."""

    not_finite: tuple[float, int]
    step_error: tuple[float, int]
    x_error: tuple[float, int]
    highest: float
    minus_lowest: float
    edge: float  # max |η| near the ends of the table


def check(table: Table, comm: Communicator | None) -> CheckedTable:
    """Check that x is evenly spaced and η finite. Collective on `comm`, whose ranks share it."""
    size = len(table.x)
    if size < MIN_ROWS:
        raise InputError(
            f"{table.name} has {size} rows of x and η, too few to describe a wave. "
            f"Give at least {MIN_ROWS}."
        )
    if table.x[:1][0] > table.x[-1:][0]:
        backwards = slice(None, None, -1)
        table = table._replace(x=table.x.part(backwards), eta=table.eta.part(backwards))
    with np.errstate(all="ignore"):
        start, spacing, allowed = _fit(table.x)
        results = share(partial(_measure, table, start, spacing), range(0, size, BLOCK), comm)
    blocks, outlines = zip(*results, strict=True)
    worst = _Block(*map(max, zip(*blocks, strict=True)))
    if worst.not_finite[0]:
        row = -worst.not_finite[1]
        x, eta = table.x[row : row + 1][0], table.eta[row : row + 1][0]
        remedy = "Give a finite number for each"
        if np.isnan(x) or np.isnan(eta):
            remedy += ", or -initial_interpolate to pass over missing values"
        raise table.fault(row, f"x = {x:g} and η = {eta:g}. {remedy}.")
    if not (spacing > 0 and worst.x_error[0] <= allowed):
        raise _uneven(table, worst, spacing, allowed)
    height = max(worst.highest, worst.minus_lowest)
    if height == 0:
        raise InputError(f"η is zero throughout {table.name}. Give a wave.")
    if not (HEIGHTS[0] < height < HEIGHTS[1] and HEIGHTS[0] < spacing * spacing < HEIGHTS[1]):
        raise InputError(
            f"{table.name} has height {height:g} and spacing {spacing:g}, which is out of the "
            "range that parkdv computes in. Change the units."
        )
    span = worst.highest + worst.minus_lowest
    has_decayed, outline = worst.edge <= DECAYED * height, np.concatenate(outlines)
    return CheckedTable(table, start, spacing, worst.x_error[0], height, span, has_decayed, outline)


def resolution(
    name: str, eta: Column, spacing: float, box: tuple[float, float], points: int | None
) -> tuple[float, list[str]]:
    """The spacing that the samples need, and a note if a grid of so many `points` is coarser."""
    given = (box[1] - box[0]) / points if points else None
    # A smoothed pulse is held already, though it may have grown past the limit.
    if len(eta) <= MAX_WHOLE or eta.in_memory:
        spectrum = Spectrum(eta[:], len(eta) * spacing)
        return max(spacing, spectrum.spacing(RESOLVED)), spectrum.aliasing(given)
    if given and given > 1.001 * spacing:
        return spacing, [
            f"the grid is coarser than {name}, and would misread any waves that are too short "
            "for it. Raise -dm_size if the table has such waves."
        ]
    return spacing, []


def _fit(column: Column) -> tuple[float, float, float]:
    """The line through x, from its two ends, and how far rounding may have moved x from it."""
    size = len(column)
    head = min(size, BLOCK)
    tail = max(head, size - BLOCK)
    x = np.concatenate([column[:head], column[tail:]])
    j = np.concatenate([np.arange(head), np.arange(tail, size)]).astype(np.float64)
    start, spacing = x[0], (x[-1] - x[0]) / (size - 1)
    error, largest = x - (start + j * spacing), np.abs(x).max()
    if np.abs(error).max() > 4 * np.spacing(largest):
        # Least squares averages the rounding out.
        slope = np.mean((j - j.mean()) * error) / j.var()
        start, spacing = start + error.mean() - slope * j.mean(), spacing + slope
    # Six significant digits are the usual worst. Fewer count only if x shows no more.
    allowed = 1e-5 * largest
    for unit in 10.0 ** (np.floor(np.log10(largest)) - np.array([4, 3])):
        if np.abs(x / unit - np.rint(x / unit)).max() < 1e-6:
            allowed = unit
    return float(start), float(spacing), float(min(max(allowed, column.unit), SAME_ROW * spacing))


def share(work: Callable[[_T], _R], items: Sequence[_T], comm: Communicator | None) -> list[_R]:
    """`work` on each item, by one rank each. Collective: all get the results, or the error."""
    rank, ranks = (comm.Get_rank(), comm.Get_size()) if comm else (0, 1)
    mine: list[_R] | InputError
    try:
        mine = [work(item) for item in items[rank::ranks]]
    except InputError as error:
        mine = error
    shares = []
    for each in comm.allgather(mine) if comm else [mine]:
        if isinstance(each, InputError):
            raise each
        shares.append(each)
    return [shares[index % ranks][index // ranks] for index in range(len(items))]


def on_every_rank(work: Callable[[], _R], comm: Communicator | None) -> _R:
    """This rank's result of `work`. Collective: if it is refused on one rank, it is on all."""
    mine: list[_R] = []
    share(lambda _: mine.append(work()), range(comm.Get_size() if comm else 1), comm)
    return mine[0]


def _measure(table: Table, start: float, spacing: float, first: int) -> tuple[_Block, FloatArray]:
    """The extremes of the block that begins at row `first`, and its part of the outline."""
    # Blocks overlap by a row, so that every step lies in one.
    rows = slice(max(first - 1, 0), first + BLOCK)
    x, eta = table.x[rows], table.eta[rows]
    j, size = rows.start + np.arange(len(x)), len(table.x)
    bad = ~(np.isfinite(x) & np.isfinite(eta))

    def largest(errors: FloatArray) -> tuple[float, int]:
        sizes = np.nan_to_num(np.abs(errors), nan=math.inf)
        return float(sizes.max()), int(j[sizes.argmax()])

    near_end = np.minimum(j, size - 1 - j) <= EDGE * size
    extremes = _Block(
        (float(bad.any()), -int(j[bad.argmax()])),  # negated, so that the first is the greatest
        largest(np.diff(x) - spacing),
        largest(x - (start + j * spacing)),
        float(eta.max()),
        float(-eta.min()),
        float(np.abs(eta[near_end]).max(initial=0.0)),
    )
    return extremes, eta[(j >= first) & (j % math.ceil(size / BLOCK) == 0)]


def _uneven(table: Table, worst: _Block, spacing: float, allowed: float) -> InputError:
    remedy = "Give evenly spaced x, in order and with enough digits, or -initial_interpolate."
    if worst.step_error[0] < max(2 * allowed, worst.x_error[0] / 2):
        error, row = worst.x_error
        return table.fault(row, f"x is uneven: it is {error:.2g} off a regular grid. {remedy}")
    row = worst.step_error[1]
    before, after = table.x[row : row + 2].tolist()
    near = table.x[max(row - 8, 0) : row + 10]
    with np.errstate(all="ignore"):
        usual = float(np.median(np.diff(near)))
    if after == before:
        cause = f"x = {after:.10g} is repeated"
    else:
        kind = "has a gap" if after - before > 1.9 * usual > 0 else "is uneven"
        cause = (
            f"x {kind}: it steps from {before:.10g} to {after:.10g}, and the mean step is "
            f"{spacing:.4g}"
        )
    return table.fault(row + 1, f"{cause}. {remedy}")
