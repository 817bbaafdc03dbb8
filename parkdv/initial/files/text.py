"""Text tables of x and η, as spreadsheets, Fortran programs and people write them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from parkdv.initial.files.cells import is_number, read_columns
from parkdv.initial.files.header import Layout, choose_columns, is_pandas_header
from parkdv.initial.files.lines import SEPARATORS, Line, split, turned, with_content
from parkdv.initial.table import SAME_ROW, Column, Table
from parkdv.initial.variables import Names
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import MINUS_SIGNS, quoted, read_text

# Every rank reads the whole of a text table, which takes seconds at these sizes.
MAX_BYTES = 2**25
MAX_LINES = 2**20
MAX_LINE_LENGTH = 10_000  # unless the table is written in rows

_MAX_TITLE = 100  # the lines in which pandas' header is sought
_USE_BINARY = "Save a larger table as .npy or HDF5."
_FOOTER = re.compile(r"\W*[^\W\d]{2}|\W*$")
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "missing", "error")


def read_text_table(path: str, name: str, names: Names, may_have_gaps: bool) -> Table:
    """If it `may_have_gaps`, a missing η is NaN, and otherwise it is refused."""
    text = read_text(path, MAX_BYTES, _USE_BINARY)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{name} has over {MAX_LINES:,} lines, the limit for text. {_USE_BINARY}")
    return table_of_lines(text.split("\n"), name, names, may_have_gaps, "line", SEPARATORS)


def table_of_lines(
    lines: list[str],
    name: str,
    names: Names,
    may_have_gaps: bool,
    word: str,
    separators: Sequence[str],
) -> Table:
    """`word` is what messages call a line."""
    lines = [line if line.isascii() else line.translate(MINUS_SIGNS) for line in lines]
    content = list(with_content(lines))
    if (columns_as_lines := turned(content, separators)) is not None:
        lines, word, separators = list(islice(columns_as_lines, MAX_LINES + 1)), "column", ("\t",)
        if len(lines) > MAX_LINES:
            raise InputError(f"{name} has over {MAX_LINES:,} columns, the limit. {_USE_BINARY}")
        content = list(with_content(lines))
    for number, text in enumerate(lines, 1):
        if len(text) > MAX_LINE_LENGTH:
            raise InputError(
                f"{name}, {word} {number}: it has over {MAX_LINE_LENGTH:,} characters, the limit. "
                "Write x and η as two columns, or as two rows."
            )
    layout = _layout(content, name, separators)
    first = next(i for i, at in enumerate(content) if _layout_of(at, layout.separator) == layout)
    # pandas' header looks like a row of numbers, or like a damaged one if there is an index.
    for index in range(min(first + 1, len(content) - 1, _MAX_TITLE)):
        if is_pandas_header(content[index : index + 7], layout):
            del content[index]
            first -= index < first
            break

    # Lines of words are a title above the rows or a footer below, but a fault among them.
    last = len(content)
    while last > first + 1 and _FOOTER.match(content[last - 1].text):
        if _layout_of(content[last - 1], layout.separator) == layout:
            break
        last -= 1
    headings = {line.text for line in content[:first]}
    rows = [line for line in content[first:last] if line.text not in headings] or content[first:]
    columns = choose_columns(lines[: content[first].number - 1], rows, layout, name, names)
    cells = [_cells(line, layout, columns, f"{name}, {word}") for line in rows]
    gaps = [row for row, (_, eta) in enumerate(cells) if may_have_gaps and eta.lower() in _MISSING]
    for row in gaps:
        cells[row] = cells[row][0], "0"

    def place(row: int) -> str:
        return f"{word} {rows[row].number}"

    x, eta = read_columns(cells, lambda row: f"{name}, {place(row)}")
    eta[gaps] = float("nan")
    low, high = float(x[0]), float(x[-1])
    step = (high - low) / max(len(x) - 1, 1)
    for index, expected in (first - 1, low - step), (last, high + step):
        is_beside = 0 <= index < len(content)
        if is_beside and _is_damaged_row(content[index], layout, columns, expected, step):
            eta_cell = "".join(split(content[index].text, layout.separator)[columns[1] :][:1])
            if not (may_have_gaps and eta_cell.lower() in _MISSING):
                raise _bad_row(content[index], f"{name}, {word}")
    return Table(name, Column.of(x), Column.of(eta), place)


def _layout_of(line: Line, separator: str) -> Layout:
    fields = split(line.text, separator)
    return Layout(separator, tuple(i for i, field in enumerate(fields) if is_number(field)))


def _layout(content: list[Line], name: str, separators: Sequence[str]) -> Layout:
    """The separator and the columns of numbers that most lines have."""
    sample = content[:: len(content) // 64 + 1]
    layouts = (_layout_of(line, separator) for separator in separators for line in sample)
    votes = Counter(layout for layout in layouts if len(layout.numeric) >= 2)
    if not votes:
        seen = f"The last is {quoted(content[-1].text)}. " if content else ""
        raise InputError(
            f"{name} has no rows of two numbers. {seen}Write x and η on each line, with a comma, "
            "semicolon, tab or space between them."
        )
    return votes.most_common(1)[0][0]


def _is_damaged_row(
    line: Line, layout: Layout, columns: tuple[int, int], x: float, step: float
) -> bool:
    """Whether a line next to the rows is no title or footer, but the row that belongs at `x`."""
    fields = split(line.text, layout.separator)
    x_cell, eta_cell = (fields[at] if at < len(fields) else "" for at in columns)
    number = re.search(r"[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?", x_cell)
    if number and (number.start() == 0 or is_number(eta_cell)):
        if abs(float(number[0].replace(",", ".")) - x) < SAME_ROW * abs(step):
            return True
        if is_number(x_cell):
            return False
    label = re.fullmatch(r"[^\W\d]\D*\d?[:=]?", x_cell) and x_cell.lower() not in _MISSING
    return not label and is_number(eta_cell.strip("()-"))


def _cells(line: Line, layout: Layout, columns: tuple[int, int], where: str) -> tuple[str, str]:
    fields, after = split(line.text, layout.separator), layout.numeric[-1] + 1
    if len(fields) <= max(columns) or (len(fields) > after and is_number(fields[after])):
        raise _bad_row(line, where)
    return fields[columns[0]], fields[columns[1]]


def _bad_row(line: Line, where: str) -> InputError:
    return InputError(
        f"{where} {line.number}: {quoted(line.text.strip())} is not a row of numbers like "
        "the others. Mend it, or put # before a comment."
    )
