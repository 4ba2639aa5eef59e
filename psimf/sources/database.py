"""DuckDB connections that keep to a job's threads and memory, and the queries in sql/."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from psimf.core.files import PathLike, atomic

# The rest of a job's memory is for Python, Arrow and what DuckDB does not count.
_MEMORY_SHARE = 0.5


@dataclass(frozen=True)
class Limits:
    """`spill` is a folder of this job's own, under restricted/."""

    threads: int = 1
    memory_mb: int = 2000
    spill: Path | None = None


@contextmanager
def connect(
    threads: int, memory_mb: int, spill: Path | None, file: Path | None = None
) -> Iterator[DuckDBPyConnection]:
    """In memory, or read-only on `file`. DuckDB would otherwise spill beside that file."""
    settings: dict[str, Any] = {
        "threads": threads,
        "memory_limit": f"{int(memory_mb * _MEMORY_SHARE)}MB",
        "temp_directory": str(spill or ""),
        "autoinstall_known_extensions": False,
    }
    if spill:
        spill.mkdir(parents=True, exist_ok=True)
    try:
        with duckdb.connect(file or ":memory:", file is not None, settings) as connection:
            connection.execute("SET enable_progress_bar = false")
            yield connection
    finally:
        if spill:
            shutil.rmtree(spill, ignore_errors=True)


@contextmanager
def open_tables(limits: Limits, **parquet: PathLike) -> Iterator[DuckDBPyConnection]:
    """A connection with a view of each Parquet file."""
    with connect(limits.threads, limits.memory_mb, limits.spill) as connection:
        for name, path in parquet.items():
            connection.read_parquet(str(path)).create_view(name)
        yield connection


def sql_text(name: str) -> str:
    return (files("psimf.cohort") / "sql" / f"{name}.sql").read_text(encoding="utf-8")


def create(connection: DuckDBPyConnection, name: str, **settings: Any) -> None:
    """Make the table `name` from the query of that name."""
    run_query(connection, f"CREATE OR REPLACE TABLE {name} AS", name, **settings)


def run_query(connection: DuckDBPyConnection, command: str, name: str, **settings: Any) -> None:
    """Settings are bound, never pasted into the SQL."""
    query = sql_text(name)
    used = {key: settings[key] for key in re.findall(r"\$(\w+)", query)}
    connection.execute(f"{command}\n{query}", used)


def records(connection: DuckDBPyConnection, query: str) -> list[dict[str, Any]]:
    result = connection.execute(query)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def save_table(connection: DuckDBPyConnection, query: str, path: PathLike) -> None:
    with atomic(path) as partial:
        connection.sql(query).write_parquet(str(partial), use_tmp_file=False)
