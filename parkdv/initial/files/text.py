"""Text tables of x and η, as spreadsheets, Fortran programs and people write them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from parkdv.initial.files.cells import is_number, read_columns
from parkdv.initial.table import Column, Table
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import MINUS_SIGNS, quoted, read_text

MAX_BYTES = 2**25
MAX_LINES = 2**20
MAX_LINE_LENGTH = 10_000

_USE_BINARY = "Save a larger table as .npy or HDF5."
_COMMENT = re.compile(r"[#%!]|//")
_FILLER = " \t\xa0,;|\"'"
_BLANKS = re.compile(r"\s+(?:,\s*)?|,\s+")
# Of two that fit equally well the earlier wins, since a comma may also mark decimals.
_SEPARATORS = (";", "\t", "|", " ", ",")
_FOOTER = re.compile(r"\W*[^\W\d]{2}|\W*$")
_MISSING = ("na", "n/a", "null", "none", "missing", "error")
_NAMES_OF_ETA = ("eta", "η", "eta0", "u", "u0", "y", "elevation", "height")


class _Line(NamedTuple):
    number: int
    text: str


class _Layout(NamedTuple):
    separator: str
    numeric: tuple[int, ...]  # the columns that hold numbers


def read_text_table(path: str, name: str) -> Table:
    """Every rank reads the whole of a text table, which is why its size is limited."""
    lines = _lines(path, name)
    content = list(_content(lines))
    layout = _layout(content, name)
    first = next(i for i, at in enumerate(content) if _layout_of(at, layout.separator) == layout)
    columns = _choose_columns(lines[: content[first].number - 1], layout, name)

    # Lines of words are a title above the rows or a footer below, but a fault among them.
    last = len(content)
    while last > first + 1 and _FOOTER.match(content[last - 1].text):
        if _layout_of(content[last - 1], layout.separator) == layout:
            break
        last -= 1
    headings = {line.text for line in content[:first]}
    rows = [line for line in content[first:last] if line.text not in headings]
    cells = [_cells(line, layout, columns, name) for line in rows]

    def place(row: int) -> str:
        return f"line {rows[row].number}"

    x, eta = read_columns(cells, lambda row: f"{name}, {place(row)}")
    low, high = float(x[0]), float(x[-1])
    step = (high - low) / max(len(x) - 1, 1)
    for index, expected in (first - 1, low - step), (last, high + step):
        if 0 <= index < len(content) and _is_damaged_row(
            content[index], layout, columns, expected, step
        ):
            raise _bad_row(content[index], name)
    every = range(len(rows))
    return Table(name, Column(x.__getitem__, every), Column(eta.__getitem__, every), place)


def _lines(path: str, name: str) -> list[str]:
    text = read_text(path, MAX_BYTES, _USE_BINARY)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{name} has over {MAX_LINES:,} lines, the limit for text. {_USE_BINARY}")
    lines = [line if line.isascii() else line.translate(MINUS_SIGNS) for line in text.split("\n")]
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"{name}, line {number}: it has over {MAX_LINE_LENGTH:,} characters, the limit. "
                "Write x and η as two columns, with one point on each line."
            )
    return lines


def _content(lines: list[str]) -> Iterator[_Line]:
    """The lines that hold more than a comment or empty cells."""
    for number, line in enumerate(lines, 1):
        comment = _COMMENT.search(line)
        # A spreadsheet's #N/A or #DIV/0! is a missing value, and no comment.
        if comment and not re.match(r"#(N/A|[A-Z/0]+[!?])", line[comment.start() :]):
            line = line[: comment.start()]
        if line.strip().strip(_FILLER):
            yield _Line(number, line)


def _split(text: str, separator: str) -> list[str]:
    if separator == " ":
        text = text.strip().removesuffix(",").removesuffix(";")
        fields = _BLANKS.split(text) if "," in text else text.split()
    elif '"' in text:
        fields = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        fields = text.split(separator)
    # A spreadsheet marks a number that it holds as text by ="1.5" or '1.5.
    return [field.strip().strip("=\"' ") for field in fields]


def _layout_of(line: _Line, separator: str) -> _Layout:
    fields = _split(line.text, separator)
    return _Layout(separator, tuple(i for i, field in enumerate(fields) if is_number(field)))


def _layout(content: list[_Line], name: str) -> _Layout:
    """The separator and the columns of numbers that most lines have."""
    sample = content[:: len(content) // 64 + 1]
    layouts = (_layout_of(line, separator) for separator in _SEPARATORS for line in sample)
    votes = Counter(layout for layout in layouts if len(layout.numeric) >= 2)
    if not votes:
        seen = f"Line {content[-1].number} is {quoted(content[-1].text)}. " if content else ""
        raise InputError(
            f"{name} has no rows of two numbers. {seen}Write x and η on each line, with a comma, "
            "semicolon, tab or space between them."
        )
    return votes.most_common(1)[0][0]


def _choose_columns(header: list[str], layout: _Layout, name: str) -> tuple[int, int]:
    """The columns of x and η: as a header names them, or else the only two."""
    for line in reversed(header[-8:]):
        names = _column_names(line, layout)
        if (x_at := names.get("x")) is None:
            continue
        others = [at for at in layout.numeric if at != x_at]
        named = [names[known] for known in _NAMES_OF_ETA if known in names]
        if named or len(others) == 1:
            return x_at, (named or others)[0]
    if len(layout.numeric) == 2:
        return layout.numeric[0], layout.numeric[1]
    commas = " With decimal commas, separate them by semicolons." * (layout.separator == ",")
    raise InputError(
        f"{name} has {len(layout.numeric)} columns of numbers. Give two, x and η, with one point "
        f"on each line, or a header that names x and eta.{commas}"
    )


def _column_names(line: str, layout: _Layout) -> dict[str, int]:
    """The names that a line gives to the columns of numbers, if it is a header."""
    line = re.sub(r"\([^()]*\)|\[[^][]*\]", "", line.lower().lstrip("#%!/ "))
    fields = _split(line, layout.separator)
    while fields and not fields[-1]:
        fields.pop()
    # R and pandas write no name above the row numbers.
    if layout.separator == " " and len(fields) == layout.numeric[-1] >= 2:
        fields.insert(0, "")
    if len(fields) <= layout.numeric[-1] or (
        layout.separator == " " and len(fields) > layout.numeric[-1] + 1
    ):
        return {}
    return {re.split(r"[\s/]|_(?!0)", fields[at])[0].replace("_", ""): at for at in layout.numeric}


def _is_damaged_row(
    line: _Line, layout: _Layout, columns: tuple[int, int], x: float, step: float
) -> bool:
    """Whether a line next to the rows is no title or footer, but the row that belongs at `x`."""
    fields = _split(line.text, layout.separator)
    x_cell, eta_cell = (fields[at] if at < len(fields) else "" for at in columns)
    if start := re.match(r"[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?", x_cell):
        if abs(float(start[0].replace(",", ".")) - x) < 0.3 * abs(step):
            return True
        if is_number(x_cell):
            return False
    label = re.fullmatch(r"[^\W\d]\D*\d?[:=]?", x_cell) and x_cell.lower() not in _MISSING
    return not label and is_number(eta_cell.strip("()-"))


def _cells(line: _Line, layout: _Layout, columns: tuple[int, int], name: str) -> tuple[str, str]:
    fields, after = _split(line.text, layout.separator), layout.numeric[-1] + 1
    if len(fields) <= max(columns) or (len(fields) > after and is_number(fields[after])):
        raise _bad_row(line, name)
    return fields[columns[0]], fields[columns[1]]


def _bad_row(line: _Line, name: str) -> InputError:
    return InputError(
        f"{name}, line {line.number}: {quoted(line.text.strip())} is not a row of numbers like "
        "the others. Mend it, or put # before a comment."
    )
