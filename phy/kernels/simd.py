"""A float32 vector type for numba, and its intrinsics.

A vector's width is a power of two, fixed at compile time. It is held as parts of at most 16
lanes, each one LLVM vector, which LLVM splits further for AVX2, SSE and NEON. The operators
`+ - * /`, `min` and `max` work lane by lane, and spread a scalar operand over the lanes.
"""

import math
import operator
import platform
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 16
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FUSE = ("contract",)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic(prefer_literal=True)


class Vector(types.Type):  # type: ignore[misc]
    """The numba type of `width` floats."""

    def __init__(self, width: int) -> None:
        self.width, self.lanes = width, min(width, LANES)
        self.count = width // self.lanes
        self.part = ir.VectorType(_FLOAT, self.lanes)
        super().__init__(name=f"Vector{width}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.ArrayType(vector.part, vector.count))


def _parts(builder: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, index) for index in range(value.type.count)]


def _integers(values: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(_INT, len(values)), list(values))


def _like(part: Any, value: float) -> Any:
    return ir.Constant(part.type, [value] * part.type.count)


def _as_integers(builder: Any, part: Any) -> Any:
    return builder.bitcast(part, ir.VectorType(_INT, part.type.count))


def _swapped(builder: Any, part: Any, distance: int) -> Any:
    order = [lane ^ distance for lane in range(part.type.count)]
    return builder.shuffle_vector(part, part, _integers(order))


def _operand(context: Any, builder: Any, kind: Any, value: Any, vector: Vector) -> list[Any]:
    if isinstance(kind, Vector):
        return _parts(builder, value)
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(vector.part, None), scalar, _INT(0))
    return [builder.shuffle_vector(first, first, _integers([0] * vector.lanes))] * vector.count


def _lanewise(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Return the code generator that applies `operation` to each part of the arguments."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = [
            _operand(context, builder, kind, value, signature.return_type)
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        parts = [operation(builder, *each) for each in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, parts)

    return generate


def _add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right, flags=_FUSE)


def _subtract(builder: Any, left: Any, right: Any) -> Any:
    return builder.fsub(left, right, flags=_FUSE)


def _multiply(builder: Any, left: Any, right: Any) -> Any:
    return builder.fmul(left, right, flags=_FUSE)


def _divide(builder: Any, left: Any, right: Any) -> Any:
    return builder.fdiv(left, right)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _smaller(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _define(function: Any, operation: Callable[..., Any]) -> None:
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _: Any) -> Any:
            vectors = [kind for kind in arguments if isinstance(kind, Vector)]
            return vectors[0](*arguments) if vectors and len(arguments) == 2 else None

    infer_global(function, types.Function(type("Typing", (Typing,), {"key": function})))
    for kinds in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
        lower_builtin(function, *kinds)(_lanewise(operation))


for _functions, _operation in [
    ((operator.add, operator.iadd), _add),
    ((operator.sub, operator.isub), _subtract),
    ((operator.mul, operator.imul), _multiply),
    ((operator.truediv,), _divide),
    ((max,), _larger),
    ((min,), _smaller),
]:
    for _function in _functions:
        _define(_function, _operation)


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, vector: Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(row, row.type(vector.width))])
    return [
        builder.bitcast(builder.gep(start, [_INT(index * vector.lanes)]), vector.part.as_pointer())
        for index in range(vector.count)
    ]


