"""DuckDB connections that keep to a job's threads and memory."""

import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from psimf.core.files import PathLike

# The rest of a job's memory is for Python, Arrow and what DuckDB does not count.
_MEMORY_SHARE = 0.5
_SETTING = re.compile(r"\$(\w+)")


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


def create_view(
    connection: DuckDBPyConnection, name: str, query: str, settings: Mapping[str, Any]
) -> None:
    """A view cannot take parameters, so each $setting becomes a variable of its own."""
    prefix = name.replace(".", "_")
    for key in set(_SETTING.findall(query)):
        connection.execute(f"SET VARIABLE {prefix}_{key} = ?", [settings[key]])
    query = _SETTING.sub(rf"getvariable('{prefix}_\1')", query)
    connection.execute(f"CREATE VIEW {name} AS\n{query}")


def records(connection: DuckDBPyConnection, query: str) -> list[dict[str, Any]]:
    result = connection.execute(query)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
