"""Read each table of the copy once, into a small Parquet file that records where it came from."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection

from psimf.core.errors import InputError
from psimf.core.files import PathLike, atomic
from psimf.core.parallel import report_progress
from psimf.reading.formats.blocks import map_ahead
from psimf.reading.formats.unpacking import naming_faults
from psimf.sources.database import Limits, open_tables
from psimf.sources.datasets.consistency import Consistency, SignCounts, recognise
from psimf.sources.datasets.description import AGAIN, Database
from psimf.sources.datasets.files import missing_parts, shown_name, source_of
from psimf.sources.datasets.locate import TableSource
from psimf.sources.datasets.table_reader import TableReader
from psimf.sources.datasets.time_zones import use_one_clock, zone_cautions

LARGE_BYTES = 4e7  # from here on, progress is shown and the sieve repays its loading
_BYTES_PER_QUERY = 3e7
_FACTS = "psimf"
Extracts = Mapping[str, PathLike]
_SHAREABLE = ("format", "files", "bytes", "rows", "lacks")


def extract_table(
    source: TableSource,
    output: PathLike,
    limits: Limits,
    say: Callable[[str], None],
    settings: Mapping[str, Any] | None = None,
    **dictionaries: PathLike,
) -> None:
    """Stream the rows through extract_TABLE.sql, which may also read the `dictionaries`."""
    database, name = source.database, source.table
    table, settings = database.tables[name], settings or {}
    query, bound = database.query(f"extract_{name}", settings)
    mark = dict([database.synthetic_mark]).get(name) if database.synthetic_mark else None
    named = settings.get("named", {}).get(name)
    reader = TableReader(name, database, named, settings.get(table.features_in, ()))
    signs = SignCounts(name, table)
    writer, wanted = None, []
    with atomic(output) as partial, open_tables(limits, **dictionaries) as connection:
        if table.wanted_by:
            listed = connection.execute(*database.query(f"wanted_{name}", settings)).fetchall()
            wanted = [value for (value,) in listed if value is not None]

        def write(batch: pa.Table) -> bool:
            """Return whether the batch holds the mark of synthetic data."""
            nonlocal writer
            used = (
                batch.filter(reader.is_analysed(batch["feature"])) if table.features_in else batch
            )
            connection.register(name, used)
            signs.add(connection)
            connection.register(name, batch)
            kept = connection.sql(query, params=bound).to_arrow_table() if query else batch
            writer = writer or pq.ParquetWriter(partial, kept.schema)
            writer.write_table(kept)
            return bool(mark and connection.execute(f"FROM {name} WHERE {mark}").fetchall())

        marks = list(map_ahead(write, _batches(source, reader, wanted, limits, say), 1))
        if writer is None or not (reader.rows or table.is_optional):
            raise InputError(f"{name} has a header but no rows. {AGAIN}")
        facts = _facts(source, reader, signs) | {"marked": any(marks)}
        writer.add_key_value_metadata({_FACTS: json.dumps(facts)})
        writer.close()
    say(f"{name}: {reader.rows:,} rows read")


def _batches(
    source: TableSource,
    reader: TableReader,
    wanted: list[Any],
    limits: Limits,
    say: Callable[[str], None],
) -> Iterator[pa.Table]:
    """The wanted rows, in at least one batch."""
    sizes = [source_of(file).size for file in source.files]
    is_large, before, shown = sum(sizes) > LARGE_BYTES, 0, 0
    pieces, held = [reader.converter.convert({}, np.arange(0), ".")], 0
    for file, size in zip(source.files, sizes, strict=True):
        with naming_faults(shown_name(file, source.table)):
            for rows, share in reader.read(
                file, wanted, is_large, limits.threads, limits.memory_mb
            ):
                pieces.append(rows)
                if (held := held + rows.get_total_buffer_size()) >= _BYTES_PER_QUERY:
                    yield pa.concat_tables(pieces).combine_chunks()
                    pieces, held = pieces[:1], 0
                report_progress(done := (before + share * size) / sum(sizes))
                if is_large and (percent := 10 * int(10 * done)) > shown:
                    say(f"{source.table}: {(shown := percent)}%")
        before += size
    yield pa.concat_tables(pieces).combine_chunks()


def _facts(source: TableSource, reader: TableReader, signs: SignCounts) -> dict[str, Any]:
    name = source.table
    lacks = reader.lacks or [set(source.database.tables[name].may_lack)]
    cautions = [f"{name}: {notice}" for notice in sorted(reader.converter.notices)]
    if skipped := missing_parts(source.files):
        cautions.append(f"The numbered parts of {name} skip {skipped}, so rows may be missing.")
    if uneven := set.union(*lacks) - set.intersection(*lacks):
        cautions.append(f"Only some parts of {name} have {', '.join(sorted(uneven))}.")
    return {
        "format": next(iter(reader.formats), "absent"),
        "files": len(source.files),
        "bytes": sum(source_of(file).size for file in source.files),
        "rows": reader.rows,
        "zones": sorted(reader.converter.zones),
        "lacks": sorted(set.union(*lacks)),
        "cautions": cautions + signs.cautions(),
    }


def facts_of(extract: PathLike) -> dict[str, Any]:
    """What was noted while the table was read."""
    return json.loads(pq.read_metadata(extract).metadata[_FACTS.encode()])


@contextmanager
def open_extracts(
    limits: Limits, extracts: Extracts, **others: PathLike
) -> Iterator[DuckDBPyConnection]:
    """Connect to a view of each file, with the extracts' times on one clock if they allow it."""
    zones = {zone for path in extracts.values() for zone in facts_of(path)["zones"]}
    with open_tables(limits, **extracts, **others) as connection:
        use_one_clock(connection, extracts, zones)
        yield connection


def describe_dataset(
    extracts: Extracts, database: Database, limits: Limits | None = None
) -> dict[str, Any]:
    """What was read and what is wrong with it, with nothing of the copy's place or its patients."""
    paths = {name: extracts[name] for name in database.tables if name in extracts}
    facts = {name: facts_of(path) for name, path in paths.items()}
    is_synthetic = any(table["marked"] for table in facts.values())
    rows = {name: table["rows"] for name, table in facts.items()}
    version, cautions = (None, []) if is_synthetic else recognise(database, rows)
    cautions += [caution for table in facts.values() for caution in table["cautions"]]
    cautions += zone_cautions({name: table["zones"] for name, table in facts.items()})
    with open_tables(limits or Limits(), **paths) as connection:
        cautions += Consistency(connection, database, paths).cautions()
    title = database.name if database.releases else f"{database.name} tables"
    label = version or title + (", version not recognised" if database.releases else "")
    return {
        "label": "synthetic" if is_synthetic else label,
        "source": database.setting,
        "database": title,
        "synthetic": is_synthetic,
        "version": version,
        "cautions": cautions,
        "tables": {name: {key: table[key] for key in _SHAREABLE} for name, table in facts.items()},
    }
