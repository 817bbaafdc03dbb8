"""A symbol given as a Python function, turned into numbers that a checkpoint can hold."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parkdv.runtime.arrays import ComplexArray, FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.panels import POINTS, TERMS, Function, Piecewise, bisect, misfit, place

_OCTAVES = np.concatenate([[0.0], 2.0 ** np.arange(-30, 31)])
_PANELS_IN_OCTAVE = 2000
_MAX_PANELS = 6000
_HUGE = 1e290


def vectorized(function: Callable[..., Any]) -> Function:
    """`function` on arrays of any shape, even if it takes scalars only. Overflow gives inf."""

    def one(kappa: float) -> complex:
        try:
            return complex(function(float(kappa)))
        except OverflowError:
            return complex(np.inf)
        except (ZeroDivisionError, ValueError):
            return complex(np.nan)
        except Exception as error:
            raise InputError(
                f"the perturbation's function failed at k = {kappa:g} ({error!r}). "
                "It must take a wavenumber and return a number."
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
        "edges": edges.tolist(),
        "real": [_chopped(row) for row in table.series.real],
        "imag": [_chopped(row) for row in table.series.imag],
        "points": np.column_stack([edges, exact.real, exact.imag])[jumps].tolist(),
    }


def _chopped(series: FloatArray) -> list[float]:
    """The series without the trailing terms that are round-off."""
    kept = np.flatnonzero(np.abs(series) > 1e-15 * np.abs(series).max())
    return [float(term) for term in series[: kept.max(initial=-1) + 1]]


def from_table(table: dict[str, Any]) -> Function:
    """The function that `tabulate` recorded. It is NaN beyond the table's end."""
    try:
        edges = np.array(table["edges"], dtype=np.float64)
        points = np.array(table["points"], dtype=np.float64).reshape(-1, 3)
        series = np.zeros((edges.size - 1, TERMS), dtype=np.complex128)
        for row, real, imag in zip(series, table["real"], table["imag"], strict=True):
            row.real[: len(real)], row.imag[: len(imag)] = real, imag
        if not (edges.ndim == 1 and edges[0] == 0 < edges[1] and np.all(np.diff(edges) > 0)):
            raise ValueError("the edges do not rise from 0")
    except (KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(
            f"the table of the perturbation's symbol is damaged ({error!r}). "
            "Give the perturbation as a name, an expression in k or a function."
        ) from error
    piecewise = Piecewise(edges, series)

    def f(kappa: FloatArray) -> ComplexArray:
        values = np.where(kappa <= edges[-1], piecewise(np.minimum(kappa, edges[-1])), np.nan)
        for where, real, imag in points:
            values[kappa == where] = complex(real, imag)
        return values

    return f
