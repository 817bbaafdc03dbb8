"""What an analysis finds, as plain data. `output` writes it, and `drawing` draws it."""

import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from parkdv.postprocess.result.labels import Label, Quantity
from parkdv.postprocess.result.table import Cell, ResultTable, printable
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.display import counted, html_table

__all__ = [
    "Cell",
    "Curve",
    "Panel",
    "Picture",
    "Quantity",
    "Result",
    "ResultTable",
    "literal",
    "printable",
]

Style = Literal["solid", "dots", "dashed", "dotted", "dashdot", "circles", "crosses"]
"""Each means one thing in every figure. Solid lines and dots are computed from a run or a field,
and broken lines are theory. Circles and crosses are the paper's points, from its runs and from its
formulas."""


@dataclass(frozen=True)
class Curve:
    """One curve of a panel. Curves with the same `colour`, an index, share a colour.

    A "pale" line is wide, so that it shows under those that agree with it. Labels may hold
    $mathematics$, so pass a user's text through `literal`.
    """

    x: ArrayLike
    y: ArrayLike
    label: Label = ""
    style: Style = "solid"
    colour: int | Literal["black", "pale"] | None = None
    error: ArrayLike | None = None


@dataclass(frozen=True)
class Picture:
    """values[i, j] at (x[j], y[i]), in colours that are logarithmic above any `linear_below`."""

    x: FloatArray
    y: FloatArray
    values: FloatArray
    label: Label
    linear_below: float | None


@dataclass(frozen=True)
class Panel:
    """One pair of axes. `log` names those that are logarithmic. A `picture` is made on demand."""

    xlabel: Label
    ylabel: Label
    curves: Sequence[Curve] = ()
    title: Label = ""
    log: Literal["", "x", "y", "xy"] = ""
    xlim: tuple[float, float] | None = None
    ylim: tuple[float, float] | None = None
    picture: Callable[[], Picture] | None = None
    is_detail: bool = False
    """Whether it is left out when several runs share a figure."""


@dataclass(frozen=True, repr=False)
class Result:
    """`tables` and `notes` are printed; `values` is the JSON, `columns` the CSV, `panels` the plot.

    `values` may nest, and hold arrays; None and NaN become null. `columns` are numbers, all of one
    length. `warnings` say why a number may be wrong, and `run_warnings` repeat the solver's own.
    `frames` makes an animation, if there is one. `parts` are the results that this one joins.
    """

    title: str
    tables: Sequence[ResultTable]
    values: Mapping[str, Any]
    columns: Mapping[str, ArrayLike]
    panels: Sequence[Panel]
    notes: Sequence[str] = field(default_factory=list)
    warnings: Sequence[str] = field(default_factory=list)
    frames: Callable[[], list[Panel]] | None = None
    run_warnings: Sequence[str] = field(default_factory=list)
    parts: Sequence["Result"] = ()

    @property
    def each(self) -> list["Result"]:
        """The result for each run, in the order given. A study of several runs has just one."""
        return list(self.parts or [self])

    @property
    def all_warnings(self) -> list[str]:
        return [*self.run_warnings, *self.warnings]

    def plot(
        self,
        path: str | os.PathLike[str],
        panel: int | None = None,
        dpi: int | None = None,
        **labels: str,
    ) -> None:
        """Draw the figure into a file, as `-plot` does. `labels` are such as x_unit="m"."""
        from parkdv.postprocess.result.plotting import plot_with_keywords

        plot_with_keywords(self, path, panel=panel, dpi=dpi, **labels)

    def text(self) -> str:
        """The title, the tables and the notes, as the command prints them."""
        notes = "\n".join(textwrap.fill(printable(note), 100) for note in self.notes)
        return "\n\n".join(filter(None, [printable(self.title), *map(str, self.tables), notes]))

    def __str__(self) -> str:
        return "\n".join([self.text(), *(f"Warning: {printable(w)}" for w in self.all_warnings)])

    def __repr__(self) -> str:
        warned = f", {counted(len(self.all_warnings), 'warning')}" if self.all_warnings else ""
        return f"<Result {printable(self.title)}{warned}>"

    def _repr_html_(self) -> str:
        captions = [printable(self.title), *[""] * len(self.tables)]
        shown = list(map(ResultTable._repr_html_, self.tables, captions))
        for caption, remarks in ("Notes", self.notes), ("⚠ Warnings", self.all_warnings):
            shown += [html_table(caption, (), [[printable(r)] for r in remarks])] * bool(remarks)
        return "".join(shown)


def literal(text: object) -> str:
    """A user's text as a label, in which it is not read as mathematics."""
    return printable(text).replace("$", r"\$")
