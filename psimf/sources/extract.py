"""Read each table of the copy once, into a small Parquet file that records where it came from."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from psimf.core.errors import InputError
from psimf.core.files import PathLike, atomic
from psimf.sources.copies.column_types import conform
from psimf.sources.copies.description import Database
from psimf.sources.copies.formats import format_of, read_pieces, reading
from psimf.sources.copies.locate import TableSource
from psimf.sources.database import Limits, open_tables
from psimf.sources.mimic.tables import MIMIC

_ROWS_PER_QUERY = 1_000_000
_LARGE_BYTES = 5e7
_FACTS = "psimf"


def extract_table(
    source: TableSource,
    output: PathLike,
    limits: Limits,
    say: Callable[[str], None],
    settings: Mapping[str, Any] | None = None,
    **dictionaries: PathLike,
) -> None:
    """Stream the rows through sql/extract_TABLE.sql, which may also read the `dictionaries`."""
    database, table = source.database, source.table
    query, bound = database.query(f"extract_{table}", settings or {})
    rows, writer, is_marked = 0, None, False
    with atomic(output) as partial, open_tables(limits, **dictionaries) as connection:
        if column := database.tables[table].wanted_by:
            wanted = connection.execute(*database.query(f"wanted_{table}", settings or {}))
            values = pa.array([value for (value,) in wanted.fetchall()])
        for batch in _batches(source, limits, say):
            connection.register(
                table, batch.filter(pc.is_in(batch[column], values)) if column else batch
            )
            if database.synthetic_mark and database.synthetic_mark[0] == table:
                is_marked |= bool(
                    connection.execute(
                        f"FROM {table} WHERE {database.synthetic_mark[1]}"
                    ).fetchall()
                )
            kept = connection.sql(query or f"FROM {table}", params=bound).to_arrow_table()
            writer = writer or pq.ParquetWriter(partial, kept.schema)
            writer.write_table(kept)
            rows += len(batch)
        if writer is None:
            raise InputError(f"{source.table} has a header but no rows. Download it again.")
        facts = {
            "format": format_of(source.files[0]),
            "files": len(source.files),
            "bytes": sum(file.stat().st_size for file in source.files),
            "rows": rows,
            "marked": is_marked,
        }
        writer.add_key_value_metadata({_FACTS: json.dumps(facts)})
        writer.close()
    say(f"{source.table}: {rows:,} rows read")


def _batches(source: TableSource, limits: Limits, say: Callable[[str], None]) -> Iterator[pa.Table]:
    total = sum(file.stat().st_size for file in source.files)
    pieces: list[pa.Table] = []
    bytes_before = shown = 0
    for file in source.files:
        size = file.stat().st_size
        with reading(file, source.table):
            for piece, share in read_pieces(
                file,
                source.table,
                source.database.tables[source.table],
                limits.threads,
                limits.memory_mb,
            ):
                pieces += (
                    [conform(piece, source.database.tables[source.table])] if len(piece) else []
                )
                if sum(map(len, pieces)) >= _ROWS_PER_QUERY:
                    yield pa.concat_tables(pieces)
                    pieces = []
                percent = 10 * int(10 * (bytes_before + share * size) / total)
                if percent > shown and total > _LARGE_BYTES:
                    say(f"{source.table}: {(shown := percent)}%")
        bytes_before += size
    if pieces:
        yield pa.concat_tables(pieces)


def describe_copy(extracts: Mapping[str, PathLike], database: Database = MIMIC) -> dict[str, Any]:
    """What was read, with nothing that identifies the copy's place or its patients."""
    tables = {
        table: json.loads(pq.read_metadata(extracts[table]).metadata[_FACTS.encode()])
        for table in database.tables
        if table in extracts
    }
    is_synthetic = any(facts["marked"] for facts in tables.values())
    rows = {table: facts["rows"] for table, facts in tables.items()}
    version, cautions = (None, []) if is_synthetic else recognise(database, rows)
    return {
        "label": "synthetic"
        if is_synthetic
        else version or f"{database.name}, version not recognised",
        "synthetic": is_synthetic,
        "version": version,
        "cautions": cautions,
        "tables": tables,
    }


def recognise(database: Database, rows: Mapping[str, int]) -> tuple[str | None, list[str]]:
    """The release with these row counts; or None, with a caution if one nearly matches."""
    for release, expected in database.releases.items():
        different = [table for table in rows if rows[table] != expected.get(table, rows[table])]
        if not different:
            return release, []
        if not set(database.identifying) & set(different):
            return None, [
                f"Patients and stays match {release}, but {table} has {rows[table]:,} rows "
                f"instead of {expected[table]:,}. It may be cut short or filtered."
                for table in different
            ]
    return None, []
