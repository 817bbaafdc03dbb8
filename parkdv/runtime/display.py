"""Tables for Jupyter, which shows what an object's `_repr_html_` returns."""

import html
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import islice

__all__ = ["counted", "html_table"]

_ROWS_AT_EACH_END = 10
"""What a long table keeps of its start and of its end. Twenty rows fit on a screen."""


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 row" and "2 rows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def html_table(caption: str, header: Sequence[object], rows: Iterable[Iterable[object]]) -> str:
    """A table in which all text stays text. A long one says how many middle rows it leaves out.

    `header` may be empty. Floats are shown to ten digits, and None as an empty cell.
    """
    numbered = enumerate(rows)
    first = list(islice(numbered, _ROWS_AT_EACH_END))
    last = deque(numbered, _ROWS_AT_EACH_END)
    body = [_row("td", row) for _, row in (*first, *last)]
    if last and (left_out := last[0][0] - len(first)):
        width = body[0].count("<td")
        note = f"… {counted(left_out, 'more row')} …"
        body.insert(len(first), f'<tr><td colspan="{width}">{note}</td></tr>')
    # Without these classes, MathJax would typeset whatever stands between two dollar signs.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f'<caption style="caption-side: top; text-align: left">{_escaped(caption)}</caption>'
        f"<thead>{_row('th', header) if len(header) else ''}</thead>"
        f"<tbody>{''.join(body)}</tbody></table>"
    )


def _row(tag: str, cells: Iterable[object]) -> str:
    shown = (f'<{tag} style="text-align: left">{_escaped(cell)}</{tag}>' for cell in cells)
    return f"<tr>{''.join(shown)}</tr>"


def _escaped(value: object) -> str:
    text = "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
    # A path may hold bytes that are not UTF-8, and a notebook with those could not be saved.
    return html.escape(text.encode(errors="backslashreplace").decode())
