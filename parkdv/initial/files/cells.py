"""The numbers in the cells of a text table, with either decimal mark, and Fortran's exponents."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

_GROUPING = " '’\xa0\u202f\u2009"
_WITHOUT_GROUPING = str.maketrans("", "", _GROUPING)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_GROUPING}][0-9]{{3}})+|[0-9]+"
    # Fortran drops the E of a three-digit exponent, and Mathematica writes *^ for it.
    exponent = r"(?:[eEdDqQ]|\*\^)([-+]?[0-9]+)|([-+][0-9]{3})"
    mantissa = rf"[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return re.compile(rf"({mantissa})(?:{exponent})?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_OTHER = {".": ",", ",": "."}
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark. NaN counts, to be refused by line."""
    return any(pattern.fullmatch(cell) for pattern in (*_NUMBER.values(), _NOT_FINITE))


def read_columns(
    rows: Sequence[tuple[str, str]], place: Callable[[int], str]
) -> tuple[FloatArray, FloatArray]:
    """x and η from their cells. Each column keeps to one decimal mark."""
    x, eta = zip(*rows, strict=True)
    x_mark, eta_mark = _decimal_mark(x), _decimal_mark(eta)
    return _column(x, x_mark, eta_mark, "x", place), _column(eta, eta_mark, x_mark, "η", place)


def _decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark in the first cell that can be read in one way only, as 0,5 can and 1,500 cannot."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def _column(
    cells: Sequence[str], own: str | None, other: str | None, what: str, place: Callable[[int], str]
) -> FloatArray:
    mark = own or other or "."
    pattern, thousands = _NUMBER[mark], _OTHER[mark]
    # Most columns need nothing that float cannot do, and it is ten times as fast.
    if re.fullmatch(rf"[-+0-9eE{mark}]*", "".join(cells)):
        with suppress(ValueError):
            return np.array([float(cell.replace(",", ".")) for cell in cells])
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        match = pattern.fullmatch(cell)
        if not match or (not own and thousands in cell):
            raise InputError(f"{place(row)}: {_fault(cell, what, own)}")
        mantissa = match[1].translate(_WITHOUT_GROUPING).replace(thousands, "").replace(",", ".")
        values[row] = float(f"{mantissa}e{match[2] or match[3] or 0}")
    return values


def _fault(cell: str, what: str, mark: str | None) -> str:
    if not cell:
        return f"{what} is missing. Fill it in, or give -initial_interpolate."
    if not is_number(cell) or _NOT_FINITE.fullmatch(cell):
        return f"{what} is {quoted(cell)}. Give a finite real number, or put # before a comment."
    if mark:
        return f"{what} is {quoted(cell)}, but other rows mark decimals by '{mark}'. Keep to one."
    return (
        f"{what} is {quoted(cell)}, whose mark may be for thousands or for decimals. "
        "Save the table with decimal points and no thousands separators."
    )
