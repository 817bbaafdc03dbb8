"""Checks that the theory's functions share, so that none answers outside its range."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.theory.symbols import Perturbation, Spec

PerturbationLike = Perturbation | Spec | Callable[..., Any] | None


def as_perturbation(perturbation: PerturbationLike) -> Perturbation:
    """The same object for the same text, so that its quadratures are done once."""
    if perturbation is None or isinstance(perturbation, str):
        return _parsed(perturbation)
    return Perturbation.parse(perturbation)


@lru_cache(maxsize=8)
def _parsed(text: str | None) -> Perturbation:
    return Perturbation.parse(text)


def finite(values: ArrayLike, name: str) -> FloatArray:
    array = np.asarray(values, dtype=np.float64)
    if not np.isfinite(array).all():
        raise InputError(f"{name} is {array[~np.isfinite(array)][0]}. Give a finite number.")
    return array


def times(values: ArrayLike, name: str = "t") -> FloatArray:
    array = finite(values, name)
    if (array < 0).any():
        raise InputError(f"{name} is {array.min():g}, but the theory starts at 0. Give {name} ≥ 0.")
    return array
