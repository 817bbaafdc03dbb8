"""What an analysis finds, as plain data. `output` writes it, and `drawing` draws it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from parkdv.runtime.arrays import FloatArray

Cell = str | float | None
"""Text, a number, or None for a quantity that does not exist."""


@dataclass(frozen=True)
class Table:
    """Rows for a reader. `formats` has a format for the numbers of each column, such as ".1e"."""

    headings: Sequence[str]
    formats: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Curve:
    """One series, of any length. Curves with the same `colour`, an index, share a colour.

    Labels may hold $mathematics$, so pass a user's text through `literal`.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["solid", "dashed", "dotted", "dashdot", "circles", "crosses"] = "solid"
    colour: int | Literal["black"] | None = None
    error: ArrayLike | None = None


@dataclass(frozen=True)
class Picture:
    """values[i, j] at (x[j], y[i]), in colours that are logarithmic above `linear_below`."""

    x: FloatArray
    y: FloatArray
    values: FloatArray
    label: str
    linear_below: float


@dataclass(frozen=True)
class Panel:
    """One pair of axes. `log` names those that are logarithmic. A `picture` is made on demand."""

    xlabel: str
    ylabel: str
    curves: Sequence[Curve] = ()
    title: str = ""
    log: Literal["", "x", "y", "xy"] = ""
    xlim: tuple[float, float] | None = None
    ylim: tuple[float, float] | None = None
    picture: Callable[[], Picture] | None = None


@dataclass(frozen=True)
class Result:
    """`tables` and `notes` are printed; `values` is the JSON, `columns` the CSV, `panels` the plot.

    `values` may nest, and hold arrays; None and NaN become null. `columns` are numbers, all of one
    length. `warnings` say why a number may be wrong. `frames` makes an animation, if there is one.
    """

    title: str
    tables: Sequence[Table]
    values: Mapping[str, Any]
    columns: Mapping[str, ArrayLike]
    panels: Sequence[Panel]
    notes: Sequence[str] = field(default_factory=list)
    warnings: Sequence[str] = field(default_factory=list)
    frames: Callable[[], list[Panel]] | None = None


def printable(text: object) -> str:
    """A user's text with control characters and undecodable bytes spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def literal(text: object) -> str:
    """A user's text as a label, in which it is not read as mathematics."""
    return printable(text).replace("$", r"\$")
