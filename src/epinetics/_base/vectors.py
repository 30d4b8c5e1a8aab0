"""Vectors of 64 lanes for kernels.

LLVM does not vectorise loops over lanes by itself, so these few operations say it outright. They
are portable: LLVM splits a vector into whatever registers the processor has. Arithmetic takes a
vector on the left and a vector or a number on the right. Comparisons give a *mask*: a uint64 with
one bit per lane. Floating-point operations are exact IEEE, and so the same on every machine.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

intrinsic: Any = extending.intrinsic  # its stubs count the typing context as an argument

LANES = 64
_I32, _I64 = ir.IntType(32), ir.IntType(64)


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, LANES))


def _operation(result: Callable[..., Any], emit: Callable[..., Any], *kinds: Any) -> Any:
    """What an intrinsic returns: its signature, and code from `emit(context, builder, *values)`."""
    return result(*kinds), lambda context, builder, _, values: emit(context, builder, *values)


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, kind, vector.dtype), _I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_I32, LANES), None))


def _address(
    context: Any, builder: Any, kinds: Any, array: Any, index: Any, checked: bool = True
) -> Any:
    array_kind, index_kind = kinds
    indices = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True)
    ]
    struct = context.make_array(array_kind)(context, builder, array)
    checked = checked and context.enable_boundscheck
    return cgutils.get_item_pointer(
        context, builder, array_kind, struct, indices, boundscheck=checked
    )


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _has(context: Any, feature: str) -> bool:
    return f"+{feature}" in context.codegen().magic_tuple()[2].split(",")


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """The same number in every lane."""
    vector = Vector(value)
    return _operation(vector, lambda c, b, x: _spread(c, b, x, value, vector), value)


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, … 63 as uint32."""
    numbers = ir.Constant(ir.VectorType(_I32, LANES), list(range(LANES)))
    return _operation(Vector(types.uint32), lambda c, b: numbers)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The 64 elements of a contiguous array from the tuple `index` on."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, *values: Any) -> Any:
        address = _address(context, builder, (array, index), *values)
        pointer = context.get_value_type(vector).as_pointer()
        return builder.load(builder.bitcast(address, pointer), align=1)

    return _operation(vector, emit, array, index)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, where: Any, at: Any, value: Any) -> Any:
        address = _address(context, builder, (array, index), where, at)
        builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=1)
        return context.get_dummy_value()

    if vector == Vector(array.dtype) and array.mutable:
        return _operation(types.none, emit, array, index, vector)
    return None


