"""The source R(η, x, t) and the forcing f(x, t), as expressions or as Python functions."""

import inspect
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from parkdv.options.expression import Expression
from parkdv.runtime.arrays import FloatArray
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import quoted

SOURCE_VARIABLES, FORCING_VARIABLES = ("eta", "x", "t"), ("x", "t")

_SIZES = (0.0013, 0.13, 0.71, 2.3, 17.0, 310.0)
"""A function is known by its values where the variables have these sizes."""


class Pointwise:
    """A real function of the variables that it has `used`, out of those that it may use.

    A Python function gets arrays of η and x, and one number t. Its parameters are matched by name
    if all have these names, and otherwise in order.
    """

    def __init__(self, value: str | Callable[..., Any], variables: Sequence[str]) -> None:
        self._variables = tuple(variables)
        self.expression: Expression | None = None
        if isinstance(value, str):
            self.expression = Expression(value, variables)
            if self.expression.is_complex:
                raise InputError(f"{quoted(value)} is complex. Give a real expression.")
            self.label, self.used = value, self.expression.used
        else:
            name = getattr(value, "__name__", "<lambda>")
            self.label = "a Python function" if name == "<lambda>" else f"the function {name}"
            self._function, self.used = value, self._parameters(value)

    @classmethod
    def of(cls, value: Any, name: str) -> "Pointwise | None":
        """From the value of the option -source or -forcing."""
        if isinstance(value, dict):
            raise InputError(
                f"-{name} was {value.get('name')}, which a run cannot store. Give it again, as in "
                f"parkdv.resume(run, {name}=function)."
            )
        if value is None or isinstance(value, Pointwise):
            return value
        return cls(value, SOURCE_VARIABLES if name == "source" else FORCING_VARIABLES)

    def _parameters(self, function: Callable[..., Any]) -> tuple[str, ...]:
        if isinstance(function, np.ufunc):
            return self._variables[: function.nin]
        try:
            found = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
        except (TypeError, ValueError):
            return self._variables
        if any(each.kind == each.VAR_POSITIONAL for each in found):
            return self._variables
        names = tuple(
            each.name
            for each in found
            if each.kind < each.VAR_POSITIONAL
            and (each.default is each.empty or each.name in self._variables)
        )
        if set(names) <= set(self._variables):
            return names
        ordered = self._variables[: len(names)]
        is_misplaced = any(
            a != b and a in self._variables for a, b in zip(names, ordered, strict=False)
        )
        if len(names) > len(ordered) or is_misplaced:
            raise InputError(
                f"{self.label} takes ({', '.join(names)}). Give it some of the parameters "
                f"{', '.join(self._variables)}, by those names."
            )
        return ordered

    def __call__(self, *values: Any) -> FloatArray:
        """At arrays of the variables in `used`, which broadcast together."""
        if self.expression:
            given = dict(zip(self.used, values, strict=True))
            return self.expression(*(given.get(name, 0.0) for name in self._variables))
        out = np.empty(np.broadcast(0.0, *values).shape)
        if "t" not in self.used or np.ndim(times := values[self.used.index("t")]) == 0:
            out[...] = self._at_one_time(values, out.shape)
            return out
        arrays, times = np.broadcast_arrays(*values), np.broadcast_to(times, out.shape)
        for time in np.unique(times):
            now = times == time
            part = [time if n == "t" else a[now] for n, a in zip(self.used, arrays, strict=True)]
            out[now] = self._at_one_time(part, out[now].shape)
        return out

    def _at_one_time(self, values: Sequence[Any], shape: tuple[int, ...]) -> Any:
        size = int(np.prod(shape))
        arguments = [
            float(value) if name == "t" else np.broadcast_to(value, shape).flatten()
            for name, value in zip(self.used, values, strict=True)
        ]
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(self._function(*arguments))
        except Exception as error:
            raise InputError(
                f"{self.label} raised {type(error).__name__} ({quoted(error, 200)}). It must take "
                f"({', '.join(self.used)}), where t is a number and the others are numpy arrays."
            ) from error
        if result.dtype.kind not in "biuf" or result.shape not in ((), (size,)):
            raise InputError(
                f"{self.label} returned {result.dtype} values of shape {result.shape} for {size} "
                "points. It must return one real number for each."
            )
        return result.reshape(shape) if result.ndim else result

    @cached_property
    def spec(self) -> str | dict[str, Any]:
        """What a run stores: the text, or a few values by which the function is known again."""
        if self.expression:
            return self.label
        signed = np.array([*_SIZES, *(-size for size in _SIZES)])
        samples = []
        for turn, time in enumerate(_SIZES):
            given = {"eta": np.roll(signed, turn), "x": signed, "t": time}
            try:
                values = self(*(given[name] for name in self.used))
                # Seven digits, since two machines may round differently.
                samples.append(f"{np.nan_to_num(np.arcsinh(values)).sum():.6e}")
            except InputError:
                samples.append("")  # it need not be defined there
        return {"name": self.label, "samples": samples}
