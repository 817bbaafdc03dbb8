"""Arithmetic expressions, parsed into a short program and never passed to eval.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}
signed  = ("+" | "-") signed | power
power   = atom ["^" signed]
atom    = number | name | function ["^" integer] "(" sum {"," sum} ")"
          | "(" sum ")" | "|" sum "|"
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from parkdv.options.functions import CONSTANTS, FUNCTIONS, Values
from parkdv.runtime.errors import InputError
from parkdv.runtime.text import MINUS_SIGNS, closest, quoted

__all__ = ["Expression"]

MAX_LENGTH = 2000
MAX_DEPTH = 40

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_SIGNS = MINUS_SIGNS | str.maketrans({"×": "*", "·": "*", "⋅": "*", "π": "pi", "κ": "k"})
_SIGNS |= str.maketrans({"η": " eta "})
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
OPERATIONS = FUNCTIONS | {sign: (2, function) for sign, function in _OPERATORS.items()}
OPERATIONS["negate"] = (1, np.negative)

_Step = str | complex
"""A number or a variable to push on the stack, or one of the OPERATIONS to apply to its top."""


class Expression:
    """A function of one variable or several, from text such as "2 sech(x - 10pi)^2" or "-|k|^0.5".

    `names` gives further lower-case names, which may hold hyphens, and the text of each.
    With `variable=None` the text must be a constant.
    """

    def __init__(
        self,
        text: str,
        variable: str | Sequence[str] | None,
        names: Mapping[str, str] | None = None,
    ) -> None:
        self.text, self.variable = text, variable
        self._variables = (variable,) if isinstance(variable, str) else tuple(variable or ())
        self._program = _Parser(text, self._variables, names or {}).parse()
        self.used = tuple(name for name in self._variables if name in self._program)

    @property
    def is_complex(self) -> bool:
        """Whether the text uses i."""
        return any(isinstance(step, complex) for step in self._program)

    def fold(self, variables: Mapping[str, Any], apply: Callable[..., Any]) -> Any:
        """The result, if `apply(operation, *arguments)` does each of the OPERATIONS."""
        stack: list[Any] = []
        for step in self._program:
            if not isinstance(step, str):
                stack.append(step)
            elif step in self._variables:
                stack.append(variables[step])
            else:
                count = OPERATIONS[step][0]
                stack[-count:] = [apply(step, *stack[-count:])]
        return stack[0]

    def __call__(self, *values: ArrayLike) -> Values:
        """A new array shaped like `values`, with NaN or inf where the expression is undefined."""
        points = [np.asarray(each, dtype=np.float64) for each in values]
        with np.errstate(all="ignore"):
            result = self.fold(dict(zip(self._variables, points, strict=False)), _on_arrays)
        out = np.empty(
            np.broadcast(*points).shape, np.complex128 if self.is_complex else np.float64
        )
        out[...] = result
        return out

    def __repr__(self) -> str:
        return f"Expression({self.text!r}, {self.variable!r})"


def _on_arrays(operation: str, *arguments: Any) -> Any:
    return OPERATIONS[operation][1](*map(np.asarray, arguments))


class _Token(NamedTuple):
    kind: str  # "number", "name", "sign" or "end"
    text: str
    after_space: bool


def _tokens(text: str, names: Mapping[str, str]) -> list[_Token]:
    text = text.translate(_SIGNS).replace("**", "^")
    text = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: f"^{m[0].translate(_SUPERSCRIPTS)} ", text)
    given = "".join(rf"{re.escape(name)}\b|" for name in sorted(names, key=len, reverse=True))
    pattern = rf"(?P<number>{_NUMBER}(?:j\b)?)|(?P<name>{given}[^\W\d]\w*)|(?P<sign>\S)"
    tokens = [
        _Token(str(m.lastgroup), m[0], text[m.start() - 1 : m.start()].isspace())
        for m in re.finditer(pattern, text, re.IGNORECASE)
    ]
    return [*tokens, _Token("end", "", True)]


class _Parser:
    """Recursive descent, one method for each rule of the grammar, writing a postfix program."""

    def __init__(self, text: str, variables: tuple[str, ...], names: Mapping[str, str]) -> None:
        self.text, self.variables, self.names = text, variables, names
        if len(text) > MAX_LENGTH:
            self.fail(f"it has {len(text)} characters, and the limit is {MAX_LENGTH}")
        self.tokens = _tokens(text, names)[::-1]
        self.program: list[_Step] = []
        self.depth = 0
        self.closer = ""

    def parse(self) -> tuple[_Step, ...]:
        self.sum()
        if self.next.kind != "end":
            self.unexpected("an operator")
        return tuple(self.program)

    @property
    def next(self) -> _Token:
        return self.tokens[-1]

    def accept(self, *signs: str) -> str:
        return self.tokens.pop().text if self.next.text in signs else ""

    def fail(self, reason: str) -> NoReturn:
        raise InputError(f"cannot read {quoted(self.text)}: {reason}.")

    def unexpected(self, wanted: str) -> NoReturn:
        if self.next.kind == "end":
            self.fail(f"it ends where {wanted} should follow")
        hint = ". In an expression, write decimals with a point" if self.next.text == "," else ""
        self.fail(f"found {quoted(self.next.text)} where {wanted} should be{hint}")

    def factor_follows(self) -> bool:
        """Whether a product is implied, as in 2k. A number never continues one: 1 000 is a slip."""
        return self.next.kind == "name" or self.next.text in {"(", "|"} - {self.closer}

    def sum(self) -> None:
        self.product()
        while sign := self.accept("+", "-"):
            self.product()
            self.program.append(sign)

    def product(self) -> None:
        self.signed()
        while sign := self.accept("*", "/") or ("*" if self.factor_follows() else ""):
            self.signed()
            self.program.append(sign)
            if sign == "/" and self.factor_follows():
                self.fail("a product after / is ambiguous. Write 1/(2x) or (1/2)x, not 1/2x")

    def signed(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"it is nested more than {MAX_DEPTH} deep")
        if sign := self.accept("+", "-"):
            self.signed()
            if sign == "-":
                self.program.append("negate")
        else:
            self.power()
        self.depth -= 1

    def power(self) -> None:
        self.atom()
        if self.accept("^"):
            self.signed()
            self.program.append("^")
            if self.factor_follows() and not self.next.after_space:
                self.fail("a product after ^ is ambiguous. Write e^(2x) or e^2*x, not e^2x")

    def atom(self) -> None:
        if self.next.kind == "number":
            self.number(self.tokens.pop().text)
        elif self.next.kind == "name":
            self.name(self.tokens.pop().text)
        elif self.accept("("):
            self.enclosed(self.sum, ")")
        elif self.accept("|"):
            self.enclosed(self.sum, "|")
            self.program.append("abs")
        else:
            self.unexpected("a number or a name")

    def enclosed(self, rule: Callable[[], Any], closer: str) -> None:
        outer, self.closer = self.closer, closer
        rule()
        if not self.accept(closer):
            self.unexpected(f"a closing {closer}")
        self.closer = outer

    def number(self, text: str) -> None:
        if self.next.text == "e" and self.tokens[-2].text != "^":
            self.fail(f"the exponent of {text}e is cut off. Write as in 1e-3, or {text}*e")
        value = float(text.lower().replace("d", "e").removesuffix("j"))
        self.program.append(complex(0, value) if text[-1] in "jJ" else value)

    def name(self, name: str) -> None:
        if name in self.variables:
            self.program.append(name)
        elif name.lower() in self.names:
            self.program += _Parser(self.names[name.lower()], self.variables, {}).parse()
        elif name.lower() in FUNCTIONS:
            self.call(name.lower())
        elif name in CONSTANTS or name.lower() == "pi":
            self.program.append(CONSTANTS[name.lower()])
        elif name[0] == "i" and name[1:] in self.variables:
            if self.next.text == "^":
                self.fail(f"{name}^n is ambiguous. Write ({name})^n or i*{name[1:]}^n")
            self.program += [1j, name[1:], "*"]
        else:
            self.unknown(name)

    def call(self, name: str) -> None:
        count = FUNCTIONS[name][0]
        usage = f"write {name} as in {name}({'u' if count == 1 else 'u, m'})"
        exponent = ""
        if self.accept("^"):
            exponent = self.next.text
            if not re.fullmatch("[0-9]+", exponent):
                self.fail(f"{usage}, with the power after the bracket")
            self.tokens.pop()
        if not self.accept("("):
            self.fail(usage)

        def arguments() -> None:
            self.sum()
            for _ in range(count - 1):
                if not self.accept(","):
                    self.fail(usage)
                self.sum()

        self.enclosed(arguments, ")")
        self.program.append(name)
        if exponent:
            self.program += [float(exponent), "^"]

    def unknown(self, name: str) -> NoReturn:
        close = closest(name, [*self.names, *FUNCTIONS, "pi"], 0.7)
        allowed = [*self.variables, *self.names, "numbers", "pi", "functions such as exp and sech"]
        remedy = f"Use {close} if that is what you mean" if close else f"Use {', '.join(allowed)}"
        self.fail(f"{quoted(name)} is not a known name. {remedy}")
