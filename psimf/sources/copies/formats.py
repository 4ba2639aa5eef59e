"""Read a table's columns, a piece at a time, from CSV, Parquet or a DuckDB file.

Libraries are imported where they are used: every start of Snakemake reads the column names.
"""

import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isal import igzip, isal_zlib

from psimf.core.errors import InputError
from psimf.sources.copies.csv_blocks import PACKINGS, open_csv
from psimf.sources.copies.description import AGAIN, Table
from psimf.sources.copies.names import partition_values, shown_name
from psimf.sources.copies.storage import ZIP_MAGIC, open_stored, packed_size

if TYPE_CHECKING:
    import pyarrow as pa
    from duckdb import DuckDBPyConnection

    from psimf.sources.copies.column_types import Piece
    from psimf.sources.database import Limits

DATABASE = "duckdb"
_ROWS_PER_PIECE = 250_000
# The tables of the open demos inflate at most 15 times.
_MOST_INFLATION, _HARMLESS_BYTES = 100, 1 << 28
_CORRUPT: Any = (igzip.BadGzipFile, isal_zlib.error, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

Batches = Iterator[tuple["pa.RecordBatch", float]]


class _MissingTableError(InputError):
    pass


def format_of(file: Path) -> str:
    """Told from the content: browsers unpack files without renaming them."""
    with open_stored(file) as stream:
        head = stream.read(12)
    marks = {"parquet": b"PAR1", "zip": ZIP_MAGIC}
    marks |= {f"csv.{name}": mark for name, (mark, _) in PACKINGS.items()}
    if head[8:] == b"DUCK":
        return DATABASE
    return next((name for name, mark in marks.items() if head.startswith(mark)), "csv")


@contextmanager
def reading(file: Path, table: str) -> Iterator[None]:
    """Put the file's name before each fault, and drop the libraries' words, which quote rows."""
    name = shown_name(file, table)
    try:
        yield
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except EOFError:
        raise InputError(f"{name} is truncated: its compressed data end early. {AGAIN}") from None
    except UnicodeError:
        raise InputError(f"{name} is damaged or truncated UTF-16 text. {AGAIN}") from None
    except (*_CORRUPT, OSError) as error:
        if cause := getattr(error, "strerror", None):
            raise InputError(f"{name} cannot be read: {cause}. Check the storage.") from None
        is_checksum = "CRC" in str(error).upper()
        cause = "checksum is wrong" if is_checksum else "compressed data are corrupt or truncated"
        raise InputError(f"{name} is damaged: its {cause}. {AGAIN}") from None


def require_modest_inflation(inflated: float, stored: float) -> None:
    if inflated > max(_HARMLESS_BYTES, _MOST_INFLATION * stored):
        raise InputError(
            f"inflates to over {_MOST_INFLATION} times its size, which no real table does. "
            f"{AGAIN} If it is sound, give it as plain CSV."
        )


def column_names(file: Path, table: str) -> list[str]:
    kind = format_of(file)
    if kind == DATABASE:
        with _database_table(file, table, 1, 500) as (connection, name):
            names = connection.sql(f"FROM {name}").columns
    elif kind == "parquet":
        with _parquet(file) as parquet:
            names = parquet.schema_arrow.names
    else:
        with open_csv(file) as text:
            names = text.header
    return [name.strip().lower() for name in names]


def holds_table(file: Path, table: str) -> bool:
    """Whether the DuckDB file has the table."""
    with reading(file, table), suppress(_MissingTableError), _database_table(file, table, 1, 500):
        return True
    return False


def read_pieces(
    file: Path,
    name: str,
    table: Table,
    wanted: Sequence[Any] | None,
    limits: "Limits",
    is_large: bool,
) -> Iterator[tuple["Piece", float]]:
    """Each piece with the share of the file read so far. It may still hold unwanted rows."""
    import pyarrow as pa

    from psimf.sources.copies.column_types import conform
    from psimf.sources.copies.csv_parsing import read_csv

    kind = format_of(file)
    if kind not in (DATABASE, "parquet"):
        yield from read_csv(file, table, wanted, limits.threads, is_large)
        return
    columns = [column for column in column_names(file, name) if column in table.columns]
    if kind == DATABASE:
        batches = _database_batches(file, name, columns, limits)
    else:
        batches = _parquet_batches(file, columns)
    for batch, share in batches:
        yield conform(pa.table(batch.columns, names=columns), table, partition_values(file)), share


def _database_batches(file: Path, table: str, columns: list[str], limits: "Limits") -> Batches:
    with _database_table(file, table, limits.threads, limits.memory_mb) as (connection, name):
        [(total,)], rows = connection.execute(f"SELECT count(*) FROM {name}").fetchall(), 0
        quoted = ", ".join(f'"{column}"' for column in columns)
        for batch in connection.sql(f"SELECT {quoted} FROM {name}").to_arrow_reader(
            _ROWS_PER_PIECE
        ):
            yield batch, (rows := rows + len(batch)) / total


def _parquet_batches(file: Path, columns: list[str]) -> Batches:
    import pyarrow as pa
    import pyarrow.compute as pc

    with _parquet(file) as parquet:
        stored = {name.strip().lower(): name for name in parquet.schema_arrow.names}
        facts, names, rows = parquet.metadata, [stored[name] for name in columns], 0
    groups = (facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    require_modest_inflation(max(sum(groups), 8 * facts.num_rows), packed_size(file))
    # As dictionaries, repeated texts can be measured before they are spelt out.
    with _parquet(file, read_dictionary=names) as parquet:
        for batch in parquet.iter_batches(_ROWS_PER_PIECE, columns=names, use_threads=False):
            for column in batch.columns:
                if pa.types.is_dictionary(column.type):
                    lengths = pc.binary_length(column.dictionary).take(column.indices)
                    require_modest_inflation(pc.sum(lengths).as_py() or 0, column.nbytes)
            yield batch.select(names), (rows := rows + len(batch)) / facts.num_rows


@contextmanager
def _parquet(file: Path, **options: Any) -> Iterator["pa.parquet.ParquetFile"]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    options |= {"page_checksum_verification": True, "pre_buffer": False}
    try:
        with open_stored(file) as stream, pq.ParquetFile(stream, **options) as parquet:
            yield parquet
    except (pa.ArrowException, OSError):
        raise InputError(f"is a truncated or damaged Parquet file. {AGAIN}") from None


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
                raise _MissingTableError("is missing. Load that table into the DuckDB file.")
            if len(found) > 1:
                schemas = ", ".join(schema for schema, _ in found)
                raise InputError(f"is in several schemas ({schemas}). Use a file with one copy.")
            yield connection, ".".join('"' + part.replace('"', '""') + '"' for part in found[0])
    except (duckdb.Error, OSError) as error:
        if "lock" in str(error).lower().replace("block", ""):
            raise InputError("is locked: close the program that is writing to it.") from None
        raise InputError("cannot be read: the DuckDB file is damaged. Build it again.") from None
