"""The files of a copy: what their names say, and how to list and open them, in a zip too."""

import re
import zipfile
from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from pathlib import Path
from urllib.parse import unquote

from psimf.core.errors import InputError
from psimf.reading.formats.unpacking import InputFile, naming_faults

# Of several forms of a table the first is read: it is the original, and has a checksum.
ENDINGS: tuple[str, ...] = (".csv.gz", ".parquet", ".csv", "", ".parquet.gz", ".pq", ".gz")
ENDINGS += tuple(
    text + packing
    for text in (".csv", ".tsv", ".txt")
    for packing in (".gz", ".zst", ".bz2", ".xz", ".zip", "")
    if text + packing not in ENDINGS
)
ENDINGS += (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".sas7bdat", ".xpt", ".sav", ".dta")
_PART_WORD = "(?:part|chunk|shard|batch|split|block|segment|page|file|data|of|pt|[pc])"
_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# Each run of digits is matched whole, so that the pattern cannot backtrack for long.
_PART = rf"(?:[-_. ]*(?:{_UUID}|(?:{_PART_WORD}[-_. ]*)?\d+(?!\d)))+"


def modules_in(name: str, modules: Collection[str]) -> list[str]:
    """Exports name a folder after the schema: mimiciv_hosp, or mimiciv_3_1_icu."""
    words = re.findall("[a-z]+", name.lower())
    return [module for module in modules if module in words]


def form_of(name: str, table: str, modules: tuple[str, ...]) -> tuple[int, bool] | None:
    """If the name is the table's: the rank of its ending, and whether it is a numbered part."""
    match = _pattern(table, modules).fullmatch(name.lower())
    return (ENDINGS.index(match["ending"]), bool(match["part"])) if match else None


@cache
def _pattern(table: str, modules: tuple[str, ...]) -> re.Pattern[str]:
    schemas = [r"[\w.-]+\.", *(rf"(?:[\w.-]+[-_])?{module}[-_]+" for module in modules)]
    return re.compile(
        rf"(?:{'|'.join(schemas)})?{table}(?P<part>{_PART})?(?:\.(?:snappy|zstd|gzip|gz)(?=\.p))?"
        rf"(?P<ending>{'|'.join(map(re.escape, ENDINGS))})"
    )


def partition_values(file: Path) -> dict[str, str | None]:
    """The columns that a partitioned export keeps in folder names, such as itemid=50912."""
    pairs = (folder.partition("=") for folder in file.parent.parts if "=" in folder)
    return {
        unquote(name).lower(): None
        if value in ("__HIVE_DEFAULT_PARTITION__", "NULL")
        else unquote(value)
        for name, _, value in pairs
    }


def missing_parts(files: Sequence[Path]) -> int:
    """How many numbers are skipped in parts that count from 0 or 1, or say "3-of-8"."""
    if any(partition_values(file) for file in files):
        return 0
    if totals := [int(m[1]) for f in files if (m := re.search(r"\d[-_]?of[-_]?(\d+)", f.name))]:
        return max(0, max(totals) - len(files))
    shapes = {re.sub(r"\d+", "#", file.name) for file in files}
    places = zip(*(map(int, re.findall(r"\d+", file.name)) for file in files), strict=False)
    counters = [set(numbers) for numbers in places if len(set(numbers)) > 1]
    if len(shapes) > 1 or len(counters) != 1 or max(counters[0]) > 2 * len(files):
        return 0  # years, ids or row offsets
    return len(set(range(1, max(counters[0]))) - counters[0])


def shown_name(file: Path, table: str) -> str:
    """Parts may be named after patients."""
    name = re.sub(r"\d*[1-9]\d{4,}", "#", file.name)
    return name if name.lower().startswith(table) else f"{table} in {name}"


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


def source_of(file: Path) -> InputFile:
    archive = archive_of(file)
    return (
        InputFile.of_path(archive).member(_members(archive)[file])
        if archive
        else InputFile.of_path(file)
    )


def stamp(file: Path) -> tuple[str, int, int]:
    """Changes when the file is replaced or moved."""
    return str(file.resolve()), source_of(file).size, (archive_of(file) or file).stat().st_mtime_ns


def _members(archive: Path) -> dict[Path, zipfile.ZipInfo]:
    return _listing(archive, stamp(archive))


@lru_cache(maxsize=16)
def _listing(archive: Path, _: object) -> dict[Path, zipfile.ZipInfo]:
    with naming_faults(archive.name):
        members = InputFile.of_path(archive).members()
        if not members:
            raise InputError(
                "This is not a whole zip, but perhaps a login page; download it again."
            )
    return {archive / name.replace("\\", "/").lstrip("/"): m for name, m in members.items()}
