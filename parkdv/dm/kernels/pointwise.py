"""Formulas at the grid's points, within the column pass: a stack machine on whole lines of values.

An instruction is a row (POINTWISE, opcode, register, argument) of the column pass's code, with one
real coefficient beside it. Its result replaces its first operand, and any other is in the next
register. Each instruction sweeps a line that is in cache, so interpreting it costs next to nothing.
"""

import math
from typing import Any

from parkdv.dm.kernels import simd as v
from parkdv.dm.kernels.compiler import subroutine
from parkdv.runtime.arrays import FloatArray, IntArray

POINTWISE = -1
"""This stands where a flux has the number of its field."""
REGISTERS = 12

OPERATIONS = (
    *("+", "-", "*", "/", "abs", "negate", "^", "min", "max", "sign", "heaviside", "sqrt", "exp"),
    *("log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "sech", "erf"),
    "erfc",
)
"""Each one's opcode is its place here."""
ADD, SUBTRACT, MULTIPLY, DIVIDE, ABS, NEGATE, POWER, MIN, MAX, SIGN, HEAVISIDE, SQRT = range(12)
EXP, LOG, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, SECH, ERF, ERFC = range(12, 26)
# These load a register: with the coefficient, a profile, or the field plus the coefficient.
NUMBER, PROFILE, FIELD = range(-3, 0)
WHOLE_POWER, CALL = -4, -5
"""The argument is the exponent, or a function of a register's address, the line and the length."""


@subroutine
def _of_numbers(opcode: int, a: float, b: float) -> float:
    if opcode == POWER:
        return math.pow(a, b)
    if opcode == MIN:
        return a if a <= b or a != a else b
    if opcode == MAX:
        return a if a >= b or a != a else b
    if opcode == SIGN:
        return a if a == 0 else a / abs(a)
    if opcode == HEAVISIDE:
        return 0.5 if a == 0 else (1 + a / abs(a)) / 2
    if opcode == SQRT:
        return math.sqrt(a)
    if opcode == EXP:
        return math.exp(a)
    if opcode == LOG:
        return math.log(a)
    if opcode == SIN:
        return math.sin(a)
    if opcode == COS:
        return math.cos(a)
    if opcode == TAN:
        return math.tan(a)
    if opcode == ASIN:
        return math.asin(a)
    if opcode == ACOS:
        return math.acos(a)
    if opcode == ATAN:
        return math.atan(a)
    if opcode == SINH:
        return math.sinh(a)
    if opcode == COSH:
        return math.cosh(a)
    if opcode == TANH:
        return math.tanh(a)
    if opcode == SECH:
        return 1 / math.cosh(a)
    if opcode == ERF:
        return math.erf(a)
    return math.erfc(a)


@subroutine
def _of_vectors(opcode: int, a: Any, b: Any, number: float, exponent: int) -> Any:
    if opcode == MULTIPLY:
        return v.lanewise(a, b)
    if opcode == ADD:
        return v.add(a, b)
    if opcode == SUBTRACT:
        return v.subtract(a, b)
    if opcode == DIVIDE:
        return v.divide(a, b)
    if opcode == ABS:
        return v.magnitude(a)
    if opcode == NEGATE:
        return v.lanewise(a, v.fill(-1.0))
    if opcode == WHOLE_POWER:
        power = a
        for _ in range(exponent - 1):
            power = v.lanewise(power, a)
        return power
    return v.fill(number) if opcode == NUMBER else v.add(b, v.fill(number))


@subroutine
def run(
    code: IntArray, c: FloatArray, field: int, first: int, line: int, length: int, offset: int
) -> None:
    """The registers lie `line` bytes apart from `first` on. `offset` is into the profiles."""
    for j in range(len(code)):
        if code[j, 0] != POINTWISE:
            break
        opcode, a, argument = code[j, 1], first + code[j, 2] * line, code[j, 3]
        if opcode == CALL:
            v.execute(argument, a, line, length)
        elif opcode > NEGATE:
            for at in range(a, a + length, 8):
                v.store_real(at, _of_numbers(opcode, v.load_real(at), v.load_real(at + line)))
        else:
            other = (
                field if opcode == FIELD else argument + offset if opcode == PROFILE else a + line
            )
            for at in range(0, length, v.BYTES):
                v.store(
                    a + at, _of_vectors(opcode, v.load(a + at), v.load(other + at), c[j], argument)
                )
