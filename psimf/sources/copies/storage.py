"""Files and folders, on disk or in a zip archive: a path may go on past the archive's name."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError

ZIP_MAGIC = b"PK\x03\x04"


def is_folder(path: Path) -> bool:
    archive = archive_of(path)
    if archive:
        return path not in _members(archive)
    return path.is_dir() or path.suffix.lower() == ".zip"


def children(folder: Path) -> list[Path]:
    """Without hidden files, and those that Spark and macOS leave beside the data."""
    archive = archive_of(folder) or (folder if folder.is_file() else None)
    if archive:
        below = (path for path in _members(archive) if folder in path.parents)
        entries = {folder / path.parts[len(folder.parts)] for path in below}
    else:
        entries = set(folder.iterdir())
    return sorted(entry for entry in entries if not entry.name.startswith((".", "_")))


def archive_of(path: Path) -> Path | None:
    if path.exists():
        return None
    return next((parent for parent in path.parents if parent.is_file()), None)


def size(file: Path) -> int:
    archive = archive_of(file)
    return _members(archive)[file].file_size if archive else file.stat().st_size


def packed_size(file: Path) -> int:
    archive = archive_of(file)
    return _members(archive)[file].compress_size if archive else size(file)


def stamp(file: Path) -> tuple[str, int, int]:
    """Changes when the file is replaced or moved."""
    return str(file.resolve()), size(file), (archive_of(file) or file).stat().st_mtime_ns


@contextmanager
def open_stored(file: Path) -> Iterator[Any]:
    """A member of an archive is checked against its checksum when its end is read."""
    archive = archive_of(file)
    if not archive:
        with file.open("rb") as stream:
            yield stream
        return
    with zipfile.ZipFile(archive) as opened:
        try:
            member = opened.open(_members(archive)[file])
        except RuntimeError:
            raise InputError(
                "is encrypted or packed by a method that Python lacks. Unpack the archive first."
            ) from None
        with member:
            yield member


def _members(archive: Path) -> dict[Path, zipfile.ZipInfo]:
    return _listing(archive, stamp(archive))


@lru_cache(maxsize=16)
def _listing(archive: Path, _: object) -> dict[Path, zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(archive) as opened:
            members = [member for member in opened.infolist() if not member.is_dir()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(
            f"{archive.name} is not a whole zip archive: its download was probably cut short, or "
            "is a login page. Download it again."
        ) from None
    return {archive / m.filename.replace("\\", "/").lstrip("/"): m for m in members}
