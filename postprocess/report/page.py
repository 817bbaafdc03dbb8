"""The report as one HTML file, which needs no other file and no network."""

import base64
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from parkdv.postprocess.report.scorecard import VERDICTS, kind_of
from parkdv.postprocess.result import Result, ResultTable, printable

TITLE = "Amplitude decay of solitary waves, computed again"

_SUBSCRIPT = re.compile(r"(?<=[ηγθFIJx)\u0303])_(M[12]?|[ANtτ]|x+|θ+)\b")
"""A derivative or a label, as in J_θ and η_M1, but not a word of an option."""

_STYLE = """
body { font: 16px/1.5 Georgia, serif; max-width: 54rem; margin: 2rem auto; padding: 0 1rem;
       color: #1a1a1a; background: white }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; width: 100%; margin: 1.2rem 0; font: 14px/1.4 sans-serif }
th { border-bottom: 1.5px solid #444 }
td { border-bottom: 1px solid #e4e4e4 }
th, td { padding: .25rem .6rem; text-align: left }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
.agrees, .last-digit { color: #00704f } .erratum { color: #9a6700 }
.FAILS { color: #c00; font-weight: bold }
figure { margin: 2rem 0 } img { display: block; width: 100%; max-width: 42rem; margin: auto }
figcaption { font-size: 15px }
"""


def page(sections: Mapping[str, Sequence[str]]) -> str:
    """The document, from each heading and the HTML under it."""
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{TITLE}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{TITLE}</h1>",
    ]
    for heading, blocks in sections.items():
        parts += [element("h2", heading), *blocks] if blocks else []
    return "\n".join([*parts, "</body>\n</html>\n"])


def element(tag: str, text: str, kind: str = "") -> str:
    """`text` stays text, whatever it holds."""
    attribute = f' class="{kind}"' if kind else ""
    shown = escape(printable(text))
    shown = shown if tag == "code" else _SUBSCRIPT.sub(r"<sub>\1</sub>", shown)
    return f"<{tag}{attribute}>{shown}</{tag}>"


def table(source: ResultTable) -> str:
    lines = []
    for number, row in enumerate(source.cells()):
        kinds = map(_class_of, row, source.formats)
        tag = "td" if number else "th"
        cells = (element(tag, cell, kind) for cell, kind in zip(row, kinds, strict=True))
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return "\n".join(["<table>", *lines, "</table>"])


def _class_of(cell: str, form: str) -> str:
    if form:
        return "number"
    return kind_of(cell).replace(" ", "-") if kind_of(cell) in VERDICTS else ""


def numbered(items: Iterable[str]) -> str:
    return "\n".join(["<ol>", *(element("li", item) for item in items), "</ol>"])


def figure(png: Path, title: str, caption: str) -> str:
    data = base64.b64encode(png.read_bytes()).decode()
    image = f'<img alt="{escape(title)}" src="data:image/png;base64,{data}">'
    text = f"{element('b', f'{title}.')} {element('span', caption)}"
    return f"<figure>{image}<figcaption>{text}</figcaption></figure>"


def script(command: str, result: Result) -> str:
    """What one script prints, under the command that prints it."""
    remarks = [*result.notes, *(f"Warning: {warning}" for warning in result.warnings)]
    parts = [f"<h3>{element('code', command)}</h3>", *map(table, result.tables)]
    return "\n".join([*parts, *(element("p", remark) for remark in remarks)])
