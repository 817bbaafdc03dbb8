"""A table of results, as aligned text for a terminal or as HTML for Jupyter."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from parkdv.runtime.display import counted, html_table

Cell = str | float | None
"""Text, a number, or None for a quantity that does not exist."""


@dataclass(frozen=True, repr=False)
class ResultTable:
    """Rows for a reader. `formats` has a format for the numbers of each column, such as ".1e"."""

    headings: Sequence[str]
    formats: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def cells(self) -> list[list[str]]:
        """The headings and then each row, as text."""
        return [list(self.headings), *(list(map(_text, row, self.formats)) for row in self.rows)]

    def __str__(self) -> str:
        """Columns of text, whose format is empty, align to the left, and numbers to the right."""
        rows = self.cells()
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        lines = []
        for row in rows:
            gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
            cells = zip(row, gaps, self.formats, strict=True)
            lines.append("  ".join(gap + cell if form else cell + gap for cell, gap, form in cells))
        return "\n".join(f"  {line.rstrip()}" for line in lines)

    def __repr__(self) -> str:
        return f"<ResultTable of {counted(len(self.rows), 'row')}>"

    def _repr_html_(self, caption: str = "") -> str:
        headings, *rows = self.cells()
        return html_table(caption, headings, rows)


def printable(text: object) -> str:
    """A user's text with control characters and undecodable bytes spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def _text(value: Cell, form: str) -> str:
    if isinstance(value, str):
        return printable(value)
    return "—" if value is None or math.isnan(value) else format(value + 0, form)


def _width(text: str) -> int:
    return sum(not unicodedata.combining(character) for character in text)
