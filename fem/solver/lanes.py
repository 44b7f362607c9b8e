"""A Numba type that holds one number for each of several histories, in vector registers.

Arithmetic on it is vector arithmetic by construction, so the integrator and the links' laws read
like scalar code and do not depend on what the compiler can prove. A comparison gives 1 or 0 in
each lane. This file is compiler plumbing: there is no mechanics in it.
"""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, models, register_model, type_callable

Value = Any
"""A vector of numbers in the compiler's own representation."""

_NUMBERS = types.Float, types.Integer, types.Boolean
_MANTISSA_BITS = 52
# These many terms of their series give exp and log to 1e-8 and 1e-9.
_EXP_TERMS, _LOG_TERMS = 8, 5
# By the bits. Smaller results would lead to subnormal products, which are slow.
_EXP_RANGE = {64: (-200.0, 700.0), 32: (-25.0, 87.0)}


class Lanes(types.Type):
    """`width` numbers of so many `bits`. A plain number converts to it, in every lane."""

    def __init__(self, width: int, bits: int = 64) -> None:
        self.width, self.bits = width, bits
        super().__init__(name=f"Lanes({width}, {bits})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _NUMBERS) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, _NUMBERS) else None


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        number = ir.DoubleType() if kind.bits == 64 else ir.FloatType()
        super().__init__(manager, kind, ir.VectorType(number, kind.width))


def _broadcast(context: Any, builder: Any, source: Any, target: Lanes, value: Any) -> Value:
    number = context.cast(builder, value, source, getattr(types, f"float{target.bits}"))
    empty = ir.Constant(context.get_value_type(target), None)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), target.width), None)
    return builder.shuffle_vector(first, first, zeros)


for _number in _NUMBERS:
    lower_cast(_number, Lanes)(_broadcast)


@lower_cast(Lanes, Lanes)
def _convert(context: Any, builder: Any, source: Lanes, target: Lanes, value: Value) -> Value:
    change = builder.fpext if target.bits > source.bits else builder.fptrunc
    return change(value, context.get_value_type(target))


def _widest(kinds: Any) -> Lanes | None:
    """The type in which an operation on these is done."""
    lanes = [kind for kind in kinds if isinstance(kind, Lanes)]
    return max(lanes, key=lambda kind: kind.bits, default=None)


def _define(emit: Callable[..., Value], *functions: Any, result: Any = None) -> None:
    """Let `emit(builder, *operands)` stand for the functions whenever an operand has lanes."""

    count = emit.__code__.co_argcount - 1

    def typed(*operands: Any) -> Any:
        lanes = _widest(operands)
        is_numeric = all(isinstance(kind, (Lanes, *_NUMBERS)) for kind in operands)
        return (result or lanes) if lanes and is_numeric else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _widest(signature.args)
        given = zip(arguments, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, value, kind, lanes) for value, kind in given))

    by_count = {
        1: lambda a: typed(a),
        2: lambda a, b: typed(a, b),
        3: lambda a, b, c: typed(a, b, c),
    }
    for function in functions:
        type_callable(function)(lambda context: by_count[count])
        for kinds in product((Lanes, *_NUMBERS), repeat=count):
            if Lanes in kinds:
                lower_builtin(function, *kinds)(generate)


def _constant(like: Value, number: float) -> Value:
    return ir.Constant(like.type, [number] * like.type.count)


def _whole(like: Value, number: int) -> Value:
    kind = ir.VectorType(ir.IntType(_bits(like)), like.type.count)
    return ir.Constant(kind, [number] * like.type.count)


def _bits(x: Value) -> int:
    return 64 if isinstance(x.type.element, ir.DoubleType) else 32


def _builtin(builder: Any, name: str, x: Value) -> Value:
    kind = ir.FunctionType(x.type, [x.type])
    full_name = f"llvm.{name}.v{x.type.count}f{_bits(x)}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])


def _fusing(x: Value) -> tuple[str, ...]:
    """Not every processor fuses a product with a sum, and in single precision that would show."""
    return ("contract",) if _bits(x) == 64 else ()


def _add(builder: Any, a: Value, b: Value) -> Value:
    return builder.fadd(a, b, flags=_fusing(a))


def _subtract(builder: Any, a: Value, b: Value) -> Value:
    return builder.fsub(a, b, flags=_fusing(a))


