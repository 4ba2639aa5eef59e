"""Files and folders, on disk or in a zip archive: a path may go on past the archive's name."""

import zipfile
from functools import lru_cache
from pathlib import Path

from psimf.core.errors import InputError
from psimf.reading.formats.unpacking import Source, naming_faults


def is_folder(path: Path) -> bool:
    archive = archive_of(path)
    if archive:
        return path not in _members(archive)
    return path.is_dir() or path.suffix.lower() == ".zip"


def children(folder: Path) -> list[Path]:
    """Without hidden files, and those that Spark, macOS and Excel leave beside the data."""
    archive = archive_of(folder) or (folder if folder.is_file() else None)
    if archive:
        below = (path for path in _members(archive) if folder in path.parents)
        entries = {folder / path.parts[len(folder.parts)] for path in below}
    else:
        entries = set(folder.iterdir())
    return sorted(entry for entry in entries if not entry.name.startswith((".", "_", "~$")))


def archive_of(path: Path) -> Path | None:
    if path.exists():
        return None
    return next((parent for parent in path.parents if parent.is_file()), None)


def source_of(file: Path) -> Source:
    archive = archive_of(file)
    return (
        Source.of_path(archive).member(_members(archive)[file]) if archive else Source.of_path(file)
    )


def stamp(file: Path) -> tuple[str, int, int]:
    """Changes when the file is replaced or moved."""
    return str(file.resolve()), source_of(file).size, (archive_of(file) or file).stat().st_mtime_ns


def _members(archive: Path) -> dict[Path, zipfile.ZipInfo]:
    return _listing(archive, stamp(archive))


@lru_cache(maxsize=16)
def _listing(archive: Path, _: object) -> dict[Path, zipfile.ZipInfo]:
    with naming_faults(archive.name):
        members = Source.of_path(archive).members()
        if not members:
            raise InputError(
                "This is not a whole zip, but perhaps a login page; download it again."
            )
    return {archive / name.replace("\\", "/").lstrip("/"): m for name, m in members.items()}
