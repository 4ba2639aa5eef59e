"""Read each table of the copy once, into a small Parquet file that records where it came from."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from psimf.core import progress
from psimf.core.errors import InputError
from psimf.core.files import PathLike, atomic
from psimf.sources.copies.column_types import Piece, conform
from psimf.sources.copies.consistency import Consistency, recognise, zone_cautions
from psimf.sources.copies.description import AGAIN, Database
from psimf.sources.copies.formats import column_names, format_of, read_pieces, reading
from psimf.sources.copies.locate import TableSource
from psimf.sources.copies.names import missing_parts, partition_values
from psimf.sources.copies.signs import SignCounts
from psimf.sources.copies.storage import size
from psimf.sources.database import Limits, open_tables

LARGE_BYTES = 4e7  # from here on, progress is shown and the sieve repays its loading
_BYTES_PER_QUERY = 3e7
_FACTS = "psimf"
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
    signs, zones = SignCounts(name, table), set[str]()
    rows, is_marked, writer, wanted = 0, False, None, None
    with atomic(output) as partial, open_tables(limits, **dictionaries) as connection:
        if table.wanted_by:
            listed = connection.execute(*database.query(f"wanted_{name}", settings)).fetchall()
            wanted = [value for (value,) in listed if value is not None]
        for batch in _batches(source, wanted, limits, say):
            connection.register(name, batch.rows)
            rows, zones = rows + batch.count, zones | batch.zones
            signs.add(connection)
            is_marked |= bool(mark and connection.execute(f"FROM {name} WHERE {mark}").fetchall())
            kept = connection.sql(query, params=bound).to_arrow_table() if query else batch.rows
            writer = writer or pq.ParquetWriter(partial, kept.schema)
            writer.write_table(kept)
        if writer is None or not (rows or table.is_optional):
            raise InputError(f"{name} has a header but no rows. {AGAIN}")
        facts = _file_facts(source)
        facts.update(rows=rows, zones=sorted(zones), marked=is_marked)
        facts["cautions"] += signs.cautions()
        writer.add_key_value_metadata({_FACTS: json.dumps(facts)})
        writer.close()
    say(f"{name}: {rows:,} rows read")


def _batches(
    source: TableSource, wanted: list[Any] | None, limits: Limits, say: Callable[[str], None]
) -> Iterator[Piece]:
    """The wanted rows, in at least one batch."""
    table = source.database.tables[source.table]
    empty = conform(pa.table({}), table, {}).rows

    def joined(pieces: list[Piece]) -> Piece:
        rows = pa.concat_tables([empty, *(piece.rows for piece in pieces)]).combine_chunks()
        if column := table.wanted_by:
            rows = rows.filter(pc.is_in(rows[column], pa.array(wanted, rows[column].type)))
        zones = frozenset(zone for piece in pieces for zone in piece.zones)
        return Piece(rows, sum(piece.count for piece in pieces), zones)

    pieces, held = [], 0
    for piece in _pieces(source, wanted, limits, say):
        pieces.append(piece)
        held += piece.rows.get_total_buffer_size()
        if held >= _BYTES_PER_QUERY:
            yield joined(pieces)
            pieces, held = [], 0
    yield joined(pieces)


def _pieces(
    source: TableSource, wanted: list[Any] | None, limits: Limits, say: Callable[[str], None]
) -> Iterator[Piece]:
    name, table = source.table, source.database.tables[source.table]
    sizes = [size(file) for file in source.files]
    total, before, shown = sum(sizes), 0, 0
    is_large = total > LARGE_BYTES
    for file, stored in zip(source.files, sizes, strict=True):
        with reading(file, name):
            for piece, share in read_pieces(file, name, table, wanted, limits, is_large):
                yield piece
                progress.report(done := (before + share * stored) / total)
                percent = 10 * int(10 * done)
                if percent > shown and is_large:
                    say(f"{name}: {(shown := percent)}%")
        before += stored


def _file_facts(source: TableSource) -> dict[str, Any]:
    name = source.table
    may_lack = set(source.database.tables[name].may_lack)
    lacks = [
        may_lack - {*column_names(file, name), *partition_values(file)} if may_lack else may_lack
        for file in source.files
    ] or [may_lack]
    cautions = []
    if skipped := missing_parts(source.files):
        cautions.append(f"The numbered parts of {name} skip {skipped}, so rows may be missing.")
    if uneven := set.union(*lacks) - set.intersection(*lacks):
        cautions.append(f"Only some parts of {name} have {', '.join(sorted(uneven))}.")
    return {
        "format": format_of(source.files[0]) if source.files else "absent",
        "files": len(source.files),
        "bytes": sum(map(size, source.files)),
        "lacks": sorted(set.union(*lacks)),
        "cautions": cautions,
    }


def describe_copy(
    extracts: Mapping[str, PathLike], database: Database, limits: Limits | None = None
) -> dict[str, Any]:
    """What was read and what is wrong with it, with nothing of the copy's place or its patients."""
    paths = {name: extracts[name] for name in database.tables if name in extracts}
    facts = {
        name: json.loads(pq.read_metadata(path).metadata[_FACTS.encode()])
        for name, path in paths.items()
    }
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
