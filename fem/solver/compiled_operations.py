"""What the compiler takes in place of the NumPy functions of `rows` and `operations`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fem.geometry import Array
from fem.solver import elimination, operations, rows
from fem.solver.equations import FIRST_PARAMETER, Work
from fem.solver.lanes import Lanes
from fem.solver.rows import Row, Rows, skip


def add_product(matrix: Array, i: int, source: Rows, start: Row) -> Row:
    """`start` plus row i of matrix @ source."""
    for k in range(matrix.shape[1]):
        start += matrix[i, k] * source[k]
    return start


def add_two_products(matrix: Array, i: int, source: Rows, a: Row, b: Row) -> Any:
    """The same for two rows at once, since loading `source` costs more than multiplying it."""
    for k in range(matrix.shape[1]):
        value = source[k]
        a += matrix[i, k] * value
        b += matrix[i + 1, k] * value
    return a, b


def add_products(matrix: Array, source: Rows, start: Rows, total: Rows) -> None:
    """total = start + matrix @ source"""
    last = len(matrix) - 1
    for pair in range(len(matrix) // 2):
        i = 2 * pair
        total[i], total[i + 1] = add_two_products(matrix, i, source, start[i], start[i + 1])
    if len(matrix) % 2:
        total[last] = add_product(matrix, last, source, start[last])


def _multiply(matrix: Array, source: Rows, product: Rows) -> None:
    for pair in range(len(matrix) // 2):
        i = 2 * pair
        product[i], product[i + 1] = add_two_products(matrix, i, source, 0.0, 0.0)
    if len(matrix) % 2:
        product[len(matrix) - 1] = add_product(matrix, len(matrix) - 1, source, 0.0)


def _apply_laws(laws: Array, w: Work, dt: float) -> None:
    for i in range(len(laws)):
        address, uses_rates = laws[i, 0], laws[i, 1]
        parameter, motion, state = laws[i, FIRST_PARAMETER], laws[i, 3], laws[i, 4]
        given = skip(w.parameters, parameter), skip(w.law_motion, motion), skip(w.committed, state)
        wanted = skip(w.trial, state), skip(w.law_force, motion)
        if uses_rates:
            _call(address, (*given, *wanted, skip(w.law_velocity, motion), dt))
        else:
            _call(address, (*given, *wanted))


def _same(values: Row) -> Row:
    return values


@intrinsic
def rolled_range(_: Any, *bounds: Any) -> Any:
    """`range`, in a function whose loops the compiler must not unroll.

    The loops here are short and their bodies wide, so unrolling would only add to their cost.
    """
    plain = types.range_state64_type(*[types.intp] * len(bounds))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        given = zip(cgutils.unpack_tuple(builder, arguments[0]), bounds, strict=True)
        numbers = [context.cast(builder, value, kind, types.intp) for value, kind in given]
        return context.get_function(range, plain)(builder, numbers)

    return plain.return_type(types.StarArgTuple.from_types(bounds)), generate


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at an address."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)
        return context.get_dummy_value()

    return types.void(types.intp, arguments), generate


@intrinsic
def _skip(_: Any, start: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return start(start, types.intp), generate


@intrinsic
def prefetch(_: Any, values: Any, index: Any) -> Any:
    """Ask for `values[index]` to be read into the cache. An index past the end does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        to_read, every_cache, is_data = map(cgutils.int32_t, (0, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, to_read, every_cache, is_data])
        return context.get_dummy_value()

    return types.void(values, types.intp), generate


@intrinsic
def _as_row(_: Any, values: Any, first: Any) -> Any:
    lanes = Lanes(rows.LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        row = context.get_value_type(lanes).as_pointer()
        return builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), row), align=8)

    return lanes(values, types.intp), generate


@intrinsic
def _bind(_: Any, layout: Any, memory: Any) -> Any:
    pointer = types.CPointer(Lanes(1 if memory.ndim == 1 else rows.LANES))
    bound = types.NamedUniTuple(pointer, len(layout), layout.instance_class)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(memory)(context, builder, arguments[1]).data
        base = builder.bitcast(data, context.get_value_type(pointer))
        starts = cgutils.unpack_tuple(builder, arguments[0])
        return context.make_tuple(builder, bound, [builder.gep(base, [row]) for row in starts])

    return bound(layout, memory), generate


@intrinsic
def to_single(_: Any, row: Any) -> Any:
    """For `rounded`, where a law is compiled to take it at its word."""
    single = Lanes(row.width, 32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], row, single)

    return single(row), generate


INTRINSIC: dict[Any, Any] = {
    rows.each: rolled_range,
    rows.skip: _skip,
    rows.bind: _bind,
    rows.as_row: _as_row,
}
REPLACED: dict[Any, Any] = {
    rows.greatest: _same,
    rows.total: _same,
    rows.multiply: _multiply,
    operations.apply_laws: _apply_laws,
    operations.newton_direction: elimination.newton_direction,
}
