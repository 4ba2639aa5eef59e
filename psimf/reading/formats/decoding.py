"""Bytes to text. A wrong guess of a one-byte encoding can garble a name, but never a number."""

import codecs
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from psimf.core.errors import InputError, PsimfWarning
from psimf.reading.limits import LONGEST_LINE, require_few_rows
from psimf.reading.unpacking import Source

NOT_TEXT = (
    "The file holds NUL bytes, so it is damaged text or not a table in a known format. Export it "
    "again as CSV, .xlsx, Parquet, Arrow, SAS, SPSS or Stata."
)


def survey(source: Source, encoding: str | None) -> str:
    """The encoding. This fast pass also refuses a damaged or oversized file before any parsing."""
    encoding = encoding or _wide_encoding(source.head())
    decoder = codecs.getincrementaldecoder("utf-8")("ignore")
    size = readable_size = feeds = returns = 0
    has_unicode, is_blank = False, True
    for chunk in source.chunks(LONGEST_LINE):
        before = feeds + returns
        feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
        require_few_rows((feeds or returns) - 1)
        if encoding is None and b"\0" in chunk:
            raise InputError(NOT_TEXT)
        if feeds + returns == before and len(chunk) == LONGEST_LINE:
            raise InputError(
                f"A line is past the limit of {LONGEST_LINE / 1e6:g} MB. Is this a table? "
                "Export it again, with one row per line."
            )
        text = decoder.decode(chunk)
        size, readable_size = size + len(chunk), readable_size + len(text.encode())
        has_unicode, is_blank = has_unicode or not text.isascii(), is_blank and chunk.isspace()
    if is_blank:
        raise InputError("The file is empty; export it again.")
    if encoding or readable_size == size:
        return encoding or "utf-8"
    if has_unicode:
        raise InputError(
            "Only part of the text is UTF-8; save it as UTF-8, or name its --encoding."
        )
    message = "The file is not UTF-8, and was read as Windows-1252. If names look wrong, "
    warnings.warn(PsimfWarning(message + "give --encoding."), stacklevel=1)
    return "cp1252"


@contextmanager
def open_text(source: Source, encoding: str) -> Iterator[TextIO]:
    with source.open() as stream:
        try:
            is_utf8 = codecs.lookup(encoding).name == "utf-8"
            text = io.TextIOWrapper(stream, "utf-8-sig" if is_utf8 else encoding, newline="")
        except LookupError:
            raise InputError(f"There is no encoding {encoding!r}; correct --encoding.") from None
        try:
            yield text
        except UnicodeError:
            raise InputError("The text cannot be decoded; name its --encoding.") from None


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
