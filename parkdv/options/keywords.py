"""Options as Python users know them: ts_max_time=5, where the command line has -ts_max_time 5.

Messages are written once, with flags. A function that users call from Python is wrapped in
`naming_keywords`, which rewrites the errors that leave it. The commands call those same functions,
so they run inside `naming_flags`. In Python -help becomes help(parkdv.solve), which lists the
options because `solve` is decorated with `listing_options`.
"""

import inspect
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from parkdv.options.command import help_row
from parkdv.options.table import END_TIME, TABLE, Options
from parkdv.runtime.errors import ParkdvError

__all__ = ["as_keywords", "listing_options", "naming_flags", "naming_keywords"]

_Documented = TypeVar("_Documented", bound=Callable[..., object])

_on_command_line = ContextVar("on_command_line", default=False)

# Users' text, as `repr` or `shlex.quote` writes it. An apostrophe after a letter opens nothing.
_QUOTED = r"""(?<![^\s(\[=,:])(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")+"""
# A word of a message, without the punctuation that may follow it.
_WORD = r"""[^\s'"]*[^\s'".,;:?)]"""
# The -k of a formula such as -k^2 is no flag.
_FLAG = r"-[a-z]\w*(?![-\w*/^(])"
_ARGUMENT = rf"(?!\(?{_FLAG})(?:{_QUOTED}|{_WORD})"
# A command runs from its name over its runs, and then over flags that have at most one value each.
_COMMAND = (
    rf"(?<![\w-])(?:parkdv (?:resume(?: {_ARGUMENT})?|post(?: {_ARGUMENT}){{1,2}}|\w+)"
    rf"|{'|'.join(END_TIME)})(?: {_FLAG}(?: {_ARGUMENT})?)+"
)
_PARTS = re.compile(
    rf"(?P<kept>{_COMMAND}|{_QUOTED})"
    rf"|(?<![^\s(])(?P<flag>{_FLAG})(?: (?P<next>{_ARGUMENT}))?"
)
_NUMBER_OR_PLACEHOLDER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[A-Z]+")
# After these words a switch is being recommended, so the user needs its value too.
_RECOMMENDING = re.compile(r"\b(?:with|or|use|give|add|pass) $", re.IGNORECASE)


@contextmanager
def naming_keywords(*extra_names: str) -> Iterator[None]:
    """Make a ParkdvError that leaves this block or function name keywords in place of flags.

    `extra_names` are keywords that the table of options lacks, such as a script's `time`. Only the
    message changes: the error stays the same object. Not collective.
    """
    try:
        yield
    except ParkdvError as error:
        if error.args and isinstance(error.args[0], str) and not _on_command_line.get():
            error.args = (as_keywords(error.args[0], extra_names), *error.args[1:])
        raise


@contextmanager
def naming_flags() -> Iterator[None]:
    """Switch `naming_keywords` off within this block or function, which serves a command line."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def as_keywords(message: str, extra_names: Collection[str] = ()) -> str:
    """The message with keywords for flags, except in quoted text and in shell commands."""
    # The one quoted flag that is not the user's own text: parkdv put the dash there.
    message = re.sub(r"""^(unknown option ['"])-""", r"\1", message)

    def rewritten(part: re.Match[str]) -> str:
        if part["kept"]:
            return part[0]
        name, following = part["flag"][1:], part["next"]
        rest = f" {following}" if following else ""
        if name == "help":
            return f"help(parkdv.solve){rest}"
        if name not in TABLE and name not in extra_names:
            return part[0]
        if name in TABLE and not TABLE[name].argument:
            is_recommended = _RECOMMENDING.search(message[: part.start()])
            return f"{name}{'=True' if is_recommended else ''}{rest}"
        if following and (value := _python_value(name, following)):
            return f"{name}={value}"
        # A lone letter would not read as a name.
        return f"{name if len(name) > 1 else f'`{name}`'}{rest}"

    return _PARTS.sub(rewritten, message)


def _python_value(name: str, word: str) -> str | None:
    """The word after a flag as Python writes it, or None if it is just the sentence's next word."""
    items = word.split(",")
    if all(map(_NUMBER_OR_PLACEHOLDER.fullmatch, items)):
        return word if len(items) == 1 else f"({', '.join(items)})"
    if word[0] in "'\"":
        return word
    # Every option also takes the text of the command line, such as "2^15" or "-400pi,400pi".
    if re.match(r"-\w|\+?\.?\d|[A-Z]{2}", word) or word in _choices(name):
        return f'"{word}"'
    return None


def _choices(name: str) -> list[str]:
    """The words that an option takes: those of its argument a|b, and those that its help lists."""
    if name not in TABLE:
        return []
    listed = re.findall(r"(?:^|[:,] | or )([a-z][\w-]*)(?=[,;.]| or | \()", TABLE[name].help)
    return [*TABLE[name].argument.split("|"), *listed]


def listing_options(function: _Documented) -> _Documented:
    """Add the options, with their defaults, to the docstring of a function that takes them."""
    lines = [inspect.cleandoc(function.__doc__ or "")]
    column = max(map(len, TABLE)) + 4
    for section in dict.fromkeys(row.section for row in TABLE.values()):
        lines += ["", section]
        for name, row in TABLE.items():
            if row.section == section:
                only = "" if len(row.commands) == len(END_TIME) else f"({row.commands[0]}) "
                default = row.shown_default or repr(getattr(Options, name))
                lines.append(help_row(name, as_keywords(f"{only}{row.help} [{default}]"), column))
    function.__doc__ = "\n".join(lines)
    return function
