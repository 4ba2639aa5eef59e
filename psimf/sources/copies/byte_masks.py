"""Compare 64 bytes at once inside a numba kernel. Bit i of a mask stands for byte i.

LLVM turns these into whatever vector instructions the processor has. No load checks its bounds:
the caller leaves 64 bytes after the last place that it names.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types

# Typed loosely, because callers leave out each function's first argument.
intrinsic: Any = extending.intrinsic

_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_VECTOR = ir.VectorType(_BYTE, 64)


def _pointer(context: Any, builder: Any, array_type: Any, at: Any, to: Any) -> Any:
    array, place = at
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), to.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _BYTE), _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))


@intrinsic
def bytes_between(_: Any, text: Any, place: Any, low: Any, high: Any) -> Any:
    """The mask of the bytes from text[place] on that lie from `low` to `high`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, start, least, most = arguments
        loaded = builder.load(_pointer(context, builder, text, (array, start), _VECTOR), align=1)
        above = builder.sub(loaded, _repeated(builder, least))
        span = _repeated(builder, builder.sub(most, least))
        return builder.bitcast(builder.icmp_unsigned("<=", above, span), _WORD)

    return types.int64(text, types.int64, types.int64, types.int64), generate


@intrinsic
def word_at(_: Any, text: Any, place: Any) -> Any:
    """The 8 bytes from text[place] on, the first in the lowest bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, text, arguments, _WORD), align=1)

    return types.int64(text, types.int64), generate


@intrinsic
def copy_64(_: Any, source: Any, place: Any, target: Any, target_place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        loaded = builder.load(_pointer(context, builder, source, arguments[:2], _VECTOR), align=1)
        builder.store(loaded, _pointer(context, builder, target, arguments[2:], _VECTOR), align=1)

    return types.void(source, types.int64, target, types.int64), generate


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The place of the lowest set bit, or 64."""
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.cttz(
        arguments[0], ir.IntType(1)(0)
    )


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, arguments: builder.ctpop(arguments[0])
