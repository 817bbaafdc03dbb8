"""The results of one script for several runs, shown together as one result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from parkdv.postprocess.result import Cell, Result, ResultTable, literal
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError


def joined(results: Sequence[Result], labels: Sequence[str]) -> Result:
    """Tables of one form become one table, and every row, panel and warning names its run."""
    pairs = list(zip(labels, results, strict=True))
    rows: dict[tuple[tuple[str, ...], tuple[str, ...]], list[list[Cell]]] = {}
    for label, result in pairs:
        for table in result.tables:
            form = ("run", *table.headings), ("", *table.formats)
            rows.setdefault(form, []).extend([label, *row] for row in table.rows)
    titles = ResultTable(("run", ""), ("", ""), [(label, each.title) for label, each in pairs])
    shared = [note for note in results[0].notes if all(note in each.notes for each in results)]
    own = [f"{label}: {note}" for label, each in pairs for note in each.notes if note not in shared]
    return Result(
        f"{results[0].title.partition(':')[0]}: {len(results)} runs",
        [titles, *(ResultTable(*form, found) for form, found in rows.items())],
        {"labels": list(labels), "runs": [each.values for each in results]},
        _stacked([each.columns for each in results]),
        [
            replace(panel, title=literal(label))
            for label, each in pairs
            for panel in each.panels
            if not panel.is_detail
        ],
        [*shared, *own],
        [f"{label}: {warning}" for label, each in pairs for warning in each.warnings],
        _no_animation,
        parts=results,
    )


def _stacked(tables: Sequence[Mapping[str, ArrayLike]]) -> dict[str, FloatArray]:
    """The rows of each run in turn, after a column that numbers the runs. What one lacks is NaN."""
    sizes = [np.size(next(iter(table.values()))) for table in tables]
    columns = {"run": np.repeat(np.arange(1.0, len(tables) + 1), sizes)}
    for key in dict.fromkeys(key for table in tables for key in table):
        pieces = zip(tables, sizes, strict=True)
        columns[key] = np.hstack([table.get(key, np.full(size, np.nan)) for table, size in pieces])
    return columns


def _no_animation() -> NoReturn:
    raise InputError("an animation shows one run. Make one for each.")
