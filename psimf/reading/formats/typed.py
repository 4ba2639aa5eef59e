"""Formats whose columns have types: Parquet, Arrow, SAS, SPSS and Stata."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psimf.core.errors import InputError
from psimf.reading.formats.blocks import BLOCK_ROWS, TEXT, Block, Search, Selection, Table
from psimf.reading.formats.display_formats import as_displayed
from psimf.reading.formats.limits import require_modest_inflation
from psimf.reading.formats.unpacking import Source

_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
_CELLS_AT_ONCE = 6_000_000  # many, because each call of pyreadstat skips from the start
_XPORT_RECORD = 80
Batches = Iterator[pa.RecordBatch]


def typed_table(
    schema: pa.Schema, count: int, batches: Callable[[list[str]], Batches], search: Search
) -> Table:
    """A table of `count` rows, whose `batches` hold at least the columns that are named."""
    ranges = {  # pandas saves an evenly spaced index as a note, not as a column
        index["name"]: range(index["start"], index["stop"], index["step"])
        for index in (schema.pandas_metadata or {}).get("index_columns", [])
        if isinstance(index, dict) and index.get("name") not in (None, *schema.names)
    }
    header = [*schema.names, *ranges]
    next(search.among([(0, header)], f" The columns are {', '.join(header[:50])}."))

    def blocks(selection: Selection) -> Iterator[Block]:
        names, done = {place: header[place] for place in selection.places}, 0
        for batch in batches([name for name in names.values() if name not in ranges]):
            rows = slice(done, done := done + len(batch))
            columns = {
                place: _plain(pa.array(ranges[name][rows]) if name in ranges else batch[name])
                for place, name in names.items()
            }
            yield Block(1 + np.arange(rows.start, done), columns, done / max(count, done, 1))

    return Table(header, blocks)


def open_parquet(source: Source, search: Search) -> Table:
    import pyarrow.parquet as pq

    with _readable("Parquet"), source.open() as stream:
        file = pq.ParquetFile(stream)
        schema, facts = file.schema_arrow, file.metadata
    groups = (facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    require_modest_inflation(max(sum(groups), 8 * facts.num_rows), source.size)

    def batches(names: list[str]) -> Batches:
        with _readable("Parquet"), source.open() as stream:
            # As dictionaries, repeated texts can be measured before they are spelt out.
            flat = [name for name in names if not schema.field(name).type.num_fields]
            file = pq.ParquetFile(
                stream, read_dictionary=flat, pre_buffer=False, page_checksum_verification=True
            )
            yield from file.iter_batches(BLOCK_ROWS, columns=names, use_threads=False)

    return typed_table(schema, facts.num_rows, batches, search)


def open_arrow(source: Source, search: Search) -> Table:
    def batches(_: Sequence[str]) -> Batches:
        with _readable("Arrow"), source.open() as stream:
            file = pa.ipc.open_file(stream)
            for batch in map(file.get_batch, range(file.num_record_batches)):
                batch.validate(full=True)
                yield batch

    with _readable("Arrow"), source.open() as stream:
        schema = pa.ipc.open_file(stream).schema
    return typed_table(schema, 0, batches, search)


def open_statistics(source: Source, search: Search, kind: str) -> Table:
    """Each program's own missing values are missing."""
    import pyreadstat

    def read(**options: Any) -> tuple[Any, Any]:
        if search.encoding and kind != "por":
            options["encoding"] = search.encoding
        errors = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, OverflowError)
        with _readable(_PROGRAMS[kind], *errors), source.open() as stream:
            if kind == "xport" and source.size % _XPORT_RECORD:  # it states no row count
                raise EOFError
            return getattr(pyreadstat, f"read_{kind}")(stream, **options)

    def batches(names: list[str]) -> Batches:
        size, done = _CELLS_AT_ONCE // len(names), 0
        while True:
            part = {"row_offset": done, "row_limit": size}
            # pyreadstat knows only some formats of dates, and wraps elapsed times at 24 hours.
            rows = read(usecols=names, disable_datetime_conversion=True, **part)[0]
            for name in (n for n in names if about.readstat_variable_types[n] != "string"):
                display = about.original_variable_types.get(name) or ""
                shown = as_displayed(rows[name].to_numpy(float), _PROGRAMS[kind], display)
                if shown.dtype.kind in "mM":
                    rows[name] = shown
                elif about.readstat_variable_types[name] == "float":
                    rows[name] = rows[name].astype(np.float32)
            yield pa.RecordBatch.from_pandas(rows, preserve_index=False, nthreads=1)
            done += len(rows)
            if len(rows) < size or done == about.number_rows:
                return

    about = read(metadataonly=True)[1]
    schema = pa.schema([(name or "", pa.null()) for name in about.column_names])
    table = typed_table(schema, about.number_rows or 0, batches, search)
    return replace(table, value_labels=about.variable_value_labels)


def _plain(cells: pa.Array) -> pa.Array:
    """Text, or one of the types that pandas holds in NumPy arrays."""
    if pa.types.is_dictionary(cells.type):
        entries = _plain(cells.dictionary)
        if entries.type == TEXT:
            size = pc.sum(pc.binary_length(entries).take(cells.indices)).as_py() or 0
            require_modest_inflation(size, cells.nbytes)
        return entries.take(cells.indices)
    if pa.types.is_decimal(cells.type) and cells.type.scale:
        return cells.cast(pa.float64())
    is_text = pa.types.is_null(cells.type) or pa.types.is_time(cells.type)
    try:
        return cells if pa.types.is_primitive(cells.type) and not is_text else cells.cast(TEXT)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        message = f"A column has the type {cells.type}; save it as UTF-8 text or numbers."
        raise InputError(message) from None


@contextmanager
def _readable(program: str, *errors: type[Exception]) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, EOFError, ValueError, KeyError, *errors):
        remedy = ", or name its --encoding" if errors else ""
        message = f"The {program} file is damaged or truncated; copy it again{remedy}."
        raise InputError(message) from None
