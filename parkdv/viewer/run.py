"""A run as users read it, whether it is on disk or in memory."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parkdv.options.keywords import naming_keywords
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.display import counted, html_table
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.viewer.columns import Columns
from parkdv.viewer.field import Field
from parkdv.viewer.source import MemorySource, Snapshot, Source
from parkdv.viewer.spacetime import dataset_of

__all__ = ["Run"]

_SAME_TIME = 1e-9
"""The relative difference up to which a time that is asked for is that of a checkpoint."""

_TIMES_LISTED = 8
"""The most times that a message or a table lists. More would not fit on a line."""


class Run:
    """A run on disk, as it stood when it was opened, or a run in memory. No call is collective.

    `times` are those of the checkpoints, and `fields` the names of what each holds. `problem`,
    `options`, `warnings` and `finished` are those of the newest. `path` is None in memory, and
    `label` names the run in messages. Every array that a run gives is the caller's own copy.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._times: FloatArray = np.array([header.time for header in source.headers], np.float64)
        newest = source.headers[-1]
        self.path, self.label, self.fields = source.path, source.label, source.fields
        self.problem, self.finished = newest.problem, newest.finished
        self.options, self.warnings = deepcopy(newest.options), list(source.warnings)

    @classmethod
    def in_memory(
        cls,
        snapshots: Sequence[Snapshot],
        history: Mapping[str, FloatArray],
        convergence: Mapping[str, Any] | None = None,
    ) -> "Run":
        """A run with no files, from copies of (header, whole fields by name) in time order."""
        return cls(MemorySource(snapshots, history, convergence))

    @property
    def times(self) -> FloatArray:
        """The times of the checkpoints, in increasing order."""
        return self._times.copy()

    @naming_keywords()
    def at(self, time: float, name: str | None = None) -> Field:
        """The field of that name, or the first, at one of `times`. On disk, it is read now."""
        if name is not None and name not in self.fields:
            remedy = "A j run with -order 2 has it" if name == "K" else "Ask for one of those"
            raise InputError(
                f"{self.label} holds {' and '.join(self.fields)}, not {quoted(name)}. {remedy}."
            )
        return self._source.field(self._index(time), name or self.fields[0])

    def _index(self, time: object) -> int:
        if not isinstance(time, Real) or not math.isfinite(time):
            raise InputError(f"{quoted(time)} is not a time. Give one of the run's times.")
        wanted = float(time)
        distances = np.abs(self._times - wanted)
        nearest = int(distances.argmin())
        if distances[nearest] <= _SAME_TIME * abs(wanted):
            return nearest
        listed = _listed(self._times[np.sort(distances.argsort()[:_TIMES_LISTED])])
        remedy = f"run again with -output_times {wanted:.10g}"
        if wanted > self._times[-1]:
            remedy = f"{'resume it' if self.path else 'run again'} with -ts_max_time {wanted:.10g}"
        raise InputError(
            f"{self.label} has no {'checkpoint' if self.path else 'field'} at t = {wanted:.10g}. "
            f"The nearest are at {listed}. Use one of them{'' if wanted < 0 else ', or ' + remedy}."
        )

    @cached_property
    def history(self) -> Columns:
        """The columns of the history by name, up to the newest checkpoint."""
        return Columns(self._source.history())

    @cached_property
    def convergence(self) -> dict[str, Any] | None:
        """The error bars of `ts_convergence_estimate` at the final time, if there are any."""
        return self._source.convergence()

    def to_xarray(self, x: ArrayLike | None = None) -> Any:
        """An xarray Dataset with each field as one (time, x) array. It needs xarray, but no MPI.

        The points are `x`, or else those of the finest grid, continued to cover every box. Beyond
        its box a field is zero if parkdv chose the box, and otherwise repeats. The history's
        columns lie along `history_time`. The attributes `options` and `warnings` are JSON. A result
        that would not fit in memory is refused before any field is read.
        """
        return dataset_of(self._source, x)

    def __repr__(self) -> str:
        warned = f", {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return (
            f"<{self._title()}: {counted(len(self._times), 'time')} to t = {self._times[-1]:g}, "
            f"{'finished' if self.finished else 'unfinished'}{warned}>"
        )

    def _repr_html_(self) -> str:
        newest, times = self._source.headers[-1], self._times
        listed = _listed(times)
        if len(times) > _TIMES_LISTED:
            listed = f"{_listed(times[:3])}, …, {_listed(times[-1:])} ({len(times)} in all)"
        perturbation = self.options.get("perturbation")
        rows = {
            "ε": newest.eps,
            "perturbation": "a table" if isinstance(perturbation, dict) else perturbation,
            "fields": ", ".join(self.fields),
            "times": listed,
            "last grid": "{} points on [{:g}, {:g})".format(newest.size, *newest.bounds),
            "steps": newest.step,
            "finished": "yes" if self.finished else "no",
            "warnings": len(self.warnings) or "none",
        }
        table = html_table(self._title(), (), [row for row in rows.items() if row[1] is not None])
        if self.warnings:
            table += html_table("⚠ Warnings", (), [[warning] for warning in self.warnings])
        return table

    def _title(self) -> str:
        return f"Run {self.problem} in {self.label if self.path else 'memory'}"


def _listed(times: FloatArray) -> str:
    return ", ".join(f"{time:.10g}" for time in times)
