"""What all commands share: reading their words, their -help, and their exit status."""

import io
import os
import re
import signal
import sys
import textwrap
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from parkdv.runtime import launcher, startup
from parkdv.runtime.console import write
from parkdv.runtime.errors import InputError, ParkdvError
from parkdv.runtime.failures import explained
from parkdv.runtime.text import MINUS_SIGNS, closest, quoted

Setting = tuple[str, Any]


@dataclass(frozen=True)
class Option:
    """`argument` is how -help writes the value, and is empty for a flag."""

    argument: str
    parse: Callable[[object], Any]
    help: str

    def value(self, name: str, given: object) -> Any:
        """The checked value. One that is already parsed stays as it is."""
        try:
            return self.parse(given)
        except InputError as error:
            raise InputError(f"-{name}: {error}") from None

    def lacks_value(self, name: str) -> InputError:
        return InputError(f"-{name} needs a value. Write -{name} {self.argument}.")


def plain_name(spelling: str) -> str:
    """ts_max_time, from -ts_max_time, --ts-max-time or what a word processor has made of them."""
    name = spelling.translate(MINUS_SIGNS).lstrip("-").replace("-", "_").lower()
    return "help" if name == "h" else name


def option_name(word: str) -> str | None:
    """The option that a word names, or None if it has no dash."""
    has_dash = word[:1].translate(MINUS_SIGNS) == "-"
    return plain_name(word.partition("=")[0]) if has_dash else None


def read_words(
    argv: Sequence[str],
    options: Mapping[str, Option],
    unknown: Callable[[str], InputError],
    greedy: bool = False,
    expressions: bool = False,
) -> tuple[list[Setting], list[str]]:
    """The options in `argv`, in order, and the other words.

    If `greedy`, a flag takes a true or false after it, and a list goes on after a comma and a
    space. That suits a command whose other words, the names of runs, seldom follow its options.
    With `expressions`, a word such as -2sech(x)^2 is one of the others, though it has a dash.
    """
    # Not above: this loads NumPy, and `exit_status` must be able to report that it is missing.
    from parkdv.options.values import TRUTH

    settings: list[Setting] = []
    others: list[str] = []
    words = deque(argv)

    def value_follows() -> bool:
        return bool(words) and option_name(words[0]) not in options

    while words:
        word = words.popleft()
        if word == "--":
            others += words
            break
        if (name := option_name(word)) is None or (expressions and "(" in name):
            others.append(word)
            continue
        if re.match(r".[0-9.]", word):
            raise InputError(
                f"{quoted(word)} belongs to no option. Write a list without spaces, as in -10,10."
            )
        if name not in options:
            raise unknown(name)
        _, equals, value = word.partition("=")
        if not equals and not options[name].argument:
            value = words.popleft() if greedy and words and words[0].lower() in TRUTH else "true"
        elif not equals:
            if not value_follows():
                raise options[name].lacks_value(name)
            value = words.popleft()
            while greedy and value.endswith(",") and value_follows():
                value += " " + words.popleft()
        settings.append((name, options[name].value(name, value)))
    return settings, others


def parse(
    argv: Sequence[str], options: Mapping[str, Option], command: str, expressions: bool = False
) -> tuple[dict[str, Any], list[str]]:
    """The options and other words of a command that has few enough options to list."""

    def unknown(name: str) -> InputError:
        hint = f"Did you mean -{close}? " if (close := closest(name, options)) else ""
        listing = ", ".join(f"-{known}" for known in options)
        return InputError(
            f"{command} has no option {quoted('-' + name)}. {hint}It takes {listing}."
        )

    settings, others = read_words(argv, options, unknown, expressions=expressions)
    return dict(settings), others


def help_row(signature: str, text: str, column: int) -> str:
    """An option, and from `column` on its description."""
    first, rest = f"  {signature}".ljust(column), " " * column
    return textwrap.fill(
        text, 100, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def usage_text(usage: str, summary: str, options: Mapping[str, Option]) -> str:
    """What -help prints for such a command."""
    rows = {f"-{name} {row.argument}": row.help for name, row in options.items()}
    column = max(map(len, rows)) + 4
    lines = [help_row(signature, text, column) for signature, text in rows.items()]
    return "\n".join([f"usage: {usage}", "", summary, "", *lines])


def print_once(text: str, error: bool = False) -> None:
    """Print from the first rank alone, whether or not MPI has been started."""
    comm = startup.world()
    if not (launcher.rank() if comm is None else comm.rank):
        write(sys.stderr if error else sys.stdout, text + "\n")


def exit_status(command: Callable[[], int]) -> int:
    """Run a command. Whatever the user can mend becomes a message, with no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # the locale may lack Greek
    try:
        return command()
    except BrokenPipeError:
        return 1
    except (ParkdvError, OSError, MemoryError, ImportError) as failure:
        error = explained(failure)
        print_once(f"parkdv: {error}", error=True)
        return error.exit_status
    except KeyboardInterrupt:
        return 128 + signal.SIGINT  # as a shell reports it
    finally:
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Python would try to write it again as it exits, and change the exit status."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
