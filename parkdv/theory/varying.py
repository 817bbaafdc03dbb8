"""Coefficients that vary in time: from a number, an expression, a table or a Python function."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parkdv.options.expression import Expression
from parkdv.options.keywords import naming_keywords
from parkdv.options.table import COEFFICIENTS, FUNCTIONS_OF_TIME, Coefficient, Options
from parkdv.options.values import function_of_time
from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted
from parkdv.theory.panels import Piecewise
from parkdv.theory.tabulation import follow, from_series, to_series, vectorized

SYMBOLS = {"speed": "a₀", "nonlinearity": "a₁", "cubic": "a₃", "dispersion": "a₂", "damping": "Γ"}
MAX_ROWS = 20_000  # of a table, which every checkpoint stores

_PROBES = 4097  # the times at which a function is checked before a run
_SLACK = 1e-9  # a sum of steps may pass the end time by this fraction of it
_SHORTEST = 1e-30  # the length of the table for a run that ends at t = 0
_ALIKE = 1e-9  # two functions that differ by less, relative to their size, are the same


class TimeFunction:
    """The real value of the option `name` on arrays of times, with a `label` for titles.

    A Python function is called as it stands. `with_functions_tabulated` turns it into a table.
    """

    def __init__(self, value: Coefficient, name: str = "damping") -> None:
        self._name, self._symbol = name, f"{SYMBOLS[name]}(t)"
        self._function: Callable[[FloatArray], Any]
        self.constant: float | None = None
        """Its value, if it is given as a number."""
        self.known_until, self._remedy = np.inf, "Give a table that reaches the end of the run."
        if isinstance(value, int | float) and math.isfinite(value):
            self.label, self.constant = repr(value), float(value)
            self._function = partial(np.full_like, fill_value=value)
        elif isinstance(value := function_of_time(value), str):
            self.label, self._function = value, (expression := Expression(value, "t"))
            self.constant = None if expression.used else float(self(0.0))
        elif callable(value):
            given = getattr(value, "__name__", "<lambda>")
            self.label = "a Python function" if given == "<lambda>" else f"the function {given}"
            self._function = vectorized(value, f"the function given as {name}", "t")
        elif value.keys() == {"path"}:
            raise InputError(
                f"{quoted(value['path'], 200)} is no expression in t. Give (t, values)."
            )
        elif "times" in value:
            self.label = str(value.get("name", "a table"))
            self._function = self._spline(value["times"], value.get("values"))
        else:
            self._function = table = from_series(value, self._symbol)
            self.label, self.known_until = str(value.get("name", "a table")), table.edges[-1]
            self._remedy = (
                "To go further, give the function again, as in "
                f"parkdv.resume(run, ts_max_time=..., {name}=function)."
            )

    def _spline(self, times: Any, values: Any) -> Any:
        """A cubic spline. Hyman's limit on its slopes keeps it from adding wiggles to a ramp."""
        from scipy.interpolate import CubicHermiteSpline, CubicSpline

        t, y = np.array(times, float), np.array(values, float)
        table = f"-{self._name}: {self.label}"
        if not (t.ndim == 1 and t.shape == y.shape and 2 <= len(t) <= MAX_ROWS):
            raise InputError(f"{table} has {t.size} rows. Give 2 to {MAX_ROWS:,}.")
        if not (np.abs([t, y]) < 1e100).all():
            raise InputError(f"{table} has a value that is missing or out of range. Mend it.")
        t, y = (t, y) if t[0] <= t[-1] else (t[::-1], y[::-1])
        if (wrong := np.flatnonzero(np.diff(t) < 1e-100)).size:
            raise InputError(
                f"{table} has t = {t[wrong[0] + 1]:.10g} twice or out of order. Mend it."
            )
        if not t[0] <= 0 < t[-1]:
            raise InputError(f"{table} covers t = {t[0]:g} to {t[-1]:g}. It must begin by t = 0.")
        slopes, chords = CubicSpline(t, y)(t, 1), np.diff(y) / np.diff(t)
        before, after = np.append(chords[0], chords), np.append(chords, chords[-1])
        limit = 3 * np.minimum(np.abs(before), np.abs(after))
        limited = np.sign(after) * np.clip(np.sign(after) * slopes, 0, limit)
        # Beside a smooth peak, the limit would only cost accuracy.
        padded = np.pad(chords, 2, "edge")
        near_peak = (padded[:-3] * padded[3:] < 0) & (padded[:-3] * before != 0)
        self.known_until = t[-1]
        return CubicHermiteSpline(t, y, np.where(near_peak | (before * after < 0), slopes, limited))

    def __call__(self, t: ArrayLike) -> FloatArray:
        time = np.asarray(t, dtype=np.float64)
        if time.max(initial=0) > self.known_until * (1 + _SLACK):
            raise InputError(
                f"{self._symbol} was {self.label}, whose values are stored up to t = "
                f"{self.known_until:.10g}, not {time.max():.10g}. {self._remedy}"
            )
        values = np.asarray(self._function(np.minimum(time, self.known_until)))
        if (bad := ~np.isfinite(values) | (values.imag != 0)).any():
            value = np.real_if_close(values[bad][0])
            with naming_keywords():
                raise InputError(
                    f"-{self._name} is {value} at t = {time[bad][0]:.10g}. "
                    f"Give a {self._symbol} that is real and finite from t = 0 to the end."
                )
        return values.real

    def up_to(self, end: float) -> FloatArray:
        """Its values at many times from 0 on. Asking for them finds a fault before any work."""
        return self(np.linspace(0, end, _PROBES)) if self.constant is None else self([0.0])

    def integral(self, end: float) -> Callable[[Any], Any]:
        """The integral from t = 0, as a function of times up to `end`."""
        if (constant := self.constant) is not None:
            return lambda t: constant * t
        if hasattr(self._function, "antiderivative"):
            whole = self._function.antiderivative()
        else:
            is_table = isinstance(self._function, Piecewise)
            table: Any = self._function if is_table else self.followed(0, max(end, _SHORTEST))
            whole = table.integral()
        start = whole(np.float64(0))
        return lambda t: (whole(np.asarray(t, float)) - start).real[()]

    def followed(self, start: float, end: float) -> Piecewise:
        """A table that holds it to round-off."""

        def complex_valued(t: FloatArray) -> ComplexArray:
            return self(t).astype(np.complex128)

        if (table := follow(complex_valued, start, end)) is None:
            raise InputError(
                f"the function given as {self._name} is noisy, or varies too often before t = "
                f"{end:g}, to be stored. Give one that is piecewise smooth to round-off."
            )
        return table

    def agrees_with(self, other: "TimeFunction", end: float) -> bool:
        """Whether the two are the same up to `end`, as far as both are known."""
        end = min(end, self.known_until, other.known_until)
        # The irrational shift keeps the times off round numbers, where a function may jump.
        times = (np.arange(_PROBES) + 0.5**0.5) * (end / _PROBES)
        mine = self(times)
        return bool(np.abs(mine - other(times)).max() <= _ALIKE * np.abs(mine).max())


