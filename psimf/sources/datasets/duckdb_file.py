"""A table in a DuckDB file, in whichever schema holds it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import BLOCK_ROWS, AbsentTableError, Search, Table
from psimf.reading.formats.typed import Batches, typed_table


def open_duckdb(file: Path, table: str, search: Search, memory_mb: int, derived: bool) -> Table:
    """Open the table. Only if `derived` may it be among those that mimic-code derives."""
    with _connected(file, memory_mb) as connection:
        found = connection.execute(
            "SELECT table_schema, table_name FROM information_schema.tables "
            "WHERE lower(table_name) = lower(?) AND (? OR table_schema NOT LIKE '%derived') "
            "ORDER BY 1",
            [table, derived],
        ).fetchall()
        if not found:
            raise AbsentTableError("The table is missing. Load it into the DuckDB file.")
        if len(found) > 1:
            schemas = ", ".join(schema for schema, _ in found)
            raise InputError(f"The table is in several schemas ({schemas}); keep one.")
        name = ".".join(map(_quoted, found[0]))
        [(count,)] = connection.sql(f"SELECT count(*) FROM {name}").fetchall()
        schema = connection.sql(f"FROM {name} LIMIT 0").to_arrow_table().schema

    def batches(columns: list[str]) -> Batches:
        with _connected(file, memory_mb) as connection:
            query = f"SELECT {', '.join(map(_quoted, columns))} FROM {name}"
            yield from connection.sql(query).to_arrow_reader(BLOCK_ROWS)

    return typed_table(schema, count, batches, search)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def _connected(file: Path, memory_mb: int) -> Iterator[Any]:
    import duckdb  # planning a run on other formats does without it

    from psimf.sources.database import connect

    try:
        with connect(1, memory_mb, spill=None, file=file) as connection:
            yield connection
    except (duckdb.Error, OSError) as error:
        if "lock" in str(error).lower().replace("block", ""):
            raise InputError("The file is locked: close the program that writes to it.") from None
        raise InputError("The DuckDB file is damaged. Build it again.") from None
