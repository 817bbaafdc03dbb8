"""Text files as editors and spreadsheets save them, and users' text in messages."""

import codecs
import difflib
import os
import re
import stat
from collections.abc import Iterable

from parkdv.runtime.errors import InputError

__all__ = ["read_text"]

MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒—﹣－", "-"))
"""For str.translate: what word processors and PDF files put in place of the ASCII minus."""

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def quoted(text: object, width: int = 60) -> str:
    """Users' text for a message: in quotes, on one line, and cut to `width` characters."""
    text = str(text)
    return repr(text if len(text) <= width else text[: width - 1] + "…")


def closest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known word that a misspelt one most resembles, if any."""
    return next(iter(difflib.get_close_matches(word.lower()[:40], known, 1, likeness)), None)


def read_bytes(path: str | os.PathLike[str], count: int) -> bytes:
    """The first `count` bytes of a regular file. A pipe is refused, as it could block for ever."""
    name = quoted(os.fspath(path), 200)
    try:
        if stat.S_ISREG(os.stat(path).st_mode):
            with open(path, "rb") as file:
                return file.read(count)
    except FileNotFoundError:
        raise InputError(f"there is no file {name}. Check its name and directory.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}.") from None
    raise InputError(f"{name} is a directory, a pipe or a device. Give a regular file.")


def read_text(path: str | os.PathLike[str], limit: int, remedy: str) -> str:
    """The text of a file of at most `limit` bytes, with "\\n" between lines.

    The encoding is that of the byte-order mark, or else UTF-16 or UTF-8, with Windows-1252 for
    bytes that are not UTF-8. Digits are alike in all code pages, so a wrong guess alters no number.
    """
    name = quoted(os.fspath(path), 200)
    # An empty read vets the path, so that the size can be refused before anything is read.
    read_bytes(path, 0)
    if (size := os.path.getsize(path)) > limit:
        raise InputError(f"{name} has {size:,} bytes, and the limit is {limit:,}. {remedy}")
    text = _decode(read_bytes(path, size))
    if text is None or "\0" in text:
        raise InputError(f"{name} is not a text file, or is damaged. Save it as UTF-8 text.")
    # DOS tools end a file with Ctrl-Z; marks and zero-width spaces survive copying and joining.
    text = text.removesuffix("\x1a").replace("\ufeff", "").replace("\u200b", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str | None:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    # Mostly ASCII text in UTF-16 has a zero in every other byte.
    head = data[:4096]
    for guess, other_bytes in ("utf-16-le", head[1::2]), ("utf-16-be", head[::2]):
        if not encoding and other_bytes.count(0) > len(head) / 4:
            encoding = guess
    if not encoding:
        # Byte by byte, as a file that two editors have touched may hold both encodings.
        text = data.decode("utf-8", "surrogateescape")
        return re.sub("[\udc80-\udcff]+", lambda stray: stray[0].translate(_WINDOWS), text)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
