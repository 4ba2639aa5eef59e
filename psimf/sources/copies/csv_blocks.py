"""Open a CSV file, inflating it if need be, and cut it into blocks of whole rows."""

import bz2
import codecs
import csv
import io
import lzma
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from isal import igzip

from psimf.core.errors import InputError
from psimf.sources.copies.description import AGAIN
from psimf.sources.copies.storage import ZIP_MAGIC, archive_of, open_stored

BLOCK_BYTES = 1 << 22
LONGEST_ROW = 1 << 24
SLACK = 64  # bytes after a block, which the sieve may load
QUOTE, NEWLINE = b'"\n'
STRAY_QUOTE = f"has a malformed or truncated row{{}}: a quote is stray or never closed. {AGAIN}"
_LONGEST_HEADER = 1 << 16
_USUAL_REST = 1 << 12
_QUOTES_TO_TRY = 50


class _Gzip(igzip.IGzipFile):
    def __init__(self, stored: Any) -> None:
        super().__init__(fileobj=stored, mode="rb")
        # Python's own readinto inflates elsewhere first, and then copies.
        vars(self)["readinto"] = vars(self).get("_buffer", self).readinto


def _zstd(stored: Any) -> Any:
    import pyarrow as pa

    return io.BufferedReader(pa.CompressedInputStream(stored, "zstd"))


# Each format verifies its own checksum.
PACKINGS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gz": (b"\x1f\x8b", _Gzip),
    "bz2": (b"BZh", bz2.BZ2File),
    "xz": (b"\xfd7zXZ", lzma.LZMAFile),
    "zst": (b"\x28\xb5\x2f\xfd", _zstd),
}


@dataclass(frozen=True)
class CsvFile:
    """`text` is UTF-8, read up to the first row. `stored` is the file beneath it."""

    text: Any
    stored: Any
    has_checksum: bool
    header: list[str]
    delimiter: str


class BlockError(InputError):
    """A fault `lines` below the start of a block. `text` has {} for its place."""

    def __init__(self, text: str, lines: int = 0) -> None:
        super().__init__(text.format(""))
        self.text, self.lines = text, lines


@contextmanager
def open_csv(file: Path) -> Iterator[CsvFile]:
    with open_stored(file) as stored:
        head = stored.peek(8)
        text = next(
            (read(stored) for mark, read in PACKINGS.values() if head.startswith(mark)), stored
        )
        has_checksum = text is not stored or bool(archive_of(file))
        if text.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            text = io.BufferedReader(_FromUtf16(text))
        yield CsvFile(text, stored, has_checksum, *_header(text))


class _FromUtf16(io.RawIOBase):
    """PowerShell and SQL Server write UTF-16."""

    def __init__(self, stream: Any) -> None:
        self._text, self._ready = io.TextIOWrapper(stream, "utf-16", newline=""), b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._ready = self._ready or self._text.read(1 << 16).encode()
        count = min(len(buffer), len(self._ready))
        buffer[:count], self._ready = self._ready[:count], self._ready[count:]
        return count


def _header(stream: Any) -> tuple[list[str], str]:
    raw = stream.readline(_LONGEST_HEADER)
    line = raw.decode("utf-8-sig", "replace")
    if not line:
        raise InputError(f"is empty. {AGAIN}")
    if line.lstrip().startswith("<") or (line.isspace() and b"<html" in stream.read(999).lower()):
        raise InputError(
            "is an HTML page, probably PhysioNet's login page, and not data. "
            "Download it again with your credentials."
        )
    if raw.startswith((ZIP_MAGIC, b"\xd0\xcf\x11\xe0")):
        raise InputError("is a workbook or an archive. Export or unpack it to CSV or Parquet.")
    if "\0" in line or "\r" in line.rstrip():
        raise InputError(f"is not UTF-8 CSV with LF or CRLF line ends. {AGAIN}")
    delimiter = max(",;\t|", key=line.count)
    names = next(csv.reader([line.rstrip("\r\n")], delimiter=delimiter), [])
    return [name.strip().lower() for name in names], delimiter


