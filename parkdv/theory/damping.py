"""Γ(t) of the term −εΓ(t)η, from an expression, a Python function or a stored table."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parkdv.options.expression import Expression
from parkdv.options.keywords import naming_keywords
from parkdv.options.table import Options
from parkdv.options.values import function_of_time
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.panels import Piecewise
from parkdv.theory.tabulation import follow, from_series, to_series, vectorized

DampingLike = str | float | dict[str, Any] | Callable[..., Any]

_PROBES = 4097  # the times at which Γ is checked before a run
_SLACK = 1e-9  # a sum of steps may pass the end time by this fraction of it
_SHORTEST = 1e-30  # the length of the table for a run that ends at t = 0
_ALIKE = 1e-9  # two functions that differ by less, relative to their size, are the same


class Damping:
    """A real Γ(t) on arrays of times, with a `label` for titles.

    A Python function is called as it stands. `with_tabulated_damping` turns it into a table.
    With an `end`, Γ is checked up to that time, so that a fault is found before any work.
    """

    def __init__(self, value: DampingLike, end: float | None = None) -> None:
        value = function_of_time(value)
        self._gamma: Callable[[FloatArray], Any]
        self.known_until = np.inf
        if isinstance(value, str):
            self.label, self._gamma = value, Expression(value, "t")
        elif callable(value):
            name = getattr(value, "__name__", "<lambda>")
            self.label = "a Python function" if name == "<lambda>" else f"the function {name}"
            self._gamma = vectorized(value, "the function given as damping", "t")
        else:
            self._gamma = table = from_series(value, "Γ(t)")
            self.label, self.known_until = str(value.get("name", "a table")), table.edges[-1]
        if end is not None:
            self(np.linspace(0, end, _PROBES))

    def __call__(self, t: ArrayLike) -> FloatArray:
        time = np.asarray(t, dtype=np.float64)
        if time.max(initial=0) > self.known_until * (1 + _SLACK):
            raise InputError(
                f"Γ(t) was {self.label}, whose values are stored up to t = "
                f"{self.known_until:.10g}, not {time.max():.10g}. To go further, give the function "
                "again, as in parkdv.resume(run, ts_max_time=..., damping=function)."
            )
        gamma = np.asarray(self._gamma(np.minimum(time, self.known_until)))
        if (bad := ~np.isfinite(gamma) | (gamma.imag != 0)).any():
            with naming_keywords():
                raise InputError(
                    f"-damping is {np.real_if_close(gamma[bad][0])} at t = {time[bad][0]:.10g}. "
                    "Give a Γ(t) that is real and finite from t = 0 to the end."
                )
        return gamma.real

    def agrees_with(self, other: "Damping", end: float) -> bool:
        """Whether the two are the same up to `end`, as far as both are known."""
        end = min(end, self.known_until, other.known_until)
        # The irrational shift keeps the times off round numbers, where Γ may jump.
        times = (np.arange(_PROBES) + 0.5**0.5) * (end / _PROBES)
        mine = self(times)
        return bool(np.abs(mine - other(times)).max() <= _ALIKE * np.abs(mine).max())


def same_damping(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Whether two runs, known by their options, have the same Γ(t) until the shorter ends."""
    end = min(first["ts_max_time"], second["ts_max_time"])
    return Damping(first["damping"] or 0).agrees_with(Damping(second["damping"] or 0), end)


def with_tabulated_damping(options: Options) -> Options:
    """The options with a Python Γ(t) as a table up to the end time, which a checkpoint can hold.

    On resume, `for_resume` puts a function that is given again into the stored table, as
    "function". The table is then extended, and stays as it was for the times that it covers.
    """
    value, end = options.damping, max(options.end_time, _SHORTEST)
    if callable(value):
        given = Damping(value)
        return replace(options, damping={"name": given.label, **to_series(_follow(given, 0, end))})
    if not (isinstance(value, dict) and "function" in value):
        return options
    stored, given, table = Damping(value), Damping(value["function"]), from_series(value, "Γ(t)")
    if not stored.agrees_with(given, end):
        raise InputError(
            "resume cannot change -damping: this function differs from the one that the run was "
            f"made with, before t = {stored.known_until:.10g}. Give the same, or start a new run."
        )
    if end > stored.known_until:
        more = _follow(given, stored.known_until, end)
        table = Piecewise(
            np.append(table.edges, more.edges[1:]), np.vstack([table.series, more.series])
        )
    return replace(options, damping={"name": stored.label, **to_series(table)})


def _follow(damping: Damping, start: float, end: float) -> Piecewise:
    def complex_valued(t: FloatArray) -> ComplexArray:
        return damping(t).astype(np.complex128)

    if (table := follow(complex_valued, start, end)) is None:
        raise InputError(
            f"the function given as damping is noisy, or varies too often before t = {end:g}, to "
            "be stored. Give one that is piecewise smooth to round-off, or an expression in t."
        )
    return table
