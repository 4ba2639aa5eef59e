"""From a file to its lines: compression, archives and encodings, within limits on size."""

import bz2
import codecs
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
from isal import igzip, isal_zlib

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import TEXT

LONGEST_ROW = 16_000_000
MOST_HELD_BYTES = 1_000_000_000  # of a pipe, a workbook, or a compressed binary file
# Real tables inflate 3 to 30 times. Small files may do as they like.
MOST_INFLATION, FREELY_INFLATED_BYTES = 100, 1_000_000_000
OTHER_ENCODING = "save it as UTF-8, or give psimf test its --encoding."
OTHER_SHEET = "keep one, or name the sheet of measurements with psimf test --sheet."
# Each verifies its own checksum.
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gz": (rb"\x1f\x8b", igzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
    "zst": (rb"\(\xb5/\xfd|P\*M\x18", lambda raw: io.BufferedReader(pa.input_stream(raw, "zstd"))),
}
_DAMAGE: Any = (EOFError, OSError, zlib.error, isal_zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_NO_TABLE = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e|sha256sums)|\.(md|pdf|docx?|html|json|png)$", re.I
)
_OF_WORKBOOKS = {"[Content_Types].xml", "mimetype", "Index/Document.iwa"}
_MOST_LAYERS, _LARGE_MEMBER = 3, 100_000_000
Chunk = tuple[list[bytes], float]  # whole lines, in parts not yet joined; and the share read


def require_holdable(size: int) -> None:
    if size > MOST_HELD_BYTES:
        raise InputError(
            f"The content is past the limit of {MOST_HELD_BYTES / 1e9:g} GB for a pipe, a workbook "
            "or a compressed binary file. Save it as a CSV file."
        )


def require_modest_inflation(size: int, packed_size: int) -> None:
    if size > max(FREELY_INFLATED_BYTES, MOST_INFLATION * packed_size):
        raise InputError(
            f"The file is too large when unpacked: it inflates past the limit of {MOST_INFLATION} "
            "times its size. If it really is a table, save it as plain CSV."
        )


@dataclass(frozen=True)
class InputFile:
    """Bytes that can be read more than once: `size` are `stored`, under the `compressions`."""

    stored: Callable[[], AbstractContextManager[IO[bytes]]]
    size: int
    compressions: tuple[str, ...] = ()
    is_member: bool = False

    @classmethod
    def of_path(cls, path: Path) -> "InputFile":
        """The path "-" is standard input."""
        if str(path) != "-":
            source = cls(lambda: path.open("rb"), path.stat().st_size)
            return source if path.is_file() else source.in_memory()
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in; pipe a table, or name a file.")
        return cls(lambda: nullcontext(sys.stdin.buffer), 0).in_memory()

    def decompress(self, stream: IO[bytes]) -> IO[bytes]:
        for name in self.compressions:
            stream = _COMPRESSIONS[name][1](stream)
        return stream

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self.stored() as stored:
            yield self.decompress(stored)

    def head(self, size: int = 512) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def in_memory(self) -> "InputFile":
        held = io.BytesIO()
        with self.open() as stream:
            while held.write(stream.read(1 << 22)):
                require_holdable(held.tell())
        content = held.getvalue()
        return InputFile(lambda: io.BytesIO(content), len(content))

    def seekable(self) -> "InputFile":
        """A large member of a zip is left in place, where seeking is slow but needs no memory."""
        is_packed = self.compressions or (self.is_member and self.size < _LARGE_MEMBER)
        return self.in_memory() if is_packed else self

    def members(self) -> dict[str, zipfile.ZipInfo]:
        """The files in a zip. Other content has none."""
        if not self.head().startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return {}
        try:
            with self.open() as stream, zipfile.ZipFile(stream) as archive:
                return {e.filename: e for e in archive.infolist() if not e.filename.endswith("/")}
        except (zipfile.BadZipFile, OSError, NotImplementedError, ValueError):
            raise InputError("This is not a whole zip or workbook; copy it again.") from None

    def member(self, entry: zipfile.ZipInfo) -> "InputFile":
        @contextmanager
        def stored() -> Iterator[IO[bytes]]:
            with self.open() as stream, zipfile.ZipFile(stream) as archive:
                try:
                    opened = archive.open(entry)
                except RuntimeError:
                    raise InputError("The zip is encrypted or of a rare kind; unpack it.") from None
                yield opened

        require_modest_inflation(entry.file_size, entry.compress_size)
        return InputFile(stored, entry.file_size, is_member=True)

    def is_workbook(self) -> bool:
        return self.head().startswith(b"\xd0\xcf\x11\xe0") or bool(
            _OF_WORKBOOKS & {*self.members()}
        )


def unpack(source: InputFile, member: str | None = None) -> InputFile:
    """The innermost content. `member` picks one of a zip's files; a workbook stays a zip."""
    for _ in range(_MOST_LAYERS + 1):
        head = source.head()
        if found := [name for name, (mark, _) in _COMPRESSIONS.items() if re.match(mark, head)]:
            source = replace(source, compressions=(*source.compressions, *found))
        elif head.startswith(b"PK\x03\x04") and not (source := source.seekable()).is_workbook():
            source = source.member(_the_table(source.members(), member))
        else:
            return source
    raise InputError("The file is compressed many times over; unpack it.")


def _the_table(entries: dict[str, zipfile.ZipInfo], member: str | None) -> zipfile.ZipInfo:
    names = [name for name in entries if not _NO_TABLE.search(name)]
    names = [name for name in names if member in (name, name.rpartition("/")[2])] or names
    if not names:
        raise InputError("The zip holds no table; name a file that does.")
    if len(names) > 1:
        raise InputError(f"The zip holds {', '.join(names[:20])}; {OTHER_SHEET}")
    return entries[names[0]]


@contextmanager
def naming_faults(name: str) -> Iterator[None]:
    """Put the file's name before each fault, and drop the libraries' words, which quote rows."""
    try:
        yield
        return
    except InputError as error:
        cause = str(error)
    except UnicodeError:
        cause = f"The text is truncated, or in another encoding; {OTHER_ENCODING}"
    except _DAMAGE as error:
        cause = "The file is damaged: truncated, or with a wrong checksum. Copy it again."
        if getattr(error, "strerror", None):
            cause = f"{error.strerror}; check the path."
    raise InputError(f"{name}: {cause}") from None


def read_lines(
    source: InputFile, encoding: str | None, size: int, skip: int = 0, ends_with_break: bool = False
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