@intrinsic
def select(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of the mask, and `other` elsewhere."""

    def emit(context: Any, builder: Any, bits: Any, first: Any, second: Any) -> Any:
        lanes = builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))
        return builder.select(lanes, first, second)

    return _operation(chosen, emit, types.uint64, chosen, other) if chosen == other else None


@intrinsic
def choose(_: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """`chosen if condition else other` for numbers, without a branch to mispredict."""

    def emit(context: Any, builder: Any, holds: Any, first: Any, second: Any) -> Any:
        value = builder.select(holds, first, second)
        value.set_metadata("unpredictable", builder.module.add_metadata([]))
        return value

    return _operation(chosen, emit, types.boolean, chosen, other) if chosen == other else None


@intrinsic
def at_most(_: Any, vector: Any, limit: Any) -> Any:
    """The smaller of each floating-point lane and the limit."""

    def emit(context: Any, builder: Any, value: Any, bound: Any) -> Any:
        bound = _spread(context, builder, bound, limit, vector)
        return builder.select(builder.fcmp_ordered("<", value, bound), value, bound)

    return _operation(vector, emit, vector, limit)


@intrinsic
def multiply_add(_: Any, vector: Any, factor: Any, term: Any) -> Any:
    """vector × factor + term in float32, rounded once."""

    def emit(context: Any, builder: Any, value: Any, by: Any, plus: Any) -> Any:
        by = _spread(context, builder, by, factor, vector)
        plus = _spread(context, builder, plus, term, vector)
        return _call(builder, f"llvm.fma.v{LANES}f32", value.type, value, by, plus)

    return _operation(vector, emit, vector, factor, term)


@intrinsic
def to_float(_: Any, vector: Any) -> Any:
    """Integer lanes as float32."""
    floats = ir.VectorType(ir.FloatType(), LANES)
    convert = "sitofp" if vector.dtype.signed else "uitofp"
    return _operation(Vector(types.float32), lambda c, b, x: getattr(b, convert)(x, floats), vector)


@intrinsic
def resized(_: Any, vector: Any, dtype: Any) -> Any:
    """Unsigned lanes as a wider or narrower type, which keeps their lowest bits."""
    result = Vector(dtype.instance_type)

    def emit(context: Any, builder: Any, value: Any, _: Any) -> Any:
        resize = builder.zext if result.dtype.bitwidth > vector.dtype.bitwidth else builder.trunc
        return resize(value, context.get_value_type(result))

    return _operation(result, emit, vector, dtype)


@intrinsic
def can_look_up(_: Any) -> Any:
    """Whether the processor has an instruction for `look_up`."""
    return _operation(types.boolean, lambda c, b: ir.IntType(1)(_has(c, "avx2")))


@intrinsic
def look_up(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Of the 16 bytes of an array from the tuple `index` on, the one that each lane numbers.

    The lanes are bytes too. Those above 15 get any value, and so do all unless `can_look_up`: LLVM
    has no portable form of this that stays fast.
    """

    def emit(context: Any, builder: Any, where: Any, at: Any, lanes: Any) -> Any:
        def picked(first: Any, second: Any, numbers: Sequence[int]) -> Any:
            kind = ir.VectorType(_I32, len(numbers))
            return builder.shuffle_vector(first, second, ir.Constant(kind, list(numbers)))

        address = _address(context, builder, (array, index), where, at)
        pointer = ir.VectorType(lanes.type.element, 16).as_pointer()
        table = builder.load(builder.bitcast(address, pointer), align=1)
        if _has(context, "avx512bw"):
            table = picked(table, table, [*range(16)] * 4)
            return _call(builder, "llvm.x86.avx512.pshuf.b.512", table.type, table, lanes)
        if not _has(context, "avx2"):
            return lanes
        table = picked(table, table, range(32))
        low, high = (
            _call(builder, "llvm.x86.avx2.pshuf.b", table.type, table, picked(lanes, lanes, half))
            for half in (range(32), range(32, LANES))
        )
        return picked(low, high, range(LANES))

    return _operation(vector, emit, array, index, vector)


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    """How many lanes a mask has."""
    return _operation(types.int64, lambda c, b, x: b.ctpop(x), types.uint64)


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The first lane of a mask that has one."""
    return _operation(types.int64, lambda c, b, x: b.cttz(x, cgutils.true_bit), types.uint64)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring an element into the cache. An index past the end is harmless."""

    def emit(context: Any, builder: Any, where: Any, at: Any) -> Any:
        address = _address(context, builder, (array, index), where, at, checked=False)
        address = builder.bitcast(address, cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))
        return context.get_dummy_value()

    return _operation(types.none, emit, array, index)


@intrinsic
def take_ticket(_: Any, counter: Any) -> Any:
    """Add 1 to an int64 array's first element, safely among threads, and give what it was."""

    def emit(context: Any, builder: Any, array: Any) -> Any:
        data = context.make_array(counter)(context, builder, array).data
        return builder.atomic_rmw("add", data, _I64(1), "monotonic")

    return _operation(types.int64, emit, counter)


def _define(python_operator: Any, emit: Callable[..., Any], gives_mask: bool = False) -> None:
    @type_callable(python_operator)
    def _type(_: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            if isinstance(left, Vector) and (left == right or isinstance(right, types.Number)):
                return types.uint64 if gives_mask else left
            return None

        return result

    @lower_builtin(python_operator, Vector, Vector)
    @lower_builtin(python_operator, Vector, types.Number)
    def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = signature.args
        second = _spread(context, builder, values[1], right, left)
        value = emit(builder, isinstance(left.dtype, types.Float), values[0], second)
        return builder.bitcast(value, _I64) if gives_mask else value


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda b, real, x, y: (b.fcmp_ordered if real else b.icmp_signed)(symbol, x, y)


_define(operator.add, lambda b, real, x, y: b.fadd(x, y) if real else b.add(x, y))
_define(operator.sub, lambda b, real, x, y: b.fsub(x, y) if real else b.sub(x, y))
_define(operator.mul, lambda b, real, x, y: b.fmul(x, y) if real else b.mul(x, y))
_define(operator.xor, lambda b, real, x, y: b.xor(x, y))
_define(operator.rshift, lambda b, real, x, y: b.lshr(x, y))
_define(operator.le, _comparison("<="), gives_mask=True)
_define(operator.eq, _comparison("=="), gives_mask=True)
_define(operator.gt, _comparison(">"), gives_mask=True)
