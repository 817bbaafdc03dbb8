"""Checks that the theory's functions share, so that none answers outside its range."""

import itertools
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError, RangeWarning
from parkdv.runtime.text import quoted
from parkdv.theory.symbols import Perturbation, Spec

PerturbationLike = Perturbation | Spec | Callable[..., Any] | None
Slope = Callable[[float, FloatArray], list[float]]


@contextmanager
def range_warnings() -> Iterator[list[str]]:
    """A list that holds, once the block ends, the text of each distinct RangeWarning in it."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RangeWarning)
        yield texts
    for found in caught:
        if found.category is not RangeWarning:
            warnings.warn_explicit(found.message, found.category, found.filename, found.lineno)
        elif str(found.message) not in texts:
            texts.append(str(found.message))


def limited(slope: Slope, most_calls: int) -> Slope:
    """The slope of an amplitude law, which gives up after so many calls."""
    calls = itertools.count()

    def counted(time: float, state: FloatArray) -> list[float]:
        if next(calls) > most_calls:
            raise InputError(
                f"the amplitude law takes too many steps to follow past t = {time:.3g}. "
                "Ask for an earlier time."
            )
        return slope(time, state)

    return counted


def as_perturbation(perturbation: PerturbationLike) -> Perturbation:
    """The same object for the same text, so that its quadratures are done once."""
    if perturbation is None or isinstance(perturbation, str):
        return _parsed(perturbation)
    return Perturbation.parse(perturbation)


@lru_cache(maxsize=8)
def _parsed(text: str | None) -> Perturbation:
    return Perturbation.parse(text)


def finite(values: ArrayLike, name: str) -> FloatArray:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {quoted(values)}. Give real numbers.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} is {array[~np.isfinite(array)][0]}. Give a finite number.")
    return array


def times(values: ArrayLike, name: str = "t") -> FloatArray:
    array = finite(values, name)
    if (array < 0).any():
        raise InputError(f"{name} is {array.min():g}, but the theory starts at 0. Give {name} ≥ 0.")
    return array


def one_time(value: ArrayLike, name: str = "t") -> float:
    array = times(value, name)
    if array.size != 1:
        raise InputError(f"{name} has {array.size} values. Give one, and call again for the next.")
    return float(array.item())