def _holds_floats(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@_intrinsic
def load(_: Any, array: Any, row: Any, width: Any) -> Any:
    """Return row `row` of a contiguous array that is read as rows of `width` floats.

    `width` is a constant, or a vector whose width is meant.
    """
    if not isinstance(width, types.IntegerLiteral | Vector) or not _holds_floats(array):
        return None
    vector = width if isinstance(width, Vector) else Vector(width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments, vector)
        parts = [builder.load(address, align=4, typ=vector.part) for address in addresses]
        return cgutils.pack_array(builder, parts)

    return vector(array, row, width), generate


@_intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Write what `load` reads."""
    if not _holds_floats(array):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        addresses = _addresses(context, builder, signature, arguments, vector)
        for address, part in zip(addresses, _parts(builder, arguments[2]), strict=True):
            builder.store(part, address, align=4)

    return types.none(array, row, vector), generate


@_intrinsic
def prefetch(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Ask the cache for what `load` would read."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, _INT, _INT, _INT])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        to_read, to_keep, as_data = _INT(0), _INT(3), _INT(1)
        for address in _addresses(context, builder, signature, arguments, vector):
            builder.call(fetch, [builder.bitcast(address, pointer), to_read, to_keep, as_data])

    return types.none(array, row, vector), generate


def _transposition(inwards: bool) -> Callable[..., Any]:
    def transpose(_: Any, rows: Any, starts: Any, column: Any, lanes: Any) -> Any:
        if not (_holds_floats(rows) and _holds_floats(lanes) and starts.dtype == types.int64):
            return None

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            apart, firsts, together = (
                context.make_array(signature.args[at])(context, builder, arguments[at]).data
                for at in (0, 1, 3)
            )
            first = context.cast(builder, arguments[2], signature.args[2], types.int64)
            part, half, sides = Vector(LANES).part, LANES // 2, (list[Any](), list[Any]())
            for n in range(LANES):
                start = builder.load(builder.gep(firsts, [_INT(n)]), typ=first.type)
                row = builder.mul(builder.add(first, first.type(n)), first.type(LANES))
                sides[0].append(builder.gep(apart, [builder.add(start, first)]))
                sides[1].append(builder.gep(together, [row]))
            source, target = (
                [builder.bitcast(each, part.as_pointer()) for each in side]
                for side in (sides if inwards else sides[::-1])
            )
            block = [builder.load(address, align=4, typ=part) for address in source]
            zipped = [lane // 2 + lane % 2 * LANES for lane in range(LANES)]
            orders = [_integers([lane + shift for lane in zipped]) for shift in (0, half)]
            for _ in range(LANES.bit_length() - 1):  # four perfect shuffles are a transposition
                pairs = zip(block[:half], block[half:], strict=True)
                block = [builder.shuffle_vector(*pair, order) for pair in pairs for order in orders]
            for address, vector in zip(target, block, strict=True):
                builder.store(vector, address, align=4)

        return types.none(rows, starts, column, lanes), generate

    return _intrinsic(transpose)


into_lanes, out_of_lanes = _transposition(True), _transposition(False)
"""Take (rows, starts, column, lanes), and copy a block of 16 × 16 floats one way or the other.

For n from `column` on, rows.flat[starts[lane] + n] corresponds to lane `lane` of row n of `lanes`.
"""


@_intrinsic
def full(_: Any, value: Any, width: Any) -> Any:
    """Return `value` in each of `width` lanes. `width` is as in `load`."""
    if not isinstance(width, types.IntegerLiteral | Vector):
        return None
    vector = width if isinstance(width, Vector) else Vector(width.literal_value)
    return vector(value, width), _lanewise(lambda _, part, __: part)


@_intrinsic
def where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where left < right, and `otherwise` in the rest."""

    def choose(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), yes, no)

    vector = left if isinstance(left, Vector) else right
    return vector(left, right, then, otherwise), _lanewise(choose)


