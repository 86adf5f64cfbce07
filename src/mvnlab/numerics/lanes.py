"""Eight floats at a time, as a numba type.

Kernels say where the vectors are, because the compiler's own vectoriser leaves loops as short as
a sample's rows half scalar. The width is eight on every machine (LLVM splits it where registers
are narrower), so sums run in one order everywhere. Offsets index an array's flat, C-ordered data
and are not checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()


def _operation(result: Any = _LANES, *, name: Any = None) -> Callable[[Any], Any]:
    """Make `emit(builder, *values)` callable in kernels.

    It gets floats spread over the lanes, arrays as pointers and integers as 64 bits.
    """

    def register(emit: Any) -> Any:
        def infer(*kinds: Any) -> Any:
            return result if name is None or _LANES in kinds else None

        typers = {
            1: lambda a: infer(a),
            2: lambda a, b: infer(a, b),
            3: lambda a, b, c: infer(a, b, c),
            4: lambda a, b, c, d: infer(a, b, c, d),
        }
        arity = emit.__code__.co_argcount - 1
        type_callable(name or emit)(lambda context: typers[arity])

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            emitted = emit(builder, *(_operand(context, builder, *pair) for pair in pairs))
            return context.get_dummy_value() if result is types.void else emitted

        mixed = [(_LANES, _LANES), (_LANES, types.Float), (types.Float, _LANES)]
        for kinds in mixed if name else [(types.Any,) * arity]:
            lower_builtin(name or emit, *kinds)(lower)
        return emit

    return register


def _operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.int64)
    return _spread(builder, value) if isinstance(kind, types.Float) else value


def _spread(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, value, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _call(builder: Any, intrinsic: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, intrinsic), values)


def _address(builder: Any, data: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _first(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", _INTEGERS(list(range(WIDTH))), _spread(builder, count))


_operation(name=operator.add)(lambda builder, a, b: builder.fadd(a, b))
_operation(name=operator.sub)(lambda builder, a, b: builder.fsub(a, b))
_operation(name=operator.mul)(lambda builder, a, b: builder.fmul(a, b))
_operation(name=operator.truediv)(lambda builder, a, b: builder.fdiv(a, b))


@_operation()
def spread(builder: Any, value: Any) -> Any:
    """The same float in every lane."""
    return value


@_operation()
def load(builder: Any, array: Any, offset: Any) -> Any:
    return builder.load(_address(builder, array, offset), align=8)


@_operation(types.void)
def store(builder: Any, array: Any, offset: Any, value: Any) -> None:
    builder.store(value, _address(builder, array, offset), align=8)


@_operation()
def load_first(builder: Any, array: Any, offset: Any, count: Any) -> Any:
    """Load the first `count` lanes, and zeros after them without touching memory."""
    values = _address(builder, array, offset), _INDEX(8), _first(builder, count), _VECTOR(None)
    return _call(builder, "llvm.masked.load.v8f64.p0", _VECTOR, *values)


@_operation(types.void)
def store_first(builder: Any, array: Any, offset: Any, value: Any, count: Any) -> None:
    values = value, _address(builder, array, offset), _INDEX(8), _first(builder, count)
    _call(builder, "llvm.masked.store.v8f64.p0", ir.VoidType(), *values)


@_operation()
def load_spread(builder: Any, array: Any, offset: Any) -> Any:
    """One element in every lane."""
    return _spread(builder, builder.load(builder.gep(array, [offset])))


@_operation()
def keep_first(builder: Any, value: Any, count: Any) -> Any:
    """Zero every lane from `count` on."""
    return builder.select(_first(builder, count), value, _VECTOR(None))


@_operation()
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""
    return _call(builder, "llvm.fmuladd.v8f64", _VECTOR, a, b, c)


@_operation()
def sqrt(builder: Any, value: Any) -> Any:
    return _call(builder, "llvm.sqrt.v8f64", _VECTOR, value)


@_operation()
def absolute(builder: Any, value: Any) -> Any:
    return _call(builder, "llvm.fabs.v8f64", _VECTOR, value)


@_operation(types.float64)
def total(builder: Any, value: Any) -> Any:
    """The sum of the lanes, by halving."""
    for half in (4, 2, 1):
        partners = ir.VectorType(_INDEX, WIDTH)([lane ^ half for lane in range(WIDTH)])
        value = builder.fadd(value, builder.shuffle_vector(value, value, partners))
    return builder.extract_element(value, _INDEX(0))


@_operation()
def exp2(builder: Any, x: Any) -> Any:
    """2^x for x ≤ 1023, to a few units in the last place; 0 from -1023 down.

    x = k + r with |r| ≤ ½, where twelve terms of the series are exact to rounding.
    """

    def constant(value: float) -> Any:
        return _VECTOR([value] * WIDTH)

    def series(powers: range, at: Any) -> Any:
        value, *rest = (constant(math.log(2) ** power / math.factorial(power)) for power in powers)
        for coefficient in rest:
            value = fma(builder, value, at, coefficient)
        return value

    least = constant(-1023.0)
    x = builder.select(builder.fcmp_ordered("<", x, least), least, x)
    # Adding 1.5·2⁵² rounds to a whole number and leaves k plus the exponent's bias in the low bits.
    rounder = constant(1.5 * 2.0**52 + 1023)
    rounded = builder.fadd(x, rounder)
    r = builder.fsub(x, builder.fsub(rounded, rounder))
    square = builder.fmul(r, r)
    near_one = fma(builder, series(range(11, 0, -2), square), r, series(range(12, -1, -2), square))
    bits = builder.shl(builder.bitcast(rounded, _INTEGERS), _INTEGERS([52] * WIDTH))
    return builder.fmul(near_one, builder.bitcast(bits, _VECTOR))
