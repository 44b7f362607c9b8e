"""A Numba type that holds one number for each of 32 histories, in vector registers.

Arithmetic on it is vector arithmetic by construction, so the kernel and the links' laws read like
scalar code and do not depend on what the compiler can prove. This file is compiler plumbing: there
is no mechanics in it.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 32
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_FUSE = ("contract",)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


lanes = LanesType()
rows = types.CPointer(lanes)
"""Consecutive rows of lanes in memory, indexed like a list."""
LAW = types.void(rows, rows, rows, rows, rows)


def _splat(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.Constant(_VECTOR, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _operation(emit: Callable[..., Any], result: Any = lanes) -> Any:
    """An intrinsic on a tuple of lanes and plain numbers, which stand for all lanes."""

    @intrinsic
    def operation(_: Any, operands: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = [
                value
                if kind == lanes
                else _splat(builder, context.cast(builder, value, kind, types.float64))
                for value, kind in zip(
                    cgutils.unpack_tuple(builder, arguments[0]), operands, strict=True
                )
            ]
            return emit(builder, *values)

        return result(operands), generate

    return operation


def _unary(function: Any, emit: Callable[..., Any], result: Any = lanes) -> None:
    operation = _operation(emit, result)
    overload(function)(lambda a: (lambda a: operation((a,))) if a == lanes else None)


def _binary(functions: list[Any], emit: Callable[..., Any]) -> None:
    operation = _operation(emit)
    for function in functions:
        overload(function)(
            lambda a, b: (lambda a, b: operation((a, b))) if lanes in (a, b) else None
        )


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [value])


def _constant(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * LANES)


def _if_above(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


def _any(builder: Any, value: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_unordered("!=", value, _constant(0.0)), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", mask, ir.IntType(LANES)(0))


def _sign(builder: Any, x: Any) -> Any:
    zero = _constant(0.0)
    negative = _if_above(builder, zero, x, _constant(-1.0), zero)
    return _if_above(builder, x, zero, _constant(1.0), negative)


def _exp(builder: Any, x: Any) -> Any:
    """2ⁿ times a Taylor series, good to 1e-8. The library's exp would go lane by lane."""
    x = _if_above(builder, _constant(-200.0), x, _constant(-200.0), x)
    x = _if_above(builder, x, _constant(700.0), _constant(700.0), x)
    # Adding 1.5 · 2⁵² rounds to a whole number, and leaves it in the lowest bits.
    shift = _constant(1.5 * 2**52 + 1023)
    rounded = builder.fadd(
        builder.fmul(x, _constant(1 / math.log(2)), flags=_FUSE), shift, flags=_FUSE
    )
    whole = builder.fmul(builder.fsub(rounded, shift), _constant(math.log(2)), flags=_FUSE)
    rest = builder.fsub(x, whole, flags=_FUSE)
    # Estrin's scheme: terms are paired, so that few operations wait for each other.
    terms = [_constant(1 / math.factorial(power)) for power in range(8)]
    while len(terms) > 1:
        terms = [
            builder.fadd(low, builder.fmul(high, rest, flags=_FUSE), flags=_FUSE)
            for low, high in zip(terms[::2], terms[1::2], strict=True)
        ]
        rest = builder.fmul(rest, rest)
    bits = builder.shl(builder.bitcast(rounded, _INTEGERS), ir.Constant(_INTEGERS, [52] * LANES))
    return builder.fmul(terms[0], builder.bitcast(bits, _VECTOR), flags=_FUSE)


_binary([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
_binary([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
_binary([operator.mul, operator.imul], lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_binary([operator.truediv], lambda builder, a, b: builder.fdiv(a, b))
_binary([np.maximum], lambda builder, a, b: _if_above(builder, b, a, b, a))
_binary([np.minimum], lambda builder, a, b: _if_above(builder, a, b, b, a))
_unary(operator.neg, lambda builder, a: builder.fneg(a))
_unary(abs, lambda builder, a: _call(builder, "fabs", a))
_unary(np.sqrt, lambda builder, a: _call(builder, "sqrt", a))
_unary(np.sign, _sign)
_unary(np.exp, _exp)
_unary(np.any, _any, types.boolean)

fill: Any = _operation(lambda builder, a: a)
"""fill((x,)) has the number x in every lane."""
if_above: Any = _operation(_if_above)
"""if_above((a, b, then, otherwise)) chooses, lane by lane, by whether a > b."""


def _pointer(context: Any, builder: Any, address: Any, row: Any) -> Any:
    return builder.gep(builder.inttoptr(address, _VECTOR.as_pointer()), [row])


@intrinsic
def _rows_at(_: Any, address: Any, row: Any) -> Any:
    return rows(types.uintp, types.intp), lambda c, builder, s, args: _pointer(c, builder, *args)


@intrinsic
def _skip(_: Any, start: Any, count: Any) -> Any:
    return rows(rows, types.intp), lambda c, builder, s, args: builder.gep(args[0], [args[1]])


@intrinsic
def _call_law(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [_VECTOR.as_pointer()] * len(LAW.args))
        law = builder.inttoptr(values[0], kind.as_pointer())
        builder.call(law, cgutils.unpack_tuple(builder, values[1]))
        return context.get_dummy_value()

    return types.void(types.intp, arguments), generate


rows_at: Any = _rows_at
"""rows_at(address, row) are the rows from that one on, in memory from `workspace`."""
skip: Any = _skip
"""skip(rows, count) are the rows from number `count` on."""
call_law: Any = _call_law
"""call_law(address, arguments) calls a law that was compiled with the signature `LAW`."""


def workspace(count: int) -> np.ndarray:
    """`count` rows as an array [row, lane], aligned as vector loads need."""
    memory = np.empty((count + 1) * LANES)
    start = -memory.ctypes.data % (8 * LANES) // 8
    return memory[start : start + count * LANES].reshape(count, LANES)