def _multiply(builder: Any, a: Value, b: Value) -> Value:
    return builder.fmul(a, b, flags=_fusing(a))


def _maximum(builder: Any, a: Value, b: Value) -> Value:
    """A NaN in `a` is passed on."""
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


def _minimum(builder: Any, a: Value, b: Value) -> Value:
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


def _clip(builder: Any, x: Value, low: Value, high: Value) -> Value:
    return _minimum(builder, _maximum(builder, x, low), high)


def _is_true(builder: Any, x: Value) -> Any:
    return builder.fcmp_unordered("!=", x, _constant(x, 0.0))


def _as_number(builder: Any, mask: Any, like: Value) -> Value:
    return builder.select(mask, _constant(like, 1.0), _constant(like, 0.0))


def _comparison(symbol: str) -> Callable[..., Value]:
    def compare(builder: Any, a: Value, b: Value) -> Value:
        test = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        return _as_number(builder, test(symbol, a, b), a)

    return compare


def _and(builder: Any, a: Value, b: Value) -> Value:
    return _as_number(builder, builder.and_(_is_true(builder, a), _is_true(builder, b)), a)


def _or(builder: Any, a: Value, b: Value) -> Value:
    return _as_number(builder, builder.or_(_is_true(builder, a), _is_true(builder, b)), a)


def _not(builder: Any, a: Value) -> Value:
    return _as_number(builder, builder.not_(_is_true(builder, a)), a)


def _where(builder: Any, condition: Value, a: Value, b: Value) -> Value:
    return builder.select(_is_true(builder, condition), a, b)


def _any(builder: Any, x: Value) -> Any:
    """All lanes' bits are joined by "or". Without its sign, a zero has none."""
    bits = builder.bitcast(x, _whole(x, 0).type)
    kind = ir.FunctionType(bits.type.element, [bits.type])
    name = f"llvm.vector.reduce.or.v{x.type.count}i{_bits(x)}"
    joined = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [bits])
    return builder.icmp_unsigned("!=", builder.shl(joined, joined.type(1)), joined.type(0))


def _all(builder: Any, x: Value) -> Any:
    return builder.not_(_any(builder, _not(builder, x)))


def _sign(builder: Any, x: Value) -> Value:
    zero = _constant(x, 0.0)
    negative = builder.select(builder.fcmp_ordered("<", x, zero), _constant(x, -1.0), zero)
    return builder.select(builder.fcmp_ordered(">", x, zero), _constant(x, 1.0), negative)


def _hypot(builder: Any, a: Value, b: Value) -> Value:
    squares = _add(builder, _multiply(builder, a, a), _multiply(builder, b, b))
    return _builtin(builder, "sqrt", squares)


def _polynomial(builder: Any, coefficients: list[float], x: Value) -> Value:
    """By Estrin's scheme: terms are paired, so that few operations wait for each other."""
    terms = [_constant(x, coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        paired = [_add(builder, low, _multiply(builder, high, x)) for low, high in pairs]
        terms = paired + terms[2 * len(paired) :]
        x = builder.fmul(x, x)
    return terms[0]


def _exp(builder: Any, x: Value) -> Value:
    """2ⁿ times a Taylor series. The library's exp would go lane by lane."""
    if x.type.count == 1:
        return _builtin(builder, "exp", x)
    number = np.finfo(f"float{_bits(x)}")
    least, most = _EXP_RANGE[number.bits]
    x = _clip(builder, x, _constant(x, least), _constant(x, most))
    # Added to this, a whole number lands in the lowest bits, with the exponent's bias.
    shift = _constant(x, 1.5 * 2**number.nmant + number.maxexp - 1)
    rounded = _add(builder, _multiply(builder, x, _constant(x, 1 / math.log(2))), shift)
    whole = _multiply(builder, builder.fsub(rounded, shift), _constant(x, math.log(2)))
    coefficients = [1 / math.factorial(power) for power in range(_EXP_TERMS)]
    series = _polynomial(builder, coefficients, _subtract(builder, x, whole))
    place = _whole(x, number.nmant)
    power_of_two = builder.shl(builder.bitcast(rounded, place.type), place)
    return _multiply(builder, series, builder.bitcast(power_of_two, x.type))


def _log(builder: Any, x: Value) -> Value:
    """With x = 2ⁿ m and m near one, n log 2 plus the series of 2 artanh((m − 1) / (m + 1))."""
    assert _bits(x) == 64
    if x.type.count == 1:
        return _builtin(builder, "log", x)
    place, one = _whole(x, _MANTISSA_BITS), _constant(x, 1.0)
    bits = builder.bitcast(x, place.type)
    root_of_half = builder.bitcast(_constant(x, math.sqrt(0.5)), place.type)
    exponent = builder.ashr(builder.sub(bits, root_of_half), place)
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, place)), x.type)
    ratio = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
    coefficients = [2 / (2 * power + 1) for power in range(_LOG_TERMS)]
    series = _polynomial(builder, coefficients, builder.fmul(ratio, ratio))
    whole = _multiply(builder, builder.sitofp(exponent, x.type), _constant(x, math.log(2)))
    result = _add(builder, whole, _multiply(builder, ratio, series))
    zero = _constant(x, 0.0)
    is_zero = builder.fcmp_ordered("==", x, zero)
    outside = builder.select(is_zero, _constant(x, -math.inf), _constant(x, math.nan))
    return builder.select(builder.fcmp_ordered(">", x, zero), result, outside)


