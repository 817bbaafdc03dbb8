"""A vector of eight complex numbers for compiled loops, addressed by raw pointers.

LLVM maps it onto whatever registers the processor has. Its own vectoriser does poorly on short,
interleaved complex loops, which is all that the two passes consist of.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

BYTES = 128
"""The size of a vector: eight complex or sixteen real numbers."""

_LANES = 16
_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)
_VECTOR, _PAIR = ir.VectorType(_DOUBLE, _LANES), ir.VectorType(_DOUBLE, 2)
_POINTER = ir.IntType(8).as_pointer()
_FUSE = ("contract",)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="ParkdvVector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_vector, _address, _real = _VectorType(), types.int64, types.float64


def _operation(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that emits LLVM instructions into one that compiled code can call."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            result = emit(builder, *arguments)
            return context.get_dummy_value() if result is None else result

        typed = signature, generate
        typers: dict[int, Callable[..., Any]] = {
            1: lambda context, a: typed,
            2: lambda context, a, b: typed,
            3: lambda context, a, b, c: typed,
            4: lambda context, a, b, c, d: typed,
        }
        typer = typers[len(signature.args)]
        typer.__name__ = emit.__name__
        return intrinsic(typer)

    return define


def _pick(builder: Any, a: Any, b: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(lanes)), list(lanes)))


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INT(0))
    return _pick(builder, first, first, [0] * _LANES)


def _at(builder: Any, address: Any, kind: Any) -> Any:
    return builder.inttoptr(address, kind.as_pointer())


def _swap(builder: Any, a: Any) -> Any:
    """Exchange the real and imaginary parts."""
    return _pick(builder, a, a, [lane ^ 1 for lane in range(_LANES)])


@_operation(_vector(_address))
def load(builder: Any, address: Any) -> Any:
    return builder.load(_at(builder, address, _VECTOR), align=8)


@_operation(types.void(_address, _vector))
def store(builder: Any, address: Any, a: Any) -> None:
    builder.store(a, _at(builder, address, _VECTOR), align=8)


@_operation(_address(_address))
def load_address(builder: Any, address: Any) -> Any:
    return builder.load(_at(builder, address, address.type))


@_operation(types.void(_address, _address))
def store_address(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, _at(builder, address, address.type))


@_operation(_real(_address))
def load_real(builder: Any, address: Any) -> Any:
    return builder.load(_at(builder, address, _DOUBLE))


@_operation(types.void(_address, _real))
def store_real(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, _at(builder, address, _DOUBLE))


@_operation(types.void(_address, _real))
def lower(builder: Any, address: Any, amount: Any) -> None:
    """Subtract from the one real number at an address."""
    place = _at(builder, address, _DOUBLE)
    builder.store(builder.fsub(builder.load(place), amount), place)


@_operation(_vector(_address))
def repeat(builder: Any, address: Any) -> Any:
    """Eight copies of the complex number at an address."""
    pair = builder.load(_at(builder, address, _PAIR), align=8)
    return _pick(builder, pair, pair, [0, 1] * 8)


@_operation(_vector(_address, _address))
def gather(builder: Any, address: Any, stride: Any) -> Any:
    """Eight complex numbers that lie `stride` bytes apart."""
    parts = []
    for _ in range(8):
        parts.append(builder.load(_at(builder, address, _PAIR), align=8))
        address = builder.add(address, stride)
    while len(parts) > 1:
        lanes = range(2 * parts[0].type.count)
        parts = [_pick(builder, a, b, lanes) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


@_operation(types.void(_address, _address, _vector))
def scatter(builder: Any, address: Any, stride: Any, a: Any) -> None:
    for lane in range(0, _LANES, 2):
        builder.store(_pick(builder, a, a, [lane, lane + 1]), _at(builder, address, _PAIR), align=8)
        address = builder.add(address, stride)


@_operation(types.void(_address))
def prefetch(builder: Any, address: Any) -> None:
    """Start fetching the vector at an address, which need not be valid."""
    kind = ir.FunctionType(ir.VoidType(), [_POINTER, _INT, _INT, _INT])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for line in (address, builder.add(address, address.type(64))):
        builder.call(function, [builder.inttoptr(line, _POINTER), _INT(0), _INT(2), _INT(1)])


@_operation(_vector(_real))
def fill(builder: Any, value: Any) -> Any:
    """The same real number in all sixteen lanes."""
    return _spread(builder, value)


@_operation(_vector(_vector, _vector))
def add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b, flags=_FUSE)


@_operation(_vector(_vector, _vector))
def subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(a, b, flags=_FUSE)


@_operation(_vector(_vector, _vector))
def lanewise(builder: Any, a: Any, b: Any) -> Any:
    """The products of sixteen real numbers."""
    return builder.fmul(a, b, flags=_FUSE)


@_operation(_vector(_vector, _vector))
def divide(builder: Any, a: Any, b: Any) -> Any:
    """The quotients of sixteen real numbers."""
    return builder.fdiv(a, b)


@_operation(_vector(_vector))
def magnitude(builder: Any, a: Any) -> Any:
    """The absolute values of sixteen real numbers."""
    is_negative = builder.fcmp_ordered("<", a, ir.Constant(_VECTOR, None))
    return builder.select(is_negative, builder.fneg(a), a)


@_operation(_vector(_vector, _vector))
def multiply(builder: Any, a: Any, b: Any) -> Any:
    """The products of eight complex numbers."""
    real = _pick(builder, a, a, [lane & ~1 for lane in range(_LANES)])
    imaginary = _pick(builder, a, a, [lane | 1 for lane in range(_LANES)])
    swapped = _swap(builder, b)
    direct, cross = builder.fmul(real, b, flags=_FUSE), builder.fmul(imaginary, swapped)
    minus, plus = builder.fsub(direct, cross, flags=_FUSE), builder.fadd(direct, cross, flags=_FUSE)
    # LLVM knows this pattern as one instruction, which subtracts and adds in alternate lanes.
    return _pick(builder, minus, plus, [lane + _LANES * (lane & 1) for lane in range(_LANES)])


@_operation(_vector(_vector))
def times_i(builder: Any, a: Any) -> Any:
    return builder.fmul(_swap(builder, a), ir.Constant(_VECTOR, [-1.0, 1.0] * 8))


@_operation(_vector(_vector))
def conjugate(builder: Any, a: Any) -> Any:
    return builder.fmul(a, ir.Constant(_VECTOR, [1.0, -1.0] * 8))


@_operation(_vector(_vector, _real))
def clip(builder: Any, a: Any, limit: Any) -> Any:
    """Zero in the lanes whose magnitude exceeds the limit."""
    inside = builder.fcmp_ordered(
        "<=", builder.fmul(a, a), _spread(builder, builder.fmul(limit, limit))
    )
    return builder.select(inside, a, ir.Constant(_VECTOR, None))


@_operation(_real(_vector))
def total(builder: Any, a: Any) -> Any:
    """The sum of the sixteen lanes."""
    for half in (8, 4, 2, 1):
        a = builder.fadd(
            _pick(builder, a, a, range(half)), _pick(builder, a, a, range(half, 2 * half))
        )
    return builder.extract_element(a, _INT(0))


def _shuffle(numbers: Sequence[int]) -> Any:
    """Choose eight of the sixteen complex numbers in two vectors."""

    def shuffle(builder: Any, a: Any, b: Any) -> Any:
        return _pick(builder, a, b, [2 * number + part for number in numbers for part in (0, 1)])

    return _operation(_vector(_vector, _vector))(shuffle)


evens, odds = _shuffle(range(0, 16, 2)), _shuffle(range(1, 16, 2))
weave_low = _shuffle([0, 8, 1, 9, 2, 10, 3, 11])
weave_high = _shuffle([4, 12, 5, 13, 6, 14, 7, 15])


@_operation(types.void(_address, _address, _address, _address))
def execute(builder: Any, function: Any, plan: Any, source: Any, target: Any) -> None:
    """Call fftw_execute_dft or its like. Its address is an argument, so callers can be cached."""
    kind = ir.FunctionType(ir.VoidType(), [_POINTER] * 3)
    arguments = [builder.inttoptr(value, _POINTER) for value in (plan, source, target)]
    builder.call(_at(builder, function, kind), arguments)
