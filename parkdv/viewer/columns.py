"""The history as users get it: a dictionary of arrays."""

import warnings
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.display import counted, html_table

__all__ = ["Columns"]


class Columns(dict[str, FloatArray]):
    """A dictionary of arrays of one length, which has a short repr and shows as a table.

    Each array that it gives is a copy, so `t = history["time"]; t *= eps` leaves it as it was.
    """

    def __getitem__(self, name: str) -> FloatArray:
        return np.array(super().__getitem__(name))

    def __setitem__(self, name: str, values: FloatArray) -> None:
        if name in self:
            warnings.warn(
                f"this replaces the history's column {name!r}, and analyses will read the new "
                "one. To change a copy instead, work on dict(history).",
                stacklevel=2,
            )
        super().__setitem__(name, values)

    def __iter__(self) -> Iterator[str]:
        # Only if this is overridden do dict(columns) and {**columns} go through __getitem__.
        return super().__iter__()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401 (this is get)

    def values(self) -> Any:
        return dict(self).values()

    def items(self) -> Any:
        return dict(self).items()

    def __repr__(self) -> str:
        return f"<{self._title()}: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        columns = map(np.atleast_1d, super().values())
        return html_table(self._title(), list(self), zip_longest(*columns))

    def _title(self) -> str:
        return f"History of {counted(len(next(iter(super().values()), ())), 'row')}"
