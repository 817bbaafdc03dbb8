"""The options that a user gave, on the command line, in options files or as Python keywords."""

import os
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from parkdv.options.command import Setting, option_name, plain_name, read_words
from parkdv.options.table import FUNCTIONS_OF_TIME, TABLE, entry, overlay, parse_value, unknown
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted, read_text

MAX_FILE_BYTES = 2**20
MAX_NESTING = 8
MAX_FILES = 64

_QUOTES = {'"': '"', "'": "'", "“": "”", "‘": "’", "„": "“"}
_PATHS = ("o", "options_file", "initial")
_FORMULAS = ("perturbation", "source", "forcing", "initial", *FUNCTIONS_OF_TIME)


def parse_command_line(argv: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """The options in `argv`, laid over those of any options file, and the other words."""
    settings, others = read_words(argv, TABLE, unknown, greedy=True)
    return _merge(settings, (), []), others


def parse_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The options among Python keywords, laid over those of any options file. None is not given."""
    for name in keywords:
        entry(name)
    given = [(name, value) for name, value in keywords.items() if value is not None]
    return _merge([(name, parse_value(name, value)) for name, value in given], (), [])


def _merge(settings: list[Setting], parents: tuple[str, ...], seen: list[str]) -> dict[str, Any]:
    """Lay `settings` over the files that they name. Of two alike, the later wins."""
    merged: dict[str, Any] = {}
    for name, path in settings:
        if name != "options_file":
            continue
        real = os.path.realpath(path)
        seen.append(real)
        if real in parents:
            raise InputError(f"the options file {quoted(path, 200)} includes itself. Remove that.")
        if len(parents) >= MAX_NESTING or len(seen) > MAX_FILES:
            raise InputError(
                f"options files may nest {MAX_NESTING} deep and number {MAX_FILES}, and "
                f"{quoted(path, 200)} is one more. Merge some of them."
            )
        merged = overlay(merged, _merge(_read_file(path), (*parents, real), seen))
    return overlay(merged, dict(settings))


def _read_file(path: str) -> list[Setting]:
    settings: list[Setting] = []
    content = read_text(path, MAX_FILE_BYTES, "Check that it is an options file.")
    if not content.strip():
        raise InputError(f"the options file {quoted(path, 200)} is empty. Save it again.")
    for number, line in enumerate(content.split("\n"), 1):
        try:
            for name, text in _settings_on(line):
                value = parse_value(name, text)
                if name == "options_file" or (name == "initial" and value != "soliton"):
                    value = _locate(value, os.path.dirname(path))
                elif isinstance(value, dict):
                    value = {"path": _locate(value["path"], os.path.dirname(path))}
                settings.append((name, value))
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return settings


def _locate(name: str, directory: str) -> str:
    """An input that an options file names: beside that file, or else in the working directory."""
    beside = os.path.join(directory, name)
    if not os.path.exists(beside):
        return name
    if os.path.exists(name) and not os.path.samefile(name, beside):
        raise InputError(
            f"{quoted(name, 200)} is both beside the options file and in the working directory. "
            "Give its full path."
        )
    return beside


def _settings_on(line: str) -> Iterator[tuple[str, str]]:
    """The names and values on a line. A value runs to a comment or to the next option."""
    if line.lstrip().startswith(("%", "!", ";", "//")):
        return
    # A backslash at the end is left over from a shell script; elsewhere it is part of a path.
    words = deque(re.findall(r"\s*\S+", line.rstrip().removesuffix("\\")))
    while words and not words[0].lstrip().startswith("#"):
        spelling, rest = re.findall(r"\s*(.[^=:#]*)(.*)", words.popleft())[0]
        name = plain_name(spelling)
        is_flag = not entry(name).argument
        if not rest and words and words[0].lstrip()[0] in "=:":
            rest = words.popleft().lstrip()
        if rest := rest if rest.startswith("#") else rest[1:]:
            words.appendleft(rest)
        if words and words[0].lstrip()[0] in _QUOTES:
            yield name, _quoted_value(words)
        elif value := _bare_value(name, words):
            yield name, value
        elif is_flag:
            yield name, "true"
        else:
            raise entry(name).lacks_value(name)


def _quoted_value(words: deque[str]) -> str:
    first = words.popleft().lstrip()
    closer, parts = _QUOTES[first[0]], [first[1:]]
    while closer not in parts[-1]:
        if not words:
            raise InputError(f"a quotation is not closed. Add a {closer} after the value.")
        parts.append(words.popleft())
    value, _, rest = "".join(parts).partition(closer)
    if rest:
        words.appendleft(rest)
    return value


def _bare_value(name: str, words: deque[str]) -> str:
    parts: list[str] = []
    while words:
        word = words[0].lstrip()
        # A misspelt option must not pass for more of a path. In a formula it fails later.
        misspelt = parts and name not in _FORMULAS and re.match(r"--?[a-zA-Z_]{3}", word)
        if word.startswith("#") or option_name(word) in TABLE or misspelt:
            break
        if "#" in word and name not in _PATHS:
            parts.append(words[0].partition("#")[0])
            words.clear()
        else:
            parts.append(words.popleft())
    return "".join(parts).strip()