def of_option(options: Mapping[str, Any], name: str) -> TimeFunction:
    """One of the FUNCTIONS_OF_TIME of a run, which may be from before that option existed."""
    return TimeFunction(options.get(name, getattr(Options, name)) or 0, name)


def coefficients_of(options: Mapping[str, Any]) -> list[TimeFunction]:
    """a₀, a₁, a₃ and a₂."""
    return [of_option(options, name) for name in COEFFICIENTS]


def other_terms(options: Mapping[str, Any]) -> list[str]:
    """For a title: what an equation has besides S, and constant a₁ and a₂."""
    parts = []
    for name, symbol in SYMBOLS.items():
        function = of_option(options, name)
        if function.constant is None or (name == "damping" and options.get(name) is not None):
            parts.append(f"{symbol}(t) = {function.label}")
        elif function.constant and name in ("speed", "cubic"):
            parts.append(f"{symbol} = {function.constant:g}")
    for name, symbol in ("source", "R"), ("forcing", "f"):
        if (value := getattr(options.get(name), "label", options.get(name))) is not None:
            parts.append(f"{symbol} = {value['name'] if isinstance(value, dict) else value}")
    return parts


def is_same(name: str, first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Whether two runs, known by their options, have the same function until the shorter ends."""
    end = min(first["ts_max_time"], second["ts_max_time"])
    return of_option(first, name).agrees_with(of_option(second, name), end)


def with_functions_tabulated(options: Options) -> Options:
    """The options with each Python function of t as a table, which a checkpoint can hold."""
    end = max(options.end_time, _SHORTEST)
    tables = {name: _tabulated(getattr(options, name), name, end) for name in FUNCTIONS_OF_TIME}
    return replace(options, **tables)


def _tabulated(value: Any, name: str, end: float) -> Any:
    """On resume, `for_resume` puts a function that is given again into the stored table, as
    "function". The table is then extended, and stays as it was for the times that it covers."""
    if callable(value):
        given = TimeFunction(value, name)
        return {"name": given.label, **to_series(given.followed(0, end))}
    if not (isinstance(value, dict) and "function" in value):
        return value
    stored, given = TimeFunction(value, name), TimeFunction(value["function"], name)
    if not stored.agrees_with(given, end):
        raise InputError(
            f"resume cannot change -{name}: this function differs from the one that the run was "
            f"made with, before t = {stored.known_until:.10g}. Give the same, or start a new run."
        )
    table = from_series(value, SYMBOLS[name])
    if end > stored.known_until:
        more = given.followed(stored.known_until, end)
        table = Piecewise(
            np.append(table.edges, more.edges[1:]), np.vstack([table.series, more.series])
        )
    return {"name": stored.label, **to_series(table)}
