"""Read each table of the copy once, into a small Parquet file that records where it came from."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from psimf.core.errors import InputError
from psimf.core.files import PathLike, atomic
from psimf.sources.copies.column_types import conform
from psimf.sources.copies.formats import format_of, read_pieces, reading
from psimf.sources.copies.locate import TableSource
from psimf.sources.database import Limits, open_tables, sql_text
from psimf.sources.mimic.tables import SYNTHETIC_MARK, TABLES, recognise

_ROWS_PER_QUERY = 1_000_000
_LARGE_BYTES = 5e7
_FACTS = "psimf"


def extract_table(
    source: TableSource,
    output: PathLike,
    limits: Limits,
    say: Callable[[str], None],
    **dictionaries: PathLike,
) -> None:
    """Stream the rows through sql/extract_TABLE.sql, which may also read the `dictionaries`."""
    query, rows, writer = sql_text(f"extract_{source.table}"), 0, None
    with atomic(output) as partial, open_tables(limits, **dictionaries) as connection:
        for batch in _batches(source, limits, say):
            connection.register(source.table, batch)
            kept = connection.sql(query).to_arrow_table()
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
            for piece, share in read_pieces(file, source.table, limits.threads, limits.memory_mb):
                pieces += [conform(piece, TABLES[source.table])] if len(piece) else []
                if sum(map(len, pieces)) >= _ROWS_PER_QUERY:
                    yield pa.concat_tables(pieces)
                    pieces = []
                percent = 10 * int(10 * (bytes_before + share * size) / total)
                if percent > shown and total > _LARGE_BYTES:
                    say(f"{source.table}: {(shown := percent)}%")
        bytes_before += size
    if pieces:
        yield pa.concat_tables(pieces)


def describe_copy(extracts: Mapping[str, PathLike]) -> dict[str, Any]:
    """What was read, with nothing that identifies the copy's place or its patients."""
    tables = {
        table: json.loads(pq.read_metadata(extracts[table]).metadata[_FACTS.encode()])
        for table in TABLES
    }
    labels = pq.ParquetFile(extracts["d_labitems"]).read(["label"])["label"].to_pylist()
    is_synthetic = SYNTHETIC_MARK in labels
    rows = {table: facts["rows"] for table, facts in tables.items()}
    version, cautions = (None, []) if is_synthetic else recognise(rows)
    return {
        "label": "synthetic" if is_synthetic else version or "MIMIC-IV, version not recognised",
        "synthetic": is_synthetic,
        "version": version,
        "cautions": cautions,
        "tables": tables,
    }
