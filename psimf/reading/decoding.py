"""Bytes to text. A wrong guess of a one-byte encoding can garble a name, but never a number."""

import codecs
import warnings

from psimf.core.errors import InputError, PsimfWarning


def decode(content: bytes, encoding: str | None) -> str:
    try:
        text = content.decode(encoding or _detect(content))
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}; correct --encoding.") from None
    except UnicodeDecodeError:
        raise InputError("The text cannot be decoded; name its --encoding.") from None
    if "\0" in text:
        raise InputError("This is not a CSV, TSV, Parquet or .xlsx file; save it as one of those.")
    return text.removeprefix("\ufeff").rstrip("\x1a")


def _detect(content: bytes) -> str:
    head = content[:200]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if b"\0" in content:  # not text, as `decode` goes on to say
        return "latin-1"
    readable = content.decode("utf-8", "ignore")
    if len(readable.encode()) == len(content):
        return "utf-8"
    if not readable.isascii():
        raise InputError(
            "Only part of the text is UTF-8; save it as UTF-8, or name its --encoding."
        )
    message = "The file is not UTF-8, and was read as Windows-1252. If names look wrong, "
    warnings.warn(PsimfWarning(message + "give --encoding."), stacklevel=1)
    return "cp1252"