def _power(builder: Any, base: Value, exponent: Value) -> Value:
    """As in NumPy, a negative base needs a whole exponent."""
    zero, one = _constant(base, 0.0), _constant(base, 1.0)
    size = _builtin(builder, "fabs", base)
    result = _exp(builder, _multiply(builder, exponent, _log(builder, size)))
    vanishes = builder.and_(
        builder.fcmp_ordered("==", base, zero), builder.fcmp_ordered(">", exponent, zero)
    )
    result = builder.select(vanishes, zero, result)

    def is_whole(x: Value) -> Any:
        return builder.fcmp_ordered("==", x, _builtin(builder, "floor", x))

    odd = builder.select(is_whole(exponent), builder.fneg(result), _constant(base, math.nan))
    even = is_whole(builder.fmul(exponent, _constant(base, 0.5)))
    of_negative = builder.select(even, result, odd)
    result = builder.select(builder.fcmp_ordered("<", base, zero), of_negative, result)
    # With a constant exponent the compiler keeps only the case that applies.
    for whole, exact in (0.0, one), (1.0, base), (2.0, builder.fmul(base, base)):
        result = builder.select(
            builder.fcmp_ordered("==", exponent, _constant(base, whole)), exact, result
        )
    return result


def _tanh(builder: Any, x: Value) -> Value:
    one = _constant(x, 1.0)
    x = _clip(builder, x, _constant(x, -20.0), _constant(x, 20.0))  # Beyond, it is ±1.
    growth = _exp(builder, builder.fadd(x, x))
    return builder.fdiv(builder.fsub(growth, one), builder.fadd(growth, one))


_define(_add, operator.add, operator.iadd)
_define(_subtract, operator.sub, operator.isub)
_define(_multiply, operator.mul, operator.imul)
_define(lambda builder, a, b: builder.fdiv(a, b), operator.truediv, operator.itruediv)
_define(_power, operator.pow, operator.ipow, np.power)
_define(lambda builder, a: builder.fneg(a), operator.neg)
_define(lambda builder, a: a, operator.pos)
_define(_comparison("<"), operator.lt)
_define(_comparison("<="), operator.le)
_define(_comparison(">"), operator.gt)
_define(_comparison(">="), operator.ge)
_define(_comparison("=="), operator.eq)
_define(_comparison("!="), operator.ne)
_define(_and, operator.and_, np.logical_and)
_define(_or, operator.or_, np.logical_or)
_define(_not, operator.invert, np.logical_not)
_define(_where, np.where)
_define(_any, np.any, result=types.boolean)
_define(_all, np.all, result=types.boolean)
_define(_maximum, np.maximum)
_define(_minimum, np.minimum)
_define(_clip, np.clip)
_define(lambda builder, a: _builtin(builder, "fabs", a), abs, np.abs)
_define(_sign, np.sign)
_define(lambda builder, a: _builtin(builder, "sqrt", a), np.sqrt)
_define(_hypot, np.hypot)
_define(_exp, np.exp)
_define(_log, np.log)
_define(_tanh, np.tanh)
