"""Compare 64 bytes at once inside a numba kernel. Bit i of a mask stands for byte i.

LLVM turns these into whatever vector instructions the processor has. They take addresses, since
counting references to arrays would double the time. No load checks its bounds: the caller leaves
64 bytes after the last address that it names.
"""

from typing import Any

from llvmlite import ir
from numba import extending, int64, void

# Typed loosely, because callers leave out each function's first argument.
intrinsic: Any = extending.intrinsic

_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_VECTOR = ir.VectorType(_BYTE, 64)


def _load(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _BYTE), _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))


@intrinsic
def bytes_between(_: Any, address: Any, low: Any, high: Any) -> Any:
    """The mask of the bytes from `address` on that lie from `low` to `high`."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        start, least, most = arguments
        above = builder.sub(_load(builder, start, _VECTOR), _repeated(builder, least))
        span = _repeated(builder, builder.sub(most, least))
        return builder.bitcast(builder.icmp_unsigned("<=", above, span), _WORD)

    return int64(int64, int64, int64), generate


@intrinsic
def word_at(_: Any, address: Any) -> Any:
    """The 8 bytes from `address` on, the first in the lowest bits."""
    return int64(int64), lambda _, builder, __, given: _load(builder, given[0], _WORD)


@intrinsic
def copy_64(_: Any, source: Any, target: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        pointer = builder.inttoptr(arguments[1], _VECTOR.as_pointer())
        builder.store(_load(builder, arguments[0], _VECTOR), pointer, align=1)

    return void(int64, int64), generate


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The place of the lowest set bit, or 64."""
    return int64(int64), lambda _, builder, __, given: builder.cttz(given[0], ir.IntType(1)(0))


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    return int64(int64), lambda _, builder, __, given: builder.ctpop(given[0])
