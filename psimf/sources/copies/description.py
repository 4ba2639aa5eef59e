"""What a database tells the readers about itself. They know nothing else of it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from psimf.core.files import short_hash


@dataclass(frozen=True)
class Typical:
    """Most of a column lies from `low` to `high`, among the rows that the SQL `where` selects."""

    what: str
    column: str
    low: float
    high: float
    unit: str
    where: str = "true"


@dataclass(frozen=True)
class Table:
    """The columns that are read, and what must hold in a sound copy.

    Attributes
    ----------
    columns
        Each name with its kind: "integer", "number", "text", "time" or "date".
    filled
        Columns that are never empty.
    may_lack
        Columns that a copy need not have. They are then read as empty.
    key
        Columns that no two rows share.
    joins
        Each id column with the table that lists its values, under the same name.
    titled_by
        The dictionary whose `key` columns give this table's codes their meaning.
    typical
        Ranges that reveal another unit.
    wanted_by
        Only rows whose value in this column is returned by wanted_TABLE.sql are extracted.
    reads
        The tables whose extracts this one's SQL reads.
    on_request
        The table is read only if the settings need it.
    """

    columns: Mapping[str, str]
    filled: tuple[str, ...]
    may_lack: tuple[str, ...] = ()
    key: tuple[str, ...] = ()
    joins: Mapping[str, str] = field(default_factory=dict)
    titled_by: str | None = None
    typical: tuple[Typical, ...] = ()
    wanted_by: str | None = None
    reads: tuple[str, ...] = ()
    on_request: bool = False


@dataclass(frozen=True)
class Database:
    """A database's tables and releases.

    Attributes
    ----------
    setting
        The setting that holds a copy's path.
    sql
        The folder of extract_TABLE.sql and wanted_TABLE.sql. An extract query sees a batch of
        rows at a time, and keeps the columns of `key` and `joins` under their names. Without
        one, the rows are kept as they are.
    modules
        Folders that may hold tables.
    releases
        The published row counts of each release.
    identifying
        The tables whose counts tell releases apart, even if others were filtered.
    synthetic_mark
        A table, and a SQL condition that only a row of a synthetic copy meets.
    """

    name: str
    setting: str
    tables: Mapping[str, Table]
    sql: Path
    modules: tuple[str, ...] = ()
    releases: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    identifying: tuple[str, ...] = ()
    synthetic_mark: tuple[str, str] | None = None

    @property
    def usual_tables(self) -> list[str]:
        return [name for name, table in self.tables.items() if not table.on_request]

    def query(self, name: str, settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        """The text of a query, empty if there is none, and the settings that it binds."""
        file = self.sql / f"{name}.sql"
        text = file.read_text(encoding="utf-8") if file.exists() else ""
        return text, {key: settings[key] for key in re.findall(r"\$(\w+)", text)}

    def fingerprint(self, table: str, origin: object, settings: Mapping[str, Any]) -> str:
        """Changes with the table's `origin`, its queries, and the settings that they bind."""
        queries = [self.query(f"{step}_{table}", settings) for step in ("wanted", "extract")]
        return short_hash([origin, self.tables[table], queries])
