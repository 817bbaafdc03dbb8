"""The lines of a text table, split into cells, and turned round if it is written in rows."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from parkdv.initial.files.cells import is_number
from parkdv.initial.table import MIN_ROWS

SEPARATORS = (";", "\t", "|", " ", ",")
"""Of two that fit equally well the earlier wins, since a comma may also mark decimals."""

_COMMENT = re.compile(r"[#%!]|//")
_FILLER = " \t\xa0,;|\"'"
_BLANKS = re.compile(r"\s+(?:,\s*)?|,\s+")
_GLANCE = 2000  # characters of a long line, which show its separator
_FEW_LINES = 100  # a table in rows has no more, with its title and its footer


class Line(NamedTuple):
    number: int
    text: str


def with_content(lines: list[str]) -> Iterator[Line]:
    """The lines that hold more than a comment or empty cells."""
    for number, line in enumerate(lines, 1):
        comment = _COMMENT.search(line)
        # A spreadsheet's #N/A or #DIV/0! is a missing value, and no comment.
        if comment and not re.match(r"#(N/A|[A-Z/0]+[!?])", line[comment.start() :]):
            line = line[: comment.start()]
        if line.strip().strip(_FILLER):
            yield Line(number, line)


def split(text: str, separator: str) -> list[str]:
    if separator == " ":
        text = text.strip().removesuffix(",").removesuffix(";")
        fields = _BLANKS.split(text) if "," in text else text.split()
    elif '"' in text:
        try:
            fields = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # a quotation that is never closed, in a long line
            fields = text.split(separator)
    else:
        fields = text.split(separator)
    # A spreadsheet marks a number that it holds as text by ="1.5" or '1.5.
    return [field.strip().strip("=\"' ") for field in fields]


def turned(content: list[Line], separators: Sequence[str]) -> Iterator[str] | None:
    """The columns as lines with tabs, if the table is a few long rows; otherwise None."""
    if len(content) > _FEW_LINES:
        return None
    for separator in separators:
        long, counts = [], []
        for line in content:
            cells = [cell for cell in split(line.text[:_GLANCE], separator) if cell]
            counts.append(sum(map(is_number, cells)))
            # Cells that are not numbers are reported later, by their column.
            if counts[-1] >= max(MIN_ROWS, len(cells) / 3):
                long.append(line)
        if len(long) >= 2 and sum(count >= 2 for count in counts) < MIN_ROWS:
            rows = [split(line.text, separator) for line in long]
            return map("\t".join, zip_longest(*rows, fillvalue=""))
    return None
