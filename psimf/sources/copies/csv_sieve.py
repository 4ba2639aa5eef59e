"""Check every row of a CSV block, and copy out only the wanted rows' needed fields.

The sieve converts nothing and refuses nothing. It drops a row only if the row is plainly sound and
unwanted, and gives up on a block whose structure is in any doubt, so that the full parser remains
the one judge of damage. Finding fields by bit masks follows Langdale and Lemire (2019), "Parsing
gigabytes of JSON per second".
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psimf.core.arrays import Ints, Mask, kernel
from psimf.sources.copies.byte_masks import bytes_between, copy_64, count_bits, lowest_bit, word_at
from psimf.sources.copies.csv_blocks import NEWLINE, QUOTE, SLACK
from psimf.sources.copies.description import Table

Bytes = NDArray[np.uint8]
_inlined = partial(kernel, inline="always")
_uncounted = partial(kernel, _nrt=False)  # counting references to the arrays doubles the time

_INTEGER, _NUMBER, _TIME, _TEXT, _OTHER = range(5)
_KINDS = {"integer": _INTEGER, "number": _NUMBER, "time": _TIME, "text": _TEXT}
_RETURN, _MINUS, _POINT, _ZERO, _NINE, _COLON, _SPACE = b"\r-.09: "
_TIME_DIGITS = int("1111-11-11 11:11:11"[::-1].translate(str.maketrans("-: ", "000")), 2)
_SLOTS = 1 << 16


class Sieve:
    """`wanted` lists values of the table's column `wanted_by`. With None, every row is kept."""

    def __init__(
        self, header: list[str], delimiter: str, table: Table, wanted: Sequence[Any] | None
    ) -> None:
        needed = [name for name in header if name in table.columns]
        kinds = [_KINDS.get(table.columns[name], _OTHER) for name in needed]
        filled = [name in table.filled for name in needed]
        fields = np.array([list(map(header.index, needed)), kinds, filled], np.int64)
        chosen, slots = -1, np.zeros(_SLOTS, np.bool_)
        if wanted is not None and table.wanted_by in needed:
            chosen = header.index(table.wanted_by)
            for value in wanted:
                spelling = str(value).replace('"', '""').encode()
                text = np.frombuffer(bytearray(spelling + bytes(SLACK)), np.uint8)
                slots[_slot(text, 0, len(spelling))] = True
        self._layout = (len(header), ord(delimiter), np.ascontiguousarray(fields.T), chosen, slots)

    def sift(self, block: memoryview) -> tuple[Bytes, int, int] | None:
        """The kept fields as CSV, with the block's numbers of rows and lines; or None."""
        text = np.frombuffer(memoryview(block.obj), np.uint8)
        assert len(text) >= len(block) + SLACK
        kept = np.empty(len(block) + SLACK, np.uint8)
        edges = np.empty(self._layout[0] + 2 * 64, np.int64)
        length, rows, lines = _sift(text, len(block), *self._layout, edges, kept)
        return None if length < 0 else (kept[:length], rows, lines)


@_inlined
def _slot(text: Bytes, start: int, length: int) -> int:
    """A hash of a field's first bytes and length. Two values that share one are both kept."""
    word = word_at(text, start) & ((1 << 8 * min(length, 7)) - 1)
    return ((word + (length << 56)) * 0x2545F4914F6CDD1D >> 48) & (_SLOTS - 1)


@_inlined
def _two_digits(text: Bytes, place: int) -> int:
    return 10 * int(text[np.uint64(place)]) + int(text[np.uint64(place + 1)]) - 11 * _ZERO


@_inlined
def _is_plain_time(text: Bytes, start: int) -> bool:
    if bytes_between(text, start, _ZERO, _NINE) & 0x7FFFF != _TIME_DIGITS:
        return False
    marks = bytes_between(text, start, _MINUS, _MINUS) & 0x90
    marks |= bytes_between(text, start, _SPACE, _SPACE) & 0x400
    marks |= bytes_between(text, start, _COLON, _COLON) & 0x12000
    month, day = _two_digits(text, start + 5), _two_digits(text, start + 8)
    days = 28 if month == 2 else 30 + ((month + (month >> 3)) & 1)  # 29 February is left to Arrow
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (day <= days)
    is_clock = _two_digits(text, start + 11) < 24
    is_clock &= (text[np.uint64(start + 14)] < _ZERO + 6) & (
        text[np.uint64(start + 17)] < _ZERO + 6
    )
    return (marks == 0x12490) & is_date & is_clock