def row_blocks(file: CsvFile, held: int) -> Iterator[memoryview]:
    """A quoted field may hold line breaks. Each block lies in a buffer with SLACK after it.

    Fresh memory costs as much as inflating, so a block lasts only until `held` more were yielded.
    """
    rest, buffers = bytearray(), deque(bytearray() for _ in range(held + 1))
    while True:
        if len(buffers[0]) < (needed := len(rest) + BLOCK_BYTES + SLACK):
            buffers[0] = bytearray(needed + _USUAL_REST)
        buffer = buffers[0]
        buffer[: len(rest)] = rest
        added = file.text.readinto(memoryview(buffer)[len(rest) : len(rest) + BLOCK_BYTES])
        if not added:
            break
        filled = len(rest) + added
        end = _end_of_last_row(buffer, filled, file.delimiter)
        rest = buffer[end:filled]
        if end:
            yield memoryview(buffer)[:end]
            buffers.rotate()
        if len(rest) > LONGEST_ROW:
            too_long = f"has a row of over {LONGEST_ROW >> 20} MB{{}}, and so is no table. {AGAIN}"
            raise BlockError(STRAY_QUOTE if QUOTE in rest else too_long)
    if rest.count(QUOTE) % 2:
        raise BlockError(STRAY_QUOTE)
    if rest.strip() and not file.has_checksum:
        raise InputError(
            "is probably truncated: its last row has no line break. Copy it again; "
            "if it is whole, add a line break at its end."
        )
    if rest.strip():
        yield memoryview(rest + b"\n" + bytes(SLACK))[:-SLACK]


def _end_of_last_row(buffer: bytearray, end: int, delimiter: str) -> int:
    """Just past the last line break that has an even number of quotes before it."""
    quotes = _quote_parity(buffer, end, delimiter)
    while (newline := buffer.rfind(NEWLINE, 0, end)) >= 0:
        quotes -= buffer.count(QUOTE, newline, end)
        if quotes % 2 == 0:
            break
        end = max(buffer.rfind(QUOTE, 0, newline), 0)  # no row ends between that quote and here
        quotes -= 1
    return newline + 1


def _quote_parity(buffer: bytearray, end: int, delimiter: str) -> int:
    """Read off the last quotes if they allow it, since counting all costs a third of inflating.

    A quote just after a field's text closes it, and one just before text opens it. A stray quote
    may mislead this, but is then refused in its own block or in one before.
    """
    marks, place = f'{delimiter}"\r\n'.encode(), end
    for later in range(_QUOTES_TO_TRY):
        if (place := buffer.rfind(QUOTE, 0, place)) < 0:
            return later
        if place > 0 and buffer[place - 1] not in marks:
            return later
        if place + 1 < end and buffer[place + 1] not in marks:
            return later + 1
    return int(np.count_nonzero(np.frombuffer(buffer, np.uint8, end) == QUOTE))


def count_lines(text: Any) -> int:
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == NEWLINE))


def require_paired_quotes(block: memoryview, delimiter: str) -> None:
    """Quotes must open and close whole fields. Arrow would let a stray one swallow later rows."""
    text = np.frombuffer(block, np.uint8)
    quotes = np.flatnonzero(text == QUOTE)
    # Before the first byte lies, by wrapping round, the block's closing line break.
    outside = text[quotes + np.arange(len(quotes)) % 2 * 2 - 1]
    stray = np.flatnonzero(~np.isin(outside, list(f'{delimiter}"\r\n'.encode())))
    if len(quotes) % 2:
        stray = np.append(stray, len(quotes) - 1)
    if len(stray):
        raise BlockError(STRAY_QUOTE, count_lines(text[: quotes[stray[0] - stray[0] % 2]]))


def lines_before_row(block: memoryview, row: int) -> int:
    """Rows count from 1, and may span lines. An empty line is no row."""
    text = np.frombuffer(block, np.uint8)
    breaks = np.flatnonzero(text == NEWLINE)
    ends = np.flatnonzero(np.searchsorted(np.flatnonzero(text == QUOTE), breaks) % 2 == 0)
    is_row = np.diff(breaks[ends], prepend=-1) > 1 + (text[breaks[ends] - 1] == ord("\r"))
    return int(np.append(0, ends + 1)[:-1][is_row][:row].max(initial=0))
