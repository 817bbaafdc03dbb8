"""The kinds of value that options take. Each parser accepts text, or a Python or numpy value."""

import math
import numbers
import os
import re
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np

from parkdv.options.data import PythonData
from parkdv.options.expression import Expression
from parkdv.options.pointwise import Pointwise
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import MINUS_SIGNS, quoted

MAX_LIST_LENGTH = 100_000
TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)

_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]*,[0-9]+([eEdD][-+]?[0-9]+)?")
_CLOCK = re.compile(r"(?:([0-9]{1,6})-)?([0-9]{1,6}(?::[0-5]?[0-9]){0,2})")
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_LIST_HINT = "In a list, write decimals with a point (0.5,1.5) or separate by semicolons (0,5;1,5)."


def number(value: object) -> float:
    """A finite real number. Text may be a constant expression, or have a decimal comma."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        result = _evaluate(value)
    elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            raise InputError("the number is too large. Give a finite one.") from None
    else:
        raise InputError(f"{quoted(value)} is not a real number. Give one, such as 0.1.")
    if not math.isfinite(result):
        raise InputError(f"{quoted(value)} is not finite. Give a finite number.")
    return result


def _evaluate(text: str) -> float:
    text = _with_decimal_point(text)
    try:
        return float(text)
    except ValueError:
        expression = Expression(text, None)
    if expression.is_complex:
        raise InputError(f"{quoted(text)} is complex. Give a real number.")
    return float(expression(0.0))


def _with_decimal_point(text: str) -> str:
    plain = text.strip().translate(MINUS_SIGNS)
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+", plain):
        raise InputError(
            f"the comma in {quoted(plain)} may mark thousands or decimals. "
            f"Write {quoted(plain.replace(',', ''))}, or use a decimal point."
        )
    return plain.replace(",", ".") if _DECIMAL_COMMA.fullmatch(plain) else plain


def _restricted(allowed: Callable[[float], bool], wanted: str) -> Callable[[object], float]:
    def parse(value: object) -> float:
        result = number(value)
        if not allowed(result):
            raise InputError(f"{result:g} is out of range. Give {wanted}.")
        return result

    return parse


positive = _restricted(lambda value: value > 0, "a positive number")
non_negative = _restricted(lambda value: value >= 0, "zero or a positive number")
tolerance = _restricted(lambda value: 0 < value < 1, "a number between 0 and 1, such as 1e-8")


def integer(least: int, most: int = 2**53) -> Callable[[object], int]:
    """The parser of a whole number within limits, which may be written as 2^15 or 1e6."""

    def parse(value: object) -> int:
        result = number(value)
        if not (result.is_integer() and least <= result <= most):
            limits = f"from {least} to {most}" if result > most else f"of at least {least}"
            raise InputError(f"{result:.15g} is not allowed. Give a whole number {limits}.")
        return int(result)

    return parse


def flag(value: object) -> bool:
    """True or false, in any of the usual spellings."""
    if (truth := TRUTH.get(str(value).strip().lower())) is None:
        raise InputError(f"{quoted(value)} is neither true nor false. Give one of them.")
    return truth


def text(value: object) -> str:
    """Text that is not empty."""
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"{quoted(value)} is empty or is not text. Give a value.")
    return value.strip()


def word(value: object) -> str:
    """A name, in which case does not matter."""
    return text(value).lower()


def choice(*words: str) -> Callable[[object], str]:
    """The parser of one of `words`."""

    def parse(value: object) -> str:
        if word(value) not in words:
            raise InputError(f"{quoted(value)} is not a choice. Use one of {', '.join(words)}.")
        return word(value)

    return parse


def path(value: object) -> str:
    """The name of a file or directory, with ~ expanded."""
    if isinstance(value, os.PathLike):
        value = os.fsdecode(value)
    elif text(value).startswith("-"):
        raise InputError(f"{quoted(value)} looks like an option. If it is a path, put ./ first.")
    try:
        os.fsencode(text(value))
    except UnicodeEncodeError:
        raise InputError(f"this locale cannot spell {quoted(value)}. Set LC_ALL=C.UTF-8.") from None
    return os.path.expanduser(str(value))


def duration(value: object) -> float:
    """Seconds, from a number, a number and unit (90s, 30m, 2h, 1d), or a time as SLURM prints."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if not isinstance(value, str):
        return non_negative(value)
    if (clock := _CLOCK.fullmatch(value.strip())) and (clock[1] or ":" in value):
        parts = [int(part) for part in clock[2].split(":")]
        # As in SLURM, the parts start at hours after a day count, and otherwise end at seconds.
        units = (3600, 60, 1) if clock[1] else (3600, 60, 1)[-len(parts) :]
        seconds = sum(part * unit for part, unit in zip(parts, units, strict=False))
        return float(86400 * int(clock[1] or 0) + seconds)
    if ":" in value:
        raise InputError(f"{quoted(value)} is not a time. Give seconds, HH:MM:SS or D-HH:MM:SS.")
    if unit := re.fullmatch(r"([-0-9.,]+) ?(s|min|m|h|d)", word(value)):
        return non_negative(non_negative(unit[1]) * _SECONDS[unit[2]])
    return non_negative(value)


