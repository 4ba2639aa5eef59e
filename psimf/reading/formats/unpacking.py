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
from psimf.reading.formats.limits import require_holdable, require_modest_inflation

OTHER_ENCODING = "save it as UTF-8, or give psimf test its --encoding."
OTHER_SHEET = "keep one, or give psimf test its name with --sheet."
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


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once: `size` are `stored`, under the `compressions`."""

    stored: Callable[[], AbstractContextManager[IO[bytes]]]
    size: int
    compressions: tuple[str, ...] = ()
    is_member: bool = False

    @classmethod
    def of_path(cls, path: Path) -> "Source":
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

    def in_memory(self) -> "Source":
        held = io.BytesIO()
        with self.open() as stream:
            while held.write(stream.read(1 << 22)):
                require_holdable(held.tell())
        content = held.getvalue()
        return Source(lambda: io.BytesIO(content), len(content))

    def seekable(self) -> "Source":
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

    def member(self, entry: zipfile.ZipInfo) -> "Source":
        @contextmanager
        def stored() -> Iterator[IO[bytes]]:
            with self.open() as stream, zipfile.ZipFile(stream) as archive:
                try:
                    opened = archive.open(entry)
                except RuntimeError:
                    raise InputError("The zip is encrypted or of a rare kind; unpack it.") from None
                yield opened

        require_modest_inflation(entry.file_size, entry.compress_size)
        return Source(stored, entry.file_size, is_member=True)

    def is_workbook(self) -> bool:
        return self.head().startswith(b"\xd0\xcf\x11\xe0") or bool(
            _OF_WORKBOOKS & {*self.members()}
        )


def unpack(source: Source, member: str | None = None) -> Source:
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
