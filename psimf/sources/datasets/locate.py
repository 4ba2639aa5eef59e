"""Find each table of a copy, whatever its layout, and check its columns."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from psimf.core.errors import InputError
from psimf.core.files import short_hash
from psimf.reading.formats import format_of
from psimf.reading.formats.blocks import AbsentTableError
from psimf.reading.formats.unpacking import naming_faults
from psimf.sources.datasets.description import Database
from psimf.sources.datasets.files import (
    archive_of,
    children,
    form_of,
    is_folder,
    modules_in,
    shown_name,
    source_of,
    stamp,
)
from psimf.sources.datasets.table_reader import TableReader

_DEEPEST = 4  # physionet.org/files/NAME/VERSION


@dataclass(frozen=True)
class TableSource:
    """A file's path may lead into a zip archive. An optional table may have no files."""

    table: str
    files: tuple[Path, ...]
    database: Database

    def surrounds(self, place: Path) -> bool:
        """Whether `place` is within the folder that holds the table or its module."""
        modules = self.database.modules
        for file in self.files[:1]:
            for entry in (file, *file.parents):
                if form_of(entry.name, self.table, modules):
                    folder = entry.parent.resolve()
                    is_module = folder.name.lower().endswith(modules)
                    return place.is_relative_to(folder.parent if is_module else folder)
        return False

    @property
    def fingerprint(self) -> str:
        """Changes when the table is replaced or moved, and does not reveal its path."""
        return short_hash([stamp(file) for file in self.files])


def locate_dataset(
    path: Path, database: Database, tables: Iterable[str] = (), if_present: Iterable[str] = ()
) -> dict[str, TableSource]:
    """Runs before any job, so its messages reach the terminal alone and may name the path."""
    if not path.exists():
        raise InputError(
            f"The {database.name} path {path} does not exist; correct the {database.setting} "
            "setting."
        )
    try:
        folders = _folders(path, database)
        files = {
            table: _files(path, folders, table, database)
            for table in list(tables) or database.usual_tables
        }
        extras = {t: _files(path, folders, t, database) for t in if_present if t not in files}
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; check its permissions.") from None
    if missing := [
        table for table in files if not (files[table] or database.tables[table].is_optional)
    ]:
        modules = f" or in its {' or '.join(database.modules)} folder" * bool(database.modules)
        raise InputError(
            f"The {database.name} copy at {path} has no table {', '.join(missing)}. Each must be "
            f"there{modules}: a .csv.gz, .csv, .parquet or .xlsx file, or several parts."
        )
    found = {
        table: tuple(f for f in parts if _holds(f, table, database, table in extras))
        for table, parts in (files | extras).items()
    }
    return {t: TableSource(t, parts, database) for t, parts in found.items() if parts or t in files}


def locate_file(
    path: Path, setting: str, table: str, database: Database, named: Mapping[str, str]
) -> TableSource:
    """Check the columns of a user's own table, which the `setting` names."""
    if not path.is_file():
        raise InputError(f"{path} is not a file; correct the setting {setting}.")
    with naming_faults(f"{setting}, {path.name}"):
        TableReader(table, database, named).open(path)
    return TableSource(table, (path,), database)


def _holds(file: Path, table: str, database: Database, is_extra: bool) -> bool:
    """Check the columns. A file of several tables may lack an optional one."""
    with naming_faults(shown_name(file, table)):
        try:
            TableReader(table, database).open(file)
        except AbsentTableError:
            if not (is_extra or database.tables[table].is_optional):
                raise
            return False
    return True


def _has_tables(path: Path) -> bool:
    """Whether it is a DuckDB file or a workbook."""
    with naming_faults(path.name):
        return path.is_file() and format_of(source_of(path)) in ("duckdb", "workbook")


