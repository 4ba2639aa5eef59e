"""Read a table's columns, a piece at a time, from CSV, Parquet or a DuckDB file.

Libraries are imported where they are used: every start of Snakemake reads the column names.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from psimf.core.errors import InputError
from psimf.sources.copies.csv_blocks import GZIP_ERRORS, GZIP_MAGIC, csv_header, open_csv
from psimf.sources.copies.description import Table

if TYPE_CHECKING:
    import pyarrow as pa
    from duckdb import DuckDBPyConnection

DATABASE = "duckdb"
_ROWS_PER_PIECE = 250_000
_AGAIN = "Download or export it again."

Pieces = Iterator[tuple["pa.Table", float]]


def format_of(file: Path) -> str:
    """Told from the content: browsers unpack files without renaming them."""
    with file.open("rb") as stream:
        head = stream.read(12)
    if head.startswith(b"PAR1"):
        return "parquet"
    if head[8:] == b"DUCK":
        return DATABASE
    return "csv.gz" if head.startswith(GZIP_MAGIC) else "csv"


@contextmanager
def reading(file: Path, table: str) -> Iterator[None]:
    """Put the file's name before each fault, and drop the libraries' words, which quote rows."""
    name = re.sub(r"\d{7,}", "#", file.name)  # parts may be named after patients
    name = name if name.lower().startswith(table) else f"{table} in {name}"
    try:
        yield
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except EOFError:
        raise InputError(f"{name} is truncated: its gzip data end early. {_AGAIN}") from None
    except GZIP_ERRORS as error:
        cause = "gzip checksum is wrong" if "CRC" in str(error).upper() else "gzip data are corrupt"
        raise InputError(f"{name} is damaged: its {cause}. {_AGAIN}") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check the storage.") from None


def column_names(file: Path, table: str) -> list[str]:
    kind = format_of(file)
    if kind == DATABASE:
        with _database_table(file, table, 1, 500) as (connection, name):
            names = connection.sql(f"FROM {name}").columns
    elif kind == "parquet":
        with _parquet(file) as parquet:
            names = parquet.schema_arrow.names
    else:
        with open_csv(file) as (stream, _):
            names = csv_header(stream)
    return [name.strip().lower() for name in names]


def read_pieces(file: Path, table: str, layout: Table, threads: int, memory_mb: int) -> Pieces:
    """The table's columns as they are stored, each piece with the share of the file read so far."""
    kind, present, rows = format_of(file), column_names(file, table), 0
    wanted = [name for name in layout.columns if name in present]
    if kind == DATABASE:
        with _database_table(file, table, threads, memory_mb) as (connection, name):
            [(total,)] = connection.execute(f"SELECT count(*) FROM {name}").fetchall()
            relation = connection.sql(f"SELECT {', '.join(wanted)} FROM {name}")
            for batch in relation.to_arrow_reader(_ROWS_PER_PIECE):
                yield _as_table(batch, wanted), (rows := rows + len(batch)) / total
    elif kind == "parquet":
        with _parquet(file) as parquet:
            stored = {name.strip().lower(): name for name in parquet.schema_arrow.names}
            columns, total = [stored[name] for name in wanted], parquet.metadata.num_rows
            for batch in parquet.iter_batches(_ROWS_PER_PIECE, columns=columns, use_threads=False):
                yield _as_table(batch.select(columns), wanted), (rows := rows + len(batch)) / total
    else:
        from psimf.sources.copies.csv_parsing import read_csv

        yield from read_csv(file, layout, threads)


def _as_table(batch: "pa.RecordBatch", names: list[str]) -> "pa.Table":
    import pyarrow as pa

    return pa.table(batch.columns, names=names)


@contextmanager
def _parquet(file: Path) -> Iterator["pa.parquet.ParquetFile"]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(file, page_checksum_verification=True, pre_buffer=False) as parquet:
            yield parquet
    except (pa.ArrowException, OSError):
        raise InputError(f"is a truncated or damaged Parquet file. {_AGAIN}") from None


@contextmanager
def _database_table(
    file: Path, table: str, threads: int, memory_mb: int
) -> Iterator[tuple["DuckDBPyConnection", str]]:
    """A read-only connection, and the table's quoted name in whichever schema holds it."""
    import duckdb

    from psimf.sources.database import connect

    try:
        with connect(threads, memory_mb, spill=None, file=file) as connection:
            found = connection.execute(
                "SELECT table_schema, table_name FROM information_schema.tables "
                "WHERE lower(table_name) = ? AND table_schema NOT LIKE '%derived' ORDER BY 1",
                [table],
            ).fetchall()
            if not found:
                raise InputError("is missing. Load that table into the DuckDB file.")
            if len(found) > 1:
                schemas = ", ".join(schema for schema, _ in found)
                raise InputError(f"is in several schemas ({schemas}). Use a file with one copy.")
            yield connection, ".".join('"' + part.replace('"', '""') + '"' for part in found[0])
    except (duckdb.Error, OSError) as error:
        if "lock" in str(error).lower().replace("block", ""):
            raise InputError("is locked: close the program that is writing to it.") from None
        raise InputError("cannot be read: the DuckDB file is damaged. Build it again.") from None
