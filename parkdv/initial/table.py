"""Columns of x and η from a file, and the one pass that checks them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from parkdv.initial.profile import DECAYED, EDGE, HEIGHTS
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError

MIN_ROWS = 8
BLOCK = 2**16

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

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, where: slice) -> FloatArray:
        if not (rows := self.rows[where]):
            return np.empty(0)
        first, last = sorted((rows[0], rows[-1]))
        return self.read(slice(first, last + 1))[:: rows.step]

    def part(self, where: slice) -> "Column":
        return Column(self.read, self.rows[where])


class Table(NamedTuple):
    name: str
    x: Column
    eta: Column
    place: Callable[[int], str]  # how a message names a row of the file
    time: float | None = None  # of a checkpoint, whose columns are exactly one period

    def fault(self, index: int, reason: str) -> InputError:
        return InputError(f"{self.name}, {self.place(self.x.rows[index])}: {reason}")


class Survey(NamedTuple):
    """A checked table, in ascending order: x_j = start + j·spacing to within `rounding`."""

    table: Table
    start: float
    spacing: float
    rounding: float
    height: float  # max |η|
    span: float  # max η − min η
    localized: bool


class _Block(NamedTuple):
    """Extremes over some rows. Each pair is a size, and the row at which it occurs."""

    not_finite: tuple[float, int]
    step_error: tuple[float, int]
    x_error: tuple[float, int]
    highest: float
    minus_lowest: float
    edge: float  # max |η| near the ends of the table


def survey(table: Table, comm: Communicator | None) -> Survey:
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
        blocks = share(partial(_measure, table, start, spacing), range(0, size, BLOCK), comm)
    worst = _Block(*map(max, zip(*blocks, strict=True)))
    if worst.not_finite[0]:
        row = -worst.not_finite[1]
        x, eta = table.x[row : row + 1][0], table.eta[row : row + 1][0]
        raise table.fault(row, f"x = {x:g} and η = {eta:g}. Give a finite number for each.")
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
    return Survey(
        table, start, spacing, worst.x_error[0], height, span, worst.edge <= DECAYED * height
    )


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
    return float(start), float(spacing), float(min(allowed, 0.3 * spacing))


def share(work: Callable[[_T], _R], items: Sequence[_T], comm: Communicator | None) -> list[_R]:
    """`work` on each item, by one rank each. Collective: all get the results, or the error."""
    rank, ranks = (comm.Get_rank(), comm.Get_size()) if comm else (0, 1)
    mine: list[_R] | InputError
    try:
        mine = [work(item) for item in items[rank::ranks]]
    except InputError as error:
        mine = error
    results: list[_R] = []
    for each in comm.allgather(mine) if comm else [mine]:
        if isinstance(each, InputError):
            raise each
        results += each
    return results


def _measure(table: Table, start: float, spacing: float, first: int) -> _Block:
    # Blocks overlap by a row, so that every step lies in one.
    rows = slice(max(first - 1, 0), first + BLOCK)
    x, eta = table.x[rows], table.eta[rows]
    j, size = rows.start + np.arange(len(x)), len(table.x)
    bad = ~(np.isfinite(x) & np.isfinite(eta))

    def largest(errors: FloatArray) -> tuple[float, int]:
        sizes = np.nan_to_num(np.abs(errors), nan=math.inf)
        return float(sizes.max()), int(j[sizes.argmax()])

    near_end = np.minimum(j, size - 1 - j) <= EDGE * size
    return _Block(
        (float(bad.any()), -int(j[bad.argmax()])),  # negated, so that the first is the greatest
        largest(np.diff(x) - spacing),
        largest(x - (start + j * spacing)),
        float(eta.max()),
        float(-eta.min()),
        float(np.abs(eta[near_end]).max(initial=0.0)),
    )


def _uneven(table: Table, worst: _Block, spacing: float, allowed: float) -> InputError:
    remedy = "Give evenly spaced x, in order and with enough digits."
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