def positive_duration(value: object) -> float:
    """A duration other than zero, which some programs take to mean no limit."""
    return positive(duration(value))


def memory(value: object) -> int:
    """Bytes, from a number with an optional K, M, G or T, which are powers of 1024."""
    if isinstance(value, str) and (
        size := re.fullmatch(r"([-0-9.,]+) ?(?:([kmgt])(?:i?b)?|b)", word(value))
    ):
        value = number(size[1]) * 1024 ** " kmgt".index(size[2] or " ")
    return math.ceil(positive(value))


def formula(value: object) -> str:
    """Text for a later layer to parse, or a number, which is the text of a constant."""
    if isinstance(value, numbers.Real):
        return repr(number(value))
    result = text(value)
    return _with_decimal_point(result) if _DECIMAL_COMMA.fullmatch(result) else result


def looks_like_a_path(text: str) -> bool:
    """For text that is no expression."""
    has_signs = re.search(r"\.[A-Za-z]\w*$|^[~.]*/|\\", text)
    return bool(has_signs or os.path.lexists(text) or os.path.isdir(os.path.dirname(text)))


def function_of_time(value: object) -> Any:
    """The text of a real expression in t, a function, or a table as a dictionary.

    A table that is still in its file is just {"path": …}, and parkdv.initial reads it.
    """
    if callable(value) or isinstance(value, dict):
        return value
    if isinstance(value, os.PathLike):
        return {"path": path(value)}
    if (data := PythonData.of(value)) and data.kind == "arrays":
        return _table_in_time(data.value)
    result = formula(value)
    try:
        expression = Expression(result, "t")
    except InputError:
        if looks_like_a_path(result):
            return {"path": os.path.expanduser(result)}
        raise
    if expression.is_complex:
        raise InputError(f"{quoted(result)} is complex. Give a real expression in t.")
    return result


def _table_in_time(arrays: Any) -> dict[str, Any]:
    try:
        is_upright = isinstance(arrays, np.ndarray) and arrays.shape[1] == 2
        times, values = np.array(arrays.T if is_upright else arrays, np.float64).tolist()
        return {"name": "a table", "times": list(times), "values": list(values)}
    except (TypeError, ValueError):
        raise InputError(
            "this is not a table. Give (t, values), two arrays of one length."
        ) from None


def coefficient(value: object) -> Any:
    """A number, or else a `function_of_time`."""
    try:
        return number(value)
    except InputError:
        if isinstance(value, numbers.Number) or re.fullmatch(
            r"[-+\w,]*,[\w,]*|nan|inf", str(value)
        ):
            raise
        result = function_of_time(value)
        if isinstance(result, str) and not Expression(result, "t").used:
            raise
        return result


def pointwise(*variables: str) -> Callable[[object], Any]:
    """The parser of a real expression in these variables, or of a Python function of them."""

    def parse(value: object) -> Any:
        if isinstance(value, dict | Pointwise):
            return value
        function = Pointwise(value if callable(value) else formula(value), variables)
        return function.spec if function.expression else function

    return parse


def perturbation(value: object) -> Any:
    """Text, a tabulated symbol or a function; parkdv.theory makes sense of it."""
    return value if callable(value) or isinstance(value, dict) else formula(value)


