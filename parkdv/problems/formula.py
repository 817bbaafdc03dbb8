"""Functions of the field u, of x and of t, kept as trees, so that the column pass can run them."""

from collections.abc import Callable
from typing import Any, Union

import numpy as np

from parkdv.options.expression import OPERATIONS
from parkdv.options.pointwise import Pointwise
from parkdv.theory.varying import TimeFunction

Operand = Union["Formula", float]


class Formula:
    """A variable, a constant, or a function of other formulas. Arithmetic on them makes more."""

    def __init__(
        self,
        function: Callable[..., Any],
        arguments: tuple["Formula", ...] = (),
        operation: str | None = None,
        variable: str | None = None,
    ) -> None:
        self.function, self.arguments, self._variable = function, arguments, variable
        self.operation = operation
        """The function's name, if it is one that an expression may have."""
        own = [variable] if variable else []
        self.variables: frozenset[str] = frozenset(own).union(*(a.variables for a in arguments))
        self.calls_python: bool = isinstance(function, Pointwise) or any(
            each.calls_python for each in arguments
        )
        """Whether it has a user's function, which takes one time at each call."""
        self.constant: float | None = None
        if not self.variables:
            with np.errstate(all="ignore"):
                self.constant = float(function(*(np.asarray(a.constant) for a in arguments)))

    def __call__(self, t: Any = 0.0, x: Any = 0.0, u: Any = 0.0) -> Any:
        """Its values, shaped like those of the variables that it has."""
        if self.constant is not None:
            return self.constant
        if self._variable:
            return {"t": t, "x": x, "u": u}[self._variable]
        with np.errstate(all="ignore"):
            return self.function(*(np.asarray(each(t, x, u)) for each in self.arguments))

    def parts_in(self, variable: str) -> list["Formula"]:
        """Its largest parts that have only this variable."""
        if self.variables == {variable}:
            return [self]
        return [part for each in self.arguments for part in each.parts_in(variable)]

    def __add__(self, other: Operand) -> "Formula":
        if self.constant == 0:
            return of(other)
        return self if of(other).constant == 0 else apply("+", self, other)

    def __sub__(self, other: Operand) -> "Formula":
        return self if of(other).constant == 0 else apply("-", self, other)

    def __mul__(self, other: Operand) -> "Formula":
        factors = self.constant, (other := of(other)).constant
        if 0 in factors or 1 in factors:
            return of(0.0) if 0 in factors else other if self.constant == 1 else self
        return apply("*", self, other)

    def __truediv__(self, other: float) -> "Formula":
        return apply("/", self, other)


FIELD, X, TIME = (Formula(np.asarray, variable=name) for name in "uxt")


def of(value: Operand | TimeFunction) -> Formula:
    if isinstance(value, Formula):
        return value
    if isinstance(value, TimeFunction):
        return Formula(value, (TIME,)) if value.constant is None else of(value.constant)
    return Formula(lambda: value)


def apply(operation: str, *arguments: Operand) -> Formula:
    return Formula(OPERATIONS[operation][1], tuple(map(of, arguments)), operation)


def of_pointwise(function: Pointwise | None, eta: Operand = FIELD) -> Formula:
    """A source or a forcing, at this value of η."""
    given = {"eta": of(eta), "x": X, "t": TIME}
    if function is None:
        return of(0.0)
    if function.expression:
        return of(function.expression.fold(given, apply))
    return Formula(function, tuple(given[name] for name in function.used))
