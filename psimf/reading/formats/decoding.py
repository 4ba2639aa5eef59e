"""Bytes to text. A wrong guess of a one-byte encoding can garble a name, but never a number."""

import codecs
import io
from collections.abc import Generator
from typing import Any

import pyarrow as pa

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import TEXT
from psimf.reading.formats.limits import LONGEST_ROW, require_modest_inflation
from psimf.reading.formats.unpacking import OTHER_ENCODING, Source

Chunk = tuple[list[bytes], float]  # whole lines, in parts not yet joined; and the share read


def read_lines(
    source: Source, encoding: str | None, size: int, skip: int = 0, ends_with_break: bool = False
) -> Generator[Chunk, None, None]:
    """Yield `size` bytes at a time and the rest of their last line, after `skip` lines.

    Text in a known encoding becomes UTF-8. Any other stays as it is, for `decoded` to judge.
    """
    head, total = source.head(1 << 16), 0
    encoding = encoding or _wide_encoding(head[:512])
    with source.stored() as stored:
        stream: Any = source.decompress(stored)
        if is_recoded := encoding or b"\n" not in head:  # old Macs end lines with CR alone
            try:
                stream = io.TextIOWrapper(stream, encoding or "latin-1")
            except LookupError:
                raise InputError(f"There is no encoding {encoding!r}; correct it.") from None
        for _ in range(skip):
            stream.readline()
        while parts := list(filter(None, [stream.read(size), stream.readline(LONGEST_ROW)])):
            if is_recoded:
                parts = [part.encode("utf-8" if encoding else "latin-1") for part in parts]
            require_modest_inflation(total := total + sum(map(len, parts)), source.size)
            if any(b"\0" in part for part in parts):
                raise InputError(
                    "The file holds NUL bytes, so it is damaged text or not a table in a known "
                    "format. Export it again as CSV, a workbook, Parquet, SAS, SPSS or Stata."
                )
            if not parts[-1].endswith(b"\n"):
                parts[-1] = _last_line(parts[-1], ends_with_break)
            yield parts, stored.tell() / source.size


def _last_line(text: bytes, ends_with_break: bool) -> bytes:
    if len(text) >= LONGEST_ROW:
        raise InputError(
            f"A line is past the limit of {LONGEST_ROW / 1e6:g} MB. Is this a table? "
            "Export it again, with one row per line."
        )
    if ends_with_break and text.rpartition(b"\n")[2].strip():
        raise InputError(
            "The file is probably truncated: its last row has no line break. Copy it again; "
            "if it is whole, add a line break at its end."
        )
    return text.rstrip(b"\x1a") + b"\n"


def decoded(cells: pa.Array, notices: set[str]) -> pa.Array:
    """Bytes as UTF-8 text, or else as Windows-1252 with a notice."""
    try:
        return cells.cast(TEXT)
    except pa.ArrowInvalid:
        entries = cells.to_pylist()
    if not b"\n".join(entries).decode(errors="ignore").isascii():
        raise InputError(f"Only part of the text is UTF-8; {OTHER_ENCODING}")
    notices.add(f"The text was read as Windows-1252. If names look wrong, {OTHER_ENCODING}")
    return pa.array([entry.decode("cp1252") for entry in entries], TEXT)


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