def column(value: object) -> str:
    """The name of a column or a variable, or the number of a column."""
    return str(value) if isinstance(value, numbers.Integral) else text(value)


def initial(value: object) -> Any:
    """A keyword, an expression, a path, a function or data; parkdv.initial makes sense of it."""
    if (data := PythonData.of(value)) is not None:
        return data
    if callable(value):
        return value
    if isinstance(value, os.PathLike):
        return path(value)
    if not isinstance(value, str | numbers.Real):
        raise InputError(
            f"this {type(value).__name__} is not initial data. Give soliton, an expression in x, a "
            "function, a path, a pair of arrays (x, eta), a Field, a Run or one DataArray."
        )
    result = formula(value)
    return "soliton" if result.lower() == "soliton" else os.path.expanduser(result)


def number_list(value: object, parse: Callable[[object], float] = number) -> tuple[float, ...]:
    """Numbers, from a sequence, a single number, or text with commas, semicolons or spaces."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        value = _split(value)
    items = value if isinstance(value, list | tuple | range) else [value]
    if len(items[: MAX_LIST_LENGTH + 1]) > MAX_LIST_LENGTH:
        raise InputError(f"the list is too long. Give at most {MAX_LIST_LENGTH:,} numbers.")
    return tuple(parse(item) for item in items)


def _split(listing: str) -> list[str]:
    listing = text(listing).translate(MINUS_SIGNS)
    if brackets := re.fullmatch(r"\[(.*)\]|\(([^()]*)\)", listing):
        listing = text(brackets[1] or brackets[2] or "")
    if ";" in listing:
        return listing.removesuffix(";").split(";")
    if "," not in listing:
        words = listing.split()
        spaced = all(re.fullmatch(r"[-+]?[0-9.].*(?<![-+*/^])|[-+]pi", word) for word in words[1:])
        return words if spaced and words[0][-1] not in "-+*/^(" else [listing]
    if re.search(r"[0-9],[0-9]", listing) and re.search(r",\s|[0-9]\s+[-+]?[0-9]|,0[0-9]", listing):
        raise InputError(f"the commas in {quoted(listing)} may be decimal commas. {_LIST_HINT}")
    items, depth = [""], 0
    for character in listing.removesuffix(","):
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return items


def _may_have_decimal_commas(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[-+0-9]+(,[-+0-9]+)+", value.strip()))


def bounds(value: object) -> tuple[float, float]:
    """The two ends of an interval, in ascending order."""
    ends = number_list(value)
    if len(ends) != 2:
        hint = _LIST_HINT if len(ends) > 2 else "Give both, as in -400pi,400pi."
        raise InputError(f"an interval has two ends, and {quoted(value)} has {len(ends)}. {hint}")
    if ends[0] >= ends[1]:
        raise InputError(f"{ends[0]:g} is not below {ends[1]:g}. Give the lower bound first.")
    if math.isinf(ends[1] - ends[0]):
        raise InputError("the interval is too long to compute with. Give a shorter one.")
    return ends[0], ends[1]


def wavenumbers(value: object) -> tuple[float, ...]:
    """One or more positive numbers."""
    result = number_list(value)
    if not result or min(result) <= 0:
        hint = f" {_LIST_HINT}" if _may_have_decimal_commas(value) else ""
        raise InputError(f"{quoted(value)} gives no soliton. Give positive numbers.{hint}")
    return result


def heights(value: object) -> tuple[float, ...]:
    """One or more numbers other than zero."""
    result = number_list(value)
    if not (result and all(result)):
        hint = f" {_LIST_HINT}" if _may_have_decimal_commas(value) else ""
        raise InputError(f"{quoted(value)} gives no soliton. Give heights other than zero.{hint}")
    return result


def times(value: object) -> tuple[float, ...]:
    """Times from zero on, sorted and without repeats."""
    if isinstance(value, str) and ":" in value:
        raise InputError("a range is not a list. For evenly spaced times, give -output_interval.")
    result = number_list(value, non_negative)
    if _may_have_decimal_commas(value) and any(a >= b for a, b in pairwise(result)):
        raise InputError(
            f"{quoted(value)} does not ascend, so its commas may be decimal commas. "
            f"Put the times in order. {_LIST_HINT}"
        )
    return tuple(sorted(set(result)))
