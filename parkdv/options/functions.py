"""The constants and functions that an expression may name."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[Any]


def sech(z: Values) -> Values:
    """1/cosh z, which underflows to zero where cosh would overflow."""
    decay = np.exp(np.where(z.real < 0, z, -z) if np.iscomplexobj(z) else -np.abs(z))
    return np.asarray(2 * decay / (1 + decay * decay))


def _of_reals(function: Callable[..., Any]) -> Callable[..., Values]:
    """Extend a function of real numbers by NaN, so that no imaginary part is silently dropped."""

    def extended(*arguments: Values) -> Values:
        return np.asarray(function(*(np.where(z.imag == 0, z.real, np.nan) for z in arguments)))

    return extended


def _special(name: str, output: int | None = None) -> Callable[..., Values]:
    """A function of scipy.special, which is slow to import and so is loaded on first use."""

    def function(*arguments: Values) -> Values:
        import scipy.special

        result = getattr(scipy.special, name)(*arguments)
        return np.asarray(result if output is None else result[output])

    return _of_reals(function)


CONSTANTS: dict[str, complex] = {"pi": np.pi, "e": np.e, "i": 1j}

FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "abs": (1, np.abs),
    "sign": (1, _of_reals(np.sign)),
    "heaviside": (1, _of_reals(lambda x: np.heaviside(x, 0.5))),
    "min": (2, _of_reals(np.minimum)),
    "max": (2, _of_reals(np.maximum)),
    "sqrt": (1, np.sqrt),
    "exp": (1, np.exp),
    "log": (1, np.log),
    "ln": (1, np.log),
    "log10": (1, np.log10),
    "sin": (1, np.sin),
    "cos": (1, np.cos),
    "tan": (1, np.tan),
    "asin": (1, np.arcsin),
    "acos": (1, np.arccos),
    "atan": (1, np.arctan),
    "sinh": (1, np.sinh),
    "cosh": (1, np.cosh),
    "tanh": (1, np.tanh),
    "sech": (1, sech),
    "coth": (1, lambda z: 1 / np.tanh(z)),
    "erf": (1, _special("erf")),
    "erfc": (1, _special("erfc")),
    "sn": (2, _special("ellipj", 0)),
    "cn": (2, _special("ellipj", 1)),
    "dn": (2, _special("ellipj", 2)),
    "ellipk": (1, _special("ellipk")),
}
"""Each name's number of arguments and its function. sn, cn, dn and ellipk take m = modulus²."""
