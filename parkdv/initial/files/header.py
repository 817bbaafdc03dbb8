"""Which columns of a text table are x and η."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from parkdv.initial.files.cells import read_columns
from parkdv.initial.files.lines import Line, split
from parkdv.initial.profile import HEIGHTS
from parkdv.initial.variables import NAMES_OF_ETA, Names, column_number
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

_HEADER_LINES = 8  # how far above the rows the names are sought, past units and rules
_UNITS = re.compile(r"\([^()]*\)|\[[^][]*\]")


class Layout(NamedTuple):
    separator: str
    numeric: tuple[int, ...]  # the columns that hold numbers


def is_pandas_header(lines: Sequence[Line], layout: Layout) -> bool:
    """Whether the first line is 0,1 or ,0,1 as pandas names unnamed columns, and no point."""
    cells = split(lines[0].text, layout.separator)
    labels = cells[1:] if len(cells) > 1 and not cells[0] else cells
    if labels != [str(number) for number in range(len(labels))]:
        return False
    if cells != labels or len(labels) < len(layout.numeric):
        return len(labels) == len(layout.numeric) - 1
    if (first := _numbers(lines[1:7], layout, (0, 1))) is None or len(first[0]) < 6:
        return False
    # The point x = 0, η = 1 is a good one, as of a cosine. It counts if it continues the rest.
    x, eta = first
    step, bend = (x[-1] - x[0]) / 5, np.abs(np.diff(eta, 2)).max()
    is_next = step != 0 and 0 < x[0] / step < 3
    return not (is_next and abs(1 - eta[0]) <= 3 * abs(eta[1] - eta[0]) + 4 * bend + 1e-3)


def choose_columns(
    header: list[str], rows: Sequence[Line], layout: Layout, name: str, names: Names
) -> tuple[int, int]:
    """As the user or a header names them, or else the only two besides an index."""
    headings = [_headings(line, layout) for line in reversed(header[-_HEADER_LINES:])]
    x, eta = (_named(given, headings, layout, name) if given else None for given in names)
    for each in headings:
        known = {_plain(heading): at for at, heading in each.items() if at not in (x, eta)}
        if x is None and "x" not in known:
            continue
        x = known["x"] if x is None else x
        if eta is None:
            eta = next((known[usual] for usual in NAMES_OF_ETA if usual in known), None)
    others = [at for at in layout.numeric if at not in (x, eta)]
    wanted = (x is None) + (eta is None)
    if wanted and len(others) == wanted + 1 and _begins_with_an_index(rows, layout, others[0]):
        del others[0]
    if wanted and len(others) != wanted:
        commas = " With decimal commas, separate them by semicolons." * (layout.separator == ",")
        raise InputError(
            f"{name} has {len(layout.numeric)} columns of numbers. Give two, x and η, with one "
            "point on each line; or a header that names x and eta; or -initial_x and -initial_eta."
            + commas
        )
    x = others.pop(0) if x is None else x
    eta = others.pop(0) if eta is None else eta
    if x == eta:
        raise InputError("-initial_x and -initial_eta name the same column. Give two.")
    return x, eta


def _named(given: str, headings: list[dict[int, str]], layout: Layout, name: str) -> int:
    """The column with that heading, with or without its units, or else of that number."""
    for form in str.strip, str.lower, _without_units, _plain:
        for each in headings:
            # A number counts as a name only in pandas' header.
            if given.isdecimal() and not {"0", "1"} <= set(each.values()):
                continue
            wanted = given.lower() if form is _plain else form(given)
            found = [at for at, heading in each.items() if form(heading) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"{name} has {len(found)} columns {quoted(given)}. Give a number.")
            if given.isdecimal():
                raise InputError(
                    f"the header of {name} names its columns 0, 1, …, and none is {quoted(given)}. "
                    "Give one of those names."
                )
    return column_number(name, given, layout.numeric[-1] + 1)


def _without_units(heading: str) -> str:
    return _UNITS.sub("", heading.lower()).strip()


def _plain(heading: str) -> str:
    """The first word, as in x/h, eta_cm or "height above datum"."""
    return re.split(r"[\s/]|_(?!0)", _without_units(heading))[0].replace("_", "")


def _headings(line: str, layout: Layout) -> dict[int, str]:
    """What a line has above each column of numbers, if it can be a header."""
    line = line.lstrip("#%!/ ")
    fields = split(line, layout.separator)
    # Units may hold a separator, as in "eta (m, corrected)".
    if layout.separator == " " or len(fields) != len(split(_UNITS.sub("", line), layout.separator)):
        fields = split(_UNITS.sub("", line), layout.separator)
    while fields and not fields[-1]:
        fields.pop()
    # R and pandas write no name above the row numbers.
    if layout.separator == " " and len(fields) == layout.numeric[-1] >= 2:
        fields.insert(0, "")
    if len(fields) <= layout.numeric[-1] or (
        layout.separator == " " and len(fields) > layout.numeric[-1] + 1
    ):
        return {}
    return {at: fields[at] for at in layout.numeric}


def _begins_with_an_index(rows: Sequence[Line], layout: Layout, column: int) -> bool:
    """Whether that column is the first and numbers the rows, while the next runs one way as x."""
    sample = rows[:: len(rows) // 64 + 1]
    if column != layout.numeric[0] or not (found := _numbers(sample, layout, layout.numeric[:2])):
        return False
    index, x = found
    is_whole = bool(all(index == np.rint(np.abs(index))))
    steps = np.diff(x)
    return is_whole and len(set(index)) == len(index) and bool(all(steps > 0) or all(steps < 0))


def _numbers(
    lines: Sequence[Line], layout: Layout, columns: tuple[int, ...]
) -> tuple[FloatArray, FloatArray] | None:
    """Two columns of some lines, or None if they hold a fault, which is reported later."""
    with suppress(InputError, IndexError, ValueError):
        fields = [split(line.text, layout.separator) for line in lines]
        found = read_columns([(each[columns[0]], each[columns[1]]) for each in fields], str)
        return found if np.abs(found).max() < HEIGHTS[1] else None
    return None
