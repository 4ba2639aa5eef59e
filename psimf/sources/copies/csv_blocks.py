"""Open a CSV file, inflating it if need be, and cut it into blocks of whole rows."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from isal import igzip, isal_zlib

from psimf.core.errors import InputError

GZIP_MAGIC = b"\x1f\x8b"
GZIP_ERRORS: Any = (igzip.BadGzipFile, isal_zlib.error)  # isal's stubs mistype the second
BLOCK_BYTES = 1 << 24
_LONGEST_HEADER = 1 << 16
_QUOTE, _NEWLINE = b'"\n'


@contextmanager
def open_csv(file: Path) -> Iterator[tuple[Any, Any]]:
    """The text as bytes, and the stored file beneath it. ISA-L verifies the gzip checksum."""
    with file.open("rb") as stored:
        yield igzip.GzipFile(fileobj=stored) if stored.peek(2)[:2] == GZIP_MAGIC else stored, stored


def csv_header(stream: Any) -> list[str]:
    line = stream.readline(_LONGEST_HEADER).decode("utf-8-sig", "replace")
    if not line:
        raise InputError("is empty. Download or export it again.")
    if line.lstrip().startswith("<") or (line.isspace() and b"<html" in stream.read(999).lower()):
        raise InputError(
            "is an HTML page, probably PhysioNet's login page, and not data. "
            "Download it again with your credentials."
        )
    if "\0" in line or "\r" in line.rstrip():
        raise InputError("is not UTF-8 CSV with LF or CRLF line ends. Download or export it again.")
    return next(csv.reader([line]), [])


def row_blocks(stream: Any, has_checksum: bool) -> Iterator[tuple[memoryview, int]]:
    """Each block with the number of its first line. A quoted field may hold line breaks."""
    rest, line = b"", 2
    while added := stream.read(BLOCK_BYTES):
        block = rest + added
        end = _end_of_last_row(block)
        if not end and len(block) > BLOCK_BYTES:
            raise stray_quote(line)
        rest = block[end:]
        if end:
            yield memoryview(block)[:end], line
            line += int(np.count_nonzero(np.frombuffer(block, np.uint8, end) == _NEWLINE))
    if rest.count(b'"') % 2:
        raise stray_quote(line)
    if rest.strip() and not has_checksum:
        raise InputError(
            "is probably truncated: its last row has no line break. Copy it again; "
            "if it is whole, add a line break at its end."
        )
    if rest.strip():
        yield memoryview(rest + b"\n"), line


def _end_of_last_row(block: bytes) -> int:
    """Just past the last line break that has an even number of quotes before it."""
    quotes, end = np.count_nonzero(np.frombuffer(block, np.uint8) == _QUOTE), len(block)
    while (newline := block.rfind(b"\n", 0, end)) >= 0:
        quotes -= block.count(b'"', newline, end)
        if quotes % 2 == 0:
            break
        end = newline
    return newline + 1


def require_paired_quotes(block: memoryview, line: int) -> None:
    """Quotes must open and close whole fields. Arrow would let a stray one swallow later rows."""
    text = np.frombuffer(block, np.uint8)
    quotes = np.flatnonzero(text == _QUOTE)
    # Before the first byte lies, by wrapping round, the block's closing line break.
    outside = text[quotes + np.tile([-1, 1], len(quotes) // 2)]
    stray = np.flatnonzero(~np.isin(outside, list(b',"\r\n')))
    if len(stray):
        opening = quotes[stray[0] - stray[0] % 2]
        raise stray_quote(line + int(np.count_nonzero(text[:opening] == _NEWLINE)))


def lines_before_row(block: memoryview, row: int) -> int:
    """Rows count from 1, and may span lines."""
    text = np.frombuffer(block, np.uint8)
    quotes_before = np.searchsorted(
        np.flatnonzero(text == _QUOTE), np.flatnonzero(text == _NEWLINE)
    )
    return int(np.append(0, np.flatnonzero(quotes_before % 2 == 0) + 1)[row - 1])


def stray_quote(line: int) -> InputError:
    return InputError(
        f"has a malformed or truncated row near line {line:,}: a quote is stray or never closed. "
        "Download or export it again."
    )
