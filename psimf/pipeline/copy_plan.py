"""Which files of one source's copy are read, and the names of their extracts."""

from collections.abc import Mapping
from pathlib import Path

from psimf.cohort.steps import extract_settings, needed_tables
from psimf.core.errors import InputError
from psimf.pipeline.layout import RESTRICTED
from psimf.pipeline.paths import path_in
from psimf.pipeline.settings import Settings
from psimf.sources.copies.description import Database
from psimf.sources.copies.locate import TableSource, locate_copy
from psimf.sources.registry import SOURCES

DATABASES = {name: source.database for name, source in SOURCES.items()}
SYNTHETIC_PREFIX = "synthetic"


class CopyPlan:
    """With no path in the settings, the copy is the synthetic one."""

    def __init__(self, name: str, analyses: Mapping[str, Settings]) -> None:
        self.source, self.database, main = SOURCES[name], DATABASES[name], analyses["main"]
        needed = {*self.database.usual_tables, *needed_tables(self.source, analyses.values())}
        self.tables = [table for table in self.database.tables if table in needed]
        self.extract_settings = extract_settings(self.source, analyses.values())
        self.is_synthetic = main[name] is None
        found = {} if self.is_synthetic else _locate(main[name], self.database, self.tables)
        self.files = {table: list(map(str, source.files)) for table, source in found.items()}
        self._fingerprints = {
            table: self.database.fingerprint(
                table,
                main["synthetic"] if self.is_synthetic else found[table].fingerprint,
                self.extract_settings,
            )
            for table in self.tables
        }

    def extracts(self, *tables: str) -> dict[str, str]:
        """Each name holds the table's fingerprint, so another copy cannot reuse the file."""
        prefix = SYNTHETIC_PREFIX if self.is_synthetic else ""
        return {
            table: f"{RESTRICTED}/extract/{table}.{prefix}{self._fingerprints[table]}.parquet"
            for table in tables
        }


def _locate(setting: str, database: Database, tables: list[str]) -> dict[str, TableSource]:
    path = path_in(setting)
    sources = locate_copy(path, database, tables)
    here = Path.cwd().resolve()
    if path.is_dir() and any(source.surrounds(here) for source in sources.values()):
        raise InputError(
            f"The results would be written inside the {database.name} copy. "
            "Run from another folder, or give --directory."
        )
    return sources