@_inlined
def _is_plain(text: Bytes, start: int, length: int, kind: int) -> bool:
    """Whether a field that is not empty is surely readable, and a value has only this spelling."""
    if kind == _TEXT:
        for offset in range(0, length, 63):
            if bytes_between(text, start + offset, 128, 255) & ~(-1 << min(length - offset, 63)):
                return False
        return True
    if kind == _TIME:
        return length == 19 and _is_plain_time(text, start)
    if kind == _OTHER or length > (15 if kind == _INTEGER else 40):
        return False
    field = (1 << length) - 1
    digits = bytes_between(text, start, _ZERO, _NINE) & field
    sign = bytes_between(text, start, _MINUS, _MINUS) & 1
    if kind == _INTEGER:
        is_padded = (text[np.uint64(start + sign)] == _ZERO) & (length > 1)
        return (digits != 0) & (digits | sign == field) & ~is_padded
    point = bytes_between(text, start, _POINT, _POINT) & field
    return (digits != 0) & (digits | point | sign == field) & (point & (point - 1) == 0)


@_inlined
def _may_drop(text: Bytes, edges: Ints, fields: Ints, chosen: int, slots: Mask) -> bool:
    """Field k of the row lies between edges[k] and edges[k + 1]."""
    for needed in range(len(fields)):
        field, kind = np.uint64(fields[needed, 0]), fields[needed, 1]
        start, end = edges[field] + 1, edges[field + np.uint64(1)]
        if text[np.uint64(start)] == QUOTE:
            start, end = start + 1, end - 1
        if start == end:
            if fields[needed, 2]:
                return False
        elif not _is_plain(text, start, end - start, kind):
            return False
        if fields[needed, 0] == chosen and slots[_slot(text, start, end - start)]:
            return False
    return True


@_uncounted
def _sift(
    text: Bytes,
    size: int,
    width: int,
    delimiter: int,
    fields: Ints,
    chosen: int,
    slots: Mask,
    edges: Ints,
    kept: Bytes,
) -> tuple[int, int, int]:
    edges[0], count = -1, 1
    length = rows = lines = 0
    # What each 64 bytes pass on to the next: whether a quote is open, and what came last.
    in_quotes, after_edge, after_closing, after_return = 0, 1, 0, 0
    for base in range(0, size, 64):
        valid = -1 if size - base >= 64 else ~(-1 << (size - base))
        quotes = bytes_between(text, base, QUOTE, QUOTE) & valid
        newlines = bytes_between(text, base, NEWLINE, NEWLINE) & valid
        inside = quotes
        if quotes:
            for step in range(6):
                inside ^= inside << (1 << step)
        inside ^= in_quotes
        outside = ~inside & valid
        ends = newlines & outside
        returns = bytes_between(text, base, _RETURN, _RETURN) & outside
        breaks = bytes_between(text, base, delimiter, delimiter) & outside | ends
        marks, closing = breaks | quotes | returns, quotes & outside
        if (
            quotes & inside & ~(marks << 1 | after_edge)
            | (closing << 1 | after_closing) & ~marks
            | (returns << 1 | after_return) & ~ends
        ):
            return -1, 0, 0
        in_quotes, after_edge = inside >> 63, marks >> 63 & 1
        after_closing, after_return = closing >> 63 & 1, returns >> 63 & 1
        lines += count_bits(newlines)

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
                return -1, 0, 0
            if ends == 0:
                break
            ends &= ends - 1
            end = edges[np.uint64(width)]
            edges[np.uint64(width)] -= text[np.uint64(end - 1)] == _RETURN
            if chosen < 0 or not _may_drop(text, edges, fields, chosen, slots):
                for needed in range(len(fields)):
                    start, stop = edges[fields[needed, 0]] + 1, edges[fields[needed, 0] + 1]
                    for offset in range(0, stop - start, 64):
                        copy_64(text, start + offset, kept, length + offset)
                    length += stop - start + 1
                    kept[np.uint64(length - 1)] = delimiter
                kept[np.uint64(length - 1)] = NEWLINE
            edges[0], count, rows = end, 1, rows + 1
    return -1 if in_quotes else length, rows, lines
