"""Check every row of a CSV block, and copy out only the wanted rows' needed fields.

The sieve converts nothing and refuses nothing. It drops a row only if the row is plainly sound and
unwanted, and gives up on a block whose structure is in any doubt, so that the full parser remains
the one judge of damage. Finding fields by bit masks follows Langdale and Lemire (2019), "Parsing
gigabytes of JSON per second".
"""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from llvmlite import ir
from numba import extending, int64, void
from numpy.typing import NDArray

from psimf.core.arrays import Ints, Mask, kernel
from psimf.reading.formats.blocks import Selection

# Typed loosely, because callers leave out each function's first argument.
intrinsic: Any = extending.intrinsic

_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_VECTOR = ir.VectorType(_BYTE, 64)
Bytes = NDArray[np.uint8]
_inlined = partial(kernel, inline="always")

_INTEGER, _NUMBER, _TIME, _TEXT, _OTHER = range(5)
_KINDS = {"integer": _INTEGER, "number": _NUMBER, "time": _TIME, "text": _TEXT, "entry": _TEXT}
_SLACK = 64  # bytes after the text, for the loads that run past its end
_QUOTE, _NEWLINE = b'"\n'
_RETURN, _MINUS, _POINT, _ZERO, _NINE, _COLON, _SPACE = b"\r-.09: "
_TIME_DIGITS = int("1111-11-11 11:11:11"[::-1].translate(str.maketrans("-: ", "000")), 2)
_SLOTS = 1 << 16


# These compare 64 bytes at once, in whatever vector instructions LLVM finds; bit i of a mask stands
# for byte i. They take addresses, since counting references to arrays would double the time. No
# load checks its bounds: the caller leaves 64 bytes after the last address that it names.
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


