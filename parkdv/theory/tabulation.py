"""A Python function, such as σ(k) or Γ(t), turned into numbers that a checkpoint can hold."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.panels import POINTS, TERMS, Function, Piecewise, bisect, misfit, place

_OCTAVES = np.concatenate([[0.0], 2.0 ** np.arange(-30, 31)])  # of k, from 1e-9 to 1e9
_PANELS_IN_OCTAVE = 2000  # a function that needs more is taken for noisy
_MAX_PANELS = 6000  # keeps the table under 3 MB of a checkpoint
_HUGE = 1e290  # the sums of a series would overflow above this
_SCAN = 2**14  # the points at which `follow` looks for narrow pulses


def vectorized(
    function: Callable[..., Any], name: str = "the perturbation's function", variable: str = "k"
) -> Function:
    """`function` on arrays of any shape, even if it takes scalars only. Overflow gives inf."""

    def one(point: float) -> complex:
        try:
            return complex(function(float(point)))
        except OverflowError:
            return complex(np.inf)
        except (ZeroDivisionError, ValueError):
            return complex(np.nan)
        except Exception as error:
            raise InputError(
                f"{name} failed at {variable} = {point:g} ({error!r}). "
                f"It must take a number {variable} and return a number."
            ) from error

    def many(kappa: FloatArray) -> ComplexArray:
        flat = kappa.ravel()
        with np.errstate(all="ignore"):
            try:
                values = np.broadcast_to(np.asarray(function(flat.copy())), flat.shape)
                values = values.astype(np.complex128, casting="same_kind")
            except Exception:
                values = np.array([one(k) for k in flat], dtype=np.complex128)
        return values.reshape(kappa.shape)

    return many


def tabulate(f: Function, name: str, cutoff: float | None) -> dict[str, Any]:
    """f on κ ≥ 0 to round-off, up to the cut-off or to where it can no longer be followed."""
    octaves = _OCTAVES if cutoff is None else np.append(_OCTAVES[cutoff > _OCTAVES], cutoff)
    near_zero = np.abs(f(np.linspace(0, min(1, octaves[-1]), 17)))
    # Cancellation in the user's formula leaves noise of this size where the symbol is small.
    noise = 2e-15 * near_zero[np.isfinite(near_zero)].max(initial=0)

    def too_coarse(left: FloatArray, right: FloatArray) -> np.ndarray:
        error, size = misfit(f, left, right)
        # Rounding κ itself moves a function that varies over a narrow panel.
        tolerance = np.clip(4e-15 * right / (right - left), 2e-14, 1e-12)
        return np.asarray(~((error <= tolerance * size + noise) & (size < _HUGE)))

    edges = octaves[:1]
    with np.errstate(all="ignore"):
        for index in range(1, octaves.size):
            finer = bisect(octaves[index - 1 : index + 1], too_coarse, _PANELS_IN_OCTAVE)
            if finer is None or edges.size + finer.size > _MAX_PANELS:
                break
            if not np.all(np.abs(f(place(finer[:-1], finer[1:], POINTS))) < _HUGE):
                break
            edges = np.concatenate([edges, finer[1:]])
    if edges[-1] < min(1, octaves[-1]):
        raise InputError(
            f"the perturbation's function is noisy or not finite just above k = {edges[-1]:.3g}. "
            "Give one that is piecewise smooth to round-off."
        )
    table = Piecewise.fit(f, edges)
    exact = f(edges)
    jumps = np.isfinite(exact) & (np.abs(table(edges) - exact) > 1e-12 * np.abs(exact) + noise)
    jumps[0] = True
    return {
        "name": name,
        **to_series(table),
        "points": np.column_stack([edges, exact.real, exact.imag])[jumps].tolist(),
    }


def follow(f: Function, start: float, end: float) -> Piecewise | None:
    """f on an interval to round-off of its largest value, or None if it is too rough for that."""
    scan = np.linspace(start, end, _SCAN + 1)
    values = f(scan)
    largest = np.abs(values).max()

    def too_coarse(left: FloatArray, right: FloatArray) -> np.ndarray:
        error, size = misfit(f, left, right)
        # Rounding the argument moves a function that varies over a narrow panel.
        tolerance = np.clip(4e-15 * right / (right - left), 2e-14, 1e-10)
        # A jump is closed in on until its place is known to round-off.
        return np.asarray(
            (error > tolerance * size + 1e-14 * largest) & (right - left > 1e-15 * end)
        )

    edges: FloatArray | None = scan[[0, -1]]
    while edges is not None and (edges := bisect(edges, too_coarse, _MAX_PANELS)) is not None:
        table = Piecewise.fit(f, edges)
        # A wide panel can miss a pulse. An edge on the pulse makes both neighbours see it.
        missed = np.abs(table(scan) - values) > 1e-9 * largest
        unseen = np.setdiff1d(scan[missed], edges)
        if not unseen.size:
            return table
        edges = np.union1d(edges, unseen[:: unseen.size // 8 + 1])
    return None


def to_series(table: Piecewise) -> dict[str, Any]:
    """The table as values that JSON can hold."""
    return {
        "edges": table.edges.tolist(),
        "real": [_chopped(row) for row in table.series.real],
        "imag": [_chopped(row) for row in table.series.imag],
    }


def _chopped(series: FloatArray) -> list[float]:
    """The series without the trailing terms that are round-off."""
    kept = np.flatnonzero(np.abs(series) > 1e-15 * np.abs(series).max())
    return [float(term) for term in series[: kept.max(initial=-1) + 1]]


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(
            f"the table of {what} is damaged ({error!r}). Give an expression or a function."
        ) from error


def from_series(table: dict[str, Any], what: str) -> Piecewise:
    """What `to_series` recorded."""
    with _reading(what):
        edges = np.array(table["edges"], dtype=np.float64)
        series = np.zeros((edges.size - 1, TERMS), dtype=np.complex128)
        for row, real, imag in zip(series, table["real"], table["imag"], strict=True):
            row.real[: len(real)], row.imag[: len(imag)] = real, imag
        if not (edges.ndim == 1 and edges[0] == 0 < edges[1] and np.all(np.diff(edges) > 0)):
            raise ValueError("the edges do not rise from 0")
    return Piecewise(edges, series)


def from_table(table: dict[str, Any]) -> Function:
    """The symbol that `tabulate` recorded. It is NaN beyond the table's end."""
    piecewise = from_series(table, "the perturbation's symbol")
    with _reading("the perturbation's symbol"):
        points = np.array(table["points"], dtype=np.float64).reshape(-1, 3)
    edges = piecewise.edges

    def f(kappa: FloatArray) -> ComplexArray:
        values = np.where(kappa <= edges[-1], piecewise(np.minimum(kappa, edges[-1])), np.nan)
        for where, real, imag in points:
            values[kappa == where] = complex(real, imag)
        return values

    return f