@_intrinsic
def where_equal(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where the vector `left` is `right`, and else `otherwise`."""

    def choose(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered("==", a, b), yes, no)

    return left(left, right, then, otherwise), _lanewise(choose)


@_intrinsic
def tagged(_: Any, vector: Any, mask: Any, tag: Any) -> Any:
    """Return the lanes with the complement of `tag` in the bits of `mask`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def spread(at: int) -> Any:
            word = context.cast(builder, arguments[at], signature.args[at], types.int32)
            bits = builder.bitcast(word, _FLOAT)
            return _as_integers(builder, _operand(context, builder, types.float32, bits, vector)[0])

        ones, own = spread(1), spread(2)
        parts = (_as_integers(builder, part) for part in _parts(builder, arguments[0]))
        keys = (builder.xor(builder.or_(part, ones), own) for part in parts)
        return cgutils.pack_array(builder, [builder.bitcast(each, vector.part) for each in keys])

    return vector(vector, mask, tag), generate


@_intrinsic
def above_one(_: Any, vector: Any) -> Any:
    """Return a mask with bit i set where lane i exceeds 1. The width is at most 16."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        (part,) = _parts(builder, arguments[0])
        flags = builder.fcmp_ordered(">", part, _like(part, 1.0))
        return builder.zext(builder.bitcast(flags, ir.IntType(vector.width)), ir.IntType(64))

    return types.int64(vector), generate


@_intrinsic
def first(_: Any, vector: Any) -> Any:
    """Return lane 0."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.extract_element(builder.extract_value(arguments[0], 0), _INT(0))

    return types.float32(vector), generate


def _fold(builder: Any, parts: list[Any], operation: Callable[..., Any]) -> Any:
    while len(parts) > 1:
        parts = [operation(builder, a, b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    (part,) = parts
    for stage in reversed(range(part.type.count.bit_length() - 1)):
        part = operation(builder, part, _swapped(builder, part, 1 << stage))
    return builder.extract_element(part, _INT(0))


@_intrinsic
def largest(_: Any, vector: Any) -> Any:
    """Return the largest lane."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return _fold(builder, _parts(builder, arguments[0]), _larger)

    return types.float32(vector), generate


@_intrinsic
def total(_: Any, vector: Any) -> Any:
    """Return the sum of the lanes."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return _fold(builder, _parts(builder, arguments[0]), _add)

    return types.float32(vector), generate


def _largest_key(builder: Any, vector: Vector, value: Any) -> Any:
    def larger(builder: Any, left: Any, right: Any) -> Any:
        return builder.select(builder.icmp_signed(">", left, right), left, right)

    keys, ones = [], _integers([vector.width - 1] * vector.lanes)
    for index, part in enumerate(_parts(builder, value)):
        lanes = range(index * vector.lanes, (index + 1) * vector.lanes)
        keys.append(builder.xor(builder.or_(_as_integers(builder, part), ones), _integers(lanes)))
    return _fold(builder, keys, larger)


@_intrinsic
def largest_key(_: Any, vector: Any) -> Any:
    """Return the bits of the largest lane of a vector without negative lanes, as an integer.

    The complement of its index replaces the low bits of the mantissa. So lanes that agree in all
    other bits tie, and the lowest index wins.
    """

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return _largest_key(builder, vector, arguments[0])

    return types.int32(vector), generate


@_intrinsic
def argmax(_: Any, vector: Any) -> Any:
    """Return the index in `largest_key`."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        key = _largest_key(builder, vector, arguments[0])
        return builder.and_(builder.not_(key), _INT(vector.width - 1))

    return types.int32(vector), generate


@_intrinsic
def hadamard(_: Any, vector: Any) -> Any:
    """Return the Walsh-Hadamard transform: lane s is the sum over d of (-1)^|s & d| v[d]."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        parts = _parts(builder, arguments[0])
        for stage in range(vector.lanes.bit_length() - 1):
            signs = [-1.0 if lane >> stage & 1 else 1.0 for lane in range(vector.lanes)]
            for index, part in enumerate(parts):
                signed = _multiply(builder, part, ir.Constant(vector.part, signs))
                parts[index] = _add(builder, signed, _swapped(builder, part, 1 << stage))
        for stage in range(vector.count.bit_length() - 1):
            for low in range(vector.count):
                high = low | 1 << stage
                if high != low:
                    a, b = parts[low], parts[high]
                    parts[low], parts[high] = builder.fadd(a, b), builder.fsub(a, b)
        return cgutils.pack_array(builder, parts)

    return vector(vector), generate


def _polynomial(builder: Any, part: Any, coefficients: Sequence[float]) -> Any:
    total = _like(part, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = _add(builder, _multiply(builder, total, part), _like(part, coefficient))
    return total


def _power_of_two(builder: Any, power: Any, series: Sequence[float]) -> Any:
    """Return 2^power, given a `series` for that between -1/2 and 1/2."""
    rounder = _like(power, 1.5 * 2**23)  # adding it leaves the nearest integer in the low bits
    rounded = builder.fadd(power, rounder)
    fraction = builder.fsub(power, builder.fsub(rounded, rounder))
    mantissa = _as_integers(builder, _polynomial(builder, fraction, series))
    exponent = builder.shl(_as_integers(builder, rounded), _integers([23] * power.type.count))
    return builder.bitcast(builder.add(mantissa, exponent), power.type)


@_intrinsic
def exp2(_: Any, vector: Any) -> Any:
    """Return 2^x to a relative 8e-5, by a minimax cubic, for x from -125 to 127, or else 2^-125."""

    def operation(builder: Any, part: Any) -> Any:
        series = 0.99992807, 0.69326098, 0.24261112, 0.05517166
        return _power_of_two(builder, _larger(builder, part, _like(part, -125.0)), series)

    return vector(vector), _lanewise(operation)


@_intrinsic
def exp(_: Any, vector: Any) -> Any:
    """Return e^x to a relative 1e-5, for x up to 87. Below -87 it returns e^-87."""

    def operation(builder: Any, part: Any) -> Any:
        power = _larger(builder, part, _like(part, -87.0))
        power = builder.fmul(power, _like(part, 1 / math.log(2)))
        series = [math.log(2) ** order / math.factorial(order) for order in range(6)]
        return _power_of_two(builder, power, series)

    return vector(vector), _lanewise(operation)


@_intrinsic
def log(_: Any, vector: Any) -> Any:
    """Return ln x to an absolute 1e-5, for positive normal x."""

    def operation(builder: Any, part: Any) -> Any:
        bits, shift = _as_integers(builder, part), _integers([23] * vector.lanes)
        root_half = _integers([0x3F3504F3] * vector.lanes)
        exponent = builder.ashr(builder.sub(bits, root_half), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), part.type)
        one = _like(part, 1.0)
        ratio = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
        series = _polynomial(builder, builder.fmul(ratio, ratio), [2, 2 / 3, 2 / 5])
        octaves = _multiply(builder, builder.sitofp(exponent, part.type), _like(part, math.log(2)))
        return _add(builder, _multiply(builder, ratio, series), octaves)

    return vector(vector), _lanewise(operation)


@_intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    def operation(builder: Any, part: Any) -> Any:
        kind, name = ir.FunctionType(part.type, [part.type]), f"llvm.sqrt.v{vector.lanes}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [part])

    return vector(vector), _lanewise(operation)


def _control_register(builder: Any, change: Callable[[Any], Any]) -> Any:
    """Replace x86's MXCSR by change(MXCSR), and return the old value."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return _INT(0)
    cell = cgutils.alloca_once(builder, _INT)
    address = builder.bitcast(cell, cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
    read, write = (
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
        for name in ("stmxcsr", "ldmxcsr")
    )
    builder.call(read, [address])
    old = builder.load(cell)
    builder.store(change(old), cell)
    builder.call(write, [address])
    return old


@_intrinsic
def flush_denormals(_: Any) -> Any:
    """Treat denormals, which are slow on x86, as zero. Pass the result to `restore_denormals`."""

    def generate(_: Any, builder: Any, __: Any, ___: Any) -> Any:
        return _control_register(builder, lambda old: builder.or_(old, _INT(0x8040)))

    return types.int32(), generate


@_intrinsic
def restore_denormals(_: Any, mode: Any) -> Any:
    """Undo `flush_denormals`."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        _control_register(builder, lambda _: arguments[0])

    return types.none(types.int32), generate


def _as_shorts(builder: Any, part: Any) -> Any:
    return builder.bitcast(part, ir.VectorType(ir.IntType(16), 2 * part.type.count))


@_intrinsic
def pack(_: Any, x: Any, y: Any) -> Any:
    """Return lanes whose bits hold x and y, rounded to 16-bit integers, for `packed_sum`."""

    def operation(builder: Any, *parts: Any) -> Any:
        rounder, count = _like(parts[0], 1.5 * 2**23), x.lanes
        low, high = (_as_integers(builder, builder.fadd(part, rounder)) for part in parts)
        low = builder.and_(low, _integers([0xFFFF] * count))
        both = builder.or_(low, builder.shl(high, _integers([16] * count)))
        return builder.bitcast(both, x.part)

    return x(x, y), _lanewise(operation)


@_intrinsic
def packed_sum(_: Any, left: Any, right: Any) -> Any:
    def operation(builder: Any, a: Any, b: Any) -> Any:
        return builder.bitcast(builder.add(_as_shorts(builder, a), _as_shorts(builder, b)), a.type)

    return left(left, right), _lanewise(operation)


@_intrinsic
def packed_power(_: Any, vector: Any) -> Any:
    """Return x² + y², as floats."""

    def operation(builder: Any, part: Any) -> Any:
        both, half = _as_integers(builder, part), _integers([16] * vector.lanes)
        x = builder.sitofp(builder.ashr(builder.shl(both, half), half), part.type)
        y = builder.sitofp(builder.ashr(both, half), part.type)
        return _add(builder, _multiply(builder, x, x), _multiply(builder, y, y))

    return vector(vector), _lanewise(operation)