class Sieve:
    """With no column `wanted_by`, every row is kept."""

    def __init__(self, width: int, delimiter: str, selection: Selection) -> None:
        fields = [
            (place, _KINDS.get(selection.kinds.get(place, ""), _OTHER), place in selection.filled)
            for place in sorted(selection.places)
        ]
        slots = np.zeros(_SLOTS, np.bool_)
        for value in selection.wanted:
            spelling = str(value).replace('"', '""').encode()
            slots[_slot(int.from_bytes(spelling[:7], "little"), len(spelling))] = True
        chosen = -1 if selection.wanted_by is None else selection.wanted_by
        self._layout = (width, ord(delimiter), np.array(fields, np.int64), chosen, slots)

    def sift(self, parts: list[bytes]) -> tuple[Bytes, Ints, int, int] | None:
        """The kept fields as CSV, their lines, and the numbers of dropped rows and of all lines."""
        size, width = sum(map(len, parts)), self._layout[0]
        text, kept = _pooled(size + _SLACK, np.uint8), _pooled(size + _SLACK, np.uint8)
        np.concatenate([np.frombuffer(part, np.uint8) for part in parts], out=text[:size])
        starts, edges = _pooled(size // width + 1, np.int64), np.empty(width + 2 * 64, np.int64)
        length, rows, dropped, lines = _sift(
            text.ctypes.data, size, *self._layout, edges, kept, starts
        )
        return None if length < 0 else (kept[:length], starts[:rows].copy(), dropped, lines)


def _pooled(count: int, dtype: Any) -> NDArray[Any]:
    """Arrow reuses its memory. Fresh memory from the system costs as much as sifting."""
    return np.frombuffer(pa.allocate_buffer(count * np.dtype(dtype).itemsize), dtype)


@_inlined
def _slot(word: int, length: int) -> int:
    """A hash of a field's first bytes and length. Two values that share one are both kept."""
    word &= (1 << 8 * min(length, 7)) - 1
    return ((word + (length << 56)) * 0x2545F4914F6CDD1D >> 48) & (_SLOTS - 1)


@_inlined
def _byte(address: int) -> int:
    return word_at(address) & 0xFF


@_inlined
def _two_digits(address: int) -> int:
    return 10 * _byte(address) + _byte(address + 1) - 11 * _ZERO


@_inlined
def _is_plain_time(start: int) -> bool:
    if bytes_between(start, _ZERO, _NINE) & 0x7FFFF != _TIME_DIGITS:
        return False
    marks = bytes_between(start, _MINUS, _MINUS) & 0x90
    marks |= bytes_between(start, _SPACE, _SPACE) & 0x400
    marks |= bytes_between(start, _COLON, _COLON) & 0x12000
    month, day = _two_digits(start + 5), _two_digits(start + 8)
    days = 28 if month == 2 else 30 + ((month + (month >> 3)) & 1)  # 29 February is left to Arrow
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (day <= days)
    is_clock = (_two_digits(start + 11) < 24) & (
        max(_byte(start + 14), _byte(start + 17)) < _ZERO + 6
    )
    return (marks == 0x12490) & is_date & is_clock


@_inlined
def _is_plain(start: int, length: int, kind: int) -> bool:
    """Whether a field that is not empty is surely readable, and a value has only this spelling."""
    if kind == _TEXT:
        for offset in range(0, length, 63):
            if bytes_between(start + offset, 128, 255) & ~(-1 << min(length - offset, 63)):
                return False
        return True
    if kind == _TIME:
        return length == 19 and _is_plain_time(start)
    if kind == _OTHER or length > (15 if kind == _INTEGER else 40):
        return False
    field = (1 << length) - 1
    digits = bytes_between(start, _ZERO, _NINE) & field
    sign = bytes_between(start, _MINUS, _MINUS) & 1
    if kind == _INTEGER:
        is_padded = (_byte(start + sign) == _ZERO) & (length > 1)
        return (digits != 0) & (digits | sign == field) & ~is_padded
    point = bytes_between(start, _POINT, _POINT) & field
    return (digits != 0) & (digits | point | sign == field) & (point & (point - 1) == 0)


@kernel
def _sift(
    text: int,
    size: int,
    width: int,
    delimiter: int,
    fields: Ints,
    chosen: int,
    slots: Mask,
    edges: Ints,
    kept: Bytes,
    starts: Ints,
) -> tuple[int, int, int, int]:
    """`text` is an address, as are `edges`: field k of a row lies between the edges k and k + 1."""
    edges[0], count, first_line, target = text - 1, 1, 1, np.int64(kept.ctypes.data)
    length = rows = dropped = lines = 0
    # What each 64 bytes pass on to the next: whether a quote is open, and what came last.
    in_quotes, after_edge, after_closing, after_return = 0, 1, 0, 0
    for base in range(text, text + size, 64):
        valid = -1 if text + size - base >= 64 else ~(-1 << (text + size - base))
        quotes = bytes_between(base, _QUOTE, _QUOTE) & valid
        newlines = bytes_between(base, _NEWLINE, _NEWLINE) & valid
        inside = quotes
        if quotes:
            for step in range(6):
                inside ^= inside << (1 << step)
        inside ^= in_quotes
        outside = ~inside & valid
        ends = newlines & outside
        returns = bytes_between(base, _RETURN, _RETURN) & outside
        breaks = bytes_between(base, delimiter, delimiter) & outside | ends
        marks, closing = breaks | quotes | returns, quotes & outside
        if (
            quotes & inside & ~(marks << 1 | after_edge)
            | (closing << 1 | after_closing) & ~marks
            | (returns << 1 | after_return) & ~ends
        ):
            return -1, 0, 0, 0
        in_quotes, after_edge = inside >> 63, marks >> 63 & 1
        after_closing, after_return = closing >> 63 & 1, returns >> 63 & 1

        while True:
            in_row = breaks & (ends ^ (ends - 1))  # up to the first end of a row, if there is one
            breaks ^= in_row
            found = count_bits(in_row)
            first = count
            while in_row:  # a fixed number at a time, which spares branches
                for place in range(12):
                    edges[np.uint64(first + place)] = base + lowest_bit(in_row)
                    in_row &= in_row - 1
                first += 12
            count += found
            if count > width + 1 or (ends != 0 and count <= width):
                return -1, 0, 0, 0
            if ends == 0:
                break
            end = edges[np.uint64(width)]
            edges[np.uint64(width)] -= _byte(end - 1) == _RETURN
            is_kept = chosen < 0
            for needed in range(len(fields)):
                field = np.uint64(fields[needed, 0])
                start, stop = edges[field] + 1, edges[field + np.uint64(1)]
                if _byte(start) == _QUOTE:
                    start, stop = start + 1, stop - 1
                if fields[needed, 0] == chosen and slots[_slot(word_at(start), stop - start)]:
                    is_kept = True
                elif start == stop:
                    is_kept |= fields[needed, 2] != 0
                else:
                    is_kept = is_kept or not _is_plain(start, stop - start, fields[needed, 1])
                if is_kept:
                    break
            if is_kept:
                for needed in range(len(fields)):
                    start, stop = edges[fields[needed, 0]] + 1, edges[fields[needed, 0] + 1]
                    for offset in range(0, stop - start, 64):
                        copy_64(start + offset, target + length + offset)
                    length += stop - start + 1
                    kept[np.uint64(length - 1)] = delimiter
                kept[np.uint64(length - 1)], starts[np.uint64(rows)] = _NEWLINE, first_line
            rows, dropped = rows + is_kept, dropped + 1 - is_kept
            first_line = lines + count_bits(newlines & (ends ^ (ends - 1))) + 1
            edges[0], count, ends = end, 1, ends & (ends - 1)
        lines += count_bits(newlines)
    return -1 if in_quotes else length, rows, dropped, lines
