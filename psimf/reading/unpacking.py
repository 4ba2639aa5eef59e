"""From a path or a pipe, through any compression, to bytes. No copy is ever written to disk."""

import bz2
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
from isal import igzip, isal_zlib

from psimf.core.errors import InputError
from psimf.reading.limits import LONGEST_LINE, require_holdable, require_modest_inflation

_MOST_LAYERS = 3
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", igzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18", lambda raw: pa.input_stream(raw, "zstd")),
}
_DAMAGE: tuple[Any, ...] = (
    EOFError,
    OSError,
    zlib.error,
    isal_zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_NO_TABLE = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e|sha256sums)|(/|\.(md|pdf|docx?|html|json|png))$", re.I
)


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once. `packing` names their compression, if any."""

    open: Callable[[], AbstractContextManager[IO[bytes]]]
    stored_size: int
    packing: str = ""

    @classmethod
    def of_bytes(cls, content: bytes) -> "Source":
        return cls(lambda: io.BytesIO(content), len(content))

    def chunks(self, size: int = LONGEST_LINE) -> Iterator[bytes]:
        total = 0
        try:
            with self.open() as stream:
                while chunk := stream.read(size):
                    total += len(chunk)
                    if self.packing:
                        require_modest_inflation(total, self.stored_size)
                    yield chunk
        except _DAMAGE:
            if not self.packing:
                raise
            message = f"The {self.packing} file is damaged or cut short; copy it again."
            raise InputError(message) from None

    def head(self) -> bytes:
        return next(self.chunks(512), b"")

    def in_memory(self) -> "Source":
        content = io.BytesIO()
        for chunk in self.chunks():
            require_holdable(content.tell() + len(chunk))
            content.write(chunk)
        return replace(Source.of_bytes(content.getvalue()), stored_size=self.stored_size)

    def seekable(self) -> "Source":
        return self.in_memory() if self.packing else self


def unpack(path: Path, member: str | None) -> Source:
    """The innermost content. `member` picks one of a zip's files; a workbook stays a zip."""
    source = _source(path)
    for _ in range(_MOST_LAYERS + 1):
        inner = _inner(source, member)
        if inner is None:
            return source
        source = inner
    raise InputError("The file is compressed many times over; unpack it.")


def _source(path: Path) -> Source:
    if path.is_file() and str(path) != "-":
        return Source(lambda: path.open("rb"), path.stat().st_size)
    if str(path) == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Nothing is piped in; pipe a table, or name a file.")
    pipe = Source(lambda: nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb"), 0)
    with pipe.in_memory().open() as content:
        return Source.of_bytes(content.read())


def _inner(source: Source, member: str | None) -> Source | None:
    head = source.head()
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_member(source.seekable(), member)
    for name, (magic, decompress) in _COMPRESSIONS.items():
        if re.match(magic, head):
            return _layer(source, decompress, name)
    return None


def _layer(source: Source, open_inner: Callable[[IO[bytes]], Any], packing: str) -> Source:
    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with source.open() as outer, open_inner(outer) as inner:
            yield inner

    return Source(opened, source.stored_size, packing)


def _zip_member(source: Source, member: str | None) -> Source | None:
    try:
        with source.open() as stream, zipfile.ZipFile(stream) as archive:
            entries = {entry.filename: entry for entry in archive.infolist()}
    except (zipfile.BadZipFile, OSError, NotImplementedError, ValueError):
        raise InputError("This is not a whole zip or .xlsx workbook; copy it again.") from None
    if "[Content_Types].xml" in entries:
        return None
    if "mimetype" in entries or "Index/Document.iwa" in entries:
        raise InputError("This is an OpenDocument or Numbers file; save it as .xlsx or CSV.")
    names = [name for name in entries if not _NO_TABLE.search(name)]
    names = [name for name in names if member in (name, name.rpartition("/")[2])] or names
    if not names:
        raise InputError("The zip holds no table; name a file that does.")
    if len(names) > 1:
        raise InputError(f"The zip holds {', '.join(names[:20])}; pick one with --sheet.")
    entry = entries[names[0]]
    methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile inflates others without bound
    if entry.flag_bits & 0x61 or entry.compress_type not in methods:
        raise InputError("The zip is encrypted or compressed in a rare way; unpack it.")
    require_modest_inflation(entry.file_size, source.stored_size)
    return _layer(source, lambda stream: zipfile.ZipFile(stream).open(names[0]), "zip")
