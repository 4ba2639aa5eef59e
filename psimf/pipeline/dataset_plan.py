"""Which files of one source's copy are read, and the names of their extracts."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from psimf.cohort.steps import extract_settings, needed_tables
from psimf.core.errors import InputError
from psimf.core.files import short_hash
from psimf.pipeline.layout import RESTRICTED, SHORT_EXTRACTS, located
from psimf.pipeline.own_code import psimf_digest
from psimf.pipeline.paths import path_in
from psimf.pipeline.settings import Settings
from psimf.sources.datasets.description import Database
from psimf.sources.datasets.locate import TableSource, locate_dataset, locate_file
from psimf.sources.own_tables import SETTING_OF, own_entries
from psimf.sources.registry import SOURCES

DATABASES = {name: source.database for name, source in SOURCES.items()}
SYNTHETIC_PREFIX = "synthetic"


class DatasetPlan:
    """With no path in the settings, the copy is the synthetic one."""

    def __init__(self, name: str, analyses: Mapping[str, Settings]) -> None:
        self.source, self.database, main = SOURCES[name], DATABASES[name], analyses["main"]
        tables = self.database.tables
        needed = needed_tables(self.source, analyses.values())
        self.extract_settings = extract_settings(self.source, analyses.values())
        self.is_synthetic = main[name] is None
        stored = [table for table in needed if not tables[table].is_users]
        marked = (self.database.synthetic_mark or ())[:1]
        found = {} if self.is_synthetic else _locate(main[name], self.database, stored, marked)
        named = self.extract_settings["named"]
        for table, entry in own_entries(main, name).items():
            path = path_in(entry["file"])
            found[table] = locate_file(path, SETTING_OF[table], table, self.database, named[table])
        read = {*needed, *found, *(marked if self.is_synthetic else ())}
        self.tables = [table for table in tables if table in read]
        self.files = {table: list(map(str, source.files)) for table, source in found.items()}
        self.long_tables = [table for table in self.tables if tables[table].is_long]
        # Each name holds all that the file is made from, so another copy cannot reuse it.
        self.extracts: dict[str, str] = {}
        for table in sorted(self.tables, key=lambda table: bool(tables[table].reads)):
            origin = found[table].fingerprint if table in found else main["synthetic"]
            dictionaries = [self.extracts[other] for other in tables[table].reads]
            own = self.database.fingerprint(table, origin, self.extract_settings), named.get(table)
            prefix = SYNTHETIC_PREFIX if self.is_synthetic else ""
            file = f"{table}.{prefix}{short_hash([psimf_digest(), own, dictionaries])}.parquet"
            folder = f"{RESTRICTED}/extract" if table in self.long_tables else SHORT_EXTRACTS
            self.extracts[table] = (located(folder, name) / file).as_posix()

    @property
    def lacks_extracts(self) -> bool:
        return not all(Path(path).exists() for path in self.extracts.values())


def _locate(
    setting: str, database: Database, tables: list[str], if_present: Iterable[str]
) -> dict[str, TableSource]:
    path = path_in(setting)
    sources = locate_dataset(path, database, tables, if_present)
    here = Path.cwd().resolve()
    if path.is_dir() and any(source.surrounds(here) for source in sources.values()):
        raise InputError(
            f"The results would be written inside the {database.name} copy. "
            "Run from another folder, or give --directory."
        )
    return sources
