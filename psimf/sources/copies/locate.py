"""Find each table of a copy, whatever its layout, and check its columns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from psimf.core.errors import InputError
from psimf.core.files import short_hash
from psimf.sources.copies.description import Database, Table
from psimf.sources.copies.formats import DATABASE, column_names, format_of, reading
from psimf.sources.mimic.tables import MIMIC

MODULES = ("hosp", "icu", "core")
# Of several forms of a table the first is read: it is the original, and has a checksum.
_ENDINGS = (".csv.gz", ".parquet", ".csv", "")
_DEEPEST = 4  # physionet.org/files/mimiciv/3.1


@dataclass(frozen=True)
class TableSource:
    table: str
    files: tuple[Path, ...]
    database: Database = MIMIC

    @property
    def copy_folder(self) -> Path:
        """The folder that holds the table, or that holds its module."""
        folder = self.files[0].parent.resolve()
        return folder.parent if folder.name.lower() in self.database.modules else folder

    @property
    def fingerprint(self) -> str:
        """Changes when the table is replaced or moved, and does not reveal its path."""
        facts = [(str(f.resolve()), f.stat().st_size, f.stat().st_mtime_ns) for f in self.files]
        return short_hash(facts)


def locate_copy(
    path: Path, database: Database = MIMIC, tables: Iterable[str] = ()
) -> dict[str, TableSource]:
    """Runs before any job, so its messages reach the terminal alone and may name the path."""
    if not path.exists():
        raise InputError(
            f"The {database.name} path {path} does not exist; correct {database.setting}."
        )
    try:
        root = _root(path, database) if path.is_dir() else path
        if root.is_file() and format_of(root) != DATABASE:
            raise InputError(f"{root} is not a DuckDB file; give the folder that holds the tables.")
        sources = {
            table: TableSource(table, _files(root, table, database), database)
            for table in list(tables) or database.usual_tables
        }
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; check its permissions.") from None
    if missing := [table for table, source in sources.items() if not source.files]:
        raise InputError(
            f"The copy at {path} has no table {', '.join(missing)}. Each must be a .csv.gz, .csv "
            "or .parquet file, or a folder of parts, there or in its hosp, icu or core folder."
        )
    for source in sources.values():
        for file in source.files:
            with reading(file, source.table):
                _require_columns(column_names(file, source.table), database.tables[source.table])
    return sources


def _require_columns(present: list[str], table: Table) -> None:
    if missing := [name for name in table.columns if name not in (*present, *table.may_lack)]:
        raise InputError(
            f"has no column {', '.join(missing)}. It needs MIMIC-IV's own column names, and "
            "in a CSV file a header and commas."
        )
    if repeated := [name for name in table.columns if present.count(name) > 1]:
        raise InputError(f"has the column {repeated[0]} twice. Export it again.")


def _root(path: Path, database: Database) -> Path:
    """The one folder, or else the one DuckDB file, at or below `path` that holds a copy."""
    level, databases = [path], []
    for _ in range(_DEEPEST + 1):
        if roots := [
            folder
            for folder in level
            if any(_entries(folder, t, database) for t in database.tables)
        ]:
            break
        entries = [entry for folder in level for entry in _visible(folder)]
        databases += [entry for entry in entries if entry.suffix in (".db", ".duckdb")]
        level = [entry for entry in entries if entry.is_dir()]
    roots = roots or databases or [path]
    if len(roots) > 1:
        listing = ", ".join(str(root.relative_to(path)) for root in roots)
        raise InputError(f"{path} holds several copies ({listing}); point mimic at one.")
    return roots[0]


def _visible(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "_")))


def _entries(root: Path, table: str, database: Database) -> list[Path]:
    modules = [entry for entry in _visible(root) if entry.name.lower() in database.modules]
    entries = [
        entry for folder in (root, *filter(Path.is_dir, modules)) for entry in _visible(folder)
    ]
    for ending in _ENDINGS:
        if found := [entry for entry in entries if entry.name.lower() == table + ending]:
            return found
    return []


def _files(root: Path, table: str, database: Database) -> tuple[Path, ...]:
    if root.is_file():
        return (root,)
    entries = _entries(root, table, database)
    if len({entry.resolve() for entry in entries}) > 1:
        listing = " and ".join(str(entry.relative_to(root)) for entry in entries)
        raise InputError(f"The copy has the table {table} twice ({listing}); keep one.")
    return tuple(_parts(entries[0])) if entries else ()


def _parts(entry: Path) -> Iterator[Path]:
    if entry.is_dir():
        for child in _visible(entry):
            yield from _parts(child)
    elif entry.suffix != ".crc":
        yield entry
