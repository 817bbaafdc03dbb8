"""The options table as -help prints it, and as the manual shows it.

python -m parkdv.options.help > docs/options.md
"""

import textwrap
from itertools import groupby

from parkdv.options import parsing
from parkdv.options.command import help_row
from parkdv.options.table import END_TIME, TABLE, Options

_RESUME_USAGE = (
    "parkdv resume RUN [options]\n\nGo on from the newest good checkpoint. "
    "The equation and the grid stay as they were."
)
_SYNTAX = (
    "-ts_max_time 5 and --ts-max-time=5 are the same. A number may be an expression (400pi, 2^15),"
    " a LIST has commas, and a DURATION is seconds, HH:MM:SS or D-HH:MM:SS."
)
_RESUME = {"fixed": "fixed", "free": "may change", "forgotten": "not kept"}

_PAGE = """\
# Options

One table serves the command line, options files, `parkdv.solve` and `-help`. This page is written
from it by `python -m parkdv.options.help > docs/options.md`.

    parkdv bkdv -eps 0.05 -ts_max_time 40 -o run
    parkdv bkdv --eps=0.05 --ts-max-time 40 -o run
    parkdv.solve("bkdv", eps=0.05, ts_max_time=40, o="run")

The last column says what `parkdv resume` does with an option. One that is *fixed* is refused unless
it equals the run's own. One that *may change* keeps its stored value unless it is given. One that is
*not kept* holds for a single command.
{tables}
## Values

| Kind | Forms |
|---|---|
| Number | `0.1`, `1e-3`, `1.0D-3`, `0,1`, or a constant [expression](initial-data.md#expressions) such as `400pi` or `2^15`. `1,000` is ambiguous and is refused. |
| List | `1,2.5,10`. With decimal commas, use semicolons: `'0,5;1,5'`. Otherwise a comma always separates, so `1,5` is two numbers; lists such as `0,05` and `0,5,1,5` are refused. |
| Duration | Seconds; `90s`, `30m`, `2h`, `1d`; `MM:SS`, `HH:MM:SS`; `D-HH`, `D-HH:MM`, `D-HH:MM:SS`. |
| Size | Bytes, or `512M`, `2G`, `1T` in powers of 1024. |
| Flag | Alone, or followed by `true` or `false` (also `yes`, `no`, `on`, `off`, `1`, `0`). |

From Python, give numbers, sequences and paths, or the same text. `None` means not given.

## Options files

    # Two solitons under Landau damping
    -perturbation landau
    -wavenumber 1,0.5    # the taller one starts behind
    -position -20,0
    -o "two solitons"

- A value runs to the end of the line, a `#` or the next option, and may be in quotes.
  `name = value` works too.
- The command line overrides a file, a file overrides those that it names with `-options_file`, and
  a later line overrides an earlier one. `-ts_dt` and `-ts_rtol` override each other in the same
  way, but cannot be given together.
- A relative `-initial` or `-options_file` is sought beside the file that names it and in the
  working directory, and is refused if it is in both. `-o` is relative to the working directory.
- UTF-8, UTF-16 and Windows code pages are read, with any line ending.
- A file has at most {size} MiB. Files nest at most {nesting} deep and number at most {files}.
"""  # noqa: E501


def help_text(command: str, takes: str | None = None, summary: str = "") -> str:
    """What `parkdv COMMAND -help` prints, for resume or a problem that `takes` these options."""
    usage = f"parkdv {command} [options] -o RUN\n\nSolve {summary}."
    usage, command = _RESUME_USAGE if command == "resume" else usage, takes or command
    names = [name for name in TABLE if _is_taken(name, command)]
    lines = [f"usage: [mpirun -n P] {usage}"]
    for section, members in groupby(names, lambda name: TABLE[name].section):
        lines += ["", section]
        for name in members:
            default = _default(name)
            if command == "resume" and TABLE[name].resume == "free":
                default = "as in the run"
            elif name == "ts_max_time":
                default = f"{END_TIME[command]:g}"
            text = TABLE[name].help + (f" [{default}]" if default else "")
            lines.append(help_row(_signature(name), text, 32))
    return "\n".join([*lines, "", textwrap.fill(_SYNTAX, 100)])


def manual_page() -> str:
    """The text of docs/options.md."""
    lines = []
    for section, members in groupby(TABLE, lambda name: TABLE[name].section):
        lines += ["", f"## {section}", "", "| Option | Meaning | Default | For | On resume |"]
        lines.append("|---|---|---|---|---|")
        for name in members:
            row = TABLE[name]
            cells = [f"`{_signature(name)}`", row.help, _default(name), ", ".join(row.commands)]
            cells = [cell.replace("|", r"\|") for cell in cells]
            lines.append(f"| {' | '.join(cells)} | {_RESUME[row.resume]} |")
    return _PAGE.format(
        tables="\n".join([*lines, ""]),
        size=parsing.MAX_FILE_BYTES // 2**20,
        nesting=parsing.MAX_NESTING,
        files=parsing.MAX_FILES,
    )


def _is_taken(name: str, command: str) -> bool:
    if command == "resume":
        return TABLE[name].resume != "fixed" and name not in ("overwrite", "dry_run")
    return command in TABLE[name].commands


def _signature(name: str) -> str:
    return f"-{name} {TABLE[name].argument}".rstrip()


def _default(name: str) -> str:
    default = getattr(Options, name)
    if default is None or default is False:
        return TABLE[name].shown_default or ""
    items = default if isinstance(default, tuple) else (default,)
    return ",".join(item if isinstance(item, str) else f"{item:g}" for item in items)


if __name__ == "__main__":
    print(manual_page(), end="")