def _folders(path: Path, database: Database) -> list[Path]:
    """The folders that hold the tables of the one copy at or below `path`, or its one file."""
    if _has_tables(path):
        return [path]
    if not is_folder(path) and not source_of(path).members():
        raise InputError(
            f"{path} is no zip archive, workbook or DuckDB file; give the folder of the tables."
        )
    level, packed = [path], []
    for _ in range(_DEEPEST + 1):
        found = {root: tables for root in level if (tables := _tables_in(root, database))}
        if found:
            is_split = len({root.parent for root in found}) == 1
            is_split &= sum(map(len, found.values())) == len(set().union(*found.values()))
            roots = list(found) if is_split else [_the_one(path, list(found), database)]
            return [folder for root in roots for folder in _with_modules(root, database)]
        entries = [entry for folder in level for entry in children(folder)]
        packed += [e for e in entries if e.suffix.lower() in (".db", ".duckdb", ".zip")]
        level = [entry for entry in entries if is_folder(entry) and entry not in packed]
    # A DuckDB file is taken before an archive, which may be what it was built from.
    candidates = [entry for entry in packed if entry.suffix.lower() != ".zip"] or packed
    if not candidates:
        return []
    if archive_of(chosen := _the_one(path, candidates, database)):
        raise InputError(f"{chosen.name} cannot be read inside an archive. Unpack {path} first.")
    return _folders(chosen, database)


def _the_one(path: Path, roots: list[Path], database: Database) -> Path:
    if len(roots) > 1:
        listing = ", ".join(str(root.relative_to(path)) for root in roots)
        raise InputError(
            f"{path} holds several copies ({listing}); point {database.setting} at one."
        )
    return roots[0]


def _with_modules(root: Path, database: Database) -> list[Path]:
    folders = [
        entry
        for entry in children(root)
        if modules_in(entry.name, database.modules) and is_folder(entry) and not entry.is_file()
    ]
    plain = {folder.name.lower() for folder in folders} & set(database.modules)
    # Beside hosp, hosp_backup is no module.
    return [root] + [f for f in folders if f.name.lower() in plain or not modules_in(f.name, plain)]


def _tables_in(root: Path, database: Database) -> set[str]:
    names = [entry.name for folder in _with_modules(root, database) for entry in children(folder)]
    tables = [name for name, table in database.tables.items() if not table.is_users]
    return {t for t in tables if any(form_of(n, t, database.modules) for n in names)}


def _files(path: Path, folders: list[Path], table: str, database: Database) -> tuple[Path, ...]:
    if folders and _has_tables(folders[0]):
        return (folders[0],)
    forms = {
        entry: form
        for folder in folders
        for entry in children(folder)
        if (form := form_of(entry.name, table, database.modules))
    }
    if not forms:
        return ()
    # A whole table goes before parts in another format. Parts count whatever their formats.
    best = min((rank for rank, is_part in forms.values() if not is_part), default=None)
    chosen = {e.resolve(): e for e, (rank, _) in forms.items() if best in (None, rank)}
    entries = list(chosen.values())
    stems = {(entry.parent, _stem(entry)) for entry in entries}
    if len(entries) > 1 and (best is not None or len({folder for folder, _ in stems}) > 1):
        raise _twice(path, table, [min(entries, key=lambda e: forms[e][1]), *entries[::-1]])
    if len(stems) < len(entries):  # the same parts in two formats
        best = min(forms[entry][0] for entry in entries)
        preferred = [entry for entry in entries if forms[entry][0] == best]
        if len(preferred) < len(stems):
            raise _twice(path, table, entries)
        entries = preferred
    return tuple(file for entry in entries for file in _parts(entry))


def _stem(entry: Path) -> str:
    """The name up to its last digit, leaving out that of .bz2."""
    return entry.name.lower().removesuffix(".bz2").rstrip("abcdefghijklmnopqrstuvwxyz.")


def _twice(path: Path, table: str, entries: list[Path]) -> InputError:
    listing = " and ".join(str(e.relative_to(path)) for e in list(dict.fromkeys(entries))[:3])
    return InputError(f"The copy has the table {table} twice ({listing}); keep one.")


def _parts(entry: Path) -> Iterator[Path]:
    if is_folder(entry):
        for child in children(entry):
            yield from _parts(child)
    elif entry.suffix != ".crc":
        yield entry
